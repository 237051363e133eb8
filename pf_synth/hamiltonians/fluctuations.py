"""How one-body operators fluctuate in a correlated state, to second order in MP2's amplitudes."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from pf_synth.hamiltonians.correlation import MeanField


class CorrelatedState:
    """A determinant with its double excitations. Matrices are in the orbitals of its `field`."""

    def __init__(self, field: MeanField) -> None:
        self._counts = field.determinant.counts
        self._amplitudes = {}
        for doubles in field.doubles():
            self._amplitudes[doubles.t, doubles.s] = doubles.amplitudes.transpose(2, 3, 0, 1)
            self._amplitudes[doubles.s, doubles.t] = doubles.amplitudes
        self._species = range(len(self._counts))

    @cached_property
    def density(self) -> np.ndarray:
        """Each species' density, with occupations that stay between 0 and 1."""
        return np.array([block_diag(*self._density_blocks(s)) for s in self._species])

    def cumulants(self, operators: np.ndarray) -> np.ndarray:
        """Return the part of each operator's variance that Wick's theorem misses with `density`.

        Args:
            operators: On the axes (operator, species, row, column).
        """
        parts = [
            [_rows(block) for block in (own[:, n:, n:], own[:, :n, :n].mT, own[:, n:, :n])]
            for own, n in zip(operators.swapaxes(0, 1), self._counts, strict=True)
        ]
        total = np.zeros(len(operators))
        for (s, left), (t, right), matrix in self._ladders:
            total += np.sum(parts[s][left] @ matrix * parts[t][right], axis=1).real
        for t in self._species:
            rings = sum(parts[s][2] @ _square(self._amplitudes[s, t]).conj() for s in self._species)
            total += 2 * np.sum(rings * (parts[t][2] + np.conj(rings)), axis=1).real
        return total

    @cached_property
    def _ladders(self) -> list[tuple[tuple[int, int], tuple[int, int], np.ndarray]]:
        """Matrices between two species' blocks of empty (0) and of filled (1) orbitals."""

        def squared(pattern: str, amplitudes: np.ndarray) -> np.ndarray:
            return _square(np.einsum(pattern, amplitudes.conj(), amplitudes, optimize=True))

        found = []
        for s, t in product(self._species, repeat=2):
            own = self._amplitudes[s, t]
            if s <= t:
                share = 2.0 if s < t else 0.5
                found.append(((s, 0), (t, 0), share * squared("aibj,cidj->acbd", own)))
                found.append(((s, 1), (t, 1), share * squared("aibj,akbl->ikjl", own)))
            if s == t:
                crossed = sum(
                    squared("aick,bjck->abij", self._amplitudes[s, u]) for u in self._species
                )
            else:
                crossed = squared("akci,bkcj->abij", own)
            found.append(((s, 0), (t, 1), -2 * crossed))
        return found

    def _density_blocks(self, s: int) -> Iterator[np.ndarray]:
        own = [self._amplitudes[s, t] / np.sqrt(2 if s == t else 1) for t in self._species]
        holes = np.sum([np.tensordot(a.conj(), a, ((0, 2, 3), (0, 2, 3))) for a in own], axis=0)
        particles = np.sum([np.tensordot(a, a.conj(), ((1, 2, 3), (1, 2, 3))) for a in own], axis=0)
        yield np.linalg.inv(np.eye(len(holes)) + holes)
        yield particles @ np.linalg.inv(np.eye(len(particles)) + particles)


def _rows(matrices: np.ndarray) -> np.ndarray:
    return matrices.reshape(len(matrices), matrices.shape[1] * matrices.shape[2])


def _square(tensor: np.ndarray) -> np.ndarray:
    a, b, c, d = tensor.shape
    return tensor.reshape(a * b, c * d)
