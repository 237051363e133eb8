"""Strang's commutators for H = V + T, with the norms of one-body operators worked out exactly.

This follows Campbell, Quantum Sci. Technol. 7, 015007 (2022), for any diagonal interaction.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.lattices.lattice_splitting import are_alike
from pf_synth.splittings.splitting import has_hopping


def strang_constant(fragments: Sequence[FermionicHamiltonian]) -> float:
    """Return W, such that a step s of Strang's formula has an error of W s^3 at most.

    It is infinite unless the first fragment is V, and all others are one-body operators.
    """
    if len(fragments) < 2 or has_hopping(fragments[0]):
        return np.inf
    h, *others = fragments
    if any(np.count_nonzero(np.asarray(own.coulomb)) for own in others):
        return np.inf
    layers = [sparse.csr_array(own.one_body) for own in others]
    levels, pairs = h.one_body.diagonal().real, np.asarray(h.coulomb)
    # V is the sum of fields[p] Z_p, and of couplings[p, q] Z_p Z_q over p < q.
    couplings, fields = pairs / 4, -levels / 2 - pairs.sum(axis=1) / 4
    hopping = sum(layers)
    total = _twice_hopping(h, hopping, couplings, fields) / 12
    total += _twice_interaction(h, hopping, couplings, fields) / 24
    for index, layer in enumerate(layers[:-1]):
        rest = sum(layers[index + 1 :])
        first = _commutator(layer, rest)
        total += _norm(h, _commutator(first, rest)) / 12 + _norm(h, _commutator(first, layer)) / 24
    return float(total)


def _twice_hopping(
    h: FermionicHamiltonian, hopping: sparse.csr_array, couplings: np.ndarray, fields: np.ndarray
) -> float:
    """Bound [[V, T], T] by Leibniz's rule, in which each commutator of a Z has rank 3 at most."""
    square = hopping @ hopping
    second, fourth = square.diagonal().real, abs(square).power(2).sum(axis=1)
    once = 2 * np.sqrt(second)
    # [[n, T], T] is e (T²e)† + (T²e) e† - 2 (Te)(Te)†, for the mode's own vector e.
    twice = 2 * np.sqrt(fourth) + 2 * second
    sizes = np.abs(couplings)
    lone = sparse.diags_array(2 * fields)
    pairs = sizes.sum(axis=1) @ twice + once @ sizes @ once
    return pairs + _norm(h, _commutator(_commutator(lone, hopping), hopping))


def _twice_interaction(
    h: FermionicHamiltonian, hopping: sparse.csr_array, couplings: np.ndarray, fields: np.ndarray
) -> float:
    """Bound [[V, T], V], in which each hop is weighted by the square of its energy."""
    upper = sparse.triu(hopping, 1, "coo")
    bonds = list(zip(*upper.coords, strict=True))
    gaps = np.array(
        [
            np.abs(couplings[p] - couplings[q]).sum()
            - 2 * abs(couplings[p, q])
            + abs(fields[p] - fields[q])
            for p, q in bonds
        ]
    )
    general = np.abs(upper.data) @ (2 * gaps) ** 2
    if len(h.species) < 2 or np.count_nonzero(couplings) > h.num_qubits:
        return general
    on_site = couplings[h.species]
    if not (
        on_site[0]
        and are_alike(on_site, on_site[0])
        and are_alike(fields + on_site[0], fields[0] + on_site[0])
    ):
        return general
    # In Hubbard's model the square is u² (1 - ZZ) / 2, and the ZZ only change the gauge of T.
    return min(general, (4 * on_site[0]) ** 2 * _norm(h, sparse.csr_array(upper + upper.conj().T)))


def _commutator(a: sparse.sparray, b: sparse.sparray) -> sparse.csr_array:
    return sparse.csr_array(a @ b - b @ a)


def _norm(h: FermionicHamiltonian, matrix: sparse.csr_array) -> float:
    """Return that of the one-body operator with a Hermitian matrix whose trace is zero."""
    blocks = (matrix[modes][:, modes].toarray() for modes in h.species)
    return sum(np.abs(np.linalg.eigvalsh(own)).sum() for own in blocks if own.any()) / 2
