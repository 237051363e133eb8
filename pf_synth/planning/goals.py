"""What the search needs to know of what is asked."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from pf_synth.accuracy import ErrorEstimator
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.formulae import Formula
from pf_synth.planning import tuning


@dataclass(frozen=True)
class Solution:
    """A sequence that meets the goal, by its estimator's full error."""

    estimator: ErrorEstimator
    formula: Formula
    sequence: GateSequence
    cost: float
    accuracy: Accuracy

    @property
    def reps(self) -> int:
        return sum(round(sum(b.sweeps)) * b.repeats for b in self.sequence.core.blocks)


class Candidate(ABC):
    """A formula on the splitting of an estimator, with a step that is still to be found.

    Attributes:
        sequence: The best that probes have found, or None.
        cost: Its cost, or infinity.
    """

    def __init__(self, estimator: ErrorEstimator, formula: Formula) -> None:
        self.estimator = estimator
        self.formula = formula
        self.sequence: GateSequence | None = None
        self.cost = math.inf

    @property
    def work(self) -> tuple[float, float]:
        """What a probe and the full error of `sequence` cost."""
        return self.estimator.work(self.sequence) if self.sequence else (math.inf, math.inf)

    @property
    @abstractmethod
    def smooth_cost(self) -> float:
        """The cost, up to a factor, if whole numbers did not restrict the step."""

    @abstractmethod
    def explore(self, guide: "Candidate | None", limit: float) -> None:
        """Probe for a cost under `limit`, starting from what another candidate has found."""

    @abstractmethod
    def confirm(self, limit: float) -> Solution | None:
        """Return a plan near `sequence` that costs less than `limit`, if there is one."""

    def calibrate(self) -> None:  # noqa: B027
        """Learn from a full error how to read the estimator's probes."""

    def stands_for(self, other: "Candidate") -> bool:
        """Say whether calibrating this pilot tells as much as another would, for far less work."""
        return False

    def recalibrate(self) -> bool:
        """Do what `calibrate` left to a screening's leader, and say whether to screen again."""
        return False

    def look_further(self) -> None:  # noqa: B027
        """Probe where the work pays only for a formula that has no competitors."""


class Goal(ABC):
    """What a plan must meet, and what it costs.

    Attributes:
        most_candidates: How many a screening may try.
        probe_slack: The factor by which probes may misjudge a candidate's cost.
        asked: The error that decides whether a candidate passes, or 0 if there is no such one.
    """

    most_candidates = tuning.MOST_CANDIDATES
    probe_slack = tuning.PROBE_SLACK
    asked = 0.0

    @abstractmethod
    def candidate(self, estimator: ErrorEstimator, formula: Formula) -> Candidate: ...

    @abstractmethod
    def rank(self, formulas: Sequence[Formula], pilot: Candidate) -> list[Formula]:
        """Return the formulas, the likely winners first."""
