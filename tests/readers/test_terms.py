"""Pauli and fermionic sums as text, CSV and JSON."""

import json

import openfermion as of
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_synth.support.errors import InputError, LimitError
from referees.fermions import distance


def factors(label):
    return [(qubit, letter) for qubit, letter in enumerate(label[::-1]) if letter != "I"]


def numbered(label, template="{1}{0}", joint=" "):
    return joint.join(template.format(*factor) for factor in factors(label))


def lines(template, head="", joint="\n"):
    return lambda terms: head + joint.join(template(label, weight) for label, weight in terms)


def as_json(shape):
    return lambda terms: json.dumps(shape(terms), indent=1)


def comma(weight):
    return f"{weight:.17E}".replace(".", ",")


FORMATS = {
    "coefficient label": lines(lambda p, c: f"{c:+} {p} "),
    "label coefficient": lines(lambda p, c: f"{p}\t{complex(c)}", "Spin model at 0.5 T\n"),
    "spaced complex": lines(lambda p, c: f"({c} + 0j) {p}  # term"),
    "alternating": lines(lambda p, c: f"{p}\n{complex(c)}"),
    "alternating, reversed": lines(lambda p, c: f"{c}\n{p}"),
    "opflow": lines(lambda p, c: f"{'-+'[c > 0]} {abs(c)} * {p}"),
    "one line": lines(lambda p, c: f"{'-+'[c > 0]} {abs(c)}*{p}", "H = ", " "),
    "numbered": lines(lambda p, c: f"{c} {numbered(p) or 'I0'}"),
    "openfermion": lines(lambda p, c: f"{c} [{numbered(p)}]", "QubitOperator:\n", " +\n"),
    "pennylane": lines(
        lambda p, c: f"{c} * ({numbered(p, '{1}({0})', ' @ ') or 'I(0)'})", "", " + "
    ),
    "python pairs": lambda terms: repr([(p, complex(c)) for p, c in terms]),
    "csv": lines(lambda p, c: f'{c},"{p.lower()}",', "coefficient,label,\r\n", "\r\n"),
    "semicolons": lines(lambda p, c: f"{p};{comma(c)}".replace("-", "\u2212"), "sep=;\n"),
    "quoted commas": lines(lambda p, c: f'{p},"{comma(c)}"'),
    "real and imaginary": lines(lambda p, c: f"{p},{c},0.0"),
    "named columns": lines(lambda p, c: f"7;0;{comma(c)};{p};ok", ";Imag;Real;Pauli string;Note\n"),
    "json map": as_json(dict),
    "json pairs": as_json(lambda terms: {"edges": [[0, 1]], "paulis": terms}),
    "json lists": as_json(
        lambda terms: {"labels": [p for p, _ in terms], "weights": [c for _, c in terms]}
    ),
    "json records": as_json(
        lambda terms: [{"label": p, "coeff": {"real": c, "imag": 0}} for p, c in terms]
    ),
    "json by qubit": as_json(lambda terms: [[dict(factors(p)), [c, 0]] for p, c in terms]),
    "json sparse": as_json(
        lambda terms: [
            [numbered(p, "{1}", ""), [qubit for qubit, _ in factors(p)], c] for p, c in terms
        ]
    ),
    "json factors": as_json(
        lambda terms: {
            "terms": [
                {"pauli_ops": [{"qubit": q, "op": a} for q, a in factors(p)], "coefficient": c}
                for p, c in terms
            ]
        }
    ),
    "json lines": lines(lambda p, c: json.dumps({"pauli": p, "value": str(complex(c))})),
}

weights = st.floats(-1e9, 1e9).filter(lambda weight: abs(weight) > 1e-200)


@st.composite
def pauli_sums(draw):
    width = draw(st.integers(1, 12))
    labels = st.text("IXYZ", min_size=width, max_size=width)
    # One term acts on the last qubit, since numbered factors show no idle ones.
    terms = {"Y" + draw(labels)[1:]: draw(weights)} | draw(
        st.dictionaries(labels, weights, max_size=5)
    )
    return draw(st.permutations(list(terms.items())))


