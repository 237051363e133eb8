"""The gates that prepare given amplitudes from all zeros, up to a phase."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import StatePreparation

from pf_synth.circuits.building import state_gates
from pf_synth.circuits.sparse_states import sparse_state_gates
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import cost_of
from pf_synth.splittings.one_qubit import one_qubit_gate
from pf_synth.splittings.terms import bit_table

ROUNDING = 1e-13  # of an amplitude


def amplitude_gates(vector: np.ndarray) -> list[Gate]:
    """Return Qiskit's preparation of a few qubits, or the sparse one if that takes fewer CX."""
    size = len(vector).bit_length() - 1
    if size == 1 and np.all(vector):
        unitary = np.array([[vector[0], -vector[1].conj()], [vector[1], vector[0].conj()]])
        return [one_qubit_gate(unitary, 0)[0]]
    if size == 1:
        return [Gate("x", (0,))] if vector[1] else []
    circuit = QuantumCircuit(size)
    circuit.append(StatePreparation(vector, normalize=True), range(size))
    options = [state_gates(circuit)]
    if np.count_nonzero(np.abs(vector) > ROUNDING) * size <= len(vector):
        options.append(determinant_sum_gates(np.arange(len(vector)), vector, size))
    return min(options, key=lambda gates: cost_of(gates).cx)


def determinant_sum_gates(basis: np.ndarray, amplitudes: np.ndarray, size: int) -> list[Gate]:
    """Return the gates for a sum of basis states, on any number of qubits."""
    kept = np.abs(amplitudes) > ROUNDING
    return sparse_state_gates(bit_table(basis[kept].tolist(), size), amplitudes[kept])
