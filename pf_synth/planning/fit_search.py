"""Choosing the step, the layers and the blocks of a fitted circuit.

A design is judged in rounds, each costlier and truer than the last: on a pilot of a few qubits, on
a larger sample, and on the whole. A round also shows how to read the one before it.
"""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np

from pf_synth.accuracy import Stage, estimators
from pf_synth.accuracy.pauli_propagation import local_errors
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.evolution.fitted import FittedEvolution, fitted_step
from pf_synth.fitting import Design, Fit, FittedSplitting, Fitter, OutOfReachError
from pf_synth.planning import tuning
from pf_synth.planning.pricer import Totals
from pf_synth.planning.repetitions import fewest_reps, most_reps
from pf_synth.planning.request import Request
from pf_synth.planning.search import verdict
from pf_synth.support import margins
from pf_synth.support.work import OverBudgetError, WorkBudget

_log = logging.getLogger(__name__)

_FAILURE = 2.0  # no error is larger


def fitted_evolution(request: Request, fitter: Fitter, fit: Fit) -> Evolution:
    """Return a fit's evolution, with no error."""
    splitting, reps = FittedSplitting.of(fit, fitter.target), fit.reps_in(request.time)
    return FittedEvolution(
        request.hamiltonian, request.time, fitted_step(), reps, splitting, None, request.compiler
    )


def assessed_fit(
    request: Request, fitter: Fitter, fit: Fit, asked: float = 0
) -> tuple[Evolution, float]:
    """Return a fit's evolution, and how much of the error asked it needs.

    Raises:
        OutOfReachError: If its error cannot be found.
    """
    plan = fitted_evolution(request, fitter, fit)
    sequence = sequence_of(plan)
    budget = WorkBudget(
        tuning.OBSERVABLES_WORK if request.observables else tuning.WORK, fitter.mapper, asked
    )
    stages = (estimators(stage, request.metric, [sequence.splitting], budget) for stage in Stage)
    for estimator in chain.from_iterable(stages):
        with suppress(OverBudgetError):
            accuracy, demand = verdict(estimator, sequence, asked)
            return replace(plan, accuracy=accuracy), demand
    raise OutOfReachError


