"""The residuals of a lattice of any size: the Pauli coefficients of a step's error."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting.brickwork import Brickwork
from pf_synth.fitting.descent import Linearised
from pf_synth.fitting.patch import Patch, distinct, patch_qubits, surroundings
from pf_synth.fitting.rotations import Rotations
from pf_synth.fitting.string_kernels import fingerprints
from pf_synth.fitting.target import OutOfReachError
from pf_synth.support.threads import side_by_side
from pf_synth.support.work import Mapper


class _Overlap(NamedTuple):
    """The `rows` that two patches share, and at how many places of the lattice they do."""

    patches: tuple[int, int]
    rows: tuple[np.ndarray, np.ndarray]
    times: int


class PatchResiduals:
    """Each qubit's patch gives the strings near it. Equal patches are worked out once."""

    def __init__(
        self,
        brickwork: Brickwork,
        angles: np.ndarray,
        formulas: tuple[Rotations, Rotations],
        threshold: float,
        mapper: Mapper,
    ) -> None:
        self._brickwork, self._map = brickwork, mapper
        lattice = brickwork.lattice
        circuit = brickwork.rotations(angles)
        # In this order, a patch overlaps only those a little before and after it.
        self._row = np.argsort(lattice.ranks).tolist()
        every = surroundings(lattice, self._row, circuit, brickwork.middle, *formulas)
        self._kinds, firsts = distinct(every, lambda near: brickwork.slots[near.places])
        self._places = [near.places for near in firsts]
        self._owned = [near.places[near.owned] for near in firsts]
        self._patches: list[Patch] = []
        for batch in _batches(len(firsts)):
            self._patches += mapper(partial(Patch, threshold=threshold), firsts[batch])
            if sum(len(own.words) for own in self._patches) > tuning.MOST_STRINGS_IN_ALL:
                raise OutOfReachError
        keys = np.random.default_rng(0).integers(1 << 62, size=(lattice.num_qubits, 4))
        keys[:, 0] = 0
        found = [
            fingerprints(self._patches[kind].words, keys[patch_qubits(lattice, qubit)])
            for kind, qubit in zip(self._kinds, self._row, strict=True)
        ]
        # For each qubit, the place among the residuals of each of its patch's strings.
        self._rows = np.unique(np.concatenate(found), return_inverse=True)[1].astype(np.int32)
        self._strings = np.split(self._rows, np.cumsum(list(map(len, found)))[:-1])
        self._sightings = np.maximum(self._summed([own.sightings for own in self._patches]), 1)

    def at(self, angles: np.ndarray) -> np.ndarray:
        errors = self._map(Patch.error, self._patches, self._by_patch(angles))
        return self._summed(list(errors)) / self._sightings

    def linearised(self, angles: np.ndarray) -> Linearised:
        brickwork = self._brickwork
        local_angles = self._by_patch(angles)
        slots = [brickwork.slots[owned] for owned in self._owned]
        spans = (np.r_[slots[a], slots[b]] for (a, b), *_ in self._overlaps)
        width = max(map(np.ptp, spans)) + 1
        if width * brickwork.size > tuning.MOST_BAND_ENTRIES:
            raise OutOfReachError
        band = np.zeros((width, brickwork.size), order="F")
        for ((a, b), (first, second), times), block in self._products(local_angles):
            gaps = np.subtract.outer(slots[a], slots[b])
            lower = np.minimum.outer(slots[a], slots[b])
            # A qubit's own block holds both halves already; another stands for its mirror too.
            share = np.where(gaps >= 0, 1, 0) if first is second else np.where(gaps == 0, 2, 1)
            signs = np.outer(*(brickwork.signs[self._owned[k]] for k in (a, b)))
            np.add.at(band, (np.abs(gaps), lower), times * share * signs * block)
        return Linearised(band, partial(self._pulled, local_angles))

    def _products(self, local_angles: list[np.ndarray]) -> Iterator[tuple[_Overlap, np.ndarray]]:
        """Yield the products of derivatives, which are kept only while an overlap needs them."""
        due = defaultdict(list)
        needed_until: dict[int, int] = {}
        columns: dict[int, np.ndarray] = {}
        for overlap in sorted(self._overlaps, key=lambda overlap: max(overlap.patches)):
            due[max(overlap.patches)].append(overlap)
            needed_until |= dict.fromkeys(overlap.patches, max(overlap.patches))

        def product(overlap: _Overlap) -> np.ndarray:
            (a, b), (first, second), _ = overlap
            if first is second:
                return columns[a].T @ columns[a]
            return columns[a].take(first, axis=0).T @ columns[b].take(second, axis=0)

        for batch in _batches(len(local_angles)):
            found = self._map(Patch.derivatives, self._patches[batch], local_angles[batch])
            columns.update(enumerate(found, batch.start))
            ready = [overlap for kind in range(batch.start, batch.stop) for overlap in due[kind]]
            yield from zip(ready, side_by_side(product, ready, worthwhile=True), strict=True)
            for kind in [kind for kind in columns if needed_until[kind] < batch.stop]:
                del columns[kind]

    def _pulled(self, local_angles: list[np.ndarray], vector: np.ndarray) -> np.ndarray:
        sums = [np.zeros(len(patch.words)) for patch in self._patches]
        for kind, strings in zip(self._kinds, self._strings, strict=True):
            sums[kind] += vector[strings]
        parts = np.concatenate(list(self._map(Patch.pulled, self._patches, local_angles, sums)))
        brickwork = self._brickwork
        owned = np.concatenate(self._owned)
        return np.bincount(brickwork.slots[owned], brickwork.signs[owned] * parts, brickwork.size)

    def _by_patch(self, angles: np.ndarray) -> list[np.ndarray]:
        """Return the angles of the rotations in each patch, given the free ones."""
        every = self._brickwork.rotations(angles).angles
        return [every[places] for places in self._places]

    def _summed(self, values: Sequence[np.ndarray]) -> np.ndarray:
        return np.bincount(self._rows, np.concatenate([values[kind] for kind in self._kinds]))

    @cached_property
    def _overlaps(self) -> list[_Overlap]:
        lattice = self._brickwork.lattice
        found: dict[tuple[int, int, int], _Overlap] = {}
        rows = np.full(len(self._sightings), -1, np.int32)
        for place, (qubit, strings) in enumerate(zip(self._row, self._strings, strict=True)):
            rows[strings] = every = np.arange(len(strings), dtype=np.int32)
            near = lattice.around([qubit], 2 * tuning.PATCH_RADIUS, 4 * tuning.PATCH_QUBITS)
            for other in (other for other in lattice.ranks[near].tolist() if other >= place):
                seen = rows[self._strings[other]]
                shared = np.flatnonzero(seen >= 0).astype(np.int32)
                if len(shared):
                    pair = (every, every) if other == place else (seen[shared], shared)
                    kinds = self._kinds[place], self._kinds[other]
                    key = *kinds, hash(np.concatenate(pair).tobytes())
                    times = found[key].times if key in found else 0
                    found[key] = _Overlap(kinds, pair, times + 1)
            rows[strings] = -1
        return list(found.values())


def _batches(count: int) -> Iterator[slice]:
    return (slice(k, k + tuning.BATCH) for k in range(0, count, tuning.BATCH))
