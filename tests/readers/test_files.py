"""Containers and character encodings, HDF5, and the fuzz run."""

import bz2
import gzip
import io
import lzma
import random
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openfermion as of
import pytest

from pf_synth.readers import load
from pf_synth.support.errors import InputError, LimitError
from referees.fermions import distance, molecule
from tests.readers.test_fcidump import DIALECTS, SMALL
from tests.readers.test_terms import FERMIONIC_FORMATS, FORMATS

TERMS = [("XIZ", 0.5), ("III", -1.25), ("YYI", 3e-5)]


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("member"), content)
    return stream.getvalue()


def hamlib(operators, **attributes):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        for name, operator in operators.items():
            file.create_dataset(name, data=str(operator)).attrs.update(attributes)
    return stream.getvalue()


SAVED = {
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": zipped,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "code page": lambda text: ("# Énergie\n" + text.replace("-", "\u2013")).encode("cp1252"),
    "typographic": lambda text: text.replace("-", "\u2212").replace(" ", "\xa0").encode(),
    "lower case": lambda text: text.lower().encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_way_a_file_is_saved_changes_nothing(read, form):
    for text in (SMALL, FORMATS["openfermion"](TERMS), FORMATS["json records"](TERMS)):
        assert read(SAVED[form](text)).to_pauli() == read(text).to_pauli()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x01\x02\x03 binary", "binary"),
        (gzip.compress(b"1 XX\n" * 99)[:-9], "cannot be unpacked"),
        (hamlib({"a": "1 [X0]"})[:900], "damaged"),
        (hamlib({}), "neither"),
    ],
    ids=["empty", "binary", "cut gzip", "cut hdf5", "other hdf5"],
)
def test_unreadable_content_is_refused_with_the_file_name(read, content, message):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read(content)


def test_bad_arguments_are_refused(tmp_path, read):
    for path in (tmp_path / "missing", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            load(path)
    with pytest.raises(TypeError, match="path"):
        load(3)
    with pytest.raises(InputError, match="qubit_order"):
        read("1 X", qubit_order="left")
    with pytest.raises(InputError, match="no operator 'other'"):
        read("1 X", key="other")


def test_the_limit_on_size_holds_after_unpacking(read):
    with pytest.raises(LimitError, match="256 MiB"):
        read(gzip.compress(bytes(2**20)) * 10_000)


def test_molecular_data_is_read_directly(read):
    data = molecule("H2_6-31g_singlet_0.75")
    hamiltonian = read(gzip.compress(Path(f"{data.filename}.hdf5").read_bytes()))
    assert distance(hamiltonian, of.jordan_wigner(data.get_molecular_hamiltonian())) < 1e-12
    assert (hamiltonian.electrons, hamiltonian.spin) == (2, 0)


def test_molecular_data_without_integrals_is_refused(tmp_path):
    of.MolecularData([("H", (0, 0, 0))], "sto-3g", 2, filename=str(tmp_path / "atom")).save()
    with pytest.raises(InputError, match="no integrals"):
        load(tmp_path / "atom.hdf5")


def test_hamlib_files_hold_qubit_and_fermionic_operators(read):
    fermionic = of.fermi_hubbard(2, 1, 1.0, 4.0)
    mapped = of.jordan_wigner(fermionic)
    content = hamlib({"ham_JW-4": mapped, "group/ham_molec-4": fermionic})
    for key in ("ham_JW-4", "/ham_JW-4,", "ham_molec-4", 0):
        assert distance(read(content, key=key), mapped) < 1e-12
    assert read(content, key="ham_molec-4").coulomb is not None
    with pytest.raises(InputError, match=r"--key.*ham_JW-4"):
        read(content)
    assert read(hamlib({"only": mapped}, nqubits=6)).num_qubits == 6


@pytest.mark.parametrize("content", [SMALL, "1 X0 Z1", "1 [0^ 0]", '{"X0": 1}', None])
def test_a_qubit_order_without_dense_labels_warns(read, content):
    content = content or Path(molecule("H2_sto-3g_singlet_0.7414").filename + ".hdf5").read_bytes()
    with pytest.warns(UserWarning, match="qubit_order.*no effect"):
        hamiltonian = read(content, qubit_order="left-to-right")
    assert hamiltonian.to_pauli() == read(content).to_pauli()


def test_a_name_that_no_file_can_have_is_refused():
    with pytest.raises(InputError, match="file name"):
        load("\ud800")


def test_a_damaged_heap_of_strings_is_refused_and_does_not_hang(read):
    content = bytearray(hamlib({"only": "0.5 [X0]"}))
    first_object = content.index(b"GCOL") + 16
    content[first_object : first_object + 16] = bytes(16)
    with pytest.raises(InputError, match="damaged"):
        read(bytes(content))


def mutated(rng, content):
    tokens = [*b'0 1 9 - + . , ; e j X I ^ [ ] ( ) { } " : # / = nan 1e308 null'.split(), b"\n"]
    tokens += [b" ", b"\0", b"\xff", b"99999999999", "\u00b2".encode(), "\u0663".encode()]
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 1, 3, 20, len(content)])
        other = rng.randrange(len(content) + 1)
        insert = rng.choice([b"", rng.choice(tokens), rng.choice(tokens), content[other:][:30]])
        content = content[:start] + insert + content[end:]
    return content


def fuzz(read, seed, runs):
    """Return how many mutated files loaded. All the others must have raised an InputError."""
    texts = [SMALL, *(write(TERMS) for write in FORMATS.values())]
    texts += [write(0, 2)[0] for write in DIALECTS.values()]
    texts += [write(of.fermi_hubbard(2, 1, 1.0, 4.0)) for write in FERMIONIC_FORMATS.values()]
    seeds = [text.encode() for text in texts] + [save(SMALL) for save in SAVED.values()]
    seeds.append(hamlib({"only": "0.5 [X0] +\n1.0 [Z1]"}))
    rng, loaded = random.Random(seed), 0
    for _ in range(runs):
        try:
            pauli = read(mutated(rng, rng.choice(seeds))).to_pauli()
        except InputError as error:
            assert "input: " in str(error)
            assert len(str(error)) < 1000
        else:
            assert np.isfinite(pauli.coeffs).all()
            loaded += 1
    return loaded


@pytest.mark.filterwarnings("error")
def test_mutated_files_load_or_give_a_clear_error(read):
    assert 200 < fuzz(read, seed=0, runs=4000) < 3000
