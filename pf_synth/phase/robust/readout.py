"""The rounds of robust phase estimation: how many shots, how long, and how much damping."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count, product
from typing import NamedTuple

import numpy as np
from scipy.special import erfinv

from pf_synth.circuits.sampling import WIDEST_ANGLE, length
from pf_synth.circuits.sequence import Block
from pf_synth.fault_tolerant.gradient import short_angle
from pf_synth.formulae import Formula
from pf_synth.phase.budget import Offer, Readout
from pf_synth.phase.robust.decoder import Round, shots_needed, simulated_errors
from pf_synth.phase.shares import SYNTHESIS_SHARE

# The designs: the last round's damping, and its certainty beyond the least. Costs are flat in both.
_DAMPINGS = (0.0, 0.02, 0.05, 0.1, 0.18, 0.35)
_CERTAINTIES = (0.0, 2.0)
_LEAST_CERTAINTY = 4.0  # with less, rare wrong branches make up much of a root mean square
_DESIGN_ROUNDS, _DESIGN_TRIALS = 6, 2000
# The noise that is declared: its trials, and how many of them must miss a confidence interval.
_TRIALS, _MISSES = 20_000, 30
_HEADROOM = 1.01  # of the time, so that the next Monte Carlo usually passes


@dataclass(frozen=True)
class TrotterRound(Round):
    """A round whose circuits have so many `steps` of length `step`, and the tail's `angle`."""

    steps: int
    step: float
    angle: float


class Schedule(NamedTuple):
    """The `rounds`, shortest first, and their error in a Monte Carlo of so many `trials`."""

    rounds: list[TrotterRound]
    resolution: float
    trials: int


class _Design(NamedTuple):
    """The last round's `damping` and `certainty`, and the `noise` if its time is 1."""

    damping: float
    certainty: float
    noise: float


