"""What `evolve` returns, and the errors that can be asked of it afterwards."""

from pf_synth.evolution.measures import (
    eigenvalue_error,
    error_bound,
    simulate,
    spectral_error,
    state_error,
    unitary,
)
from pf_synth.evolution.result import Evolution, sequence_of

__all__ = [
    "Evolution",
    "eigenvalue_error",
    "error_bound",
    "sequence_of",
    "simulate",
    "spectral_error",
    "state_error",
    "unitary",
]
