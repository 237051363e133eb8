"""Where the Trotter error of an energy comes from: simulation if it is affordable."""

from collections.abc import Sequence
from contextlib import suppress

from pf_synth.circuits import Accuracy
from pf_synth.formulae import Formula, formula
from pf_synth.planning.estimates import estimated_energy_gauges
from pf_synth.planning.gauges import EnergyGauge
from pf_synth.simulation.level_meter import LevelMeter
from pf_synth.simulation.problem import Problem
from pf_synth.simulation.spectrum import Spectrum, state_spectrum
from pf_synth.splittings import Splitting
from pf_synth.support.errors import LimitError

_MOST_QUBITS = 32
_MOST_TERMS = 20_000
_MOST_WORK = 1.5e9  # amplitude updates for one error of a kernel with five stages


class MeasuredEnergyGauge(EnergyGauge):
    """Simulation of the very kernel and step, on the state's levels of interest or on all."""

    def __init__(
        self, problem: Problem, splitting: Splitting, spectrum: Spectrum | None, leak: float
    ) -> None:
        super().__init__(splitting)
        levels = None if spectrum is None else spectrum.levels
        self._meter, self._leak = LevelMeter(problem, splitting, levels), leak
        how = "diagonalisation of" if self._meter.is_dense else "Arnoldi iteration on"
        where = "over all levels"
        if levels:
            number = (
                "the level that holds" if len(levels) == 1 else f"{len(levels)} levels that hold"
            )
            where = f"on {number} {sum(level.weight for level in levels):.1%} of the state"
        self._method = f"{how} one step, {where}"

    def accuracy(self, formula: Formula, step: float) -> Accuracy:
        return Accuracy(self._meter.error(formula, step, self._leak), "measured", self._method)

    def probe(self, formula: Formula, step: float) -> float:
        return self._meter.error(formula, step, self._leak, thorough=False)

    def work(self, formula: Formula) -> float:
        return self._meter.work(formula)


def simulated_spectrum(problem: Problem) -> Spectrum | None:
    """Return the spectrum of the problem's state, if it has one and simulation is affordable."""
    if problem.state is not None and _is_small(problem):
        with suppress(LimitError):
            return state_spectrum(problem)
    return None


def energy_gauges(
    problem: Problem, splittings: Sequence[Splitting], spectrum: Spectrum | None, leak: float
) -> list[EnergyGauge]:
    """Return gauges for the splittings that can be simulated, or else estimates for all."""
    gauges: list[EnergyGauge] = []
    if _is_small(problem):
        known = problem if spectrum else Problem(problem.hamiltonian)
        for splitting in splittings:
            with suppress(LimitError):
                gauge = MeasuredEnergyGauge(known, splitting, spectrum, leak)
                if gauge.work(formula("S4m2")) <= _MOST_WORK:
                    gauges.append(gauge)
    gauges = gauges or estimated_energy_gauges(problem, splittings)
    if not gauges:
        names = ", ".join(splitting.name for splitting in splittings)
        raise LimitError(
            f"this Hamiltonian is too large to simulate, and no estimate of its error suits the "
            f"splitting {names}; try another splitting, or a smaller active space"
        )
    return gauges


def _is_small(problem: Problem) -> bool:
    h = problem.hamiltonian
    return h.num_qubits <= _MOST_QUBITS and h.estimated_terms <= _MOST_TERMS
