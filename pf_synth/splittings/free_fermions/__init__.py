"""The exact circuit of a Pauli sum that is quadratic under Jordan-Wigner.

It takes n(n - 1) CX for any time, as in Kökcü et al., Phys. Rev. A 105, 032420 (2022).
"""

from pf_synth.splittings.free_fermions.exponential import free_fermions

__all__ = ["free_fermions"]
