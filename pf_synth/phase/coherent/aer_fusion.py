"""Keeping small circuits quick on Aer.

Above 14 qubits Aer looks for gates to fuse, in a time that grows faster than the square of the
longest run of gates within five qubits. For a system of four qubits, such a run is half of the
circuit, and H2 would take hours. Barriers do not end a run, but one `PauliGate` on six qubits does.
Such a fence is Z on clock qubits, which commutes with the controlled evolution. Fences come in
pairs, so they change no amplitude and no count.
"""

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliGate

_FUSED_QUBITS, _MOST_UNFUSED_QUBITS = 5, 14
_RUN = 140  # gates


def add_block(circuit: QuantumCircuit, block: QuantumCircuit, qubits: list[int]) -> None:
    """Append an evolution whose last qubit is its control, to a circuit that ends in the clock."""
    if len(qubits) > _FUSED_QUBITS or block.clbits or circuit.num_qubits <= _MOST_UNFUSED_QUBITS:
        circuit.compose(block, qubits, inplace=True, copy=False)
        return
    others = [qubit for qubit in range(circuit.num_qubits) if qubit not in qubits]
    fenced = [qubits[-1], *others[:_FUSED_QUBITS]]
    fence = PauliGate("Z" * len(fenced))
    for start in range(0, len(block), 2 * _RUN):
        for first in (start, start + _RUN):
            gates = block.data[first : first + _RUN]
            run = QuantumCircuit.from_instructions(gates, qubits=block.qubits)
            circuit.compose(run, qubits, inplace=True, copy=False)
            circuit.append(fence, fenced, copy=False)
