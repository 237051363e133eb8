"""Truncating Cholesky vectors, and their ranks, by the effect on the ground energy.

The mean field of what is cut moves into the one-body part, where it costs nothing. What is lost is
its share of the correlation energy, which MP2's amplitudes estimate.
"""

from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.correlation import MeanField
from pf_synth.hamiltonians.determinants import hartree_fock
from pf_synth.hamiltonians.fluctuations import CorrelatedState
from pf_synth.hamiltonians.tensors import antisymmetrized
from pf_synth.splittings.factorization import Factors
from pf_synth.support import margins

_THRESHOLDS = 2.0 ** np.arange(-8, 8, 0.5)  # in units of the tolerance


class Cut(NamedTuple):
    """Which `levels` of each Cholesky vector stay, and what makes up for the others.

    Attributes:
        levels: On the axes (vector, species, level); zero where they are cut.
        one_body: To add to each species' one-body part.
        constant: To add to the constant.
        shift: An estimate of what the ground energy changes by, with its margins.
    """

    levels: np.ndarray
    one_body: np.ndarray
    constant: float
    shift: float


def cut_by_energy(h: FermionicHamiltonian, factors: Factors, tolerance: float, rms: bool) -> Cut:
    """Return the deepest cut whose shift, like that of all milder ones, is within the tolerance.

    What is cut also couples the level to others. That hardly moves it, but it adds to an `rms`.
    """
    field = MeanField.of(h, hartree_fock(h))
    state = CorrelatedState(field)
    orbitals = np.array(field.determinant.orbitals)
    _, weights, whole, bases, _ = factors
    vectors = orbitals.conj().mT @ bases

    def operators(levels: np.ndarray, chosen: Any = slice(None)) -> np.ndarray:
        return (vectors[chosen] * levels[chosen, :, None]) @ vectors[chosen].conj().mT

    energies = weights / 2 * state.cumulants(operators(whole))
    # A level's worth is about its interaction with the rest of its vector.
    worth = np.abs(weights[:, None, None] * whole) * np.linalg.norm(
        whole, axis=(1, 2), keepdims=True
    )
    best, shift = whole, 0.0
    for threshold in tolerance * _THRESHOLDS:
        levels = np.where(worth > threshold, whole, 0.0)
        changes = energies.copy()
        left = levels.any(axis=(1, 2))
        changes[left] -= weights[left] / 2 * state.cumulants(operators(levels, left))
        # Changes that cancel between the vectors here need not in the true state.
        found = margins.CUT_SHIFT * np.abs(changes).sum()
        if rms:
            spread = _spread(field, weights, operators(whole), operators(levels))
            found = np.hypot(found, margins.CUT_SPREAD * spread)
        if found > tolerance:
            break
        if found:  # or no amplitude sees what is cut, which is no sign that it does nothing
            best, shift = levels, float(found)
    (field_before, before), (field_after, after) = (
        _mean_field(weights, operators(own), state.density, field) for own in (whole, best)
    )
    moved = field_before - field_after
    constant = before - after - np.vdot(state.density, moved).real
    return Cut(best, orbitals @ moved @ orbitals.conj().mT, float(constant), shift)


def _spread(field: MeanField, weights: np.ndarray, whole: np.ndarray, kept: np.ndarray) -> float:
    """Return the spread of energy that the double excitations of what is cut give a determinant."""
    counts = field.determinant.counts
    total = 0.0
    for s, t in combinations_with_replacement(range(len(counts)), 2):
        before, after = (
            np.tensordot(
                weights[:, None, None] * own[:, s, counts[s] :, : counts[s]],
                own[:, t, counts[t] :, : counts[t]],
                (0, 0),
            )
            for own in (whole, kept)
        )
        lost = antisymmetrized(before - after) / 2 if s == t else before - after
        total += np.linalg.norm(lost) ** 2
    return float(np.sqrt(total))


def _mean_field(
    weights: np.ndarray, operators: np.ndarray, density: np.ndarray, centre: MeanField
) -> tuple[np.ndarray, float]:
    """Return the field and the mean, in a density, of terms centred on a determinant."""
    size = density.shape[-1]
    filled = np.array([np.diag(np.arange(size) < count) for count in centre.determinant.counts])
    holes = np.eye(size) - density
    field, mean = np.zeros_like(density), 0.0
    for weight, operator in zip(weights, operators, strict=True):
        offset = np.vdot(density - filled, operator).real
        field = field + weight * (offset * operator + operator @ (holes - density) @ operator / 2)
        mean += weight * (offset**2 + np.vdot(density, operator @ holes @ operator).real) / 2
    return field, mean
