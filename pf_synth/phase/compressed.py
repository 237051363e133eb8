"""The fragments and the step of phase estimation on a compressed factorisation.

A step is Strang's formula, on the interaction that is corrected for just that step. So each step
that is tried takes a fit, and the search is a short walk from one fit to the next.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pf_synth import formulae
from pf_synth.accuracy import EnergyMetric, Stage, estimators
from pf_synth.fault_tolerant.gradient import Gradient
from pf_synth.fault_tolerant.gradient_lowering import NOMINAL_BITS
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.phase import shares
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.budget import Readout
from pf_synth.phase.step_size import PrecisionGoal, StepSize
from pf_synth.planning import tuning
from pf_synth.planning.compression import (
    Compression,
    has_estimator,
    orbitals_of,
    promising_orbitals,
    why_lossless,
)
from pf_synth.planning.goals import Solution
from pf_synth.splittings import Requirements, Splitting
from pf_synth.splittings.compressed.factorization import Factorization
from pf_synth.support.advice import warn
from pf_synth.support.work import OverBudgetError, WorkBudget

_log = logging.getLogger(__name__)


def may_compress(h: Hamiltonian, request: PhaseRequest) -> bool:
    """Say whether a request wants a compression of a Hamiltonian that allows one."""
    if request.factorization:
        request.factorization.of(h)
    if request.splitting == "compressed":
        return bool(orbitals_of(h))
    is_open = request.splitting == "auto" and not (request.bound or request.only_formula)
    return is_open and promising_orbitals(h, request.precision) >= tuning.COMPRESSED_PHASE_ORBITALS


def warn_of_lossless(h: Hamiltonian) -> None:
    reason = why_lossless(h) or "no fit is known to reach the precision for this input"
    warn(f"the splitting 'compressed' keeps every Cholesky vector that matters, since {reason}")


class _Trial(NamedTuple):
    """A `fit` at a `step`, its `error`, and its `plan` if that error leaves one."""

    fit: Factorization
    step: float
    error: float
    plan: Solution | None
    is_measured: bool = False


class CompressedSearch:
    """Finds the cheapest fit for one readout.

    Args:
        request: What is asked.
        metric: The error of a level, as the readout sees it.
        goal_for: Gives the goal that prices a splitting, and the splitting as that knows it.
        readout: What limits the step.
    """

    def __init__(
        self,
        request: PhaseRequest,
        metric: EnergyMetric,
        goal_for: Callable[[Splitting], tuple[PrecisionGoal, Splitting]],
        readout: Readout,
    ) -> None:
        from pf_synth.hamiltonians.correlated import ground_state  # it is slow to import

        self._request, self._metric, self._goal_for = request, metric, goal_for
        self._formula = request.only_formula or formulae.formula("Strang")
        h = metric.system.hamiltonian
        assert isinstance(h, FermionicHamiltonian)
        has_gradient = request.model.ancillas > Gradient(NOMINAL_BITS).qubits + h.num_qubits
        model = request.model if has_gradient else replace(request.model, ancillas=0)
        state = ground_state(h)
        self._compression = Compression(state, Requirements(True, model), request.seed)
        self._longest = readout.longest_step
        self._gap = state.wide_gap  # with none, there is nothing to correct
        self._corrects = self._formula == formulae.formula("Strang") and self._gap > 0

    def best(self) -> Solution | None:
        """Return the cheapest plan that is found. The user's own fit is kept if it has one."""
        with self._compression.threads():
            return self._best()

    def _best(self) -> Solution | None:
        saved = self._request.factorization
        start = saved.factorization if saved else self._request.latest_fit
        if start is None:
            start = self._compression.first(self._sweep(self._first_step))
            if not has_estimator(self._metric, self._compression.splitting(start)):
                return None
            first = self._first(start)
        elif self._request.only_step:
            first = self._stepped(start, self._request.only_step, refits=not saved)
        elif start.sweep and self._corrects and 2 * start.sweep <= self._longest:
            first = self._trial(start, 2 * start.sweep)
        else:
            first = self._trial(start, self._first_step)
        if saved and not first.fit.sweep:  # which suits any step
            first = self._cheapest(self._feasible(first, refits=False), refits=False)
        if saved and first.plan:
            return self._measured(first)
        best = self._cheapest(self._feasible(first, refits=True), refits=True)
        self._request.latest_fit = best.fit
        if saved and best.plan:
            warn(f"{saved.path} does not serve this request as it is, and was fitted further")
        return self._measured(best)

    @cached_property
    def _first_step(self) -> float:
        """One that turns no wide gap far, and at which a real correction leaves a fair error."""
        if self._request.only_step:
            return self._request.only_step
        step = self._longest / max(self._gap * self._longest / tuning.FIRST_PHASE, 1)
        left = abs(self._compression.mismatch(self._sweep(step))[0]) / self._request.precision
        return step / max(left / shares.MISMATCH_SHARE, 1) ** 0.5

    def _first(self, fit: Factorization) -> _Trial:
        """Add fragments until their loss has about its share of the precision."""
        step = self._first_step
        if fit.count > tuning.FEW_FRAGMENTS and self._whole_loss(fit) < shares.LOSS_SHARE:
            fit = self._compression.first(fit.sweep, tuning.FEW_FRAGMENTS)
        trial = self._trial(self._with_loss(fit, self._whole_loss, shares.LOSS_SHARE), step)
        if trial.is_measured:
            return trial
        share, work = shares.ESTIMATED_LOSS_SHARE, tuning.QUICK_COMPRESSION_WORK
        fit = self._with_loss(trial.fit, self._loss, share, work)
        return trial if fit is trial.fit else self._trial(fit, step)

    def _with_loss(
        self,
        fit: Factorization,
        loss: Callable[[Factorization], float],
        share: float,
        work: float = math.inf,
    ) -> Factorization:
        while self._compression.work < work and (excess := loss(fit) / share) > 1:
            if not (grown := self._compression.grown(fit, excess)):
                break
            fit = grown
        return fit

    def _loss(self, fit: Factorization) -> float:
        """Return the part that more fragments can lower, as a share of the precision."""
        loss = self._compression.splitting(fit).loss
        assert loss is not None
        return (loss.of_energy - self._compression.mismatch(fit.sweep)[1]) / self._request.precision

    def _whole_loss(self, fit: Factorization) -> float:
        """Add about what its leak costs a root mean square, safety factors included."""
        loss, farthest = self._compression.splitting(fit).loss, self._metric.farthest
        assert loss is not None
        spread = min(loss.leak**0.5 * farthest, loss.spread) if self._metric.leak is None else 0.0
        return self._loss(fit) + spread / self._request.precision

    def _feasible(self, start: _Trial, *, refits: bool) -> _Trial:
        """Shorten the step until there is a plan, and add fragments once that no longer helps."""
        last, least = start, math.inf
        for _ in range(tuning.MOST_RETREATS):
            if last.plan or last.error == math.inf:
                return last
            fit = last.fit
            is_flat = tuning.FLAT_ERROR * least < last.error < least / tuning.FLAT_ERROR
            if refits and (is_flat or self._whole_loss(fit) > 1):
                excess = max(self._whole_loss(fit) / shares.LOSS_SHARE, 2)
                fit = self._compression.grown(fit, excess) or fit
            least = last.error
            last = self._stepped(fit, last.step / tuning.STEP_STRIDE**2, refits)
        return last if last.plan else start

    def _cheapest(self, best: _Trial, *, refits: bool) -> _Trial:
        """Make each move for as long as it pays, until none does."""

        def stepped(factor: float) -> _Trial | None:
            step = self._request.only_step or min(best.step * factor, self._longest)
            return self._stepped(best.fit, step, refits) if step != best.step else None

        def grown() -> _Trial | None:
            fit = self._compression.grown(best.fit, tuning.STEP_STRIDE**tuning.LOSS_POWER)
            return fit and self._trial(fit, best.step)

        moves = [lambda: stepped(tuning.STEP_STRIDE), lambda: stepped(1 / tuning.STEP_STRIDE)]
        moves += [grown] if refits else []
        move, idle = 0, 0
        while best.plan and idle < len(moves):
            if self._compression.work > tuning.MOST_COMPRESSION_WORK[0]:
                break
            trial = moves[move]()
            if trial and trial.plan and trial.plan.cost < tuning.WORTH_A_REFIT * best.plan.cost:
                best, idle = trial, 0
            else:
                move, idle = (move + 1) % len(moves), idle + 1
        return best

    def _sweep(self, step: float) -> float:
        return step / 2 if self._corrects else 0.0

    def _stepped(self, fit: Factorization, step: float, refits: bool) -> _Trial:
        step = self._request.only_step or step
        if refits and self._sweep(step) != fit.sweep:
            fit = self._compression.corrected(fit, self._sweep(step))
        return self._trial(fit, step)

    def _trial(self, fit: Factorization, step: float, work: float = tuning.TRIAL_WORK) -> _Trial:
        """Return what the first method that needs no more than some work finds."""
        _log.info("Trying %d fragments at the step %.3g", fit.count, step)
        splitting = self._compression.splitting(fit)
        goal, splitting = self._goal_for(replace(splitting, processed=2 * fit.sweep == step))
        for stage in Stage:
            budget = WorkBudget(work if stage is Stage.EXACT else math.inf)
            for estimator in estimators(stage, self._metric, [splitting], budget):
                with suppress(OverBudgetError):
                    error, plan = StepSize(goal, estimator, self._formula).at(step)
                    return _Trial(fit, step, error, plan, stage is Stage.EXACT)
        return _Trial(fit, step, math.inf, None)

    def _measured(self, best: _Trial) -> Solution | None:
        """Measure an estimated winner if that is affordable once."""
        if not best.plan or best.is_measured or not self._metric.has_levels:
            return best.plan
        return self._trial(best.fit, best.step, tuning.WORK).plan
