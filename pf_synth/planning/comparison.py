"""Error against cost, formula by formula, on one Hamiltonian."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pf_synth.accuracy import ErrorEstimator, Stage, estimators
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.formulae import Formula, formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.formula_search import FormulaSearch, check_error
from pf_synth.planning.options import Options
from pf_synth.planning.request import read_request
from pf_synth.planning.splitting_choice import affordable, splittings_for
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import OverBudgetError, WorkBudget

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
    request = read_request(hamiltonian, time, Options(splitting=splitting))
    cheapest = affordable(splittings_for(request, compared=False), request.pricer)[:1]

    def best(error: float) -> Evolution:
        return FormulaSearch(request, cheapest, ErrorGoal(time, error, request.pricer)).best()

    fine = best(1e-6)
    chosen = dict.fromkeys(formulas or [*map(formula, _USUAL), best(1e-3).formula, fine.formula])
    if cheapest[0].exact or not time:
        return {f.name: [replace(fine, formula=f)] for f in chosen}
    metric, budget = request.metric, WorkBudget(tuning.WORK)
    measured = fine.accuracy is not None and fine.accuracy.kind == "measured"
    stages = [stage for stage in Stage if measured or stage is not Stage.EXACT]
    estimator = next(
        estimator for stage in stages for estimator in estimators(stage, metric, cheapest, budget)
    )
    most_stages = _MOST_STAGES * fine.reps * fine.formula.stages
    with one_blas_thread():
        return {f.name: _curve(estimator, replace(fine, formula=f), most_stages) for f in chosen}


def _curve(estimator: ErrorEstimator, template: Evolution, most_stages: int) -> list[Evolution]:
    chosen, reps = template.formula, 1
    points: list[Evolution] = []
    with suppress(OverBudgetError):
        while reps * chosen.stages <= most_stages or not points:
            _log.info("Measuring %s with %s repetitions", chosen.name, f"{reps:,}")
            estimator.budget.left, point = tuning.WORK, replace(template, reps=reps)
            if estimator.probe(sequence_of(point)) < _LARGEST_ERROR:
                accuracy = estimator.accuracy(sequence_of(point))
                points.append(replace(point, accuracy=accuracy))
                if accuracy.value < _SMALLEST_ERROR:
                    break
            reps = math.ceil(reps * 10 ** (1 / max(chosen.order, 4)))
    return points
