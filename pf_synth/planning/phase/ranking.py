"""Rank kernels by their stored error curves, so that only the promising ones are simulated."""

from collections.abc import Sequence

import numpy as np

from pf_synth.formulae import ENSEMBLES, Formula, typical_eigenvalue_error
from pf_synth.planning.phase.budget import Goal

_TIME_SCALES = (0.7, 1.0, 1.4)


def rank(
    formulas: Sequence[Formula], pilot: Formula, step: float, error: float, goal: Goal
) -> list[tuple[Formula, float]]:
    """Return the formulas, most promising first, each with a guess at its best step.

    The stored error curves of each ensemble, at a few time scales, are fitted to one error of the
    pilot. A formula ranks high if it is the cheapest in some scenarios and not dear in the others.
    """
    grid = np.geomspace(1e-6, 1e2, 150)
    stages = np.array([[f.stages] for f in formulas])
    costs, steps = [], []
    for ensemble in ENSEMBLES:
        own, *curves = (
            np.array([typical_eigenvalue_error(f, x, ensemble=ensemble) for x in grid.tolist()])
            for f in (pilot, *formulas)
        )
        natural = grid[np.argmax(own * grid >= min(error * step, 0.1))]
        for scaled in np.multiply(natural, _TIME_SCALES):
            lengths = grid * step / scaled
            errors = np.array(curves) * error / np.interp(scaled, grid, own)
            spare = goal.allowance - errors
            # The curves level off once phases are scrambled, which is no use to anyone.
            usable = (spare > 0) & (np.array(curves) * grid < 0.2)
            gains = np.where(usable, spare, 0) * np.minimum(lengths, goal.longest_step) / stages
            steps.append(lengths[gains.argmax(axis=1)])
            costs.append(np.log(gains.max() + 1e-300) - np.log(gains.max(axis=1) + 1e-300))
    scores = np.quantile(costs, 0.1, axis=0) + 0.25 * np.median(costs, axis=0)
    guesses = np.median(steps, axis=0).tolist()
    return [(formulas[i], guesses[i]) for i in np.argsort(scores, kind="stable")]
