"""What the search needs to know of a task."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from pf_synth.accuracy import Gauge
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.formulae import Formula
from pf_synth.planning import tuning


@dataclass(frozen=True)
class Plan:
    """A sequence that meets the goal, by its gauge's full figure."""

    gauge: Gauge
    formula: Formula
    sequence: GateSequence
    cost: float
    accuracy: Accuracy

    @property
    def reps(self) -> int:
        return sum(round(sum(b.sweeps)) * b.repeats for b in self.sequence.core.blocks)


class Candidate(ABC):
    """A formula on the splitting of a gauge, with a step that is still to be found.

    Attributes:
        sequence: The best that probes have found, or None.
        cost: Its cost, or infinity.
    """

    def __init__(self, gauge: Gauge, formula: Formula) -> None:
        self.gauge, self.formula = gauge, formula
        self.sequence: GateSequence | None = None
        self.cost = math.inf

    @property
    def work(self) -> tuple[float, float]:
        """What a probe and a full figure of `sequence` cost."""
        return self.gauge.work(self.sequence) if self.sequence else (math.inf, math.inf)

    @property
    @abstractmethod
    def smooth_cost(self) -> float:
        """The cost, up to a factor, if whole numbers did not restrict the step."""

    @abstractmethod
    def explore(self, guide: "Candidate | None", limit: float) -> None:
        """Probe for a cost under `limit`, starting from what another candidate has found."""

    @abstractmethod
    def confirm(self, limit: float) -> Plan | None:
        """Return a plan near `sequence` that costs less than `limit`, if there is one."""

    def calibrate(self) -> None:  # noqa: B027
        """Learn from a full figure how to read the gauge's probes."""

    def look_further(self) -> None:  # noqa: B027
        """Probe where only a formula that has no rivals is worth the work."""


class Goal(ABC):
    """What a plan must meet, and what it costs."""

    most_candidates, probe_slack = tuning.MOST_CANDIDATES, tuning.PROBE_SLACK

    @abstractmethod
    def candidate(self, gauge: Gauge, formula: Formula) -> Candidate: ...

    @abstractmethod
    def rank(self, formulas: Sequence[Formula], pilot: Candidate) -> list[Formula]:
        """Return the formulas, the likely winners first."""
