"""Choosing the splitting, the formula and the repetitions."""

from pf_synth.planning.evolving import evolve, snapshots

__all__ = ["evolve", "snapshots"]
