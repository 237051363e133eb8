"""What an error is: the inputs, the reference and the distance."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Flag, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.accuracy import DroppedTerms
from pf_synth.circuits.sequence import Block
from pf_synth.hamiltonians import Level
from pf_synth.simulation.energy_errors import SCHUR_WORK, GapSimulator, LevelSimulator
from pf_synth.simulation.levels import NEGLIGIBLE_WEIGHT, level_shifts, level_spreads, level_weights
from pf_synth.simulation.norm_errors import NormSimulator, spectral_norm
from pf_synth.simulation.preparation import Preparation
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.simulation.spaces import PRODUCT_WORK
from pf_synth.simulation.spectrum import Eigenstate
from pf_synth.simulation.states import State, hartree_fock_weight
from pf_synth.simulation.system import Sector, System
from pf_synth.splittings import Splitting
from pf_synth.support import margins

if TYPE_CHECKING:
    from pf_synth.hamiltonians.loss import Loss

# What a method has looked at: the given state, the states with the system's electrons, or all.
Scope = Literal["state", "sector", "all"]

_ESTIMATE = (
    "What the method has simulated stands for the whole. That has held where it was checked, "
    "within the range, but is not proven."
)
_EXACT_GATES = "The gates are exact: neither noise nor the rounding of angles is included."
_SEEN_DRIVE = "The drive has no pulse so short that it falls between the times that were sampled."


class Quantity(Flag):
    """What an error is of."""

    STATES = auto()  # the worst input's, or a given one's
    OBSERVABLES = auto()
    ENERGIES = auto()
    ENERGY_BOUNDS = auto()  # energies, where nothing but a rigorous bound will do
    GAPS = auto()  # energies, less a shift that they have in common
    AMPLITUDES = auto()  # overlaps, or the distribution of bit strings


class Metric(ABC):
    """A distance between a sequence and the exact dynamics, on the inputs of a system.

    Attributes:
        dense_work: What `of_sector` costs beyond the unitary, over the dimension cubed.
        hartree_fock_share: The weight from which a molecule's input counts as that determinant.
        molecular_safety: For estimates from active spaces.
        has_state: Whether the user gave an input, even one that the system cannot hold.
        shared: What the estimators of different splittings have in common.
        looks_ahead: Whether a plan must still be right a moment after its time.
    """

    looks_ahead = False
    quantity: Quantity
    dense_work: float
    hartree_fock_share: float
    molecular_safety: margins.Safety

    def __init__(self, system: System, *, has_state: bool = False) -> None:
        self.system, self.has_state = system, has_state or system.state is not None
        self.shared: dict[Any, Any] = {}

    @property
    def norm_factor(self) -> float:
        """The most that this distance can be, over that of the states."""
        return 1.0

    @cached_property
    def load(self) -> float:
        """About the fastest rate at which what is measured changes."""
        terms = [term for group in self.system.groups for term in group]
        total = sum(abs(term.coefficient) * min(term.weight, 2) for term in terms)
        return total / self.system.hamiltonian.num_qubits or 1.0

    def delay(self, sequence: GateSequence) -> GateSequence:
        """Return steps that last a moment: about as long as an error takes to change its sign."""
        time = sequence.time
        step = math.copysign(min(abs(time), 1 / self.load), time) / 2
        return GateSequence(sequence.splitting, time, step, (Block((0.5, 0.5), 2),), 2, 2)

    @abstractmethod
    def simulator(self, splitting: Splitting) -> ErrorSimulator:
        """Return the simulation of the whole system, or raise `LimitError`."""

    @abstractmethod
    def of_sector(
        self, system: System, sector: Sector, sequence: GateSequence
    ) -> tuple[float, float]:
        """Measure it on a small system. Return it, and the part that shifted levels explain."""

    @abstractmethod
    def covers(self, scope: Scope) -> str:
        """Say for which inputs an error holds."""

    @abstractmethod
    def _of_operator(self, norm: float, sequence: GateSequence) -> float:
        """Return what the lack of an operator of some norm adds, before `norm_factor`."""

    def of_loss(self, loss: "Loss", sequence: GateSequence) -> float:
        """Return what a loss adds: an estimate from Hartree-Fock, and else a bound."""
        state, h = self.system.state, self.system.hamiltonian
        weight = hartree_fock_weight(state, h) if state and h.electrons is not None else 0.0
        if weight > self.hartree_fock_share:
            return loss.of_evolution(sequence.time)
        return self._of_operator(loss.norm, sequence)

    def of_dropped_terms(self, sequence: GateSequence) -> float:
        """Return what all that the fragments lack adds."""
        return sum(own.charge for own in self._dropped(sequence))

    def described(self, accuracy: Accuracy, sequence: GateSequence, scope: Scope) -> Accuracy:
        """Return an error with what it covers, unless it says so, and with what it rests on."""
        lacking = sequence.splitting.number_terms
        if scope == "all" and lacking:
            scope = "sector"
        assumptions = self._assumptions(sequence)
        if accuracy.kind == "estimated":
            assumptions = [_ESTIMATE, *assumptions]
        return replace(
            accuracy,
            covers=accuracy.covers or self.covers(scope),
            dropped=tuple(self._dropped(sequence)),
            assumptions=tuple(dict.fromkeys([*accuracy.assumptions, *assumptions])),
        )

    def _dropped(self, sequence: GateSequence) -> Iterator[DroppedTerms]:
        splitting, factor = sequence.splitting, self.norm_factor
        if splitting.truncation:
            terms = f"{splitting.truncated}, with a norm of at most {splitting.truncation:.2g}"
            yield DroppedTerms(terms, factor * self._of_operator(splitting.truncation, sequence))
        if splitting.loss:
            terms = "Cholesky vectors and their ranks that the ground energy hardly feels"
            if splitting.factorization:
                terms = "what the fitted fragments lack of the interaction"
            yield DroppedTerms(terms, factor * self.of_loss(splitting.loss, sequence))
        if lacking := splitting.number_terms:
            terms = f"terms that are constant among the states of {_electrons(lacking.electrons)}"
            norm = 0.0 if self.system.hamiltonian.electrons == lacking.electrons else lacking.norm
            yield DroppedTerms(terms, factor * self._of_operator(norm, sequence))

    def _assumptions(self, sequence: GateSequence) -> list[str]:
        return []

    def measured_scope(self) -> Scope:
        """Return what `simulator` looks at."""
        return "sector" if self.system.state is None else "state"

    def narrowed(self) -> Sequence["Metric"]:
        """Return metrics on fewer inputs that may be cheap. None of them exceeds this one."""
        return ()


class NormMetric(Metric):
    """The norm of circuit - exp(-iHt) on the inputs.

    Attributes:
        preparation: The one input, for the methods that need no vector of it.
    """

    quantity = Quantity.STATES
    dense_work = 10 * PRODUCT_WORK
    hartree_fock_share = 1 - 1e-9
    molecular_safety = margins.MOLECULAR_EVOLUTION

    def __init__(
        self, system: System, *, has_state: bool = False, preparation: Preparation | None = None
    ) -> None:
        super().__init__(system, has_state=has_state or preparation is not None)
        self.preparation = preparation

    def simulator(self, splitting: Splitting) -> ErrorSimulator:
        sectors = affordable_sectors(self.system, splitting)
        return NormSimulator(self.system, sectors, margins.KRYLOV_TOLERANCE, margins.KRYLOV_MARGIN)

    def of_sector(
        self, system: System, sector: Sector, sequence: GateSequence
    ) -> tuple[float, float]:
        energies, states = sector.spectrum
        energies = energies + (system.constant - sequence.splitting.constant)
        exact = (states * np.exp(-1j * sequence.time * energies)) @ states.conj().T
        defect = sector.space.unitary(sequence) - exact
        drifts, weights = np.abs(np.vecdot(states.T, (defect @ states).T)), level_weights(sector)
        if sector.state is not None:
            return float(np.linalg.norm(defect @ sector.state)), drifts @ weights
        return spectral_norm(defect[:, sector.inputs]), drifts[weights > NEGLIGIBLE_WEIGHT].max()

    def covers(self, scope: Scope) -> str:
        if scope == "state" and self.has_state:
            return "the given state"
        electrons = self.system.hamiltonian.electrons
        if scope == "all" or electrons is None:
            return "all states"
        return f"states of {_electrons(electrons)}"

    def _of_operator(self, norm: float, sequence: GateSequence) -> float:
        return norm * abs(sequence.time)

    def _assumptions(self, sequence: GateSequence) -> list[str]:
        drive = sequence.splitting.drive
        return [_EXACT_GATES, _SEEN_DRIVE] if drive and drive.profiles.timed else [_EXACT_GATES]

    def narrowed(self) -> Sequence[Metric]:
        return [self, *map(NormMetric, self.system.few_excitations(effort.TABLE_WORK))]


class EnergyMetric(Metric):
    """How far one step shifts the energies of some `levels`, or of all.

    All but `leak` of a level's weight is read within that shift. With no leak, the shift is
    a root mean square. With a `level`, only that one counts, and `near` may be a state that is
    mostly made of it. With `bound`, no estimate will do. No outcome is off by more than `farthest`.
    """

    dense_work = SCHUR_WORK
    hartree_fock_share = 0.5
    molecular_safety = margins.MOLECULAR_ENERGY

    def __init__(
        self,
        system: System,
        levels: Sequence[Eigenstate] | None,
        leak: float | None,
        *,
        level: Level | None = None,
        near: State | None = None,
        bound: bool = False,
        farthest: float = math.inf,
    ) -> None:
        super().__init__(system)
        self.quantity = Quantity.ENERGY_BOUNDS if bound else Quantity.ENERGIES
        self._levels, self.leak, self.level, self.near = levels, leak, level, near
        self.farthest, self.has_levels = farthest, bool(levels)

    def simulator(self, splitting: Splitting) -> ErrorSimulator:
        system = self.system if self._levels else System(self.system.hamiltonian)
        return LevelSimulator(
            system, splitting, self._levels, self.leak, self.farthest, work=effort.TABLE_WORK
        )

    def of_sector(
        self, system: System, sector: Sector, sequence: GateSequence
    ) -> tuple[float, float]:
        shifts, weights = np.abs(level_shifts(system, sector, sequence)), level_weights(sector)
        chosen = weights > NEGLIGIBLE_WEIGHT if sector.state is None else weights.argmax()
        if self.leak is None:
            shifts = np.maximum(shifts, level_spreads(system, sector, sequence))
        return (float(shifts[chosen].max()),) * 2

    def covers(self, scope: Scope) -> str:
        if scope == "state" and self.level:
            return str(self.level)
        if scope == "state":
            return "the input state's lowest level and its heaviest ones"
        electrons = self.system.hamiltonian.electrons
        if scope == "all" or electrons is None:
            return "all levels"
        return f"levels of {_electrons(electrons)}"

    def measured_scope(self) -> Scope:
        return "state" if self._levels else "sector"

    def _of_operator(self, norm: float, sequence: GateSequence) -> float:
        return norm

    def of_loss(self, loss: "Loss", sequence: GateSequence) -> float:
        return loss.of_energy


class GapMetric(EnergyMetric):
    """How far one step shifts some levels, less the shift that they have in common."""

    def __init__(
        self, system: System, levels: Sequence[Eigenstate], leak: float | None, *, farthest: float
    ) -> None:
        super().__init__(system, levels, leak, farthest=farthest)
        self.quantity = Quantity.GAPS

    def simulator(self, splitting: Splitting) -> ErrorSimulator:
        return GapSimulator(
            self.system, splitting, self._levels, self.leak, self.farthest, work=effort.TABLE_WORK
        )


def _electrons(count: int) -> str:
    return "1 electron" if count == 1 else f"{count} electrons"


def affordable_sectors(system: System, splitting: Splitting) -> list[Sector]:
    """Return the sectors of an evolution, or raise `LimitError` if they take too much effort."""
    limit = effort.MOST_STATES if system.state is None else effort.MOST_STATES_FOR_ONE_INPUT
    return system.sectors(splitting, limit=limit, work=effort.TABLE_WORK)
