"""Choosing the splitting, the formula and the repetitions."""

from pf_synth.planning.estimates import error_bound
from pf_synth.planning.evolving import evolve, snapshots
from pf_synth.planning.phase import PhaseEstimation, phase_estimation
from pf_synth.planning.thresholds import FermionicModel, cost_measure, threshold

__all__ = [
    "FermionicModel",
    "PhaseEstimation",
    "cost_measure",
    "error_bound",
    "evolve",
    "phase_estimation",
    "snapshots",
    "threshold",
]
