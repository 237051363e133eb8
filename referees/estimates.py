"""Estimates for systems small enough that the planner would simulate them."""

import math
from contextlib import contextmanager
from unittest.mock import patch

import pf_synth as pf
from pf_synth.accuracy import EnergyMetric, NormMetric, Stage, estimators
from pf_synth.accuracy.exclusions import excluding
from pf_synth.accuracy.network_measurement import TensorNetwork
from pf_synth.accuracy.state_vector import state_vector
from pf_synth.accuracy.tensor_network.estimator import tensor_network
from pf_synth.evolution import sequence_of
from pf_synth.planning import tuning
from pf_synth.simulation.selection import SelectedSystem
from pf_synth.simulation.states import read_state
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitter, registry
from pf_synth.support.work import WorkBudget


@contextmanager
def formulas_only():
    """Keep the exact circuit of free fermions out, where those serve as the truth for formulas."""
    with patch.object(Splitter, "closed_form", return_value=None):
        yield


@contextmanager
def estimates_only():
    """Allow no state vector or tensor network of the whole system, not even as a check."""
    with formulas_only(), excluding(state_vector, tensor_network, TensorNetwork):
        yield


def ground_estimates_only():
    """Allow phase estimation no simulation of the ground state."""
    return excluding(state_vector)


def without_tiles():
    """Keep "auto" to the splittings whose ground state is estimated from tori."""
    return patch.object(registry, "has_paths", lambda _: False)


def uncompressed():
    """Keep "auto" from compressing a molecule."""
    return patch.object(tuning, "DENSE_SHARE", math.inf)


def doubles_only():
    """Estimate a molecule by its doubles, as if it were too large to select determinants."""
    return excluding(SelectedSystem)


def estimated_plan(h, time, error, **options):
    with estimates_only():
        return pf.evolve(h, time, error=error, **options)


def estimate(evolution):
    """Return the estimate alone, before any second method."""
    return estimator_of(evolution).accuracy(sequence_of(evolution))


def energy_estimate(step, state=None):
    return energy_estimator(step, state).accuracy(sequence_of(step))


def energy_estimator(step, state):
    h = step.hamiltonian
    return estimator_of(step, EnergyMetric(System(h, state and read_state(state, h)), None, 0.01))


def estimator_of(evolution, metric=None):
    return estimator_on(evolution._splitting, metric or NormMetric(System(evolution.hamiltonian)))


def estimator_on(splitting, metric):
    (estimator,) = estimators(Stage.SAMPLED, metric, [splitting], WorkBudget(math.inf))
    return estimator
