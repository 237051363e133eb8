"""The total spin of sums of determinants, from the operator S+ that flips a beta electron."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.simulation.states import State, occupations

_MOST_FLIPS = 1e8  # determinants times modes squared, for one application of S+


def spins_of(basis: np.ndarray, h: Hamiltonian) -> np.ndarray:
    """Return alpha less beta electrons, for each of some basis states."""
    filled = occupations(basis, h)
    alpha, beta = (filled[:, modes].sum(axis=1) for modes in h.species)
    return alpha - beta


def spin_projector(
    basis: np.ndarray, h: Hamiltonian, multiplicity: int
) -> Callable[[np.ndarray], np.ndarray]:
    """Return Löwdin's projector, for all the basis states with the same electrons of each spin."""
    assert h.electrons is not None and h.spin is not None
    raising, _ = _raising(occupations(basis, h), h)
    lowering = sparse.csr_array(raising.T)
    least, most = abs(h.spin) + 1, min(h.electrons, h.num_modes - h.electrons) + 1
    # The eigenvalues of lowering @ raising, by multiplicity.
    values = {own: (own**2 - least**2) / 4 for own in range(least, most + 1, 2)}
    wanted = values.pop(multiplicity)

    def project(vectors: np.ndarray) -> np.ndarray:
        for value in reversed(values.values()):
            vectors = (lowering @ (raising @ vectors) - value * vectors) / (wanted - value)
        return vectors

    return project


def weight_of_spin(state: State, h: Hamiltonian, multiplicity: int | None) -> float:
    """Return a state's weight with the Hamiltonian's electrons of each spin, and a multiplicity.

    S+ to the power k scales the part with the spin S by a known factor, which is 0 once M + k is
    over S. So the norms of the powers give the weights, from the highest spin down. If the powers
    have too many determinants, all spins count.
    """
    filled = occupations(state.basis, h)
    inside = filled.sum(axis=1) == h.electrons
    if h.spins and h.spin is not None:
        inside &= spins_of(state.basis, h) == h.spin
    filled, amplitudes = filled[inside], state.amplitudes[inside]
    norms = [float(np.linalg.norm(amplitudes)) ** 2]
    if multiplicity is None or h.spin is None:
        return norms[0]
    while len(filled):
        if filled.size * h.num_modes > _MOST_FLIPS:
            return norms[0]
        raising, filled = _raising(filled, h)
        amplitudes = raising @ amplitudes
        norms.append(float(np.linalg.norm(amplitudes)) ** 2)
    spin, powers = abs(h.spin), range(len(norms))
    factors = [[math.perm(up, k) * math.perm(up + spin + k, k) for up in powers] for k in powers]
    weights = solve_triangular(np.array(factors, float), norms)
    up = (multiplicity - 1 - spin) // 2
    return float(weights[up]) if up < len(weights) else 0.0


def _raising(filled: np.ndarray, h: Hamiltonian) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the matrix of S+ (S- for a negative spin) on some occupations, and those it gives."""
    sources, targets, signs = [], [], []
    alphas, betas = h.species[:: -1 if (h.spin or 0) < 0 else 1]
    for alpha, beta in zip(alphas, betas, strict=True):
        sources.append(np.flatnonzero(filled[:, beta] > filled[:, alpha]))
        flipped = filled[sources[-1]]
        signs.append(1 - 2 * (flipped[:, min(alpha, beta) + 1 : max(alpha, beta)].sum(axis=1) % 2))
        flipped[:, [alpha, beta]] = 1, 0
        targets.append(np.packbits(flipped, axis=1))
    reached, rows = np.unique(np.concatenate(targets), axis=0, return_inverse=True)
    places, shape = (rows.ravel(), np.concatenate(sources)), (len(reached), len(filled))
    matrix = sparse.csr_array((np.concatenate(signs).astype(float), places), shape=shape)
    return matrix, np.unpackbits(reached, axis=1, count=h.num_modes).astype(np.int8)
