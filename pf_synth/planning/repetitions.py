"""The fewest repetitions that meet an error, in few evaluations."""

import math
from bisect import bisect_left
from collections.abc import Callable

from pf_synth.planning.tuning import LOSSY_PATIENCE, PATIENCE, REPS_RESOLUTION, SATURATED

MAX_REPS = 10**15  # a double still counts them


def fewest_reps(
    error: Callable[[int], float],
    target: float,
    order: int,
    start: int,
    *,
    most: int = MAX_REPS,
    lossy: bool = False,
) -> int | None:
    """Return repetitions that meet `target` where slightly fewer do not, or None.

    Args:
        error: The error for a number of repetitions.
        target: The error to meet.
        order: How fast the error is expected to fall.
        start: A first guess.
        most: The most repetitions worth having.
        lossy: Whether the error may level off over the target, long before rounding matters.
    """
    failing, passing = 0, most + 1
    reps = min(start, most)
    stride = REPS_RESOLUTION / 2
    lowest = (SATURATED, math.inf)  # the least error so far, and its repetitions
    gain, patience = LOSSY_PATIENCE if lossy else (1.0, PATIENCE)
    while reps >= 1:
        value = error(reps)
        if value <= target:
            passing = reps
        else:
            failing = reps
        if passing - failing <= max(1, REPS_RESOLUTION * failing):
            break
        factor = max((value / target) ** (1 / order), 2 if value > max(SATURATED, target) else 0.2)
        guess = math.ceil(reps * factor)
        stride = min(2 * stride, 0.5)
        if passing > most:
            lowest = (value, reps) if (value, reps) < (gain * lowest[0], lowest[1]) else lowest
            if reps > patience * lowest[1]:
                return None  # rounding errors have taken over, or the loss has
            reps = min(max(guess, math.ceil(reps * (1 + stride))), most)
        else:
            # A growing distance from both ends narrows the bracket even if the guesses are poor.
            gap = max(1, min(int(stride * passing), (passing - failing) // 2))
            reps = min(max(guess, failing + gap), passing - gap)
    return passing if passing <= most else None


def most_reps(cost: Callable[[int], float], limit: float) -> int:
    """Return the most repetitions whose cost, which never falls with them, is under `limit`."""
    if limit == math.inf:
        return MAX_REPS
    fitting, beyond = 0, 1
    while cost(beyond) < limit:
        if beyond >= MAX_REPS:
            return MAX_REPS
        fitting, beyond = beyond, 2 * beyond
    return fitting + bisect_left(range(fitting + 1, beyond), limit, key=cost)
