"""The cheapest evolution with a sampled tail.

At the tail's rate, a term's rotations average to its exact evolution, and to jumps by the term
itself at the rate |coefficient| tan(angle). With the chance that there is no jump, the average
channel is the formula's unitary. So the chance of a jump adds to the formula's error, as a trace
distance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from qiskit.circuit import ParameterExpression

from pf_synth.circuits import Accuracy, Evolution, sequence_of
from pf_synth.circuits.sampled_evolution import SampledEvolution, blocks_of, mean_counts
from pf_synth.circuits.sampling import (
    WIDEST_ANGLE,
    generator,
    length,
    read_randomized,
    rotation_gates,
)
from pf_synth.formulae import Formula
from pf_synth.hamiltonians.varying import VaryingHamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.heads import Heads, UnsuitedError, warn_unused
from pf_synth.planning.planner import Planner, check_error
from pf_synth.planning.prices import Tariff, Totals
from pf_synth.planning.rivals import Aim
from pf_synth.planning.task import Task
from pf_synth.splittings import Cost, Requirements, Splitting
from pf_synth.splittings.tail import Division, Tail
from pf_synth.support.advice import warn
from pf_synth.support.checks import integer
from pf_synth.support.errors import InputError, LimitError

_SHARES = np.linspace(0.04, 0.96, 24)  # of the error, for the formula
_FIGURE_MARGIN = 1.05  # covers what a gauge's demand adds to its figure
_LIKELIEST_JUMP = 0.9


class _Pattern(NamedTuple):
    """What a plan says of others: `stages` of some `order` reach its `error`.

    Attributes:
        term: The price of a term of the head in one stage.
        rotation: That of a sampled rotation, times the square of how far the tail runs in a step.
    """

    stages: float
    order: int
    error: float
    term: float
    rotation: float


@dataclass(frozen=True)
class Sampling:
    """A user's `randomized`, and the `seed` of the draws if they are to be repeatable."""

    randomized: bool | float | str
    seed: int | None

    @classmethod
    def read(cls, randomized: Any, seed: Any, fit: Any) -> Self:
        """Check the arguments of `evolve`."""
        randomized = read_randomized(randomized)
        if fit and not isinstance(randomized, bool):
            raise InputError("a fit samples no terms, so it can only compete with randomized=True")
        return cls(randomized, None if seed is None else integer("seed", seed, minimum=0))

    def winner(
        self, task: Task, aim: Aim, choices: Sequence[Formula], otherwise: Callable[[], Evolution]
    ) -> Evolution:
        """Return the plan that `otherwise` makes, or a partly random one if that wins."""
        if not self.randomized:
            return otherwise()
        error = _checked_error(task, aim)
        if not task.time:
            return otherwise()
        search = _CutSearch(task, error, choices, self)
        if self.randomized is not True:
            if forced := search.best(None):
                return forced
            warn(f"randomized={self.randomized!r} has no effect: it leaves no term to sample")
            return otherwise()
        plain = otherwise()
        try:
            return search.best(plain) or plain
        except (LimitError, UnsuitedError) as failure:
            warn_unused(failure)
            return plain


