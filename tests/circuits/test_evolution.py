import numpy as np
import pytest
from qiskit import qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

import pf_synth as pf
from referees.models import DATA, distance, exact, heisenberg, ising


def unmerged(formula, fragments, time, reps):
    """Multiply out every sweep, with nothing merged."""

    def sweeps(weights):
        product = np.eye(len(fragments[0]))
        for index, weight in enumerate(weights):
            for fragment in fragments[:: -1 if index % 2 else 1]:
                product = expm(-1j * weight * time / reps * fragment) @ product
        return product

    processor = sweeps(formula.processor)
    return processor.conj().T @ np.linalg.matrix_power(sweeps(formula.kernel), reps) @ processor


@pytest.mark.parametrize("name", ["LieTrotter", "Strang", "BM4M6", "PPBCM6m9", "YP8m8"])
def test_merging_keeps_the_unitary(name):
    operator = heisenberg(3)
    for hamiltonian, splitting in (
        (operator, "terms"),
        ([operator[:3], operator[3:6], operator[6:]], "auto"),
    ):
        evolution = pf.evolve(hamiltonian, 2.5, formula=name, reps=3, splitting=splitting)
        fragments = [fragment.to_matrix() for fragment in hamiltonian]
        assert distance(evolution.circuit(), unmerged(pf.formula(name), fragments, 2.5, 3)) < 1e-12


@pytest.mark.parametrize("reps", [1, 7, 10**12])
def test_exponentials_follow_the_closed_form(reps):
    operator = heisenberg(4)
    counts = pf.evolve(operator, 1, formula="YP8m8", reps=reps, splitting="terms").counts
    assert counts.exponentials == 2 * (17 * reps + 2 * 20) * (len(operator) - 1) + 1
    assert counts.rotations == counts.exponentials


def test_a_circuit_too_large_is_refused():
    with pytest.raises(pf.LimitError, match="use its counts"):
        pf.evolve(ising(4), 1, formula="Strang", reps=10**12).circuit()


@pytest.mark.parametrize("splitting", ["auto", "terms", "groups", "network", "double-factorized"])
def test_symbolic_time(splitting):
    h, time = pf.load(DATA / "h2.fcidump"), Parameter("t")
    symbolic = pf.evolve(h, 2 * time, formula="PPBCM4m6", reps=2, splitting=splitting)
    numeric = pf.evolve(h, 3.0, formula="PPBCM4m6", reps=2, splitting=symbolic.splitting)
    assert (
        distance(symbolic.circuit().assign_parameters([1.5]), Operator(numeric.circuit()).data)
        < 1e-12
    )
    with pytest.raises(ValueError, match="symbolic"):
        pf.spectral_error(symbolic)


def test_zero_time_is_an_empty_circuit():
    for options in ({"error": 1e-6}, {"formula": "YP8m8", "reps": 3}):
        evolution = pf.evolve(ising(3), 0, **options)
        assert (
            evolution.circuit().size() == evolution.counts.cx == pf.spectral_error(evolution) == 0
        )


@pytest.mark.parametrize("splitting", ["bonds", "terms", "network"])
def test_files_keep_the_gates_and_the_phase(splitting, tmp_path):
    operator = heisenberg(3) + SparsePauliOp("III", 0.7)
    evolution = pf.evolve(operator, 0.4, formula="Strang", reps=2, splitting=splitting)
    evolution.save(tmp_path / "a.qpy")
    evolution.save(tmp_path / "a.qasm")
    with (tmp_path / "a.qpy").open("rb") as stream:
        assert qpy.load(stream) == [evolution.circuit()]
    loaded = qasm3.load(str(tmp_path / "a.qasm"))
    assert distance(loaded, Operator(evolution.circuit()).data) < 1e-12
    assert distance(loaded, exact(operator, 0.4)) < 0.2  # the constant's phase alone is 0.28


def test_an_interrupted_save_loses_nothing(tmp_path, monkeypatch):
    def interrupted(_, stream):
        stream.write(b"half")
        raise KeyboardInterrupt

    (tmp_path / "a.qpy").write_text("before")
    monkeypatch.setattr(qpy, "dump", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pf.evolve(ising(3), 1, formula="Strang").save(tmp_path / "a.qpy")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]
