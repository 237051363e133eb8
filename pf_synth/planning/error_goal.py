"""The goal of an evolution: an error over a time, with the fewest repetitions."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from pf_synth.accuracy import Gauge, OverBudgetError
from pf_synth.circuits import GateSequence
from pf_synth.formulae import Formula
from pf_synth.planning import tuning
from pf_synth.planning.goals import Candidate, Goal, Plan
from pf_synth.planning.prices import Tariff
from pf_synth.planning.ranking import rank_for_error
from pf_synth.planning.repetitions import MAX_REPS, fewest_reps, most_reps


class ErrorGoal(Goal):
    """An `error` to meet at a `time`, at the least price in a `tariff`.

    Attributes:
        ratios: Of a gauge's full figure to its probe. The first also serves gauges that have none.
    """

    def __init__(self, time: float, error: float, tariff: Tariff) -> None:
        self.time, self.error, self.tariff = time, error, tariff
        self.ratios: dict[Gauge, float] = {}
        if tariff.finish.ends:
            self.most_candidates, self.probe_slack = tuning.OBSERVED_HEAT

    @property
    def pilots(self) -> tuple[str, ...]:
        """The formulas that may lead a search, each tried if the one before finds nothing."""
        return tuning.PILOTS[: 1 + (self.error < tuning.NEAR_ROUNDING)]

    def candidate(self, gauge: Gauge, formula: Formula) -> "Repetitions":
        return Repetitions(self, gauge, formula)

    def rank(self, formulas: Sequence[Formula], pilot: Candidate) -> list[Formula]:
        assert isinstance(pilot, Repetitions)
        error = pilot.predicted(pilot.reps)
        ranked = rank_for_error(formulas, pilot.formula, pilot.reps, error, self.error)
        shortest = sorted(formulas, key=lambda f: f.stages + 2 * f.processor_stages)
        extra = tuning.SHORTEST_FORMULAS * (
            pilot.reps <= tuning.FEW_REPS or bool(self.tariff.finish.ends)
        )
        return list(dict.fromkeys([ranked[0], *shortest[:extra], *ranked]))


class Repetitions(Candidate):
    """The `reps` that one formula needs on one splitting."""

    def __init__(self, goal: ErrorGoal, gauge: Gauge, formula: Formula) -> None:
        super().__init__(gauge, formula)
        self._goal, self.reps = goal, 0

    @property
    def smooth_cost(self) -> float:
        share = (self.predicted(self.reps) / self._goal.error) ** (1 / self.formula.order)
        return self.cost * max(share, 1 - 1 / self.reps, 0.7)

    def explore(self, guide: Candidate | None, limit: float) -> None:
        if isinstance(guide, Repetitions) and guide.gauge is self.gauge:
            # Exact counts take longer than the probes of a small system.
            stage = (guide.cost_of(2) - guide.cost_of(1)) / guide.formula.stages
            least = stage * (self.formula.stages + 2 * self.formula.processor_stages - 2)
            if least > limit and not self._goal.tariff.is_tabulated(self.gauge.splitting):
                return
        if self._goal.tariff.surely_exceeds(self.gauge.splitting, self.formula, limit):
            return
        most = most_reps(self.cost_of, limit)
        stages = guide.sequence.core.sweeps / 2 if guide and guide.sequence else 1
        start = most if most < MAX_REPS else math.ceil(stages / self.formula.stages)
        error, order = self._goal.error, self.formula.order
        if reps := fewest_reps(self.predicted, error, order, start, most=most):
            self.choose(reps)

    def calibrate(self) -> None:
        assert self.sequence is not None
        if probe := self.gauge.probe(self.sequence):
            self._goal.ratios[self.gauge] = self.gauge.demand(self.sequence) / probe

    def look_further(self) -> None:
        """Look for fewer repetitions, at which a tuned formula's error dips under the target."""
        self.gauge.budget.require(len(tuning.DIP_SHARES) * self.work[0] / tuning.HEAT_SHARE)
        fewer = sorted({math.ceil(self.reps * share) for share in tuning.DIP_SHARES})
        self.choose(next((r for r in fewer if self.predicted(r) <= self._goal.error), self.reps))

    def confirm(self, limit: float) -> Plan | None:
        error, passed, ratios = self._goal.error, list[int](), list[float]()

        def demand(reps: int) -> float:
            """Return the full figure, unless a probe says that it fails."""
            sequence, probe = self.sequence_of(reps), 0.0
            dear = self.gauge.work(sequence)[1] > tuning.DEAR_SHARE * self.gauge.budget.left
            with suppress(OverBudgetError):
                probe = self.gauge.probe(sequence)
                if probe > tuning.TYPICAL_RATIO * error:
                    return max(probe, self.predicted(reps))
                if dear and ratios and ratios[-1] * probe > error:
                    return ratios[-1] * probe
            if (value := self.gauge.demand(sequence)) <= error:
                passed.append(reps)
            ratios.extend([value / probe] if probe else [])
            return value

        most = most_reps(self.cost_of, limit)
        with suppress(OverBudgetError):
            fewest_reps(demand, error, self.formula.order, self.reps, most=most)
        return self.plan(min(passed)) if passed else None

    def plan(self, reps: int) -> Plan:
        sequence = self.sequence_of(reps)
        accuracy = self.gauge.accuracy(sequence)
        return Plan(self.gauge, self.formula, sequence, self.cost_of(reps), accuracy)

    def choose(self, reps: int) -> None:
        self.reps, self.sequence, self.cost = reps, self.sequence_of(reps), self.cost_of(reps)

    def predicted(self, reps: int) -> float:
        ratios = self._goal.ratios
        ratio = ratios.get(self.gauge, next(iter(ratios.values()), tuning.TYPICAL_RATIO))
        return ratio * self.gauge.probe(self.sequence_of(reps))

    def sequence_of(self, reps: int) -> GateSequence:
        return GateSequence.from_formula(self.gauge.splitting, self.formula, self._goal.time, reps)

    def cost_of(self, reps: int) -> float:
        if self._goal.tariff.is_tabulated(self.gauge.splitting):
            return self._price(reps)
        first, second = self._first_costs
        return first + (reps - 1) * (second - first)

    @cached_property
    def _first_costs(self) -> list[float]:
        return [self._price(1), self._price(2)]

    def _price(self, reps: int) -> float:
        return self._goal.tariff.price(self.gauge.splitting, self.formula, reps)
