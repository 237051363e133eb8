"""A beam search for swaps, by their true price.

Qiskit's router counts every swap alike, and keeps the order of gates. But a swap that follows a
gate on its own pair costs one CX or none, and gates that commute can run as their qubits meet.

A route is a list of moves. Each is a gate's index, or `SWAP`, and the two places that it acts on.
The loops do without Numba's sets, sorts and array expressions, which take seconds to compile.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from pf_synth.support.compiling import compiled

SWAP, SWAP_PRICE = -1, 3
# A state's rows: each qubit's place, each place's qubit and latest move, and which gates have run.
_PLACE, _HOLDER, _LATEST, _DONE = range(4)
_CHOICES, _CHILDREN = 4, 24  # gates of a layer that a state may run next, and ways to run them
_AHEAD = 40  # gates of later layers that a state is judged by
_PRICE_OF_DISTANCE = 1.5  # a swap may be cheap, or bring two pairs closer


class Traffic(NamedTuple):
    """Two-qubit gates, in layers whose gates commute.

    Attributes:
        pairs: The qubits of each gate.
        layers: The index of its layer's first gate, and of the next layer's.
        surcharges: What a swap right after it adds to its price.
    """

    pairs: np.ndarray
    layers: np.ndarray
    surcharges: np.ndarray


def search_work(traffic: Traffic, size: int) -> int:
    """Return about how many numbers `cheap_routes` reads for each unit of width."""
    widest = int(np.diff(traffic.layers).max())
    return len(traffic.pairs) * _CHILDREN * (4 * max(size, widest) + _AHEAD)


@compiled
def price(moves: np.ndarray, surcharges: np.ndarray, size: int) -> int:
    """Return what the swaps of a route add."""
    latest, total = np.empty(size, np.int32), 0
    latest.fill(SWAP)
    for row in range(len(moves)):
        gate, a, b = moves[row, 0], moves[row, 1], moves[row, 2]
        total += _swap_price(latest, a, b, surcharges) if gate == SWAP else 0
        latest[a] = latest[b] = gate
    return total


def cheap_routes(
    traffic: Traffic, distances: np.ndarray, start: np.ndarray, width: int, wanted: int
) -> list[np.ndarray]:
    """Return routes from a layout, best first. They end near it, but not on it."""
    count, size = len(traffic.pairs), len(start)
    first = np.zeros((4, max(size, np.diff(traffic.layers).max())), np.int32)
    first[_PLACE, :size], first[_HOLDER, start], first[_LATEST, :size] = start, range(size), SWAP
    beam, children = np.tile(first, (width, 1, 1)), np.tile(first, (width * _CHILDREN, 1, 1))
    history = np.zeros((count, width, 3), np.int64)
    alive = _search(traffic, distances, start, beam, children, history)
    routes = np.empty((min(alive, wanted), count * (int(distances.max()) + 1), 3), np.int64)
    return [
        moves[: _replay(first.copy(), traffic, distances, history, last, moves)]
        for last, moves in enumerate(routes)
    ]


@compiled
def _search(
    traffic: Traffic,
    distances: np.ndarray,
    start: np.ndarray,
    beam: np.ndarray,
    children: np.ndarray,
    history: np.ndarray,
) -> int:
    """Fill `history` with the parent, gate and way of each state. Return how many are final."""
    width, room = len(beam), len(children)
    spent, scores, totals = np.empty(width), np.empty(room), np.empty(room)
    keys, heap = np.empty(width, np.int64), np.empty(room, np.int64)
    ways, moves = np.empty((room, 3), np.int64), np.empty((len(start) + 1, 3), np.int64)
    alive, spent[0] = 1, 0
    for level in range(len(history)):
        born = 0
        for parent in range(alive):
            gates, distance = _nearest(beam[parent], traffic, distances, level)
            for option in range(min(len(gates) * 2 * distance, _CHILDREN)):
                gate, way, child = gates[option % len(gates)], option // len(gates), children[born]
                _copy(beam[parent], child)
                totals[born] = spent[parent] + _run(child, traffic, distances, gate, way, moves)[1]
                scores[born] = totals[born] + _outlook(child, traffic, distances, level, start)
                ways[born, 0], ways[born, 1], ways[born, 2] = parent, gate, way
                heap[born] = born
                born += 1
        for place in range(born // 2, -1, -1):
            _sink(heap, born, place, scores)
        alive = 0
        while born and alive < width:
            index, born = heap[0], born - 1
            heap[0] = heap[born]
            _sink(heap, born, 0, scores)
            keys[alive], is_new = _key(children[index]), True
            for other in range(alive):
                is_new &= keys[other] != keys[alive]
            if is_new:
                _copy(children[index], beam[alive])
                if level + 1 == traffic.layers[level, 1]:
                    beam[alive, _DONE].fill(0)
                spent[alive] = totals[index]
                for column in range(3):
                    history[level, alive, column] = ways[index, column]
                alive += 1
    return alive


@register_jitable
def _sink(heap: np.ndarray, size: int, place: int, scores: np.ndarray) -> None:
    """Move an index down a heap that has the lowest score on top, and the lowest index in a tie."""
    while 2 * place + 1 < size:
        least = place
        for child in range(2 * place + 1, min(2 * place + 3, size)):
            a, b = heap[child], heap[least]
            if scores[a] < scores[b] or (scores[a] == scores[b] and a < b):
                least = child
        if least == place:
            break
        heap[place], heap[least], place = heap[least], heap[place], least


@register_jitable
def _copy(source: np.ndarray, copy: np.ndarray) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            copy[row, column] = source[row, column]


@register_jitable
def _key(state: np.ndarray) -> int:
    key = 1
    for column in range(state.shape[1]):
        key = key * 1_000_003 + 2 * state[_PLACE, column] + state[_DONE, column]
    return key


@register_jitable
def _distance(state: np.ndarray, traffic: Traffic, distances: np.ndarray, gate: int) -> int:
    return distances[state[_PLACE, traffic.pairs[gate, 0]], state[_PLACE, traffic.pairs[gate, 1]]]


@register_jitable
def _nearest(
    state: np.ndarray, traffic: Traffic, distances: np.ndarray, level: int
) -> tuple[np.ndarray, int]:
    """Return some of the layer's waiting gates whose qubits are nearest, and their distance."""
    gates, found, least = np.empty(_CHOICES, np.int64), 0, len(distances)
    low, high = traffic.layers[level, 0], traffic.layers[level, 1]
    for gate in range(low, high):
        if state[_DONE, gate - low]:
            continue
        distance = _distance(state, traffic, distances, gate)
        if distance < least:
            found = 0
            least = distance
        if distance == least and found < _CHOICES:
            gates[found] = gate
            found += 1
    return gates[:found], least


