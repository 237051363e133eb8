"""Commutators of sums of Pauli strings, within a budget of work."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from pf_synth.accuracy import effort

# Work is counted in comparisons and products of strings, at some 50 million to the second.
_MOST_WORK_AT_ONCE, _CALL_WORK, _QUBITS_PER_UNIT = 4e7, 3e4, 8


class TooLargeError(Exception):
    """A commutator would take more work than is left."""


class Algebra:
    """Commutators with runs of an operator's terms, within a budget of work."""

    def __init__(self, operator: SparsePauliOp) -> None:
        self._operator = operator
        self._left = effort.MOST_ALGEBRA_WORK
        self._dual = sparse.csr_array(
            np.hstack([operator.paulis.z, operator.paulis.x]).T, dtype=np.uint8
        )

    def commutator(self, left: SparsePauliOp, among: range) -> SparsePauliOp | None:
        """Return the commutator with the sum of the terms `among`, or None if it has no terms."""
        self._spend(_CALL_WORK)
        strings = sparse.csr_array(np.hstack([left.paulis.x, left.paulis.z]), dtype=np.uint8)
        self._spend((strings @ np.diff(self._dual.indptr).astype(float)).sum() / _QUBITS_PER_UNIT)
        overlaps = (strings @ self._dual).tocoo()  # bytes that overflow keep their parity
        chosen = (
            (overlaps.data & 1 == 1) & (among.start <= overlaps.col) & (overlaps.col < among.stop)
        )
        rows, columns = overlaps.row[chosen], overlaps.col[chosen]
        if not len(rows):
            return None
        self._spend(len(rows) * (10 + left.num_qubits / _QUBITS_PER_UNIT))
        products = left.paulis[rows].dot(self._operator.paulis[columns])
        values = 2 * left.coeffs[rows] * self._operator.coeffs[columns]
        return SparsePauliOp(products, values).simplify(atol=0, rtol=0)

    def _spend(self, work: float) -> None:
        if work > min(self._left, _MOST_WORK_AT_ONCE):
            raise TooLargeError
        self._left -= work
