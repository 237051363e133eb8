"""The search for the cheapest splitting, formula and repetitions that meet an error.

Candidates race on cheap probes, each with only the repetitions that could still win. The dear,
exact figure is spent on the leaders alone. Budgets count work, not seconds, so that the same input
gives the same plan on every machine.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

from pf_synth.circuits import Accuracy
from pf_synth.formulae import Formula
from pf_synth.planning.gauges import Gauge, TooCostlyError
from pf_synth.planning.repetitions import MAX_REPS, fewest_reps, most_reps
from pf_synth.planning.shortlist import rank
from pf_synth.splittings import Splitting

_log = logging.getLogger(__name__)

_SPLITTING_SLACK = 1.15  # a splitting whose pilot costs more than this times the best is dropped
_PROBE_SLACK = 1.08  # likewise for a candidate, by its probes
_SCOUT_SLACK = 1.3  # and by its probes on another splitting
_QUICKLY_PLANNED_QUBITS = 10  # users expect these in seconds, so they get less of the budget
_PROBE_BUDGET = 1.5e10
_EXACT_BUDGET = 1e10
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 8, 100
_MOST_FINALISTS = 8
_DIP_SHARES = [0.93**power for power in range(2, 16)]
_SHORT = 4  # how many of the shortest formulas join a very short race

CostFunction = Callable[[Splitting, Formula, int], float]


@dataclass(frozen=True)
class Plan:
    """A candidate. Its `accuracy` is None while only probes speak for it."""

    gauge: Gauge
    formula: Formula
    reps: int
    cost: float
    accuracy: Accuracy | None = None


class Race:
    """One error to meet, on several splittings. Figures are remembered from run to run.

    Args:
        gauges: One for each splitting.
        target: The error to meet.
        cost: What is minimised. It must be linear in the repetitions.
        pilot: The formula that calibrates the probes and compares the splittings.
        rounding: The part of the target to set aside for a candidate's rounded angles.
    """

    def __init__(
        self,
        gauges: Sequence[Gauge],
        target: float,
        cost: CostFunction,
        pilot: Formula,
        rounding: CostFunction = lambda *_: 0.0,
    ) -> None:
        self._target, self._cost, self._rounding = target, cost, rounding
        self._probe = cache(lambda gauge, formula, reps: gauge.probe(formula, reps))
        self._accuracy = cache(lambda gauge, formula, reps: gauge.accuracy(formula, reps))
        self._ratios = dict.fromkeys(gauges, 2.0)  # of an error to its probe; at first a guess
        self.pilots = self._run_pilots(gauges, pilot)

    def run(self, formulas: Sequence[Formula], *, only: Gauge | None = None) -> Plan | None:
        """Return the cheapest plan with one of the formulas, on any splitting or on `only`."""
        pilots = [plan for plan in self.pilots if only in (None, plan.gauge)]
        lead = pilots[0]
        plans = [pilot for pilot in pilots if pilot.formula in formulas]
        plans = self._heat(self._entrants(formulas, pilots), plans, lead, _PROBE_SLACK)
        if len(formulas) == 1 and plans and self._affordable(lead) == _MOST_CANDIDATES:
            plans = [*self._dip(plans[0]), *plans]
        return self._verify(plans, lead.gauge.work(lead.formula, lead.reps)[1])

    def _heat(
        self, entrants: Iterable[tuple[Gauge, Formula]], plans: list[Plan], lead: Plan, slack: float
    ) -> list[Plan]:
        """Return `plans` and the entrants whose probes come within `slack` of the best, by cost."""
        for gauge, formula in entrants:
            _log.info("Trying %s on the splitting %s", formula.name, gauge.splitting.name)
            limit = slack * min((plan.cost for plan in plans), default=math.inf)
            if plan := self._predict(gauge, formula, lead.reps * lead.formula.stages, limit):
                plans = [*plans, plan]
        return sorted(dict.fromkeys(plans), key=lambda plan: plan.cost)

    def _entrants(
        self, formulas: Sequence[Formula], pilots: list[Plan]
    ) -> Iterator[tuple[Gauge, Formula]]:
        """Yield as many candidates as the budget allows, the likely winners first."""
        lead = pilots[0]
        excess = [self._smooth_cost(pilot) / self._smooth_cost(lead) for pilot in pilots]
        gauges = [
            p.gauge for p, ratio in zip(pilots, excess, strict=True) if ratio <= _SPLITTING_SLACK
        ]
        if lead.reps <= 2:  # the pilot is too good to tell how short a formula may be
            shortest = sorted(formulas, key=lambda f: f.stages + 2 * f.processor_stages)[:_SHORT]
            yield from ((pilot.gauge, formula) for formula in shortest for pilot in pilots[:2])
        ranked = self._ranked(formulas, lead)
        # A splitting that trails gets fewer formulas: half as many if it trails by 5%.
        queue = sorted(
            ((index + 1) * (1 + 20 * (excess[place] - 1) + place / 2), index, place)
            for index in range(len(ranked))
            for place in range(len(gauges))
        )
        for _, index, place in queue[: self._affordable(lead)]:
            yield gauges[place], ranked[index]

    def _ranked(self, formulas: Sequence[Formula], lead: Plan) -> list[Formula]:
        """Rank by stored curves, and better by a splitting that is far cheaper to simulate."""
        error = self._ratios[lead.gauge] * self._probe(lead.gauge, lead.formula, lead.reps)
        ranked = rank(formulas, lead.formula, lead.reps, error, self._target)
        scout = max(self.pilots, key=self._affordable)
        if len(ranked) > self._affordable(lead) and self._affordable(scout) > 4 * self._affordable(
            lead
        ):
            entrants = ((scout.gauge, formula) for formula in ranked[: self._affordable(scout)])
            leaders = self._heat(entrants, [], scout, _SCOUT_SLACK)
            ranked = list(dict.fromkeys([*(plan.formula for plan in leaders), *ranked]))
        return ranked

    def _dip(self, plan: Plan) -> list[Plan]:
        """Look for fewer repetitions, at which a tuned formula's error dips under the target."""
        gauge, formula = plan.gauge, plan.formula
        for reps in sorted({math.ceil(plan.reps * share) for share in _DIP_SHARES} - {plan.reps}):
            if self._ratios[gauge] * self._probe(gauge, formula, reps) <= self._target:
                return [self._plan(gauge, formula, reps)]
        return []

    def _affordable(self, pilot: Plan) -> int:
        """Return how many candidates can be probed on a pilot's splitting."""
        small = pilot.gauge.splitting.num_qubits <= _QUICKLY_PLANNED_QUBITS
        work = pilot.gauge.work(pilot.formula, pilot.reps)[0]
        count = int(_PROBE_BUDGET / (4 if small else 1) / (2 * work + 1))
        return min(max(count, _FEWEST_CANDIDATES), _MOST_CANDIDATES)

    def _run_pilots(self, gauges: Sequence[Gauge], formula: Formula) -> list[Plan]:
        plans: list[Plan] = []
        for gauge in sorted(gauges, key=lambda g: self._cost(g.splitting, formula, 100)):
            _log.info("Trying the splitting %s", gauge.splitting.name)
            limit = _SPLITTING_SLACK * min((plan.cost for plan in plans), default=math.inf)
            stages = plans[-1].reps * formula.stages if plans else 1
            if plans and gauge.work(formula, plans[-1].reps)[0] < _PROBE_BUDGET / 100:
                limit = math.inf  # however dear its gates, it may serve to rank formulas
            if plan := self._predict(gauge, formula, stages, 1.3 * limit):
                plans.append(plan)
        if not plans:
            return []
        budget = _EXACT_BUDGET
        for place, plan in enumerate(sorted(plans, key=self._smooth_cost)):
            probe, work = (
                self._probe(plan.gauge, formula, plan.reps),
                plan.gauge.work(formula, plan.reps)[1],
            )
            if probe and work < budget:
                ratio = self._demand(plan.gauge, formula, plan.reps) / probe
                self._ratios |= dict.fromkeys([plan.gauge] if place else gauges, ratio)
            budget = (
                _EXACT_BUDGET / 30
            )  # the others share the leader's ratio unless theirs is cheap
        plans = [
            self._predict(p.gauge, formula, p.reps * formula.stages, math.inf) or p for p in plans
        ]
        return sorted(plans, key=self._smooth_cost)

    def _smooth_cost(self, plan: Plan) -> float:
        """Return the cost at the fractional repetitions that would just meet the target."""
        error = self._ratios[plan.gauge] * self._probe(plan.gauge, plan.formula, plan.reps)
        share = max((error / self._target) ** (1 / plan.formula.order), 1 - 1 / plan.reps, 0.7)
        return plan.cost * share

    def _predict(self, gauge: Gauge, formula: Formula, stages: int, limit: float) -> Plan | None:
        most = self._most_reps(gauge, formula, limit)
        start = most if most < MAX_REPS else math.ceil(stages / formula.stages)
        with suppress(TooCostlyError):
            probe = partial(self._probe, gauge, formula)
            if reps := fewest_reps(
                probe, self._target / self._ratios[gauge], formula.order, start, most=most
            ):
                return self._plan(gauge, formula, reps)
        return None

    def _verify(self, plans: list[Plan], work: float) -> Plan | None:
        """Return the cheapest of the leading plans by their exact errors, each costing `work`."""
        best, finalists = None, min(math.sqrt(_EXACT_BUDGET / (work + 1)), _MOST_FINALISTS)
        for place, plan in enumerate(plans):
            if best and place >= finalists:
                break
            gauge, formula = plan.gauge, plan.formula
            _log.info("Checking %s with about %s repetitions", formula.name, f"{plan.reps:,}")
            most = self._most_reps(gauge, formula, best.cost if best else math.inf)
            demand: Callable[[int], float] = partial(self._demand, gauge, formula)
            if work > _EXACT_BUDGET / 8:
                demand = self._sparing(gauge, formula)
            if reps := fewest_reps(
                demand, self._target, formula.order, plan.reps, most=min(most, 4 * plan.reps + 4)
            ):
                best = self._plan(gauge, formula, reps, self._accuracy(gauge, formula, reps))
        return best

    def _sparing(self, gauge: Gauge, formula: Formula) -> Callable[[int], float]:
        """Return `_demand`, except that it trusts a probe which says clearly that reps fail."""
        ratios: list[float] = []

        def demand(reps: int) -> float:
            with suppress(TooCostlyError):
                probe = self._probe(gauge, formula, reps)
                if ratios and ratios[-1] * probe > self._target:
                    return ratios[-1] * probe
                if probe:
                    ratios.append(self._demand(gauge, formula, reps) / probe)
            return self._demand(gauge, formula, reps)

        return demand

    def _demand(self, gauge: Gauge, formula: Formula, reps: int) -> float:
        """Return how much of the target a candidate needs."""
        error = self._accuracy(gauge, formula, reps).value * gauge.margin(formula, reps)
        return error + self._rounding(gauge.splitting, formula, reps)

    def _most_reps(self, gauge: Gauge, formula: Formula, limit: float) -> int:
        return most_reps(partial(self._cost, gauge.splitting, formula), limit)

    def _plan(
        self, gauge: Gauge, formula: Formula, reps: int, accuracy: Accuracy | None = None
    ) -> Plan:
        return Plan(gauge, formula, reps, self._cost(gauge.splitting, formula, reps), accuracy)
