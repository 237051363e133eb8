"""The Pauli terms of a Hermitian matrix.

The entries [c ^ x, c] of all columns c belong to the strings X^x Z^z with one x, and their
Walsh-Hadamard transform gives the coefficient for each z. So a sparse matrix is never made dense.

The order is Qiskit's, so `np.kron(A, B)` has B on qubit 0. A coefficient is left out only below
9e-16 of the entries that it is made from, with a note.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pf_synth.hamiltonians.cleaning import as_numbers
from pf_synth.hamiltonians.limits import (
    HERMITIAN_TOLERANCE,
    MAX_MATRIX_ENTRIES,
    MAX_MATRIX_QUBITS,
    MAX_TERMS,
)
from pf_synth.hamiltonians.mapping import CANCELLATION, POWERS_OF_MINUS_I, masked_paulis
from pf_synth.hamiltonians.qubit import QubitHamiltonian, from_pauli_sum
from pf_synth.support.errors import InputError, LimitError

_BATCH_ENTRIES = 2**18
_INSTEAD = "give the operator as a sum of Pauli terms"

# Some masks x, and for each a row that holds the entries [c ^ x, c].
Stripes = Iterator[tuple[np.ndarray, np.ndarray]]


def from_matrix(matrix: Any) -> QubitHamiltonian:
    """Convert a NumPy array or a SciPy sparse one, in which bit j of an index is qubit j."""
    qubits = _count_qubits(matrix.shape)
    scale, stripes = (_sparse_stripes if sparse.issparse(matrix) else _dense_stripes)(matrix)
    found = [(np.empty((0, 2), np.intp), np.empty(0))]
    count = 0
    skew = noise = 0.0
    for masks, entries in stripes:
        skew = max(skew, _check_hermitian(masks, entries, scale))
        floors = CANCELLATION * np.abs(entries).mean(axis=1, keepdims=True)
        sums = _transformed(entries)
        rows, z = np.nonzero(sums)
        weights = (sums[rows, z] * POWERS_OF_MINUS_I[np.bitwise_count(masks[rows] & z) & 3]).real
        kept = np.abs(weights) > floors[rows, 0]
        noise = max(noise, np.abs(weights[~kept]).max(initial=0))
        count += int(kept.sum())
        if count > MAX_TERMS:
            raise LimitError(
                f"the matrix has more Pauli terms than the limit of {MAX_TERMS:,}; use a smaller "
                f"model or, if most of them are rounding noise, {_INSTEAD}"
            )
        found.append((np.c_[z, masks[rows]][kept], weights[kept]))
    strings, weights = map(np.concatenate, zip(*found, strict=True))
    changes = {
        "A non-Hermitian part of up to {:.1e} was discarded as rounding noise.": skew,
        "Pauli coefficients of up to {:.1e}, left where entries cancel, were discarded as "
        "rounding noise.": noise,
    }
    remarks = (
        f"The matrix is on {qubits} qubits in Qiskit's order: qubit 0 is the lowest bit of an "
        "index, and the last factor of a Kronecker product.",
        *(sentence.format(size) for sentence, size in changes.items() if size),
    )
    return replace(from_pauli_sum(masked_paulis(strings, weights, qubits)), remarks=remarks)


def _count_qubits(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"an array must be a square matrix, not of shape {shape}; give integrals to "
            "from_integrals, and several operators as a list"
        )
    size = int(shape[0])
    qubits = max((size - 1).bit_length(), 1)
    if size != 2**qubits:
        raise InputError(
            f"the matrix has {size:,} rows, and one on qubits has 2, 4, 8 or another power of two; "
            f"pad it with zeros to {2**qubits:,}, or give integrals over orbitals to from_integrals"
        )
    if qubits > MAX_MATRIX_QUBITS:
        raise LimitError(
            f"the matrix is on {qubits} qubits and the limit is {MAX_MATRIX_QUBITS}; {_INSTEAD}"
        )
    return qubits


def _dense_stripes(matrix: np.ndarray) -> tuple[float, Stripes]:
    """Return the size of the largest entry, and the stripes."""
    if matrix.size > MAX_MATRIX_ENTRIES:
        raise LimitError(
            f"the dense matrix has {matrix.size:,} entries and the limit is "
            f"{MAX_MATRIX_ENTRIES:,}; give a SciPy sparse matrix, or {_INSTEAD}"
        )
    matrix = as_numbers("the matrix", matrix)
    columns = np.arange(len(matrix))
    batches = _batches(columns, len(matrix))
    scale = max(np.abs(matrix[rows]).max() for rows in batches)
    return scale, ((masks, matrix[masks[:, None] ^ columns, columns]) for masks in batches)


def _sparse_stripes(matrix: Any) -> tuple[float, Stripes]:
    """Return the size of the largest entry, and the stripes that hold any."""
    size = matrix.shape[0]
    listed = sparse.coo_array(matrix)
    values = as_numbers("the matrix", listed.data)
    x_masks = listed.row ^ listed.col
    present = np.flatnonzero(np.bincount(x_masks[values != 0]))
    if len(present) * size > MAX_MATRIX_ENTRIES:
        raise LimitError(
            f"the matrix flips {len(present):,} different sets of qubits, and with {size:,} rows "
            f"the limit is {MAX_MATRIX_ENTRIES // size:,}; {_INSTEAD}"
        )
    by_mask = sparse.csr_array((values, (x_masks, listed.col)), shape=matrix.shape)
    stripes = ((masks, by_mask[masks].toarray()) for masks in _batches(present, size))
    return np.abs(by_mask.data).max(initial=0), stripes


def _batches(masks: np.ndarray, size: int) -> list[np.ndarray]:
    step = max(_BATCH_ENTRIES // size, 1)
    return [masks[start : start + step] for start in range(0, len(masks), step)]


def _check_hermitian(masks: np.ndarray, entries: np.ndarray, scale: float) -> float:
    """Refuse a non-Hermitian part above rounding noise, and return the size of one below it."""
    rows = masks[:, None] ^ np.arange(entries.shape[1])
    mirrored = np.take_along_axis(entries, rows, axis=1)
    gaps = np.abs(entries - mirrored.conj())
    if gaps.max() > HERMITIAN_TOLERANCE * scale:
        worst = np.unravel_index(gaps.argmax(), gaps.shape)
        raise InputError(
            f"the matrix is not Hermitian: it has {entries[worst]:.9g} at "
            f"({rows[worst]}, {worst[1]}) where its adjoint has {mirrored[worst].conj():.9g}; give "
            "the Hamiltonian H, not exp(-iHt), or the Hermitian part (H + H^dagger) / 2"
        )
    return float(gaps.max()) / 2


def _transformed(entries: np.ndarray) -> np.ndarray:
    """Return, for each row and each z, the mean over c of the entry c times (-1)^(z.c)."""
    for _ in range(entries.shape[1].bit_length() - 1):
        even, odd = entries[:, ::2], entries[:, 1::2]
        entries = np.hstack([even + odd, even - odd])
    return entries / entries.shape[1]
