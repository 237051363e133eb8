"""Swaps from Qiskit's router, after which every qubit goes back to its place."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import SabreLayout, SabreSwap

from pf_synth.hardware.bricks import Brick, Part, fuse, gates_of
from pf_synth.hardware.device import Device
from pf_synth.hardware.targets import Pair
from pf_synth.splittings import Gate
from pf_synth.splittings.swap_network import swap_gates

_TRIALS = 8  # fixed, since Qiskit's default depends on the number of cores
_BRICKS_AT_ONCE = 20_000  # the way back is paid once for these


def routed_layout(region: Device, pairs: Sequence[Pair]) -> tuple[int, list[int]]:
    """Return the swaps that gates on some pairs need, and the layout that the router finds."""
    search = SabreLayout(region.coupling_map(), seed=0, swap_trials=_TRIALS, layout_trials=_TRIALS)
    routed = PassManager([search]).run(_skeleton(region, pairs))
    return routed.count_ops().get("swap", 0), routed.layout.initial_index_layout()


def route(parts: Sequence[Part], region: Device) -> list[Part]:
    """Return parts whose bricks all lie on coupled pairs."""
    routed = []
    for bricks, times in _regrouped(parts):
        routed.append(Part(fuse(_routed_gates(bricks, region)), times))
    return routed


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


def _routed_gates(bricks: Sequence[Brick], region: Device) -> list[Gate]:
    pairs = [(b.qubits[0], b.qubits[1]) for b in bricks if len(b.qubits) == 2]
    if all(region.graph.has_edge(*pair) for pair in pairs):
        return gates_of(bricks)
    queues: dict[int, deque[Brick]] = defaultdict(deque)
    for brick in bricks:
        for qubit in brick.qubits:
            queues[qubit].append(brick)
    holders = list(range(len(region.graph)))  # the circuit's qubit in each place
    gates: list[Gate] = []

    def release(places: Iterable[int]) -> None:
        """Apply the lone gates that wait on some places, and then the brick that they share."""
        where = {holders[place]: place for place in places}
        due = []
        for qubit in where:
            while queues[qubit] and len((brick := queues[qubit].popleft()).qubits) == 1:
                due.append(brick)
        due += [brick] if len(where) == 2 else []
        gates.extend(g._replace(qubits=tuple(where[q] for q in g.qubits)) for g in gates_of(due))

    router = SabreSwap(region.coupling_map(), "decay", seed=0, trials=_TRIALS)
    routed = PassManager([router]).run(_skeleton(region, pairs))
    index = {qubit: place for place, qubit in enumerate(routed.qubits)}
    for instruction in routed.data:
        a, b = map(index.__getitem__, instruction.qubits)
        if instruction.name == "swap":
            gates += swap_gates(a, b)
            holders[a], holders[b] = holders[b], holders[a]
        else:
            release((a, b))
    for place in range(len(holders)):
        release((place,))
    for a, b in rx.graph_token_swapper(region.graph, dict(enumerate(holders)), _TRIALS, 0):
        gates += swap_gates(a, b)
    return gates


def _skeleton(region: Device, pairs: Sequence[Pair]) -> QuantumCircuit:
    circuit = QuantumCircuit(len(region.graph))
    for pair in pairs:
        circuit.cz(*pair)
    return circuit
