"""Rank formulas by their stored error curves, so that only the promising ones are simulated."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from pf_synth.formulae import ENSEMBLES, Formula, typical_error
from pf_synth.planning.repetitions import fewest_reps

_TIME_SCALES = (0.8, 1.0, 1.25)


def rank(
    formulas: Sequence[Formula], pilot: Formula, reps: int, error: float, target: float
) -> list[Formula]:
    """Return the formulas, most promising first, given one measured error of a pilot formula.

    One figure cannot tell the Hamiltonian's kind, nor its time scale from its size. So each
    ensemble, at a few time scales, is fitted to the pilot, and a formula ranks high if it is
    the cheapest in some of these scenarios and not dear in the others.
    """
    if len(formulas) == 1:
        return list(formulas)
    excess = []
    for ensemble in ENSEMBLES:
        for scale in _TIME_SCALES:
            time = scale * reps * _step_for(pilot, reps, error, ensemble)
            allowed = _error(pilot, time, ensemble, reps) * target / max(error, 1e-3 * target)
            stages = np.log(
                [_stages(f, time, ensemble, allowed, reps * pilot.stages) for f in formulas]
            )
            excess.append(stages - stages.min())
    scores = np.quantile(excess, 0.1, axis=0) + 0.25 * np.median(excess, axis=0)
    return [formulas[index] for index in np.argsort(scores, kind="stable")]


def _error(formula: Formula, time: float, ensemble: str, reps: int) -> float:
    return typical_error(formula, time / reps, reps, ensemble=ensemble)


def _step_for(formula: Formula, reps: int, error: float, ensemble: str) -> float:
    """Return the step at which the ensemble has this error, by bisection."""
    low, high = 1e-9, 1.0 * formula.stages
    for _ in range(20):
        middle = math.sqrt(low * high)
        too_short = typical_error(formula, middle, reps, ensemble=ensemble) < error
        low, high = (middle, high) if too_short else (low, middle)
    return high


def _stages(
    formula: Formula, time: float, ensemble: str, target: float, pilot_stages: int
) -> float:
    most = 2 * pilot_stages // formula.stages + 1
    reps = fewest_reps(
        partial(_error, formula, time, ensemble), target, formula.order, most, most=most
    )
    return (reps or 2 * most) * formula.stages + 2 * formula.processor_stages
