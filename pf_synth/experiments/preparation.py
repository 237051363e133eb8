"""The gates that prepare a user's state from all zeros, up to a phase."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Statevector

from pf_synth.circuits.building import append_gates, state_gates
from pf_synth.circuits.sparse_states import sparse_state_gates
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hardware.bricks import moved
from pf_synth.simulation.preparation import Preparation
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import cost_of
from pf_synth.splittings.one_qubit import one_qubit_gate
from pf_synth.splittings.terms import bit_table
from pf_synth.support.errors import LimitError

MAX_AMPLITUDES = 1000  # of a state in which more than 12 qubits are entangled
_ROUNDING = 1e-13  # of an amplitude
_MOST_LISTED_QUBITS = 16


def preparation_gates(state: Any, h: Hamiltonian) -> list[Gate]:
    """Return the gates of any state that `evolve` takes. A basis state gets only X gates."""
    read = Preparation.read(state, h)
    if read.circuit is not None:
        return state_gates(read.circuit)
    if all(vector is not None for _, vector in read.factors):
        return [g for qubits, own in read.factors for g in moved(_gates(np.asarray(own)), qubits)]
    assert read.whole is not None
    if (count := np.count_nonzero(np.abs(read.whole.amplitudes) > _ROUNDING)) > MAX_AMPLITUDES:
        raise LimitError(
            f"state has {count:,} amplitudes on more than 12 entangled qubits, and at most "
            f"{MAX_AMPLITUDES:,} are prepared; give a circuit that prepares it"
        )
    return _sparse_gates(*read.whole, h.num_qubits)


def prepared_state(gates: Sequence[Gate], num_qubits: int) -> Any:
    """Return the state that some gates prepare, in the form that estimators make most of."""
    circuit = QuantumCircuit(num_qubits)
    append_gates(circuit, gates)
    if num_qubits > _MOST_LISTED_QUBITS:
        return circuit
    amplitudes = Statevector(circuit).data
    # Rounding noise would seem to reach into every symmetry sector.
    return np.where(np.abs(amplitudes) > _ROUNDING, amplitudes, 0)


def _gates(vector: np.ndarray) -> list[Gate]:
    size = len(vector).bit_length() - 1
    if size == 1 and np.all(vector):
        unitary = np.array([[vector[0], -vector[1].conj()], [vector[1], vector[0].conj()]])
        return [one_qubit_gate(unitary, 0)[0]]
    if size == 1:
        return [Gate("x", (0,))] if vector[1] else []
    options = [state_gates(_as_circuit(vector, size))]
    if np.count_nonzero(np.abs(vector) > _ROUNDING) * size <= len(vector):
        options.append(_sparse_gates(np.arange(len(vector)), vector, size))
    return min(options, key=lambda gates: cost_of(gates).cx)


def _as_circuit(vector: np.ndarray, size: int) -> QuantumCircuit:
    circuit = QuantumCircuit(size)
    circuit.append(StatePreparation(vector, normalize=True), range(size))
    return circuit


def _sparse_gates(basis: np.ndarray, amplitudes: np.ndarray, size: int) -> list[Gate]:
    kept = np.abs(amplitudes) > _ROUNDING
    return sparse_state_gates(bit_table(basis[kept].tolist(), size), amplitudes[kept])
