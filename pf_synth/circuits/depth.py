"""Two-qubit depth, and the layers of a circuit."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from scipy import sparse
from scipy.sparse.csgraph import connected_components

Step = tuple[int, int, int]  # two qubits, and the depth of what acts on them


def depth_of(parts: Iterable[tuple[Sequence[Step], int]], num_qubits: int) -> int:
    """Return the exact depth of repeated parts. A loop runs only until its front repeats itself."""
    depths = [0] * num_qubits
    for steps, times in parts:
        groups = _groups(steps, num_qubits) if times > 1 else np.zeros(num_qubits, int)
        seen: dict[bytes, tuple[int, list[int]]] = {}
        floors = [0] * num_qubits  # what is skipped, which can be too large for an array
        while times:
            for a, b, depth in steps:
                depths[a] = depths[b] = max(depths[a], depths[b]) + depth
            times -= 1
            if times and not any(floors):
                front = np.array([d - depths[g] for d, g in zip(depths, groups, strict=True)])
                earlier, old = seen.setdefault(front.tobytes(), (times, list(depths)))
                if earlier > times:
                    periods, times = divmod(times, earlier - times)
                    floors = [periods * (new - d) for new, d in zip(depths, old, strict=True)]
        depths = [depth + floor for depth, floor in zip(depths, floors, strict=True)]
    return max(depths, default=0)


def cx_steps(circuit: QuantumCircuit, qubits: Sequence[int]) -> list[Step]:
    """Return the CX gates of a circuit that runs on some qubits, conditional ones included."""
    steps = list[Step]()
    for gate in circuit.data:
        own = [qubits[circuit.find_bit(qubit).index] for qubit in gate.qubits]
        if gate.is_control_flow():
            steps += cx_steps(gate.operation.blocks[0], own)
        elif gate.name == "cx":
            steps.append((own[0], own[1], 1))
        elif len(own) > 1:
            steps += cx_steps(gate.operation.definition, own)
    return steps


def _groups(steps: Sequence[Step], num_qubits: int) -> np.ndarray:
    """Return, for each qubit, the first of those that the steps connect with it."""
    pairs = np.array(steps, int).reshape(-1, 3).T[:2]
    graph = sparse.csr_array((np.ones(len(steps)), pairs), shape=(num_qubits, num_qubits))
    labels = connected_components(graph, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def layers_of(circuit: QuantumCircuit) -> list[QuantumCircuit]:
    """Cut a circuit into one-qubit gates and disjoint two-qubit gates, in turn."""
    slots: dict[int, list[CircuitInstruction]] = defaultdict(list)
    levels = dict.fromkeys(circuit.qubits, 0)  # even for one-qubit gates
    for instruction in circuit.data:
        level = max(map(levels.__getitem__, instruction.qubits))
        if len(instruction.qubits) == 2:
            levels |= dict.fromkeys(instruction.qubits, level + 2)
        slots[level + len(instruction.qubits) - 1].append(instruction)
    return [
        QuantumCircuit.from_instructions(
            slots[slot], qubits=circuit.qubits, global_phase=0 if place else circuit.global_phase
        )
        for place, slot in enumerate(sorted(slots) or [0])
    ]


def with_barriers(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit with a barrier between its layers."""
    result = circuit.copy_empty_like()
    result.global_phase = 0
    for place, layer in enumerate(layers_of(circuit)):
        if place:
            result.barrier()
        result.compose(layer, inplace=True, copy=False)
    return result
