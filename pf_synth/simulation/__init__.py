"""State vectors, unitaries and measured errors.

A `System` is a Hamiltonian with its inputs. It falls into sectors, each a `Space` on which the
`kernels` run a splitting's `Program`, with the `Exact` evolution beside it. An `ErrorSimulator`
compares the two: in norm, in energies or in observables. Its iterations are those of `krylov`.
"""

from pf_synth.support.moved import forwarding

__getattr__ = forwarding(
    __name__,
    "pf_synth.evolution",
    *("eigenvalue_error", "simulate", "spectral_error", "state_error", "unitary"),
)
