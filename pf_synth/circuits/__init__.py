"""Sequences of exponentials, and from them gates, counts and control."""

from pf_synth.circuits.accuracy import Accuracy
from pf_synth.circuits.counts import Counts
from pf_synth.circuits.sequence import GateSequence
from pf_synth.support.moved import forwarding

__all__ = ["Accuracy", "Counts", "GateSequence"]
__getattr__ = forwarding(__name__, "pf_synth.evolution", "Evolution")
