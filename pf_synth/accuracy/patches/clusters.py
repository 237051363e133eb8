"""Extrapolation for H = T + V from its two norms and its electron number.

Morales et al. (arXiv:2210.15817) model the error over a time t, at a step d, as
t eta tau nu / (tau + nu) g(d (tau + nu)). Here g is measured, on clusters of the Hamiltonian's own
orbitals that are scaled to its two norms, so that only the electron number eta is left to scale.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.patches.growth import grown
from pf_synth.accuracy.patches.samples import Cover, Extrapolation, Sample, Sampler, ratio
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.splittings import Requirements, Splitting
from pf_synth.splittings.diagonal import from_operators, one_body_operator
from pf_synth.splittings.restriction import on_some_modes
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget

_DIGITS = 9


class FermionicNorms(NamedTuple):
    """The norms of H = sum tau[p, q] a+_p a_q + sum nu[p, q] n_p n_q, over all p and q.

    Attributes:
        kinetic: The largest sum of |tau| along a row.
        potential: The largest sum of `electrons` entries of |nu| in one row.
        electrons: The number of electrons; half the modes if the Hamiltonian does not know it.
    """

    kinetic: float
    potential: float
    electrons: int


def fermionic_norms(h: FermionicHamiltonian) -> FermionicNorms:
    """Return the norms of a Hamiltonian whose interaction is diagonal."""
    assert h.coulomb is not None
    electrons = _electrons(h)
    strongest = -np.sort(-np.abs(h.coulomb) / 2, axis=1)[:, :electrons]
    kinetic = np.abs(h.one_body).sum(axis=1).max()
    return FermionicNorms(float(kinetic), float(strongest.sum(axis=1).max()), electrons)


class ClusterSampler(Sampler):
    """Takes clusters of orbitals for the splitting into T and V, where both are strongest."""

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        if splitting.in_pauli_terms or len(splitting.fermionic_fragments) != 2:
            raise NotApplicableError
        potential, kinetic = splitting.fermionic_fragments
        # The norms are those of the two fragments. V's site energies join each cluster as they are.
        self._levels = potential.one_body.diagonal().real
        electrons = metric.system.hamiltonian.electrons
        self._h = _centred(replace(kinetic, coulomb=potential.coulomb, electrons=electrons))
        self._budget = budget
        self.sketch = self._extrapolation(effort.SKETCH_MODES, 1)

    def _full(self) -> Extrapolation:
        return self._extrapolation(effort.SAMPLE_MODES, len(effort.PACES))

    def _extrapolation(self, modes: int, count: int) -> Extrapolation:
        h = self._h
        norms = fermionic_norms(h)
        # Without spins, the same number of modes makes for larger sectors.
        clusters = _clusters(h, self._levels, modes // 2 if len(h.species) == 2 else modes - 2)
        paced = zip(clusters, effort.PACES[:count], strict=False)
        samples = [_sample(h, self._levels, cluster, pace) for cluster, pace in paced]
        parts = [sample.system.hamiltonian for sample in samples]
        self._budget.spend(len(parts) * effort.PATCH_WORK)
        scale = ratio(np.array(_mobile(h)), np.sum([_mobile(part) for part in parts]))
        method = (
            f"the model of Morales et al. for T + V with norms {norms.kinetic:.3g} and "
            f"{norms.potential:.3g} and {norms.electrons} electrons, its constant measured at this "
            f"step on clusters of {parts[0].num_qubits} of the {h.num_qubits} modes"
        )
        return Extrapolation([Cover(samples, lambda _: scale)], method, margins.CLUSTERS)


def _electrons(h: Hamiltonian) -> int:
    return h.num_qubits // 2 if h.electrons is None else h.electrons


def _mobile(h: Hamiltonian) -> float:
    """Count the electrons, each as far as it finds room to move."""
    electrons = _electrons(h)
    return electrons * (1 - electrons / h.num_qubits)


def _centred(h: FermionicHamiltonian) -> FermionicHamiltonian:
    """Remove the chemical potential, which adds to a norm but not to the error."""
    levels = h.one_body.diagonal().real.copy()
    for modes in h.species:
        levels[modes] = levels[modes].mean()
    return replace(h, one_body=h.one_body - np.diag(levels))


def _clusters(h: FermionicHamiltonian, levels: np.ndarray, size: int) -> Iterator[list[int]]:
    """Yield sets of orbitals that are strongly coupled, starting where V changes most in a hop."""
    assert h.coulomb is not None
    hopping = np.sum([np.abs(h.one_body[np.ix_(m, m)]) for m in h.species], axis=0)
    np.fill_diagonal(hopping, 0)
    pairs = [np.ix_(left, right) for left in h.species for right in h.species]
    repulsion = np.sum([np.abs(h.coulomb[pair]) for pair in pairs], axis=0)
    gaps = np.sum([np.abs(levels[m, None] - levels[m]) for m in h.species], axis=0) * (hopping > 0)
    strengths = repulsion.sum(axis=1) + gaps.sum(axis=1)
    # Rounding must not choose among equals, or the estimate would depend on the unit of energy.
    hopping, repulsion, strengths = (
        np.round(own / (own.max() or 1), _DIGITS) for own in (hopping, repulsion, strengths)
    )
    couplings = hopping + repulsion / 4
    promise = np.round(hopping.sum(axis=1), _DIGITS - 2) * strengths + 10.0**-_DIGITS

    def pulls(cluster: list[int]) -> np.ndarray:
        return np.round(couplings[cluster].sum(axis=0), _DIGITS - 2)

    while promise.any():
        cluster = grown([int(promise.argmax())], size, pulls)
        promise[cluster] = 0
        yield cluster


def _sample(h: FermionicHamiltonian, levels: np.ndarray, cluster: list[int], pace: float) -> Sample:
    """Return a cluster, scaled to the two norms of the whole, with V's `levels` on its sites."""
    whole = fermionic_norms(h)
    modes = sorted(mode for species in h.species for mode in species[cluster].tolist())
    electrons = round(len(modes) * whole.electrons / h.num_qubits)
    electrons = min(max(electrons, 2), max(len(modes) - 2, 1))
    part = _centred(replace(on_some_modes(h, modes, h.spins), electrons=electrons))
    assert part.coulomb is not None
    own = fermionic_norms(part)
    potential = replace(
        part,
        one_body=np.diag(pace * (levels[modes] - levels[modes[0]])),
        coulomb=part.coulomb * (pace * whole.potential / (own.potential or 1)),
    )
    kinetic = one_body_operator(part, part.one_body * (pace * whole.kinetic / (own.kinetic or 1)))
    splitting = from_operators([potential, kinetic], Requirements())
    return Sample.of_fragments(splitting, electrons=electrons)
