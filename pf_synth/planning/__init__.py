"""Choosing the splitting, the formula and the repetitions."""

from pf_synth.planning.evolving import evolve, snapshots
from pf_synth.planning.thresholds import FermionicModel, cost_measure, threshold

__all__ = ["FermionicModel", "cost_measure", "evolve", "snapshots", "threshold"]
