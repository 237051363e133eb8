"""Ways to write a Hamiltonian as a sum of fragments that have exact circuits."""

from pf_synth.splittings.costs import CostModel
from pf_synth.splittings.gates import Cost, Gate
from pf_synth.splittings.registry import SPLITTINGS, Splitter
from pf_synth.splittings.splitting import Fragment, Link, Requirements, Splitting
from pf_synth.splittings.terms import Piece, Term

__all__ = [
    "SPLITTINGS",
    "Cost",
    "CostModel",
    "Fragment",
    "Gate",
    "Link",
    "Piece",
    "Requirements",
    "Splitter",
    "Splitting",
    "Term",
]
