"""A determinant's mean field, and the double excitations that correlate it."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from pf_synth.hamiltonians.determinants import Determinant
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.tensors import antisymmetrized, largest, mean_field, rotated

# Relaxing. The noise lets symmetries break, and a molecule of few orbitals gets several tries.
_NOISES, _STARTS_WORK = (0.5, 1.5, 3.0, 6.0), 1e6
_MOST_ROUNDS, _ROUND_STEPS = 4, 20  # each round starts from canonical orbitals
_LEAST_GAP, _SETTLED = 0.3, 1e-4  # as shares of the largest integral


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

    @property
    def single_gaps(self) -> list[np.ndarray]:
        """For each species, the energy of each empty orbital less that of each filled one."""
        levels = zip(np.einsum("spp->sp", self.fock).real, self.determinant.counts, strict=True)
        return [np.subtract.outer(own[count:], own[:count]) for own, count in levels]

    def doubles(self) -> Iterator[Doubles]:
        gaps = self.single_gaps
        sides = [(own[:, n:], own[:, :n]) for own, n in zip(*self.determinant[1:], strict=True)]
        for (s, t), block in (self.h.two_body or {}).items():
            couplings = rotated(block, *sides[s], *sides[t])
            couplings = antisymmetrized(couplings) if s == t else couplings
            yield Doubles(s, t, couplings, np.add.outer(gaps[s], gaps[t]))


def relaxed(h: FermionicHamiltonian, determinant: Determinant) -> Determinant:
    """Return a determinant of lower energy nearby. It may break the symmetry between the spins.

    That is how a determinant describes stretched bonds, where perturbation theory otherwise fails.
    The energy is minimised directly, since Roothaan's iteration stops at saddles.
    """
    rng = np.random.default_rng(0)
    starts = max(int(_STARTS_WORK / len(determinant.species[0]) ** 4), 1)
    found = []
    for noise in _NOISES[:starts]:
        energy, own = _descended(MeanField.of(h, determinant), noise, rng)
        for _ in range(_MOST_ROUNDS):
            before, (energy, own) = energy, _descended(MeanField.of(h, own), 0.0, rng)
            if before - energy < _SETTLED * _repulsion(h):
                break
        found.append((energy, own))
    return min(found, key=lambda pair: pair[0])[1]


def _descended(
    field: MeanField, noise: float, rng: np.random.Generator
) -> tuple[float, Determinant]:
    """Mix empty orbitals into the filled ones by L-BFGS, and return the energy and the result."""
    from scipy.optimize import minimize  # slow to import

    h, start, fock = field
    unit = _repulsion(h)
    bare = [h.one_body[np.ix_(modes, modes)] for modes in h.species]
    scales = [np.hypot(gaps / unit, _LEAST_GAP) ** -0.5 for gaps in field.single_gaps]
    ends = np.cumsum([own.size for own in scales])
    width = 2 if np.iscomplexobj(fock) else 1

    def mixed(x: np.ndarray) -> tuple[Determinant, list[np.ndarray]]:
        orbitals, triangles = [], []
        parts = np.split(x.view(fock.dtype), ends[:-1])
        for own, count, scale, part in zip(*start[1:], scales, parts, strict=True):
            filled = own[:, :count] + own[:, count:] @ (scale * part.reshape(scale.shape))
            basis, triangle = np.linalg.qr(filled, mode="complete")
            orbitals.append(basis)
            triangles.append(triangle[:count])
        return start._replace(orbitals=orbitals), triangles

    def energy(x: np.ndarray) -> tuple[float, np.ndarray]:
        determinant, triangles = mixed(x)
        total, slopes = 0.0, []
        for s, matrix in enumerate(_fock(h, determinant)):
            filled, empty = np.split(determinant.orbitals[s], [start.counts[s]], axis=1)
            total += np.vdot(filled, (bare[s] + matrix) @ filled).real / 2
            pull = empty @ (empty.conj().T @ matrix @ filled) @ np.linalg.inv(triangles[s]).conj().T
            slopes.append(2 * scales[s] * (start.orbitals[s][:, start.counts[s] :].conj().T @ pull))
        return total / unit, np.concatenate(slopes, axis=None).view(float) / unit

    if not ends[-1]:
        return 0.0, start
    first = rng.normal(size=width * ends[-1]) * noise / np.sqrt(len(bare[0]))
    options = {"maxiter": _ROUND_STEPS, "ftol": 0.0, "gtol": _SETTLED}
    result = minimize(energy, first, jac=True, method="L-BFGS-B", options=options)
    return result.fun * unit, mixed(result.x)[0]


def _repulsion(h: FermionicHamiltonian) -> float:
    """Return the size of the interaction, as a unit of energy."""
    assert h.two_body is not None
    return max(map(largest, h.two_body.values()))


def _fock(h: FermionicHamiltonian, determinant: Determinant) -> np.ndarray:
    assert h.two_body is not None
    whole = h.one_body + mean_field(h.two_body, h.species, determinant.density)
    return np.array([whole[np.ix_(modes, modes)] for modes in h.species])
