"""QCSchema and Broombridge."""

import json
import sys
from functools import cache
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from pyscf import gto, scf
from qcelemental.models import v2
from qiskit_nature.second_q.drivers import MethodType, PySCFDriver
from qiskit_nature.second_q.mappers import JordanWignerMapper, ParityMapper

import pf_synth as pf
from pf_synth.support.errors import InputError, LimitError
from referees import fermions as openfermion_data
from tests.readers.test_arrays import CORE, ERI, H1, chain, same
from tests.readers.test_geometries import hartree_fock_energy

METHODS = {"RHF": {"charge": 1}, "ROHF": {"spin": 1}, "UHF": {"spin": 1}, "UKS": {"spin": 1}}


@cache
def driver(method):
    driver = PySCFDriver(atom=chain().mol.atom, method=MethodType[method], **METHODS[method])
    driver.run_pyscf()
    return driver


def nature(method, without="none of them"):
    document = driver(method).to_qcschema().to_dict()
    arrays = document["wavefunction"]
    document["wavefunction"] = {name: arrays[name] for name in arrays if without not in name}
    return json.loads(json.dumps(document, default=lambda value: value.tolist()))


@pytest.mark.parametrize("method", METHODS)
def test_qiskit_natures_documents_give_its_operator(read, tmp_path, method):
    problem = driver(method).to_problem()
    reference = JordanWignerMapper().map(problem.hamiltonian.second_q_op()).to_matrix()
    reference += problem.nuclear_repulsion_energy * np.eye(64)
    with h5py.File(tmp_path / "saved", "w") as file:
        driver(method).to_qcschema().to_hdf5(file)
    documents = (nature(method), nature(method, without="_mo"))
    for content in ((tmp_path / "saved").read_bytes(), *map(json.dumps, documents)):
        h = read(content, spins="blocked")
        assert np.abs(h.to_pauli().to_matrix() - reference).max() < 1e-7
        alpha, beta = problem.num_particles
        assert (h.electrons, h.spin) == (alpha + beta, alpha - beta)


def test_a_parity_sum_takes_the_electrons_of_its_file(read):
    problem = driver("ROHF").to_problem()
    terms = ParityMapper(problem.num_particles).map(problem.hamiltonian.second_q_op())
    document = {"terms": [[p, c.real] for p, c in terms.to_list()], "num_particles": [2, 1]}
    h = read(json.dumps(document | {"mapper": "ParityMapper"}), encoding="parity")
    energy = h.hartree_fock_state().expectation_value(h.to_pauli()) + CORE
    assert (h.num_qubits, energy) == (4, pytest.approx(chain().e_tot, abs=1e-7))


def test_orbitals_by_columns_are_told_by_the_overlap(read):
    document = nature("RHF", without="_mo")
    arrays = document["wavefunction"]
    arrays["scf_orbitals_a"] = np.reshape(arrays["scf_orbitals_a"], (3, 3)).T.ravel().tolist()
    assert same(read(json.dumps(document)), read(json.dumps(nature("RHF"))))


def test_a_true_fock_matrix_is_not_taken_for_the_core_hamiltonian(read):
    document = nature("RHF")
    arrays = document["wavefunction"]
    arrays["scf_fock_mo_a"] = np.diag(arrays["scf_eigenvalues_a"]).ravel().tolist()
    with pytest.raises(InputError, match="not the Fock matrix"):
        read(json.dumps(document))
    with pytest.raises(InputError, match="could be the Fock matrix"):
        read(json.dumps(nature("UKS") | {"schema_name": "qcschema_output"}))
    with pytest.raises(InputError, match="no scf_eri_mo_bb"):
        read(json.dumps(nature("UHF", without="mo_bb")))


