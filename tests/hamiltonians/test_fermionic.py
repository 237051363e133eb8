import itertools
import pickle
import subprocess
import sys

import numpy as np
import openfermion as of
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector

from pf_synth.hamiltonians import Encoding, FermionicHamiltonian, QubitHamiltonian, as_hamiltonian
from pf_synth.support.errors import InputError, LimitError
from referees.fermions import distance, hartree_fock_energy, molecule

ENCODINGS = ["jordan-wigner", "bravyi-kitaev"]
LIH, H2 = "H1-Li1_sto-3g_singlet_1.45", "H2_6-31g_singlet_0.75"


def mapped(operator, encoding="jordan-wigner"):
    if not isinstance(operator, of.FermionOperator):
        operator = of.get_fermion_operator(operator)
    return getattr(of, encoding.replace("-", "_"))(operator)


def with_conjugate(term, weight=1.0):
    return of.FermionOperator(term, weight) + of.hermitian_conjugated(
        of.FermionOperator(term, weight)
    )


OPERATORS = {
    "hubbard": (of.fermi_hubbard(2, 2, 1.0, 4.0, 0.3, 0.2), "coulomb", 2),
    "jellium": (of.jellium_model(of.Grid(1, 3, 1.0), plane_wave=False), "coulomb", 2),
    "plane waves": (of.jellium_model(of.Grid(1, 3, 1.0)), "two_body", 2),
    "complex hopping": (with_conjugate("0^ 1", 1j), "coulomb", 1),
    "spin exchange": (with_conjugate("0^ 1 3^ 2"), "two_body", 2),
    "diagonal coulomb": (of.random_diagonal_coulomb_hamiltonian(5, seed=1), "coulomb", 1),
    "quadratic": (of.random_quadratic_hamiltonian(4, True, seed=2), "coulomb", 1),
    "spinless": (of.random_interaction_operator(5, real=False, seed=3), "two_body", 1),
    "spinful": (of.random_interaction_operator(3, True, real=False, seed=4), "two_body", 2),
    "pairing": (of.random_quadratic_hamiltonian(4, seed=5), None, None),
    "three-body": (with_conjugate("0^ 1^ 2^ 3 4 5", 0.5j), None, None),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", OPERATORS)
def test_every_kind_of_operator_maps_as_in_openfermion(name, encoding):
    operator, form, species = OPERATORS[name]
    hamiltonian = as_hamiltonian(operator, encoding=encoding)
    assert distance(hamiltonian, mapped(operator, encoding)) < 1e-12
    assert len(hamiltonian.to_pauli()) <= hamiltonian.estimated_terms
    assert hamiltonian.encoding.name == encoding
    if form is None:
        assert isinstance(hamiltonian, QubitHamiltonian)
    else:
        assert (hamiltonian.coulomb is None, hamiltonian.two_body is None) == (
            form != "coulomb",
            form != "two_body",
        )
        assert len(hamiltonian.species) == species


ladders = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 1)), max_size=6).map(tuple)
balanced = st.lists(st.integers(0, 3), min_size=4, max_size=4).flatmap(
    lambda modes: st.permutations(list(zip(modes, (1, 1, 0, 0), strict=True))).map(tuple)
)


@given(
    st.lists(st.tuples(balanced, st.sampled_from([1, -0.5, 2j, 1 + 1j])), max_size=6),
    st.lists(ladders, max_size=1),
    st.sampled_from(ENCODINGS),
)
def test_products_in_any_order_map_as_in_openfermion(terms, extra, encoding):
    operator = of.FermionOperator("3^ 3", 0.37)
    for term, weight in [*terms, *((term, 1.5) for term in extra)]:
        operator += with_conjugate(term, weight)
    hamiltonian = as_hamiltonian(operator, encoding=encoding)
    assert distance(hamiltonian, mapped(operator, encoding)) < 1e-12
    assert len(hamiltonian.to_pauli()) <= hamiltonian.estimated_terms


