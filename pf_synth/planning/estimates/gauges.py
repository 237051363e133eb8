"""The estimates as gauges for the planner."""

import logging
from collections.abc import Sequence

from pf_synth.circuits import Accuracy
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.planning.estimates.molecules import extrapolate_molecule
from pf_synth.planning.estimates.norms import extrapolate_norms
from pf_synth.planning.estimates.patches import extrapolate_patches
from pf_synth.planning.estimates.samples import Extrapolation
from pf_synth.planning.gauges import EnergyGauge, Gauge
from pf_synth.simulation.problem import Problem
from pf_synth.splittings import Splitting

_log = logging.getLogger(__name__)

_ORBITAL_SPLITTINGS = ("split-operator", "double-factorized")


def estimated_gauges(problem: Problem, splittings: Sequence[Splitting], time: float) -> list[Gauge]:
    """Return a gauge of the evolution's error for each splitting that has an estimate."""
    return [
        EstimatedGauge(splitting, extrapolation, time)
        for splitting in splittings
        if (extrapolation := extrapolate(problem, splitting))
    ]


def estimated_energy_gauges(problem: Problem, splittings: Sequence[Splitting]) -> list[EnergyGauge]:
    """Return a gauge of the energy's error for each splitting that has an estimate.

    For a molecule whose state is Hartree-Fock, the energy is the one nearest that state.
    Otherwise the figure is the largest error of any energy.
    """
    return [
        EstimatedEnergyGauge(splitting, extrapolation)
        for splitting in splittings
        if (extrapolation := extrapolate(problem, splitting))
    ]


def extrapolate(problem: Problem, splitting: Splitting) -> Extrapolation | None:
    """Return the extrapolation that suits the Hamiltonian and its splitting, if there is one."""
    h = problem.hamiltonian
    _log.info("Taking small samples of the splitting %s", splitting.name)
    is_molecule = isinstance(h, FermionicHamiltonian) and h.two_body is not None
    if is_molecule and (extrapolation := extrapolate_molecule(problem, splitting)):
        return extrapolation
    if splitting.name not in _ORBITAL_SPLITTINGS:
        return extrapolate_patches(h, splitting)
    assert isinstance(h, FermionicHamiltonian)
    return None if h.coulomb is None else extrapolate_norms(h, splitting)


class EstimatedGauge(Gauge):
    """The error of an evolution, extrapolated from samples."""

    def __init__(self, splitting: Splitting, extrapolation: Extrapolation, time: float) -> None:
        super().__init__(splitting)
        self._extrapolation, self._time = extrapolation, time
        self._truncation = splitting.truncation * abs(time)

    def probe(self, formula: Formula, reps: int) -> float:
        error = self._extrapolation.error(formula, self._time / reps, reps, rough=True)
        return error + self._truncation

    def accuracy(self, formula: Formula, reps: int) -> Accuracy:
        error = self._extrapolation.error(formula, self._time / reps, reps)
        return _accuracy(self._extrapolation, error, self._truncation)

    def work(self, formula: Formula, reps: int) -> tuple[float, float]:
        sketches, samples = self._extrapolation.sketches, self._extrapolation.samples
        return sum(s.work(formula) for s in sketches), sum(s.work(formula) for s in samples)


class EstimatedEnergyGauge(EnergyGauge):
    """The error of an energy, extrapolated from samples."""

    def __init__(self, splitting: Splitting, extrapolation: Extrapolation) -> None:
        super().__init__(splitting)
        self._extrapolation = extrapolation

    def accuracy(self, formula: Formula, step: float) -> Accuracy:
        shift = self._extrapolation.shift(formula, step)
        return _accuracy(self._extrapolation, shift, self.splitting.truncation)

    def work(self, formula: Formula) -> float:
        return sum(sample.work(formula) for sample in self._extrapolation.samples)


def _accuracy(extrapolation: Extrapolation, error: float, truncation: float) -> Accuracy:
    low, high = extrapolation.spread
    method = f"{extrapolation.method}; includes a safety factor of {extrapolation.safety:g}"
    return Accuracy(
        error + truncation, "estimated", method, (low * error, high * error + truncation)
    )
