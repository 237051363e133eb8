"""Times that are whole multiples of one step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pf_synth.support.advice import warn

_FINEST = 10  # a common divisor may be so many times shorter than the least gap between times
_MANY_STEPS = 10  # for each time, past which a divisor is too short to go unmentioned
_ROUNDING = 1e-4  # of that divisor, as after printing the times


@dataclass(frozen=True)
class TimeGrid:
    """The `times` that are not 0, the longest first. The longest is `units` times their divisor.

    If they have no divisor, `units` is 1, and each gets the fewest steps that are no longer.
    """

    times: tuple[float, ...]
    units: int

    @classmethod
    def of(cls, times: Sequence[float]) -> Self:
        ranked = tuple(sorted({time for time in times if time}, key=abs, reverse=True))
        lengths = np.unique(np.abs([0.0, *ranked]))
        gaps = np.diff(lengths)
        least = gaps[gaps > _ROUNDING**2 * lengths[-1]].min()
        for parts in range(1, _FINEST + 1):
            multiples = lengths / lengths[-1] * round(lengths[-1] / least * parts)
            if np.abs(multiples - multiples.round()).max() < _ROUNDING:
                units = round(multiples[-1])
                if units > _MANY_STEPS * len(ranked):
                    warn(
                        f"same_step needs a step of {lengths[-1] / units:.3g} or less for these "
                        f"times, and so {units:,} steps; even times from 0 would take fewer"
                    )
                return cls(ranked, units)
        warn(
            "the times are no multiples of one step, so same_step gives them one formula and the "
            "same two-qubit layers, but steps that differ"
        )
        return cls(ranked, 1)

    def reps_at(self, time: float, longest_reps: int) -> int:
        """Return the repetitions for one of the times, given those for the longest."""
        share = self.units * abs(time / self.times[0])
        if self.units > 1:
            return max(round(share), 1) * (longest_reps // self.units)
        return max(math.ceil(longest_reps * share - _ROUNDING), 1)
