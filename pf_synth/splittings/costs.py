"""What gates cost on a target."""

from dataclasses import dataclass
from typing import Any, Self

from pf_synth.splittings.gates import Cost
from pf_synth.support.checks import one_of

GATE_COUNTS = ("cx", "rotations", "two_qubit")
COUNTS = (*GATE_COUNTS, "depth")
_TIE_BREAK = 1e-3


@dataclass(frozen=True)
class CostModel:
    """The target pays for one count. The others break ties, and decide where that one is zero."""

    count: str = "cx"

    @classmethod
    def named(cls, minimize: str, choices: tuple[str, ...] = COUNTS) -> Self:
        """Return the model for a user's `minimize`."""
        return cls(one_of("minimize", minimize, choices))

    def price(self, counts: Any) -> float:
        """Return the price of a `Cost`, or of a circuit's counts."""
        return float(getattr(counts, self.count) + _TIE_BREAK * (counts.cx + counts.rotations + 1))

    def cheapest(self, *constructions: Cost) -> Cost:
        """Return the cheapest of several ways to make one unitary; the first in a tie."""
        # A construction has no depth of its own, and one with fewer CX is seldom deeper.
        return min(constructions, key=lambda cost: (getattr(cost, self.count, 0), cost.cx))


CX_COST = CostModel()
