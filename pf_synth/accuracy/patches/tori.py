"""The error of a uniform lattice's ground energy, from the ground states of small tori.

A torus has 8 sites, or 10 to 12 without spin, and the lattice's filling. Eight twists of its
boundary sample the momenta. The kernel runs on its exact ground state, at 0.9 to 1.25 times the
step, and the worst twist's mean and variance are scaled by the sites.

It serves Hubbard's plain model on a square lattice with `plaquettes`, and models with one site in
each cell of a torus with `fourier`. Any other splitting or lattice gets the worst level's patches.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.estimator import ErrorEstimator, estimated
from pf_synth.accuracy.metrics import EnergyMetric, Metric
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.hamiltonians.electrons import alpha_and_beta
from pf_synth.simulation.tori import Disturbance, Torus
from pf_synth.splittings import Splitting
from pf_synth.splittings.bulk import Bulk
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget

# By the dimension, for two spins and for none. In the plane every site keeps four neighbours.
_PERIODS = {
    1: ([[8]], [[10]]),
    2: ([[2, 2], [2, -2]], [[4, 2], [-2, 2]]),
    3: (np.diag([2, 2, 2]), [[2, 0, 0], [0, 2, 0], [1, 1, 3]]),
}
_TWIST_STEPS = np.array([0.7549, 0.5698, 0.3820])  # their multiples spread evenly
_LOW_LYING = "The level is so low that each site adds the error that it adds to the ground state's."


def tori(metric: Metric, splitting: Splitting, budget: WorkBudget) -> ErrorEstimator | None:
    """Return the estimator for the ground level of a model that is the same at every site."""
    assert isinstance(metric, EnergyMetric)
    if metric.level and splitting.bulk:
        return TorusEstimator(metric, splitting, budget, splitting.bulk)
    return None


class TorusEstimator(ErrorEstimator):
    """The worst of several twists, scaled by the sites."""

    scope = "state"

    def __init__(
        self, metric: EnergyMetric, splitting: Splitting, budget: WorkBudget, bulk: Bulk
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._h = metric.system.hamiltonian
        self._bulk = bulk
        self._leak = metric.leak
        self._is_excited = bool(metric.level and metric.level.root)
        self._dimension = len(next(iter(next(filter(None, bulk.layers)))))
        spinful, spinless = _PERIODS[self._dimension]
        self._periods = np.array(spinful if len(self._h.species) == 2 else spinless)

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        each = effort.TORUS_WORK * (sequence.distinct_sweeps + 4)
        return each * effort.SKETCH_TWISTS, each * effort.TWISTS

    def _probe(self, sequence: GateSequence) -> float:
        return self._error(sequence, effort.SKETCH_TWISTS)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        error = self._error(sequence, effort.TWISTS)
        method = (
            f"the ground state's own, from the worst of {effort.TWISTS} twisted tori of "
            f"{self._tori[0].size} sites at this step and at nearby ones, scaled to "
            f"{len(self._h.species[0]):,} sites; includes a safety factor of "
            f"{_safety(sequence):.3g}"
        )
        accuracy = estimated(error, margins.GROUND.spread, method)
        return replace(accuracy, assumptions=(_LOW_LYING,)) if self._is_excited else accuracy

    def _error(self, sequence: GateSequence, twists: int) -> float:
        self.budget.spend(self.work(sequence)[1] * twists / effort.TWISTS)
        # A dip in the error must be wider than the tori can misplace it.
        rows = [
            np.abs(torus.disturbance(_paced(sequence, pace))) / pace ** np.array([2, 4, 4, 4])
            for torus, pace in zip(self._tori[:twists], effort.TORUS_PACES, strict=False)
        ]
        _, scale = self._filling
        factor = _safety(sequence)
        mean, variance, weight, repulsion = Disturbance(*(scale * np.max(rows, axis=0)).tolist())
        mean += margins.GROUND_FLOOR * math.sqrt(variance * scale * self._tori[0].size)
        if self._leak is None:
            error = math.hypot(mean, math.sqrt(variance))
        else:
            stays = factor**2 * weight <= self._leak
            error = mean + (repulsion if stays else math.sqrt(variance / self._leak))
        return factor * error

    @cached_property
    def _tori(self) -> list[Torus]:
        return [self._torus(k, self._filling[0]) for k in range(effort.TWISTS)]

    def _torus(self, index: int, electrons: tuple[int, int]) -> Torus:
        twist = np.pi * (index * _TWIST_STEPS[: self._dimension] % 1)
        return Torus(self._bulk, self._periods, twist, electrons)

    @cached_property
    def _filling(self) -> tuple[tuple[int, int], float]:
        """The electrons of each spin on a torus, and how many such tori the lattice is worth."""
        h = self._h
        size = round(abs(np.linalg.det(self._periods)))
        sites = len(h.species[0])
        spinful = len(h.species) == 2
        if h.electrons is None:
            options = [(n, n if spinful else 0) for n in range(1, size)]
            return min(options, key=lambda own: self._torus(1, own).energy), sites / size
        counts, shares = [], []
        for count in alpha_and_beta(h.electrons, h.spin) if spinful else (h.electrons, 0):
            # The torus is rather nearer to half filling, where errors are largest.
            carriers = min(count, sites - count) * size / sites
            own = min(math.ceil(carriers - 1e-9), size // 2)
            counts.append(own if 2 * count <= sites else size - own)
            shares.append(carriers / own if own else 0.0)
        share = min(margins.GROUND_DILUTION * max(shares), 1.0) or 1.0
        return (counts[0], counts[1]), share * sites / size


def _paced(sequence: GateSequence, pace: float) -> GateSequence:
    return replace(sequence, time=pace * sequence.time, step=pace * sequence.step)


def _safety(sequence: GateSequence) -> float:
    return margins.GROUND.factor * (margins.LONG_KERNEL if sequence.core.sweeps > 4 else 1.0)
