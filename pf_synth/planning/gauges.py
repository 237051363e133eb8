"""Sources of error figures. The search asks them, and does not care which kind it has."""

from abc import ABC, abstractmethod

from pf_synth.circuits import Accuracy
from pf_synth.formulae import Formula
from pf_synth.simulation.meter import Meter
from pf_synth.simulation.problem import Problem
from pf_synth.splittings import Splitting

MOST_MEASURED_WORK = 6e10  # amplitude updates for one measurement: about half a minute
_MOST_STATES = 1 << 17
_MOST_STATES_FOR_ONE_INPUT = 1 << 22
_KRYLOV_TOLERANCE = 5e-3
_KRYLOV_MARGIN = 1.03


class TooCostlyError(Exception):
    """A gauge cannot afford this formula with so many repetitions."""


class Gauge(ABC):
    """The error of any formula and repetitions, for one Hamiltonian, splitting and time."""

    def __init__(self, splitting: Splitting) -> None:
        self.splitting = splitting

    @abstractmethod
    def probe(self, formula: Formula, reps: int) -> float:
        """Return a cheap figure that is roughly proportional to the error."""

    @abstractmethod
    def accuracy(self, formula: Formula, reps: int) -> Accuracy:
        """Return the error as it is reported, truncation included."""

    def margin(self, formula: Formula, reps: int) -> float:
        """Return the factor by which `accuracy` must stay under the error asked."""
        return 1.0

    @abstractmethod
    def work(self, formula: Formula, reps: int) -> tuple[float, float]:
        """Return the amplitude updates that `probe` and `accuracy` cost."""


class EnergyGauge(ABC):
    """How far any kernel and step shift an energy, for one Hamiltonian and splitting."""

    def __init__(self, splitting: Splitting) -> None:
        self.splitting = splitting

    @abstractmethod
    def accuracy(self, formula: Formula, step: float) -> Accuracy:
        """Return the error of the energy of interest, truncation included."""

    def probe(self, formula: Formula, step: float) -> float:
        """Return a figure that is usually the same, and may be much cheaper."""
        return self.accuracy(formula, step).value

    @abstractmethod
    def work(self, formula: Formula) -> float:
        """Return the amplitude updates that `probe` costs."""


class MeasuredGauge(Gauge):
    """Simulation of the very evolution that is returned."""

    def __init__(self, problem: Problem, splitting: Splitting, time: float) -> None:
        super().__init__(splitting)
        limit = _MOST_STATES if problem.state is None else _MOST_STATES_FOR_ONE_INPUT
        self._meter = Meter(problem, splitting, time, limit=limit)
        norm = "spectral norm" if problem.state is None else "distance"
        self._method = f"{norm} from exp(-iHt) by simulation, {problem.describe()}"

    def probe(self, formula: Formula, reps: int) -> float:
        if self._meter.work(formula, reps) > MOST_MEASURED_WORK:
            raise TooCostlyError
        return self._meter.probe(formula, reps)

    def accuracy(self, formula: Formula, reps: int) -> Accuracy:
        value = self._meter.error(formula, reps, tolerance=_KRYLOV_TOLERANCE)
        return Accuracy(value, "measured", self._method)

    def margin(self, formula: Formula, reps: int) -> float:
        return _KRYLOV_MARGIN if self._meter.is_iterated(formula, reps) else 1.0

    def work(self, formula: Formula, reps: int) -> tuple[float, float]:
        return self._meter.probe_work(formula, reps), self._meter.work(formula, reps)


class ExactGauge(Gauge):
    """Fragments that all commute have no error but their truncation."""

    def __init__(self, splitting: Splitting, time: float) -> None:
        super().__init__(splitting)
        self._error = splitting.truncation * abs(time)

    def probe(self, formula: Formula, reps: int) -> float:
        return self._error

    def accuracy(self, formula: Formula, reps: int) -> Accuracy:
        return Accuracy(self._error, "bound", "exact, but for rounding and for any dropped terms")

    def work(self, formula: Formula, reps: int) -> tuple[float, float]:
        return 0.0, 0.0
