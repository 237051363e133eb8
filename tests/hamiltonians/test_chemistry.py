import ffsim
import numpy as np
import openfermion as of
import pytest
from pyscf import ao2mo, fci, gto, mcscf, scf
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

from pf_synth.hamiltonians import as_hamiltonian, from_integrals
from pf_synth.support.errors import InputError, LimitError
from referees.fermions import distance, ground_energy, hartree_fock_energy, molecule


def chain(atoms, spin=0):
    geometry = [("H", (0, 0, 0.9 * i + 0.05 * i**2)) for i in range(atoms)]
    return gto.M(atom=geometry, basis="sto-3g", spin=spin, verbose=0)


@pytest.mark.parametrize(
    ("method", "atoms", "spin"),
    [(scf.RHF, 4, 0), (scf.ROHF, 3, 1), (scf.ROHF, 4, 2), (scf.UHF, 3, 1), (scf.UHF, 3, -1)],
)
def test_mean_fields_give_pyscfs_energies(method, atoms, spin):
    calculation = method(chain(atoms, spin)).run()
    hamiltonian = as_hamiltonian(calculation)
    assert (hamiltonian.electrons, hamiltonian.spin) == (atoms, spin)
    assert hartree_fock_energy(hamiltonian) == pytest.approx(calculation.e_tot, abs=1e-9)
    assert ground_energy(hamiltonian) == pytest.approx(fci.FCI(calculation).kernel()[0], abs=1e-9)


@pytest.mark.parametrize(
    ("mean_field", "method", "atoms", "electrons"),
    [
        (scf.RHF, mcscf.CASCI, 6, 2),
        (scf.RHF, mcscf.CASSCF, 4, 2),
        (scf.ROHF, mcscf.CASCI, 5, 3),
        (scf.UHF, mcscf.UCASCI, 5, 3),
    ],
)
def test_active_spaces_give_pyscfs_energies(mean_field, method, atoms, electrons):
    reference = mean_field(chain(atoms, atoms % 2)).run()
    calculation = method(reference, 3, electrons).run()
    assert ground_energy(as_hamiltonian(calculation)) == pytest.approx(calculation.e_tot, abs=1e-7)
    if method is not mcscf.CASSCF:
        ours = as_hamiltonian(reference).active_space(3, electrons)
        assert ground_energy(ours) == pytest.approx(calculation.e_tot, abs=1e-7)


def test_a_model_in_pyscf_is_read_from_its_own_integrals():
    model = gto.M(verbose=0)
    model.nelectron, model.incore_anyway = 2, True
    hopping, repulsion = -np.eye(3, k=1) - np.eye(3, k=-1), np.zeros((3,) * 4)
    np.fill_diagonal(repulsion, 2.0)
    calculation = scf.RHF(model)
    calculation.get_hcore, calculation.get_ovlp = lambda *_: hopping, lambda *_: np.eye(3)
    calculation._eri = ao2mo.restore(8, repulsion, 3)
    direct = from_integrals(hopping, repulsion, electrons=(1, 1))
    assert direct.coulomb is not None
    assert ground_energy(as_hamiltonian(calculation.run())) == pytest.approx(ground_energy(direct))


def test_unusable_calculations_are_refused():
    with pytest.raises(InputError, match=r"run\(\)"):
        as_hamiltonian(scf.RHF(chain(2)))
    with pytest.raises(InputError, match="spinors"):
        as_hamiltonian(scf.GHF(chain(2)).run())
    with pytest.raises(InputError, match="no integrals"):
        as_hamiltonian(of.MolecularData([("H", (0, 0, 0))], "sto-3g", 2, filename="unsaved"))


