"""What the lattice splittings share: the interaction, and the order of the modes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.diagonal import CoulombSplitting, Diagonal, DiagonalPart
from pf_synth.splittings.gates import Gate
from pf_synth.splittings.orbitals import Orbitals
from pf_synth.splittings.splitting import NotApplicableError, NumberTerms, Requirements

ALIKE = 1e-13  # coefficients that differ by this share of the largest differ by rounding

Shift = tuple[int, ...]


class Bulk(NamedTuple):
    """A model that is the same at every site, as small tori can hold it.

    Attributes:
        layers: The fragments in order: None for V, or a hopping amplitude for each shift.
        parities: For each layer, the parity of the lower coordinate on its bonds, or None for all.
        repulsions: For each shift, between equal spins and then between opposite ones.
        potential: The energy of a lone electron on a site.
    """

    layers: Sequence[Mapping[Shift, complex] | None]
    parities: Sequence[int | None]
    repulsions: Sequence[Mapping[Shift, float]]
    potential: float


@dataclass(frozen=True, eq=False, kw_only=True)
class LatticeSplitting(CoulombSplitting):
    """V holds the sites' energies, and the other fragments are hopping.

    Attributes:
        bulk: The model, if it is the same at every site but for any edges.
    """

    bulk: Bulk | None


def hopping_of(h: FermionicHamiltonian) -> np.ndarray:
    """Return the one-body part without its diagonal, or refuse a model that is no lattice."""
    if h.coulomb is None:
        raise NotApplicableError("the interaction is not diagonal")
    if not (hopping := h.one_body - np.diag(h.one_body.diagonal())).any():
        raise NotApplicableError("nothing hops")
    return hopping


def interaction(
    h: FermionicHamiltonian, orbitals: Orbitals, requirements: Requirements
) -> tuple[Diagonal, float, NumberTerms | None]:
    """Return V with the sites' energies, the Hamiltonian's constant, and what V lacks.

    What all modes, or all pairs, have in common is a constant if the electrons are known.
    """
    assert h.coulomb is not None
    levels, pairs, constant = h.one_body.diagonal().real, h.coulomb, h.constant
    lacking = None
    if h.electrons is not None and requirements.fixed_number:
        numbers = np.arange(len(levels) + 1)
        energies = np.zeros(len(numbers))
        if np.count_nonzero(pairs) == pairs.size - len(pairs):
            common = _commonest(pairs[np.triu_indices_from(pairs, 1)])
            pairs = _cleaned(pairs - common * (1 - np.eye(len(pairs))), pairs)
            energies += common * numbers * (numbers - 1) / 2
        common = _commonest(levels + pairs.sum(axis=1) / 2)
        levels, energies = levels - common, energies + common * numbers
        constant += energies[h.electrons]
        if energies.any():
            lacking = NumberTerms(
                h.electrons, float(np.abs(energies - energies[h.electrons]).max())
            )
    means = pairs.sum(axis=1) / 2
    levels = _cleaned(levels + means, np.r_[h.one_body.diagonal().real, means]) - means
    fragment = Diagonal(orbitals, DiagonalPart((), levels, pairs), requirements.model)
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
