"""Judging formulas by their measured cost on a user's Hamiltonian."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pf_synth.accuracy import NormMetric
from pf_synth.accuracy.state_vector import SimulatedError
from pf_synth.formulae import Formula, formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import ErrorGoal
from pf_synth.planning.pricer import Pricer
from pf_synth.planning.search import Search
from pf_synth.simulation.system import System
from pf_synth.splittings import CostModel, Requirements, Splitter
from pf_synth.support.errors import LimitError
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import WorkBudget

_WORK = 30 * tuning.WORK  # a catalogue formula that is overlooked would flatter the gain


class Entry(NamedTuple):
    """A formula and its repetitions."""

    formula: Formula
    reps: int

    @property
    def stages(self) -> int:
        """The stages in all, processors included."""
        return self.reps * self.formula.stages + 2 * self.formula.processor_stages


class Judge:
    """One Hamiltonian in the splitting of this `name`, with a time and an allowed error."""

    def __init__(self, hamiltonian: Hamiltonian, name: str, time: float, error: float) -> None:
        splitting = Splitter(hamiltonian, Requirements()).split(name)
        metric = NormMetric(System(hamiltonian))
        self._budget = WorkBudget(_WORK)
        self._estimator = SimulatedError(
            metric, splitting, self._budget, metric.simulator(splitting)
        )
        self._goal = ErrorGoal(time, error, Pricer(CostModel("exponentials")))

    def cheapest(self, formulas: Sequence[Formula], likely: Iterable[Entry] = ()) -> Entry:
        """Return the formula that meets the error with the fewest stages.

        The `likely` entries are tried as well, because the search can miss a narrow dip.
        """
        return self._cheapest([formulas], likely)

    def cheapest_fitted(self, fitted: Sequence[Entry]) -> Entry:
        """Do as `cheapest` for each alone: ranking them would first measure their error curves."""
        return self._cheapest([[entry.formula] for entry in fitted], fitted)

    def _cheapest(self, choices: Iterable[Sequence[Formula]], likely: Iterable[Entry]) -> Entry:
        with one_blas_thread():
            search = Search(self._goal, [self._estimator], formula(tuning.PILOTS[0]), self._budget)
            entries = [Entry(plan.formula, plan.reps) for plan in map(search.run, choices) if plan]
            entries += filter(self._meets, likely)
        if not entries:
            raise LimitError(
                f"no formula can be shown to reach the error {self._goal.error:g}; tailor to a "
                "shorter time or a larger error"
            )
        return min(entries, key=lambda entry: entry.stages)

    def _meets(self, entry: Entry) -> bool:
        sequence = self._goal.candidate(self._estimator, entry.formula).sequence_of(entry.reps)
        return self._estimator.demand(sequence) <= self._goal.error