@pytest.mark.parametrize("name", ["hubbard", "spinless", "spinful", "spin exchange"])
def test_the_attributes_mean_what_they_say(name):
    hamiltonian = as_hamiltonian(OPERATORS[name][0])
    rebuilt = of.FermionOperator((), hamiltonian.constant)
    for (p, q), weight in np.ndenumerate(hamiltonian.one_body):
        rebuilt += of.FermionOperator(f"{p}^ {q}", complex(weight))
        if hamiltonian.coulomb is not None and p < q:
            rebuilt += of.FermionOperator(f"{p}^ {p} {q}^ {q}", hamiltonian.coulomb[p, q])
    for (first, second), block in (hamiltonian.two_body or {}).items():
        a, b = hamiltonian.species[first], hamiltonian.species[second]
        for (p, q, r, s), weight in np.ndenumerate(block / (2 if first == second else 1)):
            rebuilt += of.FermionOperator(f"{a[p]}^ {b[r]}^ {b[s]} {a[q]}", complex(weight))
    assert distance(hamiltonian, mapped(rebuilt)) < 1e-12


def test_restricted_integrals_are_recovered_from_a_plain_operator():
    data = molecule(H2)
    operator = of.normal_ordered(of.get_fermion_operator(data.get_molecular_hamiltonian()))
    for spins, given_operator in [
        ("interleaved", operator),
        ("blocked", of.reorder(operator, of.up_then_down)),
    ]:
        hamiltonian = as_hamiltonian(given_operator)
        assert hamiltonian.spins == spins
        assert hamiltonian.restricted
        expected = data.two_body_integrals.transpose(0, 3, 1, 2)
        np.testing.assert_allclose(hamiltonian.two_body[0, 0], expected, atol=1e-12)


def test_asking_for_the_other_layout_renumbers_the_modes_and_says_so():
    operator = of.fermi_hubbard(3, 1, 1.0, 4.0, magnetic_field=0.5)
    hamiltonian = as_hamiltonian(operator, spins="blocked")
    assert distance(hamiltonian, mapped(of.reorder(operator, of.up_then_down))) < 1e-12
    assert "renumbered" in " ".join(hamiltonian.notes)


def test_only_conserved_spins_can_be_renumbered():
    with pytest.raises(InputError, match="one of interleaved, blocked"):
        as_hamiltonian(molecule(H2)).with_spins("alternating")
    with pytest.raises(InputError, match="each conserved"):
        as_hamiltonian(with_conjugate("0^ 1")).with_spins("blocked")


def test_tiny_terms_survive():
    operator = of.FermionOperator("0^ 0")
    operator.terms.update({((0, 1), (1, 0)): 2e-20, ((1, 1), (0, 0)): 2e-20})
    assert dict(as_hamiltonian(operator).to_pauli().to_list())["XX"] == 1e-20


def test_terms_that_share_an_x_mask_are_neighbours():
    pauli = as_hamiltonian(molecule(LIH)).to_pauli()
    runs = [mask for mask, _ in itertools.groupby(map(bytes, pauli.paulis.x))]
    assert len(pauli) == 631
    assert len(runs) == len(set(runs))


@pytest.mark.parametrize("term", ["0^ 1", "0^ 1^ 2 3", "0^ 1^"])
def test_a_missing_conjugate_is_refused(term):
    with pytest.raises(InputError, match="not Hermitian"):
        as_hamiltonian(of.FermionOperator(term))


def test_a_thousand_modes_need_no_four_index_array():
    hamiltonian = as_hamiltonian(of.fermi_hubbard(24, 24, 1.0, 4.0), electrons=576)
    assert np.count_nonzero(hamiltonian.coulomb) == 1152
    assert len(hamiltonian.to_pauli()) == 1 + 3 * 576 + 8 * 576
    assert hartree_fock_energy(hamiltonian) == 0
    with pytest.raises(LimitError, match="hartree_fock_circuit"):
        hamiltonian.hartree_fock_state()


def test_a_pauli_sum_that_would_not_fit_is_refused():
    dense = np.ones((2000, 2000))
    hamiltonian = FermionicHamiltonian(constant=0, one_body=dense, coulomb=dense - np.eye(2000))
    with pytest.raises(LimitError, match="fermionic splitting"):
        hamiltonian.to_pauli()


