"""Simulation inside the subspaces that a Hamiltonian's symmetries leave.

No symmetry is assumed. Subspaces are the connected components of the operators' matrix elements,
so particle number, spin, parity and point groups are all found alike. Basis states are integers,
Python's own where 64 bits do not hold them.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pf_synth.simulation.program import Program, TermTable, tabulate
from pf_synth.simulation.spaces import MAX_DENSE, PRODUCT_WORK, SERIES_WORK, Exact
from pf_synth.simulation.tables import BondTable, TabulatedSpace
from pf_synth.splittings import TermGroup
from pf_synth.splittings.terms import group_by_x_mask

_SMALLEST_SUBSPACE = 24  # smaller ones are joined, to spare Python's overhead
_CANCELLED = 1e-15  # a matrix element this small, next to its terms, is their rounding error
_SIGNS_AT_ONCE = 1 << 19


PairRows = Callable[[np.ndarray, TermTable], tuple[np.ndarray, np.ndarray, np.ndarray]]


class _Elements(NamedTuple):
    """Group `groups[k]` takes state `places[k]` to `partners[k]`, with the element `values[k]`."""

    groups: np.ndarray
    places: np.ndarray
    partners: np.ndarray
    values: np.ndarray


def find_subspaces(
    groups: Iterable[TermGroup], seeds: np.ndarray, limit: int
) -> list[np.ndarray] | None:
    """Return the bases of the subspaces that hold the sorted seeds, or None past `limit` states."""
    transitions = dict.fromkeys(own for group in groups for own in group_by_x_mask(group))
    table = tabulate([own for own in transitions if own[0].x], seeds.dtype)
    states = _reached(table, seeds, limit)
    if states is None:
        return None
    if len(seeds) == 1:
        return [states]
    labels = np.arange(len(states))  # equal for states that are connected
    for _, places, partners, _ in elements_from(states, table):
        labels = _joined(labels, places, np.searchsorted(states, partners))
    order = np.argsort(labels, kind="stable")
    components = np.split(states[order], np.flatnonzero(np.diff(labels[order])) + 1)
    bases: list[np.ndarray] = []
    for basis in sorted(components, key=len):
        if bases and len(bases[-1]) + len(basis) <= _SMALLEST_SUBSPACE:
            basis = np.sort(np.concatenate([bases.pop(), basis]))
        bases.append(basis)
    return bases[::-1]


def _reached(table: TermTable, seeds: np.ndarray, limit: int) -> np.ndarray | None:
    """Return the sorted states to which the seeds lead, or None if they are more than `limit`."""
    states = frontier = seeds
    while len(frontier) and len(states) <= limit:
        found = [frontier[:0]]
        for elements in elements_from(frontier, table):
            partners = _distinct(elements.partners)
            found.append(partners[~holds(states, partners)])
            if sum(map(len, found)) > limit:
                found = [_distinct(np.concatenate(found))]
                if len(states) + len(found[0]) > limit:
                    return None
        frontier = _distinct(np.concatenate(found))
        states = np.sort(np.concatenate([states, frontier]), kind="stable")
    return states if len(states) <= limit else None


def locate(basis: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a place in a sorted basis for each state, and whether the state is there."""
    is_range = basis[-1] == len(basis) - 1 and states.dtype != object  # each is its own place
    places = (states if is_range else np.searchsorted(basis, states)).clip(max=len(basis) - 1)
    return places, basis[places] == states


