"""A molecule as independent electrons in a mean field, and independent double excitations.

The formula runs exactly on each of these small systems, with the share of every fragment in it.
That holds all of its error up to second order in the correlation, at any step and any size.
"""

import math
from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.perturbation.defects import Defect, summed
from pf_synth.accuracy.perturbation.fragment_fields import action_of
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians.correlation import MeanField
from pf_synth.simulation.selection import stratified
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.splittings import Splitting

_UNIFORM_SHARE = 0.1  # of the sample, for excitations whose couplings cancel between fragments
_HIGH_POWER = 7  # of the gap, in the error of a high order
_PRODUCT_WORK = 250  # of two small matrices, besides their entries


class SampledDoubles(NamedTuple):
    """A sample of double excitations: their `orbitals`, and for how many each `stands`."""

    field: MeanField
    orbitals: np.ndarray
    couplings: np.ndarray
    stands: np.ndarray

    @classmethod
    def of(cls, field: MeanField) -> "SampledDoubles":
        size = field.fock.shape[1]
        counts = field.determinant.counts
        found = []
        for s, t, couplings, gaps in field.doubles():
            a, i, b, j = np.split(np.indices(gaps.shape, np.int16), 4)
            kept = (s != t) | ((a < b) & (i < j))
            first = np.array([s * size + counts[s], s * size, t * size + counts[t], t * size])
            rows = np.stack([a[kept], i[kept], b[kept], j[kept]], axis=1) + first.astype(np.int16)
            found.append((rows, couplings[kept[0]], np.abs(gaps[kept[0]])))
        rows, couplings, gaps = map(np.concatenate, zip(*found, strict=True))
        parts = [np.abs(couplings) ** 2 * gaps**power for power in (1, _HIGH_POWER)]
        weights = np.sum([part / (part.sum() or 1) for part in parts], axis=0)
        weights += _UNIFORM_SHARE / max(len(gaps), 1)
        taken, stands = stratified(weights, effort.SAMPLED_EXCITATIONS)
        return cls(field, rows[taken], couplings[taken], stands)


class _Systems:
    """Small systems of one size. Each has its first `filled` levels filled, and `stands` for many.

    Args:
        fragments: Their matrices, on the axes (fragment, system, row, column).
    """

    def __init__(self, fragments: np.ndarray, filled: int, stands: np.ndarray) -> None:
        self.filled = filled
        self.stands = stands
        self.energies, self.states = np.linalg.eigh(fragments.sum(axis=0))
        self._levels, self._bases = np.linalg.eigh(fragments)
        self._basis_changes = _adjoint(self._bases[1:]) @ self._bases[:-1]
        self.sweep_work = fragments[..., 0, 0].size * (_PRODUCT_WORK + fragments.shape[-1] ** 3)

    def unitaries(self, sequence: GateSequence) -> tuple[np.ndarray, np.ndarray]:
        """Return those of the opening and of the core."""

        @cache
        def forward(weight: float) -> np.ndarray:
            phases = np.exp(-1j * weight * sequence.step * self._levels)[..., None]
            product = phases[0] * _adjoint(self._bases[0])
            for change, phase in zip(self._basis_changes, phases[1:], strict=True):
                product = phase * (change @ product)
            return self._bases[-1] @ product

        def product(part: GateSequence) -> np.ndarray:
            result = np.eye(self.states.shape[-1])
            for weights, repeats in part.blocks:
                sweeps = [
                    _adjoint(forward(-w)) if k % 2 else forward(w) for k, w in enumerate(weights)
                ]
                result = np.linalg.matrix_power(reduce(np.matmul, sweeps[::-1]), repeats) @ result
            return result

        return product(sequence.opening), product(sequence.core)

    def defect(self, sequence: GateSequence) -> np.ndarray:
        """Return the sequence and then the exact evolution back, between exact eigenstates."""
        opening, core = self.unitaries(sequence)
        inputs = opening @ self.states
        return np.exp(1j * sequence.time * self.energies)[..., None] * (
            _adjoint(inputs) @ core @ inputs
        )

    def parts(self, defect: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the phase that a defect gives the filled levels, and its chances to excite."""
        filled = self.filled
        phases = np.angle(np.linalg.det(defect[:, :filled, :filled]))
        chances = np.abs(defect[:, filled:, :filled]) ** 2
        return self.stands * phases, self.stands[:, None, None] * chances


class PairSimulator(ErrorSimulator):
    """The error of an evolution from a determinant."""

    def __init__(self, splitting: Splitting, excitations: SampledDoubles) -> None:
        self._systems = list(_systems(splitting, excitations))
        self.method = (
            "every fragment's effect on the whole molecule's mean field, and on its double "
            f"excitations one by one ({len(excitations.stands):,} stand for "
            f"{excitations.stands.sum():,.0f})"
        )

    def error(self, sequence: GateSequence) -> float:
        phases = []
        excited = 0.0
        for own in self._systems:
            phase, chances = own.parts(own.states @ own.defect(sequence) @ _adjoint(own.states))
            phases.append(phase)
            excited += chances.sum()
        return math.hypot(summed(np.concatenate(phases)), math.sqrt(excited))

    def work(self, sequence: GateSequence) -> float:
        return sequence.distinct_sweeps * sum(own.sweep_work for own in self._systems)


class PairLevelSimulator(PairSimulator):
    """The error of the ground energy, with the `leak` of `EnergyMetric`."""

    def __init__(
        self, splitting: Splitting, excitations: SampledDoubles, leak: float | None
    ) -> None:
        super().__init__(splitting, excitations)
        self._leak = leak

    def error(self, sequence: GateSequence) -> float:
        found = []
        for own in self._systems:
            phases, chances = own.parts(own.defect(sequence))
            gaps = own.energies[:, own.filled :, None] - own.energies[:, None, : own.filled]
            found.append((phases, chances.ravel(), gaps.ravel()))
        defect = Defect(*map(np.concatenate, zip(*found, strict=True)))
        return defect.energy_error(sequence.time, self._leak)


def _systems(splitting: Splitting, excitations: SampledDoubles) -> Iterator[_Systems]:
    field, orbitals = excitations.field, excitations.orbitals
    fields, couplings, bindings = action_of(splitting, field, orbitals, effort.FRAGMENT_RUNS)
    # Whatever the fragments do not hold is the qDRIFT tail, which opens the sweep.
    fields = np.concatenate([[field.fock - fields.sum(axis=0)], fields])
    couplings = np.concatenate([[excitations.couplings - couplings.sum(axis=0)], couplings])
    for k, count in enumerate(field.determinant.counts):
        yield _Systems(fields[:, k, None], count, np.ones(1))
    levels = np.einsum("kspp->ksp", fields).reshape(len(fields), -1)
    pairs = np.zeros((*couplings.shape, 2, 2), complex)
    pairs[..., 1, 1] = levels[:, orbitals] @ [1, -1, 1, -1]
    pairs[1:, :, 1, 1] += bindings
    pairs[..., 1, 0], pairs[..., 0, 1] = couplings, couplings.conj()
    yield _Systems(pairs, 1, excitations.stands)


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)
