"""What candidates cost, without making their gates."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from pf_synth.circuits import Counts, GateSequence
from pf_synth.circuits.compiler import PLAIN, Compiler
from pf_synth.circuits.counts import count
from pf_synth.circuits.sequence import ONE_WAY
from pf_synth.fault_tolerant.step_lowering import StepLowering
from pf_synth.formulae import Formula, formula
from pf_synth.splittings import CostModel, Splitting

_GENERIC_SHARE = 0.137  # of the time; a step at which no angle is special
_ROUTED_STAGES = 4  # on which the router's overhead is found


class Totals(NamedTuple):
    """The counts that a plan may be asked to keep low."""

    cx: float
    rotations: float
    two_qubit: float
    depth: float

    @classmethod
    def of(cls, counts: Counts) -> "Totals":
        return cls(*(getattr(counts, name) for name in cls._fields))


class Pricer:
    """Prices in a cost `model`, of the gates that a `compiler` makes.

    Reworked gates and depths are tabulated by the number of stages, on one formula. That is exact
    but for routing, for special angles, and between the rows of a growing light cone.
    """

    def __init__(self, model: CostModel, compiler: Compiler = PLAIN, time: Any = 1.0) -> None:
        self.model = model
        self.compiler = compiler
        self._step = _GENERIC_SHARE * time if isinstance(time, float) and time else _GENERIC_SHARE
        self._lowered = cache(partial(StepLowering, model=model))
        self._row = cache(self._find_row)
        self._overhead = cache(self._find_overhead)

    def price(self, splitting: Splitting, chosen: Formula, reps: int) -> float:
        """Return what an evolution costs, whatever its time."""
        if self.is_tabulated(splitting):
            return self.model.price(self.totals(splitting, chosen, reps))
        sequence = GateSequence.from_formula(splitting, chosen, 1.0, reps)
        if self.model.t_per_rotation:
            return self.model.price(self._lowered(splitting.envelope).typical_counts(sequence))
        return self.model.price(count(sequence))

    def is_tabulated(self, splitting: Splitting) -> bool:
        return self.compiler.reworks(splitting) or self.model.count == "depth"

    def surely_exceeds(self, splitting: Splitting, chosen: Formula, limit: float) -> bool:
        """Say whether fewer stages than one repetition has cost too much already.

        A wide light cone takes long to price, and this spares the long formulas that.
        """
        if not self.compiler.ends or splitting.exact:
            return False
        stages = 1
        while stages < _stages(chosen, 1):
            row, repeats = self._row(splitting, chosen.kernel == ONE_WAY, stages)
            if self.model.price(self._routed(splitting, row)) >= limit:
                return True
            if repeats and stages > 2:
                break
            stages = _next_row(stages)
        return False

    def totals(self, splitting: Splitting, chosen: Formula, reps: int) -> Totals:
        """Return an evolution's counts, on the line through the two nearest rows of the table."""
        one_way = chosen.kernel == ONE_WAY
        stages = 1 if splitting.exact else _stages(chosen, reps)
        low = high = 1
        while high < stages and not (high > 2 and self._row(splitting, one_way, low)[1]):
            low, high = high, _next_row(high)
        first, last = (self._row(splitting, one_way, n)[0] for n in (low, high))
        return self._routed(splitting, first + (last - first) * (stages - low) / (high - low or 1))

    def of_mirroring(self, splitting: Splitting) -> np.ndarray:
        """Return what the opposite order of fragments adds to the totals, at a circuit's ends."""
        sequence = self._sequence(splitting, False, _ROUTED_STAGES)
        parts = self.compiler.parts(sequence.mirrored, routed=False)
        mirrored = Totals.of(self.compiler.counts(sequence.mirrored, parts))
        return np.array(
            self._routed(splitting, mirrored - self._row(splitting, False, _ROUTED_STAGES)[0])
        )

    def _routed(self, splitting: Splitting, row: np.ndarray) -> Totals:
        return Totals(*(row * self._overhead(splitting)).tolist())

    def _find_row(
        self, splitting: Splitting, one_way: bool, stages: int
    ) -> tuple[np.ndarray, bool]:
        """Return the totals before routing, and whether more stages would only repeat a part."""
        sequence = self._sequence(splitting, one_way, stages)
        if not self.compiler.reworks(splitting):
            return np.array(Totals.of(self.compiler.counts(sequence)), float), True
        parts = self.compiler.parts(sequence, routed=False)
        totals = Totals.of(self.compiler.counts(sequence, parts))
        return np.array(totals, float), any(times > 1 for _, times in parts)

    def _find_overhead(self, splitting: Splitting) -> np.ndarray | float:
        if not (self.compiler.device and self.compiler.site(splitting).needs_routing):
            return 1.0
        routed = Totals.of(self.compiler.counts(self._sequence(splitting, False, _ROUTED_STAGES)))
        plain = self._row(splitting, False, _ROUTED_STAGES)[0]
        return np.maximum(routed, 1) / np.maximum(plain, 1)

    def _sequence(self, splitting: Splitting, one_way: bool, stages: int) -> GateSequence:
        chosen = formula("LieTrotter" if one_way else "Strang")
        sequence = GateSequence.from_formula(splitting, chosen, self._step * stages, stages)
        return sequence.frozen(self._step)


def _stages(chosen: Formula, reps: int) -> int:
    return reps * chosen.stages + 2 * chosen.processor_stages


def _next_row(stages: int) -> int:
    return stages + max(stages // 4 * 2, 1)
