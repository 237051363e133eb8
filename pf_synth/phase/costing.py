"""What the planners of all readouts share."""

from abc import ABC, abstractmethod
from typing import ClassVar

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.estimation import PhaseEstimation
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


def no_step(precision: float) -> LimitError:
    return LimitError(
        f"no step reaches the precision {precision:g}: rounding errors grow past it first, or no "
        "estimate suits the splitting; ask for a coarser precision, a formula of higher order, "
        "another splitting or a smaller active space"
    )
