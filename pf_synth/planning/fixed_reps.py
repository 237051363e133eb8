"""Choosing a formula and a splitting when the user has fixed the repetitions."""

import math
from collections.abc import Sequence

from pf_synth.accuracy import ErrorEstimator
from pf_synth.formulae import Formula
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.goals import Solution
from pf_synth.support.errors import InputError
from pf_synth.support.work import OverBudgetError


def cheapest_with(
    goal: ErrorGoal, formulas: Sequence[Formula], reps: int, estimators: Sequence[ErrorEstimator]
) -> Solution | None:
    """Try the candidates from the cheapest up. Return None if the estimators cannot afford them.

    Raises:
        InputError: If none meets the error.
    """
    lowest, complete = math.inf, bool(estimators)
    candidates = (
        goal.candidate(estimator, formula) for estimator in estimators for formula in formulas
    )
    for candidate in sorted(candidates, key=lambda candidate: candidate.cost_of(reps)):
        estimator, sequence = candidate.estimator, candidate.sequence_of(reps)
        if estimator.budget.left < 0 and estimator is not estimators[0]:
            continue
        try:
            reached = estimator.probe(sequence) if len(formulas) > 1 else 0.0
            reached = estimator.demand(sequence) if reached <= goal.error else reached
        except OverBudgetError:
            complete = False
            continue
        if reached <= goal.error:
            return candidate.plan(reps)
        lowest = min(lowest, reached)
    if complete:
        raise InputError(
            f"with reps={reps} the error is about {lowest:.3g} or more, above the {goal.error:g} "
            "asked for; leave reps out, and the fewest that suffice are chosen"
        )
    return None
