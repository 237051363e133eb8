"""Qubits that keep their places, with each distant gate bridged along a path of the device.

It suits circuits whose gates nearly all lie on a few lines, and it may use spare qubits.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count, pairwise

import numpy as np
import rustworkx as rx
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pf_synth.hardware.bricks import Brick, moved
from pf_synth.hardware.commuting import commuting_layers, is_diagonal
from pf_synth.hardware.device import Device
from pf_synth.hardware.targets import Pair
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import inverse
from pf_synth.splittings.swap_network import swap_gates

_BEAM_WORK = 300_000  # layouts that are compared for each qubit
_TOLLS = {True: 4, False: 6}  # CX for each qubit on the path, there and back, by `is_diagonal`
# What a free neighbour of the placed qubits costs, in CX. It keeps a layout along the walls, lest
# it shut itself in. Each value gets a search.
_OPENNESS = (0.0, 1.0, 3.0)


def layout_for_bridging(device: Device, num_qubits: int, bricks: Sequence[Brick]) -> list[int]:
    """Return the place of each qubit, and after those the spare qubits that the bridges pass."""
    device = device.usable(num_qubits)
    tolls = Counter[Pair]()
    for brick in (own for layer in commuting_layers(bricks) for own in layer.bricks):
        tolls[min(brick.qubits), max(brick.qubits)] += _TOLLS[is_diagonal(brick)]
    weights = sparse.coo_array(
        (list(tolls.values()), np.transpose(list(tolls))), shape=(num_qubits,) * 2
    ).tocsr()
    searches = (_beam_search(device, weights + weights.T, own) for own in _OPENNESS)
    _, layout = min(searches)
    paths = (_path(device.graph, layout[a], layout[b], frozenset(layout)) for a, b in tolls)
    return list(dict.fromkeys([*layout, *(qubit for path in paths for qubit in path)]))


def bridged(bricks: Sequence[Brick], region: Device, num_qubits: int) -> list[Gate]:
    """Return gates on coupled pairs. The region's qubits from `num_qubits` on are and stay zero."""
    held = frozenset(range(num_qubits))
    path_of = cache(lambda a, b: _path(region.graph, a, b, held))
    gates = list[Gate]()
    for layer in commuting_layers(bricks):
        # Bridges that share no qubit run at once.
        taken: dict[int, set[int]] = defaultdict(set)
        rounds: dict[int, list[Gate]] = defaultdict(list)
        for brick in layer.bricks:
            path = path_of(*brick.qubits)
            own = next(turn for turn in count() if taken[turn].isdisjoint(path))
            taken[own].update(path)
            rounds[own] += _bridge(brick, path, num_qubits)
        gates += [gate for own in sorted(rounds) for gate in rounds[own]] + layer.after
    return gates


def _bridge(brick: Brick, path: Sequence[int], num_qubits: int) -> list[Gate]:
    """Take both qubits to the middle of their path, and back again."""
    middle = len(path) // 2
    halves = path[:middle], path[middle:][::-1]
    there = [gate for half in halves for gate in _carry(half, is_diagonal(brick), num_qubits)]
    return [*there, *moved(brick.local.gates, [half[-1] for half in halves]), *inverse(there)]


def _carry(path: Sequence[int], is_diagonal: bool, num_qubits: int) -> Iterator[Gate]:
    """Yield swaps less the CX that would act on a zero, or that a diagonal gate would not see."""
    for here, ahead in pairwise(path):
        yield from swap_gates(ahead, here)[int(ahead >= num_qubits) : 2 if is_diagonal else 3]


def _path(graph: rx.PyGraph, start: int, end: int, held: frozenset[int]) -> list[int]:
    """Return the path with the fewest CX. A qubit that is not `held` takes one less."""
    parents, costs, front = {start: start}, {start: 0}, {start}
    while (here := min(front, key=lambda qubit: (costs[qubit], qubit))) != end:
        front.remove(here)
        for qubit in graph.neighbors(here):
            if qubit not in costs:
                parents[qubit], costs[qubit] = here, costs[here] + 2 + (qubit in held)
                front.add(qubit)
        if end in costs:
            break
    path = [end]
    while path[-1] != start:
        path.append(parents[path[-1]])
    return path[::-1]


def _beam_search(
    device: Device, weights: sparse.csr_array, openness: float
) -> tuple[float, list[int]]:
    """Place the qubits one by one, and keep the layouts whose bridges cost least so far."""
    size = len(device.graph)
    distances = rx.distance_matrix(device.graph, null_value=size**2)
    coupled = (distances == 1).astype(np.float32)
    errors = rx.adjacency_matrix(device.graph, float)
    # An error twice the usual one costs as much as one more gate.
    usual = np.median(errors[distances == 1]) or 1.0
    lengths = (distances - 1 + errors / usual / _TOLLS[False]).astype(np.float32)
    width = max(_BEAM_WORK // size, 1)
    order = reverse_cuthill_mckee(weights).tolist()
    layouts, spent = np.zeros((1, weights.shape[0]), int), np.zeros(1)
    taken, edges = np.zeros((1, size), np.float32), np.zeros(1)
    for rank, qubit in enumerate(order):
        row = weights[[qubit]]
        costs = np.repeat(spent[:, None], size, axis=1)
        for other, weight in zip(row.indices, row.data, strict=True):
            if other in order[:rank]:
                costs += weight * lengths[layouts[:, other]]
        opened = edges[:, None] + coupled.sum(axis=0) - 2 * taken @ coupled
        scores = np.where(taken, np.inf, costs + openness * opened).ravel()
        best = np.argpartition(scores, min(width, len(scores) - 1))[:width]
        parents, places = np.divmod(best[np.isfinite(scores[best])], size)
        layouts, taken = layouts[parents], taken[parents]
        spent, edges = costs[parents, places], opened[parents, places]
        layouts[:, qubit], taken[np.arange(len(places)), places] = places, 1
    return float(spent.min()), layouts[spent.argmin()].tolist()
