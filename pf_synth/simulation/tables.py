"""Spaces on which each piece of a program is a table of the states that it couples."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.simulation import table_kernels
from pf_synth.simulation.spaces import Space

_CACHED_AMPLITUDES = 1 << 16
_ROW_OVERHEAD = 3  # what a row of a table costs besides its columns, in columns
_RUN_WORK, _BOND_WORK = 60, 500  # for a sine and a cosine, and for a 4x4 exponential


class BondTable(NamedTuple):
    """A piece that is `offset`, plus a 4x4 matrix with this spectrum on each row of `quads`.

    A place in `quads` that equals the space's dimension stands for no state.
    """

    shape: int
    quads: np.ndarray
    levels: np.ndarray
    modes: np.ndarray
    offset: float = 0.0


class TabulatedSpace(Space):
    """Runs a program from tables, on many columns at once."""

    @abstractmethod
    def _flip_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return, for the pieces that couple pairs: each row's piece, i <= j and <j|piece|i>."""

    @abstractmethod
    def _bond_tables(self) -> Iterator[BondTable]:
        """Yield the tables of the other pieces, in the program's order."""

    @cached_property
    def work(self) -> np.ndarray:
        first_run, first_row = self._flips[:2]
        masks = np.array([len({term.x for term in piece} | {0}) for piece in self.program.pieces])
        pairs, quads = np.diff(first_row[first_run].astype(np.int64)), np.diff(self._bonds[0])
        return 2 * pairs + 7 * masks * quads

    @cached_property
    def sweep_overhead(self) -> float:
        each = _RUN_WORK * np.diff(self._flips[0]) + _BOND_WORK * (np.diff(self._bonds[0]) > 0)
        return _ROW_OVERHEAD * self.sweep_work + float(each[self.program.shapes].sum())

    def run(
        self, vectors: np.ndarray, shapes: np.ndarray, angles: np.ndarray, times: int
    ) -> np.ndarray:
        *bonds, offsets = self._bonds
        # Without bonds, their loops need not be compiled.
        tables = self._flips, tuple(bonds) if len(bonds[1]) else None
        result = np.empty(vectors.shape, dtype=complex)
        width = max(32, _CACHED_AMPLITUDES // self.dimension // 32 * 32)
        for start in range(0, vectors.shape[1], width):
            columns = vectors[:, start : start + width]
            parts = np.zeros((self.dimension + 1, 2, columns.shape[1]))
            parts[:-1, 0], parts[:-1, 1] = columns.real, columns.imag
            table_kernels.run(parts, shapes, angles, times, *tables)
            result.real[:, start : start + width] = parts[:-1, 0]
            result.imag[:, start : start + width] = parts[:-1, 1]
        if offsets.any():
            result *= np.exp(-1j * times * (angles @ offsets[shapes]))
        return result

    @cached_property
    def _flips(self) -> tuple[np.ndarray, ...]:
        """Return the rows of all flips, sorted into runs that share their element."""
        owners, pairs, elements = self._flip_rows()
        order = np.lexsort((elements.real + elements.imag, owners))  # one of the parts is zero
        owners, pairs, elements = owners[order], pairs[order], elements[order]
        starts = np.flatnonzero(
            (np.diff(elements, prepend=0) != 0) | (np.diff(owners, prepend=-1) != 0)
        )
        first_run = np.searchsorted(owners[starts], np.arange(len(self.program.pieces) + 1))
        first_row = np.append(starts, len(elements)).astype(np.uint64)
        sizes = np.abs(elements[starts])
        return first_run, first_row, pairs, sizes, elements[starts] / sizes

    @cached_property
    def _bonds(self) -> tuple[np.ndarray, ...]:
        count = len(self.program.pieces)
        levels, modes = np.zeros((count, 4)), np.zeros((count, 4, 4), dtype=complex)
        sizes, offsets = np.zeros(count + 1, np.int64), np.zeros(count)
        quads = [np.empty((0, 4), np.uint32)]
        for shape, rows, levels[shape], modes[shape], offsets[shape] in self._bond_tables():
            quads.append(rows.astype(np.uint32))
            sizes[shape + 1] = len(rows)
        return np.cumsum(sizes), np.concatenate(quads), levels, modes, offsets
