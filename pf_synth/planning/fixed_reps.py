"""Choosing a formula and a splitting when the user has fixed the repetitions."""

import math
from collections.abc import Sequence

from pf_synth.accuracy import Gauge, OverBudgetError
from pf_synth.formulae import Formula
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.goals import Plan
from pf_synth.support.errors import InputError


def cheapest_with(
    goal: ErrorGoal, formulas: Sequence[Formula], reps: int, gauges: Sequence[Gauge]
) -> Plan | None:
    """Try the candidates from the cheapest up. Return None if the gauges cannot afford them.

    Raises:
        InputError: If none meets the error.
    """
    lowest, complete = math.inf, bool(gauges)
    candidates = (goal.candidate(gauge, formula) for gauge in gauges for formula in formulas)
    for candidate in sorted(candidates, key=lambda candidate: candidate.cost_of(reps)):
        gauge, sequence = candidate.gauge, candidate.sequence_of(reps)
        if gauge.budget.left < 0 and gauge is not gauges[0]:
            continue
        try:
            reached = gauge.probe(sequence) if len(formulas) > 1 else 0.0
            reached = gauge.demand(sequence) if reached <= goal.error else reached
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
