"""The search for the cheapest splitting, kernel and step.

Each candidate is tried at the step that its errors so far predict to be best, until no untried step
promises to win. A plan only ever uses a step whose error the gauge has given.
"""

import logging
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pf_synth.circuits import Accuracy
from pf_synth.formulae import ENSEMBLES, Formula, typical_eigenvalue_error
from pf_synth.planning.gauges import EnergyGauge
from pf_synth.planning.phase.budget import Goal, Layout
from pf_synth.splittings import Splitting

_log = logging.getLogger(__name__)

_WORK = 6e9  # amplitude updates for the pilots, and again for each run
_OVERHEAD = 8e6  # of one try, in the same unit
_FEWEST_CANDIDATES = 6
_SPLITTING_SLACK = 1.4  # a splitting whose pilot costs more than this times the best is dropped
_HOPE = 1.1  # a step is tried if its predicted cost is within this factor of the best
_CAUTION = 1.05  # on a predicted error
_MOST_TRIES, _MOST_REFINEMENTS = 30, 4
_STEPS_PER_OCTAVE = 32
_TIME_SCALES = (0.7, 1.0, 1.4)

CostFunction = Callable[[Splitting, Formula, float], float]


class Choice(NamedTuple):
    """A plan that meets the goal."""

    cost: float
    splitting: Splitting
    formula: Formula
    layout: Layout
    trotter: Accuracy


class Search:
    """One goal, on several splittings. Errors are remembered from run to run.

    Args:
        gauges: One for each splitting.
        goal: What a plan must meet.
        cost: What is minimised, for a `Layout.effort`.
        pilot: The formula that compares the splittings and finds the Hamiltonian's time scale.
    """

    def __init__(
        self, gauges: Sequence[EnergyGauge], goal: Goal, cost: CostFunction, pilot: Formula
    ) -> None:
        self._goal, self._cost, self._pilot, self._spent = goal, cost, pilot, 0.0
        self._errors: dict[tuple[EnergyGauge, Formula], dict[float, Accuracy]] = {}
        costs: dict[EnergyGauge, float] = {}
        step = goal.longest_step
        for gauge in sorted(gauges, key=lambda g: cost(g.splitting, pilot, 100)):
            if costs and self._spent > _WORK:
                break
            _log.info("Trying the splitting %s", gauge.splitting.name)
            if choice := self._optimise(gauge, pilot, step, math.inf):
                step = choice.layout.step
                costs[gauge] = cost(gauge.splitting, pilot, self._smooth_effort(gauge, choice))
        limit = _SPLITTING_SLACK * min(costs.values(), default=0)
        self._leaders = {
            g: costs[g] for g in sorted(costs, key=costs.__getitem__) if costs[g] <= limit
        }

    def run(self, formulas: Sequence[Formula], best: Choice | None = None) -> Choice | None:
        """Return the cheapest plan with one of the formulas, unless `best` is cheaper."""
        if not self._leaders:
            return best
        lead, least = next(iter(self._leaders.items()))
        ranked = _rank(formulas, self._pilot, *self._reference(lead), self._goal)
        pairs = sorted(
            ((index + 1) * (1 + 8 * (cost / least - 1) + place / 4), index, place, gauge)
            for index in range(len(ranked))
            for place, (gauge, cost) in enumerate(self._leaders.items())
        )
        self._spent = 0.0
        for tried, (_, index, _, gauge) in enumerate(pairs):
            if best and tried >= min(_FEWEST_CANDIDATES, len(ranked)) and self._spent > _WORK:
                break
            formula, step = ranked[index]
            _log.info("Trying %s on the splitting %s", formula.name, gauge.splitting.name)
            limit = best.cost if best else math.inf
            choice = self._optimise(gauge, formula, step, limit)
            best = choice if choice and choice.cost < limit else best
        return best

    def _optimise(
        self, gauge: EnergyGauge, formula: Formula, guess: float, limit: float
    ) -> Choice | None:
        errors = self._errors.setdefault((gauge, formula), {})
        flawless = self._goal.layout(self._goal.longest_step, 0.0)
        if flawless and self._cost(gauge.splitting, formula, flawless.effort) >= _HOPE * limit:
            return None
        refinements = 0
        for _ in range(_MOST_TRIES):
            known = {step: error.value for step, error in errors.items()}
            assumed = known or {guess: self._goal.allowance / (formula.order + 1)}
            layout, best = self._predict(assumed, formula.order), self._best(gauge, formula)
            if layout is None:
                step = min(assumed) / 8
            else:
                step, cost = layout.step, self._cost(gauge.splitting, formula, layout.effort)
                hopeless = known and cost >= _HOPE * limit
                if hopeless or (best and (cost > 0.99 * best.cost or step in known)):
                    break
            refinements += best is not None or limit < math.inf
            if refinements > _MOST_REFINEMENTS:
                break
            errors[step] = gauge.accuracy(formula, step)
            self._spent += gauge.work(formula) + _OVERHEAD
        return self._best(gauge, formula)

    def _predict(self, errors: dict[float, float], order: int) -> Layout | None:
        """Return the best layout if the error follows a power law through those known."""
        goal, known = self._goal, sorted(errors)
        logs = np.log(known)
        levels = np.log([max(errors[s], 1e-9 * goal.precision) for s in known]) - order * logs
        # Steps are fractions of the longest, so that the register's range can fit the window.
        ideal = (math.log(goal.allowance / (order + 1)) - levels) / order
        nearest = min(ideal[np.argmin(np.abs(ideal - logs))], math.log(8 * known[-1]))
        centre = max(
            round(_STEPS_PER_OCTAVE * (math.log(goal.longest_step) - nearest) / math.log(2)), 0
        )
        places = np.arange(max(centre - _STEPS_PER_OCTAVE, 0), centre + _STEPS_PER_OCTAVE + 1)
        steps = goal.longest_step * 2 ** (-places / _STEPS_PER_OCTAVE)
        predicted = _CAUTION * np.exp(
            np.interp(np.log(steps), logs, levels) + order * np.log(steps)
        )
        options = dict(zip(steps.tolist(), predicted.tolist(), strict=True)) | errors
        layouts = filter(None, (goal.layout(*option) for option in options.items()))
        return min(
            layouts, key=lambda x: (x.effort, goal.resolution(x) + options[x.step]), default=None
        )

    def _best(self, gauge: EnergyGauge, formula: Formula) -> Choice | None:
        splitting = gauge.splitting
        choices = (
            Choice(self._cost(splitting, formula, layout.effort), splitting, formula, layout, error)
            for step, error in self._errors[gauge, formula].items()
            if (layout := self._goal.layout(step, error.value))
        )
        return min(choices, key=lambda choice: choice.cost, default=None)

    def _reference(self, gauge: EnergyGauge) -> tuple[float, float]:
        """Return a step of the pilot and its error, as near the allowance as any that is known."""
        errors = self._errors[gauge, self._pilot]
        values = {step: max(e.value, 1e-9 * self._goal.precision) for step, e in errors.items()}
        return min(
            values.items(), key=lambda item: abs(math.log(4 * item[1] / self._goal.allowance))
        )

    def _smooth_effort(self, gauge: EnergyGauge, choice: Choice) -> float:
        """Return the pilot's effort if the window and whole numbers did not restrict its step."""
        step, error = self._reference(gauge)
        ideal = step * (self._goal.allowance / (self._pilot.order + 1) / error) ** (
            1 / self._pilot.order
        )
        return 4 / (self._goal.allowance * min(ideal, 2 * self._goal.longest_step))


