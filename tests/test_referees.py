"""The truths that other tests rest on."""

import numpy as np
import pytest
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from referees.models import gate_matrix, two_qubit_depth


@pytest.mark.parametrize("qubits", [1, 4, 5, 7])
def test_the_product_of_gates_is_qiskits(qubits):
    circuit = random_circuit(qubits, 30, max_operands=3, seed=qubits)
    circuit.barrier()
    circuit.global_phase = 0.3
    assert np.abs(gate_matrix(circuit) - Operator(circuit).data).max() < 1e-12


@pytest.mark.parametrize("ignored", [None, "barrier"])
@pytest.mark.parametrize("seed", range(4))
def test_the_depth_is_qiskits(seed, ignored):
    circuit = random_circuit(6, 12, max_operands=3, conditional=True, seed=seed)
    circuit.barrier(0, 5)
    circuit.compose(random_circuit(6, 5, max_operands=2, seed=seed), inplace=True)
    expected = circuit.depth(lambda step: len(step.qubits) == 2 and step.name != ignored)
    assert two_qubit_depth(circuit, ignored) == expected > 0
