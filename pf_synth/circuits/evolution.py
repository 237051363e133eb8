"""A product-formula approximation of exp(-iHt)."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression

from pf_synth.circuits.accuracy import Accuracy
from pf_synth.circuits.control import controlled_evolution
from pf_synth.circuits.counts import Counts, check_circuit_size
from pf_synth.circuits.depth import layers_of, with_barriers
from pf_synth.circuits.export import check_circuit_path, write_circuit
from pf_synth.circuits.finishing import PLAIN, Finish
from pf_synth.circuits.sequence import GateSequence
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.splittings import Splitting
from pf_synth.splittings.tail import Tail
from pf_synth.support.advice import warn
from pf_synth.support.checks import integer
from pf_synth.support.errors import InputError
from pf_synth.support.members import OptionalMembers


@dataclass(frozen=True, eq=False, repr=False)
class Evolution(OptionalMembers):
    """The processor, the kernel `reps` times, and the inverse processor. Made by `evolve`.

    It has `assess` if it is one circuit with no symbols. It has `controlled_circuit` if it is one
    circuit for the whole unitary of a constant Hamiltonian.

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
    _finish: Finish = PLAIN

    _optional = frozenset({"assess", "controlled_circuit", "save_fit"})

    @property
    def splitting(self) -> str:
        """The name of the splitting, or "fitted". A fitted step runs as `LieTrotter`."""
        return self._splitting.name

    @property
    def num_qubits(self) -> int:
        """The width of the circuit."""
        return self._splitting.num_qubits

    @property
    def truncation(self) -> float:
        """A bound on the norm of the terms that were dropped. `accuracy` includes their effect."""
        return self._splitting.truncation

    @property
    def tail(self) -> Tail | None:
        """The terms that are sampled, if any: their `cut`, `terms` and `one_norm`."""
        return None

    @cached_property
    def counts(self) -> Counts:
        """The exact gate counts, found without building the circuit. With a `tail`, their means."""
        return self._finish.counts(sequence_of(self))

    @property
    def layout(self) -> list[int] | None:
        """The device's qubit for each of the circuit's, as `initial_layout` takes it; else None."""
        return list(self._finish.site(self._splitting).layout) if self._finish.device else None

    def circuit(self, *, insert_barriers: bool = False, seed: int | None = None) -> QuantumCircuit:
        """Return the circuit for exp(-iHt) in standard gates, global phase included.

        It acts on the Hamiltonian's qubits, and leaves each in its place.

        Args:
            insert_barriers: Put a barrier between all `layers`.
            seed: For the draw, if there is a `tail`. By default each call makes a new one: the
                next from the seed that `evolve` was given, or with none, an independent one.

        Raises:
            LimitError: If it would be too large to hold.
        """
        check_circuit_size(self.counts)
        circuit = self._gates(None if seed is None else integer("seed", seed, minimum=0))
        if self._splitting.constant != 0:
            circuit.global_phase -= self._splitting.constant * self.time
        circuit.name = "evolution"
        return with_barriers(circuit) if insert_barriers else circuit

    def layers(self) -> list[QuantumCircuit]:
        """Return circuits that make up `circuit` in turn, as twirling and backpropagation need.

        Each holds either one-qubit gates, or two-qubit gates on disjoint pairs.
        """
        return layers_of(self.circuit())

    def assess(self, *, state: Any = None, observables: Any = None) -> Accuracy:
        """Return the error of this evolution at any size: measured if possible, else estimated.

        With no arguments it is the spectral norm.

        Args:
            state: The one input, as for `evolve`.
            observables: The error is the largest of their expectation values, as for `evolve`.
        """
        from pf_synth.planning.assessing import assess

        return assess(self, state, observables)

    def save(self, path: str | os.PathLike[str], *, insert_barriers: bool = False) -> None:
        """Write the circuit, with its global phase, as QPY (.qpy) or OpenQASM 3 (.qasm).

        Args:
            path: The file, whose suffix chooses the format. It is replaced atomically.
            insert_barriers: As for `circuit`.
        """
        check_circuit_path(path)
        circuit = self.circuit(insert_barriers=insert_barriers)
        write_circuit(circuit, path, native=self._finish.native)

    def save_fit(self, path: str | os.PathLike[str]) -> None:
        """Write a fitted circuit's angles as JSON, which `evolve` takes as `fit=`.

        Args:
            path: The file. It is replaced atomically.

        Raises:
            ValueError: If this evolution is not a fitted one.
        """
        from pf_synth.fitting.fit_file import write_fit

        write_fit(self._splitting, path)

    def controlled_circuit(self, *, backward: bool = False) -> QuantumCircuit:
        """Return the evolution under a control, which is qubit 0 as in `QuantumCircuit.control`.

        If the control is 1, the other qubits get exactly the unitary of `circuit`, with its phase.
        Only rotations are controlled: Cliffords, orbital rotations and the processor are not.
        It is not routed for a device, and warns if one was given.

        Args:
            backward: If the control is 0, apply the inverse instead of nothing. That doubles the
                phase between the two branches, and for most splittings it halves the rotations.

        Raises:
            LimitError: If it would be too large to hold.
        """
        check_plain(self, "a controlled circuit")
        check_circuit_size(self.counts)
        if self._finish.device:
            warn("device has no effect on a controlled circuit: it is not routed, so transpile it")
        return controlled_evolution(sequence_of(self), backward)

    def _check_member(self, name: str) -> None:
        if name == "assess":
            check_numeric(self)
        elif name == "controlled_circuit":
            check_plain(self, "a controlled circuit")
        else:
            _check_one_circuit(self, "a fit")

    def _gates(self, seed: int | None) -> QuantumCircuit:
        return self._finish.circuit(sequence_of(self))

    def __repr__(self) -> str:
        error = f", error {self.accuracy}" if self.accuracy else ""
        device = self._finish.device
        gates = f"{self.counts.cx:,} CX"
        if device:
            gates = (
                f"{self.counts.two_qubit:,} {device.gate.upper()} at depth {self.counts.depth:,}"
            )
        plan = f"{self.formula.name} x {self.reps:,}, splitting {self.splitting!r}"
        if self.tail:
            plan, gates = f"{plan} and {self.tail.terms:,} sampled terms", f"{gates} on average"
        if self._splitting.fitted_to:
            plan = f"a fitted step x {self.reps:,}"
        return (
            f"<Evolution on {self.num_qubits} qubits for time {self.time}: {plan}, {gates}{error}>"
        )


