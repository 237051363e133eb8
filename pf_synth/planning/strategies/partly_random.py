"""A partly random formula, which samples its small terms by qDRIFT.

At the tail's rate, a term's rotations average to its exact evolution, and to jumps by the term
itself at the rate |coefficient| tan(angle). With the chance that there is no jump, the average
channel is the formula's unitary. So the chance of a jump adds to the formula's error, as a trace
distance.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression

from pf_synth.circuits import Accuracy
from pf_synth.circuits.sampling import (
    WIDEST_ANGLE,
    generator,
    length,
    rotation_gates,
)
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.evolution.sampled import SampledEvolution, blocks_of, mean_counts
from pf_synth.formulae import Formula
from pf_synth.hamiltonians.varying import VaryingHamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.formula_search import FormulaSearch, check_error
from pf_synth.planning.partitions import Partitions, UnsuitedError, warn_unused
from pf_synth.planning.pricer import Pricer, Totals
from pf_synth.planning.request import Request
from pf_synth.planning.strategies.strategy import Role, Strategy
from pf_synth.splittings import Cost, Requirements, Splitting
from pf_synth.splittings.division import Division
from pf_synth.splittings.tail import Tail
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError

_SHARES = np.linspace(0.04, 0.96, 24)  # of the error, for the formula
_DEMAND_MARGIN = 1.05  # covers what an estimator's demand adds to its error
_LIKELIEST_JUMP = 0.9


class _Pattern(NamedTuple):
    """What a plan says of others: `stages` of some `order` reach its `error`.

    Attributes:
        term: The price of a deterministic term in one stage.
        rotation: That of a sampled rotation, times the square of how far the tail runs in a step.
    """

    stages: float
    order: int
    error: float
    term: float
    rotation: float


class PartlyRandom(Strategy):
    """A formula for the large terms, and qDRIFT for those under a cut."""

    def role(self, request: Request) -> Role | None:
        if not request.randomized:
            return None
        _check_suitable(request)
        if not request.time:
            return None
        return Role.INVITED if request.randomized is True else Role.FORCED

    def candidates(self, request: Request, found: Sequence[Evolution]) -> list[Evolution]:
        plan, search = None, _CutSearch(request)
        if request.randomized is True:
            try:
                plan = search.best(next(iter(request.ranked(found)), None))
            except (LimitError, UnsuitedError) as failure:
                warn_unused(failure)
        elif not (plan := search.best(None)):
            warn(f"randomized={request.randomized!r} has no effect: it leaves no term to sample")
        return [plan] if plan else []


class _CutSearch:
    """Guesses the cut and the formula's share of the error, and lets each result move them."""

    def __init__(self, request: Request) -> None:
        assert request.error is not None
        self._request, self._error = request, request.error

    def best(self, plain: Evolution | None) -> Evolution | None:
        """Return a plan that is cheaper than `plain`, or None if none is or there is no tail."""
        request, price = self._request, self._request.model.price
        check_error(request.hamiltonian, request.time, self._error)
        needs = Requirements(False, request.model)
        partitions = Partitions(request.hamiltonian, request.randomized, request.splitting, needs)
        if not partitions.table.tail_terms.any():
            return None
        best, limit = None, price(plain.counts) if plain else math.inf
        pattern = self._guess(partitions, plain)
        tried: set[tuple[int, int]] = set()
        for _ in range(tuning.CUT_SEARCHES):
            prices = self._prices(partitions, pattern)
            index, share = map(int, np.unravel_index(prices.argmin(), prices.shape))
            if (index, share) in tried or prices.min() > tuning.WORTH_A_CUT * limit:
                break
            tried.add((index, share))
            plan, pattern = self._planned(partitions, index, _SHARES[share] * self._error, pattern)
            if price(plan.counts) < limit:
                best, limit = plan, price(plan.counts)
        return best

    def _guess(self, partitions: Partitions, plain: Evolution | None) -> _Pattern:
        request, qubits = self._request, self._request.hamiltonian.num_qubits
        term, rotation = (request.model.price(Cost(1, n, n)) for n in (3, qubits))
        if plain is None or sequence_of(plain).splitting.exact:
            # A stage turns a mean qubit by about half a radian, at fourth order.
            stages = 2 * partitions.one_norm * abs(request.time) / qubits * self._error**-0.25
            return _Pattern(stages, 4, self._error, 2 * term, rotation)
        stages = sequence_of(plain).sweeps / 2
        term = request.model.price(plain.counts) / stages / partitions.terms
        return _Pattern(stages, plain.formula.order, self._error, term, rotation)

    def _prices(self, partitions: Partitions, like: _Pattern) -> np.ndarray:
        """Model the cost of each cut, at each share of the error."""
        errors = _SHARES * self._error
        stages = np.maximum(like.stages * (like.error / errors) ** (1 / like.order), 1)
        sampled = like.rotation * (partitions.table.one_norms * self._request.time) ** 2
        jumps = np.array([_jumps(self._error - error) for error in errors])
        deterministic = np.outer(like.term * partitions.table.deterministic_terms, stages)
        return deterministic + np.outer(sampled, 1 / jumps)

    def _planned(
        self, partitions: Partitions, index: int, error: float, last: _Pattern
    ) -> tuple[Evolution, _Pattern]:
        request, divisions = self._request, partitions.divisions(index)
        pricer = _SampledPricer(request, divisions, self._error - error)
        goal = ErrorGoal(request.time, error, pricer)
        mean = FormulaSearch(request, list(pricer.divisions), goal).best(request.formula)
        division, own = pricer.divisions[sequence_of(mean).splitting], mean.accuracy
        assert own is not None
        tail, blocks = division.tail, blocks_of(mean.formula, mean.reps)
        stretch = length(blocks) / mean.reps
        spare = self._error - min(error, _DEMAND_MARGIN * own.value)
        angle = _angle(tail, stretch * abs(request.time), spare)
        jump = -math.expm1(-tail.one_norm * stretch * abs(request.time) * math.tan(angle))
        plan = SampledEvolution(
            *(request.hamiltonian, request.time, mean.formula, mean.reps, division.mean),
            _with_jumps(own, jump),
            _compiler=request.compiler,
            _division=division,
            _angle=angle,
            _draws=None if request.seed is None else generator(request.seed),
        )
        stages = sum(len(block.sweeps) * block.repeats for block in blocks) / 2
        rotation = request.model.price(Totals(pricer.gates[0], 1, pricer.gates[1], 0))
        sampled = rotation * tail.one_norm * stretch * abs(request.time) / math.tan(angle)
        terms = partitions.table.deterministic_terms[index]
        term = (request.model.price(plan.counts) - sampled) / stages / terms if terms else last.term
        reached = max(own.value, error / 2**mean.formula.order)
        return plan, _Pattern(stages, mean.formula.order, reached, term, rotation * stretch**2)


class _SampledPricer(Pricer):
    """Prices the mean splittings of some divisions, whose tail may add an error of `spare`."""

    def __init__(self, request: Request, divisions: Sequence[Division], spare: float) -> None:
        super().__init__(request.model)
        self.divisions = {own.mean: own for own in divisions}
        self.gates = rotation_gates(divisions[0].tail, controlled=False)
        self._time, self._spare = abs(request.time), spare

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


def _check_suitable(request: Request) -> None:
    """Refuse what a random circuit cannot give."""
    obstacles = {
        "a device": request.compiler.device,
        "observables": request.observables,
        "a budget of gates": request.budget,
        "reps": request.reps,
        "minimize='depth'": request.model.count == "depth",
        "coefficients that vary or are symbolic": isinstance(
            request.hamiltonian, VaryingHamiltonian
        ),
        "a symbolic time": isinstance(request.time, ParameterExpression),
    }
    for name, is_present in obstacles.items():
        if is_present:
            raise InputError(f"randomized does not work with {name}; leave one of them out")
    if request.error is None:
        raise InputError("randomized needs the error to meet, which sets the sampled rotations")
