import dataclasses
import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

from pf_synth.formulae import Formula, formula
from pf_synth.support.errors import InputError, LimitError

JUMP = 1 / (2 - 2 ** (1 / 3))


def test_the_order_is_derived():
    assert Formula([1]).order == 1
    assert Formula([Fraction(1, 2), "0.5"]).order == 2
    assert Formula.from_s2(np.array([JUMP, 1 - 2 * JUMP, JUMP])).order == 4
    assert Formula.from_s2([1 / 500] * 500).order == 2


@pytest.mark.parametrize("name", ["MO8M30a", "SS10s35", "PPBCM6m9", "BCE6m10-sweeps", "YP8m8L"])
def test_derived_orders_are_the_published_ones(name):
    f = formula(name)
    again = Formula(f.kernel, processor=f.processor)
    assert (again.order, again.state_order) == (f.order, f.state_order)


def test_a_false_claim_is_refused():
    with pytest.raises(InputError, match="given as 6, but the weights have order 4"):
        Formula.from_s2([JUMP, 1 - 2 * JUMP, JUMP], order=6)
    f = formula("YP8m8")
    with pytest.raises(InputError, match="processor's direction"):
        Formula(f.kernel, processor=f.processor[::-1], order=8)


def test_a_bare_kernel_says_so():
    bare = Formula(formula("YP8m8").kernel)
    assert (bare.kernel_only, bare.order, bare.state_order) == (True, 8, 4)
    assert "order 8 for eigenvalues and 4 for states" in repr(bare)


@pytest.mark.parametrize("a", [[0.2, 0.5, 0.3], [0.4, 0.6]])
def test_two_operator_coefficients_give_the_same_product(a):
    b = [0.7, 0.3]
    first, second = np.random.default_rng(0).normal(size=(2, 3, 3))
    expected, actual = np.eye(3), np.eye(3)
    for x, y in zip(a, [*b, 0], strict=False):
        expected = expm(y * second) @ expm(x * first) @ expected
    for position, weight in enumerate(Formula.from_two_operators(a, b).kernel):
        for fragment in (first, second)[:: (-1) ** position]:
            actual = expm(weight * fragment) @ actual
    np.testing.assert_allclose(actual, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("kernel", "error", "message"),
    [
        ([], InputError, "sum to 1"),
        ([0.5, 0.4], InputError, "not 0.9"),
        ([1, float("nan")], InputError, r"kernel\[1\] must be finite"),
        (["1e999999"], InputError, "finite"),
        (["half"], InputError, "decimal number"),
        ([1j], TypeError, "real number"),
        ("1", TypeError, "list"),
        ([1 / 20_000] * 20_000, LimitError, "sweeps"),
    ],
)
def test_bad_weights(kernel, error, message):
    with pytest.raises(error, match=message):
        Formula(kernel)


def test_a_formula_is_an_immutable_value():
    f = formula("PPBCM6m9")
    assert {f: 1}[pickle.loads(pickle.dumps(f))] == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        f.order = 8


@pytest.mark.parametrize("name", ["LieTrotter", "YP8m8", "BCE4m5-sweeps", "SS10s31", "S14m1"])
def test_a_file_works_as_a_name(name, tmp_path):
    formula(name).save(tmp_path / "f.json")
    assert formula(tmp_path / "f.json") == formula(str(tmp_path / "f.json")) == formula(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_opens_however_it_was_saved(encoding, tmp_path):
    text = '{"format": "pf-synth-formula", "version": 1,\r\n"form": "s2", "kernel": [0.5, "0.5"]}'
    (tmp_path / "f.json").write_text(text, encoding=encoding)
    assert formula(tmp_path / "f.json").kernel == (0.25,) * 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade"),
        ({"format": "other"}, "pf-synth-formula"),
        ({"order": 4}, "have order 2"),
        ({"procesor": []}, "Did you mean 'processor'"),
        ({"kernel": None}, "list"),
    ],
)
def test_a_bad_file_is_named(change, message, tmp_path):
    (tmp_path / "f.json").write_text(json.dumps(formula("Strang").to_dict() | change))
    with pytest.raises(InputError, match=rf"f\.json.*{message}"):
        formula(tmp_path / "f.json")


@pytest.mark.parametrize(("text", "message"), [("{\n[", "line 2"), ('{"a":1,"a":2}', "twice")])
def test_broken_json(text, message, tmp_path):
    (tmp_path / "f.json").write_text(text)
    with pytest.raises(InputError, match=message):
        formula(tmp_path / "f.json")