def _rank(
    formulas: Sequence[Formula], pilot: Formula, step: float, error: float, goal: Goal
) -> list[tuple[Formula, float]]:
    """Return the formulas, most promising first, each with a guess at its best step.

    The stored error curves of each ensemble, at a few time scales, are fitted to one error of the
    pilot. A formula ranks high if it is the cheapest in some scenarios and not dear in the others.
    """
    grid = np.geomspace(1e-7, 1e2, 190)
    stages = np.array([[f.stages] for f in formulas])
    costs, steps = [], []
    for ensemble in ENSEMBLES:
        own, *curves = (
            np.array([typical_eigenvalue_error(f, x, ensemble=ensemble) for x in grid.tolist()])
            for f in (pilot, *formulas)
        )
        natural = grid[np.argmax(own * grid >= min(error * step, 0.1))]
        for scaled in np.multiply(natural, _TIME_SCALES):
            lengths = grid * step / scaled
            errors = np.array(curves) * error / np.interp(scaled, grid, own)
            spare = goal.allowance - errors
            # The curves level off once phases are scrambled, which is no use to anyone.
            usable = (spare > 0) & (np.array(curves) * grid < 0.2)
            gains = np.where(usable, spare, 0) * np.minimum(lengths, goal.longest_step) / stages
            steps.append(lengths[gains.argmax(axis=1)])
            costs.append(np.log(gains.max() + 1e-300) - np.log(gains.max(axis=1) + 1e-300))
    scores = np.quantile(costs, 0.1, axis=0) + 0.25 * np.median(costs, axis=0)
    guesses = np.median(steps, axis=0).tolist()
    return [(formulas[i], guesses[i]) for i in np.argsort(scores, kind="stable")]
