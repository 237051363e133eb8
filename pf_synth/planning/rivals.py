"""What competes with formulas: the exact circuit of free fermions, and fitted circuits."""

import logging
import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from pf_synth.accuracy import WorkBudget
from pf_synth.circuits import Evolution, sequence_of
from pf_synth.circuits.counts import count
from pf_synth.fitting import Fit, FittedSplitting, Fitter, OutOfReachError, Target
from pf_synth.fitting.fit_file import SavedFit, read_fit
from pf_synth.fitting.rotations import PAULIS
from pf_synth.planning import tuning
from pf_synth.planning.budgets import GateBudget, UnmetBudgetError
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.fit_search import FitSearch, judged
from pf_synth.planning.planner import Planner, UnreachableError
from pf_synth.planning.task import Task
from pf_synth.splittings import Requirements, Splitter
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.splittings.terms import LETTERS
from pf_synth.support.advice import warn
from pf_synth.support.checks import integer
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.threads import default_workers, one_blas_thread

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Aim:
    """The `error` and the `budget` to meet, and the `reps` if the user has fixed them."""

    error: float | None
    budget: GateBudget | None = None
    reps: int | None = None

    def allows(self, plan: Evolution) -> bool:
        return self.budget is None or self.budget.share(plan.counts) < 1

    def best(self, task: Task, plans: Sequence[Evolution]) -> Evolution | None:
        """Return the cheapest plan that is allowed, or with no error asked, the most accurate."""

        def rank(plan: Evolution) -> float:
            if self.error is None and plan.accuracy:
                return plan.accuracy.value
            return getattr(plan.counts, task.model.count)

        allowed = list(filter(self.allows, plans))
        return min(allowed, key=rank) if len(allowed) > 1 else next(iter(allowed), None)


