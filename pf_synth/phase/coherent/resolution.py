"""What the phase register resolves: a sine window, and a Fourier transform over twice its length.

The register holds a number k below its N points, and the system is evolved for k units of time.
A bin is the energy 2 pi / (N unit). One more qubit, which joins only for the transform, puts
outcomes at most half a bin apart. That narrows the 95% interval by an eighth, and makes the height
of a peak nearly independent of where it falls.
"""

from functools import cache

import numpy as np

_OFFSETS = 256  # of the phase between two outcomes, at which the tails are summed
_FARTHEST_BINS = 64  # the weight beyond is under the least chance of failure
# From the first on, a peak is up to 1% narrower than at the second, which stands for them all.
_LARGE_BITS, _LIMIT_BITS = 8, 24


def half_width(points: int, failure: float | None) -> float:
    """Return how many bins from the true phase an outcome lies, except with chance `failure`.

    With None, return the root mean square. Both hold wherever the phase falls between two outcomes.
    """
    bits = (points - 1).bit_length()
    if bits >= _LARGE_BITS:
        points = points << _LIMIT_BITS >> bits
    return _half_width(points, failure)


@cache
def _half_width(points: int, failure: float | None) -> float:
    outcomes = 2 << (points - 1).bit_length()
    spacing = points / outcomes
    reach = min(outcomes // 2, round(_FARTHEST_BINS / spacing))
    offsets = _OFFSETS if failure else _OFFSETS // 32
    bins = (np.arange(-reach, reach)[:, None] + np.arange(offsets) / offsets) * spacing
    distances = np.sort(np.abs(bins), axis=0)
    amplitudes = sum(np.sinc(x) / np.sinc(x / points) for x in (distances - 0.5, distances + 0.5))
    chances = np.square(amplitudes) * spacing / 2
    if failure is None:
        return float(np.sqrt((chances * distances**2).sum(axis=0).max()))
    needed = np.cumsum(chances, axis=0) < 1 - failure
    return float(distances[1:][needed[:-1]].max() + spacing / offsets)
