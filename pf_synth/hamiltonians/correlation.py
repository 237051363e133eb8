"""A determinant's mean field, and the double excitations that correlate it."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from pf_synth.hamiltonians.determinants import Determinant
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.tensors import antisymmetrized, mean_field, rotated

# Relaxing: the noise that lets symmetries break, and the shift of the filled levels that keeps
# the iteration going downhill. Both are shares of the repulsion within an orbital.
_NOISE, _LEVEL_SHIFT = 0.05, 0.3
_MOST_ITERATIONS, _SETTLED = 80, 1e-3


class Doubles(NamedTuple):
    """Excitations i to a of species s, and j to b of species t, on the axes (a, i, b, j).

    For one species, each excitation stands there four times.
    """

    s: int
    t: int
    couplings: np.ndarray
    gaps: np.ndarray

    @property
    def amplitudes(self) -> np.ndarray:
        """MP2's, but each from its own pair of levels, which keeps them finite as gaps close."""
        mixing = np.tan(np.arctan2(2 * np.abs(self.couplings), np.abs(self.gaps)) / 2)
        return -np.sign(self.couplings) * mixing


class MeanField(NamedTuple):
    """A determinant whose `fock` matrices are diagonal among its filled and its empty orbitals."""

    h: FermionicHamiltonian
    determinant: Determinant
    fock: np.ndarray

    @classmethod
    def of(cls, h: FermionicHamiltonian, determinant: Determinant) -> Self:
        orbitals, matrices = [], []
        for fock, own, count in zip(_fock(h, determinant), *determinant[1:], strict=True):
            parts = own[:, :count], own[:, count:]
            turn = block_diag(*(np.linalg.eigh(c.conj().T @ fock @ c)[1] for c in parts))
            orbitals.append(own @ turn)
            matrices.append(orbitals[-1].conj().T @ fock @ orbitals[-1])
        return cls(h, determinant._replace(orbitals=orbitals), np.array(matrices))

    def doubles(self) -> Iterator[Doubles]:
        sides, gaps = [], []
        for fock, own, count in zip(self.fock, *self.determinant[1:], strict=True):
            sides.append((own[:, count:], own[:, :count]))
            gaps.append(np.subtract.outer(fock.diagonal()[count:], fock.diagonal()[:count]).real)
        for (s, t), block in (self.h.two_body or {}).items():
            couplings = rotated(block, *sides[s], *sides[t])
            couplings = antisymmetrized(couplings) if s == t else couplings
            yield Doubles(s, t, couplings, np.add.outer(gaps[s], gaps[t]))


def relaxed(h: FermionicHamiltonian, determinant: Determinant) -> Determinant:
    """Return a determinant of lower energy nearby. It may break the symmetry between the spins.

    That is how a determinant describes stretched bonds, where perturbation theory otherwise fails.
    """
    assert h.two_body is not None
    scale = max(float(np.abs(np.einsum("ppqq->pq", b)).max()) for b in h.two_body.values())
    noise = np.random.default_rng(0).normal(size=np.shape(determinant.orbitals)) * _NOISE * scale
    noise = noise + noise.transpose(0, 2, 1)
    for _ in range(_MOST_ITERATIONS):
        before = determinant.density
        filled = np.array([own @ own.conj().T for own in determinant.filled])
        shifted = _fock(h, determinant) - _LEVEL_SHIFT * scale * filled + noise
        determinant = determinant._replace(orbitals=list(np.linalg.eigh(shifted)[1]))
        noise = np.zeros_like(noise)  # it only starts the iteration off
        if np.abs(determinant.density - before).max() < _SETTLED:
            break
    return determinant


def _fock(h: FermionicHamiltonian, determinant: Determinant) -> np.ndarray:
    assert h.two_body is not None
    whole = h.one_body + mean_field(h.two_body, h.species, determinant.density)
    return np.array([whole[np.ix_(modes, modes)] for modes in h.species])
