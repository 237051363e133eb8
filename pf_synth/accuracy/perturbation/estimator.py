"""The errors of a whole molecule beyond simulation, from Hartree-Fock or in its ground state."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.estimator import ErrorEstimator, estimated
from pf_synth.accuracy.exclusions import is_excluded
from pf_synth.accuracy.metrics import EnergyMetric, Metric, Quantity
from pf_synth.accuracy.perturbation.doubles import (
    DoublesLevelSimulator,
    DoublesSimulator,
    SampledDoubles,
)
from pf_synth.accuracy.perturbation.fragment_commutators import Commutators
from pf_synth.accuracy.perturbation.selected import SelectedLevelSimulator
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.hamiltonians import FermionicHamiltonian, Level
from pf_synth.hamiltonians.correlated import ground_state
from pf_synth.hamiltonians.correlation import MeanField, relaxed
from pf_synth.hamiltonians.determinants import Determinant, hartree_fock
from pf_synth.simulation.norm_errors import NormSimulator
from pf_synth.simulation.program import MAX_WORD_QUBITS
from pf_synth.simulation.selection import SelectedSystem
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.simulation.spectrum import Eigenstate, state_spectrum
from pf_synth.simulation.states import hartree_fock_input, hartree_fock_weight
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting
from pf_synth.splittings.registry import MOST_AUTO_PAULI_TERMS
from pf_synth.support import margins
from pf_synth.support.errors import LimitError
from pf_synth.support.work import WorkBudget

_log = logging.getLogger(__name__)

_NEAR_DETERMINANT = "The level sought is the lowest in which the Hartree-Fock state has a part."
_HEAVIEST = "The level sought is the one with the most weight in the state."
_AS_MEAN_FIELD = "The level sought has about the error of the one nearest to Hartree-Fock's state."
_NO_NEAR_SPIN = "No level of another spin is so near that the splitting mixes the two strongly."


def perturbation_theory(
    metric: Metric, splitting: Splitting, budget: WorkBudget
) -> ErrorEstimator | None:
    """Return the estimator for a molecule near Hartree-Fock, if the splitting keeps electrons."""
    molecule = _molecule_of(metric)
    if molecule is None or not _keeps_electrons(splitting):
        return None
    estimator = PerturbativeEstimator(metric, splitting, budget, molecule)
    # Doubles, and what makes up for a loss, know only the lowest level. An excited one's error can
    # be a hundred times larger.
    return None if molecule.is_excited and (splitting.loss or not estimator._sketch) else estimator


def comparable_splittings(metric: Metric, splittings: list[Splitting]) -> list[Splitting]:
    """Return the splittings of a molecule that have the most certain estimate, or else all.

    A search would favour whichever estimate is too low, so the less certain ones stand back.
    """
    molecule = _molecule_of(metric)
    usable = list(filter(_keeps_electrons, splittings))
    if molecule is None or not usable:
        return splittings
    selectable = list(filter(_can_select, usable))
    return selectable if 0 < len(selectable) < len(usable) and molecule.sketch else usable


def _molecule_of(metric: Metric) -> "_Molecule | None":
    if _Molecule in metric.shared:
        return metric.shared[_Molecule]
    system, h = metric.system, metric.system.hamiltonian
    if metric.quantity not in Quantity.STATES | Quantity.ENERGIES:
        return None
    if not isinstance(h, FermionicHamiltonian) or h.two_body is None or h.electrons is None:
        return None
    if isinstance(metric, EnergyMetric) and metric.level:
        near = metric.near and metric.near.heaviest(effort.SELECTION_SEEDS)
        if near and (
            metric.level.root or hartree_fock_weight(near, h) <= metric.hartree_fock_share
        ):
            return metric.shared.setdefault(_Molecule, _Molecule(metric, System(h, near), h, True))
        if metric.level.root:
            return None
        system = System(h, hartree_fock_input(h))
    elif system.state is None or hartree_fock_weight(system.state, h) <= metric.hartree_fock_share:
        return None
    return metric.shared.setdefault(_Molecule, _Molecule(metric, system, h))


def _keeps_electrons(splitting: Splitting) -> bool:
    return splitting.whole_excitations and not splitting.drive


def _can_select(splitting: Splitting) -> bool:
    return splitting.in_pauli_terms and not splitting.tail


class _Molecule:
    """What the estimators of all splittings share.

    Attributes:
        level: The one that counts, if only one does.
        has_own_state: Whether the system's state is mostly that level, and not Hartree-Fock's.
    """

    def __init__(
        self, metric: Metric, system: System, h: FermionicHamiltonian, has_own_state: bool = False
    ) -> None:
        self.level = metric.level if isinstance(metric, EnergyMetric) else None
        self.is_excited, self.has_own_state = bool(self.level and self.level.root), has_own_state
        self._metric = metric
        self._system = system
        self._h = h
        self._levels: dict[SelectedSystem, list[Eigenstate]] = {}

    @cached_property
    def excitations(self) -> list[SampledDoubles]:
        """Those of the ground state, or of an evolution's input and of that when it is relaxed."""
        if isinstance(self._metric, EnergyMetric):
            state = ground_state(self._h)
            return [SampledDoubles.of(state.field, state.amplitudes)]
        determinants = [hartree_fock(self._h), *[self._relaxed] * self.has_broken_bonds]
        return [SampledDoubles.of(MeanField.of(self._h, own)) for own in determinants]

    @cached_property
    def has_broken_bonds(self) -> bool:
        """Whether a determinant that is not Hartree-Fock's has a lower energy."""
        moved = np.abs(self._relaxed.density - hartree_fock(self._h).density)
        return bool(moved.max() > effort.DISTINCT_DENSITY)

    @cached_property
    def _relaxed(self) -> Determinant:
        if isinstance(self._metric, EnergyMetric):
            return ground_state(self._h).field.determinant
        return relaxed(self._h, hartree_fock(self._h))

    @cached_property
    def sketch(self) -> SelectedSystem | None:
        """A few selected determinants, unless not even all of them would hold enough."""
        h, system = self._h, self._system
        if is_excluded(SelectedSystem):
            return None
        if h.num_qubits > MAX_WORD_QUBITS or h.estimated_terms > MOST_AUTO_PAULI_TERMS:
            return None
        if not 0 < system.num_inputs <= effort.SELECTED_STATES[1]:
            return None
        _log.info("Selecting determinants")
        found = SelectedSystem(system, system.seeds).grown(effort.SELECTED_STATES[0])
        return found if found.missing < effort.MOST_MISSING else None

    @cached_property
    def selected(self) -> SelectedSystem | None:
        _log.info("Selecting more determinants")
        return self.sketch and self.sketch.grown(effort.SELECTED_STATES[1])

    def simulator(self, system: SelectedSystem, splitting: Splitting) -> ErrorSimulator:
        metric = self._metric
        if not isinstance(metric, EnergyMetric):
            return NormSimulator(system, system.sectors(splitting))
        if system not in self._levels:
            levels = state_spectrum(system).levels
            if self.has_own_state:
                levels.sort(key=lambda own: -own.weight)
            self._levels[system] = levels[: 1 if self.level else None]
        return SelectedLevelSimulator(system, splitting, self._levels[system], metric.leak)


