"""Swaps that bring each gate's qubits together, and then take every qubit back to its place.

The cheaper of two routes is taken: SABRE's, or that of a search which reorders commuting gates and
knows that a swap after a gate on its own pair costs one CX or none. Very large circuits get SABRE
alone.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import (
    ApplyLayout,
    EnlargeWithAncilla,
    FullAncillaAllocation,
    SabreLayout,
    SabreSwap,
    SetLayout,
)
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pf_synth.hardware.bricks import Brick, Part, fuse, gates_of
from pf_synth.hardware.commuting import commuting_layers
from pf_synth.hardware.device import Device
from pf_synth.hardware.swap_search import (
    SWAP,
    SWAP_PRICE,
    Traffic,
    cheap_routes,
    price,
    search_work,
)
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import cost_of
from pf_synth.splittings.swap_network import swap_gates

_TRIALS = 8  # fixed, since Qiskit's default depends on the number of cores
_BRICKS_AT_ONCE = 20_000  # the way back is paid once for these
_LONGEST_DEVICE = 100  # on a longer one, Qiskit's random layouts take cubic time to sort out
_WIDTH, _ROUTE_WORK = 128, 60_000_000  # of the search for a route
_LAYOUT_WIDTH, _LAYOUT_WORK = 8, 40_000_000  # of those that compare layouts


def sabre_qubits(device: Device, num_qubits: int, bricks: Sequence[Brick]) -> list[int]:
    """Return the qubits on which Qiskit would start some bricks. They need not be connected."""
    layout = _laid_out(_skeleton(bricks, num_qubits), device).layout
    return sorted(layout.initial_index_layout(filter_ancillas=True))


def routed_layouts(region: Device, bricks: Sequence[Brick]) -> Iterator[tuple[int, list[int]]]:
    """Yield the best layout so far for some bricks, after about how many gates its swaps add.

    The first is Qiskit's. Where a cheap route passes, another may well start.
    """
    router = _Router(bricks, region)
    circuit = _laid_out(router.skeleton, region)
    layout = circuit.layout.initial_index_layout()
    least, moves = router.best([router.moves_of(circuit, layout)], layout)
    yield least, layout
    trial, tried, rng = layout, [], np.random.default_rng(0)
    for _ in range(_LAYOUT_WORK // (_LAYOUT_WIDTH * router.work)):
        if trial not in tried:
            tried.append(trial)
            cost, found = router.best(router.searched(trial, _LAYOUT_WIDTH, 1), trial)
            if cost <= least:
                least, moves, layout = cost, found, trial
        yield least, layout
        trial = np.argsort(_holders(moves[: rng.integers(len(moves))], layout)).tolist()


def route(parts: Sequence[Part], region: Device) -> list[Part]:
    """Return parts whose bricks all lie on coupled pairs."""
    return [Part(fuse(routed(bricks, region)[0]), times) for bricks, times in _regrouped(parts)]


def route_one_way(parts: Sequence[Part], region: Device) -> tuple[list[Part], list[int]]:
    """Return the same without the last way back, and the place where each qubit then ends."""
    *earlier, last = _regrouped(parts)
    gates, places = routed(last.bricks, region, returns=False)
    return [*(route(earlier, region) if earlier else ()), Part(fuse(gates))], places


def _regrouped(parts: Sequence[Part]) -> Iterator[Part]:
    """Unroll short loops, and join what then runs once."""
    waiting: list[Brick] = []
    for bricks, times in parts:
        together = max(_BRICKS_AT_ONCE // max(len(bricks), 1), 1)
        if times >= 2 * together:
            yield from (Part(waiting), Part(list(bricks) * together, times // together))
            waiting, times = [], times % together
        waiting += list(bricks) * times if bricks else []
    yield Part(waiting)


def routed(
    bricks: Sequence[Brick], region: Device, *, returns: bool = True
) -> tuple[list[Gate], list[int]]:
    """Return the gates of some bricks with swaps among them, and where each qubit ends."""
    layout = list(range(len(region.graph)))
    if all(region.graph.has_edge(*brick.qubits) for brick in bricks if len(brick.qubits) == 2):
        return gates_of(bricks), layout
    router = _Router(bricks, region, returns=returns)
    routes = [router.moves_of(PassManager([_sabre(region)]).run(router.skeleton), layout)]
    width = min(_ROUTE_WORK // router.work, _WIDTH)
    if width:
        routes += router.searched(layout, width, _TRIALS)
    moves = router.best(routes, layout)[1]
    places = np.argsort(_holders(moves, layout)).tolist()
    return router.gates(moves, places), places


class _Router:
    """Compares routes of some bricks, from Qiskit's router and from `swap_search`."""

    def __init__(self, bricks: Sequence[Brick], region: Device, *, returns: bool = True) -> None:
        self._returns = returns
        self._layers, self._graph = commuting_layers(bricks), region.graph
        self._bricks = [brick for layer in self._layers for brick in layer.bricks]
        sizes = [len(layer.bricks) for layer in self._layers]
        self._levels, ends = np.repeat(range(len(sizes)), sizes), np.cumsum(sizes)
        self._traffic = Traffic(
            np.array([brick.qubits for brick in self._bricks]),
            np.stack([ends - sizes, ends], axis=1)[self._levels],
            np.array([_surcharge(brick, region.turns) for brick in self._bricks]),
        )
        self.work = search_work(self._traffic, len(self._graph))
        self.skeleton = _skeleton(self._bricks, len(self._graph))

    def moves_of(self, routed: QuantumCircuit, layout: list[int]) -> np.ndarray:
        """Return the route that Qiskit has found for the `skeleton`."""
        waiting: dict[tuple[int, ...], deque[int]] = defaultdict(deque)
        for gate, brick in enumerate(self._bricks):
            waiting[brick.qubits].append(gate)
        index = {qubit: place for place, qubit in enumerate(routed.qubits)}
        holders, moves = np.argsort(layout).tolist(), []
        for instruction in routed.data:
            a, b = map(index.__getitem__, instruction.qubits)
            if instruction.name == "swap":
                moves.append((SWAP, a, b))
                holders[a], holders[b] = holders[b], holders[a]
            else:
                moves.append((waiting[holders[a], holders[b]].popleft(), a, b))
        return np.array(moves)

    def searched(self, layout: list[int], width: int, wanted: int) -> list[np.ndarray]:
        return cheap_routes(self._traffic, self._distances, np.array(layout), width, wanted)

    def best(self, routes: Sequence[np.ndarray], layout: list[int]) -> tuple[int, np.ndarray]:
        """Lead each route back to the layout if it returns, and give the cheapest its price."""
        options = []
        for moves in routes:
            goals = {place: layout[qubit] for place, qubit in enumerate(_holders(moves, layout))}
            swaps = rx.graph_token_swapper(self._graph, goals, _TRIALS, 0) if self._returns else ()
            back = [(SWAP, *pair) for pair in swaps]
            whole = np.concatenate([moves, np.array(back, int).reshape(-1, 3)])
            options.append((price(whole, self._traffic.surcharges, len(layout)), -len(back), whole))
        least, _, moves = min(options, key=lambda option: option[:2])
        return least, moves

    def gates(self, moves: np.ndarray, ends: Sequence[int]) -> list[Gate]:
        """Return all gates along a route, from the trivial layout to the one in which it `ends`."""
        lone: dict[int, deque[tuple[int, Gate]]] = defaultdict(deque)
        for level, layer in enumerate(self._layers):
            for gate in layer.after:
                lone[gate.qubits[0]].append((level, gate))
        gates = list[Gate]()

        def release(qubit: int, place: int, level: int) -> None:
            while lone[qubit] and lone[qubit][0][0] < level:
                gates.append(lone[qubit].popleft()[1]._replace(qubits=(place,)))

        for index, a, b in moves.tolist():
            if index == SWAP:
                gates += swap_gates(a, b)
                continue
            brick = self._bricks[index]
            places = dict(zip(brick.qubits, (a, b), strict=True))
            for qubit, place in places.items():
                release(qubit, place, self._levels[index])
            gates += (g._replace(qubits=tuple(places[q] for q in g.qubits)) for g in brick.gates)
        for qubit, place in enumerate(ends):
            release(qubit, place, len(self._layers))
        return gates

    @cached_property
    def _distances(self) -> np.ndarray:
        return rx.distance_matrix(self._graph).astype(np.int64)


