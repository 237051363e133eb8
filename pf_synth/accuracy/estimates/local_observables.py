"""The error of each Pauli string, from neighbourhoods of growing size round it."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.estimates.neighbourhoods import SplittingCutter
from pf_synth.accuracy.observable_metric import ObservableMetric, observing_meter
from pf_synth.accuracy.work import WorkBudget
from pf_synth.circuits import GateSequence
from pf_synth.circuits.sequence import Block
from pf_synth.simulation.observable_meter import ExpectationMeter, HeisenbergMeter
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting, Term
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.splittings.terms import bits, packed

_SMALL, _MIDDLE, _LARGE = range(3)


class _View(NamedTuple):
    """One string in one neighbourhood. Places that the gates cannot tell apart share a view."""

    system: System
    splitting: Splitting
    string: Term


class LocalEstimate(NamedTuple):
    """An `error`, its safety factor included, and whether the sizes `agree` on it."""

    error: float
    agree: bool
    method: str


class LocalSampler:
    """The neighbourhoods of a metric's strings in one splitting.

    Raises:
        NotApplicableError: If they would miss much of what acts on a string.
    """

    def __init__(self, metric: ObservableMetric, splitting: Splitting, budget: WorkBudget) -> None:
        self._metric, self._budget = metric, budget
        self._cutter = SplittingCutter(splitting, metric.neighbourhoods)
        self._strings, self._signed = metric.observables.strings, metric.local_input is not None
        weights = metric.observables.weights
        self._weights = weights if self._signed else abs(weights)
        self._sizes: tuple[int, ...] = (
            effort.NEIGHBOURHOODS if self._signed else effort.OPERATOR_NEIGHBOURHOODS
        )
        if metric.system.drive and self._signed:
            self._sizes = tuple(size - effort.DRIVEN_SHRINKING for size in self._sizes)
        self._view, self._meter = cache(self._find_view), cache(self._make_meter)
        self._measured: dict[Hashable, float] = {}
        self._starts: dict[float, float] = {}
        self._coverage = min(map(self._covered, self._strings))
        if self._coverage < effort.LEAST_COVERAGE:
            raise NotApplicableError("the observed qubits have too many neighbours")
        if len(self._distinct(_MIDDLE)) > effort.MOST_NEIGHBOURHOODS:
            self._sizes = tuple(size - 2 for size in self._sizes)
            self._view.cache_clear()
        self._telling: list[int] = []

    def sketch(self, sequence: GateSequence) -> float:
        """Return the error of the strings that are worst in small neighbourhoods.

        Which those are changes from formula to formula. Of very many, only those are read that were
        the worst or typical at first sight.
        """
        if not self._telling:
            ranked = self._ranked(self._errors(_SMALL, sequence))
            half = effort.SKETCH_NEIGHBOURHOODS // 2
            spread = ranked[half :: max(-((half - len(ranked)) // half), 1)]
            self._telling = ranked[:half] + spread
        small = {k: abs(self._error(self._view(k, _SMALL), sequence)) for k in self._telling}
        worst = sorted(small, key=small.__getitem__)[-effort.ZOOMED_NEIGHBOURHOODS :]
        errors = (self._error(self._view(k, _MIDDLE), sequence) for k in worst)
        return self._metric.observables.norm * max(small[worst[-1]], *map(abs, errors))

    def estimate(self, sequence: GateSequence) -> LocalEstimate:
        small, middle = self._errors(_SMALL, sequence), self._errors(_MIDDLE, sequence)
        large, worst = middle.copy(), self._ranked(np.abs(middle) + np.abs(middle - small))
        for index in worst[: effort.ZOOMED_NEIGHBOURHOODS]:
            alike = [view == self._view(index, _MIDDLE) for view in self._views(_MIDDLE)]
            large[alike] = self._error(self._view(index, _LARGE), sequence)
        error = max(self._largest(middle), self._largest(large))
        spread = max(self._largest(large - middle), self._drift(small, middle))
        if agree := spread <= margins.AGREEING_SHARE * error:
            error, safety = error + spread, margins.AGREEING_SIZES
        else:
            hidden = self._hidden(sequence) if self._signed else error * self._growth(sequence)
            error, safety = max(error, self._largest(small), hidden), margins.DIFFERING_SIZES
        order = 4 if sequence.splitting.fitted_to else min(sequence.order, 4)
        factor = safety.factor / self._coverage**order
        sizes = "{}, {} and {}".format(*self._sizes)
        method = (
            f"{self._metric.observables.describe()}, from neighbourhoods of {sizes} qubits at the "
            f"same step and time, which {'agree' if agree else 'differ'}"
        )
        return LocalEstimate(
            factor * error, agree, f"{method}; includes a safety factor of {factor:.2g}"
        )

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        """Return what `sketch` and `estimate` cost, by the first string's neighbourhood."""
        small, middle = (self._meter(self._view(0, n)).work(sequence) for n in (_SMALL, _MIDDLE))
        return self._in_all(small, middle)

    def start_work(self, sequence: GateSequence) -> float:
        """Return what the exact evolutions of all neighbourhoods cost, which are found once."""
        if sequence.time not in self._starts:
            meters = (self._meter(self._view(0, n)) for n in (_SMALL, _MIDDLE))
            self._starts[sequence.time] = self._in_all(*(m.start_work(sequence) for m in meters))[1]
        return self._starts[sequence.time]

    def _in_all(self, small: float, middle: float) -> tuple[float, float]:
        large = middle * 2 ** (self._sizes[_LARGE] - self._sizes[_MIDDLE])
        count, zoomed = len(self._distinct(_MIDDLE)), effort.ZOOMED_NEIGHBOURHOODS
        sketch = small * min(count, effort.SKETCH_NEIGHBOURHOODS) + middle * zoomed
        return sketch, (small + middle) * count + large * zoomed

    def _drift(self, small: np.ndarray, middle: np.ndarray) -> float:
        """Return a part of the change up to the middle size, since most strings see no larger."""
        return margins.EARLIER_CHANGE * self._largest(middle - small)

    def _hidden(self, sequence: GateSequence) -> float:
        """Return the largest error a moment later, when one that cancels by luck no longer does."""
        delay = np.sign(sequence.time) * min(abs(sequence.time), 1 / self._load)
        found = {}
        for view in self._distinct(_MIDDLE):
            meter, own = self._meter(view), replace(sequence, splitting=view.splitting)
            assert isinstance(meter, ExpectationMeter)
            nudge = replace(own, step=delay / 2, blocks=(Block((0.5, 0.5), 2),))
            self._budget.spend(meter.work(own) + 4 * meter.work(nudge))
            found[view] = np.ravel(meter.later_deviations(own, nudge))
        return self._largest(np.array([found[view] for view in self._views(_MIDDLE)]))

    def _growth(self, sequence: GateSequence) -> float:
        """Return how many times more qubits an evolved string reaches than a neighbourhood has."""
        couplings = self._metric.neighbourhoods.couplings
        strongest = max((max(own.values(), default=0.0) for own in couplings.values()), default=0.0)
        most = 0
        for index in self._telling[: effort.ZOOMED_NEIGHBOURHOODS] or [0]:
            reached = front = set(bits(self._strings[index].support))
            for _ in range(int(min(2 * strongest * abs(sequence.time), len(couplings))) + 1):
                front = {other for qubit in front for other in couplings[qubit]} - reached
                reached = reached | front
            most = max(most, len(reached))
        return max(most / self._sizes[_LARGE], 1.0)

    @cached_property
    def _load(self) -> float:
        """About the fastest rate at which an observed qubit changes."""
        loads = self._metric.neighbourhoods.loads[list(self._metric.observables.letters)]
        return float(np.median(loads)) or 1.0

    def _largest(self, errors: np.ndarray) -> float:
        return float(np.abs(self._weights @ errors).max())

    def _ranked(self, errors: np.ndarray) -> list[int]:
        """Return one string for each distinct view at the middle size, the worst first."""
        shares = np.abs(errors) * abs(self._weights).max(axis=0).toarray().ravel()
        views, firsts = self._views(_MIDDLE), dict[_View, int]()
        for index in np.argsort(-shares, kind="stable").tolist():
            firsts.setdefault(views[index], index)
        return list(firsts.values())

    def _errors(self, level: int, sequence: GateSequence) -> np.ndarray:
        return np.array([self._error(view, sequence) for view in self._views(level)])

    def _error(self, view: _View, sequence: GateSequence) -> float:
        if (view, sequence) not in self._measured:
            meter, own = self._meter(view), replace(sequence, splitting=view.splitting)
            self._budget.spend(meter.work(own) + meter.start_work(own))
            self._measured[view, sequence] = float(meter.deviations(own)[0])
        return self._measured[view, sequence]

    def _views(self, level: int) -> list[_View]:
        return [self._view(index, level) for index in range(len(self._strings))]

    def _distinct(self, level: int) -> dict[_View, None]:
        return dict.fromkeys(self._views(level))

    def _find_view(self, index: int, level: int) -> _View:
        string = self._strings[index]
        near = self._metric.neighbourhoods.around(string.support, self._sizes[level])
        own = Term(packed(string.x, near.qubits), packed(string.z, near.qubits), 1.0)
        return _View(near.system, self._cutter.cut(near), own)

    def _make_meter(self, view: _View) -> ExpectationMeter | HeisenbergMeter:
        before = view.system.tabulated
        meter = observing_meter(view.system, view.splitting, Observables.of_strings([view.string]))
        self._budget.spend(view.system.tabulated - before)
        return meter

    def _covered(self, string: Term) -> float:
        near = self._metric.neighbourhoods
        near.around(string.support, self._sizes[_SMALL] - 2)  # refuses a string that is too wide
        qubits = near.around(string.support, self._sizes[_MIDDLE]).qubits
        largest = near.around(string.support, self._sizes[_LARGE]).qubits
        coverage = near.coverage(qubits, max(string.weight, len(qubits) // 5))
        return min(coverage, near.pace(qubits, largest))
