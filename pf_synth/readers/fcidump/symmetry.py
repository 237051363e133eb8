"""Filling in the integrals that an FCIDUMP file leaves to symmetry.

Every Hermitian operator has (ij|kl) = (kl|ij) = (ji|lk)*, the four-fold symmetry. Real orbitals add
(ij|kl) = (ji|kl), which makes it eight-fold. Most files do not say which they rely on.
"""

from dataclasses import dataclass, field

import numpy as np

from pf_synth.hamiltonians.tensors import largest
from pf_synth.readers.fcidump.entries import Entries
from pf_synth.support.errors import InputError

# How far lines that should be equal may differ, relative to the largest value of their kind.
TOLERANCE = 1e-5

# Each symmetry is an order of the indices, and whether it conjugates the value.
Symmetries = list[tuple[tuple[int, ...], bool]]
HERMITIAN: Symmetries = [((0, 1), False), ((1, 0), True)]


def symmetries(*, real_orbitals: bool, same_spin: bool) -> Symmetries:
    """Return the symmetries of one block of two-electron integrals."""
    group: Symmetries = [((0, 1, 2, 3), False), ((1, 0, 3, 2), True)]
    if real_orbitals:
        group += [((1, 0, 2, 3), False), ((0, 1, 3, 2), False)]
    if same_spin:
        group += [(order[2:] + order[:2], conjugates) for order, conjugates in group]
    return group


@dataclass
class Filler:
    """Builds arrays from lines, and keeps the record of lines that disagree.

    Attributes:
        size: The number of orbitals.
        remarks: A sentence on each kind of disagreement.
        spread: The largest difference between lines that symmetry makes equal.
    """

    size: int
    remarks: dict[str, str] = field(default_factory=dict)
    spread: float = 0.0

    def fill(self, entries: Entries, group: Symmetries) -> np.ndarray:
        """Return the array in which each line sets all its images under `group`."""
        entries = self.latest(entries)
        orbit, conjugated = _orbits(entries, group, self.size)
        values = np.where(conjugated, entries.values.conj(), entries.values)
        _, first, inverse, counts = np.unique(
            orbit, return_index=True, return_inverse=True, return_counts=True
        )
        gaps = values - values[first][inverse]
        if largest(gaps) > TOLERANCE * largest(values):
            worst = np.abs(gaps).argmax()
            here, there = entries.lines[[worst, first[inverse[worst]]]]
            raise InputError(
                f"line {here}: the integral contradicts line {there}, which symmetry ties to it, "
                "so the operator is not Hermitian or the file is damaged; only a Hermitian "
                "operator has a unitary evolution"
            )
        self.spread = max(self.spread, largest(gaps))
        means = values[first]
        np.add.at(means, inverse, gaps / counts[inverse])
        means = np.where(conjugated[first], means.conj(), means)
        array = np.zeros((self.size,) * entries.indices.shape[1], dtype=values.dtype)
        for order, conjugates in group:
            array[tuple(entries.indices[first].T[list(order)])] = (
                means.conj() if conjugates else means
            )
        return array

    def averaging_remarks(self) -> list[str]:
        """Return a sentence on the `spread`, if there is any."""
        remark = f"Equivalent integrals differ by up to {self.spread:.1e}; means were used."
        return [remark] if self.spread else []

    def latest(self, entries: Entries) -> Entries:
        """Return the last line for each set of indices, since a repeat assigns and does not add."""
        keys = _keys(entries.indices, self.size)[::-1]
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        last = len(keys) - 1 - first
        gaps = np.abs(entries.values - entries.values[last][inverse[::-1]])
        if largest(gaps) > TOLERANCE * largest(entries.values):
            line = entries.lines[gaps.argmax()]
            self.remarks.setdefault(
                "repeat", f"Line {line} is overruled by a later line with the same indices."
            )
        return entries[np.sort(last)]

    def has_real_orbitals(self, entries: Entries, *, same_spin: bool) -> bool:
        """Say whether a block of real integrals relies on eight-fold symmetry, by its lines."""
        i, j, k, m = entries.indices.T
        pairs = self.latest(entries[(i != j) & (k != m)])
        fourfold, eightfold = (
            symmetries(real_orbitals=real, same_spin=same_spin) for real in (False, True)
        )
        own, first = np.unique(_orbits(pairs, fourfold, self.size)[0], return_index=True)
        pairs = pairs[first]
        swapped = pairs.with_indices(pairs.indices[:, [1, 0, 2, 3]])
        wanted = _orbits(swapped, fourfold, self.size)[0]
        partner = np.searchsorted(own, wanted).clip(max=len(own) - 1)
        floor = TOLERANCE * largest(entries.values)
        matters = np.abs(pairs.values) > floor
        is_listed = own[partner] == wanted
        both, alone = (np.count_nonzero(matters & (is_listed == case)) for case in (True, False))
        differ = (np.abs(pairs.values - pairs.values[partner]) > floor)[is_listed].any()
        if both and not alone:
            # Everything is listed, so only near-zeros are left to symmetry.
            return not differ
        if both:
            # The writer does not fold (ij|kl) with (ji|kl), or does so only in places.
            if (differ and both >= alone) or self._is_repulsive(entries, fourfold):
                return False
            if not differ and self._is_repulsive(entries, eightfold):
                return True
            raise InputError(
                f"line {pairs.lines[matters & ~is_listed][0]}: (ij|kl) is listed without (ji|kl), "
                "though other lines list both, so the symmetry of the integrals is unclear; list "
                "every integral and add IGENERAL=1 to the header"
            )
        # Plane waves have the exchange integrals (ij|ji), but no (ij|ij).
        i, j, k, m = pairs.indices[matters].T
        is_exchange = (i == m) & (j == k)
        if not is_exchange.any() or ((i == k) & (j == m)).any():
            return True
        eight_fits, four_fits = (self._is_repulsive(entries, g) for g in (eightfold, fourfold))
        if eight_fits != four_fits:
            return eight_fits
        # Momentum also forbids (ii|kl), and allows scattering other than exchange.
        i, j, k, m = entries.indices[np.abs(entries.values) > floor].T
        return bool(((i == j) != (k == m)).any() or is_exchange.all())

    def _is_repulsive(self, entries: Entries, group: Symmetries) -> bool:
        """Say whether the integrals are positive semidefinite, as those of 1/r always are."""
        matrix = (
            Filler(self.size).fill(entries, group).transpose(0, 1, 3, 2).reshape(self.size**2, -1)
        )
        try:
            np.linalg.cholesky(matrix + 10 * TOLERANCE * largest(matrix) * np.eye(len(matrix)))
        except np.linalg.LinAlgError:
            return False
        return True


def _keys(indices: np.ndarray, size: int) -> np.ndarray:
    return np.ravel_multi_index(tuple(indices.T), (size,) * indices.shape[1])


def _orbits(entries: Entries, group: Symmetries, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least key among the images of each line, and whether that image is conjugated."""
    images = np.array([_keys(entries.indices[:, order], size) for order, _ in group])
    conjugated = np.array([conjugates for _, conjugates in group])
    return images.min(axis=0), conjugated[images.argmin(axis=0)]
