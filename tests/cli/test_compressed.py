import json

import pytest

from referees.models import DATA


@pytest.mark.parametrize(
    "command",
    [
        ("compile", "--time", 1, "--error", 1e-2, "--state", "hartree-fock"),
        ("estimate", "--precision", 1e-2),
    ],
)
def test_a_factorisation_is_saved_and_loaded(run, command):
    options = command[0], DATA / "h2.fcidump", *command[1:]
    assert "fitted fragment" in run(*options, "--save-factorization", "h2.json", "--seed", 3)
    first = json.loads(run(*options, "--splitting", "compressed", "--seed", 3, "--json"))
    loaded = json.loads(run(*options, "--load-factorization", "h2.json", "--json"))
    assert (loaded["splitting"], loaded["counts"]) == ("compressed", first["counts"])
    other = command[0], DATA / "lih.fcidump", *command[1:]
    assert "other integrals" in run(*other, "--load-factorization", "h2.json")


def test_the_input_is_never_overwritten(run, tmp_path):
    (path := tmp_path / "h2.fcidump").write_text(text := (DATA / "h2.fcidump").read_text())
    for flag in ("--save-factorization", "--save-fit"):
        assert "the input" in run("compile", path, "--time", 1, "--error", 0.1, flag, path.name)
    assert "the input" in run("estimate", path, "--precision", 0.1, "--save-factorization", path)
    assert path.read_text() == text
