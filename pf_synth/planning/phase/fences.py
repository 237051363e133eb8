"""Keeping small circuits quick on Aer.

Above 14 qubits Aer looks for gates to fuse, in a time that grows faster than the square of the
longest run of gates within five qubits. For a system of four qubits, such a run is half of the
circuit, and H2 would take days. A fence ends the run: a barrier, and Z on enough clock qubits.
Each Z commutes with the controlled evolution, and they come in pairs, so no amplitude changes.
"""

from qiskit import QuantumCircuit

_FUSED_QUBITS, _MOST_UNFUSED_QUBITS = 5, 14
_RUN = 120  # gates


def add_block(circuit: QuantumCircuit, block: QuantumCircuit, qubits: list[int]) -> None:
    """Append a controlled evolution to a circuit whose last qubits are the clock."""
    if len(qubits) > _FUSED_QUBITS or circuit.num_qubits <= _MOST_UNFUSED_QUBITS:
        circuit.compose(block, qubits, inplace=True, copy=False)
        return
    fenced = circuit.qubits[len(qubits) - _FUSED_QUBITS - 2 :]
    for start in range(0, len(block), 2 * _RUN):
        for first in (start, start + _RUN):
            gates = block.data[first : first + _RUN]
            run = QuantumCircuit.from_instructions(gates, qubits=block.qubits)
            circuit.compose(run, qubits, inplace=True, copy=False)
            circuit.z(fenced)
            circuit.barrier()
