"""A calculation whose state is not the lowest level of its electrons says so."""

from functools import cache

import pytest
from pyscf import fci, gto, mcscf, scf

import pf_synth as pf
from pf_synth.hamiltonians.foreign import pyscf_levels
from referees.fermions import ground_energy

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@cache
def mean_field(atoms, basis="sto-3g", **options):
    return scf.RHF(gto.M(atom=atoms, basis=basis, verbose=0, **options)).run()


def oxygen(method=mcscf.CASCI, electrons=(4, 4)):
    return method(mean_field("O 0 0 0; O 0 0 1.2075", "cc-pvdz", spin=2), 6, electrons)


def water(method=mcscf.CASCI, **options):
    return method(mean_field("O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59", **options), 4, 4)


def with_solver(calculation, solver):
    return calculation.set(fcisolver=solver(calculation.mol))


def with_symmetry(calculation, name):
    calculation.fcisolver.wfnsym = name
    return calculation


def test_singlet_oxygen_names_the_triplet_below_it():
    message = r'is -149\.639566, but.*is -149\.671573, of multiplicity 3; state="ground"'
    with pytest.warns(UserWarning, match=message):
        h = pf.as_hamiltonian(oxygen().fix_spin_(ss=0).run())
    assert any("-149.671573" in note for note in h.notes)


@pytest.mark.parametrize(
    "make",
    [
        lambda: water().state_specific_(1),
        lambda: water().fix_spin_(ss=2, shift=1),
        lambda: with_symmetry(water(symmetry=True), "B1"),
        lambda: water(mcscf.CASSCF).fix_spin_(ss=2, shift=1).state_average_([0.5, 0.5]),
        lambda: with_solver(oxygen(), fci.direct_spin0.FCI),
    ],
)
def test_another_root_spin_or_symmetry_warns(make):
    with pytest.warns(UserWarning, match="chooses its state by"):
        pf.as_hamiltonian(make())
    with pytest.warns(UserWarning, match="but the lowest level") as caught:
        h = pf.as_hamiltonian(make().run())
    assert f"electrons is {ground_energy(h):.6f}" in str(caught[-1].message)


@pytest.mark.parametrize(
    "make",
    [
        water,
        lambda: water(symmetry=True).run(),
        lambda: water().fix_spin_(ss=0).run(),
        lambda: water(mcscf.CASSCF).state_average_([0.5, 0.5]).run(),
        lambda: oxygen(electrons=(5, 3)).run(),
    ],
)
def test_a_ground_state_passes(make):
    assert not any("lowest level" in note for note in pf.as_hamiltonian(make()).notes)


def test_other_electrons_need_no_warning():
    assert pf.as_hamiltonian(oxygen().fix_spin_(ss=0).run(), electrons=(5, 3)).spin == 2


def test_a_space_too_large_to_solve_warns_of_its_choice(monkeypatch):
    monkeypatch.setattr(pyscf_levels, "_MOST_DETERMINANTS", 100)
    with pytest.warns(UserWarning, match="by its total spin"):
        pf.as_hamiltonian(oxygen().fix_spin_(ss=0).run())


def test_a_checkpoint_of_an_excited_state_warns(tmp_path):
    path = str(tmp_path / "checkpoint")
    calculation = oxygen(mcscf.CASSCF).fix_spin_(ss=0).run(chkfile=path)
    with pytest.warns(UserWarning, match=f"is {calculation.e_tot:.6f}, but.*multiplicity 3"):
        pf.load(path)
