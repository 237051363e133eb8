"""Layers of gates whose every angle is fitted, now or in a saved file."""

import logging
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from pf_synth.evolution import Evolution, sequence_of
from pf_synth.fitting import Fit, FittedSplitting, Fitter, OutOfReachError, Target
from pf_synth.fitting.fit_file import SavedFit
from pf_synth.fitting.rotations import PAULIS
from pf_synth.planning import tuning
from pf_synth.planning.fit_search import FitSearch, assessed_fit
from pf_synth.planning.formula_search import FormulaSearch
from pf_synth.planning.request import Request
from pf_synth.planning.strategies.strategy import Role, Strategy
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.splittings.terms import LETTERS
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.threads import default_workers, one_blas_thread
from pf_synth.support.work import WorkBudget

_log = logging.getLogger(__name__)


class FittedAngles(Strategy):
    """A fit that has won at one time is tried at each later one that its step divides."""

    def __init__(self) -> None:
        self._fits: list[Fit] = []

    def role(self, request: Request) -> Role | None:
        if not request.fit:
            return None
        if request.symbolic:
            raise InputError(
                "fit does not work with a symbolic time or symbolic coefficients, since its angles "
                "are fitted to numbers; leave one of them out"
            )
        if isinstance(request.fit, SavedFit):
            return Role.FORCED
        return Role.INVITED if request.time else None

    def candidates(self, request: Request, found: Sequence[Evolution]) -> list[Evolution]:
        if isinstance(request.fit, SavedFit):
            return _saved(request, request.fit)
        leader = next(iter(request.ranked(found)), None)
        plan = self._fitted(request, leader)
        if found and request.error and not (plan or leader):
            # Nothing fits, and the refusal names the least budget that would do.
            plan = self._fitted(replace(request, budget=None), found[0])
        if leader and not plan:
            _log.info("No fit beats %s on the splitting %s", leader.formula.name, leader.splitting)
        return [plan] if plan else []

    def _fitted(self, request: Request, leader: Evolution | None) -> Evolution | None:
        if leader and sequence_of(leader).splitting.commuting:
            return None
        try:
            with _fitter(request) as fitter:
                plan = self._reused(request, fitter) or _searched(request, fitter, leader)
        except NotApplicableError as error:
            warn(f"fit has no effect, since {error}")
            return None
        if plan and isinstance(splitting := sequence_of(plan).splitting, FittedSplitting):
            self._fits.append(splitting.fit)
        return plan

    def _reused(self, request: Request, fitter: Fitter) -> Evolution | None:
        fit = next((fit for fit in reversed(self._fits) if fit.reps_in(request.time)), None)
        if fit and request.error and not fitter.target.driven:
            with suppress(OutOfReachError):
                plan, demand = assessed_fit(request, fitter, fit, request.error)
                return plan if demand <= request.error and request.allows(plan) else None
        return None


def fit_is_promising(request: Request, plan: Evolution, *, by_far: bool = True) -> bool:
    """Say whether a fit is likely to beat a plan. Only couplings of Ising's kind do `by_far`."""
    if not plan.accuracy or sequence_of(plan).splitting.exact or request.model.count == "rotations":
        return False
    with suppress(NotApplicableError):
        return Target.of(request.hamiltonian).lattice.rank == 1 or not by_far
    return False


def _saved(request: Request, saved: SavedFit) -> list[Evolution]:
    if not request.time:
        return [FormulaSearch.for_error(replace(request, error=1.0)).best()]
    try:
        with _fitter(request) as fitter:
            saved.check(fitter.target, request.time)
            plan, demand = assessed_fit(request, fitter, saved.fit)
    except NotApplicableError as error:
        raise InputError(f"{saved.path} is a fit for another Hamiltonian: {error}") from None
    except OutOfReachError:
        raise LimitError(f"the error of the fit in {saved.path} cannot be found") from None
    if demand <= (request.error or math.inf) and request.allows(plan):
        return [plan]
    missed = "error" if request.allows(plan) else "budget"
    warn(f"the saved fit is not used: {plan} misses the {missed}")
    return []


def _searched(request: Request, fitter: Fitter, leader: Evolution | None) -> Evolution | None:
    search = FitSearch(request, fitter)
    if request.error is None:
        return None if leader and sequence_of(leader).splitting.exact else search.most_accurate()
    if leader is None:
        return search.cheapest(math.inf)
    # Designs are priced before any gates are dropped, and so is the formula.
    splitting = sequence_of(leader).splitting
    plain = Evolution(request.hamiltonian, request.time, leader.formula, leader.reps, splitting)
    name = request.model.count
    return search.cheapest(max(getattr(plan.counts, name) for plan in (leader, plain)))


@contextmanager
def _fitter(request: Request) -> Iterator[Fitter]:
    target = Target.of(request.hamiltonian)
    free = (0, 0) if target.frame else _free_letters(request)
    pool = ThreadPoolExecutor(default_workers())
    mapper, budget = (request.executor or pool).map, WorkBudget(tuning.FIT_WORK)
    try:
        with one_blas_thread():
            yield Fitter(target, request.time, request.seed or 0, mapper, budget, free)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _free_letters(request: Request) -> tuple[int, int]:
    """Return the letter along which all qubits start, and that of all observables, or else 0."""
    ends = request.compiler.ends
    if ends is None:
        return 0, 0
    seen = set[str]().union(*ends.observed.values())
    states = np.reshape(list(ends.inputs.values()), (-1, 2))
    aligned = np.abs(np.einsum("qi,pij,qj->qp", states.conj(), PAULIS[1:], states)) > 1 - 1e-15
    along = np.flatnonzero(aligned.sum(axis=0) == request.hamiltonian.num_qubits) + 1
    return int(along.sum()), LETTERS.index(seen.pop()) if len(seen) == 1 else 0
