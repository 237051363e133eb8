"""Localised orbitals from the integrals alone (Edmiston and Ruedenberg, Rev. Mod. Phys. 35, 457).

They have the largest sum of (pp|pp). Occupied and virtual orbitals mix freely, so each ends up on
about one atom, and integrals between distant orbitals fall off quickly.
"""

import numpy as np

from pf_synth.hamiltonians.tensors import SpinBlocks, map_blocks, rotated
from pf_synth.support.compiling import cached_jit

_WEAKEST_FACTOR = 1e-5  # of the strongest; weaker ones do not move the orbitals
_SETTLED, _MOST_SWEEPS = 1e-10, 200  # a sweep's gain, as a share of the sum


def localized_orbitals(blocks: SpinBlocks, restricted: bool) -> list[np.ndarray]:
    """Return each spin's new orbitals as columns, in an order that keeps neighbours together."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    # The blocks of equal spins may be antisymmetrised, and then hold no (pp|pp).
    mixed = blocks[0, 1]
    first = _jacobi_orbitals(mixed)
    second = first if restricted else _jacobi_orbitals(mixed.transpose(2, 3, 0, 1))
    moved = rotated(mixed, first, first, second, second)
    partners = np.arange(len(first))
    if not restricted:
        partners = linear_sum_assignment(np.einsum("ppqq->pq", moved), maximize=True)[1]
    order = _fiedler_order(np.abs(np.einsum("pqpq->pq", moved[:, :, partners][:, :, :, partners])))
    return [first[:, order], second[:, partners[order]]]


def rotated_blocks(blocks: SpinBlocks, orbitals: list[np.ndarray], restricted: bool) -> SpinBlocks:
    """Return real integrals in new orbitals, with exactly the symmetries that they had."""

    def moved(block: np.ndarray, s: int, t: int) -> np.ndarray:
        result = rotated(block, orbitals[s], orbitals[s], orbitals[t], orbitals[t])
        swaps = [(1, 0, 3, 2), (1, 0, 2, 3)]
        if s == t:
            swaps.append((2, 3, 0, 1))
        for axes in swaps:
            if np.array_equal(block, block.transpose(axes)):
                result = (result + result.transpose(axes)) / 2
        return result

    if restricted:
        return map_blocks(lambda block: moved(block, 0, 0), blocks)
    return {pair: moved(block, *pair) for pair, block in blocks.items()}


def _jacobi_orbitals(mixed: np.ndarray) -> np.ndarray:
    """Return the orbitals of the first pair of indices."""
    size = len(mixed)
    upper = np.triu_indices(size)
    scale = np.where(upper[0] == upper[1], 1, np.sqrt(2))
    matrix = mixed[upper][:, *upper] * np.outer(scale, scale)
    eigenvalues, vectors = np.linalg.eigh(matrix @ matrix.T)
    kept = eigenvalues > _WEAKEST_FACTOR**2 * eigenvalues[-1]
    factors = np.empty((size, size, np.count_nonzero(kept)))
    factors[upper] = factors[upper[::-1]] = (
        vectors[:, kept] * eigenvalues[kept] ** 0.25 / scale[:, None]
    )
    orbitals = np.eye(size)
    for _ in range(_MOST_SWEEPS):
        if _sweep(factors, orbitals) <= _SETTLED * np.square(factors.diagonal()).sum():
            break
    return orbitals


@cached_jit(fastmath=True)
def _sweep(factors: np.ndarray, orbitals: np.ndarray) -> float:
    """Turn every pair of orbitals to its best angle, and return the gain."""
    size, _, rank = factors.shape
    gain = 0.0
    for p in range(size):
        for q in range(p):
            a = b = 0.0
            for k in range(rank):
                both, apart = factors[p, q, k], factors[p, p, k] - factors[q, q, k]
                a += both * both - apart * apart / 4
                b += both * apart
            gain += a + np.hypot(a, b)
            angle = np.arctan2(b, -a) / 4
            cos, sin = np.cos(angle), np.sin(angle)
            for r in range(size):
                x, y = orbitals[r, p], orbitals[r, q]
                orbitals[r, p], orbitals[r, q] = cos * x + sin * y, cos * y - sin * x
                for k in range(rank):
                    x, y = factors[p, r, k], factors[q, r, k]
                    factors[p, r, k], factors[q, r, k] = cos * x + sin * y, cos * y - sin * x
            for r in range(size):
                for k in range(rank):
                    x, y = factors[r, p, k], factors[r, q, k]
                    factors[r, p, k], factors[r, q, k] = cos * x + sin * y, cos * y - sin * x
    return gain


def _fiedler_order(closeness: np.ndarray) -> np.ndarray:
    """Order orbitals by the Fiedler vector of their exchange, which shortens the Z strings."""
    weights = (closeness + closeness.T) / 2
    vectors = np.linalg.eigh(np.diag(weights.sum(axis=1)) - weights)[1]
    return np.argsort(vectors[:, min(1, len(weights) - 1)], kind="stable")
