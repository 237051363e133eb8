"""A formula's error by perturbation theory in a molecule's correlated state.

The formula runs exactly on the mean field, and on each double excitation as a two-level system,
with the share of every fragment in it. That holds all of its error up to second order in the
correlation, at any step and any size. For energies, each system has the amplitude that coupled
cluster gives its excitation, which brings in what the others do to it.
"""

import math
from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.perturbation.defects import Defect, summed
from pf_synth.accuracy.perturbation.fragment_commutators import Commutators
from pf_synth.accuracy.perturbation.fragment_fields import action_of
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians.correlation import MeanField
from pf_synth.hamiltonians.coupled_cluster import Amplitudes
from pf_synth.simulation.selection import stratified
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.splittings import Splitting
from pf_synth.splittings.compressed.correction import scaling

_UNIFORM_SHARE = 0.1  # of the sample, for excitations whose couplings cancel between fragments
_HIGH_POWER = 7  # of the gap, in the error of a high order
_SIGNS = np.array([1, -1, 1, -1])  # of the orbitals a, i, b and j in a gap
_LEAST_NORM = 0.5  # keeps a coupling finite as its amplitude nears 1
_PRODUCT_WORK = 250  # of two small matrices, besides their entries


class SampledDoubles(NamedTuple):
    """A sample of double excitations: their `orbitals`, and for how many each `stands`.

    Attributes:
        amplitudes: Those in an eigenstate, if one is meant.
    """

    field: MeanField
    orbitals: np.ndarray
    couplings: np.ndarray
    stands: np.ndarray
    amplitudes: np.ndarray | None

    @classmethod
    def of(cls, field: MeanField, amplitudes: Amplitudes | None = None) -> "SampledDoubles":
        size = field.fock.shape[1]
        counts = field.determinant.counts
        found = []
        for s, t, couplings, gaps in field.doubles():
            a, i, b, j = np.split(np.indices(gaps.shape, np.int16), 4)
            kept = (s != t) | ((a < b) & (i < j))
            first = np.array([s * size + counts[s], s * size, t * size + counts[t], t * size])
            rows = np.stack([a[kept], i[kept], b[kept], j[kept]], axis=1) + first.astype(np.int16)
            felt = amplitudes[s, t] * gaps if amplitudes else couplings
            own = amplitudes[s, t] if amplitudes else couplings
            found.append((rows, *(part[kept[0]] for part in (couplings, np.abs(gaps), felt, own))))
        rows, couplings, gaps, felt, own = map(np.concatenate, zip(*found, strict=True))
        parts = [np.abs(felt) ** 2 * gaps**power for power in (1, _HIGH_POWER)]
        weights = np.sum([part / (part.sum() or 1) for part in parts], axis=0)
        weights += _UNIFORM_SHARE / max(len(gaps), 1)
        taken, stands = stratified(weights, effort.SAMPLED_EXCITATIONS)
        return cls(field, rows[taken], couplings[taken], stands, own[taken] if amplitudes else None)


class _Systems:
    """Small systems of one size. Each has its first `filled` levels filled, and `stands` for many.

    Args:
        fragments: Their matrices, on the axes (fragment, system, row, column).
        exact: What these stand for. They add up to it, unless the interaction is corrected.
    """

    def __init__(
        self, fragments: np.ndarray, exact: np.ndarray, filled: int, stands: np.ndarray
    ) -> None:
        self.filled = filled
        self.stands = stands
        self.energies, self.states = np.linalg.eigh(exact)
        self._levels, self._bases = np.linalg.eigh(fragments)
        self._basis_changes = _adjoint(self._bases[1:]) @ self._bases[:-1]
        self.sweep_work = fragments[..., 0, 0].size * (_PRODUCT_WORK + fragments.shape[-1] ** 3)

    def unitaries(self, sequence: GateSequence) -> tuple[np.ndarray, np.ndarray]:
        """Return those of the opening and of the core."""

        @cache
        def forward(first: float, inner: float, last: float) -> np.ndarray:
            weights = np.array([first, *[inner] * (len(self._levels) - 2), last])
            phases = np.exp(-1j * sequence.step * weights[:, None, None] * self._levels)[..., None]
            product = phases[0] * _adjoint(self._bases[0])
            for change, phase in zip(self._basis_changes, phases[1:], strict=True):
                product = phase * (change @ product)
            return self._bases[-1] @ product

        def product(part: GateSequence) -> np.ndarray:
            result = np.eye(self.states.shape[-1])
            for block in part.blocks:
                sweeps = [
                    _adjoint(forward(-a, -w, -b)) if k % 2 else forward(a, w, b)
                    for k, (a, w, b) in enumerate(block.weights)
                ]
                once = reduce(np.matmul, sweeps[::-1])
                result = np.linalg.matrix_power(once, block.repeats) @ result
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