@dataclass(frozen=True)
class RobustReadout(Readout):
    """Hadamard tests at doubling times. Efforts are in steps, and may be arrays of alternatives.

    Attributes:
        weights: Those of the levels in the input, the ground state's first.
        shot_effort: That of the gates that run once in each shot.
        tail_effort: That of the sampled rotations, for a time and a damping of 1.
        adds_tail: Whether those are added into a phase gradient, and so have angles of few bits.
    """

    weights: tuple[float, ...]
    shot_effort: float | np.ndarray = 0.0
    tail_effort: float | np.ndarray = 0.0
    adds_tail: bool = False

    @property
    def synthesis_bias(self) -> float:
        return SYNTHESIS_SHARE * self.precision

    @cached_property
    def longest_step(self) -> float:
        """The step of which the last round takes one."""
        return min(design.noise for design in self._designs) / (2 * self.precision)

    def ideal_error(self, order: int) -> float:
        return self.allowance / (order + 1 if self.confidence else math.sqrt(order + 1))

    def combined(self, trotter: float, resolution: float) -> float:
        """Return the whole error. Shot noise has no mean, so it adds to a bias in quadrature."""
        bias = trotter + self.synthesis_bias
        return bias + resolution if self.confidence else math.hypot(bias, resolution)

    def offer(self, step: float, error: float) -> Offer | None:
        if not self._spare(error):
            return None
        return Offer(step, float(self.efforts(step, error).min()), error)

    def efforts(self, step: float, error: float) -> np.ndarray:
        """Return the steps that each design costs, along the last axis."""
        shots, dampings, relative_times = self._design_rounds
        times = relative_times / (2 * self._spare(error))
        steps = (shots * np.ceil(times / step)).sum(axis=1)
        sampled = (shots * times**2 / np.maximum(dampings, 1e-30)).sum(axis=1)
        of_shots = np.multiply.outer(self.shot_effort, shots.sum(axis=1))
        return np.asarray(steps + of_shots + np.multiply.outer(self.tail_effort, sampled))

    def schedule(self, formula: Formula, step: float, error: float, decay: float) -> Schedule:
        """Return the cheapest rounds that meet the precision in a Monte Carlo of themselves.

        Args:
            formula: The kernel and its processor.
            step: Its step.
            error: Its Trotter error.
            decay: The tail's rate of damping, over the tangent of its angle.
        """
        design = self._designs[int(self.efforts(step, error).argmin())]
        spare = self._spare(error)
        time = design.noise / spare
        trials = max(_TRIALS, round(_MISSES / (1 - (self.confidence or 0))))
        for seed in count(1):
            # The Trotter error is known at this step alone, so the time is rounded up.
            rounds = self._rounds(formula, step, math.ceil(time / (2 * step)), design, decay)
            noise = _size(simulated_errors(rounds, self.weights, trials, seed), self.confidence)
            needed = _HEADROOM * rounds[-1].time * noise / spare
            if noise <= spare and (seed > 1 or needed > time / _HEADROOM**2):
                break
            time = needed
        return Schedule(rounds, noise, trials)

    def _rounds(
        self, formula: Formula, step: float, steps: int, design: _Design, decay: float
    ) -> list[TrotterRound]:
        lengths = [(steps, step)]
        # The window takes up half of the first period at most, so that its edges do not wrap.
        while 2 * steps * step * self.width > math.pi:
            if steps > 1:
                steps = (steps + 1) // 2
            else:
                step /= 2
            lengths.append((steps, step))
        times = np.array(
            [s * length([Block(formula.processor), Block(formula.kernel, n)]) for n, s in lengths]
        )
        tangents = np.full(len(lengths), math.tan(WIDEST_ANGLE))
        if decay:
            allowed = _dampings(design.damping, len(lengths))
            tangents = np.minimum(tangents, allowed / (decay * times))
        if self.adds_tail:  # a rotation's two phases differ by twice its angle
            tangents = np.tan([short_angle(2 * math.atan(own)) / 2 for own in tangents])
        dampings = decay * times * tangents
        shots = shots_needed(design.certainty, dampings, self.weights[0]).tolist()
        rounds = [
            TrotterRound(2 * n * s, shots[k], dampings[k], n, s, math.atan(tangents[k]))
            for k, (n, s) in enumerate(lengths)
        ]
        return rounds[::-1]

    def _spare(self, error: float) -> float:
        """Return what a Trotter error leaves for the shot noise, or 0."""
        bias = error + self.synthesis_bias
        if bias >= (1 - 1e-6) * self.precision:
            return 0.0
        return self.precision - bias if self.confidence else math.sqrt(self.precision**2 - bias**2)

    @property
    def _designs(self) -> list[_Design]:
        return _designs(self.weights, self.confidence)

    @cached_property
    def _design_rounds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each design's shots, dampings, and times for a noise of 1, from the last round back."""
        rounds = 1 + math.ceil(math.log2(max(2 * self.longest_step * self.width / math.pi, 1)))
        dampings = [_dampings(design.damping, rounds) for design in self._designs]
        shots = [
            shots_needed(design.certainty, own, self.weights[0])
            for design, own in zip(self._designs, dampings, strict=True)
        ]
        times = np.outer([design.noise for design in self._designs], 0.5 ** np.arange(rounds))
        return np.array(shots), np.array(dampings), times


@lru_cache(maxsize=32)
def _designs(weights: tuple[float, ...], confidence: float | None) -> list[_Design]:
    least = max(_LEAST_CERTAINTY, -math.log(1 - (confidence or 0)))
    # So few trials cannot find a quantile, and the noise is nearly normal.
    deviations = 2**0.5 * float(erfinv(confidence)) if confidence else 1.0
    designs = []
    for damping, more in product(_DAMPINGS, _CERTAINTIES):
        dampings = _dampings(damping, _DESIGN_ROUNDS)
        shots = shots_needed(least + more, dampings, weights[0]).tolist()
        rounds = [Round(0.5**k, shots[k], dampings[k]) for k in reversed(range(_DESIGN_ROUNDS))]
        deviation = _size(simulated_errors(rounds, weights, _DESIGN_TRIALS, 0), None)
        designs.append(_Design(damping, least + more, deviations * deviation))
    return designs


def _dampings(last: float, rounds: int) -> np.ndarray:
    """A round of half the time samples a quarter as much, so it can afford less damping."""
    return last * 0.5 ** (np.arange(rounds) / 2)


def _size(errors: np.ndarray, confidence: float | None) -> float:
    if confidence:
        return float(np.quantile(np.abs(errors), confidence))
    return float(np.sqrt(np.mean(errors**2)))
