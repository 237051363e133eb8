import json

import pytest
from openfermion import fermi_hubbard
from qiskit import qpy
from typer.testing import CliRunner

import pf_synth as pf
from pf_synth.cli import app
from referees.models import DATA, count_cx


def estimate(file, *options):
    result = CliRunner().invoke(app, ["estimate", str(file), *map(str, options)])
    assert result.exit_code == 0, result.exception
    return result.stdout


def test_json_agrees_with_the_library_and_with_the_circuit_written(tmp_path):
    file, output = DATA / "h2.fcidump", tmp_path / "qpe.qpy"
    record = json.loads(estimate(file, "--precision", 0.02, "--json", "-o", output))
    with output.open("rb") as stream:
        (circuit,) = qpy.load(stream)
    assert record["counts"]["cx"] == count_cx(circuit)
    assert record["time_step"] == pf.phase_estimation(pf.load(file), 0.02).time_step
    plans = record, record["suzuki"], record["second_order"]
    t_gates = [plan["counts"]["t_gates"] for plan in plans]
    assert t_gates == sorted(t_gates)
    assert all(plan["accuracy"]["value"] <= 0.02 for plan in plans)


def test_a_papers_conventions_are_listed_in_the_report_and_its_json(tmp_path):
    (file := tmp_path / "hubbard.txt").write_text(str(fermi_hubbard(2, 2, 1.0, 4.0)))
    options = ["--precision", 0.05, "--electrons", 4, "--state", "ground", "--confidence", "rms"]
    options += ["--synthesis", "mixed-fallback", "--ancillas", 3, "--bound"]
    record, report = json.loads(estimate(file, *options, "--json")), estimate(file, *options)
    assert (record["confidence"], record["overlap"], 0 < record["ancillas"] <= 3) == (
        "rms",
        1,
        True,
    )
    assert (record["accuracy"]["kind"], record["counts"]["toffolis"] > 0) == ("bound", True)
    for topic in record["assumptions"].keys() - {"trotter"}:
        assert "".join(record["assumptions"][topic].split()) in "".join(report.split())


def test_the_report_states_its_terms():
    options = "--precision", 1e-3, "--formula", "BM4M6", "--window", -2, 1
    report = " ".join(estimate(DATA / "h2.fcidump", *options).split())
    for words in (
        "probability of 95%",
        "(measured)",
        "-2 to 1",
        "Best Suzuki",
        "Strang",
        "T gates",
    ):
        assert words in report


def test_nitrogen_with_28_orbitals(shared):
    file = shared / "hamiltonians" / "fcidump" / "n2_ccpvdz_28o_chemps2.fcidump"
    options = "--formula", "BM4M6", "--splitting", "double-factorized", "--json"
    record = json.loads(estimate(file, "--precision", 1.6e-3, *options))
    assert record["accuracy"]["kind"] == "estimated"
    assert record["window"]["low"] < -109.28 < record["window"]["high"]
    assert record["counts"]["qubits"] == pytest.approx(56 + 16, abs=3)


def test_a_partly_random_plan_reports_its_tail():
    options = "--precision", 0.02, "--formula", "Strang", "--cut", 0.03, "--orbitals", "localized"
    record = json.loads(estimate(DATA / "h2.fcidump", *options, "--json"))
    assert record["orbitals"] == "localized"
    assert record["tail"]["cut"] == 0.03
    assert record["shots"] > 1
    assert record["deepest"]["t_gates"] < record["counts"]["t_gates"]
    assert "Hadamard" in estimate(DATA / "h2.fcidump", *options)


def test_compile_localises_orbitals_and_says_what_it_writes(run):
    options = "compile", DATA / "h2.fcidump", "--time", 1, "--error", 1e-2, "-o", "h2.qpy"
    report = " ".join(run(*options, "--orbitals", "localized", "--state", "hartree-fock").split())
    assert "orbitals are localised" in report
    assert "prepare the state in front" in report
    assert "--orbitals" in run(*options, "--orbitals", "auto")
