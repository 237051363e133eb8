"""Levenberg-Marquardt: onto the order conditions, and then downhill along them."""

from decimal import Context, Decimal, localcontext
from typing import Protocol

import numpy as np

from pf_synth.discovery.shapes import Shape

DIGITS = 32
_SOLVED = 2e-15
_RUNAWAY = 8.0


class Objective(Protocol):
    """Errors on several Hamiltonians, whose geometric mean is to be small."""

    def errors(self, unknowns: np.ndarray) -> list[np.ndarray] | None:
        """Return one vector for each Hamiltonian, or None where the weights are out of range."""

    def slopes(self, unknowns: np.ndarray) -> list[np.ndarray]:
        """Return the derivative of each vector, with one row for each unknown."""


def roam(shape: Shape, unknowns: np.ndarray) -> np.ndarray:
    """Follow Newton's direction in short steps, uphill too, from a start far from any solution.

    Levenberg-Marquardt alone stops in the nearest hollow, and solves several times fewer starts.
    """
    for _ in range(12 * shape.order):
        residuals, jacobian = shape.residuals(unknowns)
        step = np.linalg.lstsq(jacobian, residuals)[0]
        length = np.linalg.norm(step) / np.linalg.norm(unknowns)
        if length < 1e-3 or np.abs(unknowns).max() > _RUNAWAY:
            break
        unknowns = unknowns - step * min(1, 0.12 / length)
    return unknowns


def solve(
    shape: Shape, unknowns: np.ndarray, *, iterations: int = 150, damping: float = 1e-2
) -> np.ndarray | None:
    """Return a solution of the order conditions near `unknowns`, if one is found."""
    residuals, jacobian = shape.residuals(unknowns)
    for _ in range(iterations):
        if np.abs(residuals).max(initial=0) < _SOLVED:
            return unknowns
        # Rows of equal size keep the small conditions of high degree from being ignored.
        scale = 1 / (np.linalg.norm(jacobian, axis=1) + 1e-12)
        rows, target = jacobian * scale[:, None], residuals * scale
        gram = rows @ rows.T + (damping + 1e-15) * np.eye(len(rows))
        trial = unknowns - rows.T @ np.linalg.solve(gram, target)
        outcome = shape.residuals(trial) if np.abs(trial).max() < _RUNAWAY else None
        if outcome and np.linalg.norm(outcome[0] * scale) < np.linalg.norm(target):
            unknowns = trial
            residuals, jacobian = outcome
            damping /= 3
        elif np.abs(residuals).max() < 100 * _SOLVED:
            return unknowns
        else:
            damping *= 4
            if not 0 < damping < 1e4:
                break
    return None


def descend(
    shape: Shape, objective: Objective, unknowns: np.ndarray, *, iterations: int
) -> tuple[np.ndarray, float]:
    """Lower the objective from a solution while staying on the order conditions.

    Returns:
        The unknowns, and the logarithm of their error.
    """
    errors = objective.errors(unknowns)
    if errors is None:
        return unknowns, np.inf
    scores = [score(errors)]
    damping = 1e3
    for _ in range(iterations if shape.unknowns > len(shape.conditions) else 0):
        model = _LocalModel(shape, objective, unknowns, errors)
        while True:
            moved = model.improve(damping, scores[-1])
            if moved or damping > 1e12:
                break
            damping *= 5
        if not moved:
            break
        unknowns, errors = moved
        scores.append(score(errors))
        damping /= 4
        if len(scores) > 6 and scores[-7] - scores[-1] < 0.004:
            break
    return unknowns, scores[-1]


def polish(shape: Shape, unknowns: np.ndarray) -> np.ndarray | None:
    """Return decimals near `unknowns` that meet the order conditions to 30 digits, if any do."""
    inverse = np.linalg.pinv(shape.residuals(unknowns)[1], rcond=1e-15)
    with localcontext(Context(prec=2 * DIGITS)):
        exact = np.array([Decimal(value) for value in unknowns])
        for _ in range(12):
            residuals = shape.exact_residuals(exact).astype(float)
            if np.abs(residuals).max(initial=0) > 1e-6:
                break
            if np.abs(residuals).max(initial=0) < 10.0 ** -(DIGITS + 4):
                return np.array([round(value, DIGITS) for value in exact])
            exact -= [Decimal(value) for value in inverse @ residuals]
    return None


def score(errors: list[np.ndarray] | None) -> float:
    """Return the logarithm of the geometric mean of the errors."""
    if errors is None:
        return np.inf
    return float(np.mean([np.log(error @ error + 1e-60) for error in errors]) / 2)


class _LocalModel:
    """The Gauss-Newton model of the objective in the directions that keep the order."""

    def __init__(
        self, shape: Shape, objective: Objective, unknowns: np.ndarray, errors: list[np.ndarray]
    ) -> None:
        self.shape = shape
        self.objective = objective
        self.unknowns = unknowns
        self.free = np.linalg.svd(shape.residuals(unknowns)[1])[2][len(shape.conditions) :]
        # Dividing by each error's size turns the geometric mean into least squares.
        self.scales = [(len(errors) * (error @ error + 1e-60)) ** -0.5 for error in errors]
        self.slopes = self.free @ self._join(objective.slopes(unknowns))
        self.error = self._join(errors)
        self.curvatures, self.axes = np.linalg.eigh(self.slopes @ self.slopes.T)

    def improve(self, damping: float, to_beat: float) -> tuple[np.ndarray, list[np.ndarray]] | None:
        """Return a point that scores below `to_beat` and its errors, if this damping finds one."""
        step = self._step(self.error, damping)
        expected = self.error + step @ self.slopes
        best = None
        # The valleys are narrow and curved: a second pass steers back to the predicted error.
        for _ in range(2):
            point = solve(self.shape, self.unknowns + step @ self.free, iterations=8, damping=0)
            errors = None if point is None else self.objective.errors(point)
            if point is None or errors is None:
                break
            if score(errors) < to_beat:
                best = point, errors
                to_beat = score(errors)
            step = step + self._step(self._join(errors) - expected, damping)
        return best

    def _step(self, error: np.ndarray, damping: float) -> np.ndarray:
        gradient = self.axes.T @ (self.slopes @ error)
        return -self.axes @ (gradient / (np.abs(self.curvatures) + damping))

    def _join(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.hstack([part * scale for part, scale in zip(parts, self.scales, strict=True)])
