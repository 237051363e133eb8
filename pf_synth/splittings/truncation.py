"""Dropping the weakest Pauli terms, whole excitations at a time."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.splittings.terms import Term, TermGroup, separable_groups

_LEVEL_SHARE = 0.03  # of the terms, between two levels
_NOISE = 1e-11  # of the one-norm


class Truncation(NamedTuple):
    """The terms that are `kept`, a bound on the `norm` of the others, and their `description`."""

    kept: list[Term]
    norm: float = 0.0
    description: str = ""


class Truncator:
    """Ranks the terms of one sum by their size."""

    def __init__(self, terms: list[Term]) -> None:
        self._terms = terms

    def within(self, tolerance: float) -> Truncation:
        """Drop as much as fits in a norm of `tolerance`."""
        count = int(np.searchsorted(self._ranked[1], tolerance, "right")) if tolerance else 0
        if not count:
            return Truncation(self._terms)
        groups, norms = self._ranked
        dropped = {term for group in groups[:count] for term in group}
        largest = max(abs(term.coefficient) for term in dropped)
        description = f"{len(dropped):,} Pauli terms of sizes up to {largest:.2g}"
        if len(dropped) == 1:
            description = "1 Pauli term"
        kept = [term for term in self._terms if term not in dropped]
        return Truncation(kept, float(norms[count - 1]), description)

    def levels(self, tolerance: float) -> list[float]:
        """Return the tolerances up to this one that drop rounding noise, or some per cent more.

        They do not depend on the tolerance, so a looser one only adds to the list.
        """
        groups, norms = self._ranked
        if not groups:
            return []
        shares = np.cumsum(list(map(len, groups))) / len(self._terms)
        steps = np.diff(shares // _LEVEL_SHARE, prepend=0) > 0
        levels = sorted([min(_NOISE * norms[-1], tolerance), *norms[steps].tolist()])
        return [level for level in levels if level <= tolerance]

    @cached_property
    def _ranked(self) -> tuple[Sequence[TermGroup], np.ndarray]:
        """The groups, the weakest first, and the running sum of their norms."""
        groups = separable_groups(self._terms)
        norms = np.array([sum(abs(term.coefficient) for term in group) for group in groups])
        order = np.argsort(norms, kind="stable")
        return [groups[index] for index in order], np.cumsum(norms[order])
