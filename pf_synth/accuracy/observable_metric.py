"""The error of expectation values."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.estimator import ErrorEstimator
from pf_synth.accuracy.metrics import NormMetric, Quantity, Scope, affordable_sectors
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.hardware import Ends
from pf_synth.simulation.neighbourhoods import Neighbourhoods
from pf_synth.simulation.observable_errors import ExpectationSimulator, HeisenbergSimulator
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.preparation import Preparation
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting
from pf_synth.support import margins
from pf_synth.support.errors import LimitError


class DerivedMetric(NormMetric):
    """A distance that is at most `norm_factor` times that `of_states`, by the `rule` in words."""

    of_states: NormMetric
    rule: str


class ObservableMetric(DerivedMetric):
    """The largest error of an observable's expectation value, from one input or from the worst."""

    quantity = Quantity.OBSERVABLES
    rule = "twice the observables' norm times the error of states"

    def __init__(
        self, system: System, observables: Observables, preparation: Preparation | None, ends: Ends
    ) -> None:
        super().__init__(system, preparation=preparation)
        self.observables = observables
        self.ends = ends
        self.of_states = NormMetric(system, has_state=self.has_state)

    @cached_property
    def local_input(self) -> Preparation | None:
        """The input, if neighbourhoods can hold its entangled groups of qubits."""
        factors = self.preparation.factors if self.preparation else ()
        fits = all(len(factor.qubits) <= effort.NEIGHBOURHOODS[0] // 2 for factor in factors)
        return self.preparation if fits else None

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.system, self.local_input, self.observables.strings)

    @cached_property
    def load(self) -> float:
        return float(np.median(self.neighbourhoods.loads[list(self.observables.letters)])) or 1.0

    @property
    def norm_factor(self) -> float:
        return 2 * self.observables.norm

    def covers(self, scope: Scope) -> str:
        # Gates that do nothing to the input are dropped, so other inputs would go wrong.
        inputs = super().covers("state" if self.ends.inputs else scope)
        return f"the given observables, from {inputs}"

    def simulator(self, splitting: Splitting) -> ErrorSimulator:
        if self.preparation and self.system.state is None:
            raise LimitError("the input is too large for a state vector")
        return observable_simulator(self.system, splitting, self.observables)


def observable_simulator(
    system: System, splitting: Splitting, observables: Observables
) -> ExpectationSimulator | HeisenbergSimulator:
    """Return the simulator for a system's one input, or for its worst."""
    sectors = affordable_sectors(system, splitting)
    if system.state is not None:
        return ExpectationSimulator(system, sectors, observables)
    krylov = margins.KRYLOV_TOLERANCE, margins.KRYLOV_MARGIN
    return HeisenbergSimulator(system, sectors, observables, *krylov)


class StateErrorBound(ErrorEstimator):
    """A multiple of the error of states, which another estimator gives."""

    metric: DerivedMetric

    def __init__(self, metric: DerivedMetric, states: ErrorEstimator) -> None:
        super().__init__(metric, states.splitting, states.budget)
        self._states, self.scope = states, states.scope

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._states.work(sequence)

    def cross_check(self, sequence: GateSequence) -> Accuracy | ErrorEstimator:
        opinion = self._states.cross_check(sequence)
        if isinstance(opinion, ErrorEstimator):
            return StateErrorBound(self.metric, opinion)
        return self.metric.described(self._scaled(opinion), sequence, self.scope)

    def _probe(self, sequence: GateSequence) -> float:
        return self.metric.norm_factor * self._states.probe(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        return self._scaled(self._states.accuracy(sequence))

    def _scaled(self, accuracy: Accuracy) -> Accuracy:
        factor = self.metric.norm_factor
        method = f"{self.metric.rule}: {accuracy.method}"
        scaled = replace(accuracy, value=factor * accuracy.value, covers="", method=method)
        if accuracy.kind == "bound":
            return scaled
        highest = accuracy.range[1] if accuracy.range else accuracy.value
        return replace(scaled, kind="estimated", range=(0.0, factor * highest))