class DoublesSimulator(ErrorSimulator):
    """The error of an evolution from a determinant.

    If the interaction's fragments are `merged`, they run as one, and their commutators are added.
    That is far sharper, but only holds up to second order.
    """

    def __init__(self, splitting: Splitting, excitations: SampledDoubles, merged: bool) -> None:
        self._systems = list(_systems(splitting, excitations, merged))
        self._commutators = Commutators.of(splitting, excitations.field) if merged else None
        state = "Hartree-Fock" if excitations.amplitudes is None else "a coupled-cluster state"
        self.method = (
            f"perturbation theory from {state}, with every fragment's effect on the mean field "
            f"and on the double excitations ({len(excitations.stands):,} stand for "
            f"{excitations.stands.sum():,.0f})"
        )

    def error(self, sequence: GateSequence) -> float:
        phases = []
        excited = doubt = 0.0
        for own in self._systems:
            phase, chances = own.parts(own.states @ own.defect(sequence) @ _adjoint(own.states))
            phases.append(phase)
            excited += chances.sum()
        if commutators := self._commutators:
            phases.append(np.array([commutators.phase(sequence)]))
            excited += commutators.chances(sequence).sum()
            doubt = commutators.doubt(sequence)
        return math.hypot(summed(np.concatenate(phases)) + doubt, math.sqrt(excited))

    def work(self, sequence: GateSequence) -> float:
        return sequence.distinct_sweeps * sum(own.sweep_work for own in self._systems)


class DoublesLevelSimulator(DoublesSimulator):
    """The error of the ground energy, with the `leak` and the `farthest` of `EnergyMetric`."""

    def __init__(
        self,
        splitting: Splitting,
        excitations: SampledDoubles,
        merged: bool,
        leak: float | None,
        farthest: float,
    ) -> None:
        super().__init__(splitting, excitations, merged)
        self._reading = leak, farthest

    def error(self, sequence: GateSequence) -> float:
        found, doubt = [], 0.0
        for own in self._systems:
            phases, chances = own.parts(own.defect(sequence))
            gaps = own.energies[:, own.filled :, None] - own.energies[:, None, : own.filled]
            found.append((phases, chances.ravel(), gaps.ravel()))
        if commutators := self._commutators:
            core = sequence.core
            phases = np.array([commutators.phase(core)])
            found.append((phases, commutators.chances(core), commutators.lines.gaps))
            doubt = commutators.doubt(core) / abs(sequence.time)
        defect = Defect(*map(np.concatenate, zip(*found, strict=True)))
        if loss := sequence.splitting.loss:
            defect = defect.with_loss(loss, sequence.time)
        return defect.energy_error(sequence.time, *self._reading) + doubt


def _systems(splitting: Splitting, excitations: SampledDoubles, merged: bool) -> Iterator[_Systems]:
    field, orbitals = excitations.field, excitations.orbitals
    fields, couplings, bindings = action_of(
        splitting, field, orbitals, effort.FRAGMENT_RUNS, merged
    )
    for k, count in enumerate(field.determinant.counts):
        exact = field.fock[k, None]
        yield _Systems(_completed(fields[:, k, None], exact, splitting), exact, count, np.ones(1))
    gaps = np.einsum("kspp->ksp", fields).reshape(len(fields), -1)[:, orbitals] @ _SIGNS + bindings
    gap = np.einsum("spp->sp", field.fock).ravel()[orbitals] @ _SIGNS + np.sum(bindings, axis=0)
    if splitting.number_terms and splitting.loss:  # these move a share from bindings to fields
        gap = gaps.sum(axis=0)
    coupling = excitations.couplings
    if (amplitudes := excitations.amplitudes) is not None:
        dressed = -gap.real * amplitudes / np.maximum(1 - np.abs(amplitudes) ** 2, _LEAST_NORM)
        shares = np.abs(couplings) ** 2
        shares = shares + _UNIFORM_SHARE * shares.sum(axis=1, keepdims=True) / max(len(gap), 1)
        if not splitting.tail:  # which would have a share that is not known
            couplings = couplings + (dressed - coupling) * shares / (shares.sum(axis=0) + 1e-300)
        coupling = dressed
    exact = _two_levels(coupling, gap)
    fragments = _completed(_two_levels(couplings, gaps), exact, splitting)
    yield _Systems(fragments, exact, 1, excitations.stands)


def _two_levels(couplings: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    matrices = np.zeros((*couplings.shape, 2, 2), complex)
    matrices[..., 1, 0], matrices[..., 0, 1] = couplings, couplings.conj()
    matrices[..., 1, 1] = gaps.real
    return matrices


def _completed(fragments: np.ndarray, exact: np.ndarray, splitting: Splitting) -> np.ndarray:
    """Add what the fragments lack: a qDRIFT tail, which opens the sweep, or else their loss.

    The effect of a loss is known for all excitations, and a sample would only blur it.
    """
    if not splitting.loss:
        return np.concatenate([[exact - fragments.sum(axis=0)], fragments])
    one_body = fragments[0] + fragments[-1]
    levels, basis = np.linalg.eigh(one_body)
    factors = scaling((levels[..., None] - levels[..., None, :]) * splitting.corrected_for)
    wanted = basis @ (_adjoint(basis) @ exact @ basis * factors) @ _adjoint(basis)
    inner = fragments[1:-1] + (wanted - fragments.sum(axis=0)) / max(len(fragments) - 2, 1)
    return np.concatenate([fragments[:1], inner, fragments[-1:]])


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)
