"""Rank formulas by their stored error curves, so that only the promising ones are simulated."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pf_synth.formulae import ENSEMBLES, Formula, typical_error
from pf_synth.formulae.curves import error_by_reps
from pf_synth.planning import tuning
from pf_synth.planning.repetitions import fewest_reps


def by_scenarios(formulas: Sequence[Formula], excess: Sequence[np.ndarray]) -> list[Formula]:
    """Put first the formulas that are cheapest in some scenarios and not costly in the others.

    One error of a pilot cannot tell the Hamiltonian's kind, nor its time scale from its size. So
    a scenario is one ensemble at one time scale, fitted to the pilot. `excess` has a row for each:
    the logarithm of each formula's cost over the least.
    """
    scores = np.quantile(excess, 0.1, axis=0) + 0.25 * np.median(excess, axis=0)
    return [formulas[index] for index in np.argsort(scores, kind="stable")]


def rank_for_error(
    formulas: Sequence[Formula], pilot: Formula, reps: int, error: float, target: float
) -> list[Formula]:
    """Return the formulas, most promising first, given one measured error of a pilot formula."""
    excess = []
    for time, ensemble in _scenarios(pilot, reps, error):
        allowed = error_by_reps(pilot, time, ensemble)(reps) * target / max(error, 1e-3 * target)
        most = 2 * reps * pilot.stages
        stages = np.log([_stages(f, time, ensemble, allowed, most) for f in formulas])
        excess.append(stages - stages.min())
    return by_scenarios(formulas, excess)


def rank_for_budget(
    reps: Mapping[Formula, int], pilot: Formula, pilot_reps: int, error: float
) -> list[Formula]:
    """Return the formulas, the lowest error at their repetitions first, given that of a pilot."""
    if not reps:
        return []
    excess = []
    for time, ensemble in _scenarios(pilot, pilot_reps, error):
        errors = np.log([error_by_reps(f, time, ensemble)(n) + 1e-13 for f, n in reps.items()])
        excess.append(errors - errors.min())
    return by_scenarios(list(reps), excess)


def _scenarios(pilot: Formula, reps: int, error: float) -> Iterator[tuple[float, str]]:
    for ensemble in ENSEMBLES:
        step = _step_for(pilot, reps, error, ensemble)
        yield from ((scale * reps * step, ensemble) for scale in tuning.TIME_SCALES)


def _step_for(formula: Formula, reps: int, error: float, ensemble: str) -> float:
    """Return the step at which the ensemble has this error, by bisection."""
    low, high = 1e-9, 1.0 * formula.stages
    for _ in range(20):
        middle = math.sqrt(low * high)
        too_short = typical_error(formula, middle, reps, ensemble=ensemble) < error
        low, high = (middle, high) if too_short else (low, middle)
    return high


def _stages(formula: Formula, time: float, ensemble: str, target: float, most_stages: int) -> float:
    most, error = most_stages // formula.stages + 1, error_by_reps(formula, time, ensemble)
    reps = fewest_reps(error, target, formula.order, most, most=most)
    return (reps or 2 * most) * formula.stages + 2 * formula.processor_stages
