"""Comparisons with OpenFermion, which shares no code with the mapping under test."""

import numpy as np
import openfermion as of
from qiskit.quantum_info import SparsePauliOp


def terms_of(operator):
    """The terms of a SparsePauliOp, keyed as in OpenFermion."""
    terms = {}
    for letters, qubits, weight in operator.to_sparse_list():
        key = tuple(sorted(zip(qubits, letters, strict=True)))
        terms[key] = terms.get(key, 0) + weight
    return terms


def distance(hamiltonian, expected):
    """The largest difference in a coefficient from a QubitOperator or a SparsePauliOp."""
    ours = terms_of(hamiltonian.to_pauli())
    theirs = terms_of(expected) if isinstance(expected, SparsePauliOp) else expected.terms
    assert any(theirs.values())
    return max(abs(ours.get(key, 0) - theirs.get(key, 0)) for key in {*ours, *theirs})


def hartree_fock_energy(hamiltonian):
    """The expectation of `to_pauli()` in the basis state `hartree_fock_bits()`."""
    pauli, bits = hamiltonian.to_pauli(), hamiltonian.hartree_fock_bits()
    ones = [qubit for qubit in range(hamiltonian.num_qubits) if bits >> qubit & 1]
    signs = (-1) ** pauli.paulis.z[:, ones].sum(axis=1)
    return (signs * pauli.coeffs.real)[~pauli.paulis.x.any(axis=1)].sum()


def ground_energy(hamiltonian):
    """The lowest eigenvalue of `to_pauli()` with the Hamiltonian's electrons of each spin."""
    bits = np.arange(2**hamiltonian.num_qubits)[:, None] >> np.arange(hamiltonian.num_qubits) & 1
    alpha, beta = (bits[:, modes].sum(axis=1) for modes in hamiltonian.species)
    inside = (alpha + beta == hamiltonian.electrons) & (alpha - beta == hamiltonian.spin)
    return np.linalg.eigvalsh(hamiltonian.to_pauli().to_matrix()[np.ix_(inside, inside)])[0]


def molecule(name):
    return of.MolecularData(filename=f"{of.config.DATA_DIRECTORY}/{name}")
