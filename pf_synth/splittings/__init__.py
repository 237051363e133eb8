"""Ways to write a Hamiltonian as a sum of fragments that have exact circuits."""

from pf_synth.splittings.costs import CostModel
from pf_synth.splittings.gates import Cost, Gate
from pf_synth.splittings.registry import SPLITTINGS, Splitter
from pf_synth.splittings.splitting import BasisChange, Fragment, Requirements, Splitting
from pf_synth.splittings.terms import Term, TermGroup

__all__ = [
    "SPLITTINGS",
    "BasisChange",
    "Cost",
    "CostModel",
    "Fragment",
    "Gate",
    "Requirements",
    "Splitter",
    "Splitting",
    "Term",
    "TermGroup",
]
