"""The exact circuit of a Pauli sum that is quadratic under Jordan-Wigner.

It takes n(n - 1) CX for any time, as in Kökcü et al., Phys. Rev. A 105, 032420 (2022).

Each qubit may have its own axes, and a chain any order. A ring of spins is not quadratic. `auto`
takes it wherever it is cheaper, unless a formula, repetitions or a list are given. Weak terms that
are not quadratic are dropped and charged: by `auto` up to 95% of the error. Its one sweep is
reported as `LieTrotter`.
"""

from pf_synth.splittings.free_fermions.exponential import free_fermions

__all__ = ["free_fermions"]
