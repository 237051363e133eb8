"""The circuit that is fitted: layers of two-qubit blocks between free one-qubit gates."""

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from pf_synth.fitting.fitted import FittedStep
from pf_synth.fitting.lattice import Lattice
from pf_synth.fitting.rotations import AXES, Rotations, X, Y, Z

Row = tuple[int, int, int, int]  # of `Rotations.paulis`
_BEFORE = -0.5  # the place of the free gates at the start, among the numbers of the layers


class Design(NamedTuple):
    """A kernel of `layers` that runs `reps` times, between a processor and its inverse.

    Attributes:
        width: The most two-qubit rotations in a block.
        processor: How many layers that has.
    """

    reps: int
    layers: int
    width: int
    processor: int = 0

    def __str__(self) -> str:
        kernel = f"{self.layers} layers x {self.reps:,}"
        return f"{kernel} and a processor" if self.processor else kernel


class Brickwork:
    """One step of a design: the processor, the kernel, and the inverse processor.

    The kernel may start and end with a rotation on every bond about a `free` letter, where the
    input or the observables will let those gates be dropped.

    Attributes:
        paulis: As in `Rotations`.
        slots: Which free angle each rotation takes. Alike places share theirs.
        signs: The sign with which it does.
        size: How many free angles there are.
        middle: Where errors are compared, so that nothing spreads for more than half a step.
    """

    def __init__(self, lattice: Lattice, design: Design, free: tuple[int, int] = (0, 0)) -> None:
        self.lattice, self.design = lattice, design
        self._blocks = [block_letters(lattice, bond) for bond in range(len(lattice.bonds))]
        layers = range(-design.processor, design.layers + 1)
        rows: list[tuple[float, Row]] = [
            (layer, row) for layer in layers for row in self._layer(layer)
        ]
        bonds = lattice.bonds[np.argsort(lattice.colours, kind="stable")].tolist()
        for place, letter in zip((_BEFORE, design.layers + 0.5), free, strict=True):
            rows += [(place, (a, b, letter, letter)) for a, b in bonds if letter]
        self._rows = sorted(rows, key=lambda entry: entry[0])
        keys = [(layer, self._key(row)) for layer, row in self._rows]
        # Neighbours get near numbers, so that the solver's matrix is a narrow band.
        ranks = [lattice.ranks[row[0]] for _, row in self._rows]
        ordered = dict.fromkeys(keys[index] for index in np.argsort(ranks, kind="stable"))
        numbers = {key: number for number, key in enumerate(ordered)}
        slots = [numbers[key] for key in keys]
        depths = [layer for layer, _ in self._rows]
        count = len(depths)
        first, self.middle = np.searchsorted(depths, [_BEFORE, design.layers // 2]).tolist()
        order = np.r_[np.arange(count), np.arange(first)[::-1]]
        self.paulis = np.array([row for _, row in self._rows])[order]
        self.slots = np.array(slots)[order]
        self.signs = np.r_[np.ones(count), -np.ones(first)]
        self.size = len(numbers)
        self._parts = slice(first), slice(first, count)

    def rotations(self, angles: np.ndarray) -> Rotations:
        return Rotations(self.paulis, self.signs * angles[self.slots])

    def step(self, angles: np.ndarray, resolution: float) -> FittedStep:
        paulis, turns = self.rotations(angles)
        processor, kernel = (Rotations(paulis[part], turns[part]) for part in self._parts)
        return FittedStep(processor, kernel, self.middle - len(processor.angles), resolution)

    def start(self, history: list[Lattice]) -> np.ndarray:
        """Return the free angles of a formula of low order.

        A bond's blocks share its coupling equally, and each lies between halves of some fields.

        Args:
            history: The terms times the step, at evenly spaced times.
        """
        lattice, last = self.lattice, self.design.layers
        turns = Counter(row[:2] for layer, row in self._rows if layer >= 0 and row[2:] == (X, 0))
        colours = [lattice.colour_of(layer) for layer in range(last)]
        shares = {colour: 1 / count for colour, count in Counter(colours).items()}
        bonds = {(a, b): bond for bond, (a, b) in enumerate(lattice.bonds.tolist())}
        angles, owed = np.zeros(self.size), np.zeros_like(lattice.fields)
        for slot, (layer, (a, b, first, second)) in zip(self.slots, self._rows, strict=False):
            if not (isinstance(layer, int) and layer >= 0):
                continue
            now = history[min(int(len(history) * (layer + 0.5) / last), len(history) - 1)]
            if second:
                angles[slot] = shares[colours[layer]] * now.couplings[bonds[a, b], first, second]
            elif layer == last:
                angles[slot] = owed[a, first] if turns[a, a] > 1 else now.fields[a, first]
            else:
                blocks = len(lattice.neighbours[a])
                half = shares[colours[layer]] * now.fields[a, first] / blocks / 2
                angles[slot], owed[a, first] = owed[a, first] + half, half
        return angles

    def _layer(self, layer: int) -> Iterator[Row]:
        lattice = self.lattice
        if layer == self.design.layers:
            yield from ((q, q, axis, 0) for axis in (X, Y, Z) for q in range(lattice.num_qubits))
            return
        bonds = np.flatnonzero(lattice.colours == lattice.colour_of(layer))
        qubits = lattice.bonds[bonds].ravel().tolist()
        yield from ((q, q, axis, 0) for axis in (X, Y, Z) for q in qubits)
        for bond in bonds.tolist():
            a, b = lattice.bonds[bond].tolist()
            yield from ((a, b, *letters) for letters in self._blocks[bond][: self.design.width])

    def _key(self, row: Row) -> Hashable:
        a, b, first, second = row
        return frozenset([(self.lattice.classes[a], first), (self.lattice.classes[b], second)])


def block_letters(lattice: Lattice, bond: int) -> list[tuple[int, int]]:
    """Return the letters of three commuting rotations on a bond, the most needed first."""
    sizes = lattice.couplings[bond] ** 2
    a, b = lattice.fields[lattice.bonds[bond]] ** 2

    def need(pair: tuple[int, int]) -> tuple[float, float, bool]:
        # A field turns a coupling towards the axis that neither of them has.
        return sizes[pair], -a[pair[0]] - b[pair[1]], pair[0] == pair[1]

    triples = (zip(AXES, order, strict=True) for order in permutations(AXES))
    ranked = [sorted(triple, key=need, reverse=True) for triple in triples]
    return max(ranked, key=lambda own: (sum(sizes[pair] for pair in own), need(own[1])))