class FitSearch:
    """Looks for the design that suits a request best."""

    def __init__(self, request: Request, fitter: Fitter) -> None:
        self._request, self._fitter = request, fitter
        self._error, self._budget, self._reps = request.error or 0.0, request.budget, request.reps
        target = fitter.target
        self._size = target.lattice.num_qubits
        self._rounds: list[Callable[[Design], float]] = [self._on_whole]
        if self._size > tuning.SAMPLED_FIT_QUBITS and not request.observables and self._error:
            self._rounds.insert(0, self._on_sample)
        if target.pilot is not target:
            self._rounds.insert(0, self._on_pilot)
        self._errors: dict[Design, list[float]] = {}
        # Of each round's error to the one before, with a processor and without.
        self._ratios: list[dict[bool, float]] = [{} for _ in self._rounds[1:]]
        self._found: dict[Design, Evolution] = {}
        history = target.history(request.time, 0, tuning.MOST_DRIVEN_STEPS)
        self._angle = np.abs([own.couplings for own in history]).max(axis=(2, 3)).mean()
        self._share = cache(self._find_share)

    def cheapest(self, limit: float) -> Evolution | None:
        """Return the cheapest evolution that meets the error, if its price is under a limit."""
        best, last = None, len(self._rounds)
        for attempt in range(tuning.FIT_ATTEMPTS):
            self._fitter.budget.left = tuning.FIT_WORK / (1 + attempt)
            if (design := self._promising(limit)) is None:
                break
            self._advance(design)
            # The sample's verdict stands, unless it shows that much cheaper designs would do.
            settled = attempt >= tuning.FIT_SAMPLES or self._expected(design) > self._error / 2
            if last > 2 and settled and self._expected(design) <= self._error:
                self._advance(design)
            if len(self._errors[design]) == last and self._expected(design) <= self._error:
                best, limit = self._found[design], tuning.WORTH_A_FIT * self._price(design)
                if last != 2:
                    break
        return best

    def most_accurate(self) -> Evolution | None:
        """Return the evolution with the lowest error within the budget."""
        self._fitter.budget.left = tuning.FIT_WORK
        designs = [
            shape._replace(reps=reps[-1])
            for layers in self._depths()
            for shape in self._shapes(layers)
            if (reps := self._reps_of(shape, math.inf))
        ]
        for design in sorted(designs, key=self._expected)[: tuning.FIT_SAMPLES]:
            if self._expected(design) < math.inf and self._advance(design) < math.inf:
                return self._found[design]
        return None

    def _promising(self, limit: float) -> Design | None:
        """Return the cheapest design that is expected to meet the error."""
        best, colours = None, self._fitter.target.lattice.num_colours
        hopeful = math.inf  # the deepest design that came near the error, once one has met it
        for layers in self._depths():
            if layers > hopeful + tuning.FIT_PATIENCE * colours:
                break
            for shape in self._shapes(layers):
                if not (allowed := self._reps_of(shape, limit)):
                    continue
                expected = partial(self._expected_with, shape, allowed)
                order, most = max(2 * layers // colours, 4), allowed[-1]
                if reps := fewest_reps(expected, self._error, order, most, most=most):
                    best = shape._replace(reps=_on_grid(reps, allowed))
                    limit = self._price(best)
                if best and (most == 1 or expected(most) < tuning.NEAR_MISS * self._error):
                    hopeful = layers
        return best

    def _depths(self) -> range:
        colours = self._fitter.target.lattice.num_colours
        return range(colours, tuning.MOST_FITTED_LAYERS + colours)

    def _shapes(self, layers: int) -> Iterator[Design]:
        lattice, count = self._fitter.target.lattice, self._request.model.count
        # A second rotation shares the two CX of the first, and a third takes one more.
        widths = [max(lattice.rank, 2)]
        if lattice.rank == 1 and (self._request.compiler.turns or count == "rotations"):
            widths.insert(0, 1)
        # Neighbourhoods cannot follow a processor, and the steps of a drive cannot share one.
        observed = self._request.observables and self._size > tuning.SAMPLED_FIT_QUBITS // 2
        processed = not (observed or self._fitter.target.driven)
        for width in widths:
            if processed and layers % lattice.num_colours == 0:
                yield Design(1, layers, width, lattice.num_colours)
                if layers <= tuning.SHALLOW_KERNEL * lattice.num_colours:
                    yield Design(1, layers, width, 2 * lattice.num_colours)
            if not processed or self._least_reps(layers) <= tuning.UNPROCESSED_REPS:
                yield Design(1, layers, width)

    def _reps_of(self, shape: Design, limit: float) -> range:
        """Return the repetitions that are worth a try, and whose price is under a limit."""

        def share(reps: int) -> float:
            design = shape._replace(reps=reps)
            own = self._price(design) / limit
            if reps > most or own >= 1:
                return 1.0
            return self._share(design) if self._budget else own

        target, time = self._fitter.target, abs(self._request.time)
        most = math.ceil(time * target.lattice.loads.max() / tuning.SHORTEST_FITTED_STEP)
        most = self._reps or min(most, tuning.MOST_DRIVEN_STEPS if target.driven else most)
        least = self._reps or max(self._least_reps(shape.layers), 2 if shape.processor else 1)
        return range(least, most_reps(share, 1) + 1) if share(least) < 1 else range(0)

    def _least_reps(self, layers: int) -> int:
        rounds = layers / self._fitter.target.lattice.num_colours
        return max(math.ceil(self._angle / rounds / tuning.WIDEST_FITTED_ANGLE), 1)

    def _price(self, design: Design) -> float:
        """Return about what a design costs, before any gates are dropped or routed."""
        lattice, width = self._fitter.target.lattice, design.width
        sizes = np.bincount(lattice.colours)
        kernel = sum(int(sizes[lattice.colour_of(layer)]) for layer in range(design.layers))
        blocks = design.reps * kernel + 2 * int(sizes.sum()) * design.processor // len(sizes)
        cx, depth = max(width, 2), design.reps * design.layers + 2 * design.processor
        native = width if self._request.compiler.turns else cx
        depth *= native if self._request.compiler.device else cx
        totals = Totals(cx * blocks, (6 + width) * blocks, native * blocks, depth)
        return getattr(totals, self._request.model.count)

    def _find_share(self, design: Design) -> float:
        assert self._budget is not None
        plan = fitted_evolution(self._request, self._fitter, self._fitter.start(design))
        return self._budget.share(plan.counts)

    def _expected_with(self, shape: Design, allowed: range, reps: int) -> float:
        if reps < allowed.start:
            return _FAILURE
        return min(self._expected(shape._replace(reps=_on_grid(reps, allowed))), _FAILURE)

    def _expected(self, design: Design) -> float:
        """Return the error that is expected of a design on the whole system."""
        if design not in self._errors:
            if self._fitter.budget.left < 0:
                return math.inf
            _log.info("Trying a fit of %s", design)
            self._advance(design)
        errors = self._errors[design]
        ratios = (
            own.get(bool(design.processor), next(iter(own.values()), 1.0))
            for own in self._ratios[len(errors) - 1 :]
        )
        return errors[-1] * math.prod(ratios)

    def _advance(self, design: Design) -> float:
        """Take a design through its next round, if it has one left."""
        errors = self._errors.setdefault(design, [])
        if len(errors) < len(self._rounds):
            expected = math.inf
            with suppress(OutOfReachError):
                expected = self._rounds[len(errors)](design)
            if errors and errors[-1] and expected < math.inf:
                self._ratios[len(errors) - 1][bool(design.processor)] = expected / errors[-1]
            errors.append(expected)
        return errors[-1]

    def _on_pilot(self, design: Design) -> float:
        fitter, enough = self._fitter, self._enough(design)
        if enough and not fitter.can_resolve(design, self._error / self._weight(design)):
            raise OutOfReachError
        error = fitter.on(fitter.target.pilot).fit(design, enough / tuning.PILOT_HEADROOM).error
        if not (enough or fitter.can_resolve(design, error)):
            raise OutOfReachError
        return error * self._weight(design)

    def _on_sample(self, design: Design) -> float:
        fitter = self._fitter.on(self._fitter.target.sample)
        fit = fitter.fit(design, self._enough(design)).fit
        # The sample's edge is easier than most of the lattice.
        errors = np.sort(local_errors(fitter.target, fit, fitter.mapper))
        inner = errors[len(errors) // 3 :]
        return margins.FITTED.factor * inner.mean() * self._size * fit.reps_in(fitter.time)

    def _on_whole(self, design: Design) -> float:
        fit = self._fitter.fit(design, self._enough(design)).fit
        self._found[design], demand = assessed_fit(self._request, self._fitter, fit, self._error)
        return demand

    def _weight(self, design: Design) -> float:
        """Return the usual ratio of the error to that of one qubit in one step."""
        seen = self._request.observables
        each = tuning.OBSERVED_WEIGHT * seen.norm if seen else tuning.FITTED_WEIGHT * self._size
        return design.reps * each

    def _enough(self, design: Design) -> float:
        headroom = tuning.OBSERVED_HEADROOM if self._request.observables else tuning.FIT_HEADROOM
        return self._error / self._weight(design) / headroom


def _on_grid(reps: int, allowed: range) -> int:
    """Round down to the few repetitions that get a fit."""
    return max(reps - reps % (1 << max(reps.bit_length() - tuning.FITTED_REPS_BITS, 0)), allowed[0])
