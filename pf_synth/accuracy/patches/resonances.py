"""Transitions that many distant qubits detune, as a central spin's and the Schwinger model's.

A patch freezes those qubits at the widest gap. But the worst input may choose a narrower one that
resonates with the step, or at which a tuned formula has no dip. A two-level system shows how much
more error that makes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pf_synth.circuits import GateSequence

_POINTS = 400  # of the range of gaps, besides the resonances themselves


class Detuning(NamedTuple):
    """A transition's half gap in a patch, and how far it can fall.

    Attributes:
        near: By the qubits that the patch holds.
        far: By those that it has frozen.
        blur: How fast the transition and its neighbours turn, which widens a resonance.
    """

    gap: float
    near: float
    far: float
    blur: float

    def hidden_factor(self, sequence: GateSequence) -> float:
        """Return the largest error at any gap, over that which the patch is sure to see."""
        held = self.near + self.blur
        step = 2 * abs(sequence.step)
        if min(self.far, self.gap) <= held:
            return 1.0
        top, bottom = step * self.gap, step * max(self.gap - self.near - self.far, 0)
        turns = np.ceil(top / (2 * np.pi)) + np.arange(-_POINTS, 0)
        peaks = 2 * np.pi * turns[turns >= bottom / (2 * np.pi)]
        angles = np.r_[np.linspace(bottom, top, _POINTS), peaks]
        angles = angles[angles > 0]
        # Steps add up in phase until the evolution ends, or until the blur detunes them.
        longest = min(sequence.time / sequence.step, 1 + np.pi / (step * self.blur))
        buildup = 1 / np.maximum(np.abs(np.sin(angles / 2)), 1 / longest)
        errors = buildup / angles * sum(_amplitude_errors(sequence, p, angles) for p in (0.0, 1.0))
        # The patch holds only some of the gaps in its range, and may miss the peaks between them.
        typical = np.median(errors[angles >= top - step * held])
        seen = max(typical, errors[angles >= top - step * self.blur].max())
        return float(errors.max() / seen) if seen else 1.0


def _amplitude_errors(sequence: GateSequence, placement: float, angles: np.ndarray) -> np.ndarray:
    """Return the error of the amplitude that one step excites, in units of coupling over gap."""
    weights, times = _kicks(sequence.once, placement)
    summed = np.exp(1j * np.multiply.outer(angles, times)) @ weights
    return np.abs(1j * angles * summed - np.expm1(1j * angles))


@lru_cache(maxsize=1024)
def _kicks(sweeps: tuple[float, ...], placement: float) -> tuple[np.ndarray, np.ndarray]:
    weights = np.array(sweeps)
    after = np.where(np.arange(len(weights)) % 2, placement, 1 - placement)
    return weights, np.cumsum(weights) - after * weights
