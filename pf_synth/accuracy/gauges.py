"""Sources of error figures. The search asks them, and does not care which kind it has."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cache

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.metrics import Metric, Scope
from pf_synth.accuracy.work import OverBudgetError, WorkBudget
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.counts import count
from pf_synth.simulation.meter import Meter
from pf_synth.splittings import Splitting

STATE_NOT_USED = "; the given state was not used, and the figure is for the worst input"


class Gauge(ABC):
    """One metric, for any sequence on one splitting. Figures are paid for once, and remembered.

    Attributes:
        probe: Gives a cheap figure that is roughly proportional to the error.
        accuracy: Gives the error as it is reported, dropped terms included. Both may raise
            `OverBudgetError`.
        scope: The inputs that it looks at.
    """

    scope: Scope = "sector"

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        self.metric, self.splitting, self.budget = metric, splitting, budget
        self.probe, self.accuracy = cache(self._probe), cache(self._described)

    def demand(self, sequence: GateSequence) -> float:
        """Return how much of the error asked a sequence needs."""
        rounded = 0 if self.splitting.linear else count(sequence).rotations
        value = self.accuracy(sequence).value
        return value * self._margin(sequence) + margins.BLOCK_ROUNDING * rounded

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        """Return what `probe` and `accuracy` cost."""
        return 0.0, 0.0

    def second_opinion(self, sequence: GateSequence) -> "Accuracy | Gauge":
        """Return the figure to report, or a better gauge if another method contradicts this one."""
        return self.accuracy(sequence)

    def best_figure(self, sequence: GateSequence) -> Accuracy:
        """Return the figure for a sequence that will not be replanned."""
        opinion = self.second_opinion(sequence)
        return opinion.best_figure(sequence) if isinstance(opinion, Gauge) else opinion

    def _probe(self, sequence: GateSequence) -> float:
        return self.accuracy(sequence).value

    def _described(self, sequence: GateSequence) -> Accuracy:
        return self.metric.described(self._accuracy(sequence), sequence, self.scope)

    @abstractmethod
    def _accuracy(self, sequence: GateSequence) -> Accuracy: ...

    def _margin(self, sequence: GateSequence) -> float:
        return 1.0


class MeasuredGauge(Gauge):
    """Simulation of the very sequence that is returned, by default with the metric's own meter."""

    def __init__(
        self,
        metric: Metric,
        splitting: Splitting,
        budget: WorkBudget,
        meter: Meter,
        scope: Scope | None = None,
    ) -> None:
        super().__init__(metric, splitting, budget)
        scope = scope or metric.measured_scope()
        unused = metric.has_state and scope != "state"
        self._meter, self._method, self.scope = meter, meter.method + STATE_NOT_USED * unused, scope
        self._works = cache(lambda sequence: (meter.probe_work(sequence), meter.work(sequence)))

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._works(sequence)

    def second_opinion(self, sequence: GateSequence) -> Accuracy:
        accuracy, margin = self.accuracy(sequence), self._margin(sequence)
        if margin == 1:
            return accuracy
        value = accuracy.value
        if self.work(sequence)[1] <= effort.CHECK_WORK:
            value = self._meter.converged(margins.FINAL_TOLERANCE).error(sequence)
            margin = margins.FINAL_MARGIN
        remark = f"; includes a factor of {margin:g}, since iteration nears a norm from below"
        return replace(accuracy, value=margin * value, method=accuracy.method + remark)

    def _probe(self, sequence: GateSequence) -> float:
        (probe, full), start = self.work(sequence), self._meter.start_work(sequence)
        search = effort.PROBES_PER_SEARCH * probe + effort.FIGURES_PER_SEARCH * full
        if start + search > self.budget.total:
            raise OverBudgetError
        self.budget.require(start + probe + full)
        self.budget.spend(start + probe)
        return self._meter.probe(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        work = self.work(sequence)[1] + self._meter.start_work(sequence)
        self.budget.require(work)
        self.budget.spend(work)
        return Accuracy(self._meter.error(sequence), "measured", self._method)

    def _margin(self, sequence: GateSequence) -> float:
        return self._meter.margin(sequence)
