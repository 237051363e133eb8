"""Patches: the error measured on small parts of a system, scaled up, and cross-checked."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from pf_synth.accuracy import effort
from pf_synth.accuracy.commutators.pauli import CommutatorBound, commutator_bound, has_tight_bound
from pf_synth.accuracy.estimator import ErrorEstimator, estimated
from pf_synth.accuracy.metrics import Metric, Quantity
from pf_synth.accuracy.patches.cross_checks import partial_errors
from pf_synth.accuracy.patches.samples import Sampler
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.splittings import Splitting
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget

_log = logging.getLogger(__name__)

ExactMethod = Callable[[Metric, Splitting, WorkBudget], ErrorEstimator | None]


def patches(
    sampler: Callable[[Metric, Splitting, WorkBudget], Sampler],
    metric: Metric,
    splitting: Splitting,
    budget: WorkBudget,
    *,
    checked_by: ExactMethod | None = None,
) -> ErrorEstimator | None:
    """Return the estimator on one kind of patches, unless the system has none of that kind.

    Where it reaches, the exact method `checked_by` takes the place of the partial cross checks.
    """
    _log.info("Taking small samples of the splitting %s", splitting.name)
    try:
        samples = sampler(metric, splitting.termwise, budget)
    except NotApplicableError:
        return None
    return PatchEstimator(metric, splitting, budget, samples, checked_by)


class PatchEstimator(ErrorEstimator):
    """The error extrapolated from samples, times `correction`, or a bound if that is lower."""

    def __init__(
        self,
        metric: Metric,
        splitting: Splitting,
        budget: WorkBudget,
        sampler: Sampler,
        checked_by: ExactMethod | None,
        correction: float = 1.0,
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._sampler = sampler
        self._checked_by = checked_by
        self._correction = correction

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        sketch = self._sampler.sketch.work(self.metric, sequence)
        return sketch, self._sampler.full_work(self.metric, sequence)

    def cross_check(self, sequence: GateSequence) -> Accuracy | ErrorEstimator:
        accuracy = self.accuracy(sequence)
        if accuracy.kind == "bound":
            return accuracy
        if exact := self._exact_estimator(sequence):
            true = exact.accuracy(sequence).value
            if not effort.WASTED_SHARE <= true / (accuracy.value or 1) <= 1:
                return exact
            return _confirmed(accuracy, [f"simulation as free fermions, which gives {true:.2g}"])
        found = partial_errors(self.metric, sequence, self.budget)
        excess = max(found.values(), default=0) / max(accuracy.value, margins.MIN_ERROR)
        if excess > 1:
            correction = self._correction * margins.OVERRULING_FACTOR * excess
            shared = self.metric, self.splitting, self.budget, self._sampler, self._checked_by
            return PatchEstimator(*shared, correction)
        checks = [f"{name}, which gives at least {error:.2g}" for name, error in found.items()]
        return _confirmed(accuracy, checks)

    def _exact_estimator(self, sequence: GateSequence) -> ErrorEstimator | None:
        """Return an exact method that is affordable, with enough work left to take over."""
        exact = self._checked_by and self._checked_by(self.metric, self.splitting, self.budget)
        if not exact or exact.work(sequence)[1] > effort.CHECK_WORK:
            return None
        search = effort.ERRORS_AFTER_TAKING_OVER * exact.work(sequence)[1]
        exact.budget = WorkBudget(max(self.budget.left, search))
        return exact

    def _probe(self, sequence: GateSequence) -> float:
        error = self._sampler.sketch.error(self.metric, sequence, self.budget)
        return self._correction * error + self.metric.of_dropped_terms(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        full = self._sampler.full
        error = self._correction * full.error(self.metric, sequence, self.budget)
        safety = self._correction * full.safety_factor(sequence)
        method = f"{full.method}{self._state_remark}; includes a safety factor of {safety:.2g}"
        if self._correction > 1:
            method += ", raised after a second method found more"
        dropped = self.metric.of_dropped_terms(sequence)
        estimate = estimated(error, full.safety.spread, method, dropped)
        if has_tight_bound(sequence) and self._bound:
            return min(self._bound.accuracy(sequence), estimate, key=lambda a: a.value)
        return estimate

    @cached_property
    def _bound(self) -> CommutatorBound | None:
        many = self.metric.system.hamiltonian.estimated_terms > effort.MOST_BOUNDED_TERMS
        if many or self.metric.quantity is not Quantity.STATES:
            return None
        return commutator_bound(self.metric, self.splitting, self.budget)


def _confirmed(accuracy: Accuracy, checks: list[str]) -> Accuracy:
    verdict = "no second method reaches this system"
    if checks:
        verdict = "checked by " + ", and ".join(checks)
    return replace(accuracy, method=f"{accuracy.method}; {verdict}")
