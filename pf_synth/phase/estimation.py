"""A planned phase estimation."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from pf_synth.circuits import Accuracy
from pf_synth.circuits.counts import check_circuit_size, repeated
from pf_synth.fault_tolerant import FaultTolerantCounts, Lowering, synthesized
from pf_synth.fault_tolerant.catalysts import Catalyst
from pf_synth.fault_tolerant.clifford_t import check_gridsynth, check_synthesizable, in_clifford_t
from pf_synth.fault_tolerant.gradient_lowering import with_fewest_bits
from pf_synth.fault_tolerant.lowering import MOST_INSPECTED, is_inspected
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian, Level
from pf_synth.hamiltonians.base import describe
from pf_synth.phase.budget import Budget, Readout, error_record
from pf_synth.phase.inputs import Input
from pf_synth.phase.target import Sought
from pf_synth.phase.windows import Window
from pf_synth.splittings import CostModel, Splitting
from pf_synth.splittings.compressed.files import check_fitted, write_factorization
from pf_synth.splittings.tail import Tail
from pf_synth.support.advice import warn
from pf_synth.support.members import OptionalMembers
from pf_synth.support.records import Record, fields_of, record


class Choice(NamedTuple):
    """What planning has settled."""

    lowering: Lowering
    formula: Formula
    trotter: Accuracy


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation(OptionalMembers, ABC):
    """Phase estimation with a product formula. Made by `phase_estimation`.

    One step of the formula is a unitary with eigenvalues exp(-i E' `time_step`), where each E' is
    within the Trotter error of a level E of the Hamiltonian. A run measures one E' up to multiples
    of `period`, and `window` picks the multiple.

    A run picks a level with about the weight that it has in the input state. For the levels that
    `budget.trotter` covers, the decoded energy is then within `precision` of the level's, with a
    probability of at least `confidence`, or as a root mean square.

    If a `level` is named, all of that is about this level alone. So many `runs` then find it, at
    the `confidence` and for the `total_counts`, and `decode` gives its energy.

    With a partly random formula (Günther et al., arXiv:2503.05647), a run is many Hadamard tests,
    and gives one level's energy. It has `circuits` and `decode`, but not `circuit`, `energy` and
    `levels`. A plan that only assumes the ground energy to be known has nothing to decode with, and
    lacks `decode`, `energy` and `levels`. Only one with fitted fragments has `save_factorization`.

    Attributes:
        hamiltonian: The operator whose energies are estimated.
        window: The energies that are decoded correctly.
        orbitals: Those of `hamiltonian`: "given" or "localized".
    """

    hamiltonian: Hamiltonian
    window: Window
    _readout: Readout
    _input: Input
    _choice: Choice
    orbitals: str = field(default="given", kw_only=True)
    _named: Sought | None = field(default=None, kw_only=True)
    _is_disturbed: bool = field(default=False, kw_only=True)

    _optional = frozenset(
        {"circuit", "clifford_t_circuit", "decode", "energy", "levels", "save_factorization"}
    )

    @property
    def precision(self) -> float:
        """The error that was asked for, in the Hamiltonian's unit of energy."""
        return self._readout.precision

    @property
    def confidence(self) -> float | str:
        """The probability that one run keeps to the precision, or "rms"."""
        return self._readout.confidence or "rms"

    @property
    def synthesis(self) -> str:
        """The name of the model for a rotation's T gates."""
        return self._readout.synthesis.name

    @property
    def ancillas(self) -> int:
        """How many of the ancillas allowed are used. They are the circuit's last qubits."""
        return self._choice.lowering.ancillas

    @property
    def level(self) -> Level | None:
        """The level that is sought, or None if a run may pick any of the input's.

        With None, `overlap`, `runs` and `total_counts` are those of the ground level.
        """
        return self._named.level if self._named else None

    @property
    def level_energy(self) -> float | None:
        """The exact energy of `level`, or None if there is none or it cannot be simulated."""
        return self._named.energy if self._named else None

    @property
    @abstractmethod
    def overlap(self) -> float | None:
        """The weight of the prepared input on the level, by simulation.

        Beyond that it is None, or for a coherent readout the weight that is assumed, if any.
        """

    @property
    @abstractmethod
    def runs(self) -> int | None:
        """How many runs `decode` needs to find the level at the confidence; else None."""

    @cached_property
    def total_counts(self) -> FaultTolerantCounts | None:
        """The counts of all `runs`, each with its preparation, or None if those are not known.

        The runs come one after another, so `qubits` is that of one.
        """
        if self.runs is None:
            return None
        return replace(repeated(self.counts, self.runs), qubits=self.counts.qubits)

    @property
    @abstractmethod
    def expected_runs(self) -> float | None:
        """How many runs it takes on average until one picks the level, or None if not known."""

    @property
    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """All that the counts rest on, by topic, to be quoted with them."""

    @property
    def state(self) -> str:
        """A description of the input state."""
        return f"{self._level_name} (assumed)" if self._input.assumed else self._input.name

    @property
    def formula(self) -> Formula:
        """The product formula."""
        return self._choice.formula

    @property
    def splitting(self) -> str:
        """The name of the splitting."""
        return self._splitting.name

    @property
    def tail(self) -> Tail | None:
        """The terms that are sampled, if any: their `cut`, `terms` and `one_norm`."""
        return None

    @property
    def shots(self) -> int:
        """How many `circuits` one energy takes, each run once. `counts` covers them all."""
        return 1

    @property
    def deepest(self) -> FaultTolerantCounts:
        """The counts of the longest of the `circuits`."""
        return self.counts

    @property
    def needed_overlap(self) -> float | None:
        """The weight on the level that a robust readout or `runs` is planned for; else None."""
        return None

    @property
    @abstractmethod
    def time_step(self) -> float:
        """The time of one repetition of the kernel."""

    @property
    @abstractmethod
    def steps(self) -> int:
        """How often the kernel runs in all `circuits`."""

    @property
    @abstractmethod
    def period(self) -> float:
        """The range of the register: energies this far apart give the same outcomes."""

    @property
    def offset(self) -> float:
        """The energy of the outcome 0, up to whole periods."""
        return self._splitting.constant

    @property
    @abstractmethod
    def budget(self) -> Budget:
        """How the precision is shared between Trotter error, resolution and synthesis."""

    @property
    @abstractmethod
    def accuracy(self) -> Accuracy:
        """The error of a decoded energy. Its `method` says how each part is known."""

    @property
    @abstractmethod
    def counts(self) -> FaultTolerantCounts:
        """The counts of one run, from the input state to the measurement. They need no circuit.

        Beside those of `Counts`, they have `qubits`, `toffolis` and `t_gates`. The T gates are the
        circuit's own, plus for each rotation those of the model `synthesis` at
        `budget.rotation_error`. All else is exact. If the run has many circuits, the counts are
        totals, and if terms are sampled, they are means.
        """

    def circuit(self) -> QuantumCircuit:
        """Return state preparation, estimation and measurement, in standard gates.

        The system's qubits come first, then the clock and any ancillas. With no input state, or
        with "ground", they start as zeros, and a preparation can be composed in front.

        Raises:
            LimitError: If it would be too large to hold.
        """
        raise NotImplementedError

    def clifford_t_circuit(self) -> QuantumCircuit:
        """Return `circuit` with every rotation synthesised, to the `budget.rotation_error`.

        Each distinct angle is synthesised once (Ross and Selinger, arXiv:1403.2975). Toffoli gates
        stay as they are, as they do in the counts. It needs `synthesis="gridsynth"`.

        Raises:
            LimitError: If it would be too large to hold.
        """
        check_synthesizable(self.counts.rotations, self.budget.rotation_error)
        return in_clifford_t(self.circuit(), self.budget.rotation_error)

    def state_circuit(self) -> QuantumCircuit:
        """Return the gates with which each circuit prepares the input, up to a global phase."""
        return self._input.circuit(self.hamiltonian.num_qubits)

    @abstractmethod
    def circuits(self, *, seed: int | None = None) -> list[QuantumCircuit]:
        """Return the circuits that give one energy. Run each for one shot, and `decode` the counts.

        Args:
            seed: For the terms that are sampled, if any. By default each call draws afresh.

        Raises:
            InputError: If the seed is negative.
            LimitError: If they would be too large to hold.
        """

    @abstractmethod
    def decode(self, counts: Any) -> float:
        """Return the energy from a run of `circuits`.

        Args:
            counts: The counts of each circuit in turn, or the result of Aer or of a Sampler. A
                coherent circuit runs for `runs` shots or more, in one entry or in several. If no
                `level` is named, any other number of shots gives the most frequent outcome.

        Raises:
            InputError: If there is not one entry with a shot for each circuit, or a key is not an
                outcome of its circuit.
            TypeError: If `counts` has none of these forms.
        """

    def energy(self, key: str | int) -> float:
        """Return the energy for one key of the measured counts.

        The outcome y of m bits has the energy `offset` + `period` y / 2^m, moved by whole periods
        to nearest the middle of the window.

        Args:
            key: Bits, "0x..." or an integer.

        Raises:
            InputError: If the key is not an outcome of the circuit.
        """
        raise NotImplementedError

    def levels(
        self, counts: Mapping[str, float] | Mapping[int, float], *, least: float = 0.02
    ) -> list[tuple[float, float]]:
        """Return the energy and the share of each peak in measured counts, lowest energy first.

        A peak is an outcome with its three neighbours to either side, and its energy is their mean.

        Args:
            counts: How often each key was seen, or its probability.
            least: The smallest share that counts as a peak. Side lobes reach about 0.005.

        Raises:
            InputError: If a key is not an outcome of the circuit.
        """
        raise NotImplementedError

    def save_factorization(self, path: str | os.PathLike[str]) -> None:
        """Write the fragments of the splitting "compressed" as JSON, for `factorization=`.

        Args:
            path: The file. It is replaced atomically.
        """
        write_factorization(self._splitting.factorization, path)

    def to_dict(self) -> Record:
        """Return one flat record of plain values, as a row of a table.

        It has the plan, the errors with the kind of each, the counts of one run and those with the
        prefix "total_", and each of the `assumptions` with the prefix "assumption_".
        """
        h, level, budget = self.hamiltonian, self.level or Level(), self.budget
        return {
            **describe(h),
            **record(
                level=level,
                multiplicity=level.multiplicity,
                root=level.root,
                level_energy=self.level_energy,
                state=self.state,
                determinants=self._input.determinants or None,
                overlap=self.overlap,
                precision=self.precision,
                confidence=self.confidence,
                **self._method(),
                steps=self.steps,
                shots=self.shots,
                runs=self.runs,
                ancillas=self.ancillas,
                window_low=self.window.low,
                window_high=self.window.high,
            ),
            **error_record(self.accuracy, budget.trotter, budget.resolution, budget.synthesis),
            **record(resolution_kind="computed" if self.shots == 1 else "estimated"),
            **fields_of(FaultTolerantCounts, self.counts),
            **fields_of(FaultTolerantCounts, self.total_counts, "total_"),
            **{f"assumption_{topic}": text for topic, text in self.assumptions.items()},
        }

    def _method(self) -> Record:
        return record(
            formula=self.formula.name,
            formula_source=self.formula.citation or None,
            order=self.formula.order,
            splitting=self.splitting,
            orbitals=self.orbitals,
            time_step=self.time_step,
            synthesis=self.synthesis,
        )

    @property
    def _level_name(self) -> str:
        return str(self.level) if self.level not in (None, Level()) else "the ground state"

    def _check_member(self, name: str) -> None:
        if name == "save_factorization":
            check_fitted(self._splitting.factorization)
        elif name == "clifford_t_circuit":
            self._check_decoding("circuit")
            check_gridsynth(self.synthesis)
        else:
            self._check_decoding(name)

    @abstractmethod
    def _check_decoding(self, name: str) -> None:
        """Raise `InputError` with the reason, if the readout lacks one of the optional members."""

    def _catalysed(self, model: CostModel) -> "PhaseEstimation | None":
        return None

    def _whole_error(self, accuracy: Accuracy, *assumptions: str) -> Accuracy:
        """Return the error of an energy, with the scope of its Trotter part and all it rests on."""
        trotter = self._choice.trotter
        own = [
            "There is no noise, and rotations are as accurate as the model "
            f"{self.synthesis!r} has them."
        ]
        weight = self._named.needed if self._named else None
        if self._input.assumed and weight in (None, 1):
            own.append(f"The input is {self._level_name}.")
        if self._input.assumed and self.window.aliasing:
            own.append(f"{self.window.method.capitalize()}.")
        elif self.window.low == self.window.high and self._input.assumed:
            whose = "ground" if self.level in (None, Level()) else "level's"
            own.append(f"The {whose} energy is known beforehand, here by simulation.")
        elif self.window.low == self.window.high:
            own.append(f"The level is known to lie near {self.window.low:.6g}, here by simulation.")
        else:
            own.append(f"The level lies between {self.window.low:.6g} and {self.window.high:.6g}.")
        every = (*trotter.assumptions, *own, *assumptions)
        return replace(accuracy, covers=trotter.covers, dropped=trotter.dropped, assumptions=every)

    @property
    @abstractmethod
    def _rounding_excess(self) -> float:
        """The effect of the angles that a phase gradient rounds, over the most that is allowed."""

    @property
    def _middle(self) -> float:
        return (self.window.low + self.window.high) / 2

    @property
    def _sense(self) -> str:
        chance = self._readout.confidence
        return f"at {100 * chance:g}% confidence" if chance else "as a root mean square"

    def _check_size(self) -> None:
        check_circuit_size(self.counts, "a coarser precision or a smaller Hamiltonian")

    def _synthesized(self, counts: FaultTolerantCounts, qubits: int) -> FaultTolerantCounts:
        each = self._readout.synthesis.t_gates(self.budget.rotation_error)
        return synthesized(counts, t_per_rotation=each, qubits=qubits)

    @property
    def _splitting(self) -> Splitting:
        return self._choice.lowering.splitting

    def __repr__(self) -> str:
        toffolis = f" and {self.counts.toffolis:.3g} Toffoli" if self.counts.toffolis else ""
        sampled = f" and {self.tail.terms:,} sampled terms" if self.tail else ""
        shots = f" in {self.shots:,} circuits" if self.shots > 1 else ""
        level = f" of {self.level}" if self.level else ""
        if self.level and self.runs and self.runs > 1:
            shots = f" in each of {self.runs:,} runs"
        return (
            f"<PhaseEstimation{level} on {self.counts.qubits} qubits: {self.formula.name} x "
            f"{self.steps:,} with step {self.time_step:.3g}, splitting {self.splitting!r}"
            f"{sampled}, {self.counts.t_gates:.3g} T{toffolis} gates{shots}, "
            f"error {self.accuracy}>"
        )


def with_gradient(plan: PhaseEstimation, ancillas: int) -> PhaseEstimation | None:
    """Return the plan with its rotations added into a phase gradient, if the ancillas hold one."""

    def lowered(lowering: Lowering) -> PhaseEstimation:
        return replace(plan, _choice=plan._choice._replace(lowering=lowering))

    original = plan._choice.lowering.original
    found = with_fewest_bits(original, ancillas, lambda own: lowered(own)._rounding_excess)
    return lowered(found) if found else None


def catalysed(plan: PhaseEstimation, model: CostModel) -> PhaseEstimation | None:
    """Return the plan with catalysts for its Hamming weights, if its readout can keep any."""
    return plan._catalysed(model)


def catalysts_of(plan: PhaseEstimation) -> tuple[Catalyst, ...]:
    return plan._choice.lowering.catalysts


def input_of(plan: PhaseEstimation) -> Input:
    return plan._input


def is_disturbed(plan: PhaseEstimation) -> bool:
    """Say whether its step, which suits the level, disturbs the input's others at a high cost."""
    return plan._is_disturbed


def level_name(plan: PhaseEstimation) -> str:
    return plan._level_name


def method_of(plan: PhaseEstimation) -> Record:
    """Return the part of `to_dict` that two plans with the same step have in common."""
    return plan._method()


def warn_of_idle_ancillas(plan: PhaseEstimation) -> None:
    """Say so if a plan that was allowed ancillas has too many rotations to look for their use."""
    if not (plan.ancillas or is_inspected(plan._choice.lowering.original)):
        warn(
            f"ancillas has no effect: a sweep of the splitting {plan.splitting!r} has more than "
            f"{MOST_INSPECTED:,} rotations, which are not searched for equal angles. A phase "
            "gradient needs integrals that are the same for both spins, and about 120 "
            "ancillas and 3 more for every 2 orbitals"
        )
