"""Selected configuration interaction: a whole molecule, on the determinants that matter to it.

Every fragment is projected onto them. The formula then runs on a nearby problem with the same
terms in the same order, at any step and to all orders. PySCF's selection serves the ground
energy alone, on products of the two spins' strings, and projects no Pauli terms.
"""

import math
from functools import cached_property
from typing import Self

import numpy as np

from pf_synth.simulation.hash_table import hash_table, slot_of
from pf_synth.simulation.program import Program, TermTable, tabulate
from pf_synth.simulation.spectrum import populations
from pf_synth.simulation.subspace import Subspace, SubspaceExact, elements_from, holds
from pf_synth.simulation.system import Sector, System
from pf_synth.splittings import Splitting
from pf_synth.support.compiling import compiled

_GROWTH = 4  # of the determinants in a round
_FIRST_ROUND, _MOST_CANDIDATES = 200, 300_000
# A determinant's part in the error is its squared coupling times a power of its gap: a low one for
# the state itself, and high ones for formulas of high order.
_GAP_POWERS = (-1, 2, 6, 12)
_SCANNED_TERMS = 4e7  # terms times the determinants whose neighbours are looked for: a second
_LOOKUP_WORK, _ROW_WORK = 12, 600  # to look for a partner, and to tabulate one that is there
_SLOTS_PER_STATE = 8  # most partners are absent, which an empty slot shows at once


class SelectedSystem(System):
    """A system with one input, projected onto a sorted `basis` that holds this input."""

    def __init__(self, whole: System, basis: np.ndarray) -> None:
        super().__init__(whole.hamiltonian, whole.state)
        self.whole, self.basis = whole, basis

    @property
    def constant(self) -> float:
        return self.whole.constant

    @property
    def missing(self) -> float:
        """The share of the state's squared couplings that lead out of the basis."""
        return self._surroundings[2]

    @cached_property
    def diagonal(self) -> np.ndarray:
        """The energy of each determinant."""
        return self._hamiltonian.matrix.diagonal().real + self.constant

    def grown(self, size: int) -> Self:
        """Return the system with up to so many determinants, each chosen for its couplings."""
        system = self
        while len(system.basis) < size and len(system._surroundings[0]):
            states, pulls, _ = system._surroundings
            room = size - len(system.basis)
            count = min(room, max((_GROWTH - 1) * len(system.basis), _FIRST_ROUND))
            added = states[np.argsort(-pulls, kind="stable")[:count]]
            system = type(self)(self.whole, np.sort(np.concatenate([system.basis, added])))
        return system

    def sectors(
        self, splitting: Splitting, *, limit: int = 0, work: float = math.inf
    ) -> list[Sector]:
        space = _Projection(Program(splitting), self.basis)
        if splitting.fragments:
            self.tabulated += self.table_work
        return [self._sector(space, self._hamiltonian)]

    @property
    def table_work(self) -> float:
        lookups = len(self.whole.groups) * len(self.basis)
        return _LOOKUP_WORK * lookups + _ROW_WORK * self._hamiltonian.matrix.nnz / 2

    @cached_property
    def _hamiltonian(self) -> SubspaceExact:
        return SubspaceExact(self.whole.transitions, self.basis, _rows_within)

    @cached_property
    def _surroundings(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The determinants next to the basis, how much each matters, and `missing`."""
        transitions = self.whole.transitions
        (sector,) = self.own_sectors()
        weights = populations(sector)
        # The heaviest determinants are all looked at, and a fair sample stands for the others.
        parents, stands = stratified(weights, max(int(_SCANNED_TERMS / len(transitions.x)), 1))
        states = self.basis[parents]
        found = [(self.basis[:0], weights[:0])]
        for _, places, partners, values in elements_from(states, transitions):
            pulls = (weights[parents] * stands)[places] * np.abs(values) ** 2
            found.append((partners, np.where(partners == states[places], 0.0, pulls)))
        partners, pulls = map(np.concatenate, zip(*found, strict=True))
        distinct, owners = np.unique(partners, return_inverse=True)
        pulls = np.bincount(owners, pulls)
        if not pulls.any():
            return distinct[:0], pulls[:0], 0.0
        heaviest = np.argsort(-pulls, kind="stable")[:_MOST_CANDIDATES]
        distinct, pulls = distinct[heaviest], pulls[heaviest]
        gaps = np.abs(self._energies(distinct) - weights @ self.diagonal)
        parts = (pulls * (gaps + (np.median(gaps) or 1) / 10) ** power for power in _GAP_POWERS)
        shares = np.mean([part / (part.sum() or 1) for part in parts], axis=0)
        outside = ~holds(self.basis, distinct) & (shares > 0)
        return distinct[outside], shares[outside], float(shares[outside].sum())

    def _energies(self, states: np.ndarray) -> np.ndarray:
        diagonal = tabulate([group for group in self.whole.groups if not group[0].x], np.int64)
        energies = np.zeros(len(states))
        for _, places, _, values in elements_from(states, diagonal):
            energies[places] = values.real
        return energies + self.constant


def stratified(weights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return about so many places, each as likely as it is heavy, and how many each stands for."""
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    if len(order) <= count:
        return order, np.ones(len(order))
    ranked = weights[order]
    # The first that is not certain to be taken sets the chance of all later ones.
    scales = (count - np.arange(count)) / np.cumsum(ranked[::-1])[::-1][:count]
    chances = np.minimum(ranked * scales[np.argmax(scales * ranked[:count] <= 1)], 1)
    taken = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
    return order[taken], 1 / chances[taken]


class _Projection(Subspace):
    def _pair_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _rows_within(self.basis, self.program.transitions)


def _rows_within(
    basis: np.ndarray, transitions: TermTable
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `pair_rows` whose two states are both in a basis that the terms may leave."""
    room = 64 * len(basis)
    while True:
        rows = np.empty(room, np.int32), np.empty((room, 2), np.uint32), np.empty(room, complex)
        count = _couple(basis, *transitions, *rows)
        if count <= room:
            return rows[0][:count], rows[1][:count], rows[2][:count]
        room = count


@compiled
def _couple(
    basis: np.ndarray,
    starts: np.ndarray,
    x: np.ndarray,
    z: np.ndarray,
    values: np.ndarray,
    owners: np.ndarray,
    pairs: np.ndarray,
    elements: np.ndarray,
) -> int:
    """Fill as many rows as there is room for, and return how many there are."""
    slots = hash_table(basis, _SLOTS_PER_STATE * len(basis))
    count = 0
    for group in range(len(starts) - 1):
        start, end = starts[group], starts[group + 1]
        if start == end:
            continue
        for i in range(len(basis)):
            partner = basis[i] ^ x[start]
            j = slots[slot_of(slots, basis, partner)] if partner >= basis[i] else -1
            if j < 0:
                continue
            element = 0j
            for term in range(start, end):
                odd = basis[i] & z[term]
                for shift in (32, 16, 8, 4, 2, 1):
                    odd ^= odd >> shift
                element += values[term] * (1 - 2 * (odd & 1))
            if element == 0:
                continue
            if count < len(owners):
                owners[count], elements[count] = group, element
                pairs[count, 0], pairs[count, 1] = i, j
            count += 1
    return count
