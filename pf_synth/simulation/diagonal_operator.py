"""Sums of Z strings of any range, as matrix product operators whose exponentials are no wider."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pf_synth.splittings import Term
from pf_synth.splittings.terms import bits, support

_LABELS_PER_SITE = 4  # room for a charge, and for the two nearest spins
_RESOLUTION = 1e-11  # of the largest coefficient; fields that differ by less share a label


class DiagonalOperator(NamedTuple):
    """A sum of Z strings, as an automaton that reads a basis state from left to right.

    A bond's label stands for the fields that the sites on its left exert on those on its right.
    Couplings of low rank need few labels: in the Schwinger model a label is the charge so far.

    Attributes:
        first: The first site that it acts on.
        energies: For each site, what it adds to the sum, by the label on its left and its own bit.
        labels: For each site, the label on its right, likewise.
        slack: A bound on the norm by which it differs from the sum.
    """

    first: int
    energies: Sequence[np.ndarray]
    labels: Sequence[np.ndarray]
    slack: float

    @property
    def sites(self) -> range:
        return range(self.first, self.first + len(self.energies))


def diagonal_operators(terms: Sequence[Term]) -> Iterator[DiagonalOperator]:
    """Yield operators that add up to some Z strings: one, or else one for each first site."""
    if operator := _automaton(terms):
        yield operator
        return
    rows = [list(row) for _, row in groupby(sorted(terms, key=_first_site), _first_site)]
    for part in rows if len(rows) > 1 else ([term] for term in terms):
        yield from diagonal_operators(part)


def _first_site(term: Term) -> int:
    return next(bits(term.z))


def _automaton(terms: Sequence[Term]) -> DiagonalOperator | None:
    """Return the operator of some Z strings, unless it needs too many labels."""
    sites = range(min(map(_first_site, terms)), support(terms).bit_length())
    starting = {site: list[Term]() for site in sites}
    for term in terms:
        starting[_first_site(term)].append(term)
    resolution = _RESOLUTION * max(abs(term.coefficient) for term in terms) or 1.0
    # A row for each label, with the coefficient of each string that is still to be read.
    fields, strings = np.zeros((1, 0)), list[int]()
    energies, labels, slack = [], [], 0.0
    for site in sites:
        new = np.array([term.coefficient for term in starting[site]])
        fields = np.hstack([fields, np.tile(new, (len(fields), 1))])
        fields, strings = _read(site, fields, strings + [term.z for term in starting[site]])
        energies.append(fields[:, 0].reshape(-1, 2))
        fields, strings = fields[:, 1:], strings[1:]
        known: dict[bytes, int] = {}
        keys = np.rint(fields / resolution).astype(np.int64)
        own = np.array([known.setdefault(key.tobytes(), len(known)) for key in keys])
        if len(known) > _LABELS_PER_SITE * len(sites):
            return None
        labels.append(own.reshape(-1, 2))
        distinct = fields[np.unique(own, return_index=True)[1]]
        slack += np.abs(fields - distinct[own]).sum(axis=1).max()
        fields = distinct
    return DiagonalOperator(sites[0], energies, labels, slack)


def _read(site: int, fields: np.ndarray, strings: Sequence[int]) -> tuple[np.ndarray, list[int]]:
    """Return each row for both bits of a site, and the strings that remain, the empty one first."""
    columns = {0: 0}
    places = [columns.setdefault(string & ~(1 << site), len(columns)) for string in strings]
    signs = np.array([1 - 2 * (string >> site & 1) for string in strings])
    both = np.stack([fields, fields * signs], axis=1).reshape(2 * len(fields), -1)
    merged = np.zeros((len(both), len(columns)))
    np.add.at(merged.T, np.array(places, int), both.T)
    return merged, list(columns)
