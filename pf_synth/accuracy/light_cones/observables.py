"""Observables beyond a state vector: estimated from neighbourhoods, and measured if possible."""

import logging
import math

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.estimator import STATE_NOT_USED, ErrorEstimator
from pf_synth.accuracy.light_cones.sampler import LightConeSampler
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.network_measurement import LightConeNetwork
from pf_synth.accuracy.observable_metric import ObservableMetric
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.fitting import FittedSplitting
from pf_synth.splittings import Splitting
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.support import margins
from pf_synth.support.work import OverBudgetError, WorkBudget

_log = logging.getLogger(__name__)


def light_cones(
    metric: Metric, splitting: Splitting, budget: WorkBudget
) -> "LightConeEstimator | None":
    """Return the estimator for observables, unless small neighbourhoods would miss too much."""
    assert isinstance(metric, ObservableMetric)
    if isinstance(splitting, FittedSplitting) and splitting.target.frame:
        return None  # outside its frame a fitted gate has a long string
    _log.info("Taking small samples of the splitting %s", splitting.name)
    try:
        sampler = LightConeSampler(metric, splitting, budget)
    except NotApplicableError:
        return None
    return LightConeEstimator(metric, splitting, budget, sampler)


class LightConeEstimator(ErrorEstimator):
    """A sampler's estimate, times the `correction` that a matrix product state has shown."""

    needs_check = False

    def __init__(
        self,
        metric: ObservableMetric,
        splitting: Splitting,
        budget: WorkBudget,
        sampler: LightConeSampler,
        correction: float | None = None,
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._observed, self._sampler, self._correction = metric, sampler, correction
        self.has_signs = metric.local_input is not None
        self.scope = "state" if self.has_signs else "sector"

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._sampler.work(sequence)

    def readings(self, sequence: GateSequence, moments: int, *, fine: bool = False) -> np.ndarray:
        self._require(sequence, 1)
        return self._sampler.readings(sequence, moments, fine=fine)

    def cross_check(self, sequence: GateSequence) -> Accuracy | ErrorEstimator:
        estimate, correction = self.accuracy(sequence), self._correction or 1.0
        if (measured := self._measurement(sequence)) is None:
            return estimate if correction >= 1 else self._corrected(1.0)
        dropped = self.metric.of_dropped_terms(sequence)
        share = (measured.value - dropped) / (estimate.value - dropped)
        if share > 1 or (share < effort.WASTED_OBSERVABLE_SHARE and self._correction is None):
            return self._corrected(correction * share * margins.ABOVE_MEASUREMENT)
        return measured

    def final_accuracy(self, sequence: GateSequence) -> Accuracy:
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
        splitting = self.splitting.fitted_to or self.splitting
        sampler = self._sampler
        if splitting is not self.splitting:
            sampler = LightConeSampler(self._observed, splitting, self.budget)

        def estimate(fine: GateSequence, limit: float) -> float:
            if sampler.work(fine)[1] > effort.MOST_LOCAL_WORK:
                return math.inf
            rough = 2 * sampler.sketch(fine)
            return rough if rough > limit else sampler.estimate(fine).error

        return LightConeNetwork.of(self.metric).measure(sequence, allowed, splitting, estimate)

    def _corrected(self, correction: float) -> "LightConeEstimator":
        return LightConeEstimator(
            self._observed, self.splitting, self.budget, self._sampler, correction
        )

    def _require(self, sequence: GateSequence, count: int) -> None:
        work = max(count * self.work(sequence)[1], self._sampler.start_work(sequence))
        if work > effort.MOST_LOCAL_WORK:
            raise OverBudgetError

    def _probe(self, sequence: GateSequence) -> float:
        self._require(sequence, effort.FULL_ERRORS_PER_SEARCH)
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
