"""A product-formula approximation of exp(-iHt)."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression

from pf_synth.circuits.building import build
from pf_synth.circuits.control import controlled_evolution
from pf_synth.circuits.counts import Counts, count
from pf_synth.circuits.export import check_circuit_path, write_circuit
from pf_synth.circuits.sequence import GateSequence
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.splittings import Splitting
from pf_synth.support.errors import InputError, LimitError

MAX_CIRCUIT_GATES = 30_000_000  # rotations and two-qubit gates


@dataclass(frozen=True)
class Accuracy:
    """An error figure, and how it is known.

    Attributes:
        value: The error.
        kind: "measured" by simulating this very evolution, "estimated", or a rigorous "bound".
        method: How the figure was found, and over which inputs it holds.
        range: For an estimate, the interval in which the true error is expected.
    """

    value: float
    kind: Literal["measured", "estimated", "bound"]
    method: str
    range: tuple[float, float] | None = None

    def __str__(self) -> str:
        return f"{self.value:.3g} ({self.kind})"


@dataclass(frozen=True, eq=False, repr=False)
class Evolution:
    """The processor, the kernel `reps` times, and the inverse processor. Made by `evolve`.

    Attributes:
        hamiltonian: The operator H.
        time: The time t.
        formula: The product formula.
        reps: How often its kernel runs.
        accuracy: The error, or None if none was asked for.
    """

    hamiltonian: Hamiltonian
    time: float | ParameterExpression
    formula: Formula
    reps: int
    _splitting: Splitting
    accuracy: Accuracy | None = field(default=None)

    @property
    def splitting(self) -> str:
        """The name of the splitting."""
        return self._splitting.name

    @property
    def num_qubits(self) -> int:
        """The width of the circuit."""
        return self._splitting.num_qubits

    @property
    def truncation(self) -> float:
        """A bound on the norm of the terms that were dropped. `accuracy` includes their effect."""
        return self._splitting.truncation

    @cached_property
    def counts(self) -> Counts:
        """The exact gate counts, found without building the circuit."""
        return count(sequence_of(self))

    def circuit(self) -> QuantumCircuit:
        """Return the circuit for exp(-iHt) in standard gates, global phase included.

        Raises:
            LimitError: If it would be too large to hold.
        """
        check_circuit_size(self.counts)
        circuit = build(sequence_of(self))
        if self._splitting.constant:
            circuit.global_phase -= self._splitting.constant * self.time
        circuit.name = "evolution"
        return circuit

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the circuit, with its global phase, as QPY (.qpy) or OpenQASM 3 (.qasm).

        Args:
            path: The file, whose suffix chooses the format. It is replaced atomically.
        """
        check_circuit_path(path)
        write_circuit(self.circuit(), path)

    def controlled_circuit(self, *, backward: bool = False) -> QuantumCircuit:
        """Return the evolution under a control, which is qubit 0 as in `QuantumCircuit.control`.

        If the control is 1, the other qubits get exactly the unitary of `circuit`, with its phase.
        Only rotations are controlled: Cliffords, orbital rotations and the processor are not.

        Args:
            backward: If the control is 0, apply the inverse instead of nothing. That doubles the
                phase between the two branches, and for most splittings it halves the rotations.

        Raises:
            LimitError: If it would be too large to hold.
        """
        check_circuit_size(self.counts)
        return controlled_evolution(sequence_of(self), backward)

    def __repr__(self) -> str:
        error = f", error {self.accuracy}" if self.accuracy else ""
        return (
            f"<Evolution on {self.num_qubits} qubits for time {self.time}: {self.formula.name} x "
            f"{self.reps:,}, splitting {self.splitting!r}, {self.counts.cx:,} CX{error}>"
        )


def sequence_of(evolution: Evolution) -> GateSequence:
    """Return what other packages read of an evolution."""
    return GateSequence.from_formula(
        evolution._splitting, evolution.formula, evolution.time, evolution.reps
    )


def numeric_sequence(evolution: Evolution) -> GateSequence:
    """Return the sequence of a user's argument, and refuse a symbolic time."""
    if not isinstance(evolution, Evolution):
        raise TypeError(f"evolution must be the result of evolve, not {evolution!r:.80}")
    if isinstance(evolution.time, ParameterExpression):
        raise InputError(f"the time {evolution.time} is symbolic; simulation needs a number")
    return sequence_of(evolution)


def check_circuit_size(counts: Counts, remedy: str = "a shorter time or a larger error") -> None:
    """Refuse to build a circuit that would exhaust the memory."""
    gates = counts.rotations + counts.two_qubit
    if gates > MAX_CIRCUIT_GATES:
        raise LimitError(
            f"the circuit would have {gates:,} rotations and two-qubit gates, and the limit is "
            f"{MAX_CIRCUIT_GATES:,}; use its counts, or ask for {remedy}"
        )
