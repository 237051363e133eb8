"""The one search for the cheapest candidate that meets a goal.

A probe is a cheap error that is roughly proportional to the full one, which is reported.

1. A pilot formula compares the splittings, and calibrates the probes.
2. The goal ranks the formulas by their stored error curves.
3. Candidates compete on probes, each only at the costs that could still win.
4. The leaders get the estimator's full error.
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

from pf_synth.accuracy import ErrorEstimator
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.formulae import Formula
from pf_synth.planning import tuning
from pf_synth.planning.goals import Candidate, Goal, Solution
from pf_synth.splittings import Splitting
from pf_synth.support.errors import LimitError
from pf_synth.support.work import OverBudgetError, WorkBudget

_log = logging.getLogger(__name__)


class Search:
    """One goal on several estimators, cheapest splitting first. Errors are kept from run to run.

    Attributes:
        pilots: The pilot formula on each splitting where it meets the goal, the cheapest first.
    """

    def __init__(
        self, goal: Goal, estimators: Iterable[ErrorEstimator], pilot: Formula, budget: WorkBudget
    ) -> None:
        budget.asked = goal.asked
        self._goal = goal
        self._pilot = pilot
        self._budget = budget
        self._candidate = cache(goal.candidate)
        self.pilots = self._run_pilots(estimators)

    def run(self, formulas: Sequence[Formula], *, on: Splitting | None = None) -> Solution | None:
        """Return the cheapest plan with one of the formulas, on any splitting or only `on` one."""

        def find(estimators: Sequence[ErrorEstimator]) -> Solution | None:
            if estimators != [pilot.estimator for pilot in self.pilots]:
                self.pilots = self._run_pilots(estimators)
            leaders = self._leaders(formulas, on)
            if leaders and leaders[0].recalibrate():
                self._candidate.cache_clear()
                self.pilots = self._run_pilots(estimators)
                leaders = self._leaders(formulas, on) or leaders
            return self._confirmed(leaders)

        return checked(find, [pilot.estimator for pilot in self.pilots])

    @property
    def _screening_share(self) -> float:
        small = self.pilots[0].estimator.splitting.num_qubits <= tuning.QUICK_QUBITS
        return tuning.QUICK_SCREENING_SHARE if small else tuning.SCREENING_SHARE

    def _run_pilots(self, estimators: Iterable[ErrorEstimator]) -> list[Candidate]:
        pilots: list[Candidate] = []
        has_room = self._budget.allowance(tuning.PILOT_SHARE)
        can_fail = self._budget.allowance(2 * tuning.PILOT_SHARE)
        for estimator in estimators:
            _log.info("Trying the splitting %s", estimator.splitting.name)
            pilot = self._candidate(estimator, self._pilot)
            _explore(pilot, pilots[-1] if pilots else None, math.inf)
            if pilot.sequence:
                pilots.append(pilot)
            if not (has_room() if pilots else can_fail()):
                break
        pilots.sort(key=attrgetter("smooth_cost"))
        for place, pilot in enumerate(_contenders(pilots)):
            # The others read their probes as the leader does, unless their own full error is cheap.
            share = tuning.COSTLY_SHARE if place else tuning.FINAL_SHARE
            if pilot.work[1] <= share * self._budget.left:
                proxies = (other for other in pilots if place == 0 and other.stands_for(pilot))
                next(proxies, pilot).calibrate()
        for pilot in pilots:
            _explore(pilot, pilot, math.inf)
        return sorted(pilots, key=attrgetter("smooth_cost"))

    def _leaders(self, formulas: Sequence[Formula], on: Splitting | None) -> list[Candidate]:
        """Return the candidates that probes leave in the running, the cheapest first."""
        pilots = [pilot for pilot in self.pilots if on in (None, pilot.estimator.splitting)]
        if not pilots:
            return []
        known = [pilot for pilot in pilots if pilot.formula in formulas]
        entrants = _interleaved(self._ranked(formulas, pilots[0]), pilots)
        few = 1 < len(formulas) <= tuning.FEWEST_CANDIDATES
        slack = tuning.ORDER_SLACK if few else self._goal.probe_slack
        leaders = self._screen(entrants, known, slack)
        if len(formulas) == 1 and leaders:
            with suppress(OverBudgetError):
                leaders[0].look_further()
        return leaders

    def _confirmed(self, leaders: Sequence[Candidate]) -> Solution | None:
        """Return the cheapest plan that the full errors of some leaders give."""
        best = None
        has_room = self._budget.allowance(tuning.FINAL_SHARE)
        for place, leader in enumerate(leaders):
            # A leader that needed more than its probes said must not keep cheaper ones out.
            hopeful = best and tuning.PROBE_SLACK * leader.cost < best.cost
            room = place < tuning.FEWEST_CANDIDATES and has_room()
            if best and not (room or (hopeful and self._budget.left > 0)):
                break
            _log.info("Checking %s on %s", leader.formula.name, leader.estimator.splitting.name)
            with suppress(OverBudgetError):
                best = leader.confirm(best.cost if best else math.inf) or best
        return best

    def _ranked(self, formulas: Sequence[Formula], lead: Candidate) -> list[Formula]:
        """Rank by stored curves, and better by a splitting that is far cheaper to simulate."""
        ranked = self._goal.rank(formulas, lead) if len(formulas) > 1 else list(formulas)
        cheap = [p for p in self.pilots if tuning.PROXY_ADVANTAGE * p.work[0] < lead.work[0]]
        scarce = 2 * len(ranked) * lead.work[0] > self._screening_share * self._budget.left
        if scarce and cheap:
            leaders = self._screen(_interleaved(ranked, cheap[:1]), [], tuning.SPLITTING_SLACK)
            ranked = list(dict.fromkeys([*(leader.formula for leader in leaders), *ranked]))
        return ranked

    def _screen(
        self,
        entrants: Iterable[tuple[Candidate, Formula]],
        known: list[Candidate],
        slack: float,
    ) -> list[Candidate]:
        """Return the candidates whose probes came within `slack` of the best so far, by cost."""
        found = list(known)
        has_room = self._budget.allowance(self._screening_share)
        for count, (pilot, formula) in enumerate(islice(entrants, self._goal.most_candidates)):
            best = min((candidate.cost for candidate in found), default=math.inf)
            if count >= tuning.FEWEST_CANDIDATES and best < math.inf and not has_room():
                break
            _log.info("Trying %s on the splitting %s", formula.name, pilot.estimator.splitting.name)
            candidate = self._candidate(pilot.estimator, formula)
            if candidate not in found:
                _explore(candidate, pilot, slack * best)
                if candidate.sequence:
                    found.append(candidate)
        return sorted(found, key=attrgetter("cost"))


def checked(
    find: Callable[[Sequence[ErrorEstimator]], Solution | None],
    estimators: Sequence[ErrorEstimator],
) -> Solution | None:
    """Return the first plan that `find` gives and a second method confirms."""
    for _ in range(tuning.MOST_REPLANS):
        plan = find(estimators)
        if plan is None:
            return None
        opinion = plan.estimator.cross_check(plan.sequence)
        if isinstance(opinion, Accuracy):
            return replace(plan, accuracy=opinion)
        others = [estimator for estimator in estimators if estimator is not plan.estimator]
        estimators = [opinion, *others]
    raise LimitError(
        "the error cannot be estimated: a second method keeps finding more of it; "
        "choose another splitting, or give formula and reps instead of error"
    )


def verdict(
    estimator: ErrorEstimator, sequence: GateSequence, asked: float
) -> tuple[Accuracy, float]:
    """Return the error of a sequence that no search can adjust, and how much of `asked` it needs.

    A second method checks it, unless it is far too large anyway.
    """
    accuracy = first = estimator.accuracy(sequence)
    if not first.value > tuning.WORTH_MEASURING * asked > 0:
        accuracy = estimator.final_accuracy(sequence)
    return accuracy, estimator.demand(sequence) * accuracy.value / (first.value or 1.0)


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
