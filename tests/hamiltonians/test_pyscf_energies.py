"""A PySCF calculation's own energy is reproduced, or it is refused with the cause."""

import numpy as np
import pytest
from pyscf import ao2mo, dft, fci, gto, mcscf, qmmm, scf, solvent
from pyscf.tools import fcidump
from scipy.stats import ortho_group

from pf_synth.hamiltonians import as_hamiltonian
from pf_synth.support.errors import InputError
from referees.fermions import ground_energy, hartree_fock_energy


def built(atom, **options):
    return gto.M(atom=atom, basis="sto-3g", verbose=0, **options)


H2, LIH = built("H 0 0 0; H 0 0 0.74"), built("Li 0 0 0; H 0 0 1.6")
H3 = built("H 0 0 0; H 0 0 0.9; H 0 0 2", spin=1)
H4 = built("H 0 0 0; H 0 0 0.9; H 0 0 2; H 0 0 2.9")


def notes(hamiltonian):
    return " ".join(hamiltonian.notes)


def changed(calculation, **attributes):
    vars(calculation).update(attributes)
    return calculation


def halved(calculation):
    return changed(calculation, _eri=calculation.mol.intor("int2e", aosym="s8") / 2)


def test_the_users_own_integrals_are_used():
    calculation = halved(scf.RHF(H2)).run()
    orbitals = calculation.mo_coeff
    one_body = orbitals.T @ calculation.get_hcore() @ orbitals
    energy, _ = fci.direct_spin1.kernel(one_body, ao2mo.full(H2, orbitals) / 2, 2, 2)
    assert ground_energy(as_hamiltonian(calculation)) == pytest.approx(energy + H2.energy_nuc())


def test_a_calculation_made_from_an_fcidump_works(tmp_path):
    original = scf.RHF(H4).run()
    fcidump.from_scf(original, str(tmp_path / "dump"))
    calculation = fcidump.to_scf(str(tmp_path / "dump")).run(verbose=0, chkfile=None)
    expected = fci.FCI(original).kernel()[0]
    assert ground_energy(as_hamiltonian(calculation)) == pytest.approx(expected, abs=1e-9)


def model(method, packing):
    lattice = gto.M(verbose=0)
    lattice.nelectron, lattice.nao, lattice.incore_anyway = 4, 4, True
    repulsion = np.zeros((4,) * 4)
    np.fill_diagonal(repulsion, 2.0)
    return changed(
        method(lattice),
        get_hcore=lambda *_: -np.eye(4, k=1) - np.eye(4, k=-1),
        get_ovlp=lambda *_: np.eye(4),
        _eri=ao2mo.restore(packing, repulsion, 4),
        init_guess="1e",
    )


MEAN_FIELDS = {
    "own integrals, unrestricted": lambda: halved(scf.UHF(H3)),
    "model": lambda: model(scf.RHF, 8),
    "model, unpacked": lambda: model(scf.RHF, 1),
    "model, unrestricted": lambda: model(scf.UHF, 4),
    "X2C": lambda: scf.RHF(LIH).x2c(),
    "point charges": lambda: qmmm.mm_charge(scf.RHF(LIH), [(0, 2, 0)], [0.5]),
    "second order": lambda: scf.ROHF(H3).newton(),
    "symmetry": lambda: scf.RHF(built(LIH.atom, symmetry=True)),
    "one electron": lambda: scf.RHF(built(H2.atom, charge=1, spin=1)),
    "more beta than alpha": lambda: scf.ROHF(built(H3.atom, spin=-1)),
    "own electrons": lambda: changed(scf.UHF(H4), nelec=(2, 1)),
    "unconverged": lambda: changed(scf.RHF(LIH), max_cycle=1),
    "cold smearing": lambda: scf.addons.smearing(scf.RHF(H2), sigma=1e-3),
    "dispersion": lambda: changed(scf.RHF(H2), do_disp=lambda: True, get_dispersion=lambda: -0.01),
}


@pytest.mark.parametrize("name", MEAN_FIELDS)
def test_the_determinant_has_the_calculations_energy(name):
    calculation = MEAN_FIELDS[name]().run()
    summary = dict(calculation.scf_summary)
    hamiltonian = as_hamiltonian(calculation)
    assert hartree_fock_energy(hamiltonian) == pytest.approx(calculation.e_tot, abs=1e-9)
    assert ("not converged" in notes(hamiltonian)) == (not calculation.converged)
    assert calculation.scf_summary == summary


def rotated(calculation):
    return changed(calculation, mo_coeff=calculation.mo_coeff @ ortho_group.rvs(4, random_state=0))


