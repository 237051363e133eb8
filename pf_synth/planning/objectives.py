"""What a plan minimises."""

from pf_synth.circuits import Counts
from pf_synth.circuits.counts import count
from pf_synth.circuits.schedule import schedule
from pf_synth.formulae import Formula
from pf_synth.splittings import Splitting
from pf_synth.splittings.splitting import LinearFragment
from pf_synth.support.checks import one_of

OBJECTIVES = ("cx", "rotations", "two_qubit")
_TIE_BREAK = 1e-3
_BLOCK_ROUNDING = 1e-16  # for each rotation of a numerically decomposed block


class Objective:
    """One of the counts. The others break ties, and decide where that count is zero."""

    def __init__(self, name: str) -> None:
        self.name = one_of("minimize", name, OBJECTIVES)
        self._counts: dict[tuple[Splitting, Formula], tuple[Counts, Counts]] = {}

    def __call__(self, splitting: Splitting, formula: Formula, reps: int) -> float:
        others = sum(self._count(name, splitting, formula, reps) for name in ("cx", "rotations"))
        return self._count(self.name, splitting, formula, reps) + _TIE_BREAK * (others + 1)

    def rounding(self, splitting: Splitting, formula: Formula, reps: int) -> float:
        """Return the error that a circuit's numerical decompositions may add up to."""
        if isinstance(splitting.fragments[-1], LinearFragment):
            return 0.0
        return _BLOCK_ROUNDING * self._count("rotations", splitting, formula, reps)

    def _count(self, name: str, splitting: Splitting, formula: Formula, reps: int) -> int:
        if (splitting, formula) not in self._counts:
            one, two = (count(splitting, schedule(splitting, formula, r)) for r in (1, 2))
            self._counts[splitting, formula] = one, two
        first, second = (getattr(counts, name) for counts in self._counts[splitting, formula])
        return int(first + (reps - 1) * (second - first))