@given(terms=pauli_sums())
def test_pauli_sums_round_trip(read, terms):
    for name, write in FORMATS.items():
        assert read(write(terms)).to_pauli().to_list() == terms, name


FERMIONIC_FORMATS = {
    "openfermion": lambda operator: f"FermionOperator:\n{operator}",
    "xacc": lambda operator: "\n".join(
        f"({c.real}, {c.imag})" + " ".join(f"{mode}{'^' * up}" for mode, up in term)
        for term, c in operator.terms.items()
    ),
    "signs": lambda operator: json.dumps(
        {
            " ".join(f"{'-+'[up]}_{mode}" for mode, up in term): [c.real, c.imag]
            for term, c in operator.terms.items()
        }
    ),
}


@pytest.mark.parametrize("name", FERMIONIC_FORMATS)
@given(
    terms=st.dictionaries(
        st.lists(st.tuples(st.integers(0, 3), st.integers(0, 1)), max_size=4).map(tuple),
        st.sampled_from([0.5, -1.25, 2j, -0.25 + 1j]),
        max_size=4,
    )
)
def test_fermionic_sums_round_trip(read, name, terms):
    operator = of.FermionOperator("3^ 3", 0.3)
    for term, weight in terms.items():
        operator += of.FermionOperator(term, weight)
    operator += of.hermitian_conjugated(operator)
    assert distance(read(FERMIONIC_FORMATS[name](operator)), of.jordan_wigner(operator)) < 1e-12


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("XI 1\nZZ 2\nXI 1e-30\nYY 1e-30\nXX 0", [("XI", 1), ("ZZ", 2), ("YY", 1e-30)]),
        ('{"XI": 1, "XI": 2}', [("XI", 3)]),
        ("XI\nZZ", [("XI", 1), ("ZZ", 1)]),
        ("XX + YY - 0.5 ZZ + 2", [("XX", 1), ("YY", 1), ("ZZ", -0.5), ("II", 2)]),
        ("-1+2j X\n1-2j X\n1d-1 Z", [("Z", 0.1)]),
        ("-0.5\n2 Z1", [("II", -0.5), ("ZI", 2)]),
        ("XXZ chain\n1 XX", [("XX", 1)]),
        ("label,qubits,coeff\nXZ,0 2,3", [("ZIX", 3)]),
        ('{"num_qubits": 3, "offset": 2, "terms": {"X0": 1}}', [("IIX", 1), ("III", 2)]),
        ('[["XZ", [0.0, 1.0], 2]]', [("ZX", 2)]),
        ('{"X1": 1, "": 2}', [("XI", 1), ("II", 2)]),
        ('{"offset": 2, "terms": {"XX": 1}}', [("XX", 1), ("II", 2)]),
        ('// exported\n{"hamiltonian": {"X": 1}, "dipole": {"Z": 1}}', [("X", 1)]),
        ('{"operator": "0.5 [X0] +\\n1.0 [Z1]"}', [("IX", 0.5), ("ZI", 1)]),
    ],
)
def test_special_forms(read, text, expected):
    assert read(text).to_pauli().to_list() == expected


def test_the_qubit_order_is_an_option_and_is_stated(read):
    default, reverse = read("1 XIZ"), read("1 XIZ", qubit_order="left-to-right")
    assert default.to_pauli().to_list() == [("XIZ", 1)]
    assert reverse.to_pauli().to_list() == [("ZIX", 1)]
    assert "rightmost" in default.notes[0]
    assert "leftmost" in reverse.notes[0]


