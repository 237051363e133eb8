import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import qpy

import pf_synth as pf
from referees.models import DATA, count_cx, distance, exact, openfermion_file

H2 = DATA / "h2.fcidump"


def test_compile_writes_a_circuit_that_meets_the_error(run, tmp_path):
    file = openfermion_file("H2_sto-3g_singlet_0.7414")
    record = json.loads(
        run("compile", file, "--time", -5, "--error", 1e-6, "-o", "out.qpy", "--json")
    )
    with (tmp_path / "out.qpy").open("rb") as stream:
        (circuit,) = qpy.load(stream)
    measured = distance(circuit, exact(pf.load(file).to_pauli(), -5), electrons=2)
    assert record["accuracy"]["value"] == pytest.approx(measured, abs=1e-11)
    assert measured <= 1e-6
    assert count_cx(circuit) == record["counts"]["cx"] < record["suzuki"]["counts"]["cx"]


def test_the_report(run):
    report = run(
        "compile",
        H2,
        "--time",
        5,
        "--error",
        1e-4,
        "--encoding",
        "bravyi-kitaev",
        "--state",
        "hartree-fock",
    )
    for words in ("Bravyi-Kitaev", "interleaved", "(measured)", "given state", "Best Suzuki"):
        assert words in " ".join(report.split())
    assert "not checked" in run("compile", H2, "--time", 5, "--formula", "YP8m8", "--reps", 10**12)


def test_an_active_space(run):
    record = json.loads(
        run(
            "compile",
            DATA / "lih.fcidump",
            "--time",
            1,
            "--formula",
            "Strang",
            "--active-space",
            "3,2",
            "--json",
        )
    )
    assert (record["qubits"], record["accuracy"]) == (6, None)


def test_formulas(run):
    listed = {entry["name"]: entry for entry in json.loads(run("formulas", "--json"))}
    assert listed["YP8m8"]["stages"] == 17
    assert "kernel only" in next(
        line for line in run("formulas").splitlines() if line.startswith("YP8m8L")
    )


def test_compare(run, tmp_path):
    points = json.loads(
        run(
            "compare",
            H2,
            "--time",
            5,
            "--formula",
            "Strang",
            "--formula",
            "S4m2",
            "--plot",
            "a.png",
            "--json",
        )
    )
    curve = [(p["counts"]["cx"], p["accuracy"]["value"]) for p in points if p["formula"] == "S4m2"]
    assert np.polyfit(*np.log(curve[-3:]).T, 1)[0] == pytest.approx(-4, abs=0.2)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([H2], "--error"),
        ([H2, "--error", "nan"], "finite"),
        ([H2, "--formula", "YP8m9"], "YP8m8"),
        ([H2, "--error", 1e-3, "-o", "missing/out.qpy"], "no folder"),
        ([H2, "--error", 1e-3, "-o", "out.txt"], ".qpy"),
        ([H2, "--error", 1e-3, "--electrons", "two"], "--electrons"),
        (["absent.txt", "--error", 1e-3], "absent.txt"),
    ],
)
def test_bad_input_ends_in_a_message(run, tmp_path, arguments, message):
    result = run("compile", "--time", 1, *arguments)
    assert result.startswith("Error: ")
    assert message in result
    assert not list(tmp_path.iterdir())


def test_a_partly_random_circuit_follows_its_seed(run):
    words = "compile", H2, "--time", 1, "--error", 0.01, "--cut", 0.05
    assert json.loads(run(*words, "--json"))["tail"]["terms"] == 6
    for seed in (1, 2):
        assert "on average" in run(*words, "--seed", seed, "-o", f"{seed}.qasm")
    assert Path("1.qasm").read_text() != Path("2.qasm").read_text()
