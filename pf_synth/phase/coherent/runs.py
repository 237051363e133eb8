"""How many runs find a level, and which of their outcomes is its energy.

Each run picks the level with the chance of its weight, and else another. The decoder takes the
k-th lowest outcome above a floor, under which the input's lower levels lie. That is within the
precision unless k outcomes are too low, or fewer than k are not too high. Both counts are binomial.
So the tails of the other levels' peaks, which spoil the lowest outcome of many runs, are allowed
for (as in Berry et al., PRX Quantum 6, 020327).

Runs that synthesis may spoil count as too low. A simulated input has its spectrum under the formula
measured, and lower levels are cut off halfway to the level. Beyond simulation the level is assumed
to be the input's lowest, unless it is an excited root with a weight over 0.7, and the others may be
as near as they like. Under "rms" the runs find the level to 3 precisions, 95% of the time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betainc

from pf_synth.accuracy import effort
from pf_synth.circuits import GateSequence
from pf_synth.phase import shares
from pf_synth.phase.coherent.readout import Failures
from pf_synth.phase.coherent.resolution import MANY_POINTS, far_tail, half_width
from pf_synth.phase.target import Sought
from pf_synth.phase.windows import Window
from pf_synth.simulation.kernel_spectrum import KernelSpectrum, kernel_spectrum
from pf_synth.simulation.spectrum import LIGHT_WEIGHT
from pf_synth.simulation.system import System
from pf_synth.support.errors import LimitError

_RANKS = np.unique(np.geomspace(1, 1000, 60).round())
_RUN_GRID = 1500  # numbers of runs that are tried; the least is exact up to a few hundred
_DROWNED = 0.05  # hits for each low outcome, of which the highest rank could not tell so few
_TAIL_STRIDE = 0.8  # between the register's tails that are tried
_SAME = 1e-3  # precisions, within which two energies are one level's
_NODE_DOUBT = 0.2  # precisions, by which a node of a quadrature may miss its eigenvalue
_ROUNDING = 1e-9


class Odds(NamedTuple):
    """The least chance of an outcome to `hit` the level, and the most to be too `low`."""

    hit: float
    low: float

    def failure(self, runs: float | np.ndarray, rank: float | np.ndarray) -> np.ndarray:
        """Return the most chance that the outcome of some rank, among so many, is off."""
        low = np.linspace(0, min(self.low, 1 - self.hit), 5)[:, None]
        too_low, not_high = (
            betainc(rank, runs - rank + 1, chance) for chance in (low, (low + self.hit).clip(max=1))
        )
        return np.asarray((too_low + 1 - not_high).max(axis=0))

    def fewest_runs(self, confidence: float) -> int | None:
        """Return how many runs give the level at a confidence, or None if no number does."""
        for rank in _RANKS.tolist() if self.hit > _DROWNED * self.low else ():
            most = (rank + 6 * rank**0.5 + 10) / self.hit
            runs = np.unique(np.geomspace(rank, most, min(math.ceil(20 * most), _RUN_GRID)).round())
            enough = runs[self.failure(runs, rank) <= 1 - confidence + _ROUNDING]
            if len(enough):
                return int(enough[0])
        return None

    @lru_cache(maxsize=64)  # noqa: B019  (odds are two numbers)
    def best_rank(self, runs: int) -> int:
        ranks = np.unique(np.geomspace(1, runs, _RUN_GRID).round())
        failures = self.failure(runs, ranks)
        safest = ranks[failures <= failures.min() + _ROUNDING**2]
        return int(safest[len(safest) // 2])


class Runs(NamedTuple):
    """So many runs give the level to within `reach` precisions, at a `confidence`.

    Attributes:
        floor: Outcomes under this energy are taken for those of lower levels.
        is_measured: Whether the `odds` come from the input's spectrum under the formula.
    """

    number: int
    confidence: float
    reach: float
    odds: Odds
    floor: float
    is_measured: bool

    def choose(self, energies: np.ndarray, numbers: np.ndarray) -> float:
        """Return the level's energy, from how often each was seen or from their probabilities."""
        if np.any(numbers != numbers.round()):
            wanted = numbers.sum() * (min(self.odds.low, 1 - self.odds.hit) + self.odds.hit / 2)
        else:
            wanted = self.odds.best_rank(round(numbers.sum()))
        order = np.lexsort((energies, energies < self.floor))
        return float(energies[order[np.searchsorted(numbers[order].cumsum(), wanted)]])


