"""What every error method offers to the search, which does not care which one it has."""

from abc import ABC, abstractmethod
from functools import cache

from pf_synth.accuracy.metrics import Metric, Scope
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.counts import count
from pf_synth.splittings import Splitting
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget

STATE_NOT_USED = "; the given state was not used, and the error is for the worst input"


def estimated(
    error: float, spread: tuple[float, float], method: str, dropped: float = 0.0
) -> Accuracy:
    """Return an estimate plus the bound on `dropped` terms, with the range of a `spread`."""
    low, high = spread
    return Accuracy(error + dropped, "estimated", method, (low * error, high * error + dropped))


class ErrorEstimator(ABC):
    """One metric, for any sequence on one splitting. Errors are paid for once, and remembered.

    Attributes:
        probe: Gives a cheap value that is roughly proportional to the error.
        accuracy: Gives the error as it is reported, dropped terms included. Both may raise
            `OverBudgetError`.
        scope: The inputs that it looks at.
    """

    scope: Scope = "sector"

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        self.metric = metric
        self.splitting = splitting
        self.budget = budget
        self.probe = cache(self._probe)
        self.accuracy = cache(self._described)

    def demand(self, sequence: GateSequence) -> float:
        """Return how much of the error asked a sequence needs."""
        rounded = 0 if self.splitting.linear else count(sequence).rotations
        value = self.accuracy(sequence).value
        return value * self._margin(sequence) + margins.BLOCK_ROUNDING * rounded

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        """Return what `probe` and `accuracy` cost."""
        return 0.0, 0.0

    def cross_check(self, sequence: GateSequence) -> "Accuracy | ErrorEstimator":
        """Return the error to report, or a better estimator if another method contradicts it."""
        return self.accuracy(sequence)

    def final_accuracy(self, sequence: GateSequence) -> Accuracy:
        """Return the error of a sequence that will not be replanned."""
        opinion = self.cross_check(sequence)
        return opinion.final_accuracy(sequence) if isinstance(opinion, ErrorEstimator) else opinion

    def _probe(self, sequence: GateSequence) -> float:
        return self.accuracy(sequence).value

    def _described(self, sequence: GateSequence) -> Accuracy:
        return self.metric.described(self._accuracy(sequence), sequence, self.scope)

    @abstractmethod
    def _accuracy(self, sequence: GateSequence) -> Accuracy: ...

    def _margin(self, sequence: GateSequence) -> float:
        return 1.0

    @property
    def _state_remark(self) -> str:
        """What a method's description must add if it does not look at the given state."""
        return STATE_NOT_USED if self.metric.has_state and self.scope != "state" else ""