def _skeleton(bricks: Sequence[Brick], num_qubits: int) -> QuantumCircuit:
    circuit = QuantumCircuit(num_qubits)
    for brick in bricks:
        if len(brick.qubits) == 2:
            circuit.cz(*brick.qubits)
    return circuit


def _laid_out(skeleton: QuantumCircuit, device: Device) -> QuantumCircuit:
    """Return a circuit that Qiskit has routed, from a layout that suits it."""
    coupling, places = device.coupling_map(), _banded(list(device.errors or ()), len(device.graph))
    if len(rx.bfs_layers(device.graph, places[:1])) <= _LONGEST_DEVICE:
        search = SabreLayout(coupling, seed=0, swap_trials=_TRIALS, layout_trials=_TRIALS)
        return PassManager([search]).run(skeleton)
    pairs = [[skeleton.find_bit(qubit).index for qubit in gate.qubits] for gate in skeleton.data]
    layout = [places[rank] for rank in np.argsort(_banded(pairs, skeleton.num_qubits))]
    passes = SetLayout(layout), FullAncillaAllocation(coupling), EnlargeWithAncilla(), ApplyLayout()
    return PassManager([*passes, _sabre(device)]).run(skeleton)


def _sabre(device: Device) -> SabreSwap:
    return SabreSwap(device.coupling_map(), "decay", seed=0, trials=_TRIALS)


def _banded(pairs: Sequence[Sequence[int]], size: int) -> list[int]:
    """Return the qubits in an order in which those of each pair are near each other."""
    graph = sparse.csr_array((np.ones(len(pairs)), np.transpose(pairs)), shape=(size, size))
    return list(map(int, reverse_cuthill_mckee(graph)))


def _holders(moves: np.ndarray, layout: list[int]) -> list[int]:
    """Return the qubit in each place after some moves."""
    holders = np.argsort(layout).tolist()
    for _, a, b in moves[moves[:, 0] == SWAP].tolist():
        holders[a], holders[b] = holders[b], holders[a]
    return holders


def _surcharge(brick: Brick, turns: bool) -> int:
    """Return what a swap adds to a brick. Any two-qubit unitary takes three gates at most."""
    if brick.symbolic:
        return SWAP_PRICE
    cost = cost_of(brick.gates)
    if turns and cost.two_qubit == 1 and cost.cx == 2:
        return SWAP_PRICE - 1
    return 1 if cost.cx < SWAP_PRICE else 0
