"""Geometries and PySCF's checkpoints."""

import json
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from pyscf import dft, fci, gto, mcscf, scf

import pf_synth as pf
from pf_synth.support.errors import InputError, LimitError
from tests.readers.test_arrays import chain, same

H3 = "3\nthree atoms\nH 0 0 0\nH 0 0 0.8\nH 0 0.3 1.9\n"


def hartree_fock_energy(h):
    return h.constant + (h.one_body.diagonal() + h.orbital_energies()) @ h.occupations / 2


def lithium_hydride(**options):
    return gto.M(atom="Li 0 0 0; H 0 0 1.6", verbose=0, **options)


@pytest.mark.parametrize(
    ("atoms", "options"),
    [
        ("O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59", {}),
        ("O 0 0 0; O 0 0 1.2", {"spin": 2}),
        ("O 0 0 0; H 0 0 0.97", {"spin": 1}),
        ("O 0 0 0; H 0 0 0.97", {"charge": -1}),
        ("C 0 0 0", {"spin": 2}),
        ("H 0 0 0; H 0 0 1", {"charge": 1, "spin": 1}),
        ("Na 0 0 0; H 0 0 1.9", {"basis": "lanl2dz"}),
    ],
)
def test_a_geometry_has_the_energy_of_pyscf(read, capfd, atoms, options):
    options = {"basis": "sto-3g"} | options
    core = {"Na": "lanl2dz"} if "Na" in atoms else {}
    molecule = gto.M(atom=atoms, ecp=core, verbose=0, **options)
    hamiltonian = read(molecule.tostring("xyz"), **options)
    assert hartree_fock_energy(hamiltonian) == pytest.approx(scf.RHF(molecule).kernel(), abs=1e-6)
    assert (hamiltonian.electrons, hamiltonian.spin) == (molecule.nelectron, molecule.spin)
    assert capfd.readouterr() == ("", "")


def test_a_geometry_has_the_ground_state_of_pyscf(read):
    matrix = read(H3, basis="sto-3g").to_pauli().to_matrix()
    assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(fci.FCI(chain()).kernel()[0], abs=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        H3.replace("three atoms", ""),
        H3.replace("three atoms\n", ""),
        H3.replace("3\nthree atoms\n", ""),
        H3.replace("H", "1").replace(" ", "\t"),
        H3.replace(".", ",").lower(),
        H3.replace(" ", ","),
        "3 bohr\n\nH1 0 0 0\nH2 0 0 1.5117809\nH3 0 0.56691784 3.59047964",
        '3\nProperties=species:S:1:pos:R:3:q:R:1 pbc="F F F"\n'
        "H 0 0 0 1\nH 0 0 0.8 1\nH 0 0.3 1.9 1",
    ],
)
def test_the_way_a_geometry_is_written_changes_nothing(read, text):
    hamiltonian = read(text.replace("\n", "\r\n").encode("utf-16"), basis="sto-3g")
    assert hartree_fock_energy(hamiltonian) == pytest.approx(chain().e_tot, abs=1e-7)


def test_frames_and_what_their_comments_state(read):
    frames = H3 + H3.replace("three atoms", "charge=1 multiplicity=3")
    cation = read(frames, basis="sto-3g", key=1)
    assert (cation.electrons, cation.spin) == (2, 2)
    assert read(frames, basis="sto-3g", key=1, spin=0).spin == 0
    with pytest.raises(InputError, match="--key"):
        read(frames, basis="sto-3g")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (H3, {"basis": None}, "--basis"),
        (H3, {"basis": "sto-3"}, "no basis 'sto-3' for H"),
        (H3, {"basis": "6-31g(d,q)"}, "no basis"),
        (H3, {"basis": "H S\n 1+1 1"}, "must be a name"),
        (H3, {"basis": "gth-szv"}, "pseudopotential"),
        (H3, {"spin": 0}, "3 electrons.*an odd number up to 3"),
        (H3, {"charge": 3}, "leaves 0 electrons"),
        (H3.replace("0.8", "0.4+0.4"), {}, "line 4"),
        (H3.replace("0.8", "0"), {}, "atoms 1 and 2"),
        (H3.replace("0.8", "0 8"), {}, "more than three numbers"),
        (H3.replace("H", "Qq"), {}, "'Qq' is not an element"),
        (H3.replace("3\n", "4\n", 1), {}, "states 4 atoms, but 3"),
        (H3.replace("three atoms", "1 1"), {}, "may state a charge"),
        (H3.replace("three atoms", "0.8 Bohr apart"), {}, "bohr or angstrom"),
        (H3.replace("three atoms", 'Lattice="4 0 0 0 4 0 0 0 4"'), {}, "periodic"),
        ("0.5 XX", {"charge": 0}, r"not a bare geometry, so basis= \(--basis\), charge="),
    ],
)
def test_a_geometry_that_does_not_fit_gets_a_message(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **{"basis": "sto-3g"} | options)


