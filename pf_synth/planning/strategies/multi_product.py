"""Shallower circuits whose errors cancel when their expectation values are combined."""

import logging
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import ErrorEstimator, Stage, effort, estimators
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.sequence import Block, MultiProduct
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.evolution.multi_product import MultiProductEvolution
from pf_synth.formulae import Formula, formula, formulas
from pf_synth.planning import tuning
from pf_synth.planning.pricer import Totals
from pf_synth.planning.repetitions import most_reps
from pf_synth.planning.request import Request
from pf_synth.planning.splitting_choice import affordable, splittings_for
from pf_synth.planning.strategies.strategy import Role, Strategy
from pf_synth.planning.weights import fitted_weights, static_weights, without_one
from pf_synth.splittings import Splitting
from pf_synth.support import margins
from pf_synth.support.advice import warn
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import OverBudgetError, WorkBudget

_log = logging.getLogger(__name__)


class _Member(NamedTuple):
    formula: Formula
    reps: int
    sequence: GateSequence


class _Combination(NamedTuple):
    """The `error` is that of the readings."""

    error: float
    weights: Sequence[float]
    members: Sequence[_Member]

    @property
    def sequence(self) -> MultiProduct:
        return MultiProduct.of(self.weights, [member.sequence for member in self.members])


class MultiProductFormula(Strategy):
    """Its members are any formulas of the catalogue on one splitting, in either order."""

    def role(self, request: Request) -> Role | None:
        return Role.INVITED if request.extrapolation and request.time else None

    def candidates(self, request: Request, found: Sequence[Evolution]) -> list[Evolution]:
        if not found or any(sequence_of(plan).splitting.exact for plan in found):
            return []
        leader = next(iter(request.ranked(found)), found[0])
        with one_blas_thread():
            for pools in _pools(request, sequence_of(leader).splitting):
                with suppress(OverBudgetError):
                    if request.error is None:
                        return _most_accurate(request, pools, leader)
                    return _cheapest(request, pools, leader)
        if not request.has_target:
            splitting = sequence_of(leader).splitting
            static = _static(request, splitting, leader.formula, leader.reps)
            return [_evolution(request, _Combination(math.inf, *static), None)]
        warn(
            "extrapolate has no effect, since no method gives the signs of this system's errors; "
            "with formula and reps in place of the error, static weights are used"
        )
        return []


def _pools(request: Request, first: Splitting) -> Iterator[list["_Pool"]]:
    """Yield a pool for each of a few splittings, stage by stage."""
    splittings = [first]
    if request.has_target:
        splittings = affordable(splittings_for(request, compared=True), request.pricer)
        splittings.sort(key=lambda own: own.name != first.name)
    for stage in Stage:
        budget = WorkBudget(tuning.OBSERVABLES_WORK, asked=request.error or 0.0)
        found = islice(
            estimators(stage, request.metric, splittings, budget), tuning.COMBINED_SPLITTINGS
        )
        if pools := [_Pool(request, estimator) for estimator in found if estimator.has_signs]:
            yield pools


def _cheapest(request: Request, pools: Sequence["_Pool"], leader: Evolution) -> list[Evolution]:
    """Find the lowest level of cost whose readings meet the error, and go up until it is sure."""
    assert request.error is not None
    error, limit = request.error, request.model.price(leader.counts)
    options = []
    for pool in pools:
        levels = pool.levels(limit)
        passes = bisect_left(levels, True, key=lambda level: pool.best(level).error <= error)
        options += [(level, pool) for level in levels[passes:]]
    tried, chances = set[MultiProduct](), tuning.MOST_VERDICTS
    for level, pool in sorted(options, key=lambda option: option[0]):
        combination = pool.refined(level, is_strict=not chances)
        sequence, estimator = combination.sequence, pool.estimator
        if combination.error > error or sequence in tried:
            continue
        tried.add(sequence)
        _log.info("Checking a multi-product formula on %s", estimator.splitting.name)
        accuracy = estimator.accuracy(sequence)
        # An estimate's safety factor weighs heavily where errors cancel. A measurement has none.
        if accuracy.value <= (tuning.HOPEFUL_SUM if chances else 1) * error:
            accuracy = estimator.final_accuracy(sequence)
            chances = 0 if accuracy.kind == "estimated" else max(chances - 1, 0)
        if accuracy.value <= error:
            return [_evolution(request, combination, accuracy)]
    return []


