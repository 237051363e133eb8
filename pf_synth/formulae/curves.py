"""Error against step on the ensembles: stored for the catalogue, measured for other formulas.

These are estimates for ranking formulas. A step is on the scale of two fragments of norm 1.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from pf_synth.formulae.catalogue import DATA
from pf_synth.formulae.catalogue import formula as named_formula
from pf_synth.formulae.definition import Formula
from pf_synth.formulae.ensembles import ENSEMBLES, sample
from pf_synth.formulae.steps import Sweeps, eigenphase_errors, growth
from pf_synth.formulae.weights import one_step
from pf_synth.support.checks import one_of

MEASUREMENTS = DATA / "measurements.json"

_POINTS_PER_OCTAVE = 5
_GRID = np.arange(-4 * _POINTS_PER_OCTAVE, 4 * _POINTS_PER_OCTAVE + 1)
_DECADES_PER_POINT = math.log10(2) / _POINTS_PER_OCTAVE
_SAMPLES = 3
# The basis error stops growing after a few periods; this is a time well past them.
_LONG_TIME = 30


@dataclass(frozen=True)
class Curve:
    """One kind of error, interpolated on log scales and continued as a power beyond the ends.

    Attributes:
        power: The exponent at short steps.
        first: The index on the grid of steps at which `levels` begins.
        levels: 100 log10(error) at each step.
    """

    power: int
    first: int
    levels: list[int]

    def __call__(self, step: float) -> float:
        if step == 0:
            return 0.0
        levels, position = self.levels, _POINTS_PER_OCTAVE * math.log2(abs(step)) - self.first
        if 0 <= position < len(levels) - 1:
            index = int(position)
            level = (levels[index] + (levels[index + 1] - levels[index]) * (position - index)) / 100
        else:
            end = 0 if position < 0 else len(levels) - 1
            level = levels[end] / 100 + self.power * (position - end) * _DECADES_PER_POINT
        return 10.0 ** (level if level < 0.3 else 0.3)


def typical_error(formula: Formula, step: float, reps: int, *, ensemble: str = "random") -> float:
    """Estimate the spectral-norm error after `reps` repetitions, processor included."""
    return _error(_curves(formula, ensemble), step, reps)


def error_by_reps(formula: Formula, time: float, ensemble: str) -> Callable[[int], float]:
    """Return `typical_error` at one time, as a function of the repetitions."""
    curves = _curves(formula, ensemble)
    return lambda reps: _error(curves, time / reps, reps)


def _error(curves: tuple[Curve, ...], step: float, reps: int) -> float:
    single, eigenphase, basis = curves
    return min(reps * single(step), math.hypot(reps * eigenphase(step), basis(step)), 2.0)


def typical_eigenvalue_error(formula: Formula, step: float, *, ensemble: str = "random") -> float:
    """Estimate the largest eigenphase error of one step, divided by the step."""
    return _curves(formula, ensemble)[1](step) / abs(step) if step else 0.0


def stored_constants(formula: Formula) -> tuple[float | None, float] | None:
    """Return chi (None for a bare kernel) and zeta, if `formula` is in the catalogue."""
    record = _stored(formula)
    return (record["chi"], record["zeta"]) if record else None


def measure_curves(formula: Formula, ensemble: str) -> list[list[int]]:
    """Return the errors of one step, of its eigenphases and of the basis, each as `Curve` data."""
    steps = 2.0 ** (_GRID / _POINTS_PER_OCTAVE)
    weights = one_step(formula.kernel, formula.processor)
    errors = [_errors(sweeps, weights, steps) for sweeps in _members(ensemble)]
    levels = np.log10(np.array(errors) + 1e-300).mean(axis=0)
    rounding = math.log10(1e-14 * len(weights) ** 0.5)
    curves = []
    for level, floor in zip(levels, (rounding, rounding, rounding + 1), strict=True):
        last = np.flatnonzero(level < -0.5).max(initial=0)
        first = min(np.flatnonzero(level < floor).max(initial=-1) + 1, last)
        curves.append([int(_GRID[first]), *(round(100 * x) for x in level[first : last + 1])])
    return curves


def _errors(sweeps: Sweeps, weights: list[float], steps: np.ndarray) -> np.ndarray:
    errors = []
    for step, product in zip(steps, sweeps.product(weights, steps), strict=True):
        phases = np.exp(-1j * step * sweeps.energies)
        defect = phases.conj()[:, None] * product - np.eye(len(phases))
        mixing = growth(phases, max(2, _LONG_TIME / step)) * (defect - np.diag(defect.diagonal()))
        eigenphase = np.abs(eigenphase_errors(product, phases)[0]).max()
        errors.append((np.linalg.norm(defect, 2), eigenphase, np.linalg.norm(mixing, 2)))
    return np.transpose(errors)


@cache
def _members(ensemble: str) -> list[Sweeps]:
    # No search draws from this stream.
    rng = np.random.default_rng([0, 2])
    return [Sweeps(sample(ensemble, rng)) for _ in range(_SAMPLES)]


@lru_cache(maxsize=4096)
def _curves(formula: Formula, ensemble: str) -> tuple[Curve, ...]:
    one_of("ensemble", ensemble, ENSEMBLES)
    record = _stored(formula)
    curves = record[ensemble] if record else measure_curves(formula, ensemble)
    powers = (formula.state_order + 1, formula.order + 1, formula.state_order)
    return tuple(
        Curve(p, first, levels) for p, (first, *levels) in zip(powers, curves, strict=True)
    )


def _stored(formula: Formula) -> dict[str, Any] | None:
    record = _measurements().get(formula.name)
    return record if record and formula == named_formula(formula.name) else None


@cache
def _measurements() -> dict[str, dict[str, Any]]:
    return json.loads(MEASUREMENTS.read_bytes())
