"""A formula on a few fragments that are fitted to a molecule's integrals."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import TypeVar

from pf_synth.accuracy import Stage, estimators
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.formulae import Formula, formula
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.budget_goal import BudgetGoal
from pf_synth.planning.compression import Compression, orbitals_of, why_lossless
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.formula_search import FormulaSearch, check_error
from pf_synth.planning.request import Request
from pf_synth.planning.strategies.strategy import Role, Strategy
from pf_synth.simulation.states import hartree_fock_weight
from pf_synth.splittings import Splitting
from pf_synth.splittings.compressed.factorization import Factorization, obstacle
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError
from pf_synth.support.work import WorkBudget


_T = TypeVar("_T")


class Compressed(Strategy):
    """Adds fragments until their loss leaves room for the formula, and then while that pays."""

    def __init__(self) -> None:
        self._fits: list[Factorization] = []  # they serve shorter times too

    def role(self, request: Request) -> Role | None:
        h = request.hamiltonian
        if request.factorization:
            return Role.FORCED
        if request.symbolic or not (request.time and request.has_target):
            return None
        if request.splitting == "compressed":
            return None if obstacle(h) else Role.FORCED  # the splitting itself gives the reason
        if request.splitting != "auto" or request.observables or request.problem.state is None:
            return None
        if not isinstance(request.randomized, bool) or not _from_hartree_fock(request):
            return None
        least, unrivalled = tuning.COMPRESSED_ORBITALS[request.needs_neighbours]
        if orbitals_of(h) >= unrivalled and request.error is not None:
            return Role.FORCED
        return Role.INVITED if orbitals_of(h) >= least else None

    def candidates(self, request: Request, found: Sequence[Evolution]) -> list[Evolution]:
        saved = request.factorization and request.factorization.of(request.hamiltonian)
        if saved and (request.symbolic or not request.has_target):
            return [_as_given(request, saved)]
        if not request.time:
            return []
        reason = why_lossless(request.metric.system.hamiltonian)
        if not reason:
            if saved and not self._fits:
                self._fits.append(saved)
            if plan := _FragmentSearch(request, self._fits).best(request.ranked(found)):
                splitting = sequence_of(plan).splitting
                return [request.evolution(plan.formula, plan.reps, splitting, plan.accuracy)]
            reason = "no fit is known to meet the request for this input"
        if request.splitting == "compressed":
            warn(f"the splitting 'compressed' keeps every Cholesky vector, since {reason}")
        return []


class _FragmentSearch:
    """Searches for a formula on each of some `fits`, and adds to those."""

    def __init__(self, request: Request, fits: list[Factorization]) -> None:
        self._near = _from_hartree_fock(request)
        self._compression = _compression(request, abs(request.time), evenly=not self._near)
        if not request.budget:  # a device changes the counts of all alike, and takes long to
            request = replace(request, compiler=replace(request.compiler, device=None))
        self._request, self._fits = request, fits
        if request.error is not None:
            check_error(request.hamiltonian, request.time, request.error, request.metric.norm_factor)

    def best(self, rivals: Sequence[Evolution]) -> Evolution | None:
        request, best, misses = self._request, None, 0
        for splitting in self._splittings(rivals):
            plans = [self._plan(splitting, request.formula, request.reps), self._matched(splitting)]
            leader = self._better(best, *plans)
            best, misses = leader, misses + 1 if leader is best else 0
            if best and request.factorization and splitting.factorization is self._fits[0]:
                return best
            if misses > tuning.COMPRESSION_PATIENCE[best is None]:
                break
        if best and request.factorization:
            warn(f"{request.factorization.path} misses the request as it is, and was fitted further")
        if best and request.error is not None:
            return self._thinned(self._corrected(best))
        return best

    def _corrected(self, plan: Evolution) -> Evolution:
        """Return Strang's formula on the corrected interaction, if that takes fewer sweeps."""
        request, sequence = self._request, sequence_of(plan)
        fit = sequence.splitting.factorization
        assert fit is not None

        def attempt(reps: int) -> Evolution | None:
            corrected = self._compression.corrected(fit, abs(request.time) / (2 * reps))
            return self._matched(self._compression.splitting(corrected))

        if request.formula or request.reps:
            return plan
        most = (sequence.sweeps - 1) // 2 - 2  # each processor takes as many sweeps as a step
        return self._better(plan, _last_to_pass(range(most, 0, -1), attempt)) or plan

    def _matched(self, splitting: Splitting) -> Evolution | None:
        """Return the plan with the sweep for which the interaction is corrected, if one has it."""
        request, strang = self._request, formula("Strang")
        reps = round(abs(request.time) / (2 * splitting.corrected_for or math.inf))
        if not reps or request.formula not in (None, strang) or request.reps not in (None, reps):
            return None
        return self._plan(replace(splitting, processed=True), strang, reps)

    def _thinned(self, plan: Evolution) -> Evolution:
        """Spend the error that is left on dropping the weakest couplings."""
        whole = sequence_of(plan).splitting
        fit = whole.factorization
        assert fit is not None

        def attempt(share: float) -> Evolution | None:
            thinned = self._compression.splitting(self._compression.thinned(fit, share))
            return self._plan(replace(thinned, processed=whole.processed), plan.formula, plan.reps)

        return self._better(plan, _last_to_pass(tuning.DROPPED_COUPLINGS, attempt)) or plan

    def _better(self, *plans: Evolution | None) -> Evolution | None:
        return next(iter(self._request.ranked(filter(None, plans))), None)

    def _splittings(self, rivals: Sequence[Evolution]) -> Iterator[Splitting]:
        """Yield those whose loss leaves room, until they cannot be estimated or cannot win."""
        request, compression, fits = self._request, self._compression, self._fits
        if not fits:
            fits.append(compression.first())
        for fit in fits:  # which grow meanwhile
            splitting = compression.splitting(fit)
            if not self._may_win(splitting, rivals):
                return
            excess = self._loss(splitting) / (tuning.LOSS_SHARE * (request.error or math.inf))
            if excess <= 1 or (request.factorization and excess <= 1 / tuning.LOSS_SHARE):
                yield splitting
            if fit is fits[-1]:
                start = compression.corrected(fit, 0.0) if fit.sweep else fit
                fits += filter(None, [compression.grown(start, excess if request.error else 2.0)])

    def _may_win(self, splitting: Splitting, rivals: Sequence[Evolution]) -> bool:
        request = self._request
        shortest = request.formula or formula("LieTrotter"), request.reps or 1
        if request.budget and not request.allows(request.evolution(*shortest, splitting)):
            return False
        if rivals and request.error is not None:
            if request.pricer.price(splitting, *shortest) >= request.model.price(rivals[0].counts):
                return False
        budget = WorkBudget(math.inf)
        return any(any(estimators(stage, request.metric, [splitting], budget)) for stage in Stage)

    def _loss(self, splitting: Splitting) -> float:
        """Return about what it adds to the error. It only says which fits are worth a search."""
        assert splitting.loss and splitting.factorization
        request = self._request
        if self._near:
            return splitting.loss.of_evolution(request.time)
        return abs(request.time) * self._compression.distance(splitting.factorization)

    def _plan(
        self, splitting: Splitting, chosen: Formula | None, reps: int | None
    ) -> Evolution | None:
        request = self._request
        if request.error is not None:
            goal = ErrorGoal(request.time, request.error, request.pricer)
        else:
            assert request.budget is not None
            goal = BudgetGoal(request.time, request.pricer, request.budget, reps)
            reps = None
        with suppress(InputError):
            plan = FormulaSearch(request, [splitting], goal).best(chosen, reps)
            return plan if request.allows(plan) else None
        return None


