"""How the precision and the chance of failure are shared out, and what T gates they cost."""

import math
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from pf_synth.circuits import Accuracy
from pf_synth.phase.readout import half_width
from pf_synth.phase.shares import LEAK_SHARE, ONCE_SHARE, SYNTHESIS_SHARE, TAIL_SHARE

_FEWEST_BITS = 3  # for a window to have a shape
_SIZES_TRIED = 8  # of the register, upwards from the least that could do


class Readout(NamedTuple):
    """The register has `bits` qubits. Its unit of time is `reps` steps of length `step`."""

    step: float
    reps: int
    bits: int

    @property
    def period(self) -> float:
        """Energies this far apart give the same outcomes."""
        return 2 * math.pi / (self.reps * self.step)

    @property
    def effort(self) -> int:
        """The steps of a reversible kernel, with those under an ordinary control counted twice."""
        return self.reps * ((1 << self.bits - 1) + 1)


@dataclass(frozen=True)
class Budget:
    """The three parts of an energy's error. They add up to no more than the precision.

    Attributes:
        trotter: The shift of the level under the product formula, dropped terms included.
        resolution: The half width of the phase register's confidence interval.
        synthesis: The shift allowed for when rotations are replaced by Clifford and T gates.
        rotation_error: The spectral-norm error that this leaves to each rotation.
    """

    trotter: Accuracy
    resolution: float
    synthesis: float
    rotation_error: float


@dataclass(frozen=True)
class Demand:
    """A precision, the probability with which it holds, and the width of the energy window."""

    precision: float
    confidence: float
    width: float

    @property
    def leak(self) -> float:
        """The weight that an eigenstate may lose to the kernel's other eigenvectors."""
        return LEAK_SHARE * (1 - self.confidence)

    @property
    def longest_step(self) -> float:
        return 2 * math.pi / self.width

    @property
    def allowance(self) -> float:
        """What the Trotter error and the resolution may add up to."""
        return (1 - SYNTHESIS_SHARE) * self.precision

    def resolution(self, readout: Readout) -> float:
        return self._bins(readout.bits) * readout.period / 2**readout.bits

    def readout(self, step: float, error: float, *, most_reps: float = math.inf) -> Readout | None:
        """Return the cheapest register for a step with this Trotter error, if there is one."""
        spare = self.allowance - error
        most_reps = min(most_reps, self.longest_step / step * (1 + 1e-12))
        if spare <= 1e-6 * self.precision or most_reps < 1:
            return None
        bins = 2 * math.pi / (step * spare)
        fewest = max(int(math.log2(bins / most_reps)) - 1, _FEWEST_BITS)
        readouts = (
            Readout(step, math.ceil(self._bins(bits) * bins / 2**bits), bits)
            for bits in range(fewest, fewest + _SIZES_TRIED)
        )
        return min(
            (x for x in readouts if x.reps <= most_reps), key=attrgetter("effort"), default=None
        )

    def budget(self, readout: Readout, trotter: Accuracy, per_time: float, once: int) -> Budget:
        """Give rotation synthesis all that is left.

        Args:
            readout: The register.
            trotter: The error of its step.
            per_time: Rotations per unit of time. Their errors recur, and so shift the energy.
            once: Rotations that do not recur. Their errors lower the confidence instead.
        """
        resolution = self.resolution(readout)
        spare = 0.999 * (self.precision - trotter.value - resolution)
        error = ONCE_SHARE * (1 - self.confidence) / once
        error = min(error, spare / per_time) if per_time else error
        return Budget(trotter, resolution, error * per_time, error)

    def _bins(self, bits: int) -> float:
        return half_width(bits, TAIL_SHARE * (1 - self.confidence))


def t_gates_per_rotation(error: float) -> float:
    """Return the typical T count of a Z rotation, by Ross and Selinger's method, for this error."""
    return 3 * math.log2(1 / error)
