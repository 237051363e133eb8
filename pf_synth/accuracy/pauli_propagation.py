"""Pauli propagation: the error of a fitted circuit, from strings that the fit did not see.

It never uses what the fit saw. For the norm, patches with more strings run against a finer
reference, and all qubits and steps are added as if nothing cancelled. So it grows more cautious
with the time. An observable is propagated at finer thresholds until two agree.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from pf_synth.accuracy.estimator import ErrorEstimator, estimated
from pf_synth.accuracy.light_cones.observables import light_cones
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.observable_metric import ObservableMetric
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting.fitted import Fit, FittedSplitting
from pf_synth.fitting.patch import Patch, Surroundings, distinct, surroundings
from pf_synth.fitting.propagation import Propagation
from pf_synth.fitting.rotations import PAULIS
from pf_synth.fitting.target import OutOfReachError, Target
from pf_synth.splittings import Splitting
from pf_synth.support import margins
from pf_synth.support.work import Mapper, OverBudgetError, WorkBudget

_log = logging.getLogger(__name__)

_LOW_BITS = 0x1555555555555555


class PropagatedObservables(ErrorEstimator):
    """Observables at ever finer thresholds, until two agree."""

    scope = "state"

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        assert isinstance(metric, ObservableMetric) and isinstance(splitting, FittedSplitting)
        super().__init__(metric, splitting, budget)
        self._observed = metric
        self._fitted = splitting
        self._asked = budget.asked

    def final_accuracy(self, sequence: GateSequence) -> Accuracy:
        estimate = self.accuracy(sequence)
        cones = light_cones(self.metric, self._fitted.target.splitting, self.budget)
        return (cones and cones.measured(sequence, estimate.value)) or estimate

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        factor = margins.PROPAGATED.factor
        low, high = margins.PROPAGATED.spread
        with suppress(OutOfReachError):
            for threshold, error, spread in self._levels(round(sequence.time / sequence.step)):
                settled = margins.AGREEING_SHARE * max(error, self._asked / 2)
                if spread <= settled or error - 2 * spread > self._asked > 0:
                    value = factor * (error + spread)
                    method = (
                        f"{self._observed.observables.describe()} by Pauli propagation down to "
                        f"{threshold:.1g}, on the given state; includes {spread:.2g} for its "
                        f"truncation, and a safety factor of {factor:.2g}"
                    )
                    return Accuracy(value, "estimated", method, (low * error, high * value))
        raise OverBudgetError

    def _levels(self, reps: int) -> Iterator[tuple[float, float, float]]:
        """Yield thresholds that resolve the error, with that and its latest change."""
        observables = self._observed.observables
        fitted = self._fitted
        states = self._observed.preparation.lone if self._observed.preparation else {}
        propagation = Propagation(fitted.target, fitted.fit, reps, observables.strings, states)
        last = np.array(np.inf)
        for threshold in tuning.PROPAGATED:
            found = observables.weights @ propagation.deviations(threshold, self.budget.mapper)
            error = np.abs(found).max().item()
            spread = np.abs(found - last).max().item()
            if tuning.CHECK_RESOLUTION * threshold * observables.norm < max(error, self._asked):
                yield threshold, error, spread
            last = found


class PropagatedNorm(ErrorEstimator):
    """The repetitions times the sum of every qubit's part of a step's error."""

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        assert isinstance(splitting, FittedSplitting)
        super().__init__(metric, splitting, budget)
        self._fitted = splitting

    @cached_property
    def _each(self) -> float:
        with suppress(OutOfReachError):
            return (
                local_errors(self._fitted.target, self._fitted.fit, self.budget.mapper).sum().item()
            )
        raise OverBudgetError

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        factor = margins.FITTED.factor
        error = factor * self._each * sequence.time / sequence.step
        method = (
            "spectral norm, summed over steps and qubits, by Pauli propagation among more strings "
            f"than the fit saw{self._state_remark}; includes a safety factor of {factor:.2g}"
        )
        return estimated(error, margins.FITTED.spread, method)


def local_errors(target: Target, fit: Fit, mapper: Mapper) -> np.ndarray:
    """Return the spectral norm of each qubit's part of the error, summed over the fit's steps."""
    _log.info("Checking the fit on finer patches")
    total = np.zeros(target.lattice.num_qubits)
    for index, step in enumerate(fit.steps):
        threshold = max(step.resolution, margins.ANGLE_PRECISION) / tuning.FINER_CHECK
        while True:
            exact = target.exact(fit.step, index, threshold, finer=2)
            formulas = exact, target.rough(fit.step, index)
            near = surroundings(target.lattice, range(len(total)), *step.whole, *formulas)
            kinds, patches = distinct(near, lambda own: own.circuit.angles)
            errors = np.array(list(mapper(partial(_part, threshold=threshold), patches)))[kinds]
            needed = max(errors.mean() / tuning.CHECK_RESOLUTION, margins.ANGLE_PRECISION)
            if threshold <= needed:
                break
            threshold = needed / 2
        total += errors
    return total


def _part(near: Surroundings, threshold: float) -> float:
    """Return the norm of the strings on one qubit, each shared among all of its own.

    Those within a window give the ratio of the spectral norm to the root of the summed squares.
    """
    patch = Patch(near, threshold)
    width = tuning.WINDOW_QUBITS
    weights = np.bitwise_count((patch.words | patch.words >> 1) & _LOW_BITS).astype(float)
    values = patch.error(near.circuit.angles) / np.maximum(patch.sightings * weights, 1)
    inside = patch.words < 4**width
    tensor = np.zeros(4**width)
    tensor[patch.words[inside]] = values[inside]
    for _ in range(width):
        tensor = tensor.reshape(4, -1).T @ PAULIS.reshape(4, 4)
    axes = [*range(0, 2 * width, 2), *range(1, 2 * width, 2)]
    matrix = tensor.reshape([2] * 2 * width).transpose(axes).reshape(2**width, -1)
    ratio = np.abs(np.linalg.eigvalsh(matrix)).max() / (np.linalg.norm(values[inside]) or 1.0)
    return float(max(ratio, margins.LEAST_NORM_RATIO) * np.linalg.norm(values))
