"""The goal of an evolution: an error over a time, with the fewest repetitions."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

from pf_synth.accuracy import ErrorEstimator
from pf_synth.circuits import GateSequence
from pf_synth.formulae import Formula
from pf_synth.planning import tuning
from pf_synth.planning.goals import Candidate, Goal, Solution
from pf_synth.planning.pricer import Pricer
from pf_synth.planning.ranking import rank_for_error
from pf_synth.planning.repetitions import MAX_REPS, fewest_reps, most_reps
from pf_synth.support.work import OverBudgetError


class ErrorGoal(Goal):
    """An `error` to meet at a `time`, at the least price in a `pricer`.

    Attributes:
        ratios: Of an estimator's full error to its probe. The first also serves those with none.
    """

    def __init__(self, time: float, error: float, pricer: Pricer) -> None:
        self.time = time
        self.error = error
        self.pricer = pricer
        self.asked = error if error < math.inf else 0.0
        self.ratios: dict[ErrorEstimator, float] = {}
        if pricer.compiler.ends:
            self.most_candidates, self.probe_slack = tuning.OBSERVED_SCREENING

    @property
    def pilots(self) -> tuple[str, ...]:
        """The formulas that may lead a search, each tried if the one before finds nothing."""
        return tuning.PILOTS if self.error < tuning.NEAR_ROUNDING else tuning.PILOTS[:1]

    def candidate(self, estimator: ErrorEstimator, formula: Formula) -> "Repetitions":
        return Repetitions(self, estimator, formula)

    def rank(self, formulas: Sequence[Formula], pilot: Candidate) -> list[Formula]:
        assert isinstance(pilot, Repetitions)
        error = pilot.predicted(pilot.reps)
        ranked = rank_for_error(formulas, pilot.formula, pilot.reps, error, self.error)
        if pilot.reps > tuning.FEW_REPS and not self.pricer.compiler.ends:
            return ranked
        shortest = sorted(formulas, key=lambda f: f.stages + 2 * f.processor_stages)
        return list(dict.fromkeys([ranked[0], *shortest[: tuning.SHORTEST_FORMULAS], *ranked]))


class Repetitions(Candidate):
    """The `reps` that one formula needs on one splitting."""

    def __init__(self, goal: ErrorGoal, estimator: ErrorEstimator, formula: Formula) -> None:
        super().__init__(estimator, formula)
        self._goal = goal
        self.reps = 0

    @property
    def smooth_cost(self) -> float:
        share = (self.predicted(self.reps) / self._goal.error) ** (1 / self.formula.order)
        return self.cost * max(share, 1 - 1 / self.reps, 0.7)

    def explore(self, guide: Candidate | None, limit: float) -> None:
        if isinstance(guide, Repetitions) and guide.estimator is self.estimator:
            # Exact counts take longer than the probes of a small system.
            stage = (guide.cost_of(2) - guide.cost_of(1)) / guide.formula.stages
            least = stage * (self.formula.stages + 2 * self.formula.processor_stages - 2)
            if least > limit and not self._goal.pricer.is_tabulated(self.estimator.splitting):
                return
        if self._goal.pricer.surely_exceeds(self.estimator.splitting, self.formula, limit):
            return
        most = most_reps(self.cost_of, limit)
        stages = guide.sequence.core.sweeps / 2 if guide and guide.sequence else 1
        start = most if most < MAX_REPS else math.ceil(stages / self.formula.stages)
        if reps := self._fewest_reps(self.predicted, start, most):
            self.choose(reps)

    def calibrate(self) -> None:
        if not self._probes_the_input:
            self._measure_ratio()

    def stands_for(self, other: Candidate) -> bool:
        assert isinstance(other, Repetitions)
        least = max(
            tuning.PROXY_ADVANTAGE * self.work[1], tuning.COSTLY_SHARE * self.estimator.budget.left
        )
        if self._goal.ratios or self.reps != other.reps or other.work[1] <= least:
            return False
        low, high = sorted(pilot.predicted(pilot.reps) for pilot in (self, other))
        return high < tuning.PROXY_MISMATCH * low

    def recalibrate(self) -> bool:
        if not self._probes_the_input or self.estimator in self._goal.ratios:
            return False
        assumed = self._ratio
        with suppress(OverBudgetError):
            self._measure_ratio()
        return max(assumed, self._ratio) > tuning.RATIO_SLACK * min(assumed, self._ratio)

    def look_further(self) -> None:
        """Look for fewer repetitions, at which a tuned formula's error dips under the target."""
        self.estimator.budget.require(
            len(tuning.DIP_SHARES) * self.work[0] / tuning.SCREENING_SHARE
        )
        fewer = sorted({math.ceil(self.reps * share) for share in tuning.DIP_SHARES})
        self.choose(next((r for r in fewer if self.predicted(r) <= self._goal.error), self.reps))

    def confirm(self, limit: float) -> Solution | None:
        error, estimator = self._goal.error, self.estimator
        passed: list[int] = []
        ratios: list[float] = []
        is_lower_bound = self._probes_the_input and self._ratio >= 1
        hopeless = error if is_lower_bound else tuning.TYPICAL_RATIO * error

        def demand(reps: int) -> float:
            """Return the full error, unless a probe says that it fails."""
            sequence = self.sequence_of(reps)
            costly = estimator.work(sequence)[1] > tuning.COSTLY_SHARE * estimator.budget.left
            probe = 0.0
            with suppress(OverBudgetError):
                probe = estimator.probe(sequence)
                if probe > hopeless:
                    return max(probe, self.predicted(reps))
                if costly and ratios and ratios[-1] * probe > error:
                    return ratios[-1] * probe
            value = estimator.demand(sequence)
            if value <= error:
                passed.append(reps)
            if probe:
                ratios.append(value / probe)
            return value

        most = most_reps(self.cost_of, limit)
        with suppress(OverBudgetError):
            self._fewest_reps(demand, self.reps, most)
        return self.plan(min(passed)) if passed else None

    def plan(self, reps: int) -> Solution:
        sequence = self.sequence_of(reps)
        accuracy = self.estimator.accuracy(sequence)
        return Solution(self.estimator, self.formula, sequence, self.cost_of(reps), accuracy)

    def choose(self, reps: int) -> None:
        self.reps = reps
        self.sequence = self.sequence_of(reps)
        self.cost = self.cost_of(reps)

    def predicted(self, reps: int) -> float:
        return self._ratio * self.estimator.probe(self.sequence_of(reps))

    def sequence_of(self, reps: int) -> GateSequence:
        return GateSequence.from_formula(
            self.estimator.splitting, self.formula, self._goal.time, reps
        )

    def cost_of(self, reps: int) -> float:
        if self._goal.pricer.is_tabulated(self.estimator.splitting):
            return self._price(reps)
        first, second = self._first_costs
        return first + (reps - 1) * (second - first)

    def _fewest_reps(self, error: Callable[[int], float], start: int, most: int) -> int | None:
        target, lossy = self._goal.error, bool(self.estimator.splitting.loss)
        return fewest_reps(error, target, self.formula.order, start, most=most, lossy=lossy)

    @property
    def _probes_the_input(self) -> bool:
        """Whether probes read observables on the given state, and so are near the full error.

        A pilot's full error would then cost more than it tells, and the leader's is needed anyway.
        """
        return bool(self._goal.pricer.compiler.ends) and self.estimator.scope == "state"

    @property
    def _ratio(self) -> float:
        ratios = self._goal.ratios
        # A probe holds the whole of a loss, and twice that would leave the formula nothing.
        is_close = self._probes_the_input or self.estimator.splitting.loss
        assumed = 1.0 if is_close else tuning.TYPICAL_RATIO
        return ratios.get(self.estimator, next(iter(ratios.values()), assumed))

    def _measure_ratio(self) -> None:
        assert self.sequence is not None
        probe = self.estimator.probe(self.sequence)
        if probe:
            self._goal.ratios[self.estimator] = self.estimator.demand(self.sequence) / probe

    @cached_property
    def _first_costs(self) -> list[float]:
        return [self._price(1), self._price(2)]

    def _price(self, reps: int) -> float:
        return self._goal.pricer.price(self.estimator.splitting, self.formula, reps)