@pytest.mark.parametrize(
    ("make", "note"),
    [
        (lambda: scf.RHF(H4).density_fit().run(), "Exact integrals"),
        (lambda: scf.UHF(H3).density_fit().newton().run(), "Exact integrals"),
        (lambda: dft.RKS(H4, xc="pbe").density_fit().run(), "Kohn-Sham"),
        (lambda: dft.UKS(H3, xc="camb3lyp").run(), "Kohn-Sham"),
        (lambda: dft.ROKS(H3).run(), "Kohn-Sham"),
        (lambda: rotated(scf.RHF(H4).run()), ""),
        (lambda: scf.RHF(H4).ddCOSMO().run().undo_solvent(), ""),
    ],
)
def test_other_orbitals_give_the_same_molecule(make, note):
    calculation = make()
    hamiltonian = as_hamiltonian(calculation)
    expected = fci.FCI(scf.RHF(calculation.mol).run()).kernel()[0]
    assert ground_energy(hamiltonian) == pytest.approx(expected, abs=1e-9)
    assert note in notes(hamiltonian)


ACTIVE_SPACES = {
    "own integrals": lambda: mcscf.CASCI(halved(scf.RHF(H4)).run(), 2, 2),
    "fitted": lambda: mcscf.CASSCF(scf.RHF(H4).density_fit().run(), 2, 2),
    "point charges": lambda: mcscf.CASCI(MEAN_FIELDS["point charges"]().run(), 2, 2),
    "symmetry": lambda: mcscf.CASSCF(MEAN_FIELDS["symmetry"]().run(), 2, 2),
    "fixed spin": lambda: mcscf.CASCI(scf.RHF(H4).run(), 4, 4).fix_spin_(ss=0),
    "averaged": lambda: mcscf.CASSCF(scf.RHF(H4).run(), 2, 2).state_average_([0.5, 0.5]),
    "solvated orbitals": lambda: mcscf.casci.CASCI(scf.RHF(H4).ddCOSMO().run(), 2, 2),
}


@pytest.mark.parametrize("name", ACTIVE_SPACES)
def test_an_active_space_has_the_calculations_energy(name):
    calculation = ACTIVE_SPACES[name]().run()
    expected = calculation.e_states[0] if name == "averaged" else calculation.e_tot
    assert ground_energy(as_hamiltonian(calculation)) == pytest.approx(expected, abs=1e-7)


def test_an_excited_state_gives_the_same_active_space():
    ground = mcscf.CASCI(scf.RHF(H4).run(), 4, 4)
    excited = mcscf.CASCI(ground._scf, 4, 4).state_specific_(2).run()
    hamiltonian = as_hamiltonian(excited)
    assert ground_energy(hamiltonian) == pytest.approx(ground.run().e_tot, abs=1e-7)


def screened(calculation):
    plain = type(calculation)(calculation.mol)
    plain._eri = 0.99 * plain.mol.intor("int2e", aosym="s8")
    return changed(calculation, get_jk=plain.get_jk)


def stale(calculation):
    return changed(calculation, mo_coeff=calculation.sort_mo([1, 4]))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: scf.RHF(LIH).ddCOSMO().run(), "solvent, ddCOSMO"),
        (lambda: scf.RHF(H2).PCM().run(), "solvent, PCM"),
        (lambda: dft.RKS(H2).PCM().run(), "solvent, PCM"),
        (lambda: solvent.ddCOSMO(mcscf.CASCI(scf.RHF(H4).run(), 2, 2)).run(), "solvent, ddCOSMO"),
        (lambda: solvent.PCM(mcscf.CASSCF(scf.RHF(H4).run(), 2, 2)).run(), "solvent, PCM"),
        (lambda: scf.addons.smearing(scf.RHF(LIH), sigma=0.1).run(), "fractional"),
        (lambda: scf.addons.smearing(scf.UHF(H3), sigma=0.1).run(), "fractional"),
        (lambda: scf.addons.frac_occ(scf.RHF(built("O 0 0 0; O 0 0 1.2"))).run(), "fractional"),
        (lambda: screened(scf.RHF(H2)).run(), "get_jk"),
        (lambda: screened(dft.RKS(H2)).run(), "get_jk"),
        (lambda: screened(scf.RHF(H2)).run().set(mo_occ=None), "mo_occ"),
        (lambda: scf.RHF(H2).run().set(mo_coeff=np.eye(2)), "orthonormal"),
        (lambda: stale(mcscf.CASCI(scf.RHF(H4).run(), 2, 2).run()), "run it again"),
    ],
)
def test_what_no_hamiltonian_reproduces_is_refused_with_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        as_hamiltonian(make())
