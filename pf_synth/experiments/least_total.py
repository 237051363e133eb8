"""The plans whose error plus noise is least, from a ladder of errors."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from pf_synth.experiments.noise import WHOLE_QUBITS
from pf_synth.experiments.planning import Plans, contenders_for, leader_among, plans_for, same_steps
from pf_synth.experiments.question import Question
from pf_synth.planning import tuning
from pf_synth.planning.budgets import GateBudget
from pf_synth.planning.request import Request
from pf_synth.planning.strategies.fitted import fit_is_promising
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError

_log = logging.getLogger(__name__)
_total = attrgetter("total")


class _Rung(NamedTuple):
    """The plans for one error `asked`: their largest error, noise, and sum of the two."""

    asked: float
    plans: Plans
    error: float
    noise: float
    total: float


def least_total(
    question: Question, times: Sequence[float], *, may_fit: bool
) -> tuple[Question, Plans]:
    """Return the question in its best basis, and a plan for each time, the longest first."""
    question, *others = contenders_for(question)
    scale = question.request.metric.norm_factor
    start, worst = tuning.FIRST_RUNG * scale, 0.0
    if others and times:
        plain = {"budget": None, "fit": False, "extrapolation": None}
        question = leader_among([question, *others], times, error=start, **plain)[0]
    fit = question.request.fit
    request = replace(question.request, fit=False if fit is True else fit)
    plans, searched = Plans(), None
    is_large = request.hamiltonian.num_qubits > WHOLE_QUBITS  # a small fit takes only seconds
    for group in [times] if request.grid else [[time] for time in times]:
        time = group[0]
        is_near = searched and abs(time) > tuning.NEAR_TIME * abs(searched.time)
        if searched and is_near and (same := same_steps(request.at(time), searched)):
            plans[time] = same
            continue
        best = _best_rung(partial(_rung, question, request, group), start)
        if best is None:  # nothing with a known error is within the budget
            plans.update(zip(group, plans_for(request, group), strict=True))
            continue
        if best.noise > tuning.SWAMPING_NOISE * scale:  # more gates would seem to cost nothing
            best = _rung(question, request, group, tuning.FIRST_RUNG * scale) or best
        if request.budget is None and not (request.extrapolation or request.fit):
            # The cheapest plan for an error need not be the most accurate one with as many gates.
            budget = GateBudget({"two_qubit": best.plans[time].counts.two_qubit})
            as_large = _rung(question, replace(request, budget=budget), group, None)
            best = min(best, as_large or best, key=_total)
        if fit is True or (
            may_fit and fit_is_promising(request, best.plans[time], by_far=is_large)
        ):
            fitted = partial(_rung, question, replace(request, fit=True), group)
            errors = (share * best.total for share in tuning.FITTED_RUNGS)
            best = min([best, *filter(None, map(fitted, errors))], key=_total)
        plans |= best.plans
        start, searched = best.noise or start, best.plans[time]
        worst = max(worst, best.total)
    if worst > scale / 2:
        warn(
            f"error plus noise comes to about {worst:.2g}, which leaves little of any signal; if "
            "you mitigate the noise, give an error"
        )
    return question, plans


def _best_rung(rung_for: Callable[[float], _Rung | None], start: float) -> _Rung | None:
    """Go up to an error that outweighs its noise, and then down while the total can still fall."""
    rungs = list[_Rung]()
    for _ in range(tuning.MOST_RUNGS):
        rung = rung_for(start)
        rungs += filter(None, [rung])
        if rung and rung.noise <= start:
            break
        start = rung.total if rung else tuning.RUNG_STRIDE**3 * start
    if not rungs:
        return None
    rung, best = rungs[-1], min(rungs, key=_total)
    for _ in range(tuning.MOST_RUNGS):
        if rung.noise >= best.total or rung.error < tuning.NEGLIGIBLE_ERROR * best.total:
            break
        # A small error costs no gates while the noise is smaller still.
        asked = min(rung.error, rung.asked) / tuning.RUNG_STRIDE
        rung = rung_for(min(asked, max(tuning.RUNG_STRIDE * rung.noise, asked / 100)))
        if rung is None:
            break
        best = min(best, rung, key=_total)
    return best


def _rung(
    question: Question, request: Request, times: Sequence[float], error: float | None
) -> _Rung | None:
    try:
        plans = dict(zip(times, plans_for(replace(request, error=error), times), strict=True))
    except InputError:
        return None
    errors = {own: own.accuracy.value if own.accuracy else math.inf for own in plans.values()}
    worst, longest = max(errors, key=errors.__getitem__), plans[times[0]]
    noises = {own: question.noise(own, question.pubs(own)).value for own in {worst, longest}}
    _log.info("An error of %.2g comes with a noise of %.2g", errors[worst], noises[longest])
    total = max(errors[own] + noise for own, noise in noises.items())
    return _Rung(error or errors[worst], plans, errors[worst], noises[longest], total)
