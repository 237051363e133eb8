"""The corrected interaction, which cancels the leading error of Strang's formula.

Write H = F + V, with F the one-body fragment. A sweep of length τ shifts the energies by the mean
of -τ² [F, [F, V]] / 24, so evolving V + τ² [F, [F, V]] / 24 cancels that. In F's eigenbasis this
only scales each integral, by a function of the energy ω that it adds.

The result is a processed kernel: a coherent run applies the processor to its input, and a robust
readout allows for the leak. Real orbitals can only fit the sum of two gaps' sizes for ω, and the
shift that this leaves is part of the Trotter error. The exact correction needs complex rotations,
which do not pair up in a phase gradient. Evolutions and other formulas use the plain interaction.
"""

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.tensors import rotated

# Near ωτ = π the exact factor has a pole, and past it no factor helps.
_WIDEST_PHASE = 3.0


def scaling(phases: np.ndarray) -> np.ndarray:
    """Return the root of tan(ωτ / 2) / (ωτ / 2) to fourth order, which keeps g² / ω as it is."""
    squares = np.minimum(np.square(phases), _WIDEST_PHASE**2)
    return 1 + squares * (1 / 24 + squares * (19 / 5760))


class Correction:
    """That of a molecule whose fragments are centred on a spin-free `density`."""

    def __init__(self, h: FermionicHamiltonian, density: np.ndarray) -> None:
        assert h.two_body is not None
        self._integrals = h.two_body[0, 1]
        # V is half the integrals times two centred densities, and so has this one-body part.
        self._remainder = np.einsum("prrq", self._integrals) / 2
        self._remainder -= 2 * np.tensordot(self._integrals, density)
        bare = np.mean([h.one_body[np.ix_(modes, modes)] for modes in h.species], axis=0)
        levels, self._basis = np.linalg.eigh(bare - self._remainder)
        self._gaps = np.subtract.outer(levels, levels)
        self._in_basis = rotated(self._integrals, *[self._basis] * 4)

    def one_body(self, sweep: float) -> np.ndarray:
        """Return what it adds to each spin's one-body part."""
        own = self._basis.T @ self._remainder @ self._basis
        return self._basis @ (own * (scaling(self._gaps * sweep) - 1)) @ self._basis.T

    def exact(self, sweep: float) -> np.ndarray:
        """Return the integrals. They have (pq|rs) = (qp|sr), but no longer (pq|rs) = (qp|rs)."""
        return self._scaled(self._gaps * sweep)

    def real(self, sweep: float) -> np.ndarray:
        """Return integrals that real orbitals can fit. They are exact for double excitations."""
        return self._scaled(np.abs(self._gaps * sweep))

    def _scaled(self, phases: np.ndarray) -> np.ndarray:
        if not phases.any():
            return self._integrals
        scaled = self._in_basis * scaling(np.add.outer(phases, phases))
        return rotated(scaled, *[self._basis.T] * 4)
