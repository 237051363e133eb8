"""Judging formulas by their measured cost on a user's Hamiltonian."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pf_synth.accuracy import NormMetric, WorkBudget
from pf_synth.accuracy.gauges import MeasuredGauge
from pf_synth.formulae import Formula, formula
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.prices import Tariff
from pf_synth.planning.search import Search
from pf_synth.simulation.system import System
from pf_synth.splittings import CostModel, Splitting
from pf_synth.support.errors import LimitError
from pf_synth.support.threads import one_blas_thread

_WORK = 30 * tuning.WORK  # a rival that is overlooked would flatter the gain


class Entry(NamedTuple):
    """A formula and its repetitions."""

    formula: Formula
    reps: int

    @property
    def stages(self) -> int:
        """The stages in all, processors included."""
        return self.reps * self.formula.stages + 2 * self.formula.processor_stages


class Judge:
    """One Hamiltonian in one splitting, with a time and an allowed error."""

    def __init__(self, system: System, splitting: Splitting, time: float, error: float) -> None:
        metric, self._budget = NormMetric(system), WorkBudget(_WORK)
        self._gauge = MeasuredGauge(metric, splitting, self._budget, metric.meter(splitting))
        self._goal = ErrorGoal(time, error, Tariff(CostModel("exponentials")))

    def cheapest(self, formulas: Sequence[Formula], likely: Iterable[Entry] = ()) -> Entry:
        """Return the formula that meets the error with the fewest stages.

        The `likely` entries are tried as well, because the search can miss a narrow dip.
        """
        pilot = formula(tuning.PILOTS[0])
        with one_blas_thread():
            plan = Search(self._goal, [self._gauge], pilot, self._budget).run(formulas)
            met = [entry for entry in likely if self._meets(entry)]
        if not (entries := [*([Entry(plan.formula, plan.reps)] if plan else []), *met]):
            raise LimitError(
                f"no formula can be shown to reach the error {self._goal.error:g}; tailor to a "
                "shorter time or a larger error"
            )
        return min(entries, key=lambda entry: entry.stages)

    def _meets(self, entry: Entry) -> bool:
        sequence = self._goal.candidate(self._gauge, entry.formula).sequence_of(entry.reps)
        return self._gauge.demand(sequence) <= self._goal.error
