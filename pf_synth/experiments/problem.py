"""What must come out right in an experiment."""

from dataclasses import dataclass
from functools import cached_property

from pf_synth.accuracy import NormMetric
from pf_synth.accuracy.amplitude_metrics import DistributionMetric, OverlapMetric
from pf_synth.evolution.problem import Problem
from pf_synth.hardware import Ends
from pf_synth.simulation.observables import Observables

EXPECTATION, BITSTRINGS, OVERLAP = MEASURES = "expectation", "bitstrings", "overlap"


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredProblem(Problem):
    """Only expectation values have `observables`.

    Attributes:
        overlaps: The operators between the input and the evolved state.
        looks_ahead: Whether a plan must still be right a moment after its time.
    """

    measure: str
    overlaps: Observables | None = None
    looks_ahead: bool = False

    def _make_metric(self) -> NormMetric:
        metric = super()._make_metric()
        if self.overlaps:
            metric = OverlapMetric(metric, self.overlaps)
        elif self.measure == BITSTRINGS:
            metric = DistributionMetric(metric)
        metric.looks_ahead = self.looks_ahead
        return metric

    @cached_property
    def ends(self) -> Ends:
        assert self._preparation is not None
        if self.observables:
            return Ends(self._preparation.lone, self.observables.letters)
        letters = frozenset("Z" if self.measure == BITSTRINGS else "XYZ")
        qubits = range(self.hamiltonian.num_qubits)
        return Ends(self._preparation.lone, dict.fromkeys(qubits, letters))