def _last_to_pass(
    options: Sequence[_T], attempt: Callable[[_T], Evolution | None]
) -> Evolution | None:
    """Return the plan of the last option that has one, if the first has. They get ever harder."""
    attempt = cache(attempt)
    if not (options and attempt(options[0])):
        return None
    return attempt(options[bisect_left(options, True, 1, key=lambda own: not attempt(own)) - 1])


def _from_hartree_fock(request: Request) -> bool:
    h, metric = request.hamiltonian, request.metric
    if not orbitals_of(h) or metric.system.state is None:
        return False
    return hartree_fock_weight(metric.system.state, h) > metric.hartree_fock_share


def _compression(request: Request, time: float, *, evenly: bool = False) -> Compression:
    from pf_synth.hamiltonians.correlated import CorrelatedState  # it is slow to import

    h = request.hamiltonian
    assert isinstance(h, FermionicHamiltonian)
    needs = replace(request.splitter(0.0).requirements, line=request.needs_neighbours)
    return Compression(CorrelatedState.during(h, time), needs, request.seed or 0, evenly=evenly)


def _as_given(request: Request, saved: Factorization) -> Evolution:
    """Return the user's formula on saved fragments. Nothing is simulated."""
    if request.has_target or request.formula is None:
        raise InputError(
            "give the error to meet for a time that is a number, or else a formula and its reps"
        )
    if reason := why_lossless(request.hamiltonian):
        raise InputError(f"a saved factorisation cannot be used, since {reason}")
    splitting = _compression(request, 0.0 if request.symbolic else request.time).splitting(saved)
    return request.evolution(request.formula, request.reps or 1, splitting)
