"""A formula on a few fragments that are fitted to a molecule's integrals."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from pf_synth.evolution import Evolution, sequence_of
from pf_synth.formulae import Formula, formula
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.budget_goal import BudgetGoal
from pf_synth.planning.compression import (
    Compression,
    has_estimator,
    orbitals_of,
    promising_orbitals,
    why_lossless,
)
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.formula_search import FormulaSearch, check_error
from pf_synth.planning.request import Request
from pf_synth.planning.strategies.strategy import Role, Strategy
from pf_synth.simulation.states import hartree_fock_weight
from pf_synth.splittings import Splitting
from pf_synth.splittings.compressed.factorization import Factorization, obstacle
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError


class Compressed(Strategy):
    """Adds fragments until their loss leaves room for the formula, and then while that pays."""

    def __init__(self) -> None:
        self._fits: list[Factorization] = []  # they serve shorter times too

    def role(self, request: Request) -> Role | None:
        h = request.hamiltonian
        if request.factorization:
            return Role.FORCED
        must_sample = not isinstance(request.randomized, bool)
        if request.splitting == "compressed" and must_sample:
            raise InputError("the splitting 'compressed' samples no terms; leave randomized out")
        if request.symbolic or not (request.time and request.has_target):
            return None
        if request.splitting == "compressed":
            return None if obstacle(h) else Role.FORCED  # the splitting itself gives the reason
        if request.splitting != "auto" or request.observables or request.problem.state is None:
            return None
        size = promising_orbitals(h, (request.error or math.inf) / abs(request.time))
        least, unrivalled = tuning.COMPRESSED_ORBITALS[request.needs_neighbours]
        if size < least or must_sample or not _from_hartree_fock(request):
            return None
        return Role.FORCED if size >= unrivalled and not request.budget else Role.INVITED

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
        if request.error is not None:
            check_error(
                request.hamiltonian, request.time, request.error, request.metric.norm_factor
            )
            # The cheapest plan is the likeliest to fit a budget. A device changes all counts alike.
            request = replace(request, budget=None, compiler=replace(request.compiler, device=None))
        self._request, self._fits = request, fits

    def best(self, rivals: Sequence[Evolution]) -> Evolution | None:
        with self._compression.threads():
            return self._best(rivals)

    def _best(self, rivals: Sequence[Evolution]) -> Evolution | None:
        request, saved, best, misses = self._request, self._request.factorization, None, 0
        for splitting in self._splittings(rivals):
            leader = self._better(best, self._plan(splitting, request.formula, request.reps))
            best, misses = leader, misses + 1 if leader is best else 0
            if best and saved and splitting.factorization is saved.factorization:
                return best
            if misses > tuning.COMPRESSION_PATIENCE[best is None]:
                break
        if best and saved:
            warn(f"{saved.path} does not serve this request as it is, and was fitted further")
        if best and request.error is not None:
            return self._thinned(best)
        least = self._shortest(self._compression.splitting(self._fits[0]))
        return best if best or request.allows(least) else least  # it tells what budget would do

    def _shortest(self, splitting: Splitting) -> Evolution:
        request = self._request
        return request.evolution(
            request.formula or formula("LieTrotter"), request.reps or 1, splitting
        )

    def _thinned(self, plan: Evolution) -> Evolution:
        """Spend the error that is left on dropping the weakest couplings."""
        fit, plans = sequence_of(plan).splitting.factorization, [plan]
        assert fit is not None

        def fails(share: float) -> bool:
            thinned = self._compression.splitting(self._compression.thinned(fit, share))
            found = self._plan(thinned, plan.formula, plan.reps)
            plans.extend(filter(None, [found]))
            return not found

        bisect_left(tuning.DROPPED_COUPLINGS, True, key=fails)
        return self._request.ranked(plans)[0]

    def _better(self, *plans: Evolution | None) -> Evolution | None:
        return next(iter(self._request.ranked(filter(None, plans))), None)

    def _splittings(self, rivals: Sequence[Evolution]) -> Iterator[Splitting]:
        """Yield those whose loss leaves room, until they cannot be estimated or cannot win."""
        request, compression, fits = self._request, self._compression, self._fits
        if not fits:
            fits.append(compression.first())
        elif fits[0].sweep:  # what is corrected for energies is wrong for states
            fits[0] = compression.corrected(fits[0], 0.0)
        for fit in fits:  # which grow meanwhile
            splitting = compression.splitting(fit)
            if not self._may_win(splitting, rivals):
                return
            excess = self._loss(splitting) / (tuning.LOSS_SHARE * (request.error or math.inf))
            if excess <= 1 or (request.factorization and fit is fits[0]):
                yield splitting
            if fit is fits[-1]:
                fits += filter(None, [compression.grown(fit, excess if request.error else 2.0)])

    def _may_win(self, splitting: Splitting, rivals: Sequence[Evolution]) -> bool:
        request, shortest = self._request, self._shortest(splitting)
        if not request.allows(shortest):
            return False
        limit = request.model.price(rivals[0].counts) if rivals and request.error else math.inf
        is_cheaper = request.pricer.price(splitting, shortest.formula, shortest.reps) < limit
        return is_cheaper and has_estimator(request.metric, splitting)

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
    if saved.sweep:
        warn(
            "the factorization is corrected for the energies of phase estimation, and evolves "
            "states wrongly at any step; give the error to meet, and it is fitted anew"
        )
    splitting = _compression(request, 0.0 if request.symbolic else request.time).splitting(saved)
    return request.evolution(request.formula, request.reps or 1, splitting)
