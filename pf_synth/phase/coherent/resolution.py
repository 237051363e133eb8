"""What the phase register resolves: a sine window, and a Fourier transform over twice its length.

The register holds a number k below its N points, and the system is evolved for k units of time.
A bin is the energy 2 pi / (N unit). One more qubit, which joins only for the transform, puts
outcomes at most half a bin apart. That narrows the 95% interval by an eighth, and makes the height
of a peak nearly independent of where it falls.
"""

import math
from functools import lru_cache

import numpy as np

_OFFSETS = 256  # of the phase between two outcomes, at which the tails are summed
_FARTHEST_BINS = 64  # the weight beyond is under the least chance of failure
_LEAST_SUMMED = 1e-5  # under this chance, the bound on the tails is used
# From the first on, a peak is up to 1% narrower than at the second, which stands for them all.
_LARGE_BITS, _LIMIT_BITS = 8, 24
MANY_POINTS = 1 << _LIMIT_BITS


def half_width(points: int, failure: float | None, *, difference: bool = False) -> float:
    """Return how many bins from the true phase an outcome lies, except with chance `failure`.

    With None, return the root mean square. Both hold wherever the phase falls between two outcomes.
    With `difference`, they are of one run's error less another's.
    """
    bits = (points - 1).bit_length()
    if bits >= _LARGE_BITS:
        points = points << _LIMIT_BITS >> bits
    return _half_width(points, failure, difference)


def far_tail(bins: np.ndarray) -> np.ndarray:
    """Return a bound on the chance of an outcome so far to one side of the true phase.

    The density at x bins is at most (8 / pi²) / (4 x² - 1)², and outcomes are within half a bin.
    """
    return 1 / (6 * np.pi**2 * np.maximum(bins - 1, 0.1) ** 3)


@lru_cache(maxsize=10_000)
def _half_width(points: int, failure: float | None, difference: bool) -> float:
    if failure is None and difference:
        return 2**0.5 * _half_width(points, None, False)
    if failure and failure < _LEAST_SUMMED:
        return 2 * _bounded(failure / 2) if difference else _bounded(failure)
    farthest = min(_bounded(failure) + 1, _FARTHEST_BINS) if failure else _FARTHEST_BINS
    outcomes = 2 << (points - 1).bit_length()
    spacing = points / outcomes
    reach = min(outcomes // 2, round((1 + 3 * difference) * farthest / spacing))
    offsets = _OFFSETS if failure else _OFFSETS // 32
    bins = (np.arange(-reach, reach)[:, None] + np.arange(offsets) / offsets) * spacing
    amplitudes = sum(np.sinc(x) / np.sinc(x / points) for x in (bins - 0.5, bins + 0.5))
    chances = np.square(amplitudes) * spacing / 2
    if failure is None:
        return float(np.sqrt((chances * bins**2).sum(axis=0).max()))
    if difference:  # outcomes lie so close that only the difference of the two offsets matters
        twice = np.fft.irfft(np.fft.rfft(chances.ravel()) ** 2) / offsets
        chances = np.fft.fftshift(twice).reshape(bins.shape)
    order = np.argsort(np.abs(bins), axis=0)
    distances, chances = (np.take_along_axis(own, order, 0) for own in (np.abs(bins), chances))
    needed = np.cumsum(chances, axis=0) < 1 - failure
    return float(distances[1:][needed[:-1]].max() + spacing / offsets)


def _bounded(failure: float) -> float:
    """Return the bins beyond which `far_tail` leaves a chance to both sides together."""
    return 1 + (3 * math.pi**2 * failure) ** (-1 / 3)
