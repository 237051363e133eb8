"""State vectors, unitaries and measured errors."""

from pf_synth.simulation.measures import (
    eigenvalue_error,
    simulate,
    spectral_error,
    state_error,
    unitary,
)

__all__ = ["eigenvalue_error", "simulate", "spectral_error", "state_error", "unitary"]