def ffsim_hamiltonians():
    real = ffsim.random.random_molecular_hamiltonian(3, seed=1, dtype=float)
    rotations = [ffsim.random.random_unitary(3, seed=seed) for seed in (2, 3)]
    squares = np.array([ffsim.random.random_hermitian(3, seed=seed) for seed in (7, 8)])
    return [
        real,
        real.rotated(rotations[0]),
        real.to_unrestricted().rotated(tuple(rotations)),
        ffsim.random.random_diagonal_coulomb_hamiltonian(3, seed=4),
        ffsim.random.random_double_factorized_hamiltonian(3, seed=5),
        ffsim.random.random_double_factorized_hamiltonian(3, z_representation=True, seed=6),
        ffsim.SingleFactorizedHamiltonian(real.one_body_tensor, squares, 0.5),
        ffsim.fermi_hubbard_1d(3, 1.0, 4.0),
    ]


@pytest.mark.parametrize("operator", ffsim_hamiltonians(), ids=lambda item: type(item).__name__)
def test_ffsim_hamiltonians_map_as_in_ffsim(operator):
    plain = isinstance(operator, ffsim.FermionOperator)
    expected = ffsim.qiskit.jordan_wigner(operator if plain else ffsim.fermion_operator(operator))
    assert distance(as_hamiltonian(operator, spins="blocked"), expected) < 1e-9


def ffsim_operators():
    up, down, lower_up, lower_down = ffsim.cre_a, ffsim.cre_b, ffsim.des_a, ffsim.des_b
    hubbard = ffsim.fermi_hubbard_1d(3, 1.0, 4.0)

    def hermitian(*term):
        operator = ffsim.FermionOperator({term: 0.7})
        return operator + operator.adjoint()

    return {
        "hubbard": hubbard,
        "spin flip": hubbard + hermitian(up(0), lower_down(2)),
        # Blocked, these flips join modes 0 and 2, which could pass for interleaved hopping.
        "flips alone": hermitian(up(0), lower_down(0)) + hermitian(down(1), lower_up(1)),
        "pairing": hubbard + hermitian(up(0), down(1)),
        "three-body": hermitian(up(0), up(1), down(1), lower_down(1), lower_up(1), lower_up(0)),
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ffsim_operators())
def test_an_ffsim_operator_has_ffsims_layout_unless_asked(name):
    operator = ffsim_operators()[name]
    for spins in (None, "blocked"):
        hamiltonian = as_hamiltonian(operator, spins=spins)
        assert distance(hamiltonian, ffsim.qiskit.jordan_wigner(operator)) < 1e-12
        assert "Spins are blocked" in " ".join(hamiltonian.notes)
    interleaved = of.FermionOperator()
    for term, weight in operator.items():
        interleaved += of.FermionOperator([(2 * p + s, int(up)) for up, s, p in term], weight)
    expected = of.jordan_wigner(interleaved)
    assert distance(as_hamiltonian(operator, spins="interleaved"), expected) < 1e-12


def test_the_spins_of_an_ffsim_operator_are_never_guessed():
    operators = ffsim_operators()
    assert as_hamiltonian(operators["three-body"], electrons=(2, 1)).spins == "blocked"
    with pytest.raises(InputError, match="separately"):
        as_hamiltonian(operators["flips alone"], electrons=(1, 1))


def test_ffsims_hartree_fock_state_evolves_as_in_ffsim():
    hubbard, electrons = ffsim.fermi_hubbard_1d(3, 1, 4), (2, 1)
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, electrons), range(6))
    start = Statevector(circuit).data
    ours = expm(-1j * as_hamiltonian(hubbard).to_pauli().to_matrix()) @ start
    matrix = ffsim.linear_operator(hubbard, 3, electrons) @ np.eye(9)
    theirs = expm(-1j * matrix) @ ffsim.hartree_fock_state(3, electrons)
    assert abs(np.vdot(start, ours)) < 0.9
    np.testing.assert_allclose(ours, ffsim.qiskit.ffsim_vec_to_qiskit_vec(theirs, 3, electrons))


