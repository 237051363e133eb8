"""Double factorisation: the two-body interaction through its Cholesky vectors.

Each squared one-body operator is centred on its Hartree-Fock mean, and the one-body part that
remains runs half at each end. One orbital rotation leads from a fragment's basis straight to the
next, in r n - r (r + 1) / 2 Givens rotations for each spin at rank r among n orbitals. Gates act
with one spin's modes after the other's, and one Clifford at each end leads there from any encoding.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.determinants import hartree_fock

_ROUNDING = 1e-15


class Factors(NamedTuple):
    """H = constant + one_body + sum_l weights[l] L_l² / 2, within `truncation` in norm.

    The Cholesky vector L_l is a one-body operator. It has the eigenvalues `levels[l, s]` for
    species s, and its eigenvectors in the columns of `bases[l, s]`.
    """

    one_body: np.ndarray
    weights: np.ndarray
    levels: np.ndarray
    bases: np.ndarray
    truncation: float


def factorize(h: FermionicHamiltonian, tolerance: float) -> Factors:
    """Diagonalise the integrals as a matrix over Hermitian one-body operators.

    This covers complex and unrestricted integrals, which the factorisations of OpenFermion and
    ffsim do not. The weakest terms are dropped while their norms add up to `tolerance` at most.
    """
    assert h.two_body is not None
    blocks = h.two_body
    size = len(h.species[0])
    real = all(
        np.isrealobj(b)
        and np.array_equal(b, b.swapaxes(0, 1))
        and np.array_equal(b, b.swapaxes(2, 3))
        for b in blocks.values()
    )
    basis = _hermitian_basis(size, real)

    def coupling(s: int, t: int) -> np.ndarray:
        matrix = blocks[min(s, t), max(s, t)].reshape(size**2, size**2)
        return (basis.conj() @ (matrix if s <= t else matrix.T) @ basis.conj().T).real

    distinct = range(1 if h.restricted else len(h.species))
    weights, vectors = np.linalg.eigh(
        np.block([[coupling(s, t) for t in distinct] for s in distinct])
    )
    vectors[np.abs(vectors) < _ROUNDING] = 0
    operators = (vectors.T.reshape(-1, basis.shape[0]) @ basis).reshape(
        len(weights), -1, size, size
    )
    levels, bases = np.linalg.eigh(operators)
    levels = np.broadcast_to(levels, (len(weights), len(h.species), size))

    # Normal ordering leaves a one-body remainder.
    one_body = [
        h.one_body[np.ix_(modes, modes)] - np.einsum("prrq->pq", blocks[s, s]) / 2
        for s, modes in enumerate(h.species)
    ]
    reach = np.maximum(levels.clip(min=0).sum(axis=(1, 2)), -levels.clip(max=0).sum(axis=(1, 2)))
    norms = np.abs(weights) * reach**2 / 2
    norms[np.abs(weights) < _ROUNDING * np.abs(weights).max()] = 0
    order = np.argsort(norms)
    dropped = np.cumsum(norms[order]) <= tolerance
    kept = order[~dropped][::-1]
    bases = np.broadcast_to(bases[kept], (len(kept), len(h.species), size, size))
    truncation = float(norms[order[dropped]].sum())
    return Factors(np.array(one_body), weights[kept], levels[kept], bases, truncation)


def mean_density(h: FermionicHamiltonian) -> np.ndarray:
    """Return the Hartree-Fock density, or half filling if the electrons are not known."""
    return np.eye(h.num_qubits) / 2 if h.electrons is None else hartree_fock(h).density


def _hermitian_basis(size: int, real: bool) -> sparse.csr_array:
    """Return orthonormal Hermitian matrices as rows; only the symmetric ones if `real`."""
    p, q = np.triu_indices(size)
    rows, shape = np.arange(len(p)), (len(p), size**2)
    scale = np.where(p == q, 0.5, np.sqrt(0.5))
    upper = sparse.csr_array((scale, (rows, p * size + q)), shape=shape)
    lower = sparse.csr_array((scale, (rows, q * size + p)), shape=shape)
    if real:
        return upper + lower
    return sparse.csr_array(sparse.vstack([upper + lower, 1j * (upper - lower)[p != q]]))
