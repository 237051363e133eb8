"""A user's Hamiltonian as matrices to fit a formula on."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import expm

from pf_synth.formulae.ensembles import Fragments
from pf_synth.formulae.letters import letter_matrices
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting, TermGroup
from pf_synth.splittings.terms import to_operator
from pf_synth.support.errors import InputError, LimitError

MAX_FIT_DIMENSION = 128
_MOST_STATES = 1 << 14
_SUBSPACES = 3


def fit_matrices(system: System, splitting: Splitting) -> list[Fragments]:
    """Return the fragments on the largest symmetry subspaces in which they do not commute."""
    spaces = [sector.space for sector in system.sectors(splitting, limit=_MOST_STATES)]
    spaces.sort(key=lambda space: -space.dimension)
    if spaces[0].dimension > MAX_FIT_DIMENSION:
        raise LimitError(
            f"a fit takes symmetry blocks of up to {MAX_FIT_DIMENSION} states, and this "
            f"Hamiltonian has one of {spaces[0].dimension}; give a family of smaller ones"
        )
    found = [_fragments(splitting, space.basis) for space in spaces[:_SUBSPACES]]
    found = [fragments for fragments in found if not _commute(fragments)]
    if not found:
        raise InputError("the fragments commute, so one sweep is exact; use LieTrotter")
    return found


def _fragments(splitting: Splitting, basis: np.ndarray) -> Fragments:
    """Return each fragment in the user's basis, on the given basis states."""

    def matrix(groups: Iterable[TermGroup]) -> np.ndarray:
        terms = [term for group in groups for term in group]
        operator = to_operator(terms, splitting.num_qubits).to_matrix(sparse=True)
        return operator[basis][:, basis].toarray()

    frame = np.eye(len(basis))
    fragments = []
    for change, fragment in zip(splitting.basis_changes, splitting.fragments, strict=True):
        for group in change.groups:
            frame = expm(-1j * matrix([group])) @ frame
        fragments.append(frame.conj().T @ matrix(fragment.groups) @ frame)
    return fragments


def _commute(fragments: Fragments) -> bool:
    _, total, _, defect = np.linalg.norm(letter_matrices(fragments, 3, s2=True), axis=(1, 2))
    return defect <= 1e-14 * total**3