@dataclass(frozen=True)
class Rivals:
    """The rivals that a user allows.

    Attributes:
        exact: Whether free fermions compete. They would leave a given formula idle.
        fit: Whether a fit does, or the one that does.
        fits: Those that have won so far. Their steps may divide other times too.
    """

    exact: bool
    fit: bool | SavedFit = False
    seed: int = 0
    executor: Executor | None = None
    fits: list[Fit] = field(default_factory=list)

    @classmethod
    def read(
        cls,
        fit: Any,
        seed: Any,
        executor: Any,
        formula: Any,
        reps: int | None,
        splitting: str,
        *,
        draws: bool = False,
    ) -> Self:
        """Check the arguments of `evolve`, whose seed may also serve the `draws` of a tail."""
        if isinstance(fit, str | os.PathLike):
            given = {"formula": formula, "reps": reps, "splitting": splitting != "auto"}
            if names := [name for name, value in given.items() if value]:
                raise InputError(
                    f"a saved fit is a whole circuit, so it takes no {' or '.join(names)}; leave "
                    "one of them out"
                )
            fit = read_fit(fit)
        elif isinstance(fit, bool | np.bool_):
            fit = bool(fit)
        else:
            raise TypeError(f"fit must be True, False or a file from save_fit, not {fit!r:.80}")
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor, such as that of Dask's "
                f"client.get_executor(), not {executor!r:.80}"
            )
        if not fit and seed is not None and not draws:
            warn("seed has no effect without fit or randomized")
        if not fit and executor is not None:
            warn("executor has no effect without fit")
        seed = 0 if seed is None else integer("seed", seed, minimum=0)
        return cls(formula is None and reps is None, fit, seed, executor)

    def winner(self, task: Task, aim: Aim, by_formula: Callable[[], Evolution]) -> Evolution:
        """Return the best of the rivals and of the plan that `by_formula` makes."""
        if self.fit and task.symbolic:
            raise InputError(
                "fit does not work with a symbolic time or symbolic coefficients, since its angles "
                "are fitted to numbers; leave one of them out"
            )
        if isinstance(self.fit, SavedFit):
            if not task.time:
                return Planner.for_error(task, 1.0).best()
            plan, demand = self._saved(task)
            if demand <= (aim.error or math.inf) and aim.allows(plan):
                return plan
            missed = "error" if aim.allows(plan) else "budget"
            warn(f"the saved fit is not used: {plan} misses the {missed}")
        if aim.error is None and aim.budget is None:
            if self.fit:
                raise InputError("fit=True needs the error to meet, or a budget")
            return by_formula()
        plans, failure = [], None
        try:
            plans.append(by_formula())
        except (UnreachableError, UnmetBudgetError) as error:
            failure = error
        plans += self._free_fermions(task, aim, plans)
        if self.fit is True and task.time:
            plans += self._fitted(task, aim, aim.best(task, plans))
        if best := aim.best(task, plans):
            if self.fit is True and not sequence_of(best).splitting.fitted_to:
                _log.info("No fit beats %s on the splitting %s", best.formula.name, best.splitting)
            return best
        assert failure is not None
        if not (isinstance(failure, UnmetBudgetError) and aim.budget):
            raise failure
        if self.fit is True and aim.error:
            plans += self._fitted(task, replace(aim, budget=None), failure.options[0])
        raise aim.budget.refusal(failure.what, [*failure.options, *plans])

    def _free_fermions(self, task: Task, aim: Aim, plans: Sequence[Evolution]) -> list[Evolution]:
        if not (self.exact and task.time and task.splitting == "auto"):
            return []
        # Its only error is that of the stray terms, so they may take nearly all that is allowed.
        error = aim.error or min((own.accuracy.value for own in plans if own.accuracy), default=0)
        tolerance = tuning.STRAY_SHARE * error / task.metric.norm_factor / abs(task.time)
        splitting = Splitter(task.hamiltonian, Requirements(tolerance=tolerance)).closed_form()
        # Counting the gates that observables leave takes long, and they leave most of these.
        most = min((count(sequence_of(plan)).cx for plan in plans), default=math.inf)
        if splitting is None or splitting.fragments[0].cost.cx > tuning.MOST_TRIMMED * most:
            return []
        return [Planner(task, [splitting], ErrorGoal(task.time, math.inf, task.tariff)).best()]

    def _saved(self, task: Task) -> tuple[Evolution, float]:
        assert isinstance(self.fit, SavedFit)
        try:
            with self._fitter(task) as fitter:
                self.fit.check(fitter.target, task.time)
                return judged(task, fitter, self.fit.fit)
        except NotApplicableError as error:
            raise InputError(f"{self.fit.path} is a fit for another Hamiltonian: {error}") from None
        except OutOfReachError:
            raise LimitError(f"the error of the fit in {self.fit.path} cannot be found") from None

    def _fitted(self, task: Task, aim: Aim, leader: Evolution | None) -> list[Evolution]:
        if leader and sequence_of(leader).splitting.commuting:
            return []
        try:
            with self._fitter(task) as fitter:
                plan = self._reused(task, aim, fitter) or _searched(task, aim, fitter, leader)
        except NotApplicableError as error:
            warn(f"fit has no effect, since {error}")
            return []
        if plan and isinstance(splitting := sequence_of(plan).splitting, FittedSplitting):
            self.fits.append(splitting.fit)
        return [plan] if plan else []

    def _reused(self, task: Task, aim: Aim, fitter: Fitter) -> Evolution | None:
        fit = next((fit for fit in reversed(self.fits) if fit.reps_in(task.time)), None)
        if fit and aim.error and not fitter.target.driven:
            with suppress(OutOfReachError):
                plan, demand = judged(task, fitter, fit, aim.error)
                return plan if demand <= aim.error and aim.allows(plan) else None
        return None

    @contextmanager
    def _fitter(self, task: Task) -> Iterator[Fitter]:
        target, pool = Target.of(task.hamiltonian), ThreadPoolExecutor(default_workers())
        try:
            with one_blas_thread():
                mapper = (self.executor or pool).map
                budget, free = (
                    WorkBudget(tuning.FIT_WORK),
                    (0, 0) if target.frame else _free_letters(task),
                )
                yield Fitter(target, task.time, self.seed, mapper, budget, free)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def fit_is_promising(task: Task, plan: Evolution) -> bool:
    """Say whether a fit is likely to beat a plan by far: couplings of Ising's kind gain most."""
    if not plan.accuracy or sequence_of(plan).splitting.exact or task.model.count == "rotations":
        return False
    with suppress(NotApplicableError):
        return Target.of(task.hamiltonian).lattice.rank == 1
    return False


def _free_letters(task: Task) -> tuple[int, int]:
    """Return the letter along which all qubits start, and that of all observables, or else 0."""
    if (ends := task.finish.ends) is None:
        return 0, 0
    seen = set[str]().union(*ends.observed.values())
    states = np.reshape(list(ends.inputs.values()), (-1, 2))
    aligned = np.abs(np.einsum("qi,pij,qj->qp", states.conj(), PAULIS[1:], states)) > 1 - 1e-15
    along = np.flatnonzero(aligned.sum(axis=0) == task.hamiltonian.num_qubits) + 1
    return int(along.sum()), LETTERS.index(seen.pop()) if len(seen) == 1 else 0


def _searched(task: Task, aim: Aim, fitter: Fitter, leader: Evolution | None) -> Evolution | None:
    search = FitSearch(task, fitter, aim.error or 0.0, aim.budget, aim.reps)
    if aim.error is None:
        return None if leader and sequence_of(leader).splitting.exact else search.most_accurate()
    if leader is None:
        return search.cheapest(math.inf)
    # Designs are priced before any gates are dropped, and so is the formula.
    plain = Evolution(
        task.hamiltonian, task.time, leader.formula, leader.reps, sequence_of(leader).splitting
    )
    name = task.model.count
    return search.cheapest(max(getattr(plan.counts, name) for plan in (leader, plain)))
