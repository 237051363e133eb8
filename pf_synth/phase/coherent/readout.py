"""The size of the clock register, and how it shares out the chance of failure."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pf_synth.circuits import Accuracy
from pf_synth.phase import shares
from pf_synth.phase.budget import Budget, Offer, Readout
from pf_synth.phase.coherent.clock import register_sizes
from pf_synth.phase.coherent.resolution import MANY_POINTS, half_width

_LARGEST_SYNTHESIS_ERROR = 0.1  # of a whole circuit, where no confidence limits it


class Register(NamedTuple):
    """A clock of some `points`. Its unit of time is `reps` steps of length `step`.

    Attributes:
        effort: About its cost, in steps of a reversible kernel.
    """

    step: float
    reps: int
    points: int
    effort: float = 0.0

    @property
    def period(self) -> float:
        """Energies this far apart give the same outcomes."""
        return 2 * math.pi / (self.reps * self.step)


class Failures(NamedTuple):
    """How often a run may fail: by the register's `tail`, a `leak`, or gates that run `once`."""

    tail: float
    leak: float
    once: float

    @classmethod
    def at(cls, confidence: float) -> Self:
        """Return those of one run that has a confidence."""
        return cls(shares.TAIL_SHARE, shares.LEAK_SHARE, shares.ONCE_SHARE).scaled(1 - confidence)

    def scaled(self, factor: float) -> Self:
        return type(self)(*(factor * own for own in self))


class Rounding(NamedTuple):
    """The summed errors of rounded angles: those that run `once`, and the others `per_time`."""

    once: float
    per_time: float


@dataclass(frozen=True)
class CoherentReadout(Readout):
    """A sine window and a Fourier transform, whose period is at least the `width`.

    Attributes:
        failures: What one run may risk, or None for a root mean square.
        of_difference: Whether the resolution is half of that of the difference of two runs.
        surcharge: What a register whose size is no power of two costs more, in steps.
        widest_period: The longest that the Trotter error allows for.
    """

    failures: Failures | None = None
    of_difference: bool = False
    surcharge: float = 0.0
    widest_period: float = math.inf

    @property
    def leak(self) -> float | None:
        """The weight that an eigenstate may lose to the kernel's other eigenvectors."""
        return self.failures.leak if self.failures else None

    @property
    def limiting_bins(self) -> float:
        """The resolution of a large register, to which the time of a run is proportional."""
        return self._bins(MANY_POINTS)

    @property
    def longest_step(self) -> float:
        return 2 * math.pi / self.width

    def ideal_error(self, order: int) -> float:
        return self.allowance / (order + 1)

    def offer(self, step: float, error: float) -> Offer | None:
        register = self.register(step, error)
        if register is None:
            return None
        return Offer(step, register.effort, self.resolution(register) + error)

    def resolution(self, register: Register) -> float:
        return self._bins(register.points) * register.period / register.points

    def register(self, step: float, error: float) -> Register | None:
        """Return the cheapest register for a step with this Trotter error, if there is one."""
        spare = self.allowance - error
        most_reps = self.longest_step / step * (1 + 1e-12)
        if spare <= 1e-6 * self.precision or most_reps < 1:
            return None
        points, resolutions, surcharges = self._sizes
        reps = np.ceil(resolutions * 2 * math.pi / (step * spare))
        # Each step serves both directions, but an odd one out runs under an ordinary control.
        efforts = reps * (points - 1) / 2 + 1.5 * (reps % 2) + surcharges
        efforts[(reps > most_reps) | (reps * step < 2 * math.pi / self.widest_period)] = np.inf
        # Among near equals, the smallest register has the fewest gates of its own.
        best = int(np.argmax(efforts <= 1.002 * efforts.min()))
        found = Register(step, int(reps[best]), int(points[best]), float(efforts[best]))
        return found if found.effort < np.inf else None

    def budget(
        self,
        register: Register,
        trotter: Accuracy,
        per_time: float,
        once: int,
        total: int,
        rounding: Rounding,
    ) -> Budget:
        """Give rotation synthesis all that is left.

        Args:
            register: The clock.
            trotter: The error of its step.
            per_time: Rotations per unit of time. Their errors recur, and so shift the energy.
            once: Rotations that do not recur. Their errors may spoil a run instead.
            total: All rotations, any of which may spoil it if the synthesis is mixed.
            rounding: What a phase gradient has taken already.
        """
        resolution = self.resolution(register)
        shift = self.rounding_shift(register, rounding)
        spare = self._spare(register, trotter) - shift
        chance = self.failures.once - 2 * rounding.once if self.failures else None
        spoilt = self._spoilt(register)
        if self.synthesis.mixed:
            chance = chance or min(spare / spoilt, _LARGEST_SYNTHESIS_ERROR) ** 2
            return Budget(trotter, resolution, shift + spoilt * math.sqrt(chance), chance / total)
        shift_per_error = per_time + once * spoilt
        error = (chance or _LARGEST_SYNTHESIS_ERROR) / once
        if shift_per_error:
            error = min(error, spare / shift_per_error)
        return Budget(trotter, resolution, shift + error * shift_per_error, error)

    def rounding_shift(self, register: Register, rounding: Rounding) -> float:
        """Return what rounded angles add to the error of an energy."""
        return rounding.per_time + rounding.once * self._spoilt(register)

    def rounding_excess(self, register: Register, trotter: Accuracy, rounding: Rounding) -> float:
        """Return the effect of rounded angles, over the most that `budget` can allow them."""
        of_shift = self.rounding_shift(register, rounding) / self._spare(register, trotter)
        # A spectral norm changes a chance by twice as much at most.
        allowed = self.failures.once if self.failures else _LARGEST_SYNTHESIS_ERROR
        of_chance = 2 * rounding.once / allowed
        return max(of_shift, of_chance) / shares.ROUNDING_SHARE

    def _spare(self, register: Register, trotter: Accuracy) -> float:
        return 0.999 * (self.precision - trotter.value - self.resolution(register))

    def _spoilt(self, register: Register) -> float:
        """A confidence allows for spoilt runs. In a root mean square they are half a period off."""
        return 0.0 if self.confidence else register.period / 2

    @cached_property
    def _sizes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each number of points, its resolution as a share of the period, and its surcharge."""
        points = register_sizes()
        bins = np.array(list(map(self._bins, points.tolist())))
        return points, bins / points, np.where(np.bitwise_count(points) > 1, self.surcharge, 0.0)

    def _bins(self, points: int) -> float:
        margin = 1.0 if self.confidence else shares.RMS_MARGIN
        tail = self.failures.tail if self.failures else None
        whole = half_width(points, tail, difference=self.of_difference)
        return margin * (whole / 2 if self.of_difference else whole)
