"""A formula of the catalogue, repeated on a splitting."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from qiskit.circuit import ParameterExpression

from pf_synth.evolution import Evolution, sequence_of
from pf_synth.formulae import formula
from pf_synth.planning import tuning
from pf_synth.planning.budget_goal import BudgetGoal
from pf_synth.planning.budgets import GateBudget
from pf_synth.planning.formula_search import FormulaSearch, UnreachableError
from pf_synth.planning.request import Request, shorter_reps
from pf_synth.planning.splitting_choice import splittings_for
from pf_synth.planning.strategies.strategy import Role, Strategy
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError


class ProductFormula(Strategy):
    """Chooses whatever of splitting, formula and repetitions the user has left open."""

    def __init__(self) -> None:
        self._search: FormulaSearch | None = None  # for the longest time
        self._last: Evolution | None = None  # the latest that had a search of its own

    def role(self, request: Request) -> Role:
        return Role.DEFAULT

    def candidates(self, request: Request, found: Sequence[Evolution]) -> list[Evolution]:
        if request.symbolic and request.has_target:
            _check_symbolic(request)
        elif request.error is not None and request.budget:
            return _meeting_both(request, request.error, request.budget)
        elif request.error is not None:
            return [self._cheapest(request)]
        elif request.budget and request.reps is None:
            return _most_accurate(request, request.budget)
        if self._last:
            return [_shortened(request, self._last)]
        if request.budget and not request.symbolic:
            plans = _most_accurate(request, request.budget)
        else:
            plans = [_as_given(request)]
        self._last = plans[0]
        return plans

    def best_suzuki(self, request: Request, like: Evolution) -> Evolution:
        """Return the cheapest of Suzuki's formulas for an error, to compare with a plan."""
        if self._search is None and sequence_of(like).splitting.factorization:
            raise UnreachableError("the other splittings of so large a molecule were not searched")
        if like.tail and self._last:
            like = self._last
        return (self._search or FormulaSearch.for_error(request)).best_suzuki(like)

    def _cheapest(self, request: Request) -> Evolution:
        if self._search is None or self._last is None:
            search = self._search = FormulaSearch.for_error(request)
        elif abs(request.time) > tuning.NEAR_TIME * abs(self._last.time):
            return self._search.at(request, self._last).best(self._last.formula)
        else:
            search = self._search.at(request)
        self._last = search.best(request.formula, request.reps)
        return self._last


def _check_symbolic(request: Request) -> None:
    """Refuse symbols, unless the plan is given and need only fit a budget."""
    if request.error is None and request.formula and request.reps:
        return
    if isinstance(request.time, ParameterExpression):
        raise InputError(
            f"an error cannot be checked for the symbolic time {request.time}; plan for the "
            "longest time that you will bind, and give that plan's formula and reps"
        )
    raise InputError(
        "an error cannot be checked for symbolic coefficients; plan for typical values, and give "
        "that plan's formula and reps. If one of them is the time, name it with time_parameter="
    )


def _as_given(request: Request) -> Evolution:
    """Return the user's formula on the cheapest splitting. Nothing is simulated."""
    is_chosen = request.formula or request.splitting != "auto"
    splittings = splittings_for(request, compared=False) if is_chosen else []
    if not (request.formula or (splittings and splittings[0].exact)):
        raise InputError("give the error to meet, a budget, or a formula and its reps")
    if request.problem.state is not None and not request.compiler.ends:
        warn("state has no effect unless an error is asked for")
    chosen, reps = request.formula or formula("LieTrotter"), request.reps or 1
    cheapest = min(splittings, key=lambda own: request.pricer.price(own, chosen, reps))
    return request.evolution(chosen, reps, cheapest)


def _shortened(request: Request, longest: Evolution) -> Evolution:
    """Return the same formula on the same splitting for a shorter time, with no longer a step."""
    splitting = sequence_of(longest).splitting
    if splitting.drive:
        splitting = request.splitter(0.0).split(longest.splitting)
    reps = shorter_reps(longest.reps, request.time, longest.time)
    return request.evolution(longest.formula, reps, splitting)


def _most_accurate(request: Request, budget: GateBudget) -> list[Evolution]:
    """Return the plan with the lowest error among those that fit, or else the shortest ones."""
    request = replace(request, budget=budget)
    if request.model.count == "cx":
        request = request.minimizing(next(iter(budget.limits)))
    chosen = request.formula or formula("LieTrotter")
    splittings = splittings_for(request, compared=bool(request.time))
    shortest = {own: request.evolution(chosen, request.reps or 1, own) for own in splittings}
    fitting = [own for own in splittings if request.allows(shortest[own])]
    if not fitting:
        return list(shortest.values())
    exact = [own for own in fitting if own.exact]
    goal = BudgetGoal(request.time, request.pricer, budget, request.reps)
    search = FormulaSearch(request, exact or fitting, goal)
    return [search.best(request.formula, request.reps if exact else None)]


def _meeting_both(request: Request, error: float, budget: GateBudget) -> list[Evolution]:
    """Return the cheapest plan for an error if it fits, or else those that come nearest."""
    plans = []
    for count in dict.fromkeys([request.model.count, *budget.limits]):
        search = FormulaSearch.for_error(request.minimizing(count))
        plans.append(search.best(request.formula, request.reps))
        if request.allows(plans[-1]):
            return plans
    # A search from the other side tries formulas that the first may have passed over.
    if plan := _meeting_within(request, error, budget):
        return [plan]
    is_quick = request.hamiltonian.num_qubits <= tuning.QUICK_QUBITS
    while is_quick and plans[-1].counts.two_qubit <= tuning.QUICK_GATES:
        least = min(plans, key=lambda plan: budget.share(plan.counts))
        if request.allows(least):
            break
        plan = _meeting_within(request, error, budget.just_under(least.counts))
        if plan is None:
            break
        plans.append(plan)
    return plans


def _meeting_within(request: Request, error: float, budget: GateBudget) -> Evolution | None:
    with suppress(InputError):
        plan = _most_accurate(request, budget)[0]
        return plan if plan.accuracy and plan.accuracy.value <= error else None
    return None
