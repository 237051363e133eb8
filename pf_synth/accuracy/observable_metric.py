"""The error of expectation values."""

from dataclasses import replace
from functools import cached_property

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.estimates.neighbourhoods import Neighbourhoods
from pf_synth.accuracy.gauges import Gauge
from pf_synth.accuracy.metrics import NormMetric, Scope, affordable_sectors
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.hardware import Ends
from pf_synth.simulation.meter import Meter
from pf_synth.simulation.observable_meter import ExpectationMeter, HeisenbergMeter
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.preparation import Preparation
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting
from pf_synth.support.errors import LimitError


class ObservableMetric(NormMetric):
    """The largest error of an observable's expectation value, from one input or from the worst."""

    def __init__(
        self, system: System, observables: Observables, preparation: Preparation | None
    ) -> None:
        super().__init__(system, has_state=preparation is not None)
        self.observables, self.preparation = observables, preparation
        self.ends = Ends(preparation.lone if preparation else {}, observables.letters)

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
    def of_states(self) -> NormMetric:
        return NormMetric(self.system, has_state=self.has_state)

    @property
    def norm_factor(self) -> float:
        return 2 * self.observables.norm

    def covers(self, scope: Scope) -> str:
        return f"the given observables, from {super().covers(scope)}"

    def meter(self, splitting: Splitting) -> Meter:
        if self.preparation and self.system.state is None:
            raise LimitError("the input is too large for a state vector")
        return observing_meter(self.system, splitting, self.observables)


def observing_meter(
    system: System, splitting: Splitting, observables: Observables
) -> ExpectationMeter | HeisenbergMeter:
    """Return the meter for a system's one input, or for its worst."""
    sectors = affordable_sectors(system, splitting)
    if system.state is not None:
        return ExpectationMeter(system, sectors, observables)
    krylov = margins.KRYLOV_TOLERANCE, margins.KRYLOV_MARGIN
    return HeisenbergMeter(system, sectors, observables, *krylov)


class NormBoundGauge(Gauge):
    """Twice an observable's norm times the error of states, which another gauge gives."""

    def __init__(self, metric: ObservableMetric, states: Gauge) -> None:
        super().__init__(metric, states.splitting, states.budget)
        self._states, self.scope = states, states.scope

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        return self._states.work(sequence)

    def second_opinion(self, sequence: GateSequence) -> Accuracy | Gauge:
        assert isinstance(self.metric, ObservableMetric)
        opinion = self._states.second_opinion(sequence)
        if isinstance(opinion, Gauge):
            return NormBoundGauge(self.metric, opinion)
        return self.metric.described(self._scaled(opinion), sequence, self.scope)

    def _probe(self, sequence: GateSequence) -> float:
        return self.metric.norm_factor * self._states.probe(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        return self._scaled(self._states.accuracy(sequence))

    def _scaled(self, accuracy: Accuracy) -> Accuracy:
        factor = self.metric.norm_factor
        return replace(
            accuracy,
            value=factor * accuracy.value,
            covers="",
            kind="bound" if accuracy.kind == "bound" else "estimated",
            method=f"twice the observables' norm times the error of states: {accuracy.method}",
            range=None
            if accuracy.kind == "bound"
            else (0.0, factor * (accuracy.range or (0, accuracy.value))[1]),
        )