@dataclass(frozen=True)
class Sampling:
    """A level of the input, under a `window` with some `period`.

    Attributes:
        seen: The input's spectrum under the kernel, if it is measured.
        radius: The distance from the level within which its eigenvectors then lie.
        is_hoped: Whether that is still to be measured, so that the exact spectrum stands for it.
    """

    sought: Sought
    window: Window
    period: float
    precision: float
    seen: KernelSpectrum | None = None
    radius: float = 0.0
    is_hoped: bool = False

    @property
    def weight(self) -> float:
        assert self.sought.needed
        return self.sought.needed

    def measured(
        self, system: System, step: GateSequence, trotter: float, shift: float = 0
    ) -> Self:
        """Return the same for a system's state at a step that moves all levels by a `shift`."""
        if not needs_measuring(self.sought):
            return self
        try:
            energies, weights = kernel_spectrum(system, step, work=effort.TABLE_WORK)
        except LimitError:
            return replace(self, is_hoped=False)
        seen = KernelSpectrum(energies - shift, weights)
        return replace(
            self, seen=seen, radius=trotter + _NODE_DOUBT * self.precision, is_hoped=False
        )

    def under(self, period: float) -> Self:
        """Return the same with a register's period, into which the decoder folds what is seen."""
        bottom = (self.window.low + self.window.high - period) / 2
        seen = self.seen and self.seen._replace(
            energies=bottom + (self.seen.energies - bottom) % period
        )
        return replace(self, period=period, seen=seen)

    def kept(self, leak: float) -> float:
        """Return the least weight on those eigenvectors of the kernel that stand for the level."""
        if self.seen is not None:
            return min(float(self.seen.weights[self._is_own].sum()), self.weight)
        # What the level leaks can interfere with the rest of the input.
        rest = 0.0 if self.is_hoped else 1 - self.weight
        return max(math.sqrt(self.weight * (1 - leak)) - math.sqrt(rest * leak), 0.0) ** 2

    def runs(self, confidence: float | None, failures: Failures | None) -> Runs | None:
        """Return the fewest runs. A root mean square has no `failures`, and a wider reach."""
        reach = 1.0
        if failures is None:
            failures = Failures(min(shares.RMS_TAIL, shares.STRAY_SHARE * self.weight), 0.0, 0.0)
            reach = half_width(MANY_POINTS, failures.tail) / half_width(MANY_POINTS, None)
        confidence = confidence or shares.RMS_CONFIDENCE
        unit = reach * self.precision
        floor = self._floor(unit)
        hit = self.kept(failures.leak) * (1 - failures.tail - failures.once)
        odds = Odds(hit, self._low(failures, unit, floor))
        count = odds.fewest_runs(confidence)
        return Runs(count, confidence, reach, odds, floor, self.seen is not None) if count else None

    @property
    def _is_own(self) -> np.ndarray:
        assert self.seen is not None and self.sought.energy is not None
        return np.abs(self.seen.energies - self.sought.energy) <= self.radius

    def _low(self, failures: Failures, unit: float, floor: float) -> float:
        """Return the most chance of an outcome between the floor and the level's own."""
        _, energy, known, spectrum, *_ = self.sought
        window = self.window
        strays = (known or self.weight) * failures.leak + failures.once
        if spectrum is None or energy is None:
            # A window that cannot be checked is taken at its word.
            is_checked = window.aliasing <= shares.STRAY_SHARE * self.weight
            lower = 1 - self.weight if _allows_lower_levels(self.sought) else 0.0
            return strays + failures.tail + is_checked * window.aliasing + lower
        if floor >= energy - unit:
            return 0.0
        if self.seen is not None:
            energies, weights = (
                np.where(self._is_own, energy, self.seen.energies),
                self.seen.weights,
            )
            strays = failures.once
        else:
            energies, weights, _, _ = spectrum
            weights = weights * (window.low - unit <= energies) * (energies <= window.high + unit)
            strays += window.aliasing
        # How far an outcome must be from each level: up from under the floor, down, or round.
        near = np.where(energies < floor, floor - energies, energies - energy + unit * (1 + _SAME))
        round_about = floor + self.period - energies
        chances = sum(_beyond(own / unit, failures.tail) for own in (near, round_about))
        return strays + float(weights @ np.minimum(chances, 1))

    def _floor(self, unit: float) -> float:
        """Return the middle to the next level down, or else the edge of the window's margin."""
        lowest = self.window.low - shares.WINDOW_MARGIN * unit
        if self._next_lower is None or self.sought.energy is None:
            return lowest
        return min((self._next_lower + self.sought.energy) / 2, self.sought.energy - unit)

    @cached_property
    def _next_lower(self) -> float | None:
        """The energy of the input's next level down, passing over those that are too light."""
        energy, spectrum = self.sought.energy, self.sought.spectrum
        if spectrum is None or energy is None:
            return None
        lower = spectrum.energies < energy - _SAME * self.precision
        passed = spectrum.weights[lower][::-1].cumsum()
        heavy = spectrum.energies[lower][::-1][passed > shares.ALIASED_SHARE * self.weight]
        return float(heavy[0]) if len(heavy) else None


