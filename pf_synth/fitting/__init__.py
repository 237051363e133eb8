"""Circuits whose every angle is fitted to exp(-iHt).

A `Target` holds the terms, a `Design` says which gates there are, and a `Fitter` finds their
angles: on a few states of a small lattice, or on the patches of Pauli strings round each qubit.
"""

from pf_synth.fitting.brickwork import Design
from pf_synth.fitting.fitted import Fit, FittedSplitting
from pf_synth.fitting.fitter import Fitter
from pf_synth.fitting.target import OutOfReachError, Target

__all__ = ["Design", "Fit", "FittedSplitting", "Fitter", "OutOfReachError", "Target"]
