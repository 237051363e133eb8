"""Sources of error figures. The search asks them, and does not care which kind it has."""

from abc import ABC, abstractmethod
from functools import cache

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.metrics import Metric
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
    """

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        self.metric, self.splitting, self.budget = metric, splitting, budget
        self.probe, self.accuracy = cache(self._probe), cache(self._accuracy)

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

    @abstractmethod
    def _accuracy(self, sequence: GateSequence) -> Accuracy: ...

    def _margin(self, sequence: GateSequence) -> float:
        return 1.0


class MeasuredGauge(Gauge):
    """Simulation of the very sequence that is returned. `remark` ends its method."""

    def __init__(
        self,
        metric: Metric,
        splitting: Splitting,
        budget: WorkBudget,
        meter: Meter,
        remark: str = "",
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._meter, self._method = meter, meter.method + remark
        self._works = cache(lambda sequence: (meter.probe_work(sequence), meter.work(sequence)))

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._works(sequence)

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
