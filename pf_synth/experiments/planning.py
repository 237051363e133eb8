"""A basis for all times, and a plan for each."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

from pf_synth.evolution import Evolution, sequence_of
from pf_synth.experiments.basis import short_string_basis, swap_network_bases, vacuum_basis
from pf_synth.experiments.problem import OVERLAP
from pf_synth.experiments.question import Question
from pf_synth.formulae import formula
from pf_synth.planning import tuning
from pf_synth.planning.planner import Planner
from pf_synth.planning.request import Request
from pf_synth.support.errors import InputError

_NETWORKS = "swap-network", "parallel-swap-networks"

_log = logging.getLogger(__name__)

Plans = dict[float, Evolution]


def planned(question: Question, times: Sequence[float]) -> tuple[Question, Plans]:
    """Return the question in its best basis, and a plan for each time.

    The times come the longest first, and none is 0. The longest decides between the bases.
    """
    contenders = contenders_for(question)
    if not times:
        return contenders[0], {}
    own, plans = leader_among(contenders, times)
    return own, dict(zip(times, plans, strict=True))


def leader_among(
    contenders: Sequence[Question], times: Sequence[float], **changes: Any
) -> tuple[Question, Iterator[Evolution]]:
    """Return the question whose first plan is best with some `changes`, and all its plans."""
    found, failure = {}, None
    for question in contenders:
        try:
            plans = plans_for(replace(question.request, **changes), times)
            found[next(plans)] = question, plans
        except InputError as error:
            failure = failure or error
    if failure and not found:
        raise failure
    first = replace(contenders[0].request, **changes).ranked(found)[0]
    return found[first][0], chain([first], found[first][1])


def contenders_for(question: Question) -> list[Question]:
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


def plans_for(request: Request, times: Sequence[float]) -> Iterator[Evolution]:
    planner, longer = Planner(), None
    for time in times:
        _log.info("Planning for the time %g", time)
        own = request.at(time)
        plan = planner.plan(own)
        yield (longer := _no_larger(own, plan, longer) if longer else plan)


def _no_larger(request: Request, plan: Evolution, longer: Evolution) -> Evolution:
    """Take a longer time's steps if they are fewer gates, and meet the error here too."""
    if request.error is None or longer.counts.two_qubit >= plan.counts.two_qubit:
        return plan
    same = same_steps(request, longer)
    return same if same and same.accuracy and same.accuracy.value <= request.error else plan


def same_steps(request: Request, longer: Evolution) -> Evolution | None:
    """Return a longer time's formula and repetitions with their error here, if they can be used."""
    if type(longer) is Evolution and not (request.grid or sequence_of(longer).splitting.drive):
        same = replace(longer, time=request.time, accuracy=None)
        with suppress(InputError):
            found = request.problem.assess(sequence_of(same), request.compiler)
            return replace(same, accuracy=found)
    return None
