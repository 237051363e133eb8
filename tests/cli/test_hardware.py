import json

import pytest
from qiskit import qpy
from qiskit.transpiler import CouplingMap

from referees.lattices import each, ising, observable_error, two_qubit_counts

CHAIN = ising(6, 0)


@pytest.fixture
def compile_chain(run, tmp_path):
    lines = (f"{value.real} {label}" for label, value in CHAIN.to_list())
    (tmp_path / "chain.txt").write_text("\n".join(lines))
    return lambda *flags: run("compile", "chain.txt", "--time", 1, *flags)


def test_an_experiment(compile_chain, tmp_path):
    flags = ["--error", 1e-2, "--state", "01+001", "--observable", "Z", "--observable", "X0 X1"]
    flags += ["--device", "heavy-hex:3", "--gate", "ecr", "-o", "out.qpy", "--insert-barriers"]
    record = json.loads(compile_chain(*flags, "--json"))
    with (tmp_path / "out.qpy").open("rb") as stream:
        (circuit,) = qpy.load(stream)
    observables = [*each("Z", 6), each("X", 6)[0] @ each("X", 6)[1]]
    true = observable_error(circuit, CHAIN, 1, "01+001", observables)
    assert record["accuracy"]["value"] == pytest.approx(true, abs=1e-9)
    assert two_qubit_counts(circuit) == (record["counts"]["two_qubit"], record["counts"]["depth"])
    assert "barrier" in circuit.count_ops()
    layout, coupling = record["layout"], CouplingMap.from_heavy_hex(3)
    assert all(coupling.distance(layout[q], layout[q + 1]) == 1 for q in range(5))


def test_a_budget_on_a_device_from_a_file(compile_chain, tmp_path):
    pairs = [[q, q + 1] for q in range(7)]
    (tmp_path / "device.json").write_text(json.dumps({"coupling_map": pairs}), "utf-8-sig")
    report = " ".join(compile_chain("--max-depth", 12, "--device", "device.json").split())
    assert "CZ at depth 12" in report and "(measured)" in report and "Layout" in report


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--device", "line:5"], "too small"),
        (["--device", "torus:5"], "must be line:N"),
        (["--device", "heavy-hex:4"], "odd for heavy-hex"),
        (["--device", "grid:9999x9999"], "at most 10,000"),
        (["--device", "chain.txt"], "not JSON"),
        (["--gate", "swap"], "--gate"),
        (["--observable", "Z9"], "below 6"),
        (["--max-depth", 2], "max_depth"),
        (["--insert-barriers"], "no effect without --output"),
    ],
)
def test_mistakes(compile_chain, flags, message):
    assert message in compile_chain("--error", 1e-2, *flags)
