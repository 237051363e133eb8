"""Observables beyond a state vector: estimated from neighbourhoods, and measured if possible."""

import logging
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.estimates.local_observables import LocalSampler
from pf_synth.accuracy.gauges import STATE_NOT_USED, Gauge
from pf_synth.accuracy.observable_metric import ObservableMetric
from pf_synth.accuracy.work import OverBudgetError, WorkBudget
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.finishing import Finish
from pf_synth.formulae import formula
from pf_synth.simulation.matrix_product import expectations
from pf_synth.splittings import Splitting
from pf_synth.support.errors import LimitError

_log = logging.getLogger(__name__)


class _Values(NamedTuple):
    """The strings' expectation values, and how far an observable's may be off."""

    strings: np.ndarray
    doubt: float


class LocalGauge(Gauge):
    """A sampler's estimate, times the `correction` that a matrix product state has shown."""

    def __init__(
        self,
        metric: ObservableMetric,
        splitting: Splitting,
        budget: WorkBudget,
        sampler: LocalSampler,
        correction: float | None = None,
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._observed, self._sampler, self._correction = metric, sampler, correction
        self.scope = "state" if metric.local_input else "sector"

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._sampler.work(sequence)

    def second_opinion(self, sequence: GateSequence) -> Accuracy | Gauge:
        estimate, correction = self.accuracy(sequence), self._correction or 1.0
        if (measured := self._measurement(sequence)) is None:
            return estimate if correction >= 1 else self._corrected(1.0)
        dropped = self.metric.of_dropped_terms(sequence)
        share = (measured.value - dropped) / (estimate.value - dropped)
        if share > 1 or (share < effort.WASTED_OBSERVABLE_SHARE and self._correction is None):
            return self._corrected(correction * share * margins.ABOVE_MEASUREMENT)
        return measured

    def best_figure(self, sequence: GateSequence) -> Accuracy:
        estimate = self.accuracy(sequence)
        return self._measurement(sequence) or estimate

    def _measurement(self, sequence: GateSequence) -> Accuracy | None:
        expected = self._sampler.estimate(sequence).error * min(self._correction or 1.0, 1.0)
        return self.measured(sequence, expected)

    def measured(self, sequence: GateSequence, expected: float) -> Accuracy | None:
        """Return the error by a matrix product state of the whole system, if one reaches it."""
        allowed = effort.DOUBT_SHARE * expected
        if self._observed.preparation is None or allowed < effort.LEAST_DOUBT:
            return None
        known, key = self.metric.shared, (_Values, sequence.time)  # None if it is out of reach
        if known.get(key, True) is None or (ours := self._values(sequence, allowed)) is None:
            return None
        if key not in known or known[key].doubt > 4 * allowed:
            known[key] = self._reference(sequence, allowed)
        if (exact := known[key]) is None:
            return None
        observables, doubt = self._observed.observables, exact.doubt + ours.doubt
        error = float(np.abs(observables.weights @ (ours.strings - exact.strings)).max())
        method = (
            f"{observables.describe()} by a matrix product state of the light cone, on the given "
            f"state; includes {doubt:.2g} for its truncation and its finer reference steps"
        )
        # The reference runs on the same fragments, and lacks what they lack.
        error += doubt + self.metric.of_dropped_terms(sequence)
        return self.metric.described(Accuracy(error, "measured", method), sequence, "state")

    def _reference(self, sequence: GateSequence, allowed: float) -> _Values | None:
        """Return the exact values, from the shortest sequence whose own error is `allowed`."""
        splitting, time, sampler = self.splitting, sequence.time, self._sampler
        if splitting.fitted_to:
            splitting = splitting.fitted_to
            sampler = LocalSampler(self._observed, splitting, self.budget)
        options = [
            GateSequence.from_formula(splitting, formula(name), time, reps)
            for name in effort.REFERENCE_FORMULAS
            for reps in effort.REFERENCE_REPS
        ]
        for fine in sorted(options, key=lambda option: option.sweeps):
            if sampler.work(fine)[1] > effort.MOST_LOCAL_WORK:
                break
            if (
                sampler.sketch(fine) <= allowed / 2
                and (own := sampler.estimate(fine).error) <= allowed
            ):
                found = self._values(fine, allowed)
                return found and _Values(found.strings, found.doubt + own)
        return None

    def _values(self, sequence: GateSequence, allowed: float) -> _Values | None:
        _log.info("Measuring by a matrix product state")
        metric = self._observed
        assert metric.preparation is not None
        with suppress(LimitError):
            parts = Finish(ends=metric.ends).parts(sequence)
            if sum(len(bricks) * times for bricks, times in parts) > effort.MOST_BRICKS:
                return None
            found = expectations(
                metric.preparation,
                [brick for bricks, times in parts for brick in list(bricks) * times],
                metric.observables.strings,
                discard=(allowed / metric.norm_factor) ** 2,
                most_work=effort.MATRIX_PRODUCT_WORK,
            )
            return _Values(found.values, metric.norm_factor * np.sqrt(found.discarded))
        return None

    def _corrected(self, correction: float) -> "LocalGauge":
        return LocalGauge(self._observed, self.splitting, self.budget, self._sampler, correction)

    def _require(self, sequence: GateSequence, figures: int) -> None:
        work = max(figures * self.work(sequence)[1], self._sampler.start_work(sequence))
        if work > effort.MOST_LOCAL_WORK:
            raise OverBudgetError

    def _probe(self, sequence: GateSequence) -> float:
        self._require(sequence, effort.FIGURES_PER_SEARCH)
        error = (self._correction or 1.0) * self._sampler.sketch(sequence)
        return error + self.metric.of_dropped_terms(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        self._require(sequence, 1)
        error, agree, method = self._sampler.estimate(sequence)
        error = max(error * (self._correction or 1.0), margins.ANGLE_PRECISION)
        low, high = (margins.AGREEING_SIZES if agree else margins.DIFFERING_SIZES).spread
        if self._observed.local_input is None:
            method += STATE_NOT_USED if self._observed.preparation else ", for the worst input"
        if (self._correction or 1) > 1:
            method += ", raised after a second method found more"
        dropped = self.metric.of_dropped_terms(sequence)
        return Accuracy(error + dropped, "estimated", method, (low * error, high * error + dropped))
