"""The errors of overlaps and of bit strings, which that of the state bounds."""

from pf_synth.accuracy.metrics import NormMetric, Quantity, Scope, affordable_sectors
from pf_synth.accuracy.observable_metric import DerivedMetric
from pf_synth.simulation.observable_errors import DistributionSimulator, OverlapSimulator
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.simulation.system import Sector
from pf_synth.splittings import Splitting
from pf_synth.support.errors import LimitError


class _AmplitudeMetric(DerivedMetric):
    quantity = Quantity.AMPLITUDES

    def __init__(self, of_states: NormMetric) -> None:
        super().__init__(of_states.system, has_state=True)
        self.of_states = of_states

    def _sectors(self, splitting: Splitting) -> list[Sector]:
        if self.system.state is None:
            raise LimitError("the input is too large for a state vector")
        return affordable_sectors(self.system, splitting)


class OverlapMetric(_AmplitudeMetric):
    """The largest error of <psi| O V |psi>, among some operators O."""

    rule = "the largest norm of an operator times the error of states"

    def __init__(self, of_states: NormMetric, operators: Observables) -> None:
        super().__init__(of_states)
        self._operators = operators

    @property
    def norm_factor(self) -> float:
        return self._operators.norm

    def covers(self, scope: Scope) -> str:
        return "the overlaps of the given state"

    def simulator(self, splitting: Splitting) -> ErrorSimulator:
        return OverlapSimulator(self.system, self._sectors(splitting), self._operators)


class DistributionMetric(_AmplitudeMetric):
    """The total variation distance of the bit strings."""

    rule = "the error of states, which no total variation distance exceeds"

    def covers(self, scope: Scope) -> str:
        return "the bit strings, from the given state"

    def simulator(self, splitting: Splitting) -> ErrorSimulator:
        return DistributionSimulator(self.system, self._sectors(splitting))
