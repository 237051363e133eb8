import functools
import itertools

import numpy as np
import openfermion as of
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from pf_synth.hamiltonians import as_hamiltonian
from pf_synth.support.errors import InputError, LimitError
from referees.fermions import hartree_fock_energy, molecule


def test_terms_keep_their_order_and_only_exact_zeros_go():
    operator = SparsePauliOp(["ZI", "XX", "II", "YY", "ZI"], [1, 1e-30, 2, 0, -3])
    pauli = as_hamiltonian(operator).to_pauli()
    assert pauli.to_list() == [("ZI", 1), ("XX", 1e-30), ("II", 2), ("ZI", -3)]


def test_a_hamiltonian_cannot_be_changed_through_its_input_or_output():
    operator = SparsePauliOp(["X"], [1.0])
    hamiltonian = as_hamiltonian(operator)
    operator.coeffs[0] = 5
    hamiltonian.to_pauli().coeffs[0] = 7
    assert hamiltonian.to_pauli().to_list() == [("X", 1)]
    assert as_hamiltonian(hamiltonian) is hamiltonian


def test_the_sign_of_a_pauli_is_kept():
    assert as_hamiltonian(Pauli("-XZ")).to_pauli().to_list() == [("XZ", -1)]


def test_projectors_are_expanded():
    pauli = as_hamiltonian(SparseObservable.from_list([("1rX", 2.0)])).to_pauli()
    right = np.array([[1, -1j], [1j, 1]]) / 2
    expected = 2 * np.kron(np.kron(np.diag([0, 1]), right), [[0, 1], [1, 0]])
    np.testing.assert_allclose(pauli.to_matrix(), expected)


def test_a_qubit_operator_keeps_its_indices_and_its_tiny_terms():
    operator = of.QubitOperator("X0 Z2", 0.5)
    operator.terms[((1, "Y"),)] = 1e-12
    assert as_hamiltonian(operator).to_pauli().to_list() == [("ZIX", 0.5), ("IYI", 1e-12)]


@pytest.mark.parametrize("word", list(map("".join, itertools.product("XYZ", repeat=3))))
def test_a_repeated_qubit_is_multiplied_out(word):
    for letters in (word[:2], word):
        product = functools.reduce(np.matmul, [Pauli(letter).to_matrix() for letter in letters])
        weight = 1 if np.array_equal(product, product.conj().T) else 1j
        operator = of.QubitOperator()
        operator.terms[((0, letters[0]), (1, "Z"), *((0, rest) for rest in letters[1:]))] = weight
        expected = np.kron(np.diag([1, -1]), weight * product)
        np.testing.assert_array_equal(as_hamiltonian(operator).to_pauli().to_matrix(), expected)


@pytest.mark.parametrize("term", [((0, "Q"),), ((-1, "X"),), ((0, "X"), (0, "Y"))])
def test_terms_that_were_set_by_hand_are_checked(term):
    operator = of.QubitOperator("Z1")
    operator.terms[term] = 1.0
    with pytest.raises(InputError, match=r"must be a qubit|not Hermitian"):
        as_hamiltonian(operator)


def test_a_list_is_a_splitting_and_openfermion_members_are_padded():
    members = [of.QubitOperator("X0"), Pauli("ZZ"), of.FermionOperator("0^ 0", 2)]
    hamiltonian = as_hamiltonian(members)
    assert [group.to_list() for group in hamiltonian.groups] == [
        [("IX", 1)],
        [("ZZ", 1)],
        [("II", 1), ("IZ", -1)],
    ]
    assert len(hamiltonian.to_pauli()) == 4
    assert as_hamiltonian(Pauli("X")).groups is None


def test_imaginary_noise_is_discarded_with_a_note():
    hamiltonian = as_hamiltonian(SparsePauliOp(["X", "Z", "Y", "Y"], [1 + 1e-18j, 2, 1j, -1j]))
    assert hamiltonian.to_pauli().to_list() == [("X", 1), ("Z", 2)]
    assert "rounding noise" in hamiltonian.notes[0]


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (Pauli("iX"), "not Hermitian"),
        (SparsePauliOp(["I", "X"], [1e12, 1 + 1e-3j]), "not Hermitian.*X0"),
        (SparsePauliOp(["X"], [np.nan]), "NaN"),
        (of.QubitOperator("X0", np.inf), "infinite"),
        (SparsePauliOp(["X"], np.array([Parameter("a")], dtype=object)), "unbound"),
        (of.QubitOperator(), "empty"),
        (of.FermionOperator(), "empty"),
        (SparseObservable.zero(2), "empty"),
        ([], "empty"),
        ([Pauli("X"), Pauli("XX")], "different numbers of qubits"),
    ],
)
def test_bad_operators_are_refused(operator, message):
    with pytest.raises(InputError, match=message):
        as_hamiltonian(operator)


@pytest.mark.parametrize(
    "operator",
    [
        SparseObservable("0" * 80),
        SparseObservable.from_sparse_list([("X", [0], 1.0)], 10**9),
        of.QubitOperator("X999999999"),
        of.FermionOperator("999999999^ 999999999"),
        of.FermionOperator(tuple((mode, 1) for mode in range(40))),
    ],
    ids=lambda operator: type(operator).__name__,
)
def test_limits_are_checked_before_anything_is_built(operator):
    with pytest.raises(LimitError, match="limit"):
        as_hamiltonian(operator)


def test_wrong_types_and_options_name_the_remedy():
    with pytest.raises(TypeError, match=r"pf_synth\.load"):
        as_hamiltonian("h2.fcidump")
    with pytest.raises(TypeError, match="cannot use a float as a Hamiltonian; give a Pauli sum"):
        as_hamiltonian(1.5)
    with pytest.raises(InputError, match="Did you mean 'bravyi-kitaev'"):
        as_hamiltonian(Pauli("X"), encoding="bravyi_kitaev")
    with pytest.raises(InputError, match="3 electrons do not fit"):
        as_hamiltonian(Pauli("XX"), electrons=3)
    with pytest.raises(InputError, match="--electrons"):
        as_hamiltonian(Pauli("XX")).hartree_fock_bits()


@pytest.mark.parametrize("encoding", ["jordan-wigner", "bravyi-kitaev"])
@pytest.mark.parametrize("blocked", [False, True])
def test_hartree_fock_is_found_in_a_molecule_that_is_already_mapped(encoding, blocked):
    data = molecule("H2_6-31g_singlet_0.75")
    operator = of.get_fermion_operator(data.get_molecular_hamiltonian())
    if blocked:
        operator = of.reorder(operator, of.up_then_down)
    mapped = getattr(of, encoding.replace("-", "_"))(operator)
    hamiltonian = as_hamiltonian(mapped, electrons=2, encoding=encoding)
    assert hamiltonian.spins == ("blocked" if blocked else "interleaved")
    assert hartree_fock_energy(hamiltonian) == pytest.approx(data.hf_energy, abs=1e-9)