class _Model(NamedTuple):
    """Simulators whose largest error counts, and the safety factor for each order."""

    simulators: list[ErrorSimulator]
    method: str
    factor: Callable[[float], float]
    spread: tuple[float, float]

    @property
    def is_of_doubles(self) -> bool:
        return isinstance(self.simulators[0], DoublesSimulator)

    def work(self, sequence: GateSequence) -> float:
        return sum(
            simulator.work(sequence) + simulator.start_work(sequence)
            for simulator in self.simulators
        )


class PerturbativeEstimator(ErrorEstimator):
    """The best model that a sequence can afford: selected determinants, or else doubles."""

    scope = "state"

    def __init__(
        self, metric: Metric, splitting: Splitting, budget: WorkBudget, molecule: _Molecule
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._molecule = molecule

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        probe = self._model(sequence, full=False).work(sequence)
        return probe, probe * (effort.SELECTED_ADVANCE if self._sketch else 1)

    def _probe(self, sequence: GateSequence) -> float:
        return self._with_dropped(
            self._error(self._model(sequence, full=False), sequence), sequence
        )

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        model = self._model(sequence, full=True)
        method = f"{model.method}; includes a safety factor of {self._factor(model, sequence):.2g}"
        lost = self._lost(sequence)
        if lost:
            method += f", and an estimated {lost:.2g} for what the fragments lack"
        value = self._with_dropped(self._error(model, sequence), sequence)
        bounded = self.metric.of_dropped_terms(sequence) - lost
        accuracy = estimated(value - bounded, model.spread, method, bounded)
        level = self._molecule.level
        if not (isinstance(self.metric, EnergyMetric) and (level or model.is_of_doubles)):
            return accuracy
        assumptions = [_NEAR_DETERMINANT]
        if self._molecule.has_own_state:
            assumptions = [_AS_MEAN_FIELD if model.is_of_doubles else _HEAVIEST]
        if level and level.multiplicity:
            assumptions.append(_NO_NEAR_SPIN)
        return replace(accuracy, covers=str(level or Level()), assumptions=tuple(assumptions))

    def _lost(self, sequence: GateSequence) -> float:
        loss = self.splitting.loss
        return self.metric.of_loss(loss, sequence) if loss else 0.0

    def _with_dropped(self, error: float, sequence: GateSequence) -> float:
        """Add what the fragments lack. A loss moves a state in a direction of its own."""
        dropped = self.metric.of_dropped_terms(sequence)
        if isinstance(self.metric, EnergyMetric):
            return error + dropped
        lost = self._lost(sequence)
        return math.hypot(error, lost) + dropped - lost

    def _error(self, model: _Model, sequence: GateSequence) -> float:
        self.budget.spend(model.work(sequence))
        return float(
            self._factor(model, sequence) * max(m.error(sequence) for m in model.simulators)
        )

    def _factor(self, model: _Model, sequence: GateSequence) -> float:
        order = sequence.order if isinstance(self.metric, EnergyMetric) else sequence.state_order
        stages = sequence.core.distinct_sweeps / 2
        by_length = min(margins.ORDER_PER_STAGE * stages, effort.PRACTICAL_ORDER)
        return model.factor(max(order, by_length))

    def _model(self, sequence: GateSequence, *, full: bool) -> _Model:
        affordable = effort.MOST_SELECTED_WORK / (1 if full else effort.SELECTED_ADVANCE)
        if self._molecule.is_excited:
            affordable = math.inf
        if not self._sketch or self._sketch.work(sequence) > affordable:
            return self._merged if sequence.order <= 2 and self._may_merge else self._doubles
        if full and self._selected and self._selected.work(sequence) <= effort.MOST_SELECTED_WORK:
            return self._selected
        return self._sketch

    @cached_property
    def _sketch(self) -> _Model | None:
        return self._on(self._molecule.sketch) if _can_select(self.splitting) else None

    @cached_property
    def _selected(self) -> _Model | None:
        system = self._molecule.selected
        return self._sketch if system is self._molecule.sketch else self._on(system)

    def _on(self, system: SelectedSystem | None) -> _Model | None:
        if system is None:
            return None
        self.budget.spend(system.table_work)
        safety, missing = margins.SELECTED, system.missing
        spread = safety.spread if missing < margins.NEARLY_ALL else margins.DOUBLES.spread
        method = (
            f"simulation of the whole molecule on {len(system.basis):,} selected determinants, "
            f"which miss {missing:.0%} of its couplings"
        )

        def factor(order: float) -> float:
            return safety.factor / (1 - missing) ** (margins.MISSING_POWER * order)

        with suppress(LimitError):  # if no level of the state converges
            simulator = self._molecule.simulator(system, self.splitting)
            return _Model([simulator], method, factor, spread)
        return None

    @cached_property
    def _may_merge(self) -> bool:
        return Commutators.can_be_found(self.splitting)

    @cached_property
    def _merged(self) -> _Model:
        return self._of_doubles(margins.MERGED_DOUBLES, merged=True)

    @cached_property
    def _doubles(self) -> _Model:
        return self._of_doubles(margins.DOUBLES, merged=False)

    def _of_doubles(self, safety: margins.Safety, *, merged: bool) -> _Model:
        metric, splitting = self.metric, self.splitting
        simulators: list[ErrorSimulator] = [
            DoublesLevelSimulator(splitting, own, merged, metric.leak, metric.farthest)
            if isinstance(metric, EnergyMetric)
            else DoublesSimulator(splitting, own, merged)
            for own in self._molecule.excitations
        ]
        factorized = not (splitting.in_pauli_terms or isinstance(metric, EnergyMetric))
        is_doubted = (merged or splitting.factorization) and self._molecule.has_broken_bonds
        least = safety.factor * (margins.BROKEN_BONDS if is_doubted else 1)

        def factor(order: float) -> float:
            steeper = max(order / margins.DOUBLE_FACTORIZED_ORDER, 1) if factorized else 1
            return least * max(order / 2, 1) ** margins.DOUBLES_POWER * steeper

        return _Model(simulators, simulators[0].method, factor, safety.spread)
