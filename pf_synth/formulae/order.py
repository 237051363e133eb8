"""The order that a list of weights really has."""

from collections.abc import Sequence

import numpy as np

from pf_synth.formulae.series import algebra
from pf_synth.formulae.weights import is_s2

MAX_CHECKED_ORDER = 12
# Lets weights with ten correct digits pass.
TOLERANCE = 1e-9


def residuals(sweeps: Sequence[float], degree: int, *, spectral: bool = False) -> np.ndarray:
    """Return how far the order conditions of each degree from 1 to `degree` are from holding.

    A residual is relative to the terms that cancel in it, so that a formula made of many short
    stages does not seem to have a higher order than it has.

    Args:
        sweeps: The sweep weights of one step.
        degree: The highest degree.
        spectral: Ask only for the conditions that the eigenvalues need.
    """
    stages = is_s2(sweeps)
    weights = 2 * np.array(sweeps[::2]) if stages else np.array(sweeps)
    words = algebra(degree, odd_only=stages)
    series = words.compose(weights, alternate=not stages)
    defect = words.spectral_defect(series) if spectral else words.defect(series)
    sizes = np.zeros((degree + 1, degree + 1))
    np.maximum.at(
        sizes, (words.degrees, words.lengths), words.compose(abs(weights), alternate=False)
    )
    worst = np.zeros(degree + 1)
    np.maximum.at(worst, words.degrees, abs(defect) / sizes[words.degrees, words.lengths])
    return worst[1:]


def derive_order(sweeps: Sequence[float], limit: int, *, spectral: bool = False) -> int:
    """Return the order of `sweeps`, or `limit` if it is at least that."""
    # Low degrees are cheap and settle most cases.
    for degree in sorted({min(7, limit), limit}):
        failed = np.flatnonzero(residuals(sweeps, degree, spectral=spectral) > TOLERANCE)
        if failed.size:
            return int(failed[0])
    return limit
