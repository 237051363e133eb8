"""The matrix of a long circuit."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator


def aer_matrix(circuit):
    """Multiply the gates together in Aer, which fuses them before it touches the whole matrix."""
    saved = QuantumCircuit(circuit.num_qubits).compose(circuit)
    saved.save_unitary()
    return np.asarray(AerSimulator(method="unitary").run(saved).result().get_unitary())
