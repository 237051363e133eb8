"""A Hamiltonian as fields on qubits and couplings on bonds."""

import heapq
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting.rotations import Rotations
from pf_synth.splittings.colouring import edge_layers


class Lattice:
    """Terms on one or two qubits.

    Attributes:
        terms: Each string once, with its coefficient as the angle.
        fields: By qubit and letter.
        bonds: Pairs of qubits, the lower first.
        couplings: By bond, and the letters on its two qubits.
    """

    def __init__(self, terms: Rotations, num_qubits: int) -> None:
        self.terms, self.num_qubits = terms, num_qubits
        a, b, first, second = terms.paulis.T
        swapped, paired = a > b, a != b
        self.fields = np.zeros((num_qubits, 4))
        self.fields[a[~paired], first[~paired]] = terms.angles[~paired]
        pairs = np.sort(terms.paulis[paired, :2], axis=1)
        self.bonds, owners = np.unique(pairs, axis=0, return_inverse=True)
        low, high = np.where(swapped, second, first), np.where(swapped, first, second)
        self.couplings = np.zeros((len(self.bonds), 4, 4))
        self.couplings[owners.ravel(), low[paired], high[paired]] = terms.angles[paired]

    @cached_property
    def colours(self) -> np.ndarray:
        """For each bond, its layer of disjoint bonds."""
        fewest = edge_layers([1 << a | 1 << b for a, b in self.bonds.tolist()])
        # Taken in turn, the bonds of a regular lattice get a regular pattern.
        used = [0] * self.num_qubits  # a bit for each colour
        colours = np.zeros(len(self.bonds), int)
        for bond, (a, b) in enumerate(self.bonds.tolist()):
            taken = used[a] | used[b]
            lowest_free = ~taken & (taken + 1)
            used[a] |= lowest_free
            used[b] |= lowest_free
            colours[bond] = lowest_free.bit_length() - 1
        if colours.max() >= len(fewest):
            for colour, layer in enumerate(fewest):
                colours[layer] = colour
        return colours

    def colour_of(self, layer: int) -> int:
        """Return the colour of a layer's bonds. The colours take turns."""
        return layer % self.num_colours

    @cached_property
    def num_colours(self) -> int:
        return int(self.colours.max()) + 1

    @cached_property
    def neighbours(self) -> list[list[tuple[int, int]]]:
        """Each qubit's neighbours with the bonds to them, in the order of their colours."""
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.num_qubits)]
        for bond in np.argsort(self.colours, kind="stable").tolist():
            a, b = self.bonds[bond].tolist()
            found[a].append((b, bond))
            found[b].append((a, bond))
        return found

    @cached_property
    def classes(self) -> list[int]:
        """For each qubit, a number that it shares with those of the same surroundings."""

        def seen_from(qubit: int, other: int, bond: int) -> bytes:
            return (self.couplings[bond] if qubit < other else self.couplings[bond].T).tobytes()

        around = [
            [
                (other, (int(self.colours[bond]), seen_from(qubit, other, bond)))
                for other, bond in own
            ]
            for qubit, own in enumerate(self.neighbours)
        ]
        classes = _numbered([field.tobytes() for field in self.fields])
        for _ in range(tuning.LIKENESS_RADIUS):
            views = [tuple((classes[other], bond) for other, bond in own) for own in around]
            classes = _numbered(list(zip(classes, views, strict=True)))
        # Many classes that lie far apart would couple every angle to all others.
        return classes if max(classes) < tuning.MOST_CLASSES else list(range(self.num_qubits))

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each qubit's place in a row in which neighbours are close together."""
        shape = (self.num_qubits,) * 2
        graph = sparse.csr_array((np.ones(len(self.bonds)), self.bonds.T), shape=shape)
        return np.argsort(reverse_cuthill_mckee(graph))

    @cached_property
    def loads(self) -> np.ndarray:
        """About how fast each qubit changes."""
        loads = np.linalg.norm(self.fields, axis=1)
        np.add.at(loads, self.bonds, np.linalg.norm(self.couplings, axis=(1, 2))[:, None])
        return loads

    @cached_property
    def rank(self) -> int:
        """How many rotations the richest coupling takes, in its own best axes."""
        return int(np.linalg.matrix_rank(self.couplings).max())

    @cached_property
    def busiest(self) -> int:
        """A qubit whose surroundings change fastest."""
        felt = self.loads
        for _ in range(tuning.BUSY_RADIUS):
            near = felt[self.bonds[:, ::-1]]
            felt = felt.copy()
            np.add.at(felt, self.bonds, near / 2)
        coupled = np.isin(np.arange(self.num_qubits), self.bonds)
        return int(np.where(coupled, felt, 0).argmax())

    def around(self, centres: list[int], radius: int, most: int) -> list[int]:
        """Return qubits by their distance from some, in the same order wherever all is alike."""
        found, front = dict.fromkeys(centres), centres
        for _ in range(radius):
            reached = (other for qubit in front for other, _ in self.neighbours[qubit])
            front = [other for other in dict.fromkeys(reached) if other not in found]
            found |= dict.fromkeys(front)
            if len(found) >= most:
                break
        return list(found)[:most]

    def cluster(self, centre: int, size: int) -> list[int]:
        """Return connected qubits round one, closing loops where it can."""
        taken: dict[int, None] = {}
        waiting = [(0.0, centre)]
        while waiting and len(taken) < size:
            distance, qubit = heapq.heappop(waiting)
            if qubit not in taken:
                taken[qubit] = None
                for other, _ in self.neighbours[qubit]:
                    contacts = sum(q in taken for q, _ in self.neighbours[other])
                    heapq.heappush(waiting, (distance + 1 / contacts**2, other))
        return sorted(taken)

    def cut(self, qubits: Sequence[int]) -> "Lattice":
        """Return the terms among some qubits, with the bonds' colours kept."""
        part = Lattice(self.terms.cut(qubits), len(qubits))
        part.colours = self.colours[np.isin(self.bonds, qubits).all(axis=1)]
        part.num_colours = self.num_colours
        return part


def _numbered(keys: Sequence[object]) -> list[int]:
    numbers: dict[object, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
