"""The gauge for systems beyond simulation."""

from dataclasses import replace
from functools import cached_property

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.bounds import BoundGauge, bound_gauge, has_tight_bound
from pf_synth.accuracy.estimates.samples import Sampler
from pf_synth.accuracy.gauges import STATE_NOT_USED, Gauge, MeasuredGauge
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.second_methods import partial_errors
from pf_synth.accuracy.work import WorkBudget
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.splittings import Splitting


class EstimatedGauge(Gauge):
    """The error extrapolated from samples, times `correction`, or a bound if that is lower."""

    def __init__(
        self,
        metric: Metric,
        splitting: Splitting,
        budget: WorkBudget,
        sampler: Sampler,
        correction: float = 1.0,
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._sampler, self._correction = sampler, correction
        self._remark = STATE_NOT_USED * metric.has_state

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._sampler.sketch.work(self.metric, sequence), self._sampler.full_work(
            self.metric, sequence
        )

    def second_opinion(self, sequence: GateSequence) -> Accuracy | Gauge:
        accuracy = self.accuracy(sequence)
        if accuracy.kind == "bound":
            return accuracy
        meter = self.metric.free_fermion_meter(self.splitting)
        if meter and meter.work(sequence) <= effort.CHECK_WORK:
            # It must not fail for lack of work, and a search by it takes a few dozen figures.
            budget = WorkBudget(max(self.budget.left, 50 * meter.work(sequence)))
            exact = MeasuredGauge(self.metric, self.splitting, budget, meter, "sector")
            found = {"simulation as free fermions": exact.accuracy(sequence).value}
            if not effort.WASTED_SHARE <= max(found.values()) / (accuracy.value or 1) <= 1:
                return exact
            return _confirmed(accuracy, found, "")
        found = dict(partial_errors(self.metric, sequence, self.budget))
        excess = max(found.values(), default=0) / max(accuracy.value, margins.MIN_ERROR)
        if excess > 1:
            correction = self._correction * margins.OVERRULING_FACTOR * excess
            return EstimatedGauge(
                self.metric, self.splitting, self.budget, self._sampler, correction
            )
        return _confirmed(accuracy, found, "at least ")

    def _probe(self, sequence: GateSequence) -> float:
        error = self._sampler.sketch.error(self.metric, sequence, self.budget)
        return self._correction * error + self.metric.of_dropped_terms(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        full = self._sampler.full
        error = self._correction * full.error(self.metric, sequence, self.budget)
        dropped, (low, high) = self.metric.of_dropped_terms(sequence), full.safety.spread
        safety = self._correction * full.safety_factor(sequence)
        method = f"{full.method}{self._remark}; includes a safety factor of {safety:.2g}"
        if self._correction > 1:
            method += ", raised after a second method found more"
        estimate = Accuracy(
            error + dropped, "estimated", method, (low * error, high * error + dropped)
        )
        if has_tight_bound(sequence) and self._bound:
            return min(self._bound.accuracy(sequence), estimate, key=lambda a: a.value)
        return estimate

    @cached_property
    def _bound(self) -> BoundGauge | None:
        if self.metric.system.hamiltonian.estimated_terms > effort.MOST_BOUNDED_TERMS:
            return None
        return bound_gauge(self.metric, self.splitting, self.budget)


def _confirmed(accuracy: Accuracy, found: dict[str, float], qualifier: str) -> Accuracy:
    checks = ", and ".join(f"{name}, which gives {qualifier}{x:.2g}" for name, x in found.items())
    verdict = f"checked by {checks}" if found else "no second method reaches this system"
    return replace(accuracy, method=f"{accuracy.method}; {verdict}")
