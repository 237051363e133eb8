"""The one search for the cheapest candidate that meets a goal.

1. A pilot formula compares the splittings, and calibrates the probes.
2. The goal ranks the formulas by their stored error curves.
3. Candidates compete on cheap probes, each only at the costs that could still win.
4. The leaders get the gauge's full figure.
5. A second method checks the winner. If it disagrees, the search runs again.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from operator import attrgetter

from pf_synth.accuracy import Gauge, OverBudgetError, WorkBudget
from pf_synth.circuits import Accuracy
from pf_synth.formulae import Formula
from pf_synth.planning import tuning
from pf_synth.planning.goals import Candidate, Goal, Plan
from pf_synth.splittings import Splitting
from pf_synth.support.errors import LimitError

_log = logging.getLogger(__name__)


class Search:
    """One goal on several gauges, cheapest splitting first. Figures are kept from run to run."""

    def __init__(
        self, goal: Goal, gauges: Iterable[Gauge], pilot: Formula, budget: WorkBudget
    ) -> None:
        self._goal, self._pilot, self._budget = goal, pilot, budget
        self._candidate = cache(goal.candidate)
        self.pilots = self._run_pilots(gauges)

    def run(self, formulas: Sequence[Formula], *, on: Splitting | None = None) -> Plan | None:
        """Return the cheapest plan with one of the formulas, on any splitting or only `on` one."""

        def find(gauges: Sequence[Gauge]) -> Plan | None:
            if gauges != [pilot.gauge for pilot in self.pilots]:
                self.pilots = self._run_pilots(gauges)
            pilots = [p for p in self.pilots if on in (None, p.gauge.splitting)]
            return self._best(formulas, pilots) if pilots else None

        return checked(find, [pilot.gauge for pilot in self.pilots])

    @property
    def _heat_share(self) -> float:
        small = self.pilots[0].gauge.splitting.num_qubits <= tuning.QUICK_QUBITS
        return tuning.QUICK_HEAT_SHARE if small else tuning.HEAT_SHARE

    def _run_pilots(self, gauges: Iterable[Gauge]) -> list[Candidate]:
        pilots: list[Candidate] = []
        has_room, can_fail = (self._budget.allowance(n * tuning.PILOT_SHARE) for n in (1, 2))
        for gauge in gauges:
            _log.info("Trying the splitting %s", gauge.splitting.name)
            pilot = self._candidate(gauge, self._pilot)
            _explore(pilot, pilots[-1] if pilots else None, math.inf)
            pilots += [pilot] * bool(pilot.sequence)
            if not (has_room() if pilots else can_fail()):
                break
        pilots.sort(key=attrgetter("smooth_cost"))
        for place, pilot in enumerate(_contenders(pilots)):
            # The others read their probes as the leader does, unless their own figure is cheap.
            share = tuning.DEAR_SHARE if place else tuning.FINAL_SHARE
            if pilot.work[1] <= share * self._budget.left:
                pilot.calibrate()
        for pilot in pilots:
            _explore(pilot, pilot, math.inf)
        return sorted((p for p in pilots if p.sequence), key=attrgetter("smooth_cost"))

    def _best(self, formulas: Sequence[Formula], pilots: list[Candidate]) -> Plan | None:
        known = [pilot for pilot in pilots if pilot.formula in formulas]
        entrants = _interleaved(self._ranked(formulas, pilots[0]), pilots)
        few = 1 < len(formulas) <= tuning.FEWEST_CANDIDATES
        leaders = self._heat(entrants, known, tuning.ORDER_SLACK if few else self._goal.probe_slack)
        if len(formulas) == 1 and leaders:
            with suppress(OverBudgetError):
                leaders[0].look_further()
        best, has_room = None, self._budget.allowance(tuning.FINAL_SHARE)
        for place, leader in enumerate(leaders):
            # A leader that needed more than its probes said must not keep cheaper ones out.
            hopeful = best and tuning.PROBE_SLACK * leader.cost < best.cost
            room = place < tuning.FEWEST_CANDIDATES and has_room()
            if best and not (room or (hopeful and self._budget.left > 0)):
                break
            _log.info("Checking %s on %s", leader.formula.name, leader.gauge.splitting.name)
            with suppress(OverBudgetError):
                best = leader.confirm(best.cost if best else math.inf) or best
        return best

    def _ranked(self, formulas: Sequence[Formula], lead: Candidate) -> list[Formula]:
        """Rank by stored curves, and better by a splitting that is far cheaper to simulate."""
        ranked = self._goal.rank(formulas, lead) if len(formulas) > 1 else list(formulas)
        cheap = (p for p in self.pilots if tuning.SCOUT_ADVANTAGE * p.work[0] < lead.work[0])
        scarce = 2 * len(ranked) * lead.work[0] > self._heat_share * self._budget.left
        if scarce and (scout := next(cheap, None)):
            leaders = self._heat(_interleaved(ranked, [scout]), [], tuning.SPLITTING_SLACK)
            ranked = list(dict.fromkeys([*(leader.formula for leader in leaders), *ranked]))
        return ranked

    def _heat(
        self,
        entrants: Iterable[tuple[Candidate, Formula]],
        known: list[Candidate],
        slack: float,
    ) -> list[Candidate]:
        """Return the candidates whose probes came within `slack` of the best so far, by cost."""
        found, has_room = list(known), self._budget.allowance(self._heat_share)
        for count, (pilot, formula) in enumerate(islice(entrants, self._goal.most_candidates)):
            best = min((candidate.cost for candidate in found), default=math.inf)
            if count >= tuning.FEWEST_CANDIDATES and best < math.inf and not has_room():
                break
            _log.info("Trying %s on the splitting %s", formula.name, pilot.gauge.splitting.name)
            candidate = self._candidate(pilot.gauge, formula)
            if candidate not in found:
                _explore(candidate, pilot, slack * best)
                found += [candidate] * bool(candidate.sequence)
        return sorted(found, key=attrgetter("cost"))


def checked(find: Callable[[Sequence[Gauge]], Plan | None], gauges: Sequence[Gauge]) -> Plan | None:
    """Return the first plan that `find` gives and a second method confirms."""
    for _ in range(tuning.MOST_REPLANS):
        if (plan := find(gauges)) is None:
            return None
        opinion = plan.gauge.second_opinion(plan.sequence)
        if isinstance(opinion, Accuracy):
            return replace(plan, accuracy=opinion)
        gauges = [opinion, *(gauge for gauge in gauges if gauge is not plan.gauge)]
    raise LimitError(
        "the error cannot be estimated: a second method keeps finding more of it; "
        "choose another splitting, or give formula and reps instead of error"
    )


def _explore(candidate: Candidate, guide: Candidate | None, limit: float) -> None:
    with suppress(OverBudgetError):
        candidate.explore(guide, limit)


def _contenders(pilots: Sequence[Candidate]) -> list[Candidate]:
    """Return those of the sorted pilots whose splittings could still win."""
    return [p for p in pilots if p.smooth_cost <= tuning.SPLITTING_SLACK * pilots[0].smooth_cost]


def _interleaved(
    ranked: Sequence[Formula], pilots: Sequence[Candidate]
) -> Iterator[tuple[Candidate, Formula]]:
    """Pair formulas with the pilots' splittings. One that trails gets its formulas later."""
    excess = [pilot.smooth_cost / pilots[0].smooth_cost - 1 for pilot in _contenders(pilots)]
    queue = sorted(
        ((index + 1) * (1 + trails / tuning.HALVING_EXCESS + place / 2), index, place)
        for index in range(len(ranked))
        for place, trails in enumerate(excess)
    )
    return ((pilots[place], ranked[index]) for _, index, place in queue)
