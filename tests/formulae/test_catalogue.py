import json
from decimal import Decimal

import pytest

from pf_synth.formulae import formula, formulas
from pf_synth.support.errors import InputError, LimitError
from tests.formulae.taylor import has_order

# Two published processors meet their conditions to far fewer digits than are printed.
POORLY_PRINTED = {"YP8m8": 6, "PP10s23": 7}


def digits(f):
    """The digits to which the order conditions must hold."""
    if f.name in POORLY_PRINTED:
        return POORLY_PRINTED[f.name]
    parts = [f.to_dict()[part] for part in ("kernel", "processor")]
    printed = min(max(len(w) - 3 for w in part) for part in parts if part)
    exact = f.order <= 2 and printed < 5
    return 40 if exact else min(printed - 3, 27 if f.citation == "pf_synth" else 23)


@pytest.mark.parametrize("f", formulas(), ids=lambda f: f.name)
def test_every_formula_has_its_order_on_three_fragments(f):
    assert has_order(f.exact_kernel, f.exact_processor, f.state_order, digits=digits(f))
    if f.kernel_only:
        assert has_order(f.exact_kernel, (), f.order, digits=digits(f), spectral=True)


def test_the_kernel_of_yp8m8_has_all_its_digits():
    assert has_order(formula("YP8m8").exact_kernel, (), 8, digits=26, spectral=True)


@pytest.mark.parametrize("name", ["BM4M6", "Y8m10b", "BCE6m10", "PPBCM6m9", "SS10s35"])
def test_a_wrong_digit_fails_the_order_test(name):
    f = formula(name)
    kernel, slip = list(f.exact_kernel), Decimal(10) ** (3 - digits(f))
    # The weights still sum to 1.
    kernel[0], kernel[3] = kernel[0] + slip, kernel[3] - slip
    assert not has_order(
        kernel, f.exact_processor, f.order, digits=digits(f), spectral=f.kernel_only
    )


@pytest.mark.parametrize("name", ["YP8m8", "PPBCM6m9", "PP8s13", "PPBCM4m6"])
def test_a_reversed_processor_fails_the_order_test(name):
    f = formula(name)
    assert not has_order(f.exact_kernel, f.exact_processor[::-1], f.order, digits=digits(f))


def test_published_weights_match_their_table(shared):
    for row in json.loads((shared / "literature" / "formulas.json").read_text()):
        f, scale = formula(row["label"]), 2 if row["form"] == "s2" else 1
        assert [scale * w for w in f.kernel[::scale]] == [float(w) for w in row["weights"]]
        assert (f.order, f.stages) == (row["order"], row["stages"])
        assert (f.kernel_only, f.reconstructed) == (row["kernel_only"], row["from_memory"])


def test_every_formula_says_where_it_is_from():
    for f in formulas():
        assert f.citation
        assert f.name.startswith("PF") == (f"--name {f.name}" in f.command)


def test_fractals_reach_past_the_list():
    f = formula("S12m1")
    assert (f.order, f.stages, formula("S14m2").stages) == (12, 3**5, 5**6)
    assert has_order(f.exact_kernel, (), 12, digits=40)
    with pytest.raises(LimitError, match="16"):
        formula("S400m2")
    with pytest.raises(InputError, match="even"):
        formula("S5m2")


@pytest.mark.parametrize(
    ("alias", "name"),
    [("Lie-Trotter", "LieTrotter"), ("S1", "LieTrotter"), ("s2", "Strang"), ("yp8m8", "YP8m8")],
)
def test_aliases(alias, name):
    assert formula(alias).name == name


def test_every_name_finds_its_own_formula():
    assert [formula(f.name).name for f in formulas()] == [f.name for f in formulas()]
    assert len({f.name for f in formulas()}) == len(formulas())


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean YP8m8"):
        formula("YP8m9")
    with pytest.raises(InputError, match="no such file"):
        formula("missing.json")
    with pytest.raises(TypeError, match="formula"):
        formula(4)
