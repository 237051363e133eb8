"""Files that QDK-chemistry wrote, named for their system and its version."""

import json
import lzma
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf

import pf_synth as pf
from referees.fermions import ground_energy, hartree_fock_energy
from tests.readers.test_arrays import hdf5

DATA = Path(__file__).parent / "data" / "qdk"
H3 = "H 0 0 0; H 0 0 1.5; H 0 0.6 3.6"
formats = pytest.mark.parametrize("suffix", ["json", "h5"])


@cache
def solved(atoms):
    return scf.HF(gto.M(atom=atoms, unit="bohr", spin=None, verbose=0)).run(conv_tol=1e-12)


@formats
@pytest.mark.parametrize("name", ["h3u-1.0", "h3u-2.3", "h3chol-2.3"])
def test_unrestricted_integrals_have_the_energies_of_pyscf(name, suffix):
    h = pf.load(DATA / f"{name}.{suffix}.xz", electrons=(2, 1))
    assert hartree_fock_energy(h) == pytest.approx(solved(H3).e_tot, abs=1e-7)
    assert ground_energy(h) == pytest.approx(fci.FCI(solved(H3)).kernel()[0], abs=1e-7)


@formats
@pytest.mark.parametrize("version", ["1.1", "2.3"])
def test_an_active_space_keeps_its_frozen_core(version, suffix):
    path = DATA / f"lih-{version}.{suffix}.xz"
    energy = mcscf.CASCI(solved("Li 0 0 0; H 0 0 3"), 3, 2).kernel()[0]
    assert ground_energy(pf.load(path, electrons=(1, 1))) == pytest.approx(energy, abs=1e-7)
    assert any("--electrons" in note for note in pf.load(path).notes)


@formats
@pytest.mark.parametrize("version", ["1.1", "2.3"])
def test_a_sparse_model_has_the_energy_that_qdk_finds(version, suffix):
    """Three Pariser-Parr-Pople sites, which its own solver put at this energy."""
    h = pf.load(DATA / f"ppp-{version}.{suffix}.xz", electrons=(2, 1))
    assert ground_energy(h) == pytest.approx(-0.67568274057257, abs=1e-10)


def test_a_qubit_operator_lists_real_and_imaginary_parts_apart():
    molecule = solved("H 0 0 0; H 0 0 1.4")
    h = pf.load(DATA / "h2qubits-2.3.json.xz", electrons=(1, 1))
    assert hartree_fock_energy(h) + molecule.energy_nuc() == pytest.approx(molecule.e_tot, abs=1e-7)


def changed(name, **changes):
    document = json.loads(lzma.decompress((DATA / f"{name}.json.xz").read_bytes()))
    return json.dumps({"container": document["container"] | changes})


def test_a_sparse_model_with_exchange(read):
    eri = np.zeros((3,) * 4)
    eri[0, 1, 0, 1] = eri[1, 0, 1, 0] = eri[0, 1, 1, 0] = eri[1, 0, 0, 1] = 0.5
    rows = [[*index, 0.5] for index in np.argwhere(eri).tolist()]
    text = changed("ppp-1.1", two_body_integrals_sparse=rows, one_body_integrals_alpha_sparse=[])
    energy = fci.direct_spin1.kernel(np.zeros((3, 3)), eri, 3, (1, 1), ecore=3.4)[0]
    assert ground_energy(read(text, electrons=(1, 1))) == pytest.approx(energy)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("h3u-2.3", {"container_type": "dfthc"}, "container 'dfthc' cannot be read"),
        ("h3u-2.3", {"type": "NonHermitian"}, "no unitary evolution"),
        ("h3u-2.3", {"two_body_integrals": {"blocks": [3]}}, "has no keys"),
        ("h3u-1.0", {"one_body_integrals_beta": None}, "no beta one_body_integrals"),
        ("lih-1.1", {"two_body_integrals": {"aaaa": [1, 2]}}, "2 integrals do not fit 3"),
        ("ppp-1.1", {"num_orbitals": 2}, "orbitals from 0 to 1"),
        ("ppp-1.1", {"two_body_integrals_sparse": [[0, 0, 0, 0, 1]] * 2}, "listed twice"),
    ],
)
def test_what_cannot_be_read_gets_its_cause(read, name, changes, message):
    with pytest.raises(pf.InputError, match=message):
        read(changed(name, **changes))


def test_its_other_files_are_named(read):
    with pytest.raises(pf.InputError, match=r"qubit operator in HDF5.*to_json_file"):
        read(hdf5(pauli_strings=[b"XZ", b"ZI"], coefficients=[1.0, 2.0]))
    with pytest.raises(pf.InputError, match=r"structure.*xyz"):
        read('{"coordinates": [[0, 0, 0]], "nuclear_charges": [1]}')
