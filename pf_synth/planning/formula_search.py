"""The search for a formula, a splitting and the repetitions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from pf_synth.accuracy import Stage, estimators
from pf_synth.accuracy.commutators.pauli import exact_accuracy
from pf_synth.circuits import GateSequence
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.formulae import Formula, formula, formulas
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.observable import ProjectorHamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.fixed_reps import cheapest_with
from pf_synth.planning.goals import Solution
from pf_synth.planning.request import Request
from pf_synth.planning.search import Search, checked
from pf_synth.planning.splitting_choice import affordable, splittings_for
from pf_synth.splittings import Splitting
from pf_synth.support import margins
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import OverBudgetError, WorkBudget


class UnreachableError(LimitError):
    """No formula is known to meet the error."""


class FormulaSearch:
    """Searches for one request, and keeps its errors for comparisons with other formulas.

    If it `thins`, the error that a plan leaves unused goes to dropping more terms.
    """

    def __init__(
        self,
        request: Request,
        splittings: Sequence[Splitting],
        goal: ErrorGoal,
        *,
        thins: bool = False,
    ) -> None:
        self._request, self._metric, self._goal = request, request.metric, goal
        self._all, self._thins = splittings, thins
        self._exact = [s for s in splittings if s.exact or not goal.time]
        self._splittings = affordable([s for s in splittings if s not in self._exact], goal.pricer)
        self._budget = WorkBudget(tuning.OBSERVABLES_WORK if request.observables else tuning.WORK)
        self._search: Search | None = None

    @classmethod
    def for_error(cls, request: Request) -> Self:
        """Return the search that meets a request's error."""
        time, error, factor = request.time, request.error, request.metric.norm_factor
        assert error is not None
        check_error(request.metric.system.hamiltonian, time, error, factor)
        tolerance = tuning.TRUNCATED_SHARE * error / factor / abs(time or math.inf)
        splittings = splittings_for(request, tolerance=tolerance, compared=bool(time))
        return cls(request, splittings, ErrorGoal(time, error, request.pricer), thins=True)

    def best(self, chosen: Formula | None = None, reps: int | None = None) -> Evolution:
        """Return the cheapest evolution, with a formula and `reps` if those are given."""
        shortest = chosen or formula("LieTrotter")
        choices = [chosen] if chosen else [f for f in formulas() if not f.kernel_only]

        def cost(splitting: Splitting) -> float:
            return self._goal.pricer.price(splitting, shortest, reps or 1)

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
        return exact_evolution(self._request, exact, shortest, reps or 1)

    def best_suzuki(self, like: Evolution) -> Evolution:
        """Return the cheapest of Suzuki's formulas, on the splitting of `like` if that is ours."""
        splitting = sequence_of(like).splitting
        if splitting in self._exact:
            return replace(like, formula=formula("LieTrotter"))
        on = splitting if splitting in self._all else None
        self._budget.left = self._budget.total
        with one_blas_thread():
            return self._evolution(self._searched(list(map(formula, tuning.SUZUKI)), on))

    def at(self, shorter: Request, like: Evolution | None = None) -> Self:
        """Return the search for a shorter time, on all splittings or on that of `like`."""
        if shorter.hamiltonian is not self._request.hamiltonian:  # a drive's envelope changes
            return self.for_error(shorter)
        splittings = [sequence_of(like).splitting] if like else self._all
        goal = ErrorGoal(shorter.time, self._goal.error, self._goal.pricer)
        return type(self)(shorter, splittings, goal, thins=self._thins)

    def _searched(self, choices: Sequence[Formula], on: Splitting | None = None) -> Solution:
        for search in self._searches(choices, [on] if on else self._splittings):
            plan = search.run(choices, on=on)
            if plan := plan and self._measured_at_last(plan):
                self._search = self._search or search
                return plan
        raise self._unreachable()

    def _searches(
        self, choices: Sequence[Formula], splittings: Sequence[Splitting]
    ) -> Iterator[Search]:
        if self._search:
            yield self._search
        for stage in Stage:
            for pilot in choices if len(choices) == 1 else map(formula, self._goal.pilots):
                found = estimators(stage, self._metric, splittings, self._budget)
                yield Search(self._goal, found, pilot, self._budget)

    def _measured_at_last(self, plan: Solution) -> Solution | None:
        """Measure an estimated winner if one simulation is affordable, though a search was not."""
        if plan.accuracy.kind != "estimated":
            return plan
        splitting = plan.estimator.splitting
        for estimator in estimators(Stage.EXACT, self._metric, [splitting], self._budget):
            with suppress(OverBudgetError):
                if estimator.demand(plan.sequence) > self._goal.error:
                    self._budget.left = math.inf  # the estimate is known to be wrong now
                candidate = self._goal.candidate(estimator, plan.formula)
                candidate.choose(plan.reps)
                found = candidate.confirm(math.inf)
                return found and replace(found, accuracy=estimator.final_accuracy(found.sequence))
        return plan

    def _with_reps(self, choices: Sequence[Formula], reps: int) -> Solution:
        for stage in Stage:
            found = list(estimators(stage, self._metric, self._splittings, self._budget))
            if plan := checked(partial(cheapest_with, self._goal, choices, reps), found):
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

    def _thinned(self, plan: Solution) -> Solution:
        """Return the same steps on fewer terms, if that is cheaper and still meets the error."""
        goal, splitting = self._goal, plan.estimator.splitting
        spare = (goal.error - margins.KRYLOV_MARGIN * plan.accuracy.value) / abs(goal.time)
        if spare <= 0:
            return plan
        splitter = self._request.splitter(splitting.truncation + spare / self._metric.norm_factor)
        prices = {
            own: goal.pricer.price(own, plan.formula, plan.reps)
            for own in splitter.thinned(splitting)
        }
        for own in sorted(prices, key=prices.__getitem__):
            if prices[own] < tuning.WORTH_THINNING * plan.cost and not own.exact:
                with suppress(InputError):
                    return FormulaSearch(self._request, [own], goal)._same_steps(plan)
        return plan

    def _same_steps(self, like: Solution) -> Solution:
        """Return a plan's steps on this splitting, unless their error would be less well known."""
        own = self._measured_at_last(self._with_reps([like.formula], like.reps))
        is_known = own and (own.accuracy.kind != "estimated" or like.accuracy.kind == "estimated")
        return own if own and is_known and own.reps == like.reps else like

    def _evolution(self, plan: Solution) -> Evolution:
        if self._thins:
            with one_blas_thread():
                plan = self._thinned(plan)
        return self._request.evolution(
            plan.formula, plan.reps, plan.estimator.splitting, plan.accuracy
        )


def exact_evolution(
    request: Request, splitting: Splitting, chosen: Formula | None = None, reps: int = 1
) -> Evolution:
    """Return the evolution on fragments that commute. A small one is measured all the same."""
    chosen, metric = chosen or formula("LieTrotter"), request.metric
    sequence = GateSequence.from_formula(splitting, chosen, request.time, reps)
    accuracy = exact_accuracy(metric, sequence)
    if request.hamiltonian.num_qubits <= tuning.QUICK_QUBITS and request.time:
        for estimator in estimators(Stage.EXACT, metric, [splitting], WorkBudget(math.inf)):
            accuracy = estimator.final_accuracy(sequence)
    return request.evolution(chosen, reps, splitting, accuracy)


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