def test_too_many_orbitals_are_refused_before_hartree_fock(read, monkeypatch):
    monkeypatch.delattr(scf, "RHF")
    with pytest.raises(LimitError, match="165 orbitals"):
        read(H3, basis="cc-pv5z")


def test_a_calculation_that_does_not_converge_is_refused(read, monkeypatch):
    monkeypatch.setattr(scf.hf.SCF, "max_cycle", 1)
    with pytest.raises(InputError, match="does not converge"):
        read(H3, basis="6-31g")


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscf", None)
    with pytest.raises(ImportError, match=r"pf-synth\[chemistry\]"):
        read(H3, basis="sto-3g")


@pytest.fixture
def path(tmp_path):
    return str(tmp_path / "checkpoint")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("method", "molecule"),
    [
        (scf.RHF, lithium_hydride(symmetry=True)),
        (scf.ROHF, lithium_hydride(charge=1, spin=1)),
        (scf.UHF, chain().mol),
        (
            scf.RHF,
            gto.M(
                atom="Na 0 0 0; ghost-H 0 0 2",
                basis={"Na": "lanl2dz", "default": "sto-3g"},
                ecp={"Na": "lanl2dz"},
                charge=-1,
                cart=True,
                verbose=0,
            ),
        ),
    ],
)
def test_a_checkpoint_gives_its_calculation(path, method, molecule):
    calculation = method(molecule).run(chkfile=path)
    assert same(pf.load(path), pf.as_hamiltonian(calculation))


def test_a_checkpoint_warns_of_an_energy_that_it_cannot_explain(path):
    calculation = dft.ROKS(chain().mol).run(chkfile=path)
    with pytest.warns(UserWarning, match="expected of DFT.*X2C"):
        assert same(pf.load(path), pf.as_hamiltonian(calculation))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("method", "solver"), [(scf.RHF, mcscf.CASSCF), (scf.UHF, mcscf.UCASSCF)])
def test_a_checkpoint_prefers_its_active_space(path, method, solver):
    mean_field = method(lithium_hydride()).run(chkfile=path)
    calculation = solver(mean_field, 2, 2).run(chkfile=path)
    matrix = pf.load(path).to_pauli().to_matrix()
    assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(calculation.e_tot, abs=1e-7)
    assert pf.load(path, key="scf").num_qubits == 12


def rewritten(path, **changes):
    with h5py.File(path, "a") as file:
        fields = json.loads(file.pop("mol")[()]) | changes
        file["mol"] = json.dumps(fields)
    return path


def test_text_in_a_checkpoint_is_never_evaluated(path):
    calculation = scf.RHF(lithium_hydride()).run(chkfile=path)
    code = f"open({path + '.trace'!r}, 'w')"
    assert same(pf.load(rewritten(path, atom=code, basis=code)), pf.as_hamiltonian(calculation))
    for changes in ({"_basis": {"H": f"H S\n{code} 1"}}, {"_atom": [f"H 0 0 {code}"]}):
        with pytest.raises(InputError, match="damaged"):
            pf.load(rewritten(path, **changes))
    assert not Path(path + ".trace").exists()


def test_checkpoints_that_cannot_be_used_get_a_message(path):
    scf.RHF(lithium_hydride()).run(chkfile=path)
    with pytest.raises(InputError, match="not a bare geometry"):
        pf.load(path, basis="sto-3g")
    with pytest.raises(InputError, match="not orthonormal"):
        pf.load(rewritten(path, _atom=[["Li", [0, 0, 0]], ["H", [0, 0, 2]]]))
    with pytest.raises(InputError, match="periodic"):
        pf.load(rewritten(path, a=np.eye(3).tolist()))
    scf.GHF(lithium_hydride()).run(chkfile=path)
    with pytest.raises(InputError, match="spinors"):
        pf.load(path)
