"""One formula and one step for all times, which then share their two-qubit layers."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from pf_synth.accuracy import ErrorEstimator, Stage, estimators
from pf_synth.circuits import GateSequence
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.formulae import Formula, formula, formulas
from pf_synth.planning import tuning
from pf_synth.planning.formula_search import UnreachableError, check_error
from pf_synth.planning.repetitions import fewest_reps, most_reps
from pf_synth.planning.request import Request
from pf_synth.planning.splitting_choice import affordable, splittings_for
from pf_synth.planning.strategies.strategy import Role, Strategy
from pf_synth.support.errors import InputError
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import OverBudgetError, WorkBudget

_log = logging.getLogger(__name__)


class SameStep(Strategy):
    """The error of a step is the largest at any time, so no one time's luck can choose it."""

    def __init__(self) -> None:
        self._plans: dict[float, Evolution] | None = None

    def role(self, request: Request) -> Role | None:
        if not (request.grid and request.time):
            return None
        is_longest = request.time == request.grid.times[0]
        if is_longest and request.reps and request.reps % request.grid.units:
            raise InputError(
                f"with same_step, reps must be a multiple of {request.grid.units} for these times, "
                f"not {request.reps}: it counts the steps up to the longest"
            )
        return Role.FORCED if request.has_target else None

    def candidates(self, request: Request, found: Sequence[Evolution]) -> list[Evolution]:
        if self._plans is None:
            with one_blas_thread():
                self._plans = _planned(request)
        return [self._plans[request.time]] if self._plans else []


class _Step(NamedTuple):
    """A formula that takes so many `parts` of the times' divisor."""

    series: "_Series"
    formula: Formula
    parts: int

    @property
    def price(self) -> float:
        return self.series.price(self.formula, self.parts)


def _planned(request: Request) -> dict[float, Evolution]:
    """Return a plan for each time, or none if the fragments commute and there is no step."""
    if request.error:
        h, factor = request.metric.system.hamiltonian, request.metric.norm_factor
        check_error(h, request.time, request.error, factor)
    splittings = splittings_for(request, compared=True)
    if any(splitting.exact for splitting in splittings):
        return {}
    splittings = affordable(splittings, request.pricer)
    choices = [request.formula] if request.formula else _catalogue()
    for stage in Stage:
        budget = WorkBudget(tuning.OBSERVABLES_WORK, asked=request.error or 0.0)
        found = estimators(stage, request.metric, splittings, budget)
        with suppress(OverBudgetError):
            if series := [_Series(request, stage, estimator) for estimator in found]:
                search = _cheapest if request.error else _most_accurate
                if plans := search(request, series, choices, budget):
                    return plans
    raise UnreachableError(
        "no one step is known to serve all times; allow a larger error, or give formula and reps"
    )


def _catalogue() -> list[Formula]:
    """Return the formulas: a few of each order first, and then the short ones before the long."""
    usable = (own for own in formulas() if not own.kernel_only)
    ranked = sorted(usable, key=lambda own: own.stages + own.processor_stages)
    return list(dict.fromkeys([*map(formula, tuning.SAME_STEP_PILOTS), *ranked]))


def _cheapest(
    request: Request, series: Sequence["_Series"], choices: Sequence[Formula], budget: WorkBudget
) -> dict[float, Evolution]:
    assert request.error is not None
    error, steps, limit = request.error, list[_Step](), math.inf
    has_room = budget.allowance(tuning.SCREENING_SHARE)
    for chosen, own in ((chosen, own) for chosen in choices for own in series):
        if steps and not has_room():
            break
        most = own.most_parts(chosen, tuning.PROBE_SLACK * limit)
        start = most if steps else 1
        if parts := fewest_reps(partial(own.probe, chosen), error, chosen.order, start, most=most):
            steps.append(_Step(own, chosen, parts))
            limit = min(limit, steps[-1].price)
    steps.sort(key=lambda step: (step.price, step.series.probe(step.formula, step.parts)))
    plans, limit = dict[float, Evolution](), math.inf
    for own, chosen, parts in steps[: tuning.SAME_STEP_FINALISTS]:
        most = min(own.most_parts(chosen, limit), tuning.PATIENCE * parts)
        while parts <= most and not (found := own.confirmed(chosen, parts)):
            parts = math.ceil(parts * tuning.LEVEL_STRIDE)
        if parts <= most:
            plans, limit = found, own.price(chosen, parts)
    return plans


