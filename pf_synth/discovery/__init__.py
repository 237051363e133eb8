"""Searching for formulas and processors."""

from pf_synth.discovery.searching import search
from pf_synth.discovery.tailoring import Tailoring, tailor

__all__ = ["Tailoring", "search", "tailor"]
