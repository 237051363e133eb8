"""Fitted fragments, with what they were fitted for."""

from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.splittings.compressed.least_squares import Fragments

MOST_ORBITALS = 80  # the fit and the estimate of its loss then take about 6 GB
PROBES = 6
_SAME = 1e-8  # the share by which integrals may differ, as after printing them


class Factorization(NamedTuple):
    """Some `fragments`, over the molecule's own orbitals.

    Attributes:
        sweep: The length of the sweep for which the interaction is corrected, or 0.
        fingerprint: Of the integrals.
    """

    fragments: Fragments
    sweep: float
    fingerprint: np.ndarray

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.fragments.orbitals)

    def is_of(self, h: FermionicHamiltonian) -> bool:
        own = fingerprint(h)
        sized = self.fragments.orbitals.shape[1] == len(h.species[0])
        return sized and bool(np.abs(own - self.fingerprint).max() <= _SAME * own[0])


def fingerprint(h: FermionicHamiltonian) -> np.ndarray:
    """Return the norm of the integrals, and some sums to which each of them adds its own share."""
    assert h.two_body is not None
    one_body = [h.one_body[np.ix_(modes, modes)] for modes in h.species]
    values = np.concatenate([*one_body, h.two_body[0, 1]], axis=None)
    places = np.arange(len(values))
    # Whole numbers give the same signs on every machine.
    hashed = (places % 2_147_483_647) ** 2 % 2_147_483_647 * 48_271 % 2_147_483_647
    sums = [values @ (1.0 - 2 * (hashed >> 7 + bit & 1)) for bit in range(PROBES)]
    return np.array([np.linalg.norm(values), *sums])


def obstacle(h: Hamiltonian) -> str | None:
    """Say why a Hamiltonian's interaction cannot be compressed, if it cannot."""
    if not isinstance(h, FermionicHamiltonian):
        return "it needs a molecule's two-electron integrals"
    if h.two_body is None:
        return "the interaction is diagonal, and so one fragment already; use 'split-operator'"
    if not h.restricted or np.iscomplexobj(h.one_body) or np.iscomplexobj(h.two_body[0, 1]):
        return "it needs real integrals that both spins share; use 'double-factorized'"
    block = h.two_body[0, 1]
    if not np.allclose(block, block.swapaxes(0, 1), rtol=0, atol=1e-13 * np.abs(block).max()):
        return "it needs integrals with (pq|rs) = (qp|rs); use 'double-factorized'"
    if len(block) > MOST_ORBITALS:
        return f"it takes at most {MOST_ORBITALS} orbitals; use 'double-factorized'"
    return None
