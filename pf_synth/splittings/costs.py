"""What gates cost on a target."""

from dataclasses import dataclass
from typing import Any, Self

from pf_synth.splittings.gates import Cost
from pf_synth.support.checks import one_of

GATE_COUNTS = ("cx", "rotations", "two_qubit")
T_GATES = "t_gates"  # what a user calls the count "rotations" of a fault-tolerant target
COUNTS = (*GATE_COUNTS, "depth", T_GATES)
T_PER_TOFFOLI = 2  # as magic states can be exchanged
_TIE_BREAK = 1e-3
_ROTATIONS_PER_CX = 1e-6  # breaks ties between equal numbers of T gates


@dataclass(frozen=True)
class CostModel:
    """The target pays for one count. The others break ties, and decide where that one is zero.

    Attributes:
        count: The name of that count.
        t_per_rotation: If it is not 0, the target is fault-tolerant and `count` is "rotations".
            Prices are then in T gates, of which a rotation takes about so many.
        ancillas: How many more qubits such a target may spend to save T gates.
    """

    count: str = "cx"
    t_per_rotation: float = 0.0
    ancillas: int = 0

    @classmethod
    def named(cls, minimize: str, choices: tuple[str, ...] = COUNTS) -> Self:
        """Return the model for a user's `minimize`."""
        return cls(one_of("minimize", minimize, choices))

    def price(self, counts: Any, *, synthesized: bool = False) -> float:
        """Return the price of a `Cost`, or of a circuit's counts.

        Args:
            counts: For a fault-tolerant target, they must have `t_gates` and `toffolis`.
            synthesized: Whether those `t_gates` include the rotations' already.
        """
        if not self.t_per_rotation:
            ties = _TIE_BREAK * (counts.cx + counts.rotations + 1)
            return float(getattr(counts, self.count) + ties)
        rotations = 0 if synthesized else counts.rotations
        rotations += _ROTATIONS_PER_CX * (counts.cx + 1)
        exact = counts.t_gates + T_PER_TOFFOLI * counts.toffolis
        return float(exact + self.t_per_rotation * rotations)

    def cheapest(self, *constructions: Cost) -> Cost:
        """Return the cheapest of several ways to make one unitary; the first in a tie."""
        # A construction has no depth of its own, and one with fewer CX is seldom deeper.
        return min(constructions, key=lambda cost: (getattr(cost, self.count, 0), cost.cx))


CX_COST = CostModel()
