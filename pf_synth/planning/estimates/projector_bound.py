"""A bound for terms of many projectors, from their sizes and from which of them commute.

Such terms have too many Pauli terms for commutator algebra, and act on too few of the states for
a sample to see them.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pf_synth.circuits import Accuracy
from pf_synth.formulae import Formula
from pf_synth.planning.estimates.bounds import BoundGauge
from pf_synth.splittings import Splitting
from pf_synth.splittings.projectors import ProjectorFragment

_MOST_SAMPLED_PROJECTORS = 4  # such a term acts on one random state in 16
_METHOD = "the sizes of the terms that do not commute, without cancellations, over all states"


def projector_bound(splitting: Splitting, time: float) -> BoundGauge | None:
    """Return the bound as a gauge, or None if no term has many projectors.

    Args:
        splitting: Any splitting.
        time: The time of the evolution.
    """
    layers: list[Any] = [f.terms for f in splitting.fragments if isinstance(f, ProjectorFragment)]
    most = max((term.projected.bit_count() for terms in layers for term in terms), default=0)
    return _ProjectorBound(splitting, layers, time) if most > _MOST_SAMPLED_PROJECTORS else None


class _ProjectorBound(BoundGauge):
    def accuracy(self, formula: Formula, reps: int) -> Accuracy:
        return Accuracy(super().accuracy(formula, reps).value, "bound", _METHOD)

    def _commutator_sum(self, order: int) -> tuple[float, bool]:
        nested = 1 if order == 1 else (self._rates + self._rates.max()) / 2
        return float(self._sizes @ (self._rates * nested)), False

    @cached_property
    def _rates(self) -> np.ndarray:
        clashes = ([not a.commutes(b) for b in self._terms] for a in self._terms)
        return np.array([self._sizes @ row for row in clashes])