def _most_accurate(
    request: Request, series: Sequence["_Series"], choices: Sequence[Formula], budget: WorkBudget
) -> dict[float, Evolution]:
    """Return the plans with the least error within the budget, or else the shortest."""
    errors: dict[_Step, float] = {}
    has_room = budget.allowance(tuning.SCREENING_SHARE)
    for chosen, own in ((chosen, own) for chosen in choices for own in series):
        if (parts := own.fitting_parts(chosen)) and (not errors or has_room()):
            errors[_Step(own, chosen, parts)] = own.probe(chosen, parts)
    shortest = min((_Step(own, choices[0], 1) for own in series), key=lambda step: step.price)
    for own, chosen, parts in sorted(errors, key=errors.__getitem__):
        if request.allows(own.plan(chosen, parts, request.time)):
            return own.confirmed(chosen, parts)
    return shortest.series.confirmed(*shortest[1:])


class _Series:
    """The plans for all times on one splitting. Without a drive they share an estimator."""

    def __init__(self, request: Request, stage: Stage, estimator: ErrorEstimator) -> None:
        assert request.grid is not None
        self._request, self._grid = request, request.grid
        self._stage, self._longest = stage, estimator
        self._at = cache(self._find_at)

    def price(self, chosen: Formula, parts: int) -> float:
        return self._request.pricer.price(self._longest.splitting, chosen, parts * self._grid.units)

    def most_parts(self, chosen: Formula, limit: float) -> int:
        return most_reps(partial(self.price, chosen), limit)

    def fitting_parts(self, chosen: Formula) -> int:
        """Return the most that the budget allows, or those that the user has given."""
        request, units = self._request, self._grid.units
        assert request.budget is not None
        budget, totals = request.budget, partial(request.pricer.totals, self._longest.splitting)
        most = most_reps(lambda parts: budget.share(totals(chosen, parts * units)), 1)
        if request.reps:
            return request.reps // units if request.reps // units <= most else 0
        return min(most, tuning.MANY_REPS)

    def plan(self, chosen: Formula, parts: int, time: float) -> Evolution:
        request, estimator = self._at(time)
        reps = self._grid.reps_at(time, parts * self._grid.units)
        return request.evolution(chosen, reps, estimator.splitting)

    def probe(self, chosen: Formula, parts: int) -> float:
        times = self._grid.times
        some = times[:: math.ceil(len(times) / tuning.PROBED_TIMES)]
        return self._worst(chosen, parts, some, lambda own, sequence: own.probe(sequence))

    def confirmed(self, chosen: Formula, parts: int) -> dict[float, Evolution]:
        """Return the plans with their errors, or none if one of those is too large."""
        _log.info("Checking %s on %s", chosen.name, self._longest.splitting.name)
        times, error = self._grid.times, self._request.error or math.inf
        if self._worst(chosen, parts, times, lambda own, sequence: own.demand(sequence)) > error:
            return {}
        plans = {}
        for time in times:
            (request, estimator), plan = self._at(time), self.plan(chosen, parts, time)
            is_checked = estimator.needs_check or len(times) <= tuning.CHECKED_TIMES
            find = estimator.final_accuracy if is_checked else estimator.accuracy
            if (accuracy := find(sequence_of(plan))).value > error:
                return {}
            plans[time] = request.evolution(chosen, plan.reps, estimator.splitting, accuracy)
        return plans

    def _worst(
        self,
        chosen: Formula,
        parts: int,
        times: Iterable[float],
        find: Callable[[ErrorEstimator, GateSequence], float],
    ) -> float:
        """Return the largest error at some times, or the first that is too large."""
        worst = 0.0
        for time in times:
            worst = max(worst, find(self._at(time)[1], sequence_of(self.plan(chosen, parts, time))))
            if worst > (self._request.error or math.inf):
                break
        return worst

    def _find_at(self, time: float) -> tuple[Request, ErrorEstimator]:
        request, longest = self._request.at(time), self._longest
        if not longest.splitting.drive:
            return request, longest
        splitting = request.splitter(0.0).split(longest.splitting.name)
        for estimator in estimators(self._stage, request.metric, [splitting], longest.budget):
            return request, estimator
        raise OverBudgetError
