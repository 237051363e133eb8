import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

import pf_synth as pf
from pf_synth.circuits.export import write_circuit
from referees.lattices import backend, ising, two_qubit_counts, unitary_error, xyz


def loaded(path):
    if path.suffix != ".qpy":
        return qasm3.load(str(path))
    with path.open("rb") as stream:
        return qpy.load(stream)[0]


@pytest.mark.parametrize("name", ["rzz", "rxx", "ryy", "rzx", "ecr", "iswap", "cz", "cx"])
def test_a_two_qubit_gate_is_written_whole_with_its_phase(name, tmp_path):
    circuit = QuantumCircuit(2)
    getattr(circuit, name)(*[0.37] * name.startswith("r"), 1, 0)
    write_circuit(circuit, tmp_path / "a.qasm", native=True)
    read = loaded(tmp_path / "a.qasm")
    assert read.count_ops() == {name: 1}
    assert np.allclose(Operator(read).data, Operator(circuit).data, atol=1e-14)


@pytest.mark.parametrize("suffix", [".qasm", ".qpy"])
@pytest.mark.parametrize("gate", [None, "rzz"])
def test_a_file_has_the_gates_that_were_counted(gate, suffix, tmp_path):
    h, path = xyz(4, 1), tmp_path / f"a{suffix}"
    where = {"device": backend(gate)} if gate else {"minimize": "two_qubit"}
    ev = pf.evolve(h, 0.5, error=1e-2, **where)
    ev.save(path)
    read = loaded(path)
    assert two_qubit_counts(read)[0] == ev.counts.two_qubit
    assert not gate or read.count_ops()[gate] == ev.counts.two_qubit
    assert unitary_error(read, h, 0.5) == pytest.approx(ev.accuracy.value, abs=1e-9)


@pytest.mark.parametrize("name", ["theta", "a", "rzz"])
def test_a_time_may_share_a_name_with_a_definition(name, tmp_path):
    h = ising(3, 1)
    ev = pf.evolve(h, Parameter(name), formula="Strang", reps=4, minimize="two_qubit")
    ev.save(tmp_path / "a.qasm")
    assert unitary_error(loaded(tmp_path / "a.qasm").assign_parameters([0.2]), h, 0.2) < 1e-2


def test_a_plan_in_cx_is_written_in_cx(tmp_path):
    ev = pf.evolve(ising(4), 0.5, error=1e-2)
    ev.save(tmp_path / "a.qasm")
    assert loaded(tmp_path / "a.qasm").count_ops()["cx"] == ev.counts.cx
