"""The fewest repetitions that meet an error, in few evaluations."""

import math
from collections.abc import Callable

MAX_REPS = 10**15
_SATURATED = 0.5  # of an error that cannot pass 2; from here on it says little about the step
_RESOLUTION = 0.004


def fewest_reps(
    error: Callable[[int], float], target: float, order: int, start: int, *, most: int = MAX_REPS
) -> int | None:
    """Return repetitions that meet `target` where slightly fewer do not, or None.

    Args:
        error: The error for a number of repetitions.
        target: The error to meet.
        order: How fast the error is expected to fall.
        start: A first guess.
        most: The most repetitions worth having.
    """
    failing, passing = 0, most + 1
    reps, stalls, last = min(start, most), 0, math.inf
    while reps >= 1:
        value = error(reps)
        if value <= target:
            passing = reps
        elif passing > most and last <= value < 1e-7 and (stalls := stalls + 1) > 3:
            return None  # rounding errors have taken over
        else:
            failing, last = reps, value
        if passing - failing <= max(1, _RESOLUTION * failing):
            break
        factor = (value / target) ** (1 / order)
        factor = max(factor, 2) if value > max(_SATURATED, target) else max(factor, 0.2)
        gap = max(
            1,
            int(_RESOLUTION * failing),
            (passing - failing) // 5 * (0 < failing < passing <= most),
        )
        guess = math.ceil(reps * factor * (1 if value <= target else 1 + 0.2 * stalls))
        reps = min(
            max(guess, failing + gap),
            passing - (max(gap, int(_RESOLUTION * passing)) if passing <= most else 1),
        )
        reps = max(reps, failing + 1)
    return passing if passing <= most else None


def most_reps(cost: Callable[[int], float], limit: float) -> int:
    """Return the most repetitions whose cost, which is linear in them, is under `limit`."""
    first, slope = cost(1), cost(2) - cost(1)
    if first >= limit:
        return 0
    return (
        min(math.ceil((limit - first) / slope), MAX_REPS)
        if slope and limit < math.inf
        else MAX_REPS
    )
