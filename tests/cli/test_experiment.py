import json

import pytest

import pf_synth as pf
from referees.experiments import Case, check_experiment
from referees.lattices import each


@pytest.fixture
def chain(tmp_path):
    path = tmp_path / "chain.txt"
    path.write_text("1 Z0 Z1\n0.6 Z1 Z2\n0.8 X0\n0.7 X1\n0.5 X2\n0.3 Z0\n")
    return path


@pytest.mark.parametrize(
    "flags",
    ["--device line:4 --gate ecr --same-step", "--gate rzz --static-weights", "--measure overlap"],
)
def test_the_file_gives_true_values(run, chain, flags):
    asked = "--times 0:1:3 --state 0+1 --observable Z --error 1e-3 -o run.json"
    assert "(measured)" in run("experiment", chain, *asked.split(), *flags.split())
    ex, h = pf.Experiment.load("run.json"), pf.load(chain).to_pauli()
    assert ex.times == (0, 0.5, 1)
    check_experiment(ex, Case(h, each("Z", 3), "0+1", h, each("Z", 3)), 1e-3)


def test_a_fake_backend_needs_no_error(run, chain):
    flags = "--times 1,2 --measure bitstrings --device fake_manila --json"
    rows = json.loads(run("experiment", chain, *flags.split()))["times"]
    assert [row["noise"]["kind"] for row in rows] == ["estimated"] * 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--times soon", "--times must be"),
        ("--times 0:1:0.1", "FIRST:LAST:COUNT"),
        ("--times 0:1:1e12", "at most 1,000"),
        ("--times 1 --device fake_nowhere", "has no backend"),
        ("--times 1 --device fake_fez --gate cz", "leave --gate out"),
        ("--times 1 -o chain.txt", "names an input"),
    ],
)
def test_refusals(run, chain, flags, message):
    assert message in run("experiment", chain, "--observable", "Z", "--error", 0.1, *flags.split())
