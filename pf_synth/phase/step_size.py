"""The goal of phase estimation in the search: the best step for a kernel on a splitting.

The next step to try is the one that the errors so far predict to be best. Errors have dips and
resonances, so a plan only ever uses a step at which the estimator has been asked.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pf_synth.accuracy import ErrorEstimator
from pf_synth.circuits import GateSequence
from pf_synth.formulae import ENSEMBLES, Formula, typical_eigenvalue_error
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.budget import Offer, Readout
from pf_synth.planning import tuning
from pf_synth.planning.goals import Candidate, Goal, Solution
from pf_synth.planning.ranking import by_scenarios
from pf_synth.splittings import Splitting

_NEGLIGIBLE = 1e-9  # of the precision; a floor for errors whose logarithm is taken
_GRID = np.geomspace(1e-6, 1e2, 150)  # the steps at which stored error curves are compared


class PrecisionGoal(Goal):
    """The precision of a `readout`, at the least price in the cost model of a `request`.

    Args:
        first_step: A short step to begin with. At very long ones, a phase can wrap around to near
            the right value by chance, so steps only grow while the errors allow it.

    Attributes:
        guesses: For the formulas that were ranked, the step that their error curves suggest.
    """

    def __init__(self, request: PhaseRequest, readout: Readout, first_step: float) -> None:
        self._request = request
        self.readout = readout
        self.first_step, self.only_step = first_step, request.only_step
        self.guesses: dict[Formula, float] = {}

    def candidate(self, estimator: ErrorEstimator, formula: Formula) -> "StepSize":
        return StepSize(self, estimator, formula)

    def pricing(self, splitting: Splitting, formula: Formula) -> tuple[Readout, float]:
        """Return the readout for a formula's steps, and the price of one."""
        return self.readout, self._request.step_price(splitting, formula)

    def rank(self, formulas: Sequence[Formula], pilot: Candidate) -> list[Formula]:
        assert isinstance(pilot, StepSize)
        step, error = pilot.reference
        stages = np.array([[formula.stages] for formula in formulas])
        excess, steps = [], []
        for ensemble in ENSEMBLES:
            pilot_curve = _error_curve(pilot.formula, ensemble)
            curves = np.array([_error_curve(formula, ensemble) for formula in formulas])
            # Where on its stored curve the pilot has the error in phase that was found.
            natural = _GRID[np.argmax(pilot_curve * _GRID >= min(error * step, 0.1))]
            for scaled in np.multiply(natural, tuning.TIME_SCALES):
                lengths = _GRID * step / scaled
                errors = curves * error / np.interp(scaled, _GRID, pilot_curve)
                spare = self.readout.allowance - errors
                # The curves level off once phases are scrambled, which is no use to anyone.
                spare = np.where((spare > 0) & (curves * _GRID < 0.2), spare, 0.0)
                gains = spare * np.minimum(lengths, self.readout.longest_step) / stages
                steps.append(lengths[gains.argmax(axis=1)])
                excess.append(np.log(gains.max() + 1e-300) - np.log(gains.max(axis=1) + 1e-300))
        self.guesses |= zip(formulas, np.median(steps, axis=0).tolist(), strict=True)
        return by_scenarios(formulas, excess)


@lru_cache(maxsize=4096)
def _error_curve(formula: Formula, ensemble: str) -> np.ndarray:
    steps = _GRID.tolist()
    return np.array([typical_eigenvalue_error(formula, x, ensemble=ensemble) for x in steps])