class _CutSearch:
    """Guesses the cut and the formula's share of the error, and lets each result move them."""

    def __init__(
        self, task: Task, error: float, choices: Sequence[Formula], sampling: Sampling
    ) -> None:
        self._task, self._error, self._choices, self._sampling = task, error, choices, sampling

    def best(self, plain: Evolution | None) -> Evolution | None:
        """Return a plan that is cheaper than `plain`, or None if none is or there is no tail."""
        task, tried, best = self._task, set[tuple[int, int]](), None
        check_error(task.hamiltonian, task.time, self._error)
        needs, price = Requirements(False, task.model), task.model.price
        heads = Heads(task.hamiltonian, self._sampling.randomized, task.splitting, needs)
        if not heads.table.tail_terms.any():
            return None
        limit, pattern = price(plain.counts) if plain else math.inf, self._guess(heads, plain)
        for _ in range(tuning.CUT_SEARCHES):
            prices = self._prices(heads, pattern)
            index, share = map(int, np.unravel_index(prices.argmin(), prices.shape))
            if (index, share) in tried or prices.min() > tuning.WORTH_A_CUT * limit:
                break
            tried.add((index, share))
            plan, pattern = self._planned(heads, index, _SHARES[share] * self._error, pattern)
            if price(plan.counts) < limit:
                best, limit = plan, price(plan.counts)
        return best

    def _guess(self, heads: Heads, plain: Evolution | None) -> _Pattern:
        task, qubits = self._task, self._task.hamiltonian.num_qubits
        term, rotation = (task.model.price(Cost(1, n, n)) for n in (3, qubits))
        if plain is None or sequence_of(plain).splitting.exact:
            # A stage turns a mean qubit by about half a radian, at fourth order.
            stages = 2 * heads.one_norm * abs(task.time) / qubits * self._error**-0.25
            return _Pattern(stages, 4, self._error, 2 * term, rotation)
        stages = sequence_of(plain).sweeps / 2
        term = task.model.price(plain.counts) / stages / heads.terms
        return _Pattern(stages, plain.formula.order, self._error, term, rotation)

    def _prices(self, heads: Heads, like: _Pattern) -> np.ndarray:
        """Model the cost of each cut, at each share of the error."""
        errors = _SHARES * self._error
        stages = np.maximum(like.stages * (like.error / errors) ** (1 / like.order), 1)
        sampled = like.rotation * (heads.table.one_norms * self._task.time) ** 2
        jumps = np.array([_jumps(self._error - error) for error in errors])
        return np.outer(like.term * heads.table.head_terms, stages) + np.outer(sampled, 1 / jumps)

    def _planned(
        self, heads: Heads, index: int, error: float, last: _Pattern
    ) -> tuple[Evolution, _Pattern]:
        task, divisions = self._task, heads.divisions(index)
        tariff = _SampledTariff(task, divisions, self._error - error)
        goal = ErrorGoal(task.time, error, tariff)
        mean = Planner(task, list(tariff.divisions), goal).best(self._choices)
        division, own = tariff.divisions[sequence_of(mean).splitting], mean.accuracy
        assert own is not None
        tail, blocks = division.tail, blocks_of(mean.formula, mean.reps)
        stretch = length(blocks) / mean.reps
        spare = self._error - min(error, _FIGURE_MARGIN * own.value)
        angle = _angle(tail, stretch * abs(task.time), spare)
        jump = -math.expm1(-tail.one_norm * stretch * abs(task.time) * math.tan(angle))
        plan = SampledEvolution(
            *(task.hamiltonian, task.time, mean.formula, mean.reps, division.mean),
            _with_jumps(own, jump),
            _finish=task.finish,
            _division=division,
            _angle=angle,
            _draws=None if self._sampling.seed is None else generator(self._sampling.seed),
        )
        stages = sum(len(block.sweeps) * block.repeats for block in blocks) / 2
        rotation = task.model.price(Totals(tariff.gates[0], 1, tariff.gates[1], 0))
        sampled = rotation * tail.one_norm * stretch * abs(task.time) / math.tan(angle)
        terms = heads.table.head_terms[index]
        term = (task.model.price(plan.counts) - sampled) / stages / terms if terms else last.term
        reached = max(own.value, error / 2**mean.formula.order)
        return plan, _Pattern(stages, mean.formula.order, reached, term, rotation * stretch**2)


class _SampledTariff(Tariff):
    """Prices the mean splittings of some divisions, whose tail may add an error of `spare`."""

    def __init__(self, task: Task, divisions: Sequence[Division], spare: float) -> None:
        super().__init__(task.model)
        self.divisions = {own.mean: own for own in divisions}
        self.gates = rotation_gates(divisions[0].tail, controlled=False)
        self._time, self._spare = abs(task.time), spare

    def price(self, splitting: Splitting, chosen: Formula, reps: int) -> float:
        division, blocks = self.divisions[splitting], blocks_of(chosen, reps)
        angle = _angle(division.tail, self._time / reps * length(blocks), self._spare)
        return self.model.price(mean_counts(division, blocks, self._time / reps, angle, self.gates))

    def is_tabulated(self, splitting: Splitting) -> bool:
        return True  # the price is no linear function of the repetitions


def _jumps(chance: float) -> float:
    """Return the mean number of jumps at which there is one with some chance."""
    return -math.log1p(-(1 - 1e-9) * min(chance, _LIKELIEST_JUMP))


def _angle(tail: Tail, time: float, chance: float) -> float:
    return min(math.atan(_jumps(chance) / (tail.one_norm * time)), WIDEST_ANGLE)


def _with_jumps(own: Accuracy, jump: float) -> Accuracy:
    method = (
        f"the trace distance of the output state, averaged over all draws: at most {jump:.2g} from "
        f"sampling, which is a bound, plus the formula's {own}: {own.method}"
    )
    spread = own.range and (own.range[0], own.range[1] + jump)
    return replace(
        own,
        value=own.value + jump,
        kind="bound" if own.kind == "measured" else own.kind,
        method=method,
        range=spread,
        assumptions=(*own.assumptions, "Each shot runs a circuit that was drawn for it alone."),
    )


def _checked_error(task: Task, aim: Aim) -> float:
    """Return the error to meet, unless something is asked that a random circuit cannot give."""
    obstacles = {
        "a device": task.device,
        "observables": task.observables,
        "a budget of gates": aim.budget,
        "reps": aim.reps,
        "minimize='depth'": task.model.count == "depth",
        "coefficients that vary or are symbolic": isinstance(task.hamiltonian, VaryingHamiltonian),
        "a symbolic time": isinstance(task.time, ParameterExpression),
    }
    for name in (name for name, present in obstacles.items() if present):
        raise InputError(f"randomized does not work with {name}; leave one of them out")
    if aim.error is None:
        raise InputError("randomized needs the error to meet, which sets the sampled rotations")
    return aim.error
