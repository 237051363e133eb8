"""What an evolution gate's operator tells: which gates are equal, and which are controlled."""

import hashlib

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp

_ROUNDING = 1e-12


def fingerprint(gate: PauliEvolutionGate) -> bytes:
    """Return bytes that two gates share only if their operators are exactly the same.

    Qiskit's own comparison takes close coefficients as equal.

    Args:
        gate: The gate.
    """
    digest = hashlib.sha256(repr((type(gate.operator), gate.num_qubits)).encode())
    for operator in _members(gate):
        if isinstance(operator, SparsePauliOp):
            operator = SparseObservable.from_sparse_pauli_op(operator)
        for array in (operator.coeffs, operator.bit_terms, operator.indices, operator.boundaries):
            digest.update(hashlib.sha256(array[:].tobytes()).digest())
    return digest.digest()


def may_be_controlled(gate: PauliEvolutionGate) -> bool:
    """Say whether the operator vanishes for one value of qubit 0, as it does after `control()`.

    Args:
        gate: The gate. Some of Qiskit's plugins have turned its projectors into Paulis.
    """
    return any(all(_requires(member, bit) for member in _members(gate)) for bit in "01")


def _members(gate: PauliEvolutionGate) -> list[SparsePauliOp | SparseObservable]:
    return gate.operator if isinstance(gate.operator, list) else [gate.operator]


def _requires(operator: SparsePauliOp | SparseObservable, bit: str) -> bool:
    if isinstance(operator, SparseObservable):
        terms = operator.to_sparse_list()
        return all(label[:1] == bit and qubits[0] == 0 for label, qubits, _ in terms)
    z = SparsePauliOp.from_sparse_list([("Z", [0], 1 if bit == "0" else -1)], operator.num_qubits)
    rest = (operator - operator.dot(z)).simplify(atol=0, rtol=0)
    return bool(np.abs(rest.coeffs).max() <= _ROUNDING * np.abs(operator.coeffs).max())
