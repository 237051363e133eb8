"""The one loop: ask each strategy for candidates, certify them, and return the best."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from pf_synth.evolution import Evolution, sequence_of
from pf_synth.evolution.fault_tolerant import FaultTolerantEvolution
from pf_synth.evolution.fitted import FittedEvolution
from pf_synth.evolution.result import is_one_exact_sweep
from pf_synth.fault_tolerant.lowering import MOST_INSPECTED, is_inspected
from pf_synth.planning import tuning
from pf_synth.planning.formula_search import UnreachableError
from pf_synth.planning.request import Request
from pf_synth.planning.strategies import STRATEGIES
from pf_synth.planning.strategies.product_formula import ProductFormula
from pf_synth.planning.strategies.strategy import Role
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError

_ONLY_OBSERVED = (
    "Only the given observables are measured: the gates that cannot change them are left out."
)


class Planner:
    """Plans one request, or the same one at ever shorter times."""

    def __init__(self) -> None:
        # They keep what a later time can use.
        self._strategies = [kind() for kind in STRATEGIES]

    def plan(self, request: Request) -> Evolution:
        """Return the best candidate that is known to meet the request."""
        if request.synthesis is None or request.error is None:
            return self._best(request)
        own = _for_formula(request)
        try:
            return _with_synthesis(request, self._best(own))
        except InputError as failure:
            if own.error and any(f"{own.error:{form}}" in str(failure) for form in ("g", ".3g")):
                share = f"{own.error:.3g} is the formula's share of the error {request.error:g}"
                failure.args = (f"{failure} ({share}; the rest is for synthesis)",)
            raise

    def _best(self, request: Request) -> Evolution:
        roles = {strategy: strategy.role(request) for strategy in self._strategies}
        plans: list[Evolution] = []
        failure: InputError | None = None
        for role in Role:
            if role is Role.DEFAULT and plans:
                continue
            for strategy in (own for own in roles if roles[own] is role):
                try:
                    plans += _certified(request, strategy.candidates(request, tuple(plans)))
                except UnreachableError as error:
                    if role is Role.FORCED:
                        raise
                    failure = error
        if request.error is None and not request.symbolic and len(plans) > 1:
            # They are ranked by their errors.
            plans = [_assessed(request, own) if request.allows(own) else own for own in plans]
        if ranked := request.ranked(plans):
            return _with_caveats(request, ranked[0])
        raise failure or _refusal(request, plans)

    def best_suzuki(self, request: Request, like: Evolution) -> Evolution:
        """Return the cheapest of Suzuki's formulas for an error, to compare with a plan."""
        formulas = next(own for own in self._strategies if isinstance(own, ProductFormula))
        if request.synthesis is None:
            return formulas.best_suzuki(request, like)
        return _with_synthesis(request, formulas.best_suzuki(_for_formula(request), like))


def _for_formula(request: Request) -> Request:
    """Return the request without the least share of its error that synthesis gets."""
    assert request.error is not None
    share = tuning.LEAST_SYNTHESIS_SHARE if request.reps else tuning.SYNTHESIS_SHARE
    return replace(request, error=(1 - share) * request.error)


def _with_synthesis(request: Request, plan: Evolution) -> Evolution:
    assert request.error is not None and request.synthesis is not None
    plan = FaultTolerantEvolution.of(
        plan, request.error, request.metric.norm_factor, request.model, request.synthesis
    )
    if request.model.ancillas and not is_inspected(sequence_of(plan).splitting):
        warn(
            f"ancillas has no effect: a sweep has more than {MOST_INSPECTED:,} rotations, which "
            "are not searched for equal angles"
        )
    return plan


def _certified(request: Request, plans: Iterable[Evolution]) -> Iterator[Evolution]:
    """Yield the plans that meet the error, if one is asked. An error that is not known is found."""
    if request.error is None:
        yield from plans
        return
    for plan in plans:
        plan = _assessed(request, plan)
        if plan.accuracy and plan.accuracy.value <= request.error:
            yield plan


def _assessed(request: Request, plan: Evolution) -> Evolution:
    if plan.accuracy is None:
        with suppress(LimitError):
            accuracy = request.problem.assess(sequence_of(plan), request.compiler)
            return replace(plan, accuracy=accuracy)
    return plan


def _with_caveats(request: Request, plan: Evolution) -> Evolution:
    compiler = request.compiler
    if compiler.device and (dead := compiler.site(sequence_of(plan).splitting).dead_pairs):
        warn(f"the device reports no working gate: {dead}, and the layout needs these")
    if not (compiler.ends and plan.accuracy) or _ONLY_OBSERVED in plan.accuracy.assumptions:
        return plan
    accuracy = replace(plan.accuracy, assumptions=(*plan.accuracy.assumptions, _ONLY_OBSERVED))
    result = replace(plan, accuracy=accuracy)
    if "counts" in vars(plan):  # they may have taken seconds
        vars(result)["counts"] = plan.counts
    return result


def _refusal(request: Request, plans: list[Evolution]) -> InputError:
    budget = request.budget
    what = "fits" if request.error is None else f"meets the error {request.error:g}"
    too_large = [plan for plan in plans if not request.allows(plan)]
    if not (budget and too_large):
        return UnreachableError(f"no circuit {what}; allow a larger error")
    least = min(too_large, key=lambda plan: budget.share(plan.counts))
    steps = "one sweep" if is_one_exact_sweep(least) else f"{least.formula.name} x {least.reps}"
    plan = f"{steps} on the splitting {least.splitting!r}"
    if isinstance(least, FittedEvolution):
        plan = "a fitted circuit"
    return InputError(
        f"no circuit {what} within {budget}; the least budget that would do is "
        f"{budget.raised_to(least.counts)}, for {plan}"
    )
