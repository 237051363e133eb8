"""Fields, header lines and comments that may change what the terms mean."""

import json

import openfermion as of
import pytest

from pf_synth.hamiltonians import as_hamiltonian
from pf_synth.readers import load
from pf_synth.support.errors import InputError
from referees.fermions import distance
from referees.models import DATA

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HOP = of.FermionOperator("0^ 3") + of.FermionOperator("3^ 0")


def beside(terms=None, **fields):
    return json.dumps({"terms": terms or {"XZ": 1}, **fields})


def terms_of(hamiltonian):
    return dict(hamiltonian.to_pauli().to_list())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (beside(qubit_order="left-to-right"), {"ZX": 1}),
        (beside(qubitOrder="RIGHT_TO_LEFT"), {"XZ": 1}),
        (beside({"Z_0": 1}, type="SpinOp", spin=0.5), {"Z": 0.5}),
        (beside({"Z0": 1}, endianness="big"), {"Z": 1}),
        (beside(scale=1, spin=1, nuclear_repulsion=0, lattice_constant=2.5), {"XZ": 1}),
        (beside(encoding="parity", metadata={"n_qubits": 2, "electrons": 2}), {"XZ": 1}),
    ],
)
def test_clear_and_harmless_fields_do_not_warn(read, text, expected):
    assert terms_of(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (beside(endianness="big"), "endianness"),
        (beside(scale=0.5), "scale"),
        (beside(nuclear_repulsion=0.7), "nuclear_repulsion"),
        (beside(add_hc=True), "add_hc"),
        (beside(spin=0.5), "spin"),
        (beside(type="SpinOp"), "SpinOp"),
        (beside(encoding="bravyi-kitaev", electrons=2), "electrons"),
        (beside(metadata={"qubit_order": "left-to-right"}), "qubit_order"),
        ('{"constant": 2, "hamiltonian": {"terms": {"XZ": 1}}}', "constant"),
        ('[{"label": "XZ", "coeff": 1, "endian": "big"}]', "endian"),
    ],
)
def test_a_field_in_doubt_warns_and_changes_nothing(read, text, name):
    with pytest.warns(UserWarning, match=f"{name}.*not applied"):
        hamiltonian = read(text)
    assert (terms_of(hamiltonian), hamiltonian.electrons) == ({"XZ": 1}, None)
    assert name in " ".join(hamiltonian.notes)


def test_a_higher_spin_is_refused(read):
    with pytest.raises(InputError, match="spin of 1 "):
        read(beside({"Z_0": 1}, type="SpinOp", spin=1))


@pytest.mark.parametrize("terms", [HOP, of.bravyi_kitaev(HOP)])
def test_a_stated_encoding_and_electrons_are_applied(read, terms):
    hamiltonian = read(beside(str(terms), encoding="BK", electrons=1))
    assert distance(hamiltonian, of.bravyi_kitaev(HOP)) < 1e-12
    assert (hamiltonian.encoding.name, hamiltonian.electrons) == ("bravyi-kitaev", 1)


def test_electrons_are_not_counted_in_an_unknown_encoding(read):
    with pytest.warns(UserWarning, match="encoding is in doubt"):
        assert read(beside({"ZZ": 1}, mapping="ternary", electrons=1)).electrons is None


@pytest.mark.parametrize(("form", "qubits"), [("parity-full", 6), ("parity-reduced", 4)])
def test_a_stated_parity_encoding_is_applied(read, form, qubits):
    active = load(DATA / "lih.fcidump").active_space([1, 2, 5])
    molecule = as_hamiltonian(active, encoding=form, spins="blocked")
    terms = {label: weight.real for label, weight in molecule.to_pauli().to_list()}
    hamiltonian = read(beside(terms, mapper="ParityMapper", electrons=[1, 1]))
    assert (hamiltonian.num_qubits, hamiltonian.encoding) == (qubits, molecule.encoding)
    assert hamiltonian.hartree_fock_bits() == molecule.hartree_fock_bits()


def test_electrons_are_not_counted_where_both_forms_of_parity_fit(read):
    with pytest.warns(UserWarning, match="not applied.*parity-full"):
        assert read(beside({"ZZ": 1}, mapping="parity", electrons=1)).electrons is None


def test_arguments_overrule_the_file(read):
    text = beside(qubit_order="left-to-right")
    assert terms_of(read(text, qubit_order="right-to-left")) == {"XZ": 1}
    text = beside(str(HOP), encoding="BK", electrons=1)
    hamiltonian = read(text, encoding="jordan-wigner", electrons=2)
    assert distance(hamiltonian, of.jordan_wigner(HOP)) < 1e-12
    assert hamiltonian.electrons == 2


def test_unread_fields_are_named(read):
    text = '{"by": "me", "h": {"unit": "eV", "terms": [{"label": "X", "coeff": 1, "kind": "a"}]}}'
    assert "operator: 'unit', 'by', 'kind'." in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("constant = -1.5", {"XZ": 1, "II": -1.5}),
        ("constant: -1.5", {"XZ": 1, "II": -1.5}),
        ("identity = -1.5", {"XZ": 1, "II": -1.5}),
        ("n_qubits = 2, offset = 2e-1\nn_terms = 1", {"XZ": 1, "II": 0.2}),
        ("qubit_order = left-to-right", {"ZX": 1}),
        ("Chain, lattice constant = 2.5, coupling constant = 1", {"XZ": 1}),
        ("Heisenberg chain with spin = 1/2", {"XZ": 1}),
        ("phase offset = 0.3, mapping: Jordan Wigner", {"XZ": 1}),
        ("FCI energy = -1.137", {"XZ": 1}),
        ("# n_qubits = 2\n# qubit_order = right-to-left\n# 0.5 XX\n# electrons = 2", {"XZ": 1}),
    ],
)
def test_clear_and_harmless_headers_do_not_warn(read, header, expected):
    assert terms_of(read(f"{header}\n1.0 XZ")) == expected


@pytest.mark.parametrize(
    "header",
    [
        "Nuclear repulsion energy: 0.7137",
        "Nuclear repulsion energy 0.7137 Ha",
        "E_nuc (Ha) = 0.7137",
        "constant = -1.5 eV",
        "constant = -1,5",
        "constant = 1/2",
        "constant = nan",
        "constant = -1.5\n-1.5 II",
    ],
)
def test_an_energy_that_cannot_simply_be_added_is_refused(read, header):
    with pytest.raises(InputError, match=r"line 1.*may or may not include"):
        read(f"{header}\n1.0 XZ")


@pytest.mark.parametrize("body", ["1.0 XZ", '{"XZ": 1}'])
@pytest.mark.parametrize(
    "comment",
    [
        "# n_qubits = 5",
        "# n_terms = 5",
        "// qubit_order = left-to-right",
        "# qubit 0 is leftmost",
        "# constant = -1.5",
        "# scale: 0.5",
        "# spin=1/2, number spins=2",
    ],
)
def test_a_comment_that_would_matter_as_a_header_warns(read, comment, body):
    with pytest.warns(UserWarning, match="line 1"):
        assert terms_of(read(f"{comment}\n{body}")) == {"XZ": 1}
