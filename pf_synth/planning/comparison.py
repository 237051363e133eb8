"""Error against cost, formula by formula, on one Hamiltonian."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pf_synth.circuits import Evolution
from pf_synth.circuits.schedule import is_exact
from pf_synth.formulae import Formula, formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.planning.gauges import Gauge, TooCostlyError
from pf_synth.planning.objectives import Objective
from pf_synth.planning.planner import Planner, affordable, check_error
from pf_synth.simulation.problem import Problem
from pf_synth.splittings import Options, Splitter

_log = logging.getLogger(__name__)

_USUAL = ("Strang", "S4m2", "S6m2", "BM4M6", "MO6M14", "YP8m8")
_LARGEST_ERROR, _SMALLEST_ERROR = 0.3, 1e-9
_MOST_STAGES = 12  # times those of the best plan for an error of 1e-6


def compare(
    hamiltonian: Hamiltonian, time: float, formulas: Sequence[Formula], splitting: str = "auto"
) -> dict[str, list[Evolution]]:
    """Return each formula's evolutions, about one for each power of ten in the error.

    With no formulas given, well-known ones meet the planner's choices for errors of 1e-3 and 1e-6.
    """
    check_error(hamiltonian, time, 1e-6)
    options = Splitter(hamiltonian, Options()).candidates(splitting, compared=False)
    problem, objective = Problem(hamiltonian), Objective("cx")
    cheapest = affordable(options, objective)[:1]
    planner = Planner(problem, cheapest, time, 1e-6, objective)
    best = planner.best()
    if not formulas:
        rough = Planner(problem, cheapest, time, 1e-3, objective).best()
        formulas = [*map(formula, _USUAL), rough.formula, best.formula]
    gauge = planner.gauge(best)
    return {
        f.name: _curve(
            gauge, replace(best, formula=f), _MOST_STAGES * best.reps * best.formula.stages
        )
        for f in dict.fromkeys(formulas)
    }


def _curve(gauge: Gauge, template: Evolution, most_stages: int) -> list[Evolution]:
    chosen, reps = template.formula, 1
    points: list[Evolution] = []
    with suppress(TooCostlyError):
        while reps * chosen.stages <= most_stages or not points:
            _log.info("Measuring %s with %s repetitions", chosen.name, f"{reps:,}")
            if gauge.probe(chosen, reps) < _LARGEST_ERROR:
                accuracy = gauge.accuracy(chosen, reps)
                points.append(replace(template, reps=reps, accuracy=accuracy))
                if accuracy.value < _SMALLEST_ERROR or is_exact(gauge.splitting):
                    break
            reps = math.ceil(reps * 10 ** (1 / max(chosen.order, 4)))
    return points
