"""One input beyond a state vector: windows rank, and a matrix product state measures."""

import logging
import math
from dataclasses import dataclass, field
from functools import cache

from pf_synth.accuracy import effort
from pf_synth.accuracy.estimator import ErrorEstimator
from pf_synth.accuracy.light_cones.observables import light_cones
from pf_synth.accuracy.metrics import Metric, NormMetric
from pf_synth.accuracy.network_measurement import TensorNetwork
from pf_synth.accuracy.observable_metric import ObservableMetric
from pf_synth.accuracy.tensor_network.windows import Windows
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.simulation.matrix_product import SPLIT_WORK
from pf_synth.splittings import Splitting
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.support import margins
from pf_synth.support.errors import LimitError
from pf_synth.support.work import OverBudgetError, WorkBudget

_log = logging.getLogger(__name__)

_MOST_TERMS = 20_000
_DOUBT_SHARE = 0.04  # of the error, for each truncation and for the reference's own error
_LEAST_DOUBT = 1e-10  # rounding adds up to nearly this
# The first sequence that is this near to the evolution is run with a coarse truncation and a share
# of the work, so that no search is spent on a state that is too entangled.
_FAITHFUL, _TRIAL_TRUNCATION, _TRIAL_SHARE = 0.3, 0.03, 0.15
_EXPECTED = 1.0 + 3 * _DOUBT_SHARE  # of a measurement over the windows' error, until one is known
_WASTED_SHARE = 0.7  # if the first measurement is less of the estimate, the search runs once more
_MOST_CORRECTIONS, _MOST_REFERENCES = 5, 2


@dataclass
class _Findings:
    """What the estimators of all splittings have learnt of one time.

    Attributes:
        is_reached: Whether the matrix product state stays small enough. None before a trial.
        correction: Turns the windows' error into that expected of a measurement.
        corrections: How often that has changed.
        reference_safety: On the windows' error of a reference. It is above every ratio of a
            measurement to the windows' error.
    """

    is_reached: bool | None = None
    correction: float = _EXPECTED
    corrections: int = 0
    reference_safety: float = margins.WINDOWS_OF_REFERENCE
    measurements: dict[GateSequence, Accuracy] = field(default_factory=dict)


def tensor_network(
    metric: Metric, splitting: Splitting, budget: WorkBudget
) -> "TensorNetworkEstimator | None":
    """Return the estimator for a given state, if the transitions are local in a row of qubits."""
    assert isinstance(metric, NormMetric)
    h = metric.system.hamiltonian
    is_molecule = isinstance(h, FermionicHamiltonian) and h.two_body is not None
    if metric.preparation is None or is_molecule or h.estimated_terms > _MOST_TERMS:
        return None
    if not splitting.in_pauli_terms or _is_left_to_light_cones(metric, splitting, budget):
        return None
    observables = metric.observables if isinstance(metric, ObservableMetric) else None
    network = TensorNetwork.of(metric)
    try:
        windows = Windows(splitting, network.sites, network.input, observables)
    except (NotApplicableError, LimitError):
        return None
    return TensorNetworkEstimator(metric, splitting, budget, windows)


def _is_left_to_light_cones(metric: Metric, splitting: Splitting, budget: WorkBudget) -> bool:
    """Where they reach, they measure their winner on the same network, and can do without it."""
    if not isinstance(metric, ObservableMetric):
        return False
    if light_cones not in metric.shared:
        metric.shared[light_cones] = light_cones(metric, splitting, budget) is not None
    return metric.shared[light_cones]