def sequence_of(evolution: Evolution) -> GateSequence:
    """Return what other packages read of an evolution."""
    return GateSequence.from_formula(
        evolution._splitting, evolution.formula, evolution.time, evolution.reps
    )


def finish_of(evolution: Evolution) -> Finish:
    """Return what is done to the gates of its sequence."""
    return evolution._finish


def numeric_sequence(evolution: Evolution) -> GateSequence:
    """Return a sequence with the unitary of a user's argument, and refuse symbols."""
    check_numeric(evolution)
    sequence = sequence_of(evolution)
    return evolution._finish.literal(sequence) if evolution._finish.ends else sequence


def check_numeric(evolution: Evolution) -> None:
    _check_one_circuit(evolution, "simulation")
    if isinstance(evolution.time, ParameterExpression):
        raise InputError(f"the time {evolution.time} is symbolic; simulation needs a number")
    if (drive := evolution._splitting.drive) and drive.profiles.symbolic:
        raise InputError("the coefficients are symbolic; simulation needs numbers")


def check_plain(evolution: Evolution, what: str) -> None:
    """Refuse an evolution that does not repeat one step of exp(-iHt)."""
    _check_one_circuit(evolution, what)
    if evolution._finish.ends:
        raise InputError(
            f"{what} needs the whole unitary, and this evolution keeps only the gates that its "
            "observables see; leave observables out"
        )
    if evolution._splitting.drive:
        raise InputError(f"{what} needs a Hamiltonian whose coefficients are constant numbers")


def _check_one_circuit(evolution: Evolution, what: str) -> None:
    if not isinstance(evolution, Evolution):
        raise TypeError(f"evolution must be the result of evolve, not {evolution!r:.80}")
    if evolution.tail:
        raise InputError(
            f"{what} needs one fixed circuit, and this evolution samples its small terms; average "
            "over draws of circuit(seed=...), or leave randomized out"
        )
