"""Errors of evolutions and energies that are too costly to simulate: estimates and bounds."""

from pf_synth.planning.estimates.bounds import error_bound
from pf_synth.planning.estimates.gauges import estimated_energy_gauges, estimated_gauges
from pf_synth.planning.estimates.norms import FermionicNorms, fermionic_norms

__all__ = [
    "FermionicNorms",
    "error_bound",
    "estimated_energy_gauges",
    "estimated_gauges",
    "fermionic_norms",
]