def _most_accurate(request: Request, pools: Sequence["_Pool"], like: Evolution) -> list[Evolution]:
    """Combine the circuits that fit the budget, or that are no longer than the one given."""
    pool = min(pools, key=lambda own: own.best(math.inf).error)
    combination = pool.refined(math.inf)
    if not combination.members:
        return []
    return [_evolution(request, combination, pool.estimator.final_accuracy(combination.sequence))]


class _Pool:
    """The circuits on one splitting, and their combinations up to some level of cost."""

    def __init__(self, request: Request, estimator: ErrorEstimator) -> None:
        assert request.extrapolation is not None
        self._request, self.estimator = request, estimator
        self._limit, self._is_static = request.extrapolation
        self._splitting = estimator.splitting
        choices = [request.formula] if request.formula else formulas()
        usable = (own for own in choices if request.formula or not own.kernel_only)
        self._formulas = sorted(usable, key=lambda own: own.stages + 2 * own.processor_stages)
        self._seen = cache(self._see)
        self._members = cache(self._find_members)
        self.best = cache(self._best)

    def levels(self, limit: float) -> list[float]:
        """Return the costs under a limit at which more circuits become possible."""
        levels, strang, sweeps = list[float](), formula("Strang"), 2
        while (price := self._price(strang, sweeps / 2, False)) < limit:
            levels += [price, self._price(strang, sweeps / 2, True)]
            sweeps = math.ceil(sweeps * tuning.LEVEL_STRIDE)
        return sorted({level for level in levels if level < tuning.WORTH_A_FIT * limit})

    def refined(self, level: float, *, is_strict: bool = False) -> _Combination:
        """Return `best` by finer readings, with no more members than the error needs.

        If it `is_strict`, later readings count in full, as they do in an estimate.
        """
        best = self.best(level)
        if self._is_static or not best.members:
            return best
        ranked = sorted(self._members(level), key=lambda own: abs(self._readings(own)).max())
        members = list(dict.fromkeys([*best.members, *ranked]))[: tuning.FINALISTS]
        share = 1.0 if is_strict else margins.LATER_SHARE
        errors = np.transpose([self._readings(member, True, share) for member in members])
        weights, error = fitted_weights(errors, self._limit, tuning.MOST_MEMBERS)
        enough = max(error, tuning.SPARING_SHARE * (self._request.error or 0.0))
        while np.count_nonzero(weights) > 1:
            fewer, larger = without_one(errors, weights, self._limit)
            if larger > enough:
                break
            weights, error = fewer, larger
        return _used(error, weights, members)

    def _best(self, level: float) -> _Combination:
        _log.info("Combining circuits on the splitting %s", self._splitting.name)
        members = self._members(level)
        if not members:
            return _Combination(math.inf, (), ())
        if self._is_static:
            return min(map(self._extrapolated, members), key=lambda own: own.error)
        errors = np.transpose(list(map(self._readings, members)))
        most, asked = tuning.MOST_MEMBERS + 1, self._request.error
        weights, error = fitted_weights(errors, self._limit, most, hopeless=asked)
        return _used(error, weights, members)

    def _extrapolated(self, longest: _Member) -> _Combination:
        weights, members = _static(self._request, self._splitting, longest.formula, longest.reps)
        errors = np.dot(weights, list(map(self._readings, members)))
        return _Combination(float(np.abs(errors).max()), weights, members)

    def _find_members(self, level: float) -> list[_Member]:
        """Return the circuits that cost no more, those of short kernels first."""
        members, has_room = list[_Member](), self.estimator.budget.allowance(tuning.POOL_SHARE)
        shares = tuning.MEMBER_SHARES[: 1 if self._is_static else None]
        for chosen in self._formulas:
            if members and not has_room():
                break
            for mirrored in (False,) if self._is_static else (False, True):
                most = self._most_reps(chosen, mirrored, level)
                for reps in sorted({round(share * most) for share in shares} - {0}):
                    members.append(_member(self._request, self._splitting, chosen, reps, mirrored))
                    self._readings(members[-1])
                if self._takes_half_step(chosen, most, mirrored, level):
                    members.append(
                        _member(self._request, self._splitting, chosen, most + 0.5, mirrored)
                    )
        return members

    def _takes_half_step(self, chosen: Formula, reps: int, mirrored: bool, level: float) -> bool:
        """Say whether there is room for one more sweep, whose error the mirror image's cancels."""
        is_free = not (self._is_static or self._splitting.permuting)
        is_strang = chosen.kernel == formula("Strang").kernel
        return (
            is_free and is_strang and reps > 0 and self._fits(chosen, reps + 0.5, mirrored, level)
        )

    def _most_reps(self, chosen: Formula, mirrored: bool, level: float) -> int:
        if self._request.pricer.surely_exceeds(self._splitting, chosen, level + 1):
            return 0
        return most_reps(lambda reps: not self._fits(chosen, reps, mirrored, level), 1)

    def _fits(self, chosen: Formula, reps: float, mirrored: bool, level: float) -> bool:
        request = self._request
        if reps > (request.reps or (tuning.MOST_USEFUL_REPS if request.has_target else 1)):
            return False
        totals = self._totals(chosen, reps, mirrored)
        is_over = request.budget is not None and not request.budget.fits(totals)
        return not is_over and request.model.price(totals) <= level

    def _price(self, chosen: Formula, reps: float, mirrored: bool) -> float:
        return self._request.model.price(self._totals(chosen, reps, mirrored))

    def _totals(self, chosen: Formula, reps: float, mirrored: bool) -> Totals:
        """With half a step, one end is mirrored in either order."""
        ends = math.floor(reps), math.ceil(reps)
        totals = [self._request.pricer.totals(self._splitting, chosen, own) for own in ends]
        return Totals(*np.mean(totals, axis=0) + (reps % 1 or mirrored) * self._mirroring)

    @cached_property
    def _mirroring(self) -> np.ndarray:
        """What the opposite order adds to the counts: other fragments are then at the ends."""
        return self._request.pricer.of_mirroring(self._splitting)

    def _see(self, member: _Member, fine: bool) -> np.ndarray:
        return self.estimator.readings(member.sequence, self._moments, fine=fine)

    def _readings(
        self, member: _Member, fine: bool = False, later: float = margins.LATER_SHARE
    ) -> np.ndarray:
        seen = self._seen(member, fine)
        seen = np.r_[seen[0], later * seen[1:].ravel()]
        # A complex error is under the largest of its parts times the root of 2.
        return np.r_[seen.real, seen.imag] * math.sqrt(2) if np.iscomplexobj(seen) else seen

    @cached_property
    def _moments(self) -> int:
        observables = self._request.observables
        wanted = tuning.FEWEST_READINGS // (observables.weights.shape[0] if observables else 2)
        return min(max(wanted, effort.LATER_MOMENTS), tuning.MOST_MOMENTS)


