"""The weights of a multi-product formula. They sum to 1, and their one-norm has a limit."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

_UNUSED = 1e-9  # a weight that the solver leaves where it means 0
_DIGITS = 6  # of the largest reading; rows that agree to so many are one
_MOST_ITERATIONS = 2000  # of the solver, which takes about 100 unless it cycles
_MOST_LOWER_REPS = 24  # of one formula, among which static weights choose their members


class Extrapolation(NamedTuple):
    """The `limit` on the one-norm, and whether the weights are `static` or depend on the state."""

    limit: float
    static: bool


def static_weights(reps: int, order: int, symmetric: bool, limit: float) -> dict[int, float]:
    """Return Richardson's weights by repetitions, for members of up to `reps`.

    One formula's error is a series in 1 / r that starts at its order, and has only every other
    power if it is symmetric. Two or three members cancel its first term or two. Those win that
    cancel the most within the limit, and then leave the least of the next term.
    """
    powers = order + (1 + symmetric) * np.arange(3)
    lower = np.unique(np.linspace(1, reps, _MOST_LOWER_REPS, endpoint=False).astype(int))
    for count in (2, 1):
        options = []
        for others in combinations(lower[lower < reps].tolist(), count):
            members = np.array([*others, reps])
            terms = (reps / members) ** np.r_[0, powers[: count + 1]][:, None]
            weights = np.linalg.solve(terms[:-1], np.eye(count + 1)[0])
            if np.abs(weights).sum() <= limit:
                options.append((abs(terms[-1] @ weights), members.tolist(), weights.tolist()))
        if options:
            return dict(zip(*min(options)[1:], strict=True))
    return {reps: 1.0}


def fitted_weights(
    errors: np.ndarray, limit: float, most: int, hopeless: float | None = None
) -> tuple[np.ndarray, float]:
    """Weight at most so many columns for the least largest entry of their sum; return both.

    Once that entry is above `hopeless`, no more columns are left out.
    """
    weights, error = _solved(errors, np.arange(errors.shape[1]), limit)
    while np.count_nonzero(weights) > most and error <= (hopeless or np.inf):
        weights, error = without_one(errors, weights, limit)
    return weights, error


def without_one(errors: np.ndarray, weights: np.ndarray, limit: float) -> tuple[np.ndarray, float]:
    """Return `fitted_weights` for all but one of the columns that have a weight."""
    used = np.flatnonzero(weights)
    options = (_solved(errors, used[used != spared], limit) for spared in used)
    return min(options, key=lambda option: option[1])


def _solved(errors: np.ndarray, columns: np.ndarray, limit: float) -> tuple[np.ndarray, float]:
    """Solve the linear programme in the weights' positive and negative parts, and the bound."""
    from scipy.optimize import linprog  # slow to import

    own = errors[:, columns]
    sizes = np.abs(own).max(axis=0)
    weights = np.zeros(errors.shape[1])
    weights[columns[sizes.argmin()]] = 1
    if sizes.min() > 0:
        rows = np.unique((own / sizes.min()).round(_DIGITS), axis=0)
        signs, bound = np.repeat([1.0, -1.0], len(columns)), -np.ones((len(rows), 1))
        upper = np.block([[rows, -rows, bound], [-rows, rows, bound], [np.abs(signs), 0]])
        caps = np.r_[np.zeros(2 * len(rows)), limit * (1 - 100 * _UNUSED)]
        programme = np.r_[0 * signs, 1], upper, caps, [np.r_[signs, 0]], [1]
        found = linprog(*programme, options={"maxiter": _MOST_ITERATIONS})
        if not found.success:
            found = linprog(*programme, method="highs-ipm", options={"maxiter": _MOST_ITERATIONS})
        if found.success:
            solved = np.subtract(*found.x[:-1].reshape(2, -1))
            solved[np.abs(solved) < _UNUSED] = 0
            weights[columns] = solved / solved.sum()
    return weights, float(np.abs(errors @ weights).max())
