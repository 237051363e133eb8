"""How the precision is shared out, and what the search for a step needs to know of a readout."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from pf_synth.circuits import Accuracy
from pf_synth.fault_tolerant import SynthesisModel
from pf_synth.phase.shares import SYNTHESIS_SHARE
from pf_synth.support.records import Record, record


@dataclass(frozen=True)
class Budget:
    """The three parts of an energy's error. They add up to no more than the precision.

    In the root mean square of a robust readout, the resolution is added in quadrature.

    Attributes:
        trotter: The shift of the level under the product formula, dropped terms included.
        resolution: The half width of the register's confidence interval, or its root mean square.
        synthesis: The shift allowed for when rotations are replaced by Clifford and T gates. It
            includes a bound for the rounding of angles that are added into a phase gradient.
        rotation_error: The error that this leaves to each rotation: a spectral norm, or for mixed
            synthesis a diamond distance.
    """

    trotter: Accuracy
    resolution: float
    synthesis: float
    rotation_error: float


class Offer(NamedTuple):
    """What a readout costs at a `step`, in steps of a reversible kernel, and its whole `error`."""

    step: float
    effort: float
    error: float


@dataclass(frozen=True)
class Readout(ABC):
    """A way to read an energy off a controlled evolution, to a `precision`.

    Attributes:
        confidence: The probability with which that holds, or None if it is a root mean square.
        width: That of the range of energies which must be told apart.
    """

    precision: float
    confidence: float | None
    width: float
    synthesis: SynthesisModel

    @property
    def allowance(self) -> float:
        """What is left for the Trotter error and the resolution."""
        return (1 - SYNTHESIS_SHARE) * self.precision

    @property
    @abstractmethod
    def longest_step(self) -> float:
        """The longest step that is of any use."""

    @abstractmethod
    def ideal_error(self, order: int) -> float:
        """Return the Trotter error that minimises the steps, if it is that power of the step."""

    @abstractmethod
    def offer(self, step: float, error: float) -> Offer | None:
        """Return the least cost for a step with this Trotter error, or None if it is too large."""


def error_record(whole: Accuracy, trotter: Accuracy, resolution: float, synthesis: float) -> Record:
    """Return an energy's error and its parts, each with its kind."""
    return record(
        error=whole.value,
        error_kind=whole.kind,
        trotter_error=trotter.value,
        trotter_kind=trotter.kind,
        trotter_method=trotter.method,
        resolution=resolution,
        resolution_kind="computed",
        synthesis_error=synthesis,
        synthesis_kind="allowed for",
    )
