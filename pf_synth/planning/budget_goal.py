"""The goal of an evolution within a budget of gates: the lowest error."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from pf_synth.accuracy import ErrorEstimator
from pf_synth.circuits import GateSequence
from pf_synth.formulae import Formula
from pf_synth.planning import tuning
from pf_synth.planning.budgets import GateBudget
from pf_synth.planning.error_goal import ErrorGoal, Repetitions
from pf_synth.planning.goals import Candidate, Solution
from pf_synth.planning.pricer import Pricer
from pf_synth.planning.ranking import rank_for_budget
from pf_synth.planning.repetitions import fewest_reps, most_reps
from pf_synth.splittings import Splitting
from pf_synth.support import margins
from pf_synth.support.work import OverBudgetError

_ROUNDED = 10 * margins.MIN_ERROR  # more gates than reach this error only add rounding errors


class BudgetGoal(ErrorGoal):
    """The lowest error within a `budget`. A candidate's cost is a root of its error.

    Costs then differ about as gates at equal error would, so the search's margins suit them.
    """

    def __init__(self, time: float, pricer: Pricer, budget: GateBudget, reps: int | None) -> None:
        super().__init__(time, math.inf, pricer)
        self.budget, self.fixed_reps = budget, reps
        self.most_candidates, self.probe_slack = tuning.OBSERVED_SCREENING

    @property
    def pilots(self) -> tuple[str, ...]:
        return tuning.BUDGET_PILOTS

    def candidate(self, estimator: ErrorEstimator, formula: Formula) -> Repetitions:
        return _Filling(self, estimator, formula)

    def rank(self, formulas: Sequence[Formula], pilot: Candidate) -> list[Formula]:
        assert isinstance(pilot, Repetitions)
        reps = {f: n for f in formulas if (n := self.most(pilot.estimator.splitting, f))}
        ranked = rank_for_budget(reps, pilot.formula, pilot.reps, pilot.predicted(pilot.reps))
        return list(dict.fromkeys([*ranked, *sorted(formulas, key=lambda f: f.stages)]))

    def most(self, splitting: Splitting, formula: Formula) -> int:
        """Return the most repetitions that fit, by the pricer."""
        most = most_reps(lambda r: self.budget.share(self.pricer.totals(splitting, formula, r)), 1)
        if self.fixed_reps is None:
            return most
        return self.fixed_reps if self.fixed_reps <= most else 0

    def fits(self, sequence: GateSequence) -> bool:
        return self.budget.fits(self.pricer.compiler.counts(sequence))


class _Filling(Repetitions):
    """As many repetitions as fit, or as are of use."""

    _goal: BudgetGoal

    @property
    def smooth_cost(self) -> float:
        return self.cost

    def explore(self, guide: Candidate | None, limit: float) -> None:
        goal = self._goal
        reps = goal.most(self.estimator.splitting, self.formula)
        if not reps and guide is None:
            reps = goal.fixed_reps or 1  # a pilot is tried even where the pricer has its doubts
        if reps > tuning.MANY_REPS and goal.fixed_reps is None:
            search = partial(fewest_reps, self.predicted, _ROUNDED, self.formula.order)
            reps = search(tuning.MANY_REPS, most=reps) or min(reps, tuning.MOST_USEFUL_REPS)
        if reps and self._cost(self.predicted(reps), reps) < limit:
            self.choose(reps)

    def look_further(self) -> None:
        """The budget leaves no choice."""

    def confirm(self, limit: float) -> Solution | None:
        reps, fixed = self.reps, self._goal.fixed_reps is not None
        while reps and not self._goal.fits(self.sequence_of(reps)):
            reps = 0 if fixed else min(reps - 1, int(reps * (1 - tuning.REPS_RESOLUTION * 5)))
        with suppress(OverBudgetError):
            if reps and (plan := self.plan(reps)).cost < limit:
                return plan
        return None

    def plan(self, reps: int) -> Solution:
        sequence = self.sequence_of(reps)
        accuracy = self.estimator.accuracy(sequence)
        cost = self._cost(accuracy.value, reps)
        return Solution(self.estimator, self.formula, sequence, cost, accuracy)

    def choose(self, reps: int) -> None:
        super().choose(reps)
        with suppress(OverBudgetError):
            self.cost = self._cost(self.predicted(reps), reps)

    def _cost(self, error: float, reps: int) -> float:
        return max(error, _ROUNDED) ** 0.25 * (1 + 1e-6 * math.log1p(self.cost_of(reps)))
