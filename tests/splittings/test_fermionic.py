import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import Operator
from scipy.linalg import expm

import pf_synth as pf
from referees.models import DATA, gate_matrix, openfermion_file


def hopping():
    one = (
        of.FermionOperator("0^ 1", 1j)
        + of.FermionOperator("1^ 3", 0.4 - 0.3j)
        + of.FermionOperator("2^ 0", 0.8)
    )
    return (
        one
        + of.hermitian_conjugated(one)
        + of.FermionOperator("0^ 0 3^ 3", 0.9)
        + of.FermionOperator("", 0.2)
    )


def spin_exchange():
    exchange = of.FermionOperator("0^ 1 3^ 2", 0.7)
    return exchange + of.hermitian_conjugated(exchange) + of.fermi_hubbard(2, 1, 1.0, 2.0)


MODELS = {
    "Hubbard": lambda: of.fermi_hubbard(2, 2, 1.0, 4.0, chemical_potential=0.3),
    "diagonal Coulomb": lambda: of.random_diagonal_coulomb_hamiltonian(5, seed=3),
    "complex hopping": hopping,
    "jellium": lambda: of.jellium_model(of.Grid(1, 3, 2.0), plane_wave=False),
    "free": lambda: of.random_quadratic_hamiltonian(4, conserves_particle_number=True, seed=1),
    "H2": lambda: of.MolecularData(
        filename=str(openfermion_file("H2_6-31g_singlet_0.75"))
    ).get_molecular_hamiltonian(),
    "complex two-body": lambda: of.random_interaction_operator(4, real=False, seed=5) * 0.2,
    "spin exchange": spin_exchange,
}
DIAGONAL = list(MODELS)[:5]


@pytest.mark.parametrize(
    ("name", "splitting"),
    [(name, "split-operator") for name in DIAGONAL]
    + [(name, "double-factorized") for name in MODELS if name not in DIAGONAL[1:]],
)
def test_circuits_match_openfermion(name, splitting):
    operator = MODELS[name]()
    evolution = pf.evolve(operator, 0.5, error=1e-5, formula="BM6M10", splitting=splitting)
    image = of.get_sparse_operator(
        of.jordan_wigner(of.get_fermion_operator(operator) if name == "free" else operator)
    )
    target = Operator(expm(-0.5j * image.toarray())).reverse_qargs().data
    error = np.linalg.norm(gate_matrix(evolution.circuit()) - target, 2)
    assert evolution.splitting == splitting
    assert error <= 1e-5
    assert evolution.accuracy.value == pytest.approx(error, abs=1e-11)


def test_unrestricted_integrals():
    from pyscf import gto, scf

    h = pf.as_hamiltonian(
        scf.UHF(gto.M(atom="H 0 0 0; H 0 0 1; H 0 0.4 2", spin=1, verbose=0)).run()
    )
    assert (
        pf.spectral_error(pf.evolve(h, 0.5, formula="BM6M10", splitting="double-factorized")) < 1e-8
    )


def test_truncation_is_charged_to_the_error():
    h = pf.load(DATA / "lih.fcidump")
    loose = pf.evolve(h, 0.1, error=0.05, formula="Strang", splitting="double-factorized")
    whole = pf.evolve(h, 0.1, formula="Strang", reps=loose.reps, splitting="double-factorized")
    assert 0 < loose.truncation * 0.1 < 0.05
    assert loose.counts.cx < whole.counts.cx
    assert loose.accuracy.value == pytest.approx(pf.spectral_error(loose), rel=5e-3)


def test_a_large_molecule_is_not_expanded_into_paulis(monkeypatch):
    factors = np.random.default_rng(0).normal(size=(4, 30, 30))
    factors += factors.swapaxes(1, 2)
    h = pf.from_integrals(
        factors[0], np.einsum("lpq,lrs->pqrs", factors[1:], factors[1:]), electrons=10
    )
    monkeypatch.setattr(type(h), "to_pauli", lambda _: pytest.fail("expanded"))
    evolution = pf.evolve(h, 1, formula="YP8m8", reps=10**12)
    assert evolution.splitting == "double-factorized"
    assert evolution.counts.cx > 10**16


def test_split_operator_names_the_alternative():
    with pytest.raises(ValueError, match="double-factorized"):
        pf.evolve(spin_exchange(), 1, formula="Strang", splitting="split-operator")
