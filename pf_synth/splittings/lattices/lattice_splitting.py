"""What the lattice splittings share: the interaction, and the order of the modes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.diagonal import Diagonal
from pf_synth.splittings.gates import Gate
from pf_synth.splittings.orbitals import Orbitals
from pf_synth.splittings.splitting import (
    DiagonalPart,
    NotApplicableError,
    NumberTerms,
    Requirements,
    Splitting,
    has_hopping,
)

ALIKE = 1e-13  # coefficients that differ by this share of the largest differ by rounding


class LatticeSplitting(Splitting):
    """V holds the sites' energies, and the other fragments are hopping."""


def hopping_of(h: FermionicHamiltonian) -> np.ndarray:
    """Return the one-body part without its diagonal, or refuse a model that is no lattice."""
    if h.coulomb is None:
        raise NotApplicableError("the interaction is not diagonal")
    if not has_hopping(h):
        raise NotApplicableError("nothing hops")
    return h.one_body - np.diag(h.one_body.diagonal())


def interaction(
    h: FermionicHamiltonian, orbitals: Orbitals, requirements: Requirements
) -> tuple[Diagonal, float, NumberTerms | None]:
    """Return V with the sites' energies, the Hamiltonian's constant, and what V lacks.

    What all modes, or all pairs, have in common is a constant if the electrons are known.
    """
    assert h.coulomb is not None
    levels, pairs = h.one_body.diagonal().real, h.coulomb
    constant = h.constant
    lacking = None
    if h.electrons is not None and requirements.fixed_number:
        numbers = np.arange(len(levels) + 1)
        energies = np.zeros(len(numbers))
        if np.count_nonzero(pairs) == pairs.size - len(pairs):
            common = _commonest(pairs[np.triu_indices_from(pairs, 1)])
            pairs = _cleaned(pairs - common * (1 - np.eye(len(pairs))), pairs)
            energies += common * numbers * (numbers - 1) / 2
        common = _commonest(levels + pairs.sum(axis=1) / 2)
        levels = levels - common
        energies += common * numbers
        constant += energies[h.electrons]
        if energies.any():
            lacking = NumberTerms(
                h.electrons, float(np.abs(energies - energies[h.electrons]).max())
            )
    means = pairs.sum(axis=1) / 2
    levels = _cleaned(levels + means, np.r_[h.one_body.diagonal().real, means]) - means
    operator = replace(h, constant=0.0, one_body=np.diag(levels), coulomb=pairs)
    fragment = Diagonal(orbitals, DiagonalPart((), levels, pairs), requirements.model, operator)
    return fragment, float(constant + fragment.constant), lacking


def are_alike(first: np.ndarray, second: np.ndarray | float) -> bool:
    return bool(np.abs(first - second).max(initial=0) <= ALIKE * np.abs(first).max(initial=0))


def reordering(old: Sequence[int], new: Sequence[int]) -> list[Gate]:
    """Return the gates that change the order of a Jordan-Wigner string, and move no qubit."""
    places = {mode: place for place, mode in enumerate(new)}
    ranks = np.array([places[mode] for mode in old])
    crossed = np.argwhere(np.triu(ranks[:, None] > ranks, 1)).tolist()
    return [Gate("cz", (old[a], old[b])) for a, b in crossed]


def _commonest(values: np.ndarray) -> float:
    keys = np.round(values / (np.abs(values).max() or 1), 11)
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    return float(values[firsts[counts.argmax()]])


def _cleaned(values: np.ndarray, sources: np.ndarray) -> np.ndarray:
    return values * (np.abs(values) > ALIKE * np.abs(sources).max())
