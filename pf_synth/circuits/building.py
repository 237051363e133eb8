"""From a sequence to a Qiskit circuit."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError

from pf_synth.circuits.sequence import GateSequence, Segment
from pf_synth.splittings import Fragment, Gate, Term
from pf_synth.splittings.gates import inverse
from pf_synth.support.errors import InputError

_SHORTEST_BLOCK = 2000  # gates; below this, Python's overhead for a `compose` call dominates
_STATE_BASIS = "cx cz h s sdg sx sxdg x y z rx ry rz p u"


def build(sequence: GateSequence) -> QuantumCircuit:
    """Return the sequence's circuit."""
    blank = QuantumCircuit(sequence.splitting.num_qubits, sequence.splitting.clbits)
    return assemble(blank, sequence, partial(segment_circuit, blank, sequence))


def assemble(
    blank: QuantumCircuit, sequence: GateSequence, circuit_of: Callable[[Segment], QuantumCircuit]
) -> QuantumCircuit:
    """Join the circuits of a sequence's segments, on the qubits of `blank`.

    Each distinct segment is built once, and every further copy is made by Qiskit's compiled code.
    """
    circuit = blank.copy_empty_like()
    for part, times in repeated_parts(blank, sequence, circuit_of):
        append_repeated(circuit, part, times)
    return circuit


def repeated_parts(
    blank: QuantumCircuit, sequence: GateSequence, circuit_of: Callable[[Segment], QuantumCircuit]
) -> Iterator[tuple[QuantumCircuit, int]]:
    """Yield the circuits that `assemble` joins, and how often each runs."""
    built: dict[tuple[Segment, int], QuantumCircuit] = {}
    for walk, times in sequence.walks():
        part = blank.copy_empty_like()
        for segment in walk.segments:
            key = segment, segment.cells.step  # ranges of one cell are equal in both directions
            if key not in built:
                built[key] = circuit_of(segment)
            if built[key].data or built[key].global_phase != 0:
                part.compose(built[key], inplace=True, copy=False)
        yield part, times


def expand(sequence: GateSequence) -> Iterator[Term]:
    """Yield terms T such that the exp(-i T), in order, are the unitary of `build`.

    The splitting must be one of a Pauli sum. Its Clifford basis changes drop out.
    """
    for walk, times in sequence.walks():
        terms = [term for segment in walk.segments for term in _segment_terms(sequence, segment)]
        for _ in range(times):
            yield from terms


def append_gates(circuit: QuantumCircuit, gates: Iterable[Gate]) -> None:
    for name, qubits, angles in gates:
        if name == "erase":
            _erase(circuit, *qubits)
        else:
            getattr(circuit, name)(*angles, *qubits)


def gates_of(circuit: QuantumCircuit, basis: list[str]) -> list[Gate]:
    """Return a circuit's gates, translated to those of a basis, up to a phase."""
    flat = transpile(circuit, basis_gates=basis, optimization_level=0)
    return [
        Gate(op.name, tuple(flat.find_bit(q).index for q in op.qubits), (*map(float, op.params),))
        for op in flat.data
        if op.name not in ("barrier", "delay")
    ]


def state_gates(circuit: QuantumCircuit) -> list[Gate]:
    """Return the gates of a circuit that prepares a user's state."""
    try:
        return gates_of(circuit, _STATE_BASIS.split())
    except QiskitError as error:
        raise InputError(f"the state's circuit cannot be written in gates: {error}") from error


def _erase(circuit: QuantumCircuit, a: int, b: int, target: int) -> None:
    """Take a qubit that holds `a and b` back to zero (Gidney, Quantum 2, 74), by the first bit."""
    circuit.h(target)
    circuit.measure(target, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.cz(a, b)
        circuit.x(target)


def segment_gates(sequence: GateSequence, segment: Segment) -> tuple[list[Gate], Any]:
    """Return the gates and the global phase of one segment."""
    gates, phase = list[Gate](), 0.0
    for cell in sequence.cells(segment):
        if isinstance(cell, Fragment):
            own, own_phase = cell.gates(segment.weight * sequence.step)
            gates += own
            phase += own_phase
        else:
            gates += cell.gates() if segment.cells.step > 0 else inverse(cell.gates())
    return gates, phase


def segment_circuit(
    blank: QuantumCircuit, sequence: GateSequence, segment: Segment
) -> QuantumCircuit:
    """Return the gates of one segment, on the qubits of `blank`."""
    circuit = blank.copy_empty_like()
    gates, circuit.global_phase = segment_gates(sequence, segment)
    append_gates(circuit, gates)
    return circuit


def _segment_terms(sequence: GateSequence, segment: Segment) -> Iterator[Term]:
    for cell in sequence.cells(segment):
        if isinstance(cell, Fragment):
            yield from cell.rotations(segment.weight * sequence.step)
        else:
            way = segment.cells.step
            yield from (term.scaled(way) for term in cell.rotations()[::way])


def append_repeated(circuit: QuantumCircuit, block: QuantumCircuit, times: int) -> None:
    phase = circuit.global_phase + times * block.global_phase
    block.global_phase = 0
    while times and block.data:
        if times % 2 or len(block.data) >= _SHORTEST_BLOCK:
            circuit.compose(block, inplace=True, copy=False)
            times -= 1
        else:
            block, times = block.compose(block, copy=False), times // 2
    circuit.global_phase = phase
