"""Observables in the forms that an Estimator takes."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import ObservablesArray, StatevectorEstimator
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp, Statevector
from scipy.linalg import expm

import pf_synth as pf
from pf_synth.simulation.observables import Observables

H = SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIY"], [1, 0.7, 0.9, 0.4, 0.6])
GRID = [["IZX", {"ZII": 2, "XYI": -0.5}], [Pauli("YIZ"), SparsePauliOp("IIZ", 3)]]


def evolved():
    return Statevector(expm(-1j * H.to_matrix()) @ np.eye(8)[0])


@pytest.mark.parametrize(
    "observables",
    [
        {"IZX": 1.0},
        {Pauli("-IZX"): 0.5, "ZZI": np.float64(2)},
        [{"IZX": 1.0}, {"ZII": 0.5, "IIY": 2}],
        GRID,
        [GRID, GRID[::-1]],
        np.array([["IZX", "ZII"], ["IIY", "XXI"]]),
        np.array([[{"IZX": 1.0}, {"IIY": 2.0}]]),
        ObservablesArray(GRID),
        ObservablesArray("IZX"),
    ],
)
def test_the_values_are_an_estimators(observables):
    circuit = QuantumCircuit(3)
    circuit.prepare_state(evolved())
    [result] = StatevectorEstimator().run([(circuit, observables)]).result()
    ours = Observables.read(observables, pf.as_hamiltonian(H))
    values = ours.weights @ ours.expectations(np.arange(8), evolved().data)
    assert values == pytest.approx(np.ravel(result.data.evs), abs=1e-9)


@pytest.mark.parametrize(
    ("observables", "operator"),
    [
        ({"named": {"IZX": 2.0, "ZII": 1}}, SparsePauliOp(["IZX", "ZII"], [2, 1])),
        (ObservablesArray({"IZ0": 2.0}), SparseObservable.from_list([("IZ0", 2)])),
    ],
)
def test_the_error_is_that_of_the_expectation_value(observables, operator):
    plan = pf.evolve(H, 1, formula="Strang", reps=2)
    states = Statevector(plan.circuit()), evolved()
    if isinstance(operator, SparseObservable):
        operator = SparsePauliOp.from_sparse_observable(operator)
    ours, true = (state.expectation_value(operator).real for state in states)
    error = plan.assess(state="000", observables=observables).value
    assert error == pytest.approx(abs(ours - true), rel=1e-6)


@pytest.mark.parametrize(
    ("observables", "error", "message"),
    [
        ({"IZ0": 1.0}, pf.InputError, "observable 0: 'IZ0' is no label"),
        ([["IZX"], [{"IZX": 1, "Z": 1}]], pf.InputError, "observable 1: its labels differ"),
        ({"IZX": 1.0, "ZII": "2"}, pf.InputError, "ZII must be a number"),
        ({"IZX": 1j}, pf.InputError, "not Hermitian"),
        ([[], []], pf.InputError, "empty"),
        ([("IZX", 0.5)], TypeError, "0.5 is only a number"),
    ],
)
def test_a_wrong_form_gets_its_cause(observables, error, message):
    with pytest.raises(error, match=message):
        pf.evolve(H, 1, error=1e-2, observables=observables)