class TensorNetworkEstimator(ErrorEstimator):
    """The windows' error, corrected by measurements. Only a measurement is ever reported.

    Once a measurement is out of reach, every sequence of that time that has none raises
    `OverBudgetError`, and the search goes on to the next stage.
    """

    scope = "state"

    def __init__(
        self, metric: Metric, splitting: Splitting, budget: WorkBudget, windows: Windows
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._windows, self._network = windows, TensorNetwork.of(metric)
        self._window_error = cache(self._simulate_windows)
        self.accuracy = self._described  # type: ignore[assignment]  # measurements change it

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        work = math.inf if self._is_hopeless(sequence) else self._windows.work(sequence)
        return work, work

    def cross_check(self, sequence: GateSequence) -> Accuracy | ErrorEstimator:
        findings = self._findings(sequence)
        if sequence in findings.measurements:
            return findings.measurements[sequence]
        estimate = self._estimate(sequence)
        if measured := self._measurement(sequence):
            share = measured.value / estimate
            if share <= 1 and (share >= _WASTED_SHARE or findings.corrections):
                return measured
            findings.corrections += 1
            findings.correction *= share * margins.ABOVE_MEASUREMENT ** (findings.corrections / 2)
        if not measured or findings.corrections > _MOST_CORRECTIONS:
            findings.is_reached = False
        return TensorNetworkEstimator(self.metric, self.splitting, self.budget, self._windows)

    def final_accuracy(self, sequence: GateSequence) -> Accuracy:
        self.probe(sequence)
        if measured := self._measurement(sequence):
            return measured
        raise OverBudgetError

    def _probe(self, sequence: GateSequence) -> float:
        if self._is_hopeless(sequence):
            raise OverBudgetError
        findings, error = self._findings(sequence), self._window_error(sequence)
        if findings.is_reached is None and error < _FAITHFUL * self.metric.norm_factor:
            _log.info("Trying a matrix product state")
            findings.is_reached = self._network.reaches(
                sequence, _TRIAL_TRUNCATION, _TRIAL_SHARE * effort.MATRIX_PRODUCT_WORK
            )
            if not findings.is_reached:
                raise OverBudgetError
        return error + self.metric.of_dropped_terms(sequence)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        if known := self._findings(sequence).measurements.get(sequence):
            return known
        if self._is_hopeless(sequence):
            raise OverBudgetError
        return Accuracy(self._estimate(sequence), "estimated", "by windows")

    def _estimate(self, sequence: GateSequence) -> float:
        error = self._findings(sequence).correction * self._window_error(sequence)
        return error + self.metric.of_dropped_terms(sequence)

    def _measurement(self, sequence: GateSequence) -> Accuracy | None:
        """Measure, and again with a finer reference if the windows prove to see too little."""
        findings = self._findings(sequence)
        for _ in range(_MOST_REFERENCES):
            if self._is_hopeless(sequence):
                break
            allowed = max(_DOUBT_SHARE * self._estimate(sequence), _LEAST_DOUBT)
            measured = self._network.measure(sequence, allowed, self.splitting, self._own_error)
            if measured is None:
                break
            seen = measured.value - self.metric.of_dropped_terms(sequence)
            ratio = seen / self._window_error(sequence)
            if ratio <= findings.reference_safety or seen < _LEAST_DOUBT / _DOUBT_SHARE:
                findings.measurements[sequence] = measured
                return measured
            findings.reference_safety = margins.WINDOWS_OF_REFERENCE * ratio
            self._network.forget(sequence.time)
        return None

    def _own_error(self, reference: GateSequence, _: float) -> float:
        if self._is_hopeless(reference):
            return math.inf
        return self._findings(reference).reference_safety * self._window_error(reference)

    def _simulate_windows(self, sequence: GateSequence) -> float:
        self.budget.spend(self._windows.work(sequence))
        return max(self._windows.error(sequence), margins.MIN_ERROR)

    def _is_hopeless(self, sequence: GateSequence) -> bool:
        most = effort.MATRIX_PRODUCT_WORK
        return (
            self._findings(sequence).is_reached is False
            or SPLIT_WORK * self._network.fragments.splits(sequence) > most / 2
            or self._windows.start_work(sequence.time) > _TRIAL_SHARE * most
        )

    def _findings(self, sequence: GateSequence) -> _Findings:
        return self.metric.shared.setdefault((_Findings, sequence.time), _Findings())
