import numpy as np
import pytest
from pyscf import gto, lo, scf
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.linalg import expm

import pf_synth as pf
from referees import models

CHAIN = "H 0 0 0; H 0 0 .8; H 0 .3 1.9; H 0 0 2.7"


def solved(method, **options):
    return method(gto.M(atom=CHAIN, verbose=0, **options)).run()


def matrix(h):
    return h.to_pauli().to_matrix()


@pytest.mark.parametrize(
    ("method", "options", "conventions"),
    [
        (scf.RHF, {}, {}),
        (scf.ROHF, {"spin": 2}, {"spins": "blocked"}),
        (scf.UHF, {"spin": 1, "charge": 1}, {"encoding": "bravyi-kitaev"}),
    ],
)
def test_energies_and_the_hartree_fock_state_stay(method, options, conventions):
    field = solved(method, **options)
    given = pf.as_hamiltonian(field, **conventions)
    h = given.localized()
    assert np.abs(matrix(h) - matrix(given)).max() > 0.05
    assert np.allclose(np.linalg.eigvalsh(matrix(h)), np.linalg.eigvalsh(matrix(given)), atol=1e-10)
    state = Statevector(h.hartree_fock_circuit())
    assert state.expectation_value(h.to_pauli()).real == pytest.approx(field.e_tot, abs=1e-9)
    assert np.allclose(state.data, h.hartree_fock_state().data, atol=1e-12)


def test_the_orbitals_are_as_local_as_those_of_pyscf():
    field = solved(scf.RHF, basis="6-31g")
    theirs = lo.ER(field.mol, lo.orth_ao(field.mol))
    theirs.mo_coeff = theirs.kernel()
    h = pf.as_hamiltonian(field).localized()
    assert np.einsum("pppp", h.two_body[0, 1]) >= theirs.cost_function(np.eye(8)) - 1e-6


@pytest.mark.parametrize("splitting", ["groups", "double-factorized"])
def test_an_evolution_from_hartree_fock(splitting):
    h = pf.as_hamiltonian(solved(scf.RHF)).localized()
    ev = pf.evolve(h, 0.5, error=1e-4, formula="BM4M6", state="hartree-fock", splitting=splitting)
    start = Statevector(h.hartree_fock_circuit())
    error = np.linalg.norm(start.evolve(ev.circuit()).data - expm(-0.5j * matrix(h)) @ start.data)
    assert error == pytest.approx(ev.accuracy.value, rel=1e-3)
    assert error < 1e-4


def test_phase_estimation_prepares_the_same_determinant():
    given = pf.load(models.DATA / "lih.fcidump").active_space([1, 2, 5])
    options = {"formula": "Strang", "splitting": "groups"}
    plans = [pf.phase_estimation(h, 1e-2, **options) for h in (given, given.localized())]
    assert plans[1].overlap == pytest.approx(plans[0].overlap)
    assert plans[1].state == plans[0].state


def test_what_has_no_meaning_is_refused():
    h = pf.as_hamiltonian(solved(scf.RHF)).localized()
    assert h.localized() is h
    with pytest.raises(pf.InputError, match="no basis state"):
        h.hartree_fock_bits()
    with pytest.raises(pf.InputError, match="active space first"):
        h.active_space(2)
    with pytest.raises(pf.InputError, match="Pauli sum"):
        pf.as_hamiltonian(SparsePauliOp("XX")).localized()
