"""From products of ladder operators to Pauli terms, on arrays of packed bits.

In a linear code a ladder operator is X^update Z^parity (1 +- Z^occupation) / 2, with + for
creation. A product of k of them is therefore 2^k strings X^x Z^z, all with the same x.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from pf_synth.hamiltonians.encoding import Encoding

# A sum this small, relative to the magnitudes that were added, is what rounding leaves of zero.
CANCELLATION = 4 * np.finfo(float).eps
POWERS_OF_MINUS_I = np.array([1, -1j, -1, 1j])


class Products(NamedTuple):
    """Weighted products of ladder operators that share one pattern of creation and annihilation.

    Attributes:
        creates: For each factor, from the left, whether it is a creation operator.
        modes: One row for each product, holding the mode of each factor.
        weights: The coefficient of each product.
    """

    creates: tuple[bool, ...]
    modes: np.ndarray
    weights: np.ndarray


def map_to_pauli(
    products: Iterable[Products], modes: int, encoding: Encoding, *, hermitian_part: bool = False
) -> SparsePauliOp:
    """Return the sum of `products` as distinct Pauli terms, sorted by X mask.

    With `hermitian_part`, the imaginary parts of the coefficients are never formed.
    """
    x_masks, parities = _mode_masks(modes, encoding)
    batches = [_expand(batch, x_masks, parities, hermitian_part) for batch in products]
    masks, weights = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    del batches
    return masked_paulis(*add_equal_rows(masks, weights), modes)


def map_majoranas(
    products: Iterable[tuple[np.ndarray, np.ndarray]], modes: int, encoding: Encoding
) -> SparsePauliOp:
    """Return the Pauli terms of weighted rows of Majorana operators, each of which is one string.

    Operator 2p is X^update Z^parity, and operator 2p + 1 is that times i Z^occupation.
    """
    x_masks, parities = _mode_masks(modes, encoding)
    batches = []
    for indices, weights in products:
        z, x = np.zeros((2, len(weights), x_masks.shape[1]), dtype=x_masks.dtype)
        for mode, is_second in zip(*np.divmod(indices.T, 2), strict=True):
            weights = weights * POWERS_OF_MINUS_I[(2 * _overlap(z, x_masks[mode]) - is_second) & 3]
            x ^= x_masks[mode]
            z ^= parities[mode + is_second]
        batches.append((np.hstack([z, x]), weights * POWERS_OF_MINUS_I[_overlap(z, x) & 3]))
    masks, weights = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    return masked_paulis(*add_equal_rows(masks, weights), modes)


def masked_paulis(masks: np.ndarray, weights: np.ndarray, qubits: int) -> SparsePauliOp:
    """Return the sum whose terms are rows of 64-bit words: those of Z, then those of X."""
    if not len(weights):
        return SparsePauliOp("I" * qubits, 0)
    z, x = (_unpack(half, qubits) for half in np.hsplit(masks, 2))
    return SparsePauliOp(PauliList.from_symplectic(z, x), weights, copy=False)


def add_equal_rows(rows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows, sorted from the last column, whose weights do not cancel."""
    if not len(weights):
        return rows, weights
    if rows.size:
        order = np.lexsort(rows.T)
        rows, weights = rows[order], weights[order]
    starts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)])
    sums = np.add.reduceat(weights, starts)
    kept = np.abs(sums) >= np.add.reduceat(CANCELLATION * np.abs(weights), starts)
    kept &= sums != 0
    return rows[starts[kept]], sums[kept]


def _mode_masks(modes: int, encoding: Encoding) -> tuple[np.ndarray, np.ndarray]:
    """Return the qubits that change with each mode, and those with the parity of lower modes."""
    return _pack(encoding.matrix(modes).T), _pack(encoding.parities(modes))


def _expand(
    products: Products, x_masks: np.ndarray, parities: np.ndarray, hermitian_part: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the masks (Z words, then X words) and coefficients of every string of a batch."""
    words = x_masks.shape[1]
    x = np.zeros((len(products.weights), words), dtype=x_masks.dtype)
    z = x[None].copy()
    weights = products.weights[None] / 2 ** len(products.creates)
    for creates, mode in zip(products.creates, products.modes.T, strict=True):
        update = x_masks[mode]
        weights = np.where(_overlap(z, update) & 1, -weights, weights)
        x ^= update
        z = np.concatenate([z ^ parities[mode], z ^ parities[mode + 1]])
        weights = np.concatenate([weights, weights if creates else -weights])
    weights = weights * POWERS_OF_MINUS_I[_overlap(z, x) & 3]
    if hermitian_part:
        weights = weights.real
    string, product = np.nonzero(weights)
    return np.hstack([z[string, product], x[product]]), weights[string, product]


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.bitwise_count(first & second).sum(axis=-1, dtype=np.uint16)


def _pack(bits: np.ndarray) -> np.ndarray:
    padded = np.pad(bits, [(0, 0), (0, -bits.shape[1] % 64)])
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")


def _unpack(words: np.ndarray, count: int) -> np.ndarray:
    octets = np.ascontiguousarray(words, dtype="<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little").view(bool)
