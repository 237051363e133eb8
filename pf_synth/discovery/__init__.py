"""Searching for formulas and processors.

An attempt starts at random, at a given formula, or at a rearrangement of one of the eight best so
far. Levenberg-Marquardt solves the order conditions, and then moves along them to lower the error.
Newton's method polishes the winner to 30 digits. Every executor gives the same result, but another
processor or BLAS can round its way to another minimum.

The catalogue's PF formulas come from such searches, and each one's `command` repeats its own. A
name has the order, the ensemble's initial (C for `staircase`, X for a mixture, K for a kernel), the
stages, P for a processor, and 1000 times the tuned step for each stage.
"""

from pf_synth.discovery.searching import search
from pf_synth.discovery.tailoring import Tailoring, tailor

__all__ = ["Tailoring", "search", "tailor"]
