"""The errors of a whole molecule beyond simulation, from Hartree-Fock or in its ground state."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.estimates.pairs import PairLevelMeter, PairMeter, SampledDoubles
from pf_synth.accuracy.estimates.selected import SelectedLevelMeter
from pf_synth.accuracy.gauges import Gauge
from pf_synth.accuracy.metrics import EnergyMetric, Metric
from pf_synth.accuracy.observable_metric import ObservableMetric
from pf_synth.accuracy.work import WorkBudget
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.correlation import MeanField, relaxed
from pf_synth.hamiltonians.determinants import hartree_fock
from pf_synth.simulation.meter import Meter, NormMeter
from pf_synth.simulation.program import MAX_WORD_QUBITS
from pf_synth.simulation.selection import SelectedSystem
from pf_synth.simulation.spectrum import Level, state_spectrum
from pf_synth.simulation.states import hartree_fock_input, hartree_fock_weight
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting
from pf_synth.splittings.registry import MOST_AUTO_PAULI_TERMS
from pf_synth.support.errors import LimitError

_log = logging.getLogger(__name__)

_OPEN_SHELL = "The estimate by electron pairs does not cover open shells, and is only a guide here."
_NEAR_DETERMINANT = "The level sought is the lowest in which the Hartree-Fock state has a part."


def molecular_gauges(
    metric: Metric, splittings: Iterable[Splitting], budget: WorkBudget
) -> list[Gauge]:
    """Return a gauge for each splitting that keeps the electrons, if the metric is of this kind."""
    system, h = metric.system, metric.system.hamiltonian
    if isinstance(metric, ObservableMetric):
        return []
    if not isinstance(h, FermionicHamiltonian) or h.two_body is None or h.electrons is None:
        return []
    if isinstance(metric, EnergyMetric) and metric.ground:
        system = System(h, hartree_fock_input(h))
    elif system.state is None or hartree_fock_weight(system.state, h) <= metric.hartree_fock_share:
        return []
    molecule = metric.shared.setdefault(_Molecule, _Molecule(metric, system, h))
    usable = [own for own in splittings if own.whole_flips and not own.drive]
    # The search would favour whichever estimate is too low, so the less certain one stands back.
    if 0 < sum(map(_can_select, usable)) < len(usable) and molecule.sketch:
        usable = list(filter(_can_select, usable))
    return [_MolecularGauge(metric, own, budget, molecule) for own in usable]


def _can_select(splitting: Splitting) -> bool:
    return splitting.in_pauli_terms and not splitting.tail


class _Molecule:
    """What the gauges of all splittings share."""

    def __init__(self, metric: Metric, system: System, h: FermionicHamiltonian) -> None:
        self._metric, self._system, self._h = metric, system, h
        self._levels: dict[SelectedSystem, list[Level]] = {}

    @cached_property
    def excitations(self) -> list[SampledDoubles]:
        """Those of the relaxed determinant, and for an evolution those of its input too."""
        given = hartree_fock(self._h)
        lower = relaxed(self._h, given)
        determinants = [lower]
        if not isinstance(self._metric, EnergyMetric):
            differs = np.abs(lower.density - given.density).max() > effort.DISTINCT_DENSITY
            determinants = [given, lower][: 1 + differs]
        return [SampledDoubles.of(MeanField.of(self._h, own)) for own in determinants]

    @cached_property
    def sketch(self) -> SelectedSystem | None:
        """A few selected determinants, unless not even all of them would hold enough."""
        h, system = self._h, self._system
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

    def meter(self, system: SelectedSystem, splitting: Splitting) -> Meter:
        metric = self._metric
        if not isinstance(metric, EnergyMetric):
            return NormMeter(system, system.sectors(splitting))
        if system not in self._levels:
            self._levels[system] = state_spectrum(system).levels[: 1 if metric.ground else None]
        return SelectedLevelMeter(system, splitting, self._levels[system], metric.leak)


class _Model(NamedTuple):
    """Meters whose largest figure counts, and the safety factor for each order of a formula."""

    meters: list[Meter]
    method: str
    factor: Callable[[float], float]
    spread: tuple[float, float]
    assumptions: tuple[str, ...] = ()

    def work(self, sequence: GateSequence) -> float:
        return sum(meter.work(sequence) + meter.start_work(sequence) for meter in self.meters)


class _MolecularGauge(Gauge):
    """The best model that a sequence can afford: selected determinants, or else electron pairs."""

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
        model = self._model(sequence, full=False)
        return self._error(model, sequence) + self.metric.of_dropped_terms(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        model, dropped = self._model(sequence, full=True), self.metric.of_dropped_terms(sequence)
        error, (low, high) = self._error(model, sequence), model.spread
        method = f"{model.method}; includes a safety factor of {self._factor(model, sequence):.2g}"
        if shift := self.splitting.energy_shift:
            method += f", and an estimated {shift:.2g} for the squares and ranks that were cut"
        covers, assumptions = "", model.assumptions
        if isinstance(self.metric, EnergyMetric):
            lowest = self.metric.ground or isinstance(model.meters[0], PairMeter)
            assumptions += (_NEAR_DETERMINANT,) * lowest
            covers = "the ground level" * lowest
        return Accuracy(
            error + dropped,
            "estimated",
            method,
            (low * error, high * (error + shift) + dropped - shift),
            covers=covers,
            assumptions=assumptions,
        )

    def _error(self, model: _Model, sequence: GateSequence) -> float:
        self.budget.spend(model.work(sequence))
        return float(self._factor(model, sequence) * max(m.error(sequence) for m in model.meters))

    def _factor(self, model: _Model, sequence: GateSequence) -> float:
        order = sequence.order if isinstance(self.metric, EnergyMetric) else sequence.state_order
        # A long kernel takes long steps, at which its error is as steep as that of a high order.
        stages = sequence.core.distinct_sweeps / 2
        return model.factor(max(order, min(0.8 * stages, effort.PRACTICAL_ORDER)))

    def _model(self, sequence: GateSequence, *, full: bool) -> _Model:
        if not self._sketch or self._sketch.work(sequence) > effort.MOST_SELECTED_WORK / (
            1 if full else effort.SELECTED_ADVANCE
        ):
            return self._pairs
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
        spread = safety.spread if missing < margins.NEARLY_ALL else margins.PAIRS.spread
        method = (
            f"simulation of the whole molecule on {len(system.basis):,} selected determinants, "
            f"which miss {missing:.0%} of its couplings"
        )

        def factor(order: float) -> float:
            return safety.factor / (1 - missing) ** (margins.MISSING_POWER * order)

        with suppress(LimitError):  # if no level of the state converges
            meter = self._molecule.meter(system, self.splitting)
            return _Model([meter], method, factor, spread)
        return None

    @cached_property
    def _pairs(self) -> _Model:
        metric, samples = self.metric, self._molecule.excitations
        meters: list[Meter] = [
            PairLevelMeter(self.splitting, own, metric.leak)
            if isinstance(metric, EnergyMetric)
            else PairMeter(self.splitting, own)
            for own in samples
        ]
        safety = margins.PAIRS
        of_squares = not (self.splitting.in_pauli_terms or isinstance(metric, EnergyMetric))

        def factor(order: float) -> float:
            steeper = max(order / margins.SQUARES_ORDER, 1) if of_squares else 1
            return safety.factor * max(order / 2, 1) ** margins.PAIRS_POWER * steeper

        if len(set(samples[0].field.determinant.counts)) > 1:
            method = f"{meters[0].method}, which does not cover open shells such as this one"
            return _Model(meters, method, factor, safety.spread, (_OPEN_SHELL,))
        return _Model(meters, meters[0].method, factor, safety.spread)