class StepSize(Candidate):
    """The step of one kernel on one splitting, and the errors of the steps that were tried."""

    def __init__(self, goal: PrecisionGoal, estimator: ErrorEstimator, formula: Formula) -> None:
        super().__init__(estimator, formula)
        self._goal = goal
        self._readout, self._step_price = goal.pricing(estimator.splitting, formula)
        # What dropped terms add does not follow the step, so it is kept apart.
        self._errors: dict[float, float] = {}
        self._dropped = estimator.metric.of_dropped_terms(self._one_step(1.0))

    @property
    def reference(self) -> tuple[float, float]:
        """The tried step whose error is nearest to the ideal share, and that error."""
        floor = _NEGLIGIBLE * self._readout.precision
        pairs = ((step, max(error, floor)) for step, error in self._errors.items())
        return min(pairs, key=lambda pair: abs(math.log(pair[1] / self._ideal_error)))

    @property
    def smooth_cost(self) -> float:
        step, error = self.reference
        step *= (self._ideal_error / error) ** (1 / self.formula.order)
        return self._price(
            4 / (self._readout.allowance * min(step, 2 * self._readout.longest_step))
        )

    def explore(self, guide: Candidate | None, limit: float) -> None:
        if self._goal.only_step:
            self._probe(self._goal.only_step)
            return
        if self._cost(self._readout.offer(self._readout.longest_step, 0.0)) >= limit:
            return
        known = guide.sequence.step if guide and guide.sequence else self._goal.first_step
        guess = self._goal.guesses.get(self.formula, known)
        refinements = 0
        for _ in range(tuning.MOST_TRIES):
            assumed = self._errors or {guess: self._ideal_error}
            offer = self._predict(assumed)
            if offer:
                hope = 1 if self._errors else tuning.BLIND_HOPE
                if self._cost(offer) >= min(hope * limit, 0.99 * self.cost):
                    return
            if min(limit, self.cost) < math.inf:
                refinements += 1
            if refinements > tuning.MOST_REFINEMENTS:
                return
            self._probe(offer.step if offer else min(assumed) / tuning.LARGEST_LEAP)

    def confirm(self, limit: float) -> Solution | None:
        """Replace the probe of the best step by its full error, and retreat if that is worse."""
        best = None
        for _ in range(tuning.MOST_REFINEMENTS if limit < math.inf else tuning.MOST_TRIES):
            if self.sequence is None or self.cost >= (best.cost if best else limit):
                break
            sequence, hoped = self.sequence, self.cost
            accuracy = self.estimator.accuracy(sequence)
            self._record(sequence.step, accuracy.value)
            cost = self._cost(self._readout.offer(sequence.step, accuracy.value))
            if cost < (best.cost if best else limit):
                best = Solution(self.estimator, self.formula, sequence, cost, accuracy)
            if cost > hoped and not self._goal.only_step:
                self._probe(tuning.RETREAT * sequence.step)
                self.explore(self, best.cost if best else limit)
        return best

    def at(self, step: float) -> tuple[float, Solution | None]:
        """Return the full error of one step, and the plan with it if there is one."""
        sequence = self._one_step(step)
        accuracy = self.estimator.accuracy(sequence)
        cost = self._cost(self._readout.offer(step, accuracy.value))
        plan = Solution(self.estimator, self.formula, sequence, cost, accuracy)
        return accuracy.value, plan if cost < math.inf else None

    @property
    def _ideal_error(self) -> float:
        return self._readout.ideal_error(self.formula.order)

    def _one_step(self, step: float) -> GateSequence:
        return GateSequence.from_formula(self.estimator.splitting, self.formula, step, 1)

    def _probe(self, step: float) -> None:
        if step not in self._errors:
            self._record(step, self.estimator.probe(self._one_step(step)))

    def _record(self, step: float, error: float) -> None:
        self._errors[step] = max(error - self._dropped, 0.0)
        offer = self._cheapest(self._errors)
        self.sequence = self._one_step(offer.step) if offer else None
        self.cost = self._cost(offer)

    def _cost(self, offer: Offer | None) -> float:
        return self._price(offer.effort) if offer else math.inf

    def _price(self, effort: float) -> float:
        steps = effort if self._one_step(1.0).reversible else 2 * effort
        return self._step_price * (steps + self.formula.processor_stages / self.formula.stages)

    def _cheapest(self, errors: dict[float, float]) -> Offer | None:
        offers = (
            self._readout.offer(step, error + self._dropped) for step, error in errors.items()
        )
        return min(
            filter(None, offers), key=lambda offer: (offer.effort, offer.error), default=None
        )

    def _predict(self, errors: dict[float, float]) -> Offer | None:
        """Return the best offer if the error follows a power law through those known."""
        readout, order = self._readout, self.formula.order
        known = sorted(errors)
        logs = np.log2(known)
        floored = np.maximum([errors[step] for step in known], _NEGLIGIBLE * readout.precision)
        constants = np.log2(floored) - order * logs
        ideal = (math.log2(self._ideal_error) - constants) / order
        nearest = ideal[np.argmin(np.abs(ideal - logs))]
        centre = min(nearest, math.log2(tuning.LARGEST_LEAP * known[-1]))
        # Steps count down from the longest, so that the register's range can just fit the window.
        octaves = max(math.log2(readout.longest_step) - centre - 1, 0)
        density = tuning.STEPS_PER_OCTAVE
        places = round(density * octaves) + np.arange(2 * density + 1)

        def best_of(places: np.ndarray) -> Offer | None:
            steps = readout.longest_step * 2 ** (-places / density)
            predicted = tuning.CAUTION * 2 ** np.interp(np.log2(steps), logs, constants)
            predicted *= steps**order
            return self._cheapest(
                dict(zip(steps.tolist(), predicted.tolist(), strict=True)) | errors
            )

        offer = best_of(places)
        if offer and offer.step in errors and offer.step < known[-1]:
            # After a resonance, nothing near the ideal step may seem to pass: shorter ones can.
            own_place = round(density * math.log2(readout.longest_step / offer.step))
            return best_of(np.arange(places[-1], own_place))
        return offer