def described(runs: Runs | None, sought: Sought, name: str, is_named: bool) -> str:
    """Say how many runs find the level of some name, and what that rests on."""
    if runs is None:
        reason = "the overlap is not known; give it with overlap= (--overlap)"
        if sought.needed is not None:
            remedy = "widen the window" if is_named else "name the level with level= (--root 0)"
            reason = f"too little of the input is {name}, next to what strays; {remedy}"
        return f"There is no total, since {reason}."
    many = "One run finds" if runs.number == 1 else f"{runs.number:,} runs find"
    reach = "the precision" if runs.reach == 1 else f"{runs.reach:.2g} precisions"
    text = (
        f"{many} {name} to within {reach}, with a probability of {100 * runs.confidence:.4g}% or "
        f"more, at a weight of {sought.needed:.4g}."
    )
    if runs.number == 1:
        return text
    text += f" The decoder takes outcome {runs.odds.best_rank(runs.number):,} from the bottom"
    text += f", of those above {runs.floor:.7g}"
    if runs.is_measured:
        return f"{text}. The odds are measured, on the input's spectrum under the formula."
    if sought.spectrum is None and not _allows_lower_levels(sought):
        text += ". The input is assumed to have no weight on a lower level"
    return f"{text}. The formula is assumed to keep the other levels on their side of this one."


def _allows_lower_levels(sought: Sought) -> bool:
    """Say whether all the rest of an input with no known spectrum may lie under the level."""
    return sought.level.root > 0 and (sought.needed or 0) > shares.CLEAR_MAJORITY


def needs_measuring(sought: Sought) -> bool:
    """Say whether the input is simulated, and has enough of other levels to matter."""
    return sought.spectrum is not None and (sought.weight or 0) < 1 - LIGHT_WEIGHT


def cheapest_failures(
    samplings: Sequence[Sampling], confidence: float, leak: float | None = None
) -> Failures:
    """Return what one run may risk, so that all the runs of each level take the least time.

    The `leak` is given once the Trotter error has been found for it.
    """

    def time(failures: Failures) -> float:
        runs = [own.runs(confidence, failures) for own in samplings]
        return sum(own.number if own else math.inf for own in runs) * _time(failures)

    return min(_options(samplings, confidence, leak), key=time)


def for_one_run(
    samplings: Sequence[Sampling], confidence: float, leak: float | None
) -> Failures | None:
    """Return what each may risk if one run of every level must do. They share the tail."""
    spare = 1 - confidence / math.prod(own.weight for own in samplings)
    if spare <= 0:
        return None
    leak = leak or shares.LEAK_SHARE * spare / len(samplings)
    kept = math.prod(own.kept(leak) for own in samplings)
    spare = min(1 - confidence / (kept or confidence), 1 - confidence - leak)
    once = spare * shares.ONCE_SHARE / (shares.ONCE_SHARE + shares.TAIL_SHARE)
    return Failures(spare - once, leak, once / len(samplings)) if spare > 0 else None


def _options(
    samplings: Sequence[Sampling], confidence: float, leak: float | None
) -> Iterator[Failures]:
    usual, weight = Failures.at(confidence), min(own.weight for own in samplings)
    yield from filter(None, (for_one_run([own], confidence, leak) for own in samplings))
    is_hoped, share = all(own.is_hoped for own in samplings), 1.0
    most_leak = math.inf if is_hoped else shares.UNMEASURED_LEAK_SHARE * weight
    while share * usual.tail > shares.LEAST_TAIL_SHARE * weight * (1 - confidence):
        own_leak = leak or min(usual.leak * max(share, shares.LEAST_LEAK_SHARE), most_leak)
        yield Failures(share * usual.tail, own_leak, usual.once * min(share, weight))
        share *= _TAIL_STRIDE


def _time(failures: Failures) -> float:
    return half_width(MANY_POINTS, failures.tail)


def _beyond(precisions: np.ndarray, tail: float) -> np.ndarray:
    """Return the most chance that an outcome lies so far to one side of its level."""
    bins = precisions * half_width(MANY_POINTS, tail)
    return np.where(precisions < 1, 1.0, np.minimum(far_tail(bins), tail))
