"""The command line's T gates and Clifford+T files."""

import json
import re
from collections import Counter
from pathlib import Path

import pytest

ISING = "".join(f"1.0 [Z{q} Z{q + 1}] +\n-1.0 [X{q}] +\n" for q in range(5)) + "0.3 [Z5]\n"
COMPILE = "compile", "ising.txt", "--time", 1, "--error", 0.05


@pytest.fixture(autouse=True)
def _ising(tmp_path):
    (tmp_path / "ising.txt").write_text(ISING)


@pytest.mark.parametrize("ancillas", [0, 6])
def test_a_clifford_t_file_has_the_gates_that_are_reported(run, ancillas):
    flags = "--minimize", "t_gates", "--ancillas", ancillas, "--clifford-t", "-o", "a.qasm"
    record = json.loads(run(*COMPILE, *flags, "--json"))
    text, counts = Path("a.qasm").read_text(), record["counts"]
    gates = Counter(re.findall(r"^ *(\w+)", text, re.MULTILINE))  # a parser takes half a minute
    assert not gates.keys() & {"p", "rx", "ry", "rz", "u"}
    assert gates["t"] + gates["tdg"] == pytest.approx(counts["t_gates"], rel=0.1)
    assert gates["ccx"] == counts["toffolis"]
    assert f"qubit[{record['qubits']}]" in text
    assert bool(counts["toffolis"]) == bool(ancillas)


def test_the_report_has_t_gates_and_qubits(run):
    report = run(*COMPILE, "--minimize", "t_gates", "--synthesis", "mixed-fallback")
    assert "Toffoli gates" in report
    assert "mixed-fallback" in report


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--ancillas", 3], "ancillas serves only T gates"),
        (["--clifford-t", "-o", "a.qasm"], "needs --minimize t_gates"),
    ],
)
def test_flags_that_need_t_gates(run, flags, message):
    assert message in run(*COMPILE, *flags)
