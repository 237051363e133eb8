"""The estimates as gauges for the planner."""

import logging
from collections.abc import Sequence
from functools import cached_property

from pf_synth.circuits import Accuracy
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.planning.estimates.bounds import (
    BoundGauge,
    bound_gauge,
    has_pauli_fragments,
    has_tight_bound,
)
from pf_synth.planning.estimates.molecules import extrapolate_molecule, hartree_fock_weight
from pf_synth.planning.estimates.norms import extrapolate_norms
from pf_synth.planning.estimates.patches import extrapolate_patches
from pf_synth.planning.estimates.projector_bound import projector_bound
from pf_synth.planning.estimates.samples import Extrapolation
from pf_synth.planning.gauges import EnergyGauge, Gauge
from pf_synth.simulation.problem import Problem
from pf_synth.simulation.states import HARTREE_FOCK, read_state
from pf_synth.splittings import Splitting

_log = logging.getLogger(__name__)

_MOST_BOUNDED_TERMS = 20_000  # beyond them, a bound takes long and never wins


def estimated_gauges(problem: Problem, splittings: Sequence[Splitting], time: float) -> list[Gauge]:
    """Return a gauge of the error for each splitting that has an estimate or a bound."""
    gauges: list[Gauge] = []
    for splitting in splittings:
        if bound := projector_bound(splitting, time):
            gauges.append(bound)
        elif extrapolation := extrapolate(problem, splitting):
            gauges.append(EstimatedGauge(problem.hamiltonian, splitting, extrapolation, time))
        elif bound := bound_gauge(problem.hamiltonian, splitting, time):
            gauges.append(bound)
    return gauges


def estimated_energy_gauges(problem: Problem, splittings: Sequence[Splitting]) -> list[EnergyGauge]:
    """Return a gauge of the energy's error for each splitting that has an estimate.

    For a molecule whose state is mostly Hartree-Fock, the energy is the one nearest that state.
    Otherwise the figure is the largest error of any energy.
    """
    if hartree_fock_weight(problem) > 0.5:
        problem = Problem(problem.hamiltonian, read_state(HARTREE_FOCK, problem.hamiltonian))
    return [
        EstimatedEnergyGauge(splitting, extrapolation)
        for splitting in splittings
        if (extrapolation := extrapolate(problem, splitting, energy=True))
    ]


def extrapolate(
    problem: Problem, splitting: Splitting, *, energy: bool = False
) -> Extrapolation | None:
    """Return the extrapolation that suits the Hamiltonian and its splitting, if there is one."""
    h = problem.hamiltonian
    _log.info("Taking small samples of the splitting %s", splitting.name)
    is_molecule = isinstance(h, FermionicHamiltonian) and h.two_body is not None
    if is_molecule and (extrapolation := extrapolate_molecule(problem, splitting, energy=energy)):
        return extrapolation
    if has_pauli_fragments(splitting):
        return extrapolate_patches(h, splitting)
    assert isinstance(h, FermionicHamiltonian)
    return None if h.coulomb is None else extrapolate_norms(h, splitting)


class EstimatedGauge(Gauge):
    """The error of an evolution, extrapolated from samples, or its bound where that is lower."""

    def __init__(
        self, h: Hamiltonian, splitting: Splitting, extrapolation: Extrapolation, time: float
    ) -> None:
        super().__init__(splitting)
        self._hamiltonian, self._extrapolation, self._time = h, extrapolation, time
        self._truncation = splitting.truncation * abs(time)

    def probe(self, formula: Formula, reps: int) -> float:
        error = self._extrapolation.error(formula, self._time / reps, reps, rough=True)
        return error + self._truncation

    def accuracy(self, formula: Formula, reps: int) -> Accuracy:
        error = self._extrapolation.error(formula, self._time / reps, reps)
        estimate = _accuracy(self._extrapolation, formula, reps, error, self._truncation)
        if has_tight_bound(formula) and self._bound:
            return min(self._bound.accuracy(formula, reps), estimate, key=lambda a: a.value)
        return estimate

    def work(self, formula: Formula, reps: int) -> tuple[float, float]:
        sketches, samples = self._extrapolation.sketches, self._extrapolation.samples
        return sum(s.work(formula) for s in sketches), sum(s.work(formula) for s in samples)

    @cached_property
    def _bound(self) -> BoundGauge | None:
        if self._hamiltonian.estimated_terms > _MOST_BOUNDED_TERMS:
            return None
        return bound_gauge(self._hamiltonian, self.splitting, self._time)


class EstimatedEnergyGauge(EnergyGauge):
    """The error of an energy, extrapolated from samples."""

    def __init__(self, splitting: Splitting, extrapolation: Extrapolation) -> None:
        super().__init__(splitting)
        self._extrapolation = extrapolation

    def accuracy(self, formula: Formula, step: float) -> Accuracy:
        shift = self._extrapolation.shift(formula, step)
        return _accuracy(self._extrapolation, formula, 1, shift, self.splitting.truncation)

    def work(self, formula: Formula) -> float:
        return sum(sample.work(formula) for sample in self._extrapolation.samples)


def _accuracy(
    extrapolation: Extrapolation, formula: Formula, reps: int, error: float, truncation: float
) -> Accuracy:
    low, high = extrapolation.spread
    safety = extrapolation.safety_for(formula, reps)
    method = f"{extrapolation.method}; includes a safety factor of {safety:.2g}"
    return Accuracy(
        error + truncation, "estimated", method, (low * error, high * error + truncation)
    )
