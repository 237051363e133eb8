"""Evolutions: their schedule, gates and counts."""

from pf_synth.circuits.counts import Counts
from pf_synth.circuits.evolution import Accuracy, Evolution

__all__ = ["Accuracy", "Counts", "Evolution"]
