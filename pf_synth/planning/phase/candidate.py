"""The best step for one kernel on one splitting.

The next step to try is the one that the errors so far predict to be best. Errors have dips and
resonances, so a plan only ever uses a step at which the gauge has been asked.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pf_synth.circuits import Accuracy
from pf_synth.formulae import Formula
from pf_synth.planning.gauges import EnergyGauge
from pf_synth.planning.phase.budget import Goal, Layout
from pf_synth.splittings import Splitting

_HOPE = 1.1  # a step is tried if its predicted cost is within this factor of the best
_BLIND_HOPE = 3.0  # likewise, if only stored error curves speak for it
_CAUTION = 1.05  # on a predicted error
_MOST_TRIES, _MOST_REFINEMENTS = 30, 4
_STEPS_PER_OCTAVE = 32
_LARGEST_LEAP = 8
_RETREAT = 0.85
_NEGLIGIBLE = 1e-9  # of the precision

CostFunction = Callable[[Splitting, Formula, float], float]


class Choice(NamedTuple):
    """A plan that meets the goal."""

    cost: float
    splitting: Splitting
    formula: Formula
    layout: Layout
    trotter: Accuracy


class Candidate:
    """A formula on the splitting of a gauge, and the `errors` of the steps that were tried."""

    def __init__(
        self, gauge: EnergyGauge, formula: Formula, goal: Goal, cost: CostFunction
    ) -> None:
        self.gauge, self.formula, self._goal, self._price = gauge, formula, goal, cost
        self.errors: dict[float, float] = {}

    @property
    def layout(self) -> Layout | None:
        """The best layout among the steps that were tried."""
        return self._cheapest(self.errors)

    @property
    def cost(self) -> float:
        return self._cost(self.layout)

    @property
    def reference(self) -> tuple[float, float]:
        """The tried step whose error is nearest to the ideal share, and that error."""
        step = min(self.errors, key=lambda s: abs(math.log(self._error(s) / self._ideal_error)))
        return step, self._error(step)

    @property
    def smooth_cost(self) -> float:
        """The cost, up to a factor, if whole numbers did not restrict the step."""
        step, error = self.reference
        step *= (self._ideal_error / error) ** (1 / self.formula.order)
        effort = 4 / (self._goal.allowance * min(step, 2 * self._goal.longest_step))
        return self._price(self.gauge.splitting, self.formula, effort)

    def explore(self, guess: float, limit: float = math.inf) -> None:
        """Probe steps, from a `guess`, for as long as one promises a cost under `limit`."""
        if self._cost(self._goal.layout(self._goal.longest_step, 0.0)) >= _HOPE * limit:
            return
        refinements = 0
        for _ in range(_MOST_TRIES):
            assumed = self.errors or {guess: self._ideal_error}
            if layout := self._predict(assumed):
                hope = _HOPE if self.errors else _BLIND_HOPE
                if self._cost(layout) >= min(hope * limit, 0.99 * self.cost):
                    return
            refinements += min(limit, self.cost) < math.inf
            if refinements > _MOST_REFINEMENTS:
                return
            self._probe(layout.step if layout else min(assumed) / _LARGEST_LEAP)

    def confirm(self) -> Choice | None:
        """Replace the probe of the best step by the gauge's full figure."""
        hoped = self.layout
        assert hoped is not None
        accuracy = self.gauge.accuracy(self.formula, hoped.step)
        self.errors[hoped.step] = accuracy.value
        layout = self._goal.layout(hoped.step, accuracy.value)
        if self._cost(layout) > self._cost(hoped):
            self._probe(_RETREAT * hoped.step)
        splitting = self.gauge.splitting
        return layout and Choice(self._cost(layout), splitting, self.formula, layout, accuracy)

    @property
    def _ideal_error(self) -> float:
        """The share that minimises the steps, if the error is a power of the step."""
        return self._goal.allowance / (self.formula.order + 1)

    def _probe(self, step: float) -> None:
        if step not in self.errors:
            self.errors[step] = self.gauge.probe(self.formula, step)

    def _error(self, step: float) -> float:
        return max(self.errors[step], _NEGLIGIBLE * self._goal.precision)

    def _cost(self, layout: Layout | None) -> float:
        if layout is None:
            return math.inf
        return self._price(self.gauge.splitting, self.formula, layout.effort)

    def _cheapest(self, errors: dict[float, float]) -> Layout | None:
        layouts = filter(None, (self._goal.layout(*pair) for pair in errors.items()))
        return min(
            layouts,
            key=lambda x: (x.effort, self._goal.resolution(x) + errors[x.step]),
            default=None,
        )

    def _predict(self, errors: dict[float, float]) -> Layout | None:
        """Return the best layout if the error follows a power law through those known."""
        goal, order, known = self._goal, self.formula.order, sorted(errors)
        logs = np.log2(known)
        floored = np.maximum([errors[step] for step in known], _NEGLIGIBLE * goal.precision)
        constants = np.log2(floored) - order * logs
        ideal = (math.log2(self._ideal_error) - constants) / order
        centre = min(ideal[np.argmin(np.abs(ideal - logs))], math.log2(_LARGEST_LEAP * known[-1]))
        # Steps count down from the longest, so that the register's range can just fit the window.
        octaves = max(math.log2(goal.longest_step) - centre - 1, 0)
        places = round(_STEPS_PER_OCTAVE * octaves) + np.arange(2 * _STEPS_PER_OCTAVE + 1)
        steps = goal.longest_step * 2 ** (-places / _STEPS_PER_OCTAVE)
        predicted = _CAUTION * 2 ** np.interp(np.log2(steps), logs, constants) * steps**order
        return self._cheapest(dict(zip(steps.tolist(), predicted.tolist(), strict=True)) | errors)