def _member(
    request: Request, splitting: Splitting, chosen: Formula, reps: float, mirrored: bool = False
) -> _Member:
    sequence = GateSequence.from_formula(splitting, chosen, request.time, int(reps))
    if reps % 1:
        blocks = (*sequence.blocks, Block(chosen.kernel[:1]))
        sequence = replace(sequence, step=request.time / reps, blocks=blocks)
    return _Member(chosen, math.ceil(reps), sequence.mirrored if mirrored else sequence)


def _static(
    request: Request, splitting: Splitting, chosen: Formula, reps: int
) -> tuple[list[float], list[_Member]]:
    assert request.extrapolation is not None
    symmetric = chosen.kernel == chosen.kernel[::-1] and not chosen.processor
    weights = static_weights(reps, chosen.state_order, symmetric, request.extrapolation.limit)
    return list(weights.values()), [_member(request, splitting, chosen, own) for own in weights]


def _used(error: float, weights: np.ndarray, members: Sequence[_Member]) -> _Combination:
    used = np.flatnonzero(weights)
    return _Combination(error, weights[used].tolist(), [members[index] for index in used.tolist()])


def _evolution(request: Request, found: _Combination, accuracy: Accuracy | None) -> Evolution:
    sizes = {own: request.compiler.counts(own.sequence).two_qubit for own in found.members}
    chosen, reps, sequence = max(sizes, key=sizes.__getitem__)
    plan = request.hamiltonian, request.time, chosen, reps, sequence.splitting
    return MultiProductEvolution(*plan, accuracy, request.compiler, combination=found.sequence)
