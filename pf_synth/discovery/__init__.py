"""Measuring error constants, and searching for formulas and processors."""

from pf_synth.discovery.constants import ErrorConstants, error_constants, fermionic_constants
from pf_synth.discovery.searching import search
from pf_synth.discovery.tailoring import Tailoring, tailor

__all__ = [
    "ErrorConstants",
    "Tailoring",
    "error_constants",
    "fermionic_constants",
    "search",
    "tailor",
]
