"""A user's Hamiltonian as matrices to fit a formula on."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import expm

from pf_synth.formulae.ensembles import Fragments
from pf_synth.formulae.letters import letter_matrices
from pf_synth.simulation.system import System
from pf_synth.splittings import Piece, Splitting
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
    if not (found := [fragments for fragments in found if not _commute(fragments)]):
        raise InputError("the fragments commute, so one sweep is exact; use LieTrotter")
    return found


def _fragments(splitting: Splitting, basis: np.ndarray) -> Fragments:
    """Return each fragment in the user's basis, on the given basis states."""

    def matrix(pieces: Iterable[Piece]) -> np.ndarray:
        terms = [term for piece in pieces for term in piece]
        operator = to_operator(terms, splitting.num_qubits).to_matrix(sparse=True)
        return operator[basis][:, basis].toarray()

    frame, fragments = np.eye(len(basis)), []
    for link, fragment in zip(splitting.links, splitting.fragments, strict=True):
        for piece in link.pieces:
            frame = expm(-1j * matrix([piece])) @ frame
        fragments.append(frame.conj().T @ matrix(fragment.pieces) @ frame)
    return fragments


def _commute(fragments: Fragments) -> bool:
    _, total, _, defect = np.linalg.norm(letter_matrices(fragments, 3, s2=True), axis=(1, 2))
    return defect <= 1e-14 * total**3
