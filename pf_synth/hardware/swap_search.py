"""A beam search for swaps, by their true price.

Qiskit's router counts every swap alike, and keeps the order of gates. But a swap that follows a
gate on its own pair costs one CX or none, and gates that commute can run as their qubits meet.

A route is a list of moves. Each is a gate's index, or `SWAP`, and the two places that it acts on.
"""

from typing import NamedTuple

import numpy as np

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
    latest, total = np.full(size, SWAP), 0
    for row in range(len(moves)):
        gate, a, b = moves[row, 0], moves[row, 1], moves[row, 2]
        total += _swap_price(latest, a, b, surcharges) if gate == SWAP else 0
        latest[a] = latest[b] = gate
    return total


@compiled
def cheap_routes(
    traffic: Traffic, distances: np.ndarray, start: np.ndarray, width: int, wanted: int
) -> list[np.ndarray]:
    """Return routes from a layout, best first. They end near it, but not on it."""
    count, size = len(traffic.pairs), len(start)
    first = np.zeros((4, max(size, (traffic.layers[:, 1] - traffic.layers[:, 0]).max())), np.int32)
    for qubit in range(size):
        first[_PLACE, qubit], first[_HOLDER, start[qubit]] = start[qubit], qubit
        first[_LATEST, qubit] = SWAP
    room = width * _CHILDREN
    beam, children = (
        np.empty((width, *first.shape), np.int32),
        np.empty((room, *first.shape), np.int32),
    )
    spent, scores = np.zeros(width), np.zeros(room)
    ways, totals = np.zeros((room, 3), np.int64), np.zeros(room)  # a parent, a gate and a way
    history = np.zeros((count, width, 3), np.int64)
    moves = np.empty((size + 1, 3), np.int64)
    _copy(first, beam[0])
    alive = 1
    for level in range(count):
        born = 0
        for parent in range(alive):
            gates, distance = _nearest(beam[parent], traffic, distances, level)
            for option in range(min(len(gates) * 2 * distance, _CHILDREN)):
                gate, way, child = gates[option % len(gates)], option // len(gates), children[born]
                _copy(beam[parent], child)
                totals[born] = spent[parent] + _run(child, traffic, distances, gate, way, moves)[1]
                scores[born] = totals[born] + _outlook(child, traffic, distances, level, start)
                ways[born, 0], ways[born, 1], ways[born, 2] = parent, gate, way
                born += 1
        alive, seen = 0, {0}
        for index in np.argsort(scores[:born], kind="mergesort"):
            if alive == width:
                break
            key = _key(children[index])
            if key not in seen:
                seen.add(key)
                _copy(children[index], beam[alive])
                if level + 1 == traffic.layers[level, 1]:
                    beam[alive, _DONE] = 0
                spent[alive] = totals[index]
                for column in range(3):
                    history[level, alive, column] = ways[index, column]
                alive += 1
    return [_replayed(first, traffic, distances, history, k) for k in range(min(alive, wanted))]


@compiled
def _copy(source: np.ndarray, copy: np.ndarray) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            copy[row, column] = source[row, column]


@compiled
def _key(state: np.ndarray) -> int:
    key = 1
    for column in range(state.shape[1]):
        key = key * 1_000_003 + 2 * state[_PLACE, column] + state[_DONE, column]
    return key


@compiled
def _distance(state: np.ndarray, traffic: Traffic, distances: np.ndarray, gate: int) -> int:
    return distances[state[_PLACE, traffic.pairs[gate, 0]], state[_PLACE, traffic.pairs[gate, 1]]]


@compiled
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


@compiled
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


@compiled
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


@compiled
def _step(state: np.ndarray, distances: np.ndarray, here: int, goal: int) -> int:
    """Return the next place on a shortest path: one that shares its latest move, if any does."""
    best = -1
    for place in range(len(distances)):
        onward = distances[here, place] == 1 and distances[goal, place] < distances[goal, here]
        if onward and (best < 0 or state[_LATEST, place] == state[_LATEST, here] != SWAP):
            best = place
    return best


@compiled
def _swap_price(latest: np.ndarray, a: int, b: int, surcharges: np.ndarray) -> int:
    return surcharges[latest[a]] if latest[a] == latest[b] != SWAP else SWAP_PRICE


@compiled
def _replayed(
    first: np.ndarray, traffic: Traffic, distances: np.ndarray, history: np.ndarray, last: int
) -> np.ndarray:
    """Return the moves that lead to one of the final states."""
    line = np.full(len(history), last)
    for level in range(len(history) - 1, 0, -1):
        line[level - 1] = history[level, line[level], 0]
    state, made = first.copy(), 0
    moves = np.empty((len(history) * (distances.max() + 1), 3), np.int64)
    for level in range(len(history)):
        gate, way = history[level, line[level], 1], history[level, line[level], 2]
        made += _run(state, traffic, distances, gate, way, moves[made:])[0]
    return moves[:made]