def test_a_list_of_ffsim_operators_shares_one_layout():
    members = [ffsim.fermi_hubbard_1d(sites, 1.0, 4.0) for sites in (2, 3)]
    expected = ffsim.qiskit.jordan_wigner(members[0] + members[1])
    assert distance(as_hamiltonian(members), expected) < 1e-12
    with pytest.raises(InputError, match="the same spins="):
        as_hamiltonian([members[1], from_integrals(np.eye(3), np.ones((3,) * 4))])


@pytest.mark.parametrize("operator", ffsim_hamiltonians()[:-1], ids=lambda o: type(o).__name__)
def test_ffsims_integrals_are_interleaved_with_a_warning(operator, recwarn):
    chosen = as_hamiltonian(operator, spins="interleaved")
    assert not recwarn
    with pytest.warns(UserWarning, match="spins='blocked'") as caught:
        assert as_hamiltonian(operator).to_pauli() == chosen.to_pauli()
    assert caught[0].filename == __file__


def test_a_doci_hamiltonian_has_a_qubit_for_each_pair():
    data = molecule("H2_sto-3g_singlet_0.7414")
    operator = of.DOCIHamiltonian.from_integrals(
        data.nuclear_repulsion, data.one_body_integrals, data.two_body_integrals
    )
    hamiltonian = as_hamiltonian(operator, electrons=1)
    assert distance(hamiltonian, operator.qubit_operator) < 1e-12
    one_pair = hamiltonian.to_pauli().to_matrix()[1:3, 1:3]
    assert np.linalg.eigvalsh(one_pair)[0] == pytest.approx(data.fci_energy)


def test_a_spinless_ffsim_hamiltonian_has_one_qubit_for_each_orbital():
    spinful = ffsim.random.random_molecular_hamiltonian(2, seed=1)
    expected = ffsim.qiskit.jordan_wigner(ffsim.fermion_operator(spinful), norb=2)
    assert distance(as_hamiltonian(spinful.to_spinless()), expected) < 1e-9


def test_integrals_in_every_notation_and_packing_agree():
    data = molecule("H2_6-31g_singlet_0.75")
    expected = of.jordan_wigner(data.get_molecular_hamiltonian())
    chemist = np.ascontiguousarray(data.two_body_integrals.transpose(0, 3, 1, 2))
    forms = [
        (chemist, None),
        (chemist.transpose(0, 2, 1, 3), "physicist"),
        (data.two_body_integrals, "openfermion"),
        (ao2mo.restore(4, chemist, 4), None),
        (ao2mo.restore(8, chemist, 4), None),
        ([chemist] * 3, None),
    ]
    for two_body, notation in forms:
        hamiltonian = from_integrals(
            data.one_body_integrals, two_body, constant=data.nuclear_repulsion, notation=notation
        )
        assert distance(hamiltonian, expected) < 1e-12
        assert hamiltonian.restricted
    for two_body, _ in forms[1:3]:
        with pytest.raises(InputError, match="notation="):
            from_integrals(data.one_body_integrals, two_body)
    for two_body, _ in forms[3:5]:
        with pytest.raises(InputError, match="packed"):
            from_integrals(data.one_body_integrals, two_body, notation="physicist")


@pytest.mark.parametrize(
    ("one_body", "two_body", "message"),
    [
        (np.ones((2, 3)), np.ones((2,) * 4), "square"),
        (np.eye(2), np.ones((3,) * 4), "two_body must have shape"),
        ([[0, 1], [0, 0]], np.ones((2,) * 4), "not Hermitian"),
        (np.eye(2), 1j * np.ones((2,) * 4), "not Hermitian"),
        (np.eye(2), np.full((2,) * 4, np.nan), "NaN"),
        ("text", np.ones((2,) * 4), "numbers"),
    ],
)
def test_bad_integrals_are_refused(one_body, two_body, message):
    with pytest.raises(InputError, match=message):
        from_integrals(one_body, two_body)


def test_too_many_orbitals_are_refused():
    with pytest.raises(LimitError, match="active space"):
        from_integrals(np.eye(101), np.broadcast_to(1.0, (101,) * 4))