@register_jitable
def _outlook(
    state: np.ndarray, traffic: Traffic, distances: np.ndarray, level: int, start: np.ndarray
) -> float:
    """Guess the price of the swaps to come, from distances that count less as they lie later."""
    low, high, count = traffic.layers[level, 0], traffic.layers[level, 1], len(traffic.pairs)
    total, fading = 0.0, 1 - 2 / (len(start) + 2)
    for gate in range(low, high):
        if not state[_DONE, gate - low]:
            total += _distance(state, traffic, distances, gate) - 1
    weight = fading ** (high - 1 - level)
    for gate in range(high, min(high + _AHEAD, count)):
        total += weight * (_distance(state, traffic, distances, gate) - 1)
        weight *= fading
    if high + _AHEAD >= count:
        for qubit in range(len(start)):
            total += weight * distances[state[_PLACE, qubit], start[qubit]]
    return _PRICE_OF_DISTANCE * total


@register_jitable
def _run(
    state: np.ndarray,
    traffic: Traffic,
    distances: np.ndarray,
    gate: int,
    way: int,
    moves: np.ndarray,
) -> tuple[int, int]:
    """Run a gate, and return how many `moves` that took, and their price.

    Its first qubit takes `way // 2` steps, and its second the rest. An odd way ends with a swap.
    """
    one, other = traffic.pairs[gate, 0], traffic.pairs[gate, 1]
    steps, total = _distance(state, traffic, distances, gate) - 1, 0
    for move in range(steps + 1 + way % 2):
        a, b = state[_PLACE, one], state[_PLACE, other]
        if move < steps:
            a, b = (a, b) if move < way // 2 else (b, a)
            b = _step(state, distances, a, b)
        kind = gate if move == steps else SWAP
        if kind == SWAP:
            total += _swap_price(state[_LATEST], a, b, traffic.surcharges)
            state[_HOLDER, a], state[_HOLDER, b] = state[_HOLDER, b], state[_HOLDER, a]
            state[_PLACE, state[_HOLDER, a]], state[_PLACE, state[_HOLDER, b]] = a, b
        state[_LATEST, a] = state[_LATEST, b] = kind
        moves[move, 0], moves[move, 1], moves[move, 2] = kind, a, b
    state[_DONE, gate - traffic.layers[gate, 0]] = 1
    return steps + 1 + way % 2, total


@register_jitable
def _step(state: np.ndarray, distances: np.ndarray, here: int, goal: int) -> int:
    """Return the next place on a shortest path: one that shares its latest move, if any does."""
    best = -1
    for place in range(len(distances)):
        onward = distances[here, place] == 1 and distances[goal, place] < distances[goal, here]
        if onward and (best < 0 or state[_LATEST, place] == state[_LATEST, here] != SWAP):
            best = place
    return best


@register_jitable
def _swap_price(latest: np.ndarray, a: int, b: int, surcharges: np.ndarray) -> int:
    return surcharges[latest[a]] if latest[a] == latest[b] != SWAP else SWAP_PRICE


@compiled
def _replay(
    state: np.ndarray,
    traffic: Traffic,
    distances: np.ndarray,
    history: np.ndarray,
    last: int,
    moves: np.ndarray,
) -> int:
    """List the `moves` from the first state to one of the final ones, and return their number."""
    line, made = np.empty(len(history), np.int64), 0
    for level in range(len(history) - 1, -1, -1):
        line[level], last = last, history[level, last, 0]
    for level in range(len(history)):
        gate, way = history[level, line[level], 1], history[level, line[level], 2]
        made += _run(state, traffic, distances, gate, way, moves[made:])[0]
    return made
