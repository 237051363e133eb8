"""Periodic PySCF calculations, against their own energies."""

import numpy as np
import pytest
from pyscf import fci, mcscf
from pyscf.pbc import dft, gto, scf, tools

import pf_synth as pf
from referees.fermions import ground_energy, hartree_fock_energy


def cell(spin=0):
    atoms = "H 0 0 0; H 0.3 0.2 0.8" + "; H 1.5 1 1.7" * spin
    options = {"basis": "gth-szv", "pseudo": "gth-pade", "mesh": [11] * 3, "precision": 1e-6}
    return gto.M(atom=atoms, a=3 * np.eye(3), spin=spin, verbose=0, **options)


@pytest.mark.parametrize(
    ("method", "spin", "fitted"),
    [
        (scf.RHF, 0, False),
        (scf.RHF, 0, True),
        (scf.UHF, 1, False),
        (scf.ROHF, 1, False),
        (scf.KRHF, 0, False),
        (scf.KRHF, 0, True),
        (scf.KUHF, 1, False),
        (scf.KROHF, 1, False),
    ],
)
def test_the_determinant_has_pyscfs_energy(method, spin, fitted):
    calculation = method(cell(spin))
    calculation = (calculation.density_fit() if fitted else calculation).run()
    h = pf.as_hamiltonian(calculation)
    assert hartree_fock_energy(h) == pytest.approx(calculation.e_tot, abs=1e-8)
    assert (h.electrons, h.spin) == (2 + spin, spin)
    assert "Madelung correction (exxdiv='ewald')" in " ".join(h.notes)
    assert calculation.exxdiv == "ewald"


def test_the_madelung_correction_is_only_a_constant():
    corrected, plain = (scf.RHF(cell(), exxdiv=exxdiv).run() for exxdiv in ("ewald", None))
    first, second = pf.as_hamiltonian(corrected), pf.as_hamiltonian(plain)
    assert "no Madelung" in " ".join(second.notes)
    assert ground_energy(second) == pytest.approx(fci.FCI(plain).kernel()[0], abs=1e-8)
    shift = ground_energy(first) - ground_energy(second)
    assert shift == pytest.approx(-tools.madelung(cell(), np.zeros((1, 3))), abs=1e-8)


@pytest.mark.parametrize(("method", "reference"), [(dft.RKS, scf.RHF), (dft.KRKS, scf.KRHF)])
def test_kohn_sham_orbitals(method, reference):
    calculation = method(cell()).run()
    expected = reference(cell()).energy_tot(calculation.make_rdm1())
    assert hartree_fock_energy(pf.as_hamiltonian(calculation)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda c: scf.KRHF(c, c.make_kpts([2, 1, 1])), "2 k-points.*supercell"),
        (lambda c: scf.RHF(c, kpt=[0.1, 0, 0]), "the k-point.*gamma"),
        (lambda c: scf.RHF(c, exxdiv="vcut_sph"), "exxdiv='vcut_sph'"),
        (lambda c: scf.RHF(c).jk_method("RS"), "density_fit"),
        (lambda c: scf.RHF(c), "no orbitals yet"),
        (lambda c: mcscf.CASCI(scf.RHF(c).run(), 2, 2), "active_space"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(pf.InputError, match=message):
        pf.as_hamiltonian(make(cell()))
