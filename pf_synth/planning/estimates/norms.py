"""Extrapolation for H = T + V from its two norms and its electron number.

Morales et al. (arXiv:2210.15817) model the error over a time t, at a step d, as
t eta tau nu / (tau + nu) g(d (tau + nu)). Here g is measured, on clusters of the Hamiltonian's own
orbitals that are scaled to its two norms, so that only the electron number eta is left to scale.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.planning.estimates.samples import PACES, Extrapolation, Sample, Size
from pf_synth.simulation.problem import Problem
from pf_synth.splittings import Options, Splitter, Splitting

SAFETY = 2.0
SPREAD = (0.05, 1.5)

_CLUSTERS = 3
_MODES, _SKETCH_MODES = {1: 8, 2: 10}, {1: 6, 2: 8}  # by the number of spin species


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


def extrapolate_norms(h: FermionicHamiltonian, splitting: Splitting) -> Extrapolation:
    """Return the extrapolation for the splitting into T and V."""
    h = _centred(h)
    norms, species = fermionic_norms(h), len(h.species)
    clusters = list(islice(_clusters(h, _MODES[species] // species), _CLUSTERS))
    samples = [_sample(h, c, pace) for c, pace in zip(clusters, PACES, strict=False)]
    sketches = [_sample(h, clusters[0][: _SKETCH_MODES[species] // species], 1.0)]
    method = (
        f"the model of Morales et al. for T + V with norms {norms.kinetic:.3g} and "
        f"{norms.potential:.3g} and {norms.electrons} electrons, its constant measured at this "
        f"step on clusters of {species * len(clusters[0])} of the {h.num_qubits} modes"
    )
    size = _size(h)
    return Extrapolation(lambda *_: size, samples, sketches, method, SAFETY, SPREAD)


def _size(h: FermionicHamiltonian) -> Size:
    """Count the electrons, each as far as it finds room to move."""
    electrons = fermionic_norms(h).electrons
    mobile = electrons * (1 - electrons / h.num_qubits)
    return Size(mobile, mobile)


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


def _sample(h: FermionicHamiltonian, cluster: list[int], pace: float) -> Sample:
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
    part = replace(
        part,
        one_body=part.one_body * (pace * whole.kinetic / (own.kinetic or 1)),
        coulomb=h.coulomb[np.ix_(modes, modes)] * (pace * whole.potential / (own.potential or 1)),
    )
    size = _size(part)
    return Sample(Problem(part), Splitter(part, Options()).split("split-operator"), lambda *_: size)
