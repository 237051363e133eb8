"""Arnoldi iteration, which on a Hermitian operator is Lanczos iteration.

Its callers watch a number converge: a norm, a weight or a phase. SciPy's ARPACK would converge
whole vectors instead, at several times the products, and does not show its Krylov space.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

Operator = Callable[[np.ndarray], np.ndarray]  # from columns to their images

_FEWEST_NORM_STEPS, _MOST_NORM_STEPS = 5, 60
_FIRST_ROOM = 16  # steps; a long vector leaves no memory for the most that may be taken
_ROUNDING = 1e-14
_LITTLE_CANCELLED = 0.7  # of a unit vector; if less is left, rounding needs another pass


class KrylovSpace(NamedTuple):
    """The span of a start and of its images under the first powers of an operator A.

    Attributes:
        basis: Orthonormal columns Q, of which the first span the start.
        projected: Q†AQ.
        residual: The norm of the part of AQ outside the space, or 0 if there is none.
    """

    basis: np.ndarray
    projected: np.ndarray
    residual: float

    def ritz_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the eigenvalues and eigenvectors of `projected`, if A is Hermitian.

        The start must be one column. Its spectral measure then has Gauss's quadrature with these
        nodes, and with the squares of the vectors' first entries as weights.
        """
        return eigh_tridiagonal(self.projected.diagonal().real, self.projected.diagonal(-1).real)


def arnoldi(multiply: Operator, start: np.ndarray, steps: int) -> Iterator[KrylovSpace]:
    """Yield the Krylov space of some columns after each product, until it stops growing."""
    size, width = start.shape
    most = width * min(steps, size // width)
    rows = np.empty((min(most, _FIRST_ROOM * width), size), complex)
    projected = np.zeros((most + width, most), complex)
    block, _ = _orthonormalised(start)
    for end in range(width, most + 1, width):
        if end > len(rows):
            filled, rows = rows, np.empty((min(most, 4 * len(rows)), size), complex)
            rows[: len(filled)] = filled
            del filled
        newest = slice(end - width, end)
        rows[newest] = block.T
        block, overlaps = _orthogonalised(multiply(block), rows[:end])
        projected[: end + width, newest] = overlaps
        residual = float(np.linalg.norm(overlaps[end:]))
        exhausted = end == size or residual <= _ROUNDING * np.linalg.norm(overlaps)
        yield KrylovSpace(rows[:end].T, projected[:end, :end], 0.0 if exhausted else residual)
        if exhausted:
            return


def largest_singular_value(gram: Operator, size: int, width: int, tolerance: float) -> float:
    """Return the norm of A from products with A†A, on `width` random columns at a time.

    The estimate rises to the norm from below. Iteration stops once two steps together add less
    than `tolerance` of it.
    """
    rng = np.random.default_rng(0)
    start = rng.normal(size=(size, width)) + 1j * rng.normal(size=(size, width))
    norms = []
    for space in arnoldi(gram, start, _MOST_NORM_STEPS):
        norms.append(float(np.sqrt(max(np.linalg.eigvalsh(space.projected, "U")[-1], 0))))
        if len(norms) >= _FEWEST_NORM_STEPS and norms[-1] - norms[-3] <= tolerance * norms[-1]:
            break
    return norms[-1]


def _orthogonalised(block: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return orthonormal columns that extend `rows` to span a block, and its coordinates in all."""
    count, width = len(rows), block.shape[1]
    coordinates = np.eye(count + width, width, -count, dtype=complex)
    # Lanczos's recurrence removes nearly all, so that one pass over all rows is mostly enough.
    for index, first in enumerate((max(count - 2 * width, 0), 0, 0)):
        overlaps = (rows[first:] @ block.conj()).conj()
        block, triangle = _orthonormalised(block - rows[first:].T @ overlaps)
        coordinates[first:count] += overlaps @ coordinates[count:]
        coordinates[count:] = triangle @ coordinates[count:]
        if index and abs(triangle.diagonal().prod()) > _LITTLE_CANCELLED:
            break
    return block, coordinates


def _orthonormalised(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the QR decomposition. That of one column has a positive R."""
    if block.shape[1] > 1:
        return np.linalg.qr(block)
    norm = np.sqrt(np.vdot(block, block).real)
    return block * (1 / (norm or 1)), np.array([[norm]])
