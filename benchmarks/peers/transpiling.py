"""Qiskit's level-2 transpilation of an evolution gate, under a time limit."""

import multiprocessing
from typing import NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler.passes import HLSConfig

TIME_LIMIT = 30  # seconds, for one transpilation


class Size(NamedTuple):
    cx: float
    rotations: float
    depth: float


def size_of(circuit, rotations):
    two_qubit = circuit.depth(lambda instruction: len(instruction.qubits) == 2)
    return Size(circuit.count_ops().get("cx", 0), rotations, two_qubit)


def evolution_circuit(operator, time, synthesis):
    circuit = QuantumCircuit(operator.num_qubits)
    circuit.append(PauliEvolutionGate(operator, time, synthesis=synthesis), circuit.qubits)
    return circuit


def level_two(circuit, plugin, **options):
    config = HLSConfig(PauliEvolution=[(plugin, {})])
    options = {"basis_gates": ["cx", "u"]} | options
    return transpile(circuit, optimization_level=2, hls_config=config, seed_transpiler=0, **options)


def limited(function, *arguments):
    """Return the function's result, or None if it takes longer than the limit."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(TIME_LIMIT)
        except multiprocessing.TimeoutError:
            return None


def transpiled_size(operator, time, synthesis, plugin):
    circuit = evolution_circuit(operator, time, synthesis)
    rotations = sum(bool(label) for label, _, _ in synthesis.expand(circuit.data[0].operation))
    return size_of(level_two(circuit, plugin), rotations)
