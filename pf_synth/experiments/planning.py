"""A basis for all times, and a plan for each: for an error, or for the least error plus noise."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from pf_synth.evolution import Evolution, sequence_of
from pf_synth.experiments.basis import short_string_basis, swap_network_bases, vacuum_basis
from pf_synth.experiments.problem import OVERLAP
from pf_synth.experiments.question import Question
from pf_synth.formulae import formula
from pf_synth.planning import tuning
from pf_synth.planning.planner import Planner
from pf_synth.planning.request import Request
from pf_synth.planning.strategies.fitted import fit_is_promising
from pf_synth.support.errors import InputError

_NETWORKS = "swap-network", "parallel-swap-networks"

_log = logging.getLogger(__name__)

Plans = dict[float, Evolution]


def planned(question: Question, times: Sequence[float]) -> tuple[Question, Plans]:
    """Return the question in its best basis, and a plan for each time.

    The times come the longest first, and none is 0. The longest decides between the bases.
    """
    contenders = _contenders(question)
    if not times:
        return contenders[0], {}
    own, plans = _leader(contenders, times)
    return own, dict(zip(times, plans, strict=True))


def _leader(
    contenders: Sequence[Question], times: Sequence[float], **changes: Any
) -> tuple[Question, Iterator[Evolution]]:
    """Return the question whose first plan is best with some `changes`, and all its plans."""
    found, failure = {}, None
    for question in contenders:
        try:
            plans = _plans(replace(question.request, **changes), times)
            found[next(plans)] = question, plans
        except InputError as error:
            failure = failure or error
    if failure and not found:
        raise failure
    first = replace(contenders[0].request, **changes).ranked(found)[0]
    return found[first][0], chain([first], found[first][1])


def _contenders(question: Question) -> list[Question]:
    """Return the question in the bases whose steps cost least, with the preparation."""
    h = question.given.hamiltonian
    if question.measure == OVERLAP and (basis := vacuum_basis(h)):
        return [replace(question, basis=basis)]
    if not (bases := swap_network_bases(h)):
        return [replace(question, basis=short_string_basis(h))]
    given = replace(question, networks=_NETWORKS)
    others = [replace(given, basis=basis) for basis in bases if not basis.is_given]
    if not others:
        return [given]
    _log.info("Comparing orders of the modes")
    prices = {own: _typical_price(own) for own in (given, *others)}
    limit = tuning.ORDER_OF_MODES_SLACK * min(prices.values())
    return sorted((own for own in prices if prices[own] <= limit), key=prices.__getitem__)


def _typical_price(question: Question) -> float:
    request = question.request
    splitter = request.splitter(0.0)
    found = list(filter(None, map(splitter.attempt, _NETWORKS)))
    if not (found and request.needs_neighbours):
        found += splitter.candidates("auto", compared=False)
    reps = request.reps or tuning.TYPICAL_STAGES
    return min(
        request.pricer.price(own, request.formula or formula("Strang"), reps) for own in found
    )


def _plans(request: Request, times: Sequence[float]) -> Iterator[Evolution]:
    planner, longer = Planner(), None
    for time in times:
        _log.info("Planning for the time %g", time)
        own = request.at(time)
        plan = planner.plan(own)
        yield (longer := _no_larger(own, plan, longer) if longer else plan)


def _no_larger(request: Request, plan: Evolution, longer: Evolution) -> Evolution:
    """Take a longer time's steps if they are fewer gates, and meet the error here too."""
    is_plain = type(longer) is Evolution and not (
        request.grid or sequence_of(longer).splitting.drive
    )
    if request.error is None or not is_plain or longer.counts.two_qubit >= plan.counts.two_qubit:
        return plan
    same = replace(longer, time=request.time, accuracy=None)
    with suppress(InputError):
        accuracy = request.problem.assess(sequence_of(same), request.compiler)
        if accuracy.value <= request.error:
            return replace(same, accuracy=accuracy)
    return plan


class _Rung(NamedTuple):
    """The plans for one error `asked`, with their largest error and the longest one's noise."""

    asked: float
    plans: Plans
    error: float
    noise: float

    @property
    def total(self) -> float:
        return self.error + self.noise


def least_total(
    question: Question, times: Sequence[float], *, may_fit: bool
) -> tuple[Question, Plans]:
    """Return what `planned` does, with the plans whose error plus noise is least."""
    question, *others = _contenders(question)
    start = tuning.FIRST_RUNG * question.request.metric.norm_factor
    if others and times:
        plain = {"budget": None, "fit": False, "extrapolation": None}
        question = _leader([question, *others], times, error=start, **plain)[0]
    groups = [times] if question.request.grid else [[time] for time in times]
    plans = Plans()
    for group in groups:
        request = replace(
            question.request, fit=question.request.fit is not True and question.request.fit
        )
        best = _best_rung(partial(_rung, question, request, group), start)
        if best is None:  # nothing with a known error is within the budget
            plans.update(zip(group, _plans(request, group), strict=True))
            continue
        leader = best.plans[group[0]]
        if question.request.fit is True or (may_fit and fit_is_promising(request, leader)):
            fitted = partial(_rung, question, replace(request, fit=True), group)
            errors = (share * best.total for share in tuning.FITTED_RUNGS)
            best = min([best, *filter(None, map(fitted, errors))], key=lambda own: own.total)
        plans |= best.plans
        start = best.noise or start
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
    rung, best = rungs[-1], min(rungs, key=lambda own: own.total)
    for _ in range(tuning.MOST_RUNGS):
        if rung.noise >= best.total or rung.error < tuning.NEGLIGIBLE_ERROR * best.total:
            break
        # A small error costs no gates while the noise is smaller still.
        asked = min(rung.error, rung.asked) / tuning.RUNG_STRIDE
        rung = rung_for(min(asked, max(tuning.RUNG_STRIDE * rung.noise, asked / 100)))
        if rung is None:
            break
        best = min(best, rung, key=lambda own: own.total)
    return best


def _rung(
    question: Question, request: Request, times: Sequence[float], error: float
) -> _Rung | None:
    try:
        plans = dict(zip(times, _plans(replace(request, error=error), times), strict=True))
    except InputError:
        return None
    worst = max(plan.accuracy.value for plan in plans.values() if plan.accuracy)
    longest = plans[times[0]]
    noise = question.noise(longest, question.pubs(longest)).value
    _log.info("An error of %.2g comes with a noise of %.2g", worst, noise)
    return _Rung(error, plans, worst, noise)
