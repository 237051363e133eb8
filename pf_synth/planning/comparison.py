"""Error against cost, formula by formula, on one Hamiltonian."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pf_synth.accuracy import (
    GAUGE_SOURCES,
    Gauge,
    OverBudgetError,
    WorkBudget,
)
from pf_synth.circuits import Evolution, sequence_of
from pf_synth.formulae import Formula, formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.planner import Planner, check_error
from pf_synth.planning.task import Task, affordable
from pf_synth.support.threads import one_blas_thread

_log = logging.getLogger(__name__)

_USUAL = ("Strang", "S4m2", "S6m2", "BM4M6", "MO6M14", "YP8m8")
_LARGEST_ERROR, _SMALLEST_ERROR = 0.3, 1e-9  # the range of a curve
_MOST_STAGES = 12  # times those of the best plan for an error of 1e-6


def compare(
    hamiltonian: Hamiltonian, time: float, formulas: Sequence[Formula], splitting: str = "auto"
) -> dict[str, list[Evolution]]:
    """Return each formula's evolutions, about one for each power of ten in the error.

    With no formulas given, well-known ones meet the planner's choices for errors of 1e-3 and 1e-6.
    """
    check_error(hamiltonian, time, 1e-6)
    task = Task.read(hamiltonian, time, splitting=splitting)
    cheapest = affordable(task.splittings(compared=False), task.tariff)[:1]

    def best(error: float) -> Evolution:
        return Planner(task, cheapest, ErrorGoal(time, error, task.tariff)).best()

    fine = best(1e-6)
    chosen = dict.fromkeys(formulas or [*map(formula, _USUAL), best(1e-3).formula, fine.formula])
    if cheapest[0].exact or not time:
        return {f.name: [replace(fine, formula=f)] for f in chosen}
    metric, budget = task.metric, WorkBudget(tuning.WORK)
    measured = fine.accuracy is not None and fine.accuracy.kind == "measured"
    sources = GAUGE_SOURCES[not measured :]
    gauge = next(gauge for source in sources for gauge in source(metric, cheapest, budget))
    most_stages = _MOST_STAGES * fine.reps * fine.formula.stages
    with one_blas_thread():
        return {f.name: _curve(gauge, replace(fine, formula=f), most_stages) for f in chosen}


def _curve(gauge: Gauge, template: Evolution, most_stages: int) -> list[Evolution]:
    chosen, reps = template.formula, 1
    points: list[Evolution] = []
    with suppress(OverBudgetError):
        while reps * chosen.stages <= most_stages or not points:
            _log.info("Measuring %s with %s repetitions", chosen.name, f"{reps:,}")
            gauge.budget.left, point = tuning.WORK, replace(template, reps=reps)
            if gauge.probe(sequence_of(point)) < _LARGEST_ERROR:
                accuracy = gauge.accuracy(sequence_of(point))
                points.append(replace(point, accuracy=accuracy))
                if accuracy.value < _SMALLEST_ERROR:
                    break
            reps = math.ceil(reps * 10 ** (1 / max(chosen.order, 4)))
    return points
