"""An evolution whose every angle is fitted."""

import os
from dataclasses import dataclass
from functools import cache

from pf_synth.circuits import GateSequence
from pf_synth.circuits.sequence import ONE_WAY, Block
from pf_synth.evolution.result import Evolution
from pf_synth.fitting import FittedSplitting
from pf_synth.fitting.fit_file import write_fit
from pf_synth.formulae import Formula


@cache
def fitted_step() -> Formula:
    """Return what stands for the formula of a fit: one pass through its layers."""
    return Formula(ONE_WAY, name="fitted")


@dataclass(frozen=True, eq=False, repr=False)
class FittedEvolution(Evolution):
    """The fitted layers `reps` times, between a fitted processor and its inverse."""

    _splitting: FittedSplitting

    def save_fit(self, path: str | os.PathLike[str]) -> None:
        write_fit(self._splitting, path)

    def _sequence(self) -> GateSequence:
        step, blocks = self.time / self.reps, (Block(ONE_WAY, self.reps),)
        return GateSequence(self._splitting, self.time, step, blocks, order=1, state_order=1)

    def _description(self) -> str:
        return f"a fitted step x {self.reps:,}"
