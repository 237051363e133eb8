"""Circuits whose every angle is fitted to exp(-iHt).

A `Target` holds the terms, a `Design` says which gates there are, and a `Fitter` finds their
angles: on a few states of a small lattice, or on the patches of Pauli strings round each qubit.

The bonds are coloured, and the colours take turns as layers. A block is one to three commuting
two-qubit rotations, after free gates on both qubits. A fitted processor may run once at each end,
so that the kernel need only have the right spectrum. Levenberg-Marquardt starts from equal shares
of the couplings. Beyond 12 qubits its normal equations are banded, and qubits with the same
surroundings share their angles. The design is chosen on the busiest 8 qubits, tried on 28, and only
then fitted whole.
"""

from pf_synth.fitting.brickwork import Design
from pf_synth.fitting.fitted import Fit, FittedSplitting
from pf_synth.fitting.fitter import Fitter
from pf_synth.fitting.target import OutOfReachError, Target

__all__ = ["Design", "Fit", "FittedSplitting", "Fitter", "OutOfReachError", "Target"]
