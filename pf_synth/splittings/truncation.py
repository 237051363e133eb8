"""Dropping the weakest Pauli terms, whole excitations at a time."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.splittings.terms import Piece, Term, separable_pieces

_LEVEL_SHARE = 0.03  # of the terms, between two levels
_NOISE = 1e-11  # of the one-norm


class Truncation(NamedTuple):
    """The terms that are `kept`, a bound on the `norm` of the others, and those in `words`."""

    kept: list[Term]
    norm: float = 0.0
    words: str = ""


class Truncator:
    """Ranks the terms of one sum by their size."""

    def __init__(self, terms: list[Term]) -> None:
        self._terms = terms

    def within(self, tolerance: float) -> Truncation:
        """Drop as much as fits in a norm of `tolerance`."""
        count = int(np.searchsorted(self._ranked[1], tolerance, "right")) if tolerance else 0
        if not count:
            return Truncation(self._terms)
        pieces, norms = self._ranked
        dropped = {term for piece in pieces[:count] for term in piece}
        largest = max(abs(term.coefficient) for term in dropped)
        words = f"{len(dropped):,} Pauli terms of sizes up to {largest:.2g}"
        kept = [term for term in self._terms if term not in dropped]
        return Truncation(
            kept, float(norms[count - 1]), words if len(dropped) > 1 else "1 Pauli term"
        )

    def levels(self, tolerance: float) -> list[float]:
        """Return the tolerances up to this one that drop rounding noise, or some per cent more.

        They do not depend on the tolerance, so a looser one only adds to the list.
        """
        pieces, norms = self._ranked
        if not pieces:
            return []
        shares = np.cumsum(list(map(len, pieces))) / len(self._terms)
        steps = np.diff(shares // _LEVEL_SHARE, prepend=0) > 0
        levels = sorted([min(_NOISE * norms[-1], tolerance), *norms[steps].tolist()])
        return [level for level in levels if level <= tolerance]

    @cached_property
    def _ranked(self) -> tuple[Sequence[Piece], np.ndarray]:
        """The pieces, the weakest first, and the running sum of their norms."""
        pieces = separable_pieces(self._terms)
        norms = np.array([sum(abs(term.coefficient) for term in piece) for piece in pieces])
        order = np.argsort(norms, kind="stable")
        return [pieces[index] for index in order], np.cumsum(norms[order])
