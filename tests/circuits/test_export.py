import warnings

import pytest
from qiskit import qasm3
from qiskit.circuit import Parameter

import pf_synth as pf
from referees.models import distance, gate_matrix, ising


def saved(time, path):
    evolution = pf.evolve(ising(2), time, formula="Strang")
    evolution.save(path)
    circuit, values = qasm3.load(path), [0.4] * len(time.parameters)
    expected = gate_matrix(evolution.circuit().assign_parameters(values))
    assert distance(circuit.assign_parameters(values), expected) < 1e-12
    return {parameter.name for parameter in circuit.parameters}


@pytest.mark.parametrize("name", ["im", "true", "switch", "pragma", "dt", "sin", "\u0384"])
def test_a_name_that_openqasm_cannot_read_is_changed_with_a_warning(name, tmp_path):
    with pytest.warns(UserWarning, match="so the file calls it") as caught:
        (new,) = saved(Parameter(name), tmp_path / "a.qasm")
    assert any(repr(new) in str(warning.message) for warning in caught)


def test_a_new_name_takes_no_other_parameters(tmp_path):
    with pytest.warns(UserWarning, match="'im__'"):
        assert saved(Parameter("im") + 2 * Parameter("im_"), tmp_path / "a.qasm") == {"im_", "im__"}


@pytest.mark.parametrize("name", ["gate", "pi", "t", "q", "a b", "1t", "v[0]", "\x1b"])
def test_qiskit_changes_the_other_names(name, tmp_path):
    assert len(saved(Parameter(name), tmp_path / "a.qasm")) == 1


@pytest.mark.parametrize("name", ["time", "θ", "image"])
def test_a_legal_name_stays(name, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert saved(Parameter(name), tmp_path / "a.qasm") == {name}
