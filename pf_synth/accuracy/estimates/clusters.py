"""Extrapolation for H = T + V from its two norms and its electron number.

Morales et al. (arXiv:2210.15817) model the error over a time t, at a step d, as
t eta tau nu / (tau + nu) g(d (tau + nu)). Here g is measured, on clusters of the Hamiltonian's own
orbitals that are scaled to its two norms, so that only the electron number eta is left to scale.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort, margins
from pf_synth.accuracy.estimates.samples import Cover, Extrapolation, Sample, Sampler, ratio
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.work import WorkBudget
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.simulation.system import System
from pf_synth.splittings import Requirements, Splitting
from pf_synth.splittings.diagonal import split_operator
from pf_synth.splittings.splitting import NotApplicableError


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
    electrons = h.num_qubits // 2 if h.electrons is None else h.electrons
    strongest = -np.sort(-np.abs(h.coulomb) / 2, axis=1)[:, :electrons]
    kinetic = np.abs(h.one_body).sum(axis=1).max()
    return FermionicNorms(float(kinetic), float(strongest.sum(axis=1).max()), electrons)


class ClusterSampler(Sampler):
    """Takes clusters of orbitals for the splitting into T and V, where both are strongest."""

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        h = metric.system.hamiltonian
        if splitting.in_pauli_terms or not isinstance(h, FermionicHamiltonian) or h.coulomb is None:
            raise NotApplicableError
        self._h, self._budget = _centred(h), budget
        self.sketch = self._extrapolation(effort.SKETCH_MODES, 1)

    def _full(self) -> Extrapolation:
        return self._extrapolation(effort.SAMPLE_MODES, len(effort.PACES))

    def _extrapolation(self, modes: int, count: int) -> Extrapolation:
        h, norms = self._h, fermionic_norms(self._h)
        # Without spins, the same number of modes makes for larger sectors.
        clusters = _clusters(h, modes // 2 if len(h.species) == 2 else modes - 2)
        parts = [_part(h, *pair) for pair in zip(clusters, effort.PACES[:count], strict=False)]
        self._budget.spend(len(parts) * effort.PATCH_WORK)
        samples = [Sample(System(p), split_operator("", p, Requirements())) for p in parts]
        scale = ratio(np.array(_mobile(h)), np.sum([_mobile(part) for part in parts]))
        method = (
            f"the model of Morales et al. for T + V with norms {norms.kinetic:.3g} and "
            f"{norms.potential:.3g} and {norms.electrons} electrons, its constant measured at this "
            f"step on clusters of {parts[0].num_qubits} of the {h.num_qubits} modes"
        )
        return Extrapolation([Cover(samples, lambda _: scale)], method, margins.CLUSTERS)


def _mobile(h: FermionicHamiltonian) -> float:
    """Count the electrons, each as far as it finds room to move."""
    electrons = fermionic_norms(h).electrons
    return electrons * (1 - electrons / h.num_qubits)


def _centred(h: FermionicHamiltonian) -> FermionicHamiltonian:
    """Remove the chemical potential, which adds to a norm but not to the error."""
    levels = h.one_body.diagonal().real.copy()
    for modes in h.species:
        levels[modes] = levels[modes].mean()
    return replace(h, one_body=h.one_body - np.diag(levels))


def _clusters(h: FermionicHamiltonian, size: int) -> Iterator[list[int]]:
    """Yield sets of orbitals that are strongly coupled, starting where the interaction is."""
    assert h.coulomb is not None
    hopping = np.sum([np.abs(h.one_body[np.ix_(m, m)]) for m in h.species], axis=0)
    np.fill_diagonal(hopping, 0)
    pairs = [np.ix_(left, right) for left in h.species for right in h.species]
    repulsion = np.sum([np.abs(h.coulomb[pair]) for pair in pairs], axis=0)
    links = hopping / (hopping.max() or 1) + repulsion / (repulsion.max() or 1) / 4
    promise = (hopping.sum(axis=1) + 1e-9) * (repulsion.sum(axis=1) + 1e-9)
    while promise.any():
        cluster = [int(promise.argmax())]
        while len(cluster) < min(size, len(links)):
            pulls = links[cluster].sum(axis=0)
            pulls[cluster] = -1
            cluster.append(int(pulls.argmax()))
        promise[cluster] = 0
        yield cluster


def _part(h: FermionicHamiltonian, cluster: list[int], pace: float) -> FermionicHamiltonian:
    """Return a cluster's Hamiltonian, scaled to the two norms of the whole."""
    assert h.coulomb is not None
    whole = fermionic_norms(h)
    modes = np.sort(np.concatenate([species[cluster] for species in h.species]))
    electrons = round(len(modes) * whole.electrons / h.num_qubits)
    part = _centred(
        FermionicHamiltonian(
            constant=0.0,
            one_body=h.one_body[np.ix_(modes, modes)],
            coulomb=h.coulomb[np.ix_(modes, modes)],
            spins=h.spins,
            electrons=min(max(electrons, 2), max(len(modes) - 2, 1)),
        )
    )
    own = fermionic_norms(part)
    return replace(
        part,
        one_body=part.one_body * (pace * whole.kinetic / (own.kinetic or 1)),
        coulomb=h.coulomb[np.ix_(modes, modes)] * (pace * whole.potential / (own.potential or 1)),
    )
