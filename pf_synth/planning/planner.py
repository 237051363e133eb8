"""From a Hamiltonian, a time and an error to the cheapest evolution."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from pf_synth.accuracy import (
    GAUGE_SOURCES,
    OverBudgetError,
    WorkBudget,
    margins,
    measured_gauges,
)
from pf_synth.accuracy.bounds import exact_accuracy
from pf_synth.circuits import Evolution, GateSequence, sequence_of
from pf_synth.formulae import Formula, formula, formulas
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.observable import ProjectorHamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.fixed_reps import cheapest_with
from pf_synth.planning.goals import Plan
from pf_synth.planning.search import Search, checked
from pf_synth.planning.task import Task, affordable
from pf_synth.splittings import Splitting
from pf_synth.support.checks import positive
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.threads import one_blas_thread


class UnreachableError(LimitError):
    """No formula is known to meet the error."""


class Planner:
    """Plans one evolution, and keeps its figures for comparisons with other formulas.

    If it `thins`, the error that a plan leaves unused goes to dropping more terms.
    """

    def __init__(
        self, task: Task, splittings: Sequence[Splitting], goal: ErrorGoal, *, thins: bool = False
    ) -> None:
        self._thins = thins
        self._task, self._metric, self._all, self._goal = task, task.metric, splittings, goal
        self._exact = [s for s in splittings if s.exact or not goal.time]
        self._splittings = affordable([s for s in splittings if s not in self._exact], goal.tariff)
        self._budget = WorkBudget(tuning.OBSERVABLES_WORK if task.observables else tuning.WORK)
        self._search: Search | None = None

    @classmethod
    def for_error(cls, task: Task, error: float) -> Self:
        """Return the planner that meets an error."""
        time, metric = task.time, task.metric
        check_error(metric.system.hamiltonian, time, positive("error", error), metric.norm_factor)
        tolerance = tuning.TRUNCATED_SHARE * error / metric.norm_factor / abs(time or math.inf)
        splittings = task.splittings(tolerance=tolerance, compared=bool(time))
        return cls(task, splittings, ErrorGoal(time, error, task.tariff), thins=True)

    def best(self, choices: Sequence[Formula] = (), reps: int | None = None) -> Evolution:
        """Return the cheapest evolution, among some formulas and with `reps` if they are given."""
        shortest = choices[0] if len(choices) == 1 else formula("LieTrotter")
        choices = choices or [f for f in formulas() if not f.kernel_only]

        def cost(splitting: Splitting) -> float:
            return self._goal.tariff.price(splitting, shortest, reps or 1)

        exact = min(self._exact, key=cost, default=None)
        limit = cost(exact) if exact else math.inf
        if any(cost(splitting) < limit for splitting in self._splittings):
            try:
                with one_blas_thread():
                    plan = self._with_reps(choices, reps) if reps else self._searched(choices)
                if plan.cost < limit:
                    return self._evolution(plan)
            except InputError:
                if exact is None:
                    raise
        assert exact is not None
        return self._exact_evolution(exact, shortest, reps or 1)

    def best_suzuki(self, like: Evolution) -> Evolution:
        """Return the cheapest of Suzuki's formulas, on the splitting of `like` if that is ours."""
        splitting = sequence_of(like).splitting
        if splitting in self._exact:
            return replace(like, formula=formula("LieTrotter"))
        on = splitting if splitting in self._all else None
        self._budget.left = self._budget.total
        with one_blas_thread():
            return self._evolution(self._searched(list(map(formula, tuning.SUZUKI)), on))

    def at(self, time: float, like: Evolution | None = None) -> "Planner":
        """Return the planner for a shorter time, on all splittings or on that of `like`."""
        task, error = self._task.at(time), self._goal.error
        if task.hamiltonian is not self._task.hamiltonian:  # a drive, whose envelope changes
            return self.for_error(task, error)
        splittings = [sequence_of(like).splitting] if like else self._all
        goal = ErrorGoal(time, error, self._goal.tariff)
        return type(self)(task, splittings, goal, thins=self._thins)

    def _searched(self, choices: Sequence[Formula], on: Splitting | None = None) -> Plan:
        for search in self._searches(choices, [on] if on else self._splittings):
            if (plan := search.run(choices, on=on)) and (plan := self._measured_at_last(plan)):
                self._search = self._search or search
                return plan
        raise self._unreachable()

    def _searches(
        self, choices: Sequence[Formula], splittings: Sequence[Splitting]
    ) -> Iterator[Search]:
        yield from filter(None, [self._search])
        for source in GAUGE_SOURCES:
            for pilot in choices if len(choices) == 1 else map(formula, self._goal.pilots):
                gauges = source(self._metric, splittings, self._budget)
                yield Search(self._goal, gauges, pilot, self._budget)

    def _measured_at_last(self, plan: Plan) -> Plan | None:
        """Measure an estimated winner if one figure is affordable, though a search was not."""
        if plan.accuracy.kind != "estimated":
            return plan
        for gauge in measured_gauges(self._metric, [plan.gauge.splitting], self._budget):
            with suppress(OverBudgetError):
                if gauge.demand(plan.sequence) > self._goal.error:
                    self._budget.left = math.inf  # the estimate is known to be wrong now
                candidate = self._goal.candidate(gauge, plan.formula)
                candidate.choose(plan.reps)
                found = candidate.confirm(math.inf)
                return found and replace(found, accuracy=gauge.best_figure(found.sequence))
        return plan

    def _with_reps(self, choices: Sequence[Formula], reps: int) -> Plan:
        for source in GAUGE_SOURCES:
            gauges = list(source(self._metric, self._splittings, self._budget))
            if plan := checked(partial(cheapest_with, self._goal, choices, reps), gauges):
                return plan
        raise self._unreachable()

    def _unreachable(self) -> UnreachableError:
        if self._goal.error == math.inf:
            return UnreachableError(
                "the error of no circuit within the budget can be simulated or estimated; "
                "give formula and reps instead"
            )
        return UnreachableError(
            f"no number of repetitions reaches the error {self._goal.error:g}: rounding errors "
            "grow past it first, or no small part of the system shows its error; allow a larger "
            "error or a formula of higher order, or choose another splitting"
        )

    def _exact_evolution(self, splitting: Splitting, chosen: Formula, reps: int) -> Evolution:
        h, time = self._metric.system.hamiltonian, self._goal.time
        sequence = GateSequence.from_formula(splitting, chosen, time, reps)
        accuracy = exact_accuracy(self._metric, sequence)
        if h.num_qubits <= tuning.QUICK_QUBITS and time:
            for gauge in measured_gauges(self._metric, [splitting], WorkBudget(math.inf)):
                accuracy = gauge.best_figure(sequence)
        return self._task.evolution(chosen, reps, splitting, accuracy)

    def _thinned(self, plan: Plan) -> Plan:
        """Return the same steps on fewer terms, if that is cheaper and still meets the error."""
        goal, splitting = self._goal, plan.gauge.splitting
        spare = (goal.error - margins.KRYLOV_MARGIN * plan.accuracy.value) / abs(goal.time)
        if spare <= 0:
            return plan
        splitter = self._task.splitter(splitting.truncation + spare / self._metric.norm_factor)
        prices = {
            own: goal.tariff.price(own, plan.formula, plan.reps)
            for own in splitter.thinned(splitting)
        }
        for own in sorted(prices, key=prices.__getitem__):
            if prices[own] < tuning.WORTH_THINNING * plan.cost and not own.exact:
                with suppress(InputError):
                    return Planner(self._task, [own], goal)._same_steps(plan)
        return plan

    def _same_steps(self, like: Plan) -> Plan:
        """Return a plan's steps on this splitting, unless their error would be less well known."""
        own = self._measured_at_last(self._with_reps([like.formula], like.reps))
        is_known = own and (own.accuracy.kind != "estimated" or like.accuracy.kind == "estimated")
        return own if own and is_known and own.reps == like.reps else like

    def _evolution(self, plan: Plan) -> Evolution:
        if self._thins:
            with one_blas_thread():
                plan = self._thinned(plan)
        return self._task.evolution(plan.formula, plan.reps, plan.gauge.splitting, plan.accuracy)


def check_error(hamiltonian: Hamiltonian, time: float, error: float, scale: float = 1.0) -> None:
    """Refuse an error that angles in double precision cannot honour."""
    floor = scale * max(
        margins.MIN_ERROR, margins.ANGLE_PRECISION * abs(time) * _largest_energy(hamiltonian)
    )
    if error < floor:
        raise LimitError(
            f"error must be at least {floor:.2g} for this Hamiltonian and time, not {error:g}: "
            "angles in double precision are no more accurate than that"
        )


def _largest_energy(h: Hamiltonian) -> float:
    if isinstance(h, ProjectorHamiltonian):
        return h.total_size
    if not isinstance(h, FermionicHamiltonian):
        return float(np.abs(h.to_pauli().coeffs).sum())
    interaction = [h.coulomb] if h.two_body is None else h.two_body.values()
    return abs(h.constant) + sum(float(np.abs(a).sum()) for a in (h.one_body, *interaction)) / 2