def holds(basis: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Say which states are in a sorted basis."""
    return locate(basis, states)[1]


def _distinct(states: np.ndarray) -> np.ndarray:
    """Return what `np.unique` does, several times faster than by its hash table."""
    ranked = np.sort(states)
    return ranked[np.r_[True, ranked[1:] != ranked[:-1]][: len(ranked)]]


def _joined(labels: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    apart = labels[first] != labels[second]
    if not apart.any():
        return labels
    size = labels.max() + 1
    edges = labels[first[apart]], labels[second[apart]]
    graph = sparse.csr_array((np.ones(apart.sum(), bool), edges), shape=(size, size))
    return connected_components(graph, directed=False)[1][labels]


def elements_from(states: np.ndarray, transitions: TermTable) -> Iterator[_Elements]:
    """Yield the matrix elements that are not zero, for some of the states at a time."""
    starts, x, z, values = transitions
    if not len(x):
        return
    # The terms of a transition are all real or all imaginary.
    firsts, sizes = starts[:-1].clip(max=len(x) - 1), values.real + values.imag
    units = np.where(values[firsts].imag, 1j, 1)
    sums = sparse.csr_array((sizes, np.arange(len(x)), starts), shape=(len(firsts), len(x)))
    owners = np.repeat(np.arange(len(firsts)), np.diff(starts))
    floors = _CANCELLED * np.bincount(owners, np.abs(sizes), len(firsts))
    width = max(_SIGNS_AT_ONCE // len(x), 1)
    for start in range(0, len(states), width):
        some = states[start : start + width]
        odd = (np.bitwise_count(z[:, None] & some) & 1).astype(np.int8, casting="unsafe")
        found = sums @ (1 - 2 * odd)
        filled = np.flatnonzero(np.abs(found) > floors[:, None])
        groups, places = np.divmod(filled, len(some))
        partners = some[places] ^ x[firsts][groups]
        yield _Elements(groups, start + places, partners, units[groups] * found.ravel()[filled])


def pair_rows(
    basis: np.ndarray, transitions: TermTable
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's group, its states i <= j and its element <j|group|i>."""
    parts = [(np.empty(0, np.int32), np.empty((0, 2), np.uint32), np.empty(0, complex))]
    for groups, places, partners, values in elements_from(basis, transitions):
        kept = partners >= basis[places]
        pairs = np.c_[places[kept], np.searchsorted(basis, partners[kept])].astype(np.uint32)
        parts.append((groups[kept].astype(np.int32), pairs, values[kept]))
    owners, pairs, values = map(np.concatenate, zip(*parts, strict=True))
    return owners, pairs, values


class Subspace(TabulatedSpace):
    """Sorted basis states that a program never leaves."""

    def __init__(self, program: Program, basis: np.ndarray) -> None:
        self.program, self.basis, self.dimension = program, basis, len(basis)

    def _pair_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return pair_rows(self.basis, self.program.transitions)

    def _bond_tables(self) -> Iterator[BondTable]:
        for shape, (a, b, (levels, modes)) in self.program.bonds.items():
            corners = np.array([0, 1 << a, 1 << b, 1 << a | 1 << b], self.basis.dtype)
            states = _distinct(self.basis & ~(1 << a | 1 << b))[:, None] | corners
            places, found = locate(self.basis, states)
            quads = np.where(found, places, self.dimension)
            # With few excitations, most states only get the phase of an empty bond.
            empty = (quads[:, 1:] == self.dimension).all(axis=1)
            offset = float(np.abs(modes[0]) ** 2 @ levels) if empty.any() else 0.0
            yield BondTable(shape, quads[~empty], levels - offset, modes, offset)


class SubspaceExact(Exact):
    """The Hamiltonian as a sparse matrix on one subspace."""

    def __init__(
        self, transitions: TermTable, basis: np.ndarray, rows: PairRows = pair_rows
    ) -> None:
        _, pairs, elements = rows(basis, transitions)
        elements = elements if elements.imag.any() else elements.real
        apart = pairs[:, 0] != pairs[:, 1]
        places = np.concatenate([pairs[:, ::-1], pairs[apart]]).T
        elements = np.concatenate([elements, elements[apart].conj()])
        self.matrix = sparse.csr_array((elements, tuple(places)), shape=(len(basis),) * 2)
        self.matrix.eliminate_zeros()

    @property
    def work(self) -> float:
        return 3 * self.matrix.nnz + SERIES_WORK * self.matrix.shape[0]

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

    def column_work(self, time: float, size: int) -> float:
        series = self.terms_needed(time) * self.work
        return min(series, 2 * PRODUCT_WORK * size**2) if size <= MAX_DENSE else series

    def evolve(self, vectors: np.ndarray, time: float) -> np.ndarray:
        size, columns = vectors.shape
        series = self.terms_needed(time) * self.work * columns
        if size > MAX_DENSE or (series < size**3 / 4 and "spectrum" not in vars(self)):
            return super().evolve(vectors, time)
        energies, states = self.spectrum
        return states @ (np.exp(-1j * time * energies)[:, None] * (states.conj().T @ vectors))
