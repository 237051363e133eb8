"""A product-formula approximation of exp(-iHt)."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression

from pf_synth.circuits.accuracy import Accuracy
from pf_synth.circuits.compiler import PLAIN, Compiler
from pf_synth.circuits.control import controlled_evolution
from pf_synth.circuits.counts import Counts, check_circuit_size
from pf_synth.circuits.depth import layers_of, with_barriers
from pf_synth.circuits.export import check_circuit_path, write_circuit
from pf_synth.circuits.sequence import GateSequence
from pf_synth.evolution.problem import Problem
from pf_synth.fault_tolerant.clifford_t import (
    GRIDSYNTH,
    check_gridsynth,
    check_synthesizable,
    in_clifford_t,
)
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.base import describe
from pf_synth.splittings import Splitting
from pf_synth.splittings.compressed.files import check_fitted, write_factorization
from pf_synth.splittings.tail import Tail
from pf_synth.support.advice import warn
from pf_synth.support.checks import integer, positive
from pf_synth.support.errors import InputError
from pf_synth.support.members import OptionalMembers
from pf_synth.support.records import Record, fields_of, record


@dataclass(frozen=True, eq=False, repr=False)
class Evolution(OptionalMembers):
    """The processor, the kernel `reps` times, and the inverse processor. Made by `evolve`.

    It has `assess` if it is one circuit with no symbols. It has `controlled_circuit` if it is one
    circuit for the whole unitary of a constant Hamiltonian, and `save_factorization` if its
    fragments were fitted.

    Attributes:
        hamiltonian: The operator H.
        time: The time t.
        formula: The product formula. A fit has none of the catalogue, and one named "fitted" stands
            for a pass through its layers.
        reps: How often its kernel runs.
        accuracy: The error, or None if none was asked for.
    """

    hamiltonian: Hamiltonian
    time: float | ParameterExpression
    formula: Formula
    reps: int
    _splitting: Splitting
    accuracy: Accuracy | None = field(default=None)
    _compiler: Compiler = PLAIN

    _optional = frozenset(
        {"assess", "clifford_t_circuit", "controlled_circuit", "save_factorization", "save_fit"}
    )

    @property
    def splitting(self) -> str:
        """The name of the splitting, or "fitted"."""
        return self._splitting.name

    @property
    def num_qubits(self) -> int:
        """The width of the circuit, but for any ancillas. Those come last, in `counts.qubits`."""
        return self._splitting.num_qubits

    @property
    def truncation(self) -> float:
        """A bound on the norm of the terms that were dropped. `accuracy` includes their effect."""
        loss = self._splitting.loss
        return self._splitting.truncation + (loss.norm if loss else 0.0)

    @property
    def tail(self) -> Tail | None:
        """The terms that are sampled, if any: their `cut`, `terms` and `one_norm`."""
        return None

    @cached_property
    def counts(self) -> Counts:
        """The exact gate counts, found without building the circuit. With a `tail`, their means.

        With `minimize="t_gates"` they have `qubits`, `toffolis` and `t_gates` too, and `to_qdk` and
        `to_qualtran`. The T gates include those of the rotations: by a model, or by synthesis
        if there are few distinct angles.
        """
        return self._compiler.counts(sequence_of(self))

    @property
    def layout(self) -> list[int] | None:
        """The device's qubit for each of the circuit's, as `initial_layout` takes it; else None."""
        return list(self._compiler.site(self._splitting).layout) if self._compiler.device else None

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

    def clifford_t_circuit(self, *, error: float | None = None) -> QuantumCircuit:
        """Return `circuit` with every rotation synthesised, global phase included.

        Each distinct angle is synthesised once (Ross and Selinger, arXiv:1403.2975), and Toffoli
        gates stay as they are, as they do in the counts. Measurements and `if_else` undo them.

        Args:
            error: The spectral norm that all rotations together may add. With
                `minimize="t_gates"`, the default is the share that `accuracy` includes. Any other
                evolution needs it, and it is then not part of `accuracy`.

        Raises:
            InputError: If no error is known for the synthesis.
            LimitError: If it would be too large to hold.
        """
        rotations = self.counts.rotations
        each = (
            self._rotation_error()
            if error is None
            else positive("error", error) / max(rotations, 1)
        )
        check_synthesizable(rotations, each)
        return in_clifford_t(self.circuit(), each)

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
        check_numeric(self)
        problem = Problem.read(self.hamiltonian, state, observables)
        return problem.assess(self._sequence(), self._compiler)

    def save(self, path: str | os.PathLike[str], *, insert_barriers: bool = False) -> None:
        """Write the circuit, with its global phase, as QPY (.qpy) or OpenQASM 3 (.qasm).

        Args:
            path: The file, whose suffix chooses the format. It is replaced atomically.
            insert_barriers: As for `circuit`.
        """
        check_circuit_path(path)
        circuit = self.circuit(insert_barriers=insert_barriers)
        write_circuit(circuit, path, native=self._compiler.native)

    def save_fit(self, path: str | os.PathLike[str]) -> None:
        """Write a fitted circuit's angles as JSON, which `evolve` takes as `fit=`.

        Args:
            path: The file. It is replaced atomically.

        Raises:
            ValueError: If this evolution is not a fitted one.
        """
        raise InputError(
            f"there is no fit to save: this evolution is on the splitting {self.splitting!r}, "
            "since fit=True was not given or no fit was cheaper"
        )

    def save_factorization(self, path: str | os.PathLike[str]) -> None:
        """Write the fragments of the splitting "compressed" as JSON, for `factorization=`.

        Args:
            path: The file. It is replaced atomically.
        """
        write_factorization(self._splitting.factorization, path)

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
        if self._compiler.device:
            warn("device has no effect on a controlled circuit: it is not routed, so transpile it")
        return controlled_evolution(sequence_of(self), backward)

    def to_dict(self) -> Record:
        """Return one flat record of plain values, as a row of a table.

        It has the plan, its counts, and its error with the kind, or None if none was asked for.
        """
        accuracy = self.accuracy
        return {
            **describe(self.hamiltonian),
            **record(
                time=self.time,
                formula=self.formula.name,
                formula_source=self.formula.citation or None,
                order=self.formula.state_order,
                reps=self.reps,
                splitting=self.splitting,
                error=accuracy and accuracy.value,
                error_kind=accuracy and accuracy.kind,
                error_method=accuracy and accuracy.method,
                error_covers=accuracy and accuracy.covers,
            ),
            **fields_of(self.counts, self.counts),
            **record(depth=getattr(self.counts, "depth", None) if self._compiler.device else None),
        }

    def _check_member(self, name: str) -> None:
        if name == "assess":
            check_numeric(self)
        elif name == "clifford_t_circuit":
            _check_one_circuit(self, "a Clifford+T circuit")
            check_numeric(self)
            check_gridsynth(self._model_name)
        elif name == "controlled_circuit":
            check_plain(self, "a controlled circuit")
        elif name == "save_factorization":
            check_fitted(self._splitting.factorization)
        else:
            _check_one_circuit(self, "a fit")

    # A kind of plan that is not a formula on a splitting overrides some of these.

    @property
    def _model_name(self) -> str:
        return GRIDSYNTH.name

    def _rotation_error(self) -> float:
        raise InputError(
            "this evolution leaves no share of its error to synthesis; give error=, or plan with "
            "minimize='t_gates'"
        )

    def _sequence(self) -> GateSequence:
        return GateSequence.from_formula(self._splitting, self.formula, self.time, self.reps)

    def _gates(self, seed: int | None) -> QuantumCircuit:
        return self._compiler.circuit(self._sequence())

    def _description(self) -> str:
        steps = f"{self.formula.name} x {self.reps:,}"
        return f"{'exact' if is_one_exact_sweep(self) else steps}, splitting {self.splitting!r}"

    def _cost(self) -> str:
        counts, device = self.counts, self._compiler.device
        facts = f"{counts.cx:,} CX"
        if device:
            facts = f"{counts.two_qubit:,} {device.gate.upper()} at depth {counts.depth:,}"
        return f"{facts} on average" if self.tail else facts

    def __repr__(self) -> str:
        facts = self._cost()
        if self.accuracy:
            facts += f", error {self.accuracy}"
        plan = self._description()
        return f"<Evolution on {self.num_qubits} qubits for time {self.time}: {plan}, {facts}>"


def sequence_of(evolution: Evolution) -> GateSequence:
    """Return what other packages read of an evolution."""
    return evolution._sequence()


def compiler_of(evolution: Evolution) -> Compiler:
    return evolution._compiler


def is_one_exact_sweep(evolution: Evolution) -> bool:
    """Say whether the fragments commute, so that the formula has no part in the circuit."""
    return evolution._splitting.exact and evolution.reps == 1 and not evolution.tail


def numeric_sequence(evolution: Evolution) -> GateSequence:
    """Return a sequence with the unitary of a user's argument, and refuse symbols."""
    check_numeric(evolution)
    sequence = sequence_of(evolution)
    return evolution._compiler.literal(sequence) if evolution._compiler.ends else sequence


def check_numeric(evolution: Evolution) -> None:
    _check_one_circuit(evolution, "simulation")
    if isinstance(evolution.time, ParameterExpression):
        raise InputError(f"the time {evolution.time} is symbolic; simulation needs a number")
    if (drive := evolution._splitting.drive) and drive.profiles.symbolic:
        raise InputError("the coefficients are symbolic; simulation needs numbers")


def check_plain(evolution: Evolution, what: str) -> None:
    """Refuse an evolution that does not repeat one step of exp(-iHt)."""
    _check_one_circuit(evolution, what)
    if evolution._compiler.ends:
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
