"""The search for the cheapest splitting, kernel and step.

Candidates race on probes, and the gauge's full figure is spent on the leaders alone. Budgets count
work, not seconds, so that the same input gives the same plan on every machine.
"""

import logging
import math
from collections.abc import Sequence
from functools import cache
from operator import attrgetter

from pf_synth.formulae import Formula
from pf_synth.planning.gauges import EnergyGauge
from pf_synth.planning.phase.budget import Goal
from pf_synth.planning.phase.candidate import Candidate, Choice, CostFunction
from pf_synth.planning.phase.ranking import rank

_log = logging.getLogger(__name__)

_WORK = 6e9  # amplitude updates for the pilots, and again for each run
_OVERHEAD = 1.5e7  # of one probe, in the same unit
_FEWEST_CANDIDATES = 6
_SPLITTING_SLACK = 1.4  # a splitting whose pilot costs more than this times the best is dropped
_FINALISTS, _MOST_CONFIRMATIONS = 4, 30


class Search:
    """One goal, on several splittings. Errors are remembered from run to run.

    Args:
        gauges: One for each splitting.
        goal: What a plan must meet.
        cost: What is minimised, for a `Layout.effort`.
        pilot: The formula that compares the splittings and finds the Hamiltonian's time scale.
        step: A short step to begin with. At very long ones, a phase can wrap around to near the
            right value by chance, so steps only grow while the errors allow it.
    """

    def __init__(
        self,
        gauges: Sequence[EnergyGauge],
        goal: Goal,
        cost: CostFunction,
        pilot: Formula,
        step: float,
    ) -> None:
        self._goal = goal
        self._candidate = cache(lambda gauge, formula: Candidate(gauge, formula, goal, cost))
        pilots: list[Candidate] = []
        for gauge in sorted(gauges, key=lambda g: cost(g.splitting, pilot, 100)):
            if _work(pilots) > _WORK:
                break
            _log.info("Trying the splitting %s", gauge.splitting.name)
            candidate = self._candidate(gauge, pilot)
            candidate.explore(step)
            if candidate.layout:
                step = candidate.layout.step
                pilots.append(candidate)
        costs = sorted(((p.smooth_cost, p) for p in pilots), key=lambda pair: pair[0])
        self._pilots = {p: c / costs[0][0] for c, p in costs if c <= _SPLITTING_SLACK * costs[0][0]}

    def run(self, formulas: Sequence[Formula], best: Choice | None = None) -> Choice | None:
        """Return the cheapest plan with one of the formulas, unless `best` is cheaper."""
        if not self._pilots:
            return best
        lead = next(iter(self._pilots))
        ranked = rank(formulas, lead.formula, *lead.reference, self._goal)
        pairs = sorted(
            ((index + 1) * (1 + 8 * (excess - 1) + place / 4), index, place, pilot.gauge)
            for index in range(len(ranked))
            for place, (pilot, excess) in enumerate(self._pilots.items())
        )
        tried: list[Candidate] = []
        limit, spent = best.cost if best else math.inf, 0.0
        for _, index, _, gauge in pairs:
            enough = len(tried) >= min(_FEWEST_CANDIDATES, len(ranked))
            if enough and spent > _WORK and limit < math.inf:
                break
            formula, step = ranked[index]
            _log.info("Trying %s on the splitting %s", formula.name, gauge.splitting.name)
            tried.append(self._candidate(gauge, formula))
            tried[-1].explore(step, limit)
            limit, spent = min(limit, tried[-1].cost), spent + _work(tried[-1:])
        return _confirm(
            tried + [pilot for pilot in self._pilots if pilot.formula in formulas], best
        )


def _confirm(candidates: list[Candidate], best: Choice | None) -> Choice | None:
    """Check the leaders. If several fail, stay with one, which retreats to shorter steps."""
    for attempt in range(_MOST_CONFIRMATIONS):
        leader = min(candidates, key=attrgetter("cost"))
        limit = best.cost if best else math.inf
        if leader.cost >= limit or (best and attempt >= 2 * _FINALISTS):
            break
        _log.info(
            "Checking %s on the splitting %s", leader.formula.name, leader.gauge.splitting.name
        )
        if (choice := leader.confirm()) and choice.cost < limit:
            best = choice
        if attempt == _FINALISTS:
            candidates = [leader]
    return best


def _work(candidates: Sequence[Candidate]) -> float:
    return sum(len(c.errors) * (c.gauge.work(c.formula) + _OVERHEAD) for c in candidates)
