"""Spaces on which each group of a program is a table of the states that it couples."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.simulation import kernels
from pf_synth.simulation.spaces import ProgramSpace

_CACHED_AMPLITUDES = 1 << 16
_ROW_OVERHEAD = 3  # what a row of a table costs besides its columns, in columns
_RUN_WORK, _BOND_WORK = 60, 500  # for a sine and a cosine, and for a 4x4 exponential


class BondTable(NamedTuple):
    """A group that is `offset`, plus a 4x4 matrix with this spectrum on each row of `quads`.

    A place in `quads` that equals the space's dimension stands for no state.
    """

    shape: int
    quads: np.ndarray
    levels: np.ndarray
    modes: np.ndarray
    offset: float = 0.0


def pair_table(
    owners: np.ndarray, pairs: np.ndarray, elements: np.ndarray, groups: int
) -> tuple[np.ndarray, ...]:
    """Sort rows into runs that share their group and their element, which is real or imaginary.

    Returns:
        Each group's first run, each run's first row, the rows' pairs of states, and the modulus
        and the phase of each run's element.
    """
    order = np.lexsort((elements.real + elements.imag, owners))
    owners, pairs, elements = owners[order], pairs[order], elements[order]
    starts = np.flatnonzero(
        (np.diff(elements, prepend=0) != 0) | (np.diff(owners, prepend=-1) != 0)
    )
    first_run = np.searchsorted(owners[starts], np.arange(groups + 1))
    first_row = np.append(starts, len(elements)).astype(np.uint64)
    sizes = np.abs(elements[starts])
    return first_run, first_row, pairs, sizes, elements[starts] / sizes


class TabulatedSpace(ProgramSpace):
    """Runs a program from tables, on many columns at once."""

    @abstractmethod
    def _pair_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return, for the groups that couple pairs: each row's group, i <= j and <j|group|i>."""

    @abstractmethod
    def _bond_tables(self) -> Iterator[BondTable]:
        """Yield the tables of the other groups, in the program's order."""

    @cached_property
    def work(self) -> np.ndarray:
        first_run, first_row = self._pairs[:2]
        masks = np.array([len({term.x for term in group} | {0}) for group in self.program.groups])
        pairs = np.diff(first_row[first_run].astype(np.int64))
        return 2 * pairs + 7 * masks * np.diff(self._bonds[0])

    @cached_property
    def sweep_overhead(self) -> float:
        runs, quads = np.diff(self._pairs[0]), np.diff(self._bonds[0])
        each = _RUN_WORK * runs + np.where(quads, _BOND_WORK, 0)
        return _ROW_OVERHEAD * self.sweep_work + float(each[self.program.shapes].sum())

    def run(
        self, vectors: np.ndarray, shapes: np.ndarray, angles: np.ndarray, times: int
    ) -> np.ndarray:
        *bonds, offsets = self._bonds
        # Without bonds, their loops need not be compiled.
        tables = self._pairs, tuple(bonds) if len(bonds[1]) else None
        result = np.empty(vectors.shape, dtype=complex)
        width = max(32, _CACHED_AMPLITUDES // self.dimension // 32 * 32)
        for start in range(0, vectors.shape[1], width):
            columns = vectors[:, start : start + width]
            parts = np.zeros((self.dimension + 1, 2, columns.shape[1]))
            parts[:-1, 0], parts[:-1, 1] = columns.real, columns.imag
            kernels.run_tables(parts, shapes, angles, times, *tables)
            result.real[:, start : start + width] = parts[:-1, 0]
            result.imag[:, start : start + width] = parts[:-1, 1]
        if offsets.any():
            result *= np.exp(-1j * times * (angles @ offsets[shapes]))
        return result

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, ...]:
        return pair_table(*self._pair_rows(), len(self.program.groups))

    @cached_property
    def _bonds(self) -> tuple[np.ndarray, ...]:
        count = len(self.program.groups)
        levels, modes = np.zeros((count, 4)), np.zeros((count, 4, 4), dtype=complex)
        sizes, offsets = np.zeros(count + 1, np.int64), np.zeros(count)
        quads = [np.empty((0, 4), np.uint32)]
        for table in self._bond_tables():
            levels[table.shape], modes[table.shape] = table.levels, table.modes
            offsets[table.shape] = table.offset
            quads.append(table.quads.astype(np.uint32))
            sizes[table.shape + 1] = len(table.quads)
        return np.cumsum(sizes), np.concatenate(quads), levels, modes, offsets
