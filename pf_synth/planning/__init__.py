"""Choosing the splitting, the formula and the repetitions."""

from pf_synth.planning.evolving import evolve

__all__ = ["evolve"]
