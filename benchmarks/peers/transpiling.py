"""Qiskit's level-2 transpilation of an evolution gate, under a time limit."""

import multiprocessing
import signal
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler.passes import HLSConfig

TIME_LIMIT = 30  # seconds of processor time, for one transpilation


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
    """Return the function's result, or None if it needs more processor time than the limit."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            return pool.submit(_until_the_limit, function, *arguments).result()
        except BrokenProcessPool:
            return None


def _until_the_limit(function, *arguments):
    signal.setitimer(signal.ITIMER_PROF, TIME_LIMIT)  # ends the process, even inside Rust
    return function(*arguments)


def transpiled_size(operator, time, synthesis, plugin):
    circuit = evolution_circuit(operator, time, synthesis)
    rotations = sum(bool(label) for label, _, _ in synthesis.expand(circuit.data[0].operation))
    return size_of(level_two(circuit, plugin), rotations)
