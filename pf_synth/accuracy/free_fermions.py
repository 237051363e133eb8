"""Free fermions: the exact error of the worst input at any size, if every term is quadratic."""

from pf_synth.accuracy.estimator import ErrorEstimator
from pf_synth.accuracy.exclusions import is_excluded
from pf_synth.accuracy.metrics import Metric, Quantity
from pf_synth.accuracy.state_vector import SimulatedError
from pf_synth.simulation.majoranas import majorana_simulator
from pf_synth.splittings import Splitting
from pf_synth.support.work import WorkBudget


def free_fermions(
    metric: Metric, splitting: Splitting, budget: WorkBudget
) -> ErrorEstimator | None:
    """Return the simulation of the Majorana operators, unless some term is an interaction."""
    if is_excluded(free_fermions) or metric.quantity is not Quantity.STATES:
        return None
    if splitting.drive or splitting.number_terms:
        return None  # the fragments do not add up to the operator that is the reference
    simulator = majorana_simulator(metric.system, splitting)
    return SimulatedError(metric, splitting, budget, simulator, "sector") if simulator else None
