"""How many T gates a rotation takes: the one part of a cost that is a model."""

import math
from typing import NamedTuple

LARGEST_ERROR = 0.1  # of a rotation; with more, the models would give it next to no gates


class SynthesisModel(NamedTuple):
    """On average `slope` log2(1 / error) + `offset` T gates.

    Attributes:
        mixed: Whether it draws a random circuit each time. Its error is then a diamond distance,
            which adds to the chance of failure. Otherwise the error is a spectral norm.
        ancillas: How many more qubits it needs.
    """

    name: str
    slope: float
    offset: float
    source: str
    mixed: bool = False
    ancillas: int = 0

    def t_gates(self, error: float) -> float:
        return self.slope * math.log2(1 / min(error, LARGEST_ERROR)) + self.offset

    @property
    def typical_t_gates(self) -> float:
        """The T gates at a usual error, by which constructions are compared."""
        return self.t_gates(1e-10 if self.mixed else 1e-6)

    def __str__(self) -> str:
        growth = f"{self.slope:g} log2(1 / error)"
        return f"{growth} + {self.offset:g}" if self.offset else growth


_MODELS = (
    SynthesisModel("gridsynth", 3, 0, "Ross and Selinger, 2016"),
    SynthesisModel("repeat-until-success", 1.15, 9.2, "Bocharov et al., 2015", ancillas=1),
    SynthesisModel("mixed-fallback", 0.53, 4.86, "Kliuchnikov et al., 2023", True, ancillas=1),
)
SYNTHESES = {model.name: model for model in _MODELS}
