"""What the planners of all readouts share."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, TypeVar

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.phase import shares
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.estimation import PhaseEstimation, is_disturbed
from pf_synth.support.errors import LimitError


class ReadoutPlanner(ABC):
    """Finds the cheapest phase estimation with one readout, in one set of `orbitals`."""

    description: ClassVar[str]  # of the readout, for the log

    def __init__(self, h: Hamiltonian, request: PhaseRequest, orbitals: str) -> None:
        self._h = h
        self._request = request
        self.orbitals = orbitals

    def guess(self) -> float | None:
        """Return a rough measure of the cost to compare orbitals by, or None if it ignores them."""
        return None

    @abstractmethod
    def best(self, limit: float) -> PhaseEstimation | None:
        """Return the cheapest plan. If it cannot cost less than `limit`, None will do."""


_Found = TypeVar("_Found")


def with_calmer_steps(
    plan: Callable[[PhaseRequest], _Found],
    request: PhaseRequest,
    cheapest: Callable[[_Found], Sequence[PhaseEstimation]],
) -> _Found:
    """Plan again with shorter steps, while one that suits the level disturbs the others."""

    def price(found: _Found) -> float:
        return sum(map(request.price, cheapest(found))) or math.inf

    best = last = plan(request)
    for _ in range(0 if request.only_step else shares.MOST_CALMER_STEPS):
        disturbed = list(filter(is_disturbed, cheapest(last)))
        if not disturbed:
            break
        with warnings.catch_warnings(action="ignore"):  # they have all been given
            last = plan(request.changed(longest_step=shares.CALMER_STEP * disturbed[0].time_step))
        best = min(best, last, key=price)
    return best


def no_step(precision: float) -> LimitError:
    return LimitError(
        f"no step reaches the precision {precision:g}: rounding errors grow past it first, or no "
        "estimate suits the splitting; ask for a coarser precision, a formula of higher order, "
        "another splitting or a smaller active space"
    )
