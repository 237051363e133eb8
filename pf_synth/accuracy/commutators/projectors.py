"""A bound for terms of many projectors, from their sizes and from which of them commute.

Such terms have too many Pauli terms for commutator algebra, and act on too few of the states for
a sample to see them.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pf_synth.accuracy.commutators.pauli import CommutatorBound
from pf_synth.accuracy.metrics import Metric
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.splittings import Splitting
from pf_synth.support.work import WorkBudget

_MOST_SAMPLED_PROJECTORS = 4  # such a term acts on one random state in 16
_METHOD = "the sizes of the terms that do not commute, without cancellations, over all states"


def projector_bound(
    metric: Metric, splitting: Splitting, budget: WorkBudget
) -> CommutatorBound | None:
    """Return the bound as an estimator, or None if no term has many projectors."""
    layers: list[Any] = [fragment.projector_terms for fragment in splitting.fragments]
    most = max((term.projected.bit_count() for terms in layers for term in terms), default=0)
    suits = most > _MOST_SAMPLED_PROJECTORS
    return _ProjectorBound(metric, splitting, budget, layers) if suits else None


class _ProjectorBound(CommutatorBound):
    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        return Accuracy(super()._accuracy(sequence).value, "bound", _METHOD + self._state_remark)

    def _commutator_sum(self, order: int) -> tuple[float, bool]:
        nested = 1 if order == 1 else (self._rates + self._rates.max()) / 2
        return float(self._sizes @ (self._rates * nested)), False

    @cached_property
    def _rates(self) -> np.ndarray:
        clashes = ([not a.commutes(b) for b in self._terms] for a in self._terms)
        return np.array([self._sizes @ row for row in clashes])
