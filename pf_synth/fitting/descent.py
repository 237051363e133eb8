"""Levenberg-Marquardt, with corrections that follow a curved valley."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from pf_synth.fitting import fit_tuning as tuning


class Linearised(NamedTuple):
    """For a Jacobian J: the lower `band` of JᵀJ as LAPACK holds it, and the map Jᵀ."""

    band: np.ndarray
    pull: Callable[[np.ndarray], np.ndarray]


class Residuals(Protocol):
    """A vector whose norm is the root-mean-square error of a step over all inputs."""

    def at(self, angles: np.ndarray) -> np.ndarray: ...

    def linearised(self, angles: np.ndarray) -> Linearised: ...


class Iterate(NamedTuple):
    angles: np.ndarray
    error: float
    damping: float = tuning.FIRST_DAMPING


def descend(residuals: Residuals, start: Iterate) -> Iterator[Iterate]:
    """Yield the start and then better angles, until they hardly improve."""
    angles, _, damping = start
    vector = residuals.at(angles)
    errors = [float(np.linalg.norm(vector))]
    yield Iterate(angles, errors[-1], damping)
    while len(errors) < 4 or errors[-1] < tuning.LEAST_PROGRESS * errors[-4]:
        linear = residuals.linearised(angles)
        for _ in range(tuning.MOST_REJECTIONS):
            error, trial, reached = _step(residuals, linear, angles, vector, damping)
            if error < errors[-1]:
                break
            damping *= tuning.DAMPING_RISE
        else:
            return
        del linear  # it is the largest thing in memory
        angles, vector = trial, reached
        damping /= tuning.DAMPING_FALL
        errors.append(error)
        yield Iterate(angles, error, damping)


def _step(
    residuals: Residuals, linear: Linearised, angles: np.ndarray, vector: np.ndarray, damping: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the best error, angles and residuals among a step and its corrections."""
    best = np.inf, angles, vector
    band = linear.band.copy(order="F")
    band[0] += damping
    with suppress(LinAlgError):
        factor = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False), True
        step = np.zeros(len(angles))
        for _ in range(1 + tuning.CORRECTIONS):
            gradient = linear.pull(vector) + damping * step
            step -= cho_solve_banded(factor, gradient, check_finite=False)
            vector = residuals.at(angles + step)
            error, last = float(np.linalg.norm(vector)), best[0]
            if error < last:
                best = error, angles + step, vector
            if not error < tuning.LEAST_PROGRESS * last:
                break
    return best
