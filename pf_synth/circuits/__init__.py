"""Evolutions: their sequence, and from it gates, counts and control."""

from pf_synth.circuits.accuracy import Accuracy
from pf_synth.circuits.counts import Counts
from pf_synth.circuits.evolution import Evolution, sequence_of
from pf_synth.circuits.sequence import GateSequence

__all__ = ["Accuracy", "Counts", "Evolution", "GateSequence", "sequence_of"]