def test_a_key_chooses_among_records_which_keep_hamlibs_order(read):
    text = json.dumps(
        [
            {
                "ham_problem": problem,
                "ham_instance": instance,
                "ham_hamlib_hamiltonian_terms": ["XI"],
                "ham_hamlib_hamiltonian_coefficients": [index + 1],
            }
            for index, (problem, instance) in enumerate([("A", "/a,"), ("A", "/b,"), ("B", "/b,")])
        ]
    )
    for key, weight in [(1, 2), ("2", 3), ("/a,", 1), ("A/b", 2), ("B", 3)]:
        assert read(text, key=key).to_pauli().to_list() == [("IX", weight)]
    for key, message in [(None, "3 operators"), ("b", "2 operators match"), (3, "no operator 3")]:
        with pytest.raises(InputError, match=f"{message}.*--key"):
            read(text, key=key)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 XX\n\nwhat is this\n2 ZZ", "line 3"),
        ("0.5 XQ\n1 ZZ", "line 1"),
        ("XX one\nZZ 1", "line 1"),
        ("XX 0.5 extra\nZZ 1", "line 1"),
        ("no label\t0.5\nZZ\t1", "line 1"),
        ("abc [X0] +\n1 [Z0]", "line 1"),
        ("1 XX\n2 ZZZ", "line 2.*3 letters"),
        ("1 XX\nZZ", "line 2.*no coefficient"),
        ("1 XX\n0.5", "line 2.*no label"),
        ("2\n1 X0\n1 Z1", "line 1.*no label"),
        ("1 [X0] +\n0.5", "line 2.*no label"),
        ("1 [X0] +\n2 [Z0] +\n", "line 2.*cut short"),
        ("XX\n1\nZZ\nYY\n2", "line 3"),
        ("1 XX\n1 Z0", "line 2.*one way"),
        ("1 X0 Z0", "line 1.*twice"),
        ("1 XX\nnan ZZ", "line 2.*NaN"),
        ("1e999 XX", "line 1.*infinite"),
        ("1,XX\n#VALUE!,ZZ", "line 2"),
        ("XX - 0.5", "line 1"),
        ("XX,0,5", "line 1.*decimal points"),
        ("XX\t1 000", "line 1.*thousands"),
        ("XX\t1,500", "line 1.*thousands"),
        ("XX;0,5\nZZ;1.500", "decimal comma"),
        ("XX,(0.5)", "negative"),
        ("label,re,im\nXX,(0.5),0", "line 2.*negative"),
        ("label,i,j,coeff\nZZ,0,3,1", "line 2.*'i'"),
        ("1 XX\n0.018j ZI", "not Hermitian"),
        ("BosonOperator:\n1.0 [0^ 0]", "BosonOperator"),
        ('{"XX": 1,\n"ZZ": }', "line 2, column 7"),
        ('{"XX": 1, "ZZ": 2, "QQ": 3}', "'QQ'"),
        ('[["XX", 1], ["ZZ", true]]', "entry 1"),
        ('[["XX", NaN]]', "NaN"),
        ('{"paulis": ["XX", "ZZ"], "coeffs": [1]}', "one entry for each"),
        ('{"paulis": ["XX"], "h": [2]}', "no coefficients"),
        ('{"terms": [["X", 1]], "terms": [["Z", 1]]}', "twice"),
        ('[{"label": "", "coeff": 2}]', "entry 0.*empty"),
        ('[["I", 1], ["", 2], ["X0 Z1", 3]]', "entry 1.*empty"),
        ("label,coefficient\nX0 Z1,\nZ0,", "line 1.*empty"),
        ('{"XX": 1, "": 2}', "entry ''.*empty"),
        ('[["XX", 1], [" ", 2]]', "entry 1.*empty"),
        ('[["XX", 1], [[], 2]]', "entry 1.*empty"),
        ('[{"label": "", "coeff": 2}, {"label": "XX", "coeff": 1}]', "entry 0.*empty"),
        ('{"paulis": ["XX", ""], "coeffs": [1, 2]}', "entry 1.*empty"),
        pytest.param('{"X":' * 600 + "1" + "}" * 600, "nested", id="deep labels"),
        ('{"energy": 1}', "no operator"),
        pytest.param("[" * 100_000, "nested", id="deep"),
    ],
)
def test_what_is_not_understood_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "1 X999999999",
        "1 X" + "9" * 5000,
        "1 [99999999^ 0]",
        "1 " + "X" * 20_000,
        '[[{"999999999": "X"}, 1]]',
        '{"n_qubits": 1000000000, "terms": {"X0": 1}}',
        "1 X\n" * 5_100_000,
    ],
    ids=lambda text: repr(text[:20]),
)
def test_limits(read, text):
    with pytest.raises(LimitError, match="limit"):
        read(text)
