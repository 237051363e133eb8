"""A molecule's errors, on the determinants that were selected for it."""

from collections.abc import Sequence

import numpy as np

from pf_synth.accuracy.perturbation.defects import Defect
from pf_synth.circuits import GateSequence
from pf_synth.simulation.selection import SelectedSystem
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.simulation.spaces import CALL_WORK
from pf_synth.simulation.spectrum import Eigenstate
from pf_synth.splittings import Splitting


class SelectedLevelSimulator(ErrorSimulator):
    """The largest error among some levels, with the `leak` of `EnergyMetric`."""

    def __init__(
        self,
        system: SelectedSystem,
        splitting: Splitting,
        levels: Sequence[Eigenstate],
        leak: float | None,
    ) -> None:
        self._space = system.sectors(splitting)[0].space
        self._leak = leak
        self.method = "one step, and perturbation theory in what it excites"
        self._vectors = np.hstack([level.vector.on(system.basis) for level in levels])
        energies = np.array([level.energy for level in levels])
        self._energies = energies - splitting.constant
        self._gaps = np.subtract.outer(system.diagonal, energies)

    def error(self, sequence: GateSequence) -> float:
        images = self._space.evolve(self._vectors, sequence)
        images *= np.exp(1j * sequence.time * self._energies)
        means = np.vecdot(self._vectors.T, images.T)
        chances = np.abs(images - means * self._vectors) ** 2
        defects = map(Defect, np.angle(means)[:, None], chances.T, self._gaps.T)
        return max(defect.energy_error(sequence.time, self._leak) for defect in defects)

    def work(self, sequence: GateSequence) -> float:
        each = self._space.sweep_work * len(self._energies) + self._space.sweep_overhead
        return CALL_WORK + sequence.sweeps * each
