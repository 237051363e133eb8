"""Slater determinants, in any orbitals."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.tensors import on_modes


class Determinant(NamedTuple):
    """For each species: its modes, its orbitals as columns, and how many of these are filled."""

    species: Sequence[np.ndarray]
    orbitals: Sequence[np.ndarray]
    counts: Sequence[int]

    @property
    def filled(self) -> list[np.ndarray]:
        return [own[:, :count] for own, count in zip(self.orbitals, self.counts, strict=True)]

    @property
    def density(self) -> np.ndarray:
        """The matrix of <a+_q a_p> over modes p and q."""
        return on_modes([own @ own.conj().T for own in self.filled], self.species)

    @property
    def size(self) -> int:
        """How many basis states have its electrons of each spin."""
        return math.prod(math.comb(*own.shape) for own in self.filled)

    def amplitudes(self, encoding: Encoding) -> tuple[np.ndarray, np.ndarray]:
        """Return sorted basis states and their amplitudes, for two species."""
        width = sum(map(len, self.species))
        powers = np.array([1 << qubit for qubit in range(width)])
        held, minors = [], []
        for modes, own in zip(self.species, self.filled, strict=True):
            chosen = np.array(list(combinations(range(len(modes)), own.shape[1])), int)
            held.append(np.eye(width, dtype=np.uint8)[modes[chosen]].sum(axis=1, dtype=np.uint8))
            minors.append(np.linalg.det(own[chosen]))
        # Minors are for all alpha electrons first: each beta one on an earlier mode gives a sign.
        crossings = held[0] @ np.cumsum(held[1], axis=1, dtype=np.uint8).T
        amplitudes = (np.outer(*minors) * np.where(crossings & 1, -1, 1)).ravel()
        basis = np.bitwise_xor.outer(*(encoding.encode(own) @ powers for own in held)).ravel()
        order = np.argsort(basis)
        return basis[order], amplitudes[order].astype(complex)


def is_localized(h: Hamiltonian) -> bool:
    """Say whether the Hartree-Fock determinant is in other orbitals than the modes."""
    return getattr(h, "former_orbitals", None) is not None


def hartree_fock(h: Hamiltonian) -> Determinant:
    """Return the Hartree-Fock determinant, or raise `InputError` if the electrons are not known."""
    orbitals = getattr(h, "former_orbitals", None) or [np.eye(len(modes)) for modes in h.species]
    held = [h.occupations[modes] for modes in h.species]
    return Determinant(
        h.species,
        [own[:, np.argsort(-n, kind="stable")] for own, n in zip(orbitals, held, strict=True)],
        [int(n.sum()) for n in held],
    )
