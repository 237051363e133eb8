"""Headers that state a size or change what the terms mean."""

import pytest

from pf_synth.support.errors import InputError, LimitError

FERMIONS = "Fermionic Operator\nnumber spin orbitals={}, number terms={}\n"
SPINS = "Spin Operator\nspin={}, number spins={}, number terms={}\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SPINS.format("1/2", 1, 1) + "  1 * ( Z_0 )", {"Z": 0.5}),
        (
            SPINS.format(0.5, 3, 3) + "  3\n+ -2.0 * ( X_0 Y_1 )\n+ (1+0j) * ( Z_1 )",
            {"III": 3, "IYX": -0.5, "IZI": 0.5},
        ),
        ('{"spin": 0.5, "num_spins": 2, "data": {"Z_0": 1}}', {"IZ": 0.5}),
        (FERMIONS.format(3, 1) + "  2.0 * ( +_0 -_0 )", {"III": 1, "IIZ": -1}),
        (FERMIONS.format(2, 2) + "  4.0\n+ 2.0 * ( +_0 -_0 )", {"II": 5, "IZ": -1}),
        (FERMIONS.format(2, 1) + "  1.5", {"II": 1.5}),
        (FERMIONS.format(None, 1) + "  2.0 * ( +_0 -_0 )", {"I": 1, "Z": -1}),
        (
            "Fermionic Operator\nregister length=2, number terms=1\n2 * ( +_0 -_0 )",
            {"II": 1, "IZ": -1},
        ),
        ("n_qubits = 3\n1 Z0", {"IIZ": 1}),
        ("Ising model, number of qubits: 2\n1 Z0", {"IZ": 1}),
        ("Tapered, number of spin orbitals: 4\n1 Z0", {"Z": 1}),
        ("Bose-Hubbard model in a Gray code\n1 Z0", {"Z": 1}),
        ("Lithium with spin=1 and charge=0\n1 Z0", {"Z": 1}),
        ("Spin operator\n1 ZZ", {"ZZ": 1}),
    ],
)
def test_a_header_is_applied_and_a_title_is_not(read, text, expected):
    assert dict(read(text).to_pauli().to_list()) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Bosonic Operator\nnumber modes=1, number terms=1\n  1 * ( +_0 -_0 )", "line 1.*Bosonic"),
        ("Majorana Operator\nnumber modes=2, number terms=1\n  1j * ( _0 _1 )", "line 1.*Majorana"),
        (
            "Vibrational Operator\nnumber modes=1, number modals=[2], number terms=1\n"
            "  1 * ( +_0_0 -_0_0 )",
            "line 1.*Vibrational",
        ),
        ("Bose-Hubbard chain\n1 [0^ 0]", "line 1.*not those of fermions"),
        ('{"type": "BosonicOp", "data": {"+_0 -_0": 1}}', "not those of fermions"),
        ('{"phonons": {"+_0 -_0": 1}}', "not those of fermions"),
        (SPINS.format(1, 1, 1) + "  1 * ( Z_0 )", "line 2.*spin of 1 "),
        (SPINS.format("3/2", 1, 1) + "  1 * ( Z_0 )", "line 2.*spin of 3/2"),
        ("Spin Operator\n  1 * ( Z_0 )", "line 1.*spin=1/2"),
        (FERMIONS.format(2, 2) + "  1 * ( +_0 -_0 )", "line 2.*cut short"),
    ],
)
def test_a_header_that_cannot_be_honoured_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_stated_size_is_held_to_the_limit(read):
    with pytest.raises(LimitError, match="limit"):
        read(f"n_qubits={'9' * 5000}\n1 Z0")


@pytest.mark.parametrize("text", ["qubits: 2\n1 Z1 Z2", '{"num_qubits": 2, "terms": {"XIZ": 1}}'])
def test_a_size_that_the_terms_contradict_is_noted(read, text):
    assert "states a size of 2, but its terms span 3" in " ".join(read(text).notes)


def test_a_title_on_the_order_of_qubits_warns_unless_it_is_given(read, recwarn):
    text = "Labels are big-endian\n1 XZ"
    read(text, qubit_order="left-to-right")
    assert not recwarn
    with pytest.warns(UserWarning, match="line 1.*--qubit-order"):
        read(text)
