"""State vectors: the error of the very sequence that is returned, by simulation of all qubits.

Fragments are applied, not gates, within the blocks that the operators never leave: particle number,
spin, parity and point group. A norm is found densely or by Lanczos iteration, which nears it from
below. Planning therefore keeps 3% in hand, and the reported error is iterated further and raised by
0.01%, or by the 3% if that takes too long.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.estimator import ErrorEstimator
from pf_synth.accuracy.exclusions import is_excluded
from pf_synth.accuracy.metrics import Metric, Scope
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.simulation.observable_errors import ExpectationSimulator
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.splittings import Splitting
from pf_synth.support import margins
from pf_synth.support.errors import LimitError
from pf_synth.support.work import OverBudgetError, WorkBudget


def state_vector(metric: Metric, splitting: Splitting, budget: WorkBudget) -> ErrorEstimator | None:
    """Return the simulation of the metric's inputs, unless they span too many states."""
    before = metric.system.tabulated
    simulator = _simulator(metric, splitting)
    budget.spend(metric.system.tabulated - before)
    return SimulatedError(metric, splitting, budget, simulator) if simulator else None


def errors_on_some_inputs(
    metric: Metric, sequence: GateSequence, budget: WorkBudget
) -> list[float]:
    """Return the errors on those subsets of the inputs that a cross check can afford."""
    errors = []
    for narrow in metric.narrowed():
        simulator = _simulator(narrow, sequence.splitting)
        if simulator is None:
            continue
        with suppress(LimitError):
            start = simulator.start_work(sequence)
            for work, measure in (
                (start + simulator.work(sequence), simulator.error),
                (start + simulator.probe_work(sequence), simulator.probe),
            ):
                if work <= effort.CHECK_WORK:
                    budget.spend(work)
                    errors.append(measure(sequence))
                    break
    return errors


def _simulator(metric: Metric, splitting: Splitting) -> ErrorSimulator | None:
    try:
        return None if is_excluded(state_vector) else metric.simulator(splitting)
    except LimitError:
        return None


class SimulatedError(ErrorEstimator):
    """The error that a simulator measures."""

    def __init__(
        self,
        metric: Metric,
        splitting: Splitting,
        budget: WorkBudget,
        simulator: ErrorSimulator,
        scope: Scope | None = None,
    ) -> None:
        super().__init__(metric, splitting, budget)
        self.scope = scope or metric.measured_scope()
        self.simulator = simulator
        self.has_signs = isinstance(simulator, ExpectationSimulator)
        self._works = cache(
            lambda sequence: (simulator.probe_work(sequence), simulator.work(sequence))
        )

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._works(sequence)

    def readings(self, sequence: GateSequence, moments: int, *, fine: bool = False) -> np.ndarray:
        assert isinstance(self.simulator, ExpectationSimulator)
        delay = self.metric.delay(sequence)
        work = self.work(sequence)[0] + self.simulator.start_work(sequence)
        self.budget.require(work)
        self.budget.spend(work)
        return self.simulator.readings(sequence, delay, moments)

    def cross_check(self, sequence: GateSequence) -> Accuracy:
        accuracy = self.accuracy(sequence)
        margin = self._margin(sequence)
        if margin == 1:
            return accuracy
        value = accuracy.value
        if self.work(sequence)[1] <= effort.CHECK_WORK:
            value = self.simulator.converged(margins.FINAL_TOLERANCE).error(sequence)
            margin = margins.FINAL_MARGIN
        remark = f"; includes a factor of {margin:g}, since iteration nears a norm from below"
        return replace(accuracy, value=margin * value, method=accuracy.method + remark)

    def _probe(self, sequence: GateSequence) -> float:
        probe, full = self.work(sequence)
        start = self.simulator.start_work(sequence)
        search = effort.PROBES_PER_SEARCH * probe + effort.FULL_ERRORS_PER_SEARCH * full
        if start + search > self.budget.total:
            raise OverBudgetError
        self.budget.require(start + probe + full)
        self.budget.spend(start + probe)
        return self.simulator.probe(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        work = self.work(sequence)[1] + self.simulator.start_work(sequence)
        self.budget.require(work)
        self.budget.spend(work)
        method = self.simulator.method + self._state_remark
        return Accuracy(self.simulator.error(sequence), "measured", method)

    def _margin(self, sequence: GateSequence) -> float:
        return self.simulator.margin(sequence)
