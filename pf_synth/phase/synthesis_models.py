"""How many T gates a rotation takes: the one part of a cost that is a model."""

import math
from typing import NamedTuple


class SynthesisModel(NamedTuple):
    """On average `slope` log2(1 / error) + `offset` T gates.

    Attributes:
        mixed: Whether it draws a random circuit each time. Its error is then a diamond distance,
            which adds to the chance of failure and shifts no energy.
        ancilla: Whether it needs one. The qubit that joins for the Fourier transform is free.
    """

    slope: float
    offset: float
    source: str
    mixed: bool = False
    ancilla: bool = False

    def t_gates(self, error: float) -> float:
        return self.slope * math.log2(1 / error) + self.offset

    @property
    def typical(self) -> float:
        """The T gates at a usual error, by which constructions are compared."""
        return self.t_gates(1e-10 if self.mixed else 1e-6)

    def __str__(self) -> str:
        return f"{self.slope:g} log2(1 / error)" + f" + {self.offset:g}" * bool(self.offset)


SYNTHESES = {
    "gridsynth": SynthesisModel(3, 0, "Ross and Selinger, 2016"),
    "repeat-until-success": SynthesisModel(1.15, 9.2, "Bocharov et al., 2015", ancilla=True),
    "mixed-fallback": SynthesisModel(0.53, 4.86, "Kliuchnikov et al., 2023", True, ancilla=True),
}
