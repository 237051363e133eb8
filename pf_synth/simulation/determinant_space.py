"""A molecule's states as in full CI: a matrix over the strings of each spin.

A fragment is then elementwise, and a Givens rotation mixes pairs of rows. That needs no table of
matrix elements, so it reaches millions of determinants. ffsim does the same, but it is only an
extra, and a search applies too many small rotations for its overhead.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pf_synth.circuits.sequence import GateSequence
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.simulation.krylov import arnoldi
from pf_synth.simulation.spaces import SERIES_WORK, Exact, Space
from pf_synth.splittings import Fragment, Splitting
from pf_synth.splittings.orbitals import OrbitalRotation
from pf_synth.splittings.splitting import DiagonalPart
from pf_synth.support.compiling import compiled

_COLUMNS = 32  # that pass through all Givens rotations at once, and stay in the cache
_PRODUCT_SPEED = 6  # real multiplications of BLAS in the time of one amplitude update
_CELL_WORK, _CELL_OVERHEAD = 20, 1e5  # for each amplitude, and for Python
_EDGE_STEPS, _EDGE_MARGIN = 25, 0.05  # Lanczos steps to find the spectrum's ends, and their doubt


class Strings:
    """The ways to put some electrons of one spin into some orbitals, as rows of `filled`."""

    def __init__(self, orbitals: int, electrons: int) -> None:
        chosen = combinations(range(orbitals), electrons)
        self.masks = np.sort([sum(1 << orbital for orbital in own) for own in chosen])
        self.filled = (self.masks[:, None] >> np.arange(orbitals) & 1).astype(np.uint8)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """For each orbital p, the pairs of strings between which an electron goes on to p + 1."""
        pairs = []
        for p in range(self.filled.shape[1] - 1):
            lower = np.flatnonzero(self.masks >> p & 3 == 1)
            pairs.append(np.c_[lower, np.searchsorted(self.masks, self.masks[lower] ^ 3 << p)])
        return np.array(pairs)

    @cached_property
    def links(self) -> "_Links":
        filled, size = self.filled, self.filled.shape[1]
        strings, p, q = np.nonzero(filled[:, :, None] * (1 - filled[:, None] + np.eye(size)))
        before = np.cumsum(filled, axis=1, dtype=int) - filled
        crossed = before[strings, p] - before[strings, q] + (p < q)
        sources = np.searchsorted(self.masks, self.masks[strings] ^ 1 << p ^ 1 << q)
        high, low = np.maximum(p, q), np.minimum(p, q)
        rows = high * (high + 1) // 2 + low, sources, 1.0 - 2 * (crossed % 2)
        return _Links(*(own.reshape(len(filled), -1) for own in rows))


class _Links(NamedTuple):
    """a+_p a_q makes each string from its `sources`, with `signs`. `pairs` number p >= q."""

    pairs: np.ndarray
    sources: np.ndarray
    signs: np.ndarray


strings_of = lru_cache(maxsize=8)(Strings)


class Determinants:
    """Those with `counts` electrons of each spin. Vectors run over the sorted encoded `basis`."""

    def __init__(self, h: FermionicHamiltonian, counts: tuple[int, ...]) -> None:
        self.species = h.species
        self.strings = [strings_of(len(h.species[0]), count) for count in counts]
        self.shape = tuple(len(own.masks) for own in self.strings)
        identity = np.eye(h.num_qubits, dtype=np.uint8)
        held = [own.filled @ identity[m] for own, m in zip(self.strings, h.species, strict=True)]
        powers = 1 << np.arange(h.num_qubits)
        basis = np.bitwise_xor.outer(*(h.encoding.encode(own) @ powers for own in held)).ravel()
        self._order = np.argsort(basis)
        self.basis = basis[self._order]
        # Strings have all alpha electrons first: each beta one on an earlier mode gives a sign.
        crossings = held[0].astype(np.float32) @ np.cumsum(held[1], axis=1, dtype=np.float32).T
        self._signs = (1 - 2 * (crossings % 2)).astype(np.int8).ravel()[self._order]

    def matrix(self, vector: np.ndarray) -> np.ndarray:
        flat = np.empty(len(vector), vector.dtype)
        flat[self._order] = vector * self._signs
        return flat.reshape(self.shape)

    def vector(self, matrix: np.ndarray) -> np.ndarray:
        return matrix.ravel()[self._order] * self._signs


class DeterminantSpace(Space):
    """Runs a splitting whose fragments are diagonal, between real orbital rotations."""

    def __init__(self, determinants: Determinants, splitting: Splitting) -> None:
        self._determinants = determinants
        self._splitting = splitting
        self.basis, self.dimension = determinants.basis, len(determinants.basis)

    @cached_property
    def sweep_work(self) -> float:
        size, (rows, columns) = len(self._determinants.species[0]), self._determinants.shape
        alpha, beta = (own.neighbours.size for own in self._determinants.strings)
        rotation = (alpha * columns + beta * rows) * size / 2
        return len(self._splitting.fragments) * (rotation + _CELL_WORK * self.dimension)

    @cached_property
    def sweep_overhead(self) -> float:
        return len(self._splitting.fragments) * _CELL_OVERHEAD

    def evolve(
        self, vectors: np.ndarray, sequence: GateSequence, *, adjoint: bool = False
    ) -> np.ndarray:
        result = np.empty(vectors.shape, complex)
        for index, vector in enumerate(vectors.T):
            matrix = self._determinants.matrix(vector.astype(complex))
            for cell, way, time in _operations(sequence, -1 if adjoint else 1):
                if isinstance(cell, OrbitalRotation):
                    self._rotate(matrix, cell, way)
                elif time and isinstance(cell, Fragment) and cell.diagonal_form:
                    self._phase(matrix, cell.diagonal_form, time)
            result[:, index] = self._determinants.vector(matrix)
        return result

    def _rotate(self, matrix: np.ndarray, change: OrbitalRotation, way: int) -> None:
        own = change.shared_givens
        assert own is not None
        for side, strings in zip((matrix, matrix.T), self._determinants.strings, strict=True):
            if strings.neighbours.size:
                _mix(side, strings.neighbours, own.rows[::way] - 1, way * own.angles[::way])

    def _phase(self, matrix: np.ndarray, part: DiagonalPart, time: float) -> None:
        species, strings = self._determinants.species, self._determinants.strings
        _, levels, pairs = part
        pairs = np.zeros((len(levels),) * 2) if pairs is None else pairs
        constant = levels.sum() / 2 + pairs.sum() / 8  # the splitting's own constant holds it
        alpha, beta = (
            own.filled @ levels[m] + np.vecdot(own.filled @ pairs[np.ix_(m, m)], own.filled) / 2
            for own, m in zip(strings, species, strict=True)
        )
        fields = strings[0].filled @ pairs[np.ix_(*species)]
        factors = (np.exp(-1j * time * own) for own in (alpha - constant, beta, fields))
        _multiply(matrix, *factors, self._beta_orbitals)

    @cached_property
    def _beta_orbitals(self) -> np.ndarray:
        filled = self._determinants.strings[1].filled
        return np.nonzero(filled)[1].reshape(len(filled), -1)


def runs_on_determinants(splitting: Splitting) -> bool:
    """Say whether a splitting is a compressed one that treats both spins alike."""
    if not (splitting.factorization and all(own.diagonal_form for own in splitting.fragments)):
        return False
    return all(
        isinstance(change, OrbitalRotation) and change.shared_givens
        for change in splitting.basis_changes
    )


def _operations(sequence: GateSequence, direction: int) -> Iterator[tuple[object, int, float]]:
    """Yield each cell of a sequence or of its inverse, the way it is passed, and its time."""
    for walk, times in list(sequence.parts())[::direction]:
        for _ in range(times):
            for cells, weight, _ in walk.segments[::direction]:
                time = direction * (weight or 0.0) * sequence.step
                for index in cells[::direction]:
                    yield sequence.splitting.cells[index], direction * cells.step, time


@compiled
def _mix(side: np.ndarray, neighbours: np.ndarray, lower: np.ndarray, angles: np.ndarray) -> None:
    cosines, sines = np.cos(angles), np.sin(angles)
    block = np.zeros((len(side), 2 * _COLUMNS))
    for start in range(0, side.shape[1], _COLUMNS):
        width = min(_COLUMNS, side.shape[1] - start)
        for row in range(len(side)):
            for k in range(width):
                value = side[row, start + k]
                block[row, 2 * k], block[row, 2 * k + 1] = value.real, value.imag
        for step in range(len(angles)):
            cos, sin = cosines[step], sines[step]
            for pair in range(neighbours.shape[1]):
                upper = block[neighbours[lower[step], pair, 0]]
                under = block[neighbours[lower[step], pair, 1]]
                for k in range(2 * width):
                    a, b = upper[k], under[k]
                    upper[k], under[k] = cos * a + sin * b, cos * b - sin * a
        for row in range(len(side)):
            for k in range(width):
                side[row, start + k] = complex(block[row, 2 * k], block[row, 2 * k + 1])


@compiled
def _multiply(
    matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray, fields: np.ndarray, held: np.ndarray
) -> None:
    for row in range(len(rows)):
        for column in range(len(columns)):
            factor = rows[row] * columns[column]
            for k in range(held.shape[1]):
                factor *= fields[row, held[column, k]]
            matrix[row, column] *= factor


class DeterminantExact(Exact):
    """A restricted, real Hamiltonian less some `constant`, by Knowles and Handy's direct CI."""

    def __init__(
        self, determinants: Determinants, h: FermionicHamiltonian, constant: float
    ) -> None:
        assert h.two_body is not None
        self._determinants = determinants
        self._shift = h.constant - constant
        integrals = h.two_body[0, 1]
        lower = np.tril_indices(len(integrals))
        self._integrals = integrals[lower][:, *lower]
        remainder = np.einsum("prrq", integrals) / 2
        self._alone = [
            self._of_one_spin(strings.links, (h.one_body[np.ix_(m, m)] - remainder)[lower])
            for strings, m in zip(determinants.strings, h.species, strict=True)
        ]

    @property
    def work(self) -> float:
        alpha, beta = (own.links.pairs.shape[1] for own in self._determinants.strings)
        each = 2 * alpha * len(self._integrals) / _PRODUCT_SPEED + 4 * beta + SERIES_WORK
        return each * len(self._determinants.basis)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """Ritz values near the ends, with a margin. Norms of the terms give ten times more."""
        start = np.random.default_rng(0).normal(size=(len(self._determinants.basis), 1))
        *_, space = islice(arnoldi(self.multiply, start, _EDGE_STEPS), _EDGE_STEPS)
        energies, _ = space.ritz_pairs()
        margin = _EDGE_MARGIN * np.ptp(energies)
        return float(energies[0] - margin), float(energies[-1] + margin)

    def multiply(self, vectors: np.ndarray) -> np.ndarray:
        result = np.zeros(vectors.shape, complex)
        for index, vector in enumerate(vectors.T):
            for unit, part in ((1, vector.real), (1j, vector.imag)):
                if part.any():
                    image = self._applied(self._determinants.matrix(part))
                    result[:, index] += unit * self._determinants.vector(image)
        return result

    def _applied(self, matrix: np.ndarray) -> np.ndarray:
        alpha, beta = (own.links for own in self._determinants.strings)
        image = self._alone[0] @ matrix + (self._alone[1] @ matrix.T).T + self._shift * matrix
        for row, (pairs, sources, signs) in enumerate(zip(*alpha, strict=True)):
            fields = (self._integrals[pairs].T * signs) @ matrix[sources]
            _gather(image[row], fields, *beta)
        return image

    def _of_one_spin(self, links: _Links, one_body: np.ndarray) -> sparse.csr_array:
        """Return the matrix of the terms that act within one spin."""
        pairs, sources, signs = links
        count = len(pairs)
        rows = []
        for own, middle, sign in zip(pairs, sources, signs, strict=True):
            twice = self._integrals[own[:, None], pairs[middle]] * sign[:, None] * signs[middle] / 2
            row = np.bincount(sources[middle].ravel(), twice.ravel(), count)
            rows.append(sparse.csr_array([row + np.bincount(middle, sign * one_body[own], count)]))
        return sparse.csr_array(sparse.vstack(rows))


@compiled
def _gather(
    row: np.ndarray, fields: np.ndarray, pairs: np.ndarray, sources: np.ndarray, signs: np.ndarray
) -> None:
    for column in range(len(row)):
        total = 0.0
        for link in range(pairs.shape[1]):
            total += signs[column, link] * fields[pairs[column, link], sources[column, link]]
        row[column] += total
