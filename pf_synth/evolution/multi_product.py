"""Several circuits whose results are combined."""

from dataclasses import dataclass, field
from functools import cached_property

from pf_synth.circuits import Counts, GateSequence
from pf_synth.circuits.sequence import MultiProduct
from pf_synth.evolution.result import Evolution


@dataclass(frozen=True, eq=False, repr=False)
class MultiProductEvolution(Evolution):
    """Its `formula`, `reps` and `counts` are those of its largest circuit."""

    combination: MultiProduct = field(kw_only=True)

    @cached_property
    def counts(self) -> Counts:
        each = (self._compiler.counts(member) for _, member in self.combination.members)
        return max(each, key=lambda counts: counts.two_qubit)

    def _sequence(self) -> GateSequence:
        return self.combination

    def _description(self) -> str:
        return f"{len(self.combination.weights)} circuits of up to {super()._description()}"
