"""What every error method offers to the search, which does not care which one it has."""

from abc import ABC, abstractmethod
from functools import cache

import numpy as np

from pf_synth.accuracy import effort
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
        has_signs: Whether it has `readings`, and takes multi-product formulas.
        needs_check: Whether its error may be reported only after `cross_check`.
    """

    scope: Scope = "sector"
    has_signs = False
    needs_check = True

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        self.metric = metric
        self.splitting = splitting
        self.budget = budget
        self.probe = cache(self._lasting_probe)
        self.accuracy = cache(self._described)

    def demand(self, sequence: GateSequence) -> float:
        """Return how much of the error asked a sequence needs."""
        rounded = 0 if self.splitting.linear else count(sequence).rotations
        value = self._lasting(self.accuracy(sequence).value, sequence)
        return value * self._margin(sequence) + margins.BLOCK_ROUNDING * rounded

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        """Return what `probe` and `accuracy` cost."""
        return 0.0, 0.0

    def readings(self, sequence: GateSequence, moments: int, *, fine: bool = False) -> np.ndarray:
        """Return a row with each observable's signed error, and one for each of some later moments.

        They are as cheap as a probe, unless they are `fine`.
        """
        raise NotImplementedError

    def cross_check(self, sequence: GateSequence) -> "Accuracy | ErrorEstimator":
        """Return the error to report, or a better estimator if another method contradicts it."""
        return self.accuracy(sequence)

    def final_accuracy(self, sequence: GateSequence) -> Accuracy:
        """Return the error of a sequence that will not be replanned."""
        opinion = self.cross_check(sequence)
        return opinion.final_accuracy(sequence) if isinstance(opinion, ErrorEstimator) else opinion

    def _lasting_probe(self, sequence: GateSequence) -> float:
        return self._lasting(self._probe(sequence), sequence)

    def _lasting(self, error: float, sequence: GateSequence) -> float:
        """Raise an error that is small only because it changes its sign just then."""
        if not (self.metric.looks_ahead and self.has_signs) or error > self.budget.asked > 0:
            return error
        later = np.abs(self.readings(sequence, effort.LATER_MOMENTS)[1:]).max()
        return max(error, margins.LATER_SHARE * float(later))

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
