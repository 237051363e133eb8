"""Matrices, dense and sparse."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp, random_hermitian
from scipy import sparse

import pf_synth as pf
from pf_synth.hamiltonians import matrices
from pf_synth.simulation.observables import Observables
from referees.fermions import distance


@pytest.mark.parametrize("form", [np.array, Operator, sparse.csr_array, sparse.dok_matrix])
@pytest.mark.parametrize("qubits", [1, 4])
def test_the_terms_add_up_to_the_matrix(form, qubits):
    matrix = random_hermitian(2**qubits, seed=qubits).data
    h = pf.as_hamiltonian(form(matrix))
    assert np.abs(h.to_pauli().to_matrix() - matrix).max() < 1e-14
    assert "Qiskit's order" in h.notes[0]


def test_small_terms_are_kept():
    terms = SparsePauliOp(["ZI", "IZ", "XY"], [1.0, 2.0**-40, 1e-30])
    assert (
        pf.as_hamiltonian(terms.to_matrix()).to_pauli().sort().to_list() == terms.sort().to_list()
    )


def test_a_large_sparse_matrix_gives_back_its_few_terms():
    weights = iter(np.random.default_rng(0).normal(size=64))
    bonds = [(p, [i, i + 1], next(weights)) for i in range(15) for p in ("XX", "YY", "ZZ", "XY")]
    terms = SparsePauliOp.from_sparse_list(bonds, 16)
    h = pf.as_hamiltonian(terms.to_matrix(sparse=True))
    assert h.estimated_terms == len(terms)
    assert distance(h, terms) < 1e-14
    assert "discarded as rounding noise" in h.notes[-1]


def test_integers_zeros_and_repeated_entries():
    assert pf.as_hamiltonian(np.diag([1, -1])).to_pauli() == SparsePauliOp("Z")
    assert pf.as_hamiltonian(sparse.csr_array((4, 4))).to_pauli() == SparsePauliOp("II", 0)
    repeated = sparse.coo_array(([1.0, 1.0, 2.0], ([0, 0, 1], [1, 1, 0])))
    assert pf.as_hamiltonian(repeated).to_pauli() == SparsePauliOp("X", 2)


def test_rounding_noise_in_the_adjoint_is_reported():
    h = pf.as_hamiltonian(np.array([[0, 1], [1 + 2e-13, 0]]))
    assert "non-Hermitian part of up to 1.0e-13" in h.notes[1]


def test_matrices_in_a_list_and_as_observables():
    x, z = (SparsePauliOp(label).to_matrix() for label in ("XI", "IZ"))
    h = pf.as_hamiltonian([x, z])
    assert h.groups == (SparsePauliOp("XI"), SparsePauliOp("IZ"))
    assert Observables.read(z, h).weights.shape == (1, 1)
    assert Observables.read([x, sparse.csr_array(z)], h).weights.shape == (2, 2)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.eye(3), "3 rows.*power of two.*to 4"),
        (np.eye(1), "power of two"),
        (np.ones(4), "square matrix"),
        (np.ones((2, 4)), "square matrix"),
        (
            np.array([[0, 1], [0, 0]]),
            r"not Hermitian: it has 0 at \(1, 0\) where its adjoint has 1",
        ),
        (sparse.diags_array([1, 1j]), "not Hermitian"),
        (np.diag([1, np.nan]), "NaN"),
        (np.full((2, 2), "X"), "only numbers"),
        (sparse.coo_array((2**40, 2**40)), "40 qubits and the limit is 24"),
        (np.broadcast_to(1.0, (2**20, 2**20)), "dense matrix.*limit"),
        (sparse.coo_array(([1] * 200, ([0] * 200, range(200))), (2**20,) * 2), "limit is 128"),
    ],
)
def test_refusals(matrix, message):
    with pytest.raises(pf.InputError, match=message):
        pf.as_hamiltonian(matrix)


def test_too_many_terms_are_refused(monkeypatch):
    monkeypatch.setattr(matrices, "MAX_TERMS", 15)
    with pytest.raises(pf.LimitError, match="more Pauli terms than the limit of 15"):
        pf.as_hamiltonian(random_hermitian(4, seed=0))
