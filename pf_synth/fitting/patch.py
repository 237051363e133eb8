"""What one qubit sees of a step's error, by Pauli propagation among the strings near it.

The error is the operator E for which exp(iE), put in the circuit's middle, would make it exact. A
Pauli on the qubit is taken from there to the start, through the exact step, and back from the end.
What has changed is its commutator with E.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting import string_kernels as kernels
from pf_synth.fitting.lattice import Lattice
from pf_synth.fitting.rotations import AXES, Rotations, X, Z, distinct_paulis, words_of
from pf_synth.fitting.target import OutOfReachError

_FIRST_ROOM = 16_384  # for strings; more is allocated only where it is needed


class Surroundings(NamedTuple):
    """The rotations near qubit 0.

    Attributes:
        circuit: Those of the circuit.
        middle: How many of them come before its middle.
        places: Which of the circuit's they are.
        exact: Those of a fine formula for the step.
        rough: Those of a coarse one for half of it, to find strings with.
    """

    circuit: Rotations
    middle: int
    places: np.ndarray
    exact: Rotations
    rough: Rotations

    @property
    def owned(self) -> np.ndarray:
        """Whether each rotation of the circuit has its derivative found here."""
        return self.circuit.paulis[:, 0] == 0


def surroundings(
    lattice: Lattice, centres: Iterable[int], circuit: Rotations, middle: int, *formulas: Rotations
) -> Iterator[Surroundings]:
    """Yield those of some qubits, given the exact formula and the rough one."""
    groups = [patch_qubits(lattice, centre) for centre in centres]
    cuts = (part.cuts(groups) for part in (circuit, *formulas))
    for (places, own), (_, exact), (_, rough) in zip(*cuts, strict=True):
        yield Surroundings(own, int((places < middle).sum()), places, exact, rough)


def patch_qubits(lattice: Lattice, centre: int) -> list[int]:
    return lattice.around([centre], tuning.PATCH_RADIUS, tuning.PATCH_QUBITS)


def distinct(
    every: Iterable[Surroundings], angles: Callable[[Surroundings], np.ndarray]
) -> tuple[list[int], list[Surroundings]]:
    """Return the kind of each, and one of each kind. `angles` tells equal circuits apart."""
    kinds = []
    firsts: list[Surroundings] = []
    known: dict[int, int] = {}
    for near in every:
        key = hash(tuple(a.tobytes() for a in (angles(near), near.circuit.paulis, *near.exact)))
        if key not in known:
            known[key] = len(firsts)
            firsts.append(near)
        kinds.append(known[key])
    return kinds, firsts


def strings_reached(near: Surroundings, threshold: float, most: int) -> np.ndarray:
    """Return the words of a patch, or at least `most` of them."""
    seeds = np.union1d(words_of(near.circuit.paulis[near.owned]), AXES)
    room = min(_FIRST_ROOM, most)
    found = []
    for half in (*near.circuit.halves(near.middle), near.rough):
        for path in (half, half.inverse()):
            words = kernels.reached(seeds, *path, threshold, room)
            while len(words) == room < most:
                room = min(4 * room, most)
                words = kernels.reached(seeds, *path, threshold, room)
            found.append(words)
    return np.unique(np.concatenate(found))


class Patch:
    """The strings that some surroundings reach by more than a `threshold`.

    A rotation that would leave them does nothing.

    Attributes:
        words: The strings, as the kernels hold them.
        sightings: How many of the qubit's two probes see each one.
    """

    def __init__(self, near: Surroundings, threshold: float) -> None:
        circuit, self._middle, _, self._exact, _ = near
        self._owned = near.owned
        self._generators = words_of(circuit.paulis)
        self.words = strings_reached(near, threshold, tuning.MOST_STRINGS)
        if len(self.words) >= tuning.MOST_STRINGS:
            raise OutOfReachError
        rows = np.concatenate([[[0, 0, X, 0], [0, 0, Z, 0]], circuit.paulis, self._exact.paulis])
        self._paulis, kinds = distinct_paulis(rows)
        self._probes, self._kinds, self._exact_kinds = np.split(kinds, [2, 2 + len(self._owned)])
        self.sightings = np.bincount(
            np.concatenate(self._readings(), axis=None), minlength=len(self.words)
        ).astype(np.uint8)

    def error(self, angles: np.ndarray) -> np.ndarray:
        """Return E's coefficient of each string, times its `sightings`."""
        middle = self._middle
        probes = np.zeros(len(self.words), complex)
        probes[self.words == X] = 1
        probes[self.words == Z] = 1j
        kinds = np.r_[self._kinds[:middle][::-1], self._exact_kinds, self._kinds[middle:][::-1]]
        turns = np.r_[-angles[:middle][::-1], self._exact.angles, -angles[middle:][::-1]]
        kernels.conjugate(probes, *self._tables, kinds, turns)
        error = np.zeros(len(probes))
        for change, (old, new) in zip((probes.real, probes.imag), self._readings(), strict=True):
            error[old] += change[new] / 2
            error[new] -= change[old] / 2
        return error

    def derivatives(self, angles: np.ndarray) -> np.ndarray:
        """Return those of E, with a column for each owned rotation."""
        first, last = (
            kernels.carried(len(self.words), *self._tables, *half) for half in self._halves(angles)
        )
        return np.c_[first, last[:, ::-1]]

    def pulled(self, angles: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """Return `vector @ derivatives`, without making those."""
        first, last = (
            kernels.read_back(vector.copy(), *self._tables, *half) for half in self._halves(angles)
        )
        return np.r_[first, last[::-1]]

    def _halves(self, angles: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Return the ways from both ends to the middle, with the word of each owned rotation."""
        births = np.where(self._owned, np.searchsorted(self.words, self._generators), -1)
        ahead, back = np.arange(self._middle), np.arange(self._middle, len(angles))[::-1]
        return [(self._kinds[k], s * angles[k], births[k]) for k, s in ((ahead, 1), (back, -1))]

    def __getstate__(self) -> dict[str, Any]:
        # The tables are ten times larger, and are quicker made again than sent to a worker.
        return {name: value for name, value in vars(self).items() if name != "_tables"}

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        return kernels.pair_up(self.words, self._paulis)

    def _readings(self) -> list[np.ndarray]:
        starts, pairs = self._tables
        return [pairs[starts[kind] : starts[kind + 1]].T for kind in self._probes]
