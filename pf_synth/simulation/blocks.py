"""Simulation inside the blocks that a Hamiltonian's symmetries leave.

No symmetry is assumed. Blocks are the connected components of the operators' matrix elements, so
particle number, spin, parity and point groups are all found alike.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from pf_synth.simulation import block_kernels
from pf_synth.simulation.program import Program, TermTable, tabulate
from pf_synth.simulation.spaces import Exact, Space
from pf_synth.splittings import Piece
from pf_synth.splittings.terms import flip_pieces

MAX_BLOCK_QUBITS = 62
MAX_DENSE = 4096
_SMALLEST_BLOCK = 24  # smaller ones are joined, to spare Python's overhead
_CACHED_AMPLITUDES = 1 << 16
_MOST_FLIP_STATES = 400_000_000  # states x flips; tables hold a fraction of that


def find_blocks(pieces: Iterable[Piece], seeds: np.ndarray, limit: int) -> list[np.ndarray] | None:
    """Return the blocks that hold the seed states, or None if they are too large to tabulate."""
    flips = list(
        dict.fromkeys(flip for piece in pieces for flip in flip_pieces(piece) if flip[0].x)
    )
    limit = min(limit, _MOST_FLIP_STATES // max(len(flips), 1))
    if len(seeds) > limit:
        return None
    table = np.full(2 << limit.bit_length(), -1)
    states, components = np.empty((2, limit), np.int64)
    found = block_kernels.connect(
        seeds.astype(np.int64), tabulate(flips), table, states, components
    )
    if not found:
        return None
    blocks: list[np.ndarray] = []
    for component in sorted(
        np.split(states[:found], np.flatnonzero(np.diff(components[:found])) + 1), key=len
    ):
        if blocks and len(blocks[-1]) + len(component) <= _SMALLEST_BLOCK:
            component = np.concatenate([blocks.pop(), component])
        blocks.append(np.sort(component))
    return blocks[::-1]


def _flip_rows(basis: np.ndarray, flips: TermTable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each flip's first row, and the rows' states i <= j with their elements <j|flip|i>."""
    first = np.zeros(len(flips.starts), np.int64)
    for _ in range(2):  # the first pass only counts
        pairs, elements = np.empty((first[-1], 2), np.uint32), np.empty(first[-1], complex)
        block_kernels.flip_rows(basis, flips, first, pairs, elements)
    return first, pairs, elements


class Block(Space):
    """Tables of the states that each piece of a program couples."""

    def __init__(self, program: Program, basis: np.ndarray) -> None:
        self.program, self._basis, self.dimension = program, basis, len(basis)

    @property
    def basis(self) -> np.ndarray:
        return self._basis

    @cached_property
    def work(self) -> np.ndarray:
        first_run, first_row = self._flips[:2]
        masks = np.array([len({term.x for term in piece} | {0}) for piece in self.program.pieces])
        pairs, quads = np.diff(first_row[first_run].astype(np.int64)), np.diff(self._bonds[0])
        return 2 * pairs + 7 * masks * quads

    def run(
        self, vectors: np.ndarray, shapes: np.ndarray, angles: np.ndarray, times: int
    ) -> np.ndarray:
        result = np.empty(vectors.shape, dtype=complex)
        width = max(32, _CACHED_AMPLITUDES // self.dimension // 32 * 32)
        for start in range(0, vectors.shape[1], width):
            columns = vectors[:, start : start + width]
            parts = np.zeros((self.dimension + 1, 2, columns.shape[1]))
            parts[:-1, 0], parts[:-1, 1] = columns.real, columns.imag
            block_kernels.run(parts, shapes, angles, times, self._flips, self._bonds)
            result[:, start : start + width] = parts[:-1, 0] + 1j * parts[:-1, 1]
        return result

    @cached_property
    def _flips(self) -> tuple[np.ndarray, ...]:
        """Return the rows of all flips, sorted into runs that share their element."""
        first, pairs, elements = _flip_rows(self._basis, self.program.flips)
        owners = np.repeat(np.arange(len(first) - 1), np.diff(first))
        order = np.lexsort((elements.real + elements.imag, owners))  # one of the parts is zero
        pairs, elements = pairs[order], elements[order]
        starts = np.flatnonzero(
            (np.diff(elements, prepend=0) != 0) | (np.diff(owners, prepend=-1) != 0)
        )
        sizes = np.abs(elements[starts])
        first_row = np.append(starts, len(elements)).astype(np.uint64)
        return np.searchsorted(starts, first), first_row, pairs, sizes, elements[starts] / sizes

    @cached_property
    def _bonds(self) -> tuple[np.ndarray, ...]:
        count = len(self.program.pieces)
        levels, modes = np.zeros((count, 4)), np.zeros((count, 4, 4), dtype=complex)
        sizes, quads = np.zeros(count + 1, np.int64), [np.empty((0, 4), np.uint32)]
        for index, (a, b, spectrum) in self.program.bonds.items():
            levels[index], modes[index] = spectrum
            corners = np.array([0, 1 << a, 1 << b, 1 << a | 1 << b])
            states = np.unique(self._basis & ~corners[3])[:, None] | corners
            places = np.searchsorted(self._basis, states).clip(max=self.dimension - 1)
            quads.append(
                np.where(self._basis[places] == states, places, self.dimension).astype(np.uint32)
            )
            sizes[index + 1] = len(states)
        return np.cumsum(sizes), np.concatenate(quads), levels, modes


class BlockExact(Exact):
    """The Hamiltonian as a sparse matrix on one block."""

    def __init__(self, flips: TermTable, basis: np.ndarray) -> None:
        _, pairs, elements = _flip_rows(basis, flips)
        elements = elements if elements.imag.any() else elements.real
        lower = sparse.csr_array((elements, (pairs[:, 1], pairs[:, 0])), shape=(len(basis),) * 2)
        self.matrix = sparse.csr_array(lower + sparse.tril(lower, -1).conj().T)

    @property
    def work(self) -> float:
        return self.matrix.nnz + 6 * self.matrix.shape[0]

    @cached_property
    def bounds(self) -> tuple[float, float]:
        diagonal = self.matrix.diagonal().real
        radii = abs(self.matrix).sum(axis=1) - np.abs(diagonal)
        return float((diagonal - radii).min()), float((diagonal + radii).max())

    @cached_property
    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        return np.linalg.eigh(self.matrix.toarray())

    def multiply(self, vectors: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(self.matrix.data):
            return self.matrix @ vectors
        return (self.matrix @ np.ascontiguousarray(vectors, complex).view(float)).view(complex)

    def evolve(self, vectors: np.ndarray, time: float) -> np.ndarray:
        size, columns = vectors.shape
        series = self.terms_needed(time) * self.work * columns
        if size > MAX_DENSE or (series < size**3 / 4 and "spectrum" not in vars(self)):
            return super().evolve(vectors, time)
        energies, states = self.spectrum
        return states @ (np.exp(-1j * time * energies)[:, None] * (states.conj().T @ vectors))
