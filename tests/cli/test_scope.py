import json

import pytest

from referees.models import DATA

STRAY = "1.0 [X0 X1] +\n0.7 [Z0] +\n0.3 [Y1] +\n0.4 [Z1 Z2] +\n0.5 [X2] +\n1e-6 [Y0 Z2] +\n0.2 [Y2]"


def test_compile_says_what_its_error_covers(run, tmp_path):
    (tmp_path / "h.txt").write_text(STRAY)
    command = ["compile", "h.txt", "--time", 2, "--error", 1e-2, "--state", "01+"]
    accuracy = json.loads(run(*command, "--json"))["accuracy"]
    assert accuracy["covers"] == "the given state"
    assert [own["charge"] for own in accuracy["dropped"]] == [pytest.approx(2e-6)]
    report = " ".join(run(*command).split())
    assert "Covers the given state" in report
    assert f"Dropped {accuracy['dropped'][0]['terms']}; charged 2e-06" in report
    assert all(sentence in report for sentence in accuracy["assumptions"])


def test_estimate_says_so_too(run):
    command = ["estimate", DATA / "h2.fcidump", "--precision", 0.02, "--state", "ground"]
    accuracy = json.loads(run(*command, "--json"))["accuracy"]
    assert accuracy["covers"] == "the ground level"
    assert "The input is the ground state." in accuracy["assumptions"]
    report = " ".join(run(*command).split())
    assert all(sentence in report for sentence in accuracy["assumptions"])
