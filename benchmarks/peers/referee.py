"""Errors of real gates, from Aer and SciPy alone."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from scipy.linalg import expm

MOST_UNITARY_QUBITS = 9
_AER_GATES = [
    "cx",
    "cy",
    "cz",
    "h",
    "p",
    "rx",
    "rxx",
    "ry",
    "ryy",
    "rz",
    "rzx",
    "rzz",
    "s",
    "sdg",
    "swap",
    "sx",
    "sxdg",
    "u",
    "x",
    "y",
    "z",
]


def runnable(circuit):
    if set(circuit.count_ops()) <= set(_AER_GATES):
        return circuit.copy()
    return transpile(circuit, basis_gates=_AER_GATES, optimization_level=0)


def spectral_error(circuit, power, hamiltonian, time):
    """Return the norm of circuit^power - exp(-iHt), over inputs with the right electrons."""
    circuit = runnable(circuit)
    circuit.save_unitary()
    result = AerSimulator(method="unitary", max_parallel_threads=1).run(circuit).result()
    unitary = np.linalg.matrix_power(np.asarray(result.get_unitary()), power)
    difference = unitary - expm(-1j * time * hamiltonian.to_pauli().to_matrix())
    return float(np.linalg.norm(difference[:, _inputs(hamiltonian)], 2))


def random_input(hamiltonian):
    inputs = _inputs(hamiltonian)
    state = inputs * np.exp(2j * np.pi * np.random.default_rng(1).random(len(inputs)))
    return state / np.linalg.norm(state)


def prepared(circuit, state):
    whole = QuantumCircuit(circuit.num_qubits)
    whole.set_statevector(state)
    whole.compose(runnable(circuit), inplace=True)
    whole.save_statevector()
    return whole


def final_state(circuit, state):
    whole = prepared(circuit, state)
    whole.global_phase = 0  # Aer applies it to the state that `set_statevector` replaces
    result = AerSimulator(method="statevector", max_parallel_threads=1).run(whole).result()
    return np.asarray(result.get_statevector()) * np.exp(1j * runnable(circuit).global_phase)


def _inputs(hamiltonian):
    weights = np.bitwise_count(np.arange(2**hamiltonian.num_qubits))
    return weights >= 0 if hamiltonian.electrons is None else weights == hamiltonian.electrons
