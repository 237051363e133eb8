"""Files that other people's programs wrote, against values that were computed independently."""

import gzip
import json

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.linalg import eigsh

from pf_synth.readers import load
from pf_synth.support.errors import InputError


@pytest.fixture(scope="module")
def samples(shared):
    folder = shared / "hamiltonians"
    files = json.loads((folder / "MANIFEST.json").read_text())["files"]

    def of_kind(kind):
        chosen = [(folder / item["file"], item) for item in files if item["file"].startswith(kind)]
        assert chosen
        return chosen

    return of_kind


def lowest_eigenvalue(pauli, states):
    """The lowest eigenvalue of a Pauli sum within the span of some basis states."""
    powers = 1 << np.arange(pauli.num_qubits)
    xs, zs = pauli.paulis.x @ powers, pauli.paulis.z @ powers
    weights = pauli.coeffs * np.array([1, 1j, -1, -1j])[np.bitwise_count(xs & zs) % 4]
    position = np.full(2**pauli.num_qubits, -1)
    position[states] = np.arange(len(states))
    pieces = []
    for x in np.unique(xs):
        columns = np.flatnonzero(position[states ^ x] >= 0)
        signs = 1.0 - 2 * (np.bitwise_count(states[columns, None] & zs[xs == x]) & 1)
        pieces.append((signs @ weights[xs == x], position[states[columns] ^ x], columns))
    values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
    matrix = coo_array((values if values.imag.any() else values.real, (rows, columns))).tocsr()
    if len(states) <= 256:
        return np.linalg.eigvalsh(matrix.toarray())[0]
    start = np.random.default_rng(0).normal(size=len(states))
    return eigsh(matrix, k=1, which="SA", v0=start, tol=1e-11)[0][0]


def determinant_energy(hamiltonian, occupations):
    pauli = hamiltonian.to_pauli()
    diagonal = ~pauli.paulis.x.any(axis=1)
    return (-1) ** (pauli.paulis.z[diagonal] @ occupations) @ pauli.coeffs.real[diagonal]


def check_pauli_values(pauli, expected, name):
    acts = (pauli.paulis.x | pauli.paulis.z).any(axis=1)
    found = {
        "identity_coefficient": pauli.coeffs[~acts].real.sum(),
        "one_norm_non_identity": np.abs(pauli.coeffs[acts]).sum(),
    }
    if "lowest_eigenvalue" in expected:
        found["lowest_eigenvalue"] = lowest_eigenvalue(pauli, np.arange(2**pauli.num_qubits))
    assert found == pytest.approx({key: expected[key] for key in found}, rel=1e-10, abs=1e-8), name


def test_fcidump_files(samples):
    for path, item in samples("fcidump"):
        hamiltonian, expected = load(path), item["expected"]
        qubits, species = hamiltonian.num_qubits, hamiltonian.species
        close = {"abs": 1e-6 if "periodic" in path.name else 1e-8, "rel": 0}
        assert qubits == item["size"]["qubits"], path.name
        assert hamiltonian.constant == pytest.approx(expected["core_energy"], **close), path.name
        counts = [expected["n_alpha"], expected["n_beta"]] if "n_alpha" in expected else [2]
        assert [hamiltonian.occupations[modes].sum() for modes in species] == counts, path.name
        first = np.zeros(qubits, dtype=int)
        for modes, count in zip(species, counts, strict=True):
            first[modes[:count]] = 1
        for key, occupations in [
            ("first_determinant_energy", first),
            ("aufbau_determinant_energy", hamiltonian.occupations),
        ]:
            if key in expected:
                energy = determinant_energy(hamiltonian, occupations)
                assert energy == pytest.approx(expected[key], **close), path.name
        if "fci_energy" in expected:
            states = np.arange(2**qubits)
            for modes, count in zip(species, counts, strict=True):
                states = states[np.bitwise_count(states & (1 << modes).sum()) == count]
            energy = lowest_eigenvalue(hamiltonian.to_pauli(), states)
            assert energy == pytest.approx(expected["fci_energy"], **close), path.name


def test_hartree_fock_is_found_in_files_sorted_by_symmetry(shared):
    for name in ("n2_sto3g_chemps2", "n2_ccpvdz_28o_chemps2"):
        hamiltonian = load(shared / "hamiltonians" / "fcidump" / f"{name}.fcidump")
        filled = hamiltonian.occupations[::2].astype(bool)
        integrals = hamiltonian.two_body[0, 0]
        fock = hamiltonian.one_body[::2, ::2] + np.einsum(
            "pqcc,c->pq", 2 * integrals - integrals.transpose(0, 3, 2, 1), filled
        )
        assert np.abs(fock[np.ix_(filled, ~filled)]).max() < 1e-4


def test_pauli_files(samples):
    for path, item in samples("pauli"):
        if item["expected"].get("hermitian") is False:
            with pytest.raises(InputError, match="not Hermitian"):
                load(path)
            continue
        pauli = load(path).to_pauli()
        assert pauli.num_qubits == item["size"]["qubits"], path.name
        check_pauli_values(pauli, item["expected"], path.name)


def test_benchpress_records(samples, read):
    [(path, item)] = samples("hamlib")
    with pytest.raises(InputError, match=r"58 operators.*--key"):
        load(path)
    assert load(path, key="H2/ham_JW-8").num_qubits == 8
    records = json.loads(gzip.decompress(path.read_bytes()))
    for record, expected in zip(records, item["records"], strict=True):
        pauli = read(json.dumps([record])).to_pauli()
        assert (pauli.num_qubits, len(pauli)) == (expected["qubits"], expected["terms"])
        assert pauli.paulis[-1].to_label() == record["ham_hamlib_hamiltonian_terms"][-1][::-1]
        check_pauli_values(pauli, expected, expected["index"])