@pytest.mark.parametrize("modes", [1, 6, 13])
def test_the_bravyi_kitaev_matrix_is_openfermions(modes):
    encoding = Encoding("bravyi-kitaev")
    expected = of.bravyi_kitaev_code(max(modes, 2)).encoder.toarray()[:modes, :modes]
    np.testing.assert_array_equal(encoding.matrix(modes), expected)
    np.testing.assert_array_equal(encoding.encode(np.eye(modes, dtype=int)).T, expected)
    np.testing.assert_array_equal(encoding.decode(expected.T), np.eye(modes))


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("spins", ["interleaved", "blocked"])
def test_the_hartree_fock_state_has_the_hartree_fock_energy(encoding, spins):
    data = molecule(LIH)
    hamiltonian = as_hamiltonian(data, encoding=encoding, spins=spins)
    state = hamiltonian.hartree_fock_state()
    assert state == Statevector(hamiltonian.hartree_fock_circuit())
    assert state.expectation_value(hamiltonian.to_pauli()) == pytest.approx(data.hf_energy)
    energies = hamiltonian.orbital_energies()[hamiltonian.species[1]]
    np.testing.assert_allclose(energies, data.orbital_energies, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_hartree_fock_is_found_among_shuffled_orbitals(seed):
    data = molecule(LIH)
    operator = data.get_molecular_hamiltonian()
    order = (2 * np.random.default_rng(seed).permutation(6)[:, None] + [0, 1]).ravel()
    shuffled = of.InteractionOperator(
        operator.constant,
        operator.one_body_tensor[np.ix_(order, order)],
        operator.two_body_tensor[np.ix_(*[order] * 4)],
    )
    hamiltonian = as_hamiltonian(shuffled, electrons=4)
    assert hartree_fock_energy(hamiltonian) == pytest.approx(data.hf_energy)


@pytest.mark.parametrize(
    ("arguments", "core", "active"),
    [((3, 2), [0], [1, 2, 3]), ((2,), [0], [1, 2]), (([5, 1, 2],), [0], [5, 1, 2])],
)
def test_active_spaces_equal_openfermions(arguments, core, active):
    data = molecule(LIH)
    hamiltonian = as_hamiltonian(data).active_space(*arguments)
    assert distance(hamiltonian, mapped(data.get_molecular_hamiltonian(core, active))) < 1e-12
    assert (hamiltonian.electrons, hamiltonian.spin, hamiltonian.restricted) == (2, 0, True)
    assert hartree_fock_energy(hamiltonian) == pytest.approx(data.hf_energy)


@pytest.mark.parametrize("name", ["spinful", "spinless", "diagonal coulomb"])
def test_freezing_orbitals_equals_openfermions(name):
    operator = OPERATORS[name][0]
    hamiltonian = as_hamiltonian(operator, electrons=3)
    orbitals = range(1, len(hamiltonian.species[0]))
    frozen = [int(modes[0]) for modes in hamiltonian.species]
    full = [mode for mode in frozen if hamiltonian.occupations[mode]]
    expected = of.freeze_orbitals(
        of.get_fermion_operator(operator), full, [mode for mode in frozen if mode not in full]
    )
    assert distance(hamiltonian.active_space(orbitals), mapped(expected)) < 1e-12


@pytest.mark.parametrize("arguments", [(7,), (3, 3), ([1, 1],), ([9],), ([1, 2], 4), ([],)])
def test_impossible_active_spaces_are_refused(arguments):
    with pytest.raises(InputError, match="orbitals"):
        as_hamiltonian(molecule(LIH)).active_space(*arguments)


def test_a_hamiltonian_is_read_only_and_can_be_pickled():
    hamiltonian = as_hamiltonian(molecule(H2))
    with pytest.raises(ValueError, match="read-only"):
        hamiltonian.one_body[0, 0] = 1
    copy = pickle.loads(pickle.dumps(hamiltonian))
    assert copy.restricted
    assert copy.to_pauli() == hamiltonian.to_pauli()
    assert "8 qubits" in repr(copy)


def test_reading_a_molecule_imports_no_chemistry_package():
    script = (
        "import sys; from pf_synth.readers import load; load(sys.argv[1]).to_pauli(); "
        "assert not {'openfermion', 'pyscf', 'ffsim'} & set(sys.modules)"
    )
    path = f"{of.config.DATA_DIRECTORY}/{LIH}.hdf5"
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 0