def test_qcelementals_molecules_and_inputs_are_geometries(read):
    molecule = v2.Molecule.from_data("0 2\n" + chain().mol.tostring("raw"))
    model = {"method": "hf", "basis": "sto-3g"}
    task = v2.AtomicInput(molecule=molecule, specification={"driver": "energy", "model": model})
    for h in (read(molecule.model_dump_json(), basis="sto-3g"), read(task.model_dump_json())):
        assert hartree_fock_energy(h) == pytest.approx(chain().e_tot, abs=1e-7)
    assert read(task.model_dump_json(), basis="6-31g").num_qubits == 12
    with pytest.raises(InputError, match="--basis"):
        read(molecule.model_dump_json())
    with pytest.raises(InputError, match="ghost"):
        read(v2.Molecule.from_data("He 0 0 0\n@He 0 0 2").model_dump_json(), basis="sto-3g")


def test_a_result_of_psi4_is_reproduced_in_its_cartesian_basis():
    path = Path(__file__).parent / "data" / "psi4_lih.json"
    energy = json.loads(path.read_text())["return_result"]
    assert hartree_fock_energy(pf.load(path)) == pytest.approx(energy, abs=1e-6)


def problem(version="0.2", eri=ERI, permutation="eightfold", unit=("hartree", 1), name="h3"):
    """Return a Broombridge problem that lists one integral of each set that symmetry ties."""

    def sparse(array, is_listed):
        rows = [
            [*(i + 1 for i in index), float(array[index]) * unit[1]]
            for index in product(range(3), repeat=array.ndim)
            if is_listed(*index)
        ]
        values = [{"key": r[:-1], "value": r[-1]} for r in rows] if version == "0.3" else rows
        return {"format": "sparse", "units": unit[0], "values": values}

    is_listed = {
        "eightfold": lambda i, j, k, m: i >= j and k >= m and (i, j) >= (k, m),
        "fourfold": lambda *x: x >= max(x[::-1], x[2:] + x[:2], x[1::-1] + x[:1:-1]),
        "trivial": lambda *x: True,
    }
    two = sparse(eri, is_listed[permutation]) | {"index_convention": "mulliken"}
    offset = {"units": unit[0], "value": -2.0 * unit[1]}
    return {
        "metadata": {"molecule_name": name},
        "coulomb_repulsion": {"units": unit[0], "value": float(CORE + 2) * unit[1]},
        "energy_offset": offset,
        "scf_energy_offset": offset,
        "n_orbitals": 3,
        "n_electrons": 3,
        "hamiltonian": {
            "one_electron_integrals": sparse(H1, lambda i, j: i >= j),
            "two_electron_integrals": two
            | ({"symmetry": {"permutation": permutation}} if version == "0.3" else {}),
        },
    }


def broombridge(*problems, version="0.2", dump=None):
    name = "integral_sets" if version == "0.1" else "problem_description"
    document = {"format": {"version": version}, name: list(problems)}
    return dump(document) if dump else yaml.safe_dump(document, default_flow_style=None)


def reference(eri=ERI):
    return pf.from_integrals(H1, eri, constant=CORE, electrons=3, notation="chemist")


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3"])
@pytest.mark.parametrize("dump", [None, yaml.safe_dump, json.dumps])
def test_every_version_of_broombridge(read, version, dump):
    assert same(read(broombridge(problem(version), version=version, dump=dump)), reference())


@pytest.mark.parametrize("permutation", ["fourfold", "trivial"])
def test_downfolded_integrals_keep_their_lower_symmetry(read, permutation):
    eri = ERI.copy()
    eri[0, 1, 0, 2] = eri[1, 0, 2, 0] = eri[0, 2, 0, 1] = eri[2, 0, 1, 0] = 0.25
    assert same(read(broombridge(problem("0.3", eri, permutation), version="0.3")), reference(eri))


