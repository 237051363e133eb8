"""Evolutions under a control qubit, with no controlled gates but Paulis.

Between two controlled copies of a Pauli string Q, a rotation whose axis anticommutes with Q turns
one way if the control is 0 and the other way if it is 1. That alone switches between a symmetric
kernel and its inverse. Any other pair of angles takes a second rotation, which commutes with Q.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from qiskit import QuantumCircuit

from pf_synth.circuits.building import (
    append_gates,
    assemble,
    build,
    repeated_parts,
    segment_circuit,
    segment_gates,
)
from pf_synth.circuits.counts import Counts, count
from pf_synth.circuits.pauli_frame import ControlledPauli
from pf_synth.circuits.sequence import GateSequence, Segment
from pf_synth.splittings import Cost, Fragment, Gate, Splitting
from pf_synth.splittings.gates import about_axes, between_cliffords, cost_of, inverse
from pf_synth.splittings.splitting import LinearFragment

_MOST_TRACKED_GATES = 100_000  # in a segment; beyond this, following Q would slow the counts down


def controlled_evolution(sequence: GateSequence, backward: bool) -> QuantumCircuit:
    """Return the circuit that `Evolution.controlled_circuit` describes."""
    splitting = sequence.splitting
    circuit = QuantumCircuit(splitting.num_qubits + 1, name="controlled_evolution")
    if not sequence.blocks:
        return circuit
    if backward and not sequence.reversible:
        forward = controlled_evolution(sequence, False)
        circuit.x(0)
        circuit.compose(forward.inverse(), inplace=True, copy=False)
        circuit.x(0)
        return circuit.compose(forward, copy=False)
    system = range(1, circuit.num_qubits)
    opening = build(sequence.opening)
    core = Control(splitting, backward=backward).circuit(sequence.core)
    circuit.compose(opening, system, inplace=True, copy=False)
    circuit.compose(core, [*system, 0], inplace=True, copy=False)
    circuit.compose(opening.inverse(), system, inplace=True, copy=False)
    if splitting.constant:
        phase = splitting.constant * sequence.time
        _shift_phases(circuit, 0, phase if backward else 0.0, -phase)
    return circuit


class Control:
    """The sequences of one splitting, controlled by the qubit that follows the splitting's own.

    If the control is 1, a sequence runs. If it is 0, the sequence runs with the step negated if
    `backward`, and otherwise nothing happens. The splitting's constant is left out.
    """

    def __init__(self, splitting: Splitting, *, backward: bool) -> None:
        self._splitting = splitting
        self._backward = backward
        self._qubit = splitting.num_qubits
        self._choices: dict[tuple[range, int], tuple[bool, Cost]] = {}

    def circuit(self, sequence: GateSequence) -> QuantumCircuit:
        blank = QuantumCircuit(self._qubit + 1, self._splitting.clbits)
        return assemble(blank, sequence, partial(self._segment_circuit, blank, sequence))

    def parts(self, sequence: GateSequence) -> Iterator[tuple[QuantumCircuit, int]]:
        """Yield the circuits that make up `circuit`, and how often each runs."""
        blank = QuantumCircuit(self._qubit + 1, self._splitting.clbits)
        return repeated_parts(blank, sequence, partial(self._segment_circuit, blank, sequence))

    def repeated_gates(self, sequence: GateSequence) -> Iterator[tuple[list[Gate], int]]:
        """Yield the gates of `parts`, up to a global phase."""
        for walk, times in sequence.walks():
            gates, phases = list[Gate](), [0.0, 0.0]
            for cells, weight, _ in walk.segments:
                if weight is None:
                    gates += segment_gates(sequence, Segment(cells, None))[0]
                else:
                    lazy, _ = self._choose(cells)
                    gates += self._gates(cells, weight * sequence.step, lazy, phases)
            yield [*gates, Gate("p", (self._qubit,), (phases[1] - phases[0],))], times

    def counts(self, sequence: GateSequence) -> Counts:
        """Return the counts of `circuit`, for a splitting whose fragments are all linear."""
        return count(sequence, fragment_run=lambda cells: self._choose(cells)[1])

    def _segment_circuit(
        self, blank: QuantumCircuit, sequence: GateSequence, segment: Segment
    ) -> QuantumCircuit:
        if segment.weight is None:
            return segment_circuit(blank, sequence, segment)
        circuit = blank.copy_empty_like()
        phases = [0.0, 0.0]
        lazy, _ = self._choose(segment.cells)
        time = segment.weight * sequence.step
        append_gates(circuit, self._gates(segment.cells, time, lazy, phases))
        if any(phases):
            _shift_phases(circuit, self._qubit, *phases)
        return circuit

    def _choose(self, cells: range) -> tuple[bool, Cost]:
        """Say whether Q should stay in place between rotations, and return the cost."""
        if (cells, cells.step) not in self._choices:
            own, basis_changes = self._splitting.cost(cells, changes_only=False)
            fixed = sum(self._splitting.fragments[i // 2].fixed_rotations for i in cells if i % 2)
            extra = 2 * (own.rotations - fixed)
            eager = Cost(
                (own.rotations if self._backward else extra + fixed) + basis_changes.rotations,
                own.cx + extra + basis_changes.cx,
                (own.two_qubit if self._backward else own.cx) + extra + basis_changes.two_qubit,
            )
            choice = False, eager
            if eager.cx <= _MOST_TRACKED_GATES:
                lazy = cost_of(self._gates(cells, 1.0, True, [0.0, 0.0]))
                choice = (True, lazy) if lazy.cx < eager.cx else choice
            self._choices[cells, cells.step] = choice
        return self._choices[cells, cells.step]

    def _gates(self, cells: range, time: Any, lazy: bool, phases: list[float]) -> list[Gate]:
        """Return the gates of a run of cells, and add the phase that each branch still lacks."""
        frame = ControlledPauli(self._qubit)
        for index in cells:
            cell = self._splitting.cells[index]
            if not isinstance(cell, Fragment):
                for gate in cell.gates() if cells.step > 0 else inverse(cell.gates()):
                    frame.apply(gate)
                continue
            for gate, alternating in self._turns(cell, time, phases):
                frame.apply(gate, alternating=alternating)
                if not lazy:
                    frame.clear()
        frame.clear()
        return frame.gates

    def _turns(
        self, fragment: Fragment, time: Any, phases: list[float]
    ) -> Iterator[tuple[Gate, bool]]:
        """Yield each gate, and whether its angle is to change sign if the control is 1."""
        if self._backward and isinstance(fragment, LinearFragment):
            yield from ((gate, gate.turns) for gate in fragment.gates(-time)[0])
            return
        on, phase = _one_qubit_rotations(*fragment.gates(time))
        phases[1] += phase
        off = [gate._replace(angles=(0.0,)) for gate in on]
        if self._backward:
            off, phase = _one_qubit_rotations(*fragment.gates(-time))
            phases[0] += phase
        for (_, _, first), gate in zip(off, on, strict=True):
            if gate.turns:
                yield gate._replace(angles=((first[0] + gate.angles[0]) / 2,)), False
                yield gate._replace(angles=((first[0] - gate.angles[0]) / 2,)), True
            else:
                yield gate, False


def _one_qubit_rotations(gates: Iterable[Gate], phase: float) -> tuple[list[Gate], float]:
    """Return the same unitary with no rotations but RX, RY and RZ."""
    reduced = []
    for gate in gates:
        name, qubits, angles = gate
        if name == "p" and gate.turns:
            reduced.append(Gate("rz", qubits, angles))
            phase += angles[0] / 2
        elif name == "u":
            _, phi, lam = angles
            reduced += about_axes(gate)
            phase += (phi + lam) / 2
        else:
            reduced += between_cliffords(gate)
    return reduced, phase


def _shift_phases(circuit: QuantumCircuit, qubit: int, off: Any, on: Any) -> None:
    circuit.global_phase += off
    circuit.p(on - off, qubit)
