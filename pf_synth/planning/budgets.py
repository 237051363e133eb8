"""Plans within a largest depth, or a largest number of two-qubit gates."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from pf_synth.accuracy import Gauge, OverBudgetError, margins
from pf_synth.circuits import Evolution, GateSequence, sequence_of
from pf_synth.formulae import Formula, formula
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal, Repetitions
from pf_synth.planning.goals import Candidate, Plan
from pf_synth.planning.planner import Planner
from pf_synth.planning.ranking import rank_for_budget
from pf_synth.planning.repetitions import fewest_reps, most_reps
from pf_synth.planning.task import Task
from pf_synth.splittings import Splitting
from pf_synth.support.checks import integer
from pf_synth.support.errors import InputError

_ROUNDED = 10 * margins.MIN_ERROR  # more gates than reach this error only add rounding errors


class UnmetBudgetError(InputError):
    """None of the `options` fits. They are the circuits that do `what` else is asked."""

    what: str
    options: Sequence[Evolution]


@dataclass(frozen=True)
class GateBudget:
    """The most that some counts may be, by their names."""

    limits: dict[str, int]

    @classmethod
    def read(cls, max_depth: Any, max_two_qubit: Any) -> Self | None:
        given = {"depth": max_depth, "two_qubit": max_two_qubit}
        limits = {k: integer(f"max_{k}", v, minimum=0) for k, v in given.items() if v is not None}
        return cls(limits) if limits else None

    def share(self, counts: Any) -> float:
        """Return the largest share of a limit that some counts take: under 1 if they fit."""
        return max(getattr(counts, name) / (limit + 0.5) for name, limit in self.limits.items())

    def just_under(self, counts: Any) -> Self:
        """Return this budget, scaled up until some counts only just fail to fit."""
        share = self.share(counts)
        return type(self)(
            {k: math.ceil(share * (n + 0.5) - 1e-6) - 1 for k, n in self.limits.items()}
        )

    def refusal(self, what: str, options: Sequence[Evolution]) -> UnmetBudgetError:
        """Return the error for plans of which none fits."""
        least = min(options, key=lambda option: self.share(option.counts))
        asked = " and ".join(f"max_{name}={limit}" for name, limit in self.limits.items())
        enough = " and ".join(
            f"max_{name}={max(getattr(least.counts, name), limit)}"
            for name, limit in self.limits.items()
        )
        plan = f"{least.formula.name} x {least.reps} on the splitting {least.splitting!r}"
        error = UnmetBudgetError(
            f"no circuit {what} within {asked}; the least budget that would do is {enough}, for "
            + ("a fitted circuit" if sequence_of(least).splitting.fitted_to else plan)
        )
        error.what, error.options = what, options
        return error


def meeting_both(
    task: Task, error: float, budget: GateBudget, choices: Sequence[Formula], reps: int | None
) -> Evolution:
    """Return the cheapest plan for an error, or else one with least of what is limited."""
    found = []
    for count in dict.fromkeys([task.model.count, *budget.limits]):
        found.append(Planner.for_error(task.minimizing(count), error).best(choices, reps))
        if budget.share(found[-1].counts) < 1:
            return found[-1]

    def within(limits: GateBudget) -> Evolution | None:
        """Search from the other side, which tries formulas that the first may have passed over."""
        with suppress(InputError):
            plan = lowest_error(task, limits, choices, reps)
            return plan if plan.accuracy and plan.accuracy.value <= error else None
        return None

    if plan := within(budget):
        return plan
    quick = task.hamiltonian.num_qubits <= tuning.QUICK_QUBITS
    while (quick and found[-1].counts.two_qubit <= tuning.QUICK_GATES) and (
        plan := within(budget.just_under(min(found, key=lambda f: budget.share(f.counts)).counts))
    ):
        if budget.share(plan.counts) < 1:
            return plan
        found.append(plan)
    raise budget.refusal(f"meets the error {error:g}", found)


def lowest_error(
    task: Task, budget: GateBudget, choices: Sequence[Formula], reps: int | None
) -> Evolution:
    """Return the plan with the lowest error among those that fit."""
    task = task.minimizing(next(iter(budget.limits))) if task.model.count == "cx" else task
    shortest = choices[0] if choices else formula("LieTrotter")
    splittings = task.splittings(compared=bool(task.time))
    options = {s: task.evolution(shortest, reps or 1, s) for s in splittings}
    if not (fitting := [s for s in splittings if budget.share(options[s].counts) < 1]):
        raise budget.refusal("fits", list(options.values()))
    exact = [s for s in fitting if s.exact]
    return Planner(task, exact or fitting, BudgetGoal(task, budget, reps)).best(
        choices, reps if exact else None
    )


class BudgetGoal(ErrorGoal):
    """The lowest error within a `budget`. A candidate's cost is a root of its error.

    Costs then differ about as gates at equal error would, so the search's margins suit them.
    """

    def __init__(self, task: Task, budget: GateBudget, reps: int | None) -> None:
        super().__init__(task.time, math.inf, task.tariff)
        self.budget, self.fixed_reps = budget, reps
        self.most_candidates, self.probe_slack = tuning.OBSERVED_HEAT

    @property
    def pilots(self) -> tuple[str, ...]:
        return tuning.BUDGET_PILOTS

    def candidate(self, gauge: Gauge, formula: Formula) -> Repetitions:
        return _Filling(self, gauge, formula)

    def rank(self, formulas: Sequence[Formula], pilot: Candidate) -> list[Formula]:
        assert isinstance(pilot, Repetitions)
        reps = {f: n for f in formulas if (n := self.most(pilot.gauge.splitting, f))}
        ranked = rank_for_budget(reps, pilot.formula, pilot.reps, pilot.predicted(pilot.reps))
        return list(dict.fromkeys([*ranked, *sorted(formulas, key=lambda f: f.stages)]))

    def most(self, splitting: Splitting, formula: Formula) -> int:
        """Return the most repetitions that fit, by the tariff."""
        most = most_reps(lambda r: self.budget.share(self.tariff.totals(splitting, formula, r)), 1)
        return most if self.fixed_reps is None else self.fixed_reps * (self.fixed_reps <= most)

    def fits(self, sequence: GateSequence) -> bool:
        return self.budget.share(self.tariff.finish.counts(sequence)) < 1


class _Filling(Repetitions):
    """As many repetitions as fit, or as are of use."""

    _goal: BudgetGoal

    @property
    def smooth_cost(self) -> float:
        return self.cost

    def explore(self, guide: Candidate | None, limit: float) -> None:
        goal = self._goal
        reps = goal.most(self.gauge.splitting, self.formula)
        if not reps and guide is None:
            reps = goal.fixed_reps or 1  # a pilot is tried even where the tariff has its doubts
        if reps > tuning.MANY_REPS and goal.fixed_reps is None:
            search = partial(fewest_reps, self.predicted, _ROUNDED, self.formula.order)
            reps = search(tuning.MANY_REPS, most=reps) or min(reps, tuning.MOST_USEFUL_REPS)
        if reps and self._cost(self.predicted(reps), reps) < limit:
            self.choose(reps)

    def look_further(self) -> None:
        """The budget leaves no choice."""

    def confirm(self, limit: float) -> Plan | None:
        reps, fixed = self.reps, self._goal.fixed_reps is not None
        while reps and not self._goal.fits(self.sequence_of(reps)):
            reps = 0 if fixed else min(reps - 1, int(reps * (1 - tuning.REPS_RESOLUTION * 5)))
        with suppress(OverBudgetError):
            if reps and (plan := self.plan(reps)).cost < limit:
                return plan
        return None

    def plan(self, reps: int) -> Plan:
        accuracy = self.gauge.accuracy(sequence := self.sequence_of(reps))
        cost = self._cost(accuracy.value, reps)
        return Plan(self.gauge, self.formula, sequence, cost, accuracy)

    def choose(self, reps: int) -> None:
        super().choose(reps)
        with suppress(OverBudgetError):
            self.cost = self._cost(self.predicted(reps), reps)

    def _cost(self, error: float, reps: int) -> float:
        return max(error, _ROUNDED) ** 0.25 * (1 + 1e-6 * math.log1p(self.cost_of(reps)))
