"""Small systems that stand in for a large one, and the rule that scales their errors up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.formulae import Formula
from pf_synth.simulation.blocks import BlockExact
from pf_synth.simulation.levels import NEGLIGIBLE_WEIGHT, level_shifts, level_weights
from pf_synth.simulation.meter import sweep_matrix
from pf_synth.simulation.problem import Problem, Sector
from pf_synth.splittings import Splitting

# Samples that stand for many others run at these speeds, one each. That keeps a formula from
# winning by a dip in its error that is narrower than the samples can place it.
PACES = (1.0, 1.05, 0.95, 1.03, 0.97, 1.0)

_OVERHEAD = 1e6  # of one sector in Python, in amplitude updates
_SAFETY_PER_ORDER = 0.1
_SHORT_AND_LONG_STAGES = (50, 150)
# At the steps that planning picks, formulas of orders 4 to 10 all have about this slope.
_PRACTICAL_ORDER = 6


class Size(NamedTuple):
    """Figures that the two parts of a system's error are proportional to.

    Attributes:
        mixing: For the part that mixes levels. It is of first order in the couplings.
        drift: For the part that shifts levels, which is of second order and grows with time.
    """

    mixing: float
    drift: float


# The size of a system for a formula and a step. It must be cheap to find for the whole system.
Proxy = Callable[[Formula, float], Size]


def effective_order(formula: Formula) -> int:
    """Return the power of a system's frequencies that the formula's error follows."""
    return formula.order if formula.order <= 2 else max(formula.order, _PRACTICAL_ORDER)


@dataclass(frozen=True, eq=False)
class Sample:
    """A system small enough for dense matrices.

    Attributes:
        share: Its weight among the samples: the part of it that no earlier one has covered.
    """

    problem: Problem
    splitting: Splitting
    proxy: Proxy
    share: float = 1.0

    def errors(self, formula: Formula, step: float, reps: int) -> tuple[float, float]:
        """Measure the error of an evolution, and the part of it that shifted levels explain."""
        parts = [self._errors(sector, formula, step, reps) for sector in self._sectors]
        total, drift = np.max(parts, axis=0)
        return float(total), float(min(drift, total))

    def shift(self, formula: Formula, step: float) -> float:
        """Measure the error of the energy nearest the state, or else the largest of any energy."""
        largest = 0.0
        for sector in self._sectors:
            shifts = np.abs(level_shifts(self.problem, sector, self.splitting, formula, step))
            weights = level_weights(sector)
            chosen = weights > NEGLIGIBLE_WEIGHT if sector.state is None else weights.argmax()
            largest = max(largest, float(shifts[chosen].max()))
        return largest

    def work(self, formula: Formula) -> float:
        """Return the amplitude updates that one measurement costs."""
        sweeps = len(formula.kernel) + len(formula.processor)
        return sum(
            _OVERHEAD + space.dimension * (sweeps * space.sweep_work) + 5 * space.dimension**3
            for space in (sector.space for sector in self._sectors)
        )

    @cached_property
    def _sectors(self) -> list[Sector]:
        return self.problem.sectors(self.splitting)

    def _errors(
        self, sector: Sector, formula: Formula, step: float, reps: int
    ) -> tuple[float, float]:
        kernel = sweep_matrix(sector.space, self.splitting, formula.kernel, step)
        product = np.linalg.matrix_power(kernel, reps)
        if formula.processor:
            processor = sweep_matrix(sector.space, self.splitting, formula.processor, step)
            product = processor.conj().T @ product @ processor
        energies, states = _spectrum(sector)
        energies = energies + (self.problem.constant - self.splitting.constant)
        defect = product - (states * np.exp(-1j * step * reps * energies)) @ states.conj().T
        drifts, weights = np.abs(np.vecdot(states.T, (defect @ states).T)), level_weights(sector)
        if sector.state is not None:
            return float(np.linalg.norm(defect @ sector.state)), drifts @ weights
        defect = defect[:, sector.inputs]
        square = np.linalg.eigvalsh(defect.conj().T @ defect)[-1]
        return math.sqrt(max(square, 0)), drifts[weights > NEGLIGIBLE_WEIGHT].max()


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """The errors of some samples, times the ratio of the whole system's proxy to theirs.

    Attributes:
        proxy: That of the whole system.
        samples: Those behind the figure that is reported.
        sketches: Fewer or smaller samples, which only rank candidates.
        method: How the samples were taken, and how far the extrapolation reaches.
        safety: How far a reported figure exceeds the plain extrapolation, up to order 4.
        spread: The true error is expected between these multiples of the reported figure.
        leak: The part by which `safety` grows in a long evolution.
    """

    proxy: Proxy
    samples: Sequence[Sample]
    sketches: Sequence[Sample]
    method: str
    safety: float
    spread: tuple[float, float]
    leak: float = 0.0

    def error(self, formula: Formula, step: float, reps: int, *, rough: bool = False) -> float:
        """Estimate the error of an evolution."""
        samples = self.sketches if rough else self.samples
        total, drift = _shares(samples) @ [s.errors(formula, step, reps) for s in samples]
        ratio = self._ratio(samples, formula, step)
        mixing = math.sqrt(max(total**2 - drift**2, 0))
        safety = self.safety_for(formula, reps)
        return safety * math.hypot(ratio.mixing * mixing, ratio.drift * drift)

    def shift(self, formula: Formula, step: float) -> float:
        """Estimate the error of the energy of interest."""
        measured = sum(sample.share * sample.shift(formula, step) for sample in self.samples)
        return self.safety_for(formula) * self._ratio(self.samples, formula, step).drift * measured

    def safety_for(self, formula: Formula, reps: int = 1) -> float:
        """Return the safety factor.

        High orders need more, as they magnify any frequency that the samples have missed. So do
        long evolutions, in which an error spreads past the edge of a patch.
        """
        length = float(np.interp(reps * formula.stages, _SHORT_AND_LONG_STAGES, (0, 1)))
        return self.safety * (1 + max(_SAFETY_PER_ORDER * (formula.order - 4), self.leak * length))

    def _ratio(self, samples: Sequence[Sample], formula: Formula, step: float) -> Size:
        sampled = _shares(samples) @ [sample.proxy(formula, step) for sample in samples]
        whole = self.proxy(formula, step)
        return Size(*(a / b if b else 1.0 for a, b in zip(whole, sampled.tolist(), strict=True)))


def _shares(samples: Sequence[Sample]) -> np.ndarray:
    return np.array([sample.share for sample in samples])


def _spectrum(sector: Sector) -> tuple[np.ndarray, np.ndarray]:
    assert isinstance(sector.exact, BlockExact)
    return sector.exact.spectrum
