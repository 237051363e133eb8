"""The table of error methods: which gives what, for which circuits, and at what work."""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum, Flag, auto
from functools import partial
from typing import NamedTuple

from pf_synth.accuracy.commutators.pauli import commutator_bound, energy_bound
from pf_synth.accuracy.commutators.projectors import projector_bound
from pf_synth.accuracy.estimator import ErrorEstimator
from pf_synth.accuracy.exclusions import is_excluded
from pf_synth.accuracy.free_fermions import free_fermions
from pf_synth.accuracy.light_cones.driven import DrivenEstimator
from pf_synth.accuracy.light_cones.observables import light_cones
from pf_synth.accuracy.metrics import Metric, Quantity
from pf_synth.accuracy.observable_metric import DerivedMetric, StateErrorBound
from pf_synth.accuracy.patches.active_spaces import ActiveSpaceSampler
from pf_synth.accuracy.patches.clusters import ClusterSampler
from pf_synth.accuracy.patches.estimator import patches
from pf_synth.accuracy.patches.pauli import PatchSampler
from pf_synth.accuracy.patches.tori import tori
from pf_synth.accuracy.pauli_propagation import PropagatedNorm, PropagatedObservables
from pf_synth.accuracy.perturbation.estimator import comparable_splittings, perturbation_theory
from pf_synth.accuracy.state_vector import state_vector
from pf_synth.accuracy.tensor_network.estimator import tensor_network
from pf_synth.splittings import Splitting
from pf_synth.support.work import WorkBudget


class Stage(Enum):
    """What a method simulates, and so how its work grows. A search tries the stages in turn."""

    EXACT = auto()  # all amplitudes: exponential in the qubits
    TRUNCATED = auto()  # all qubits, but not all amplitudes: exponential in the time
    SAMPLED = auto()  # small parts, or nothing: polynomial in both
    BY_STATES = auto()  # observables as twice their norm times a sampled error of states


class Circuit(Flag):
    """What the fragments of a splitting are."""

    FORMULA = auto()  # constant parts of H
    DRIVEN = auto()  # parts of H that depend on time
    FITTED = auto()  # gates with fitted angles
    LOSSY = auto()  # those of a molecule that keep only what some states feel
    UNLISTED = auto()  # with a qDRIFT tail that has too many terms to list

    @classmethod
    def of(cls, splitting: Splitting) -> "Circuit":
        if splitting.fitted_to:
            return cls.FITTED
        if splitting.tail:
            return cls.UNLISTED
        if splitting.loss:
            return cls.LOSSY
        return cls.DRIVEN if splitting.drive else cls.FORMULA


class Method(NamedTuple):
    """A row of the table. `estimator` returns None where the method does not reach."""

    stage: Stage
    quantities: Quantity
    circuits: Circuit
    estimator: Callable[[Metric, Splitting, WorkBudget], ErrorEstimator | None]


STATES, OBSERVABLES, ENERGIES, ENERGY_BOUNDS, GAPS, AMPLITUDES = Quantity
FORMULA, DRIVEN, FITTED, LOSSY, UNLISTED = Circuit

# Within a stage, a splitting gets the first method that reaches it.
METHODS = [
    Method(Stage.EXACT, ~ENERGY_BOUNDS, ~UNLISTED, state_vector),
    Method(Stage.TRUNCATED, STATES | OBSERVABLES, FORMULA, tensor_network),
    Method(Stage.TRUNCATED, OBSERVABLES, FITTED, PropagatedObservables),
    Method(Stage.SAMPLED, STATES, FITTED, PropagatedNorm),
    Method(Stage.SAMPLED, OBSERVABLES, FORMULA | DRIVEN | FITTED, light_cones),
    Method(Stage.SAMPLED, STATES, DRIVEN, DrivenEstimator),
    Method(Stage.SAMPLED, STATES | ENERGIES, FORMULA | LOSSY | UNLISTED, perturbation_theory),
    Method(Stage.SAMPLED, STATES, FORMULA, projector_bound),
    Method(Stage.SAMPLED, ENERGIES, FORMULA, tori),
    Method(Stage.SAMPLED, STATES | ENERGIES, FORMULA, partial(patches, ActiveSpaceSampler)),
    Method(
        Stage.SAMPLED,
        STATES | ENERGIES,
        FORMULA,
        partial(patches, PatchSampler, checked_by=free_fermions),
    ),
    Method(Stage.SAMPLED, STATES | ENERGIES, FORMULA, partial(patches, ClusterSampler)),
    Method(Stage.SAMPLED, STATES, FORMULA, commutator_bound),
    Method(Stage.SAMPLED, ENERGY_BOUNDS, FORMULA, energy_bound),
]
# The stages at which a multiple of the error of states serves, and the stage that gives that error.
_BY_STATES = {
    OBSERVABLES: {Stage.BY_STATES: Stage.SAMPLED},
    AMPLITUDES: {Stage.TRUNCATED: Stage.TRUNCATED, Stage.SAMPLED: Stage.SAMPLED},
}


def estimators(
    stage: Stage, metric: Metric, splittings: Iterable[Splitting], budget: WorkBudget
) -> Iterator[ErrorEstimator]:
    """Yield an estimator for each splitting that a stage reaches, each made when it is needed."""
    if isinstance(metric, DerivedMetric) and (own := _BY_STATES[metric.quantity].get(stage)):
        for of_states in estimators(own, metric.of_states, splittings, budget):
            yield StateErrorBound(metric, of_states)
        return
    if stage is Stage.SAMPLED:
        splittings = comparable_splittings(metric, list(splittings))
    methods = [m for m in METHODS if m.stage is stage and metric.quantity in m.quantities]
    for splitting in splittings:
        for method in methods:
            suits = Circuit.of(splitting) in method.circuits and not is_excluded(method.estimator)
            if suits and (estimator := method.estimator(metric, splitting, budget)):
                yield estimator
                break
