"""Bounds on the spectral norm of a Pauli sum: exact for free fermions, else by clusters."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pf_synth.splittings.terms import bits

# The qubits of a cluster, for sums of up to so many terms. Longer ones get their one-norm.
_CLUSTERS = ((3000, 8), (30_000, 6))
_MOST_MAJORANAS = 2000  # that couple to each other, for their matrix to be diagonalised


def majoranas_of(paulis: PauliList) -> np.ndarray:
    """Return, for each string, which Majorana operators it is a product of under Jordan-Wigner."""
    x = paulis.x
    second = paulis.z ^ x ^ np.logical_xor.accumulate(x[:, ::-1], axis=1)[:, ::-1]
    return np.stack([x ^ second, second], axis=-1).reshape(len(x), -1)


def norm_bound(operator: SparsePauliOp, *, fermionic: bool) -> float:
    """Return one for a sum whose coefficients are all real, or all imaginary.

    If it is `fermionic`, each term lies on the modes of its even number of Majorana operators.
    """
    paulis, values = operator.paulis, operator.coeffs.real + operator.coeffs.imag
    if not fermionic:
        return _by_clusters(paulis, values, paulis.x | paulis.z)
    majoranas = majoranas_of(paulis)
    supports = majoranas[:, ::2] | majoranas[:, 1::2]
    whole = _by_clusters(paulis, values, supports)
    is_free = majoranas.sum(axis=1) == 2
    if not is_free.any():
        return whole
    rest = (
        _by_clusters(paulis[~is_free], values[~is_free], supports[~is_free])
        if not is_free.all()
        else 0.0
    )
    return min(whole, _of_free_fermions(majoranas[is_free], values[is_free]) + rest)


def _of_free_fermions(majoranas: np.ndarray, values: np.ndarray) -> float:
    """The norm of sum c_ab i g_a g_b is half the trace norm of the antisymmetric matrix c."""
    first, second = np.nonzero(majoranas)[1].reshape(-1, 2).T
    signs = np.where((first % 2 == 0) & (first // 2 != second // 2), 1, -1)
    upper = sparse.csr_array((signs * values, (first, second)), shape=(majoranas.shape[1],) * 2)
    matrix, total = upper - upper.T, 0.0
    count, labels = connected_components(upper, directed=False)
    for label in range(count):
        own = np.flatnonzero(labels == label)
        block = matrix[own][:, own]
        fits = len(own) <= _MOST_MAJORANAS
        total += np.linalg.norm(block.toarray(), "nuc") if fits else abs(block).sum()
    return float(total / 2)


def _by_clusters(paulis: PauliList, values: np.ndarray, supports: np.ndarray) -> float:
    """Add up the exact norms of the terms on each cluster.

    A Jordan-Wigner string that passes other modes only changes signs that no norm feels.
    """
    size = next((size for most, size in _CLUSTERS if len(values) <= most), 0)
    if not size:
        return float(np.abs(values).sum())
    total, known = 0.0, dict[bytes, float]()
    for qubits, terms in _clusters(supports, np.abs(values), size):
        if len(qubits) > size or len(terms) == 1:
            total += np.abs(values[terms]).sum()
            continue
        z, x = (own[np.ix_(terms, qubits)] for own in (paulis.z, paulis.x))
        key = z.tobytes() + x.tobytes() + values[terms].tobytes()
        if key not in known:
            matrix = SparsePauliOp(PauliList.from_symplectic(z, x), values[terms]).to_matrix()
            known[key] = np.abs(np.linalg.eigvalsh(np.real_if_close(matrix, 1e-300))).max()
        total += known[key]
    return float(total)


def _clusters(
    supports: np.ndarray, sizes: np.ndarray, most: int
) -> Iterator[tuple[list[int], list[int]]]:
    """Yield qubits and their terms. Each cluster grows by the qubits that bring it the most."""
    left = defaultdict[int, list[int]](list)
    for term, row in enumerate(np.packbits(supports, axis=1, bitorder="little")):
        left[int.from_bytes(row.tobytes(), "little")].append(term)
    weights = {mask: float(sizes[terms].sum()) for mask, terms in left.items()}
    touching = defaultdict[int, set[int]](set)
    for mask in left:
        for qubit in bits(mask):
            touching[qubit].add(mask)
    for held in sorted(weights, key=lambda mask: -weights[mask]):
        if held not in left:
            continue
        while True:
            near = sorted({mask for qubit in bits(held) for mask in touching[qubit]})
            gains = defaultdict[int, float](float)
            for mask in near:
                if mask & ~held and (mask | held).bit_count() <= most:
                    gains[mask & ~held] += weights[mask] / (mask & ~held).bit_count()
            if not gains:
                break
            held |= max(gains, key=gains.__getitem__)
        members = (
            [mask for mask in near if not mask & ~held] if held.bit_count() <= most else [held]
        )
        for mask in members:
            for qubit in bits(mask):
                touching[qubit].remove(mask)
        yield list(bits(held)), [term for mask in members for term in left.pop(mask)]
