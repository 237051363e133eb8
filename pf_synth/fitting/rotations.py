"""Rotations about Pauli strings on one or two qubits, as arrays."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from pf_synth.splittings import Term
from pf_synth.splittings.one_qubit import MATRICES
from pf_synth.splittings.terms import LETTERS, bits

X, Z, Y = AXES = 1, 2, 3  # as `Term.code` gives them
PAULIS = np.array([MATRICES[letter] for letter in LETTERS])


class Rotations(NamedTuple):
    """Each exp(-i angle P), in the order of application.

    Attributes:
        paulis: A row for each P: two qubits, then their letters. A lone qubit stands twice, with 0
            as its second letter.
    """

    paulis: np.ndarray
    angles: np.ndarray

    @classmethod
    def of(cls, terms: Iterable[Term]) -> Self:
        rows, angles = [], []
        for term in terms:
            qubits = list(bits(term.support))
            rows.append((qubits[0], qubits[-1], *map(term.code, qubits), 0)[:4])
            angles.append(term.coefficient)
        return cls(np.array(rows, np.int64).reshape(-1, 4), np.array(angles, float))

    def terms(self) -> Iterator[Term]:
        for (a, b, first, second), angle in zip(*(part.tolist() for part in self), strict=True):
            x, z = ((first >> k & 1) << a | (second >> k & 1) << b for k in (0, 1))
            yield Term(x, z, angle)

    def inverse(self) -> "Rotations":
        return Rotations(self.paulis[::-1].copy(), -self.angles[::-1])

    def halves(self, middle: int) -> tuple["Rotations", "Rotations"]:
        """Return the ways to a place between two rotations: from the start, and from the end."""
        first = Rotations(self.paulis[:middle], self.angles[:middle])
        last = Rotations(self.paulis[middle:], self.angles[middle:])
        return first, last.inverse()

    def cuts(self, groups: Iterable[Sequence[int]]) -> Iterator[tuple[np.ndarray, "Rotations"]]:
        """Yield which rotations lie on each group of qubits, and those as it numbers them."""
        order = np.argsort(self.paulis[:, 0], kind="stable")
        firsts = self.paulis[order, 0]
        for group in map(np.array, groups):
            spans = zip(*(np.searchsorted(firsts, group + k) for k in (0, 1)), strict=True)
            near = np.sort(np.concatenate([order[low:high] for low, high in spans]))
            kept = near[np.isin(self.paulis[near, 1], group)]
            ranks = np.argsort(group)
            pairs = ranks[np.searchsorted(group[ranks], self.paulis[kept, :2])]
            yield kept, Rotations(np.c_[pairs, self.paulis[kept, 2:]], self.angles[kept])

    def cut(self, qubits: Sequence[int]) -> "Rotations":
        return next(self.cuts([qubits]))[1]


def joined(parts: Iterable[Rotations]) -> Rotations:
    return Rotations(*map(np.concatenate, zip(Rotations.of(()), *parts, strict=True)))


def words_of(paulis: np.ndarray) -> np.ndarray:
    """Return each row of `Rotations.paulis` as an integer, with two bits for each qubit."""
    a, b, first, second = paulis.T
    return first << 2 * a | second << 2 * b


def distinct_paulis(paulis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each string's first row, in the order of their words, and every row's place there."""
    _, firsts, places = np.unique(words_of(paulis), return_index=True, return_inverse=True)
    return paulis[firsts], places
