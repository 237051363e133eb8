"""The gates that prepare a user's state from all zeros, up to a phase."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from pf_synth.circuits.amplitudes import ROUNDING, amplitude_gates, determinant_sum_gates
from pf_synth.circuits.building import append_gates, state_gates
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hardware.bricks import moved
from pf_synth.simulation.preparation import Preparation
from pf_synth.splittings import Gate
from pf_synth.support.errors import LimitError

MAX_AMPLITUDES = 1000  # of a state in which more than 12 qubits are entangled
_MOST_LISTED_QUBITS = 16


def preparation_gates(state: Any, h: Hamiltonian) -> list[Gate]:
    """Return the gates of any state that `evolve` takes. A basis state gets only X gates."""
    read = Preparation.read(state, h)
    if read.circuit is not None:
        return state_gates(read.circuit)
    factors = [(qubits, own) for qubits, own in read.factors if own is not None]
    if len(factors) == len(read.factors):
        return [g for qubits, own in factors for g in moved(amplitude_gates(own), qubits)]
    assert read.whole is not None
    if (count := np.count_nonzero(np.abs(read.whole.amplitudes) > ROUNDING)) > MAX_AMPLITUDES:
        raise LimitError(
            f"state has {count:,} amplitudes on more than 12 entangled qubits, and at most "
            f"{MAX_AMPLITUDES:,} are prepared; give a circuit that prepares it"
        )
    return determinant_sum_gates(*read.whole, h.num_qubits)


def prepared_state(gates: Sequence[Gate], num_qubits: int) -> Any:
    """Return the state that some gates prepare, in the form that estimators make most of."""
    circuit = QuantumCircuit(num_qubits)
    append_gates(circuit, gates)
    if num_qubits > _MOST_LISTED_QUBITS:
        return circuit
    amplitudes = Statevector(circuit).data
    # Rounding noise would seem to reach into every symmetry sector.
    return np.where(np.abs(amplitudes) > ROUNDING, amplitudes, 0)
