"""A planned phase estimation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from pf_synth.circuits import Accuracy, Counts
from pf_synth.circuits.counts import check_circuit_size
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.phase.budget import Budget, Demand
from pf_synth.phase.inputs import Input
from pf_synth.phase.lowering import MOST_INSPECTED, Lowering, Tally
from pf_synth.phase.schedules import RobustDemand
from pf_synth.phase.synthesis_models import SYNTHESES
from pf_synth.phase.windows import Window
from pf_synth.splittings import Splitting
from pf_synth.splittings.tail import Tail
from pf_synth.support.advice import warn
from pf_synth.support.members import OptionalMembers

_EXACT_GATES = "There is no noise, and rotations are as accurate as the model {!r} has them."


class Choice(NamedTuple):
    """What planning has settled."""

    lowering: Lowering
    formula: Formula
    trotter: Accuracy


@dataclass(frozen=True)
class PhaseCounts(Counts):
    """What one run of phase estimation costs, from the input state to the measurement.

    If the run has many circuits, these are totals. If terms are sampled, they are means.

    Attributes:
        qubits: The system's qubits, the phase register's and the ancillas.
        t_gates: Those in the circuit, and for each rotation those of the model of synthesis, at
            `Budget.rotation_error`. The Toffoli gates are not included.
        toffolis: Toffoli gates. Each counts as 6 in `cx` and `two_qubit`.
    """

    qubits: int
    t_gates: int
    toffolis: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation(OptionalMembers, ABC):
    """Phase estimation with a product formula. Made by `phase_estimation`.

    A run picks a level with about the weight that it has in the input state. For the levels that
    `budget.trotter` covers, the decoded energy is then within `precision` of the level's, with a
    probability of at least `confidence`, or as a root mean square.

    With a partly random formula, a run is many Hadamard tests, and gives the ground energy. It has
    `circuits` and `decode`, but not `circuit`, `energy` and `levels`. A plan that only assumes the
    ground energy to be known has nothing to decode with, and lacks `decode`, `energy` and `levels`.

    Attributes:
        hamiltonian: The operator whose energies are estimated.
        window: The energies that are decoded correctly.
        orbitals: Those of `hamiltonian`: "given" or "localized".
    """

    hamiltonian: Hamiltonian
    window: Window
    _demand: Demand | RobustDemand
    _input: Input
    _choice: Choice
    orbitals: str = field(default="given", kw_only=True)

    _optional = frozenset({"circuit", "decode", "energy", "levels"})

    @property
    def precision(self) -> float:
        """The error that was asked for, in the Hamiltonian's unit of energy."""
        return self._demand.precision

    @property
    def confidence(self) -> float | str:
        """The probability that one run keeps to the precision, or "rms"."""
        return self._demand.confidence or "rms"

    @property
    def synthesis(self) -> str:
        """The name of the model for a rotation's T gates."""
        return next(name for name, own in SYNTHESES.items() if own == self._demand.synthesis)

    @property
    def ancillas(self) -> int:
        """How many of the ancillas allowed are used. They are the circuit's last qubits."""
        return self._choice.lowering.ancillas

    @property
    @abstractmethod
    def overlap(self) -> float | None:
        """The input's weight on the ground state, or None if that cannot be simulated."""

    @property
    @abstractmethod
    def expected_runs(self) -> float | None:
        """How many runs it takes on average to find the ground state, or None if not known."""

    @property
    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """All that the counts rest on, by topic, to be quoted with them."""

    @property
    def state(self) -> str:
        """A description of the input state."""
        return self._input.name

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
    def deepest(self) -> PhaseCounts:
        """The counts of the longest of the `circuits`."""
        return self.counts

    @property
    def needed_overlap(self) -> float | None:
        """The weight on the ground state that a robust readout is planned for; else None."""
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
        """The error of a decoded energy. Its kind is that of its Trotter part."""

    @property
    @abstractmethod
    def counts(self) -> PhaseCounts:
        """The gate counts, found without building the circuit. All but the T gates are exact."""

    def circuit(self) -> QuantumCircuit:
        """Return state preparation, estimation and measurement, in standard gates.

        The system's qubits come first, then the clock and any ancillas. With no input state, or
        with "ground", they start as zeros, and a preparation can be composed in front.

        Raises:
            LimitError: If it would be too large to hold.
        """
        raise NotImplementedError

    @abstractmethod
    def circuits(self, *, seed: int | None = None) -> list[QuantumCircuit]:
        """Return the circuits that give one energy. Run each for one shot, and `decode` the counts.

        Args:
            seed: For the terms that are sampled, if any. By default each call draws afresh.

        Raises:
            LimitError: If they would be too large to hold.
        """

    @abstractmethod
    def decode(self, counts: Any) -> float:
        """Return the energy from a run of `circuits`.

        Args:
            counts: The counts of each circuit in turn, or the result of Aer or of a Sampler. Of
                many shots of a coherent run, the most frequent outcome is taken.
        """

    def energy(self, key: str | int) -> float:
        """Return the energy for one key of the measured counts.

        Args:
            key: Bits, "0x..." or an integer.
        """
        raise NotImplementedError

    def levels(
        self, counts: Mapping[str, float] | Mapping[int, float], *, least: float = 0.02
    ) -> list[tuple[float, float]]:
        """Return the energy and the share of each peak in measured counts, lowest energy first.

        Args:
            counts: How often each key was seen, or its probability.
            least: The smallest share that counts as a peak. Side lobes reach about 0.005.
        """
        raise NotImplementedError

    def _whole_error(self, accuracy: Accuracy, *assumptions: str) -> Accuracy:
        """Return the error of an energy, with the scope of its Trotter part and all it rests on."""
        trotter, own = self._choice.trotter, [_EXACT_GATES.format(self.synthesis)]
        if self._input.assumed:
            own.append("The input is the ground state.")
        if self._input.assumed and self.window.aliasing:
            own.append(f"{self.window.method.capitalize()}.")
        elif self.window.low == self.window.high and self._input.assumed:
            own.append("The ground energy is known beforehand, here by simulation.")
        else:
            own.append(f"The level lies between {self.window.low:.6g} and {self.window.high:.6g}.")
        every = (*trotter.assumptions, *own, *assumptions)
        return replace(accuracy, covers=trotter.covers, dropped=trotter.dropped, assumptions=every)

    @property
    def _middle(self) -> float:
        return (self.window.low + self.window.high) / 2

    @property
    def _sense(self) -> str:
        chance = self._demand.confidence
        return f"at {100 * chance:g}% confidence" if chance else "as a root mean square"

    def _check_size(self) -> None:
        check_circuit_size(self.counts, "a coarser precision or a smaller Hamiltonian")

    def _t_gates(self, gates: Tally) -> int:
        each = self._demand.synthesis.t_gates(self.budget.rotation_error)
        return gates.t_gates + math.ceil(gates.rotations * each)

    @property
    def _splitting(self) -> Splitting:
        return self._choice.lowering.splitting

    def __repr__(self) -> str:
        toffolis = f" and {self.counts.toffolis:.3g} Toffoli" * bool(self.counts.toffolis)
        sampled = f" and {self.tail.terms:,} sampled terms" if self.tail else ""
        shots = f" in {self.shots:,} circuits" * (self.shots > 1)
        return (
            f"<PhaseEstimation on {self.counts.qubits} qubits: {self.formula.name} x "
            f"{self.steps:,} with step {self.time_step:.3g}, splitting {self.splitting!r}"
            f"{sampled}, {self.counts.t_gates:.3g} T{toffolis} gates{shots}, "
            f"error {self.accuracy}>"
        )


def warn_of_idle_ancillas(plan: PhaseEstimation) -> None:
    """Say so if a plan that was allowed ancillas has too many rotations to look for their use."""
    if not plan._choice.lowering.inspected:
        warn(
            f"ancillas has no effect: a sweep of the splitting {plan.splitting!r} has more than "
            f"{MOST_INSPECTED:,} rotations, which are not searched for equal angles"
        )
