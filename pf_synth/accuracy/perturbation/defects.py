"""From what one step does to an eigenstate, to the error with which its energy is read."""

import math
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians.loss import Loss
from pf_synth.support import margins


class Defect(NamedTuple):
    """The `phases` of independent parts, and the `chances` of excitations by some `gaps`."""

    phases: np.ndarray
    chances: np.ndarray
    gaps: np.ndarray

    def with_loss(self, loss: Loss, step: float) -> "Defect":
        """Add what a step makes of terms that the fragments lack. Their signs are random."""
        strengths, gaps = loss.lines
        # Over a step, a constant term has no effect at the very gaps that resonate.
        chances = strengths * np.square(step * np.sinc(gaps * step / (2 * np.pi)))
        return Defect(*map(np.append, self, (-loss.shift * step, chances, gaps)))

    def energy_error(self, step: float, leak: float | None, farthest: float = math.inf) -> float:
        """Return the error of `EnergyMetric`, by second-order perturbation theory.

        No estimate can place a resonance with a level whose phase has wrapped around. Levels that
        may be in one count as spread evenly about it, which gives the line a Lorentzian's tails.
        """
        angles = np.maximum(np.abs(self.gaps * step), 1e-9)
        nearest = np.angle(np.exp(1j * angles))
        widths = np.minimum(margins.GAP_DOUBT * angles, 2 * np.pi)
        unsure = np.clip(2 - 2 * np.abs(nearest) / widths, 0, 1)
        weights = (1 - unsure) * self.chances / np.maximum(4 * np.sin(nearest / 2) ** 2, 1e-30)
        variance = weights @ nearest**2
        broadening = (unsure * np.maximum(2 * np.pi / (1.5 * widths), 1)) @ self.chances
        if leak is None:
            # Distant levels fall anywhere within the readout's period.
            widest = farthest * abs(step) / math.sqrt(3)
            resonant = unsure * np.minimum(4 * widest / widths, 1)
            spread = math.sqrt(
                weights @ np.minimum(nearest**2, widest**2) + resonant @ self.chances
            )
            return math.hypot(summed(self.phases), spread) / abs(step)
        shift = summed(np.append(self.phases, weights @ np.sin(nearest)))
        # Past the leak, Chebyshev's inequality is all that is known.
        strayed = math.sqrt(variance / leak) if weights.sum() > leak else 0.0
        return max(shift + strayed, broadening / (np.pi * margins.TAIL_REACH * leak)) / abs(step)


def summed(phases: np.ndarray) -> float:
    """Add phases up. What cancels between the parts of an estimate need not in the molecule."""
    return float(max(abs(phases.sum()), margins.UNCANCELLED_SHARE * np.abs(phases).sum()))