def test_units_keys_and_exponents_without_a_point(read):
    text = broombridge(problem(eri=2 * ERI), problem(unit=("ev", 27.211386245988), name="other"))
    assert same(read(text, key="other"), reference())
    with pytest.raises(InputError, match=r"--key.*h3.*other"):
        read(text)
    assert same(read(broombridge(problem()).replace("-2.0}", "-2e0}")), reference())
    assert same(read(broombridge(problem()).replace("sparse", "Sparse")), reference())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("'0.2'", "'0.4'", "0.4 is not one of"),
        ("mulliken", "dirac", "mulliken"),
        ("hartree", "kcal", "hartree or ev"),
        ("[1, 1, 1, 1,", "[0, 1, 1, 1,", r"line \d+: .*counted from 1"),
        ("[1, 1, 1, 1,", "[1, 1, 1,", r"line \d+: .*4 indices"),
        ("[1, 1, 1, 1,", "[1, 2, 1, 1,", "contradicts line"),
        ("[1, 1, 1, 1,", "[2, 1, 1, 1,", "listed twice"),
        ("n_orbitals: 3", "n_orbitals: 2", "n_orbitals is only 2"),
        ("n_orbitals: 3", "n_orbitals: 3\n  n_orbitals: 4", "repeats"),
        ("n_orbitals: 3", "n_orbitals: !!python/object/apply:int [3]", "n_orbitals is missing"),
        ("n_orbitals: 3", "n_orbitals: [3", r"line \d+: this is not valid YAML"),
        ("  hamiltonian:", "  hamiltonian:\n    particle_hole_representation: {}", "particle_hole"),
        (" energy_offset", " offset", "energy_offset is missing"),
    ],
)
def test_a_broombridge_file_that_breaks_its_schema_gets_a_message(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(broombridge(problem()).replace(old, new))


def test_broombridge_past_the_limit_or_without_its_extra(read, monkeypatch):
    text = broombridge(problem() | {"n_orbitals": 5000})
    with pytest.raises(LimitError, match="5,000 orbitals"):
        read(text)
    monkeypatch.setitem(sys.modules, "yaml", None)
    with pytest.raises(ImportError, match=r"pf-synth\[yaml\]"):
        read(text)


def with_energies(**energies):
    stated = {name: {"units": "hartree", "value": float(v)} for name, v in energies.items()}
    return broombridge(problem() | stated)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_stated_scf_energy_that_fits_or_is_unknown_passes(read):
    for energy in (chain().e_tot, 0):
        assert "scf_energy" not in " ".join(read(with_energies(scf_energy=energy)).notes)
    assert "scf_energy is" in " ".join(read(with_energies(scf_energy=chain().e_tot + 1e-4)).notes)
    assert "not checked" in " ".join(read(with_energies(scf_energy=-9), electrons=2).notes)
    quartet = scf.ROHF(gto.M(atom=chain().mol.atom, spin=3, verbose=0)).kernel()
    assert read(with_energies(scf_energy=quartet), electrons=(3, 0)).spin == 3


def test_stated_energies_that_contradict_the_integrals_warn(read):
    with pytest.warns(UserWarning, match=f"scf_energy is -9.0.*give {chain().e_tot:.8f}"):
        assert same(read(with_energies(scf_energy=-9)), reference())
    with pytest.warns(UserWarning, match="scf_energy_offset, -5, differs.*not added"):
        assert same(read(with_energies(scf_energy_offset=-5)), reference())


def test_the_energy_of_molecular_data_is_checked_too(tmp_path):
    data = openfermion_data.molecule("H2_sto-3g_singlet_0.7414")
    assert "hf_energy" not in " ".join(pf.as_hamiltonian(data).notes)
    true, data.hf_energy, data.filename = float(data.hf_energy), -2.0, str(tmp_path / "changed")
    data.save()
    for convert in (lambda: pf.as_hamiltonian(data), lambda: pf.load(tmp_path / "changed.hdf5")):
        with pytest.warns(UserWarning, match=f"hf_energy is -2.0.*give {true:.8f}"):
            convert()
