import json

import pytest

from referees.models import tilted_ising


@pytest.fixture
def chain(tmp_path):
    rows = (f"{label} {value.real!r}" for label, value in tilted_ising(4).to_list())
    (path := tmp_path / "chain.txt").write_text("\n".join(rows))
    return path


def test_a_fit_is_suggested_saved_and_loaded(run, chain, tmp_path):
    options, saved = ("compile", chain, "--time", 1), tmp_path / "fit.json"
    assert "--fit" in run(*options, "--error", 1e-3)
    report = run(*options, "--error", 1e-3, "--fit", "--save-fit", saved)
    assert "Fitted" in report
    assert "Best Suzuki" in report
    assert "Hint" not in report
    loaded = json.loads(run(*options, "--load-fit", saved, "--json"))
    assert loaded["splitting"] == "fitted"
    assert loaded["accuracy"]["value"] <= 1e-3
    assert f"{loaded['counts']['cx']} CX" in report


def test_a_fit_that_loses_is_reported(run, tmp_path):
    (tmp_path / "commuting.txt").write_text("1 Z0 Z1\n0.5 Z1 Z2\n")
    options = "compile", "commuting.txt", "--time", 1, "--error", 1e-3
    assert "no fitted circuit" in run(*options, "--fit")
    assert "no fitted circuit" not in run(*options)
