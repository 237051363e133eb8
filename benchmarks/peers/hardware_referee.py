"""Errors of every qubit's Z, by Qiskit's own simulators and formulas, with nothing of pf_synth."""

import numpy as np
import pauli_prop
import rustworkx as rx
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit_aer import AerSimulator

from benchmarks.peers import hardware_peer

VECTOR_QUBITS = 20
TRUNCATION = 1e-10
REGION_QUBITS, MOST_STRINGS, LEAST_STRING = 45, 400_000, 2e-6


def exact_circuit(workload):
    """Return steps so fine that their error is under 1e-4."""
    driven = any(f for _, f in workload.parts)
    order, rate = (2, 40) if driven else (4, 5)
    return hardware_peer.circuit(workload, order, "bonds, fields", int(rate * workload.time) + 1)


def magnetisations(circuit, state, qubits=None):
    """Return Aer's Z of some qubits after a circuit: by state vector, or matrix product state."""
    run = QuantumCircuit(circuit.num_qubits)
    for qubit, letter in enumerate(reversed(state)):
        if letter != "0":
            {"1": run.x, "+": run.h}[letter](qubit)
    run.compose(circuit, inplace=True)
    run = transpile(run, basis_gates=["u", "cx", "cz", "rzz", "rxx", "ryy"], optimization_level=1)
    qubits = range(run.num_qubits) if qubits is None else qubits
    for qubit in qubits:
        run.save_expectation_value(Pauli("Z"), [qubit], label=str(qubit))
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    if run.num_qubits > VECTOR_QUBITS:
        simulator.set_options(
            method="matrix_product_state",
            matrix_product_state_truncation_threshold=TRUNCATION,
            max_memory_mb=-1,  # its forecast ignores truncation
        )
    data = simulator.run(run, shots=1).result().data()
    return np.array([data[str(qubit)] for qubit in qubits])


class Referee:
    """Scores circuits for one workload.

    Aer reaches no whole two-dimensional lattice. There, the Z of some `centres` is taken back
    through the gates among the 45 qubits nearest to it, by Qiskit's `pauli-prop`.
    """

    def __init__(self, workload, centres=()):
        self.state, self.regions = workload.state, [None]
        if centres:
            graph = rx.PyGraph()
            graph.add_nodes_from(range(len(self.state)))
            terms = (term for part, _ in workload.parts for term in part.to_sparse_list())
            graph.add_edges_from_no_data([tuple(q) for _, q, _ in terms if len(q) == 2])
            order = np.argsort(rx.distance_matrix(graph), axis=1, kind="stable")
            self.regions = [order[centre, :REGION_QUBITS].tolist() for centre in centres]
        self.exact = self._values(exact_circuit(workload))

    def error(self, circuit):
        return float(np.abs(self._values(circuit) - self.exact).max())

    def _values(self, circuit):
        if self.regions == [None]:
            return magnetisations(circuit, self.state)
        return np.array([self._at_centre(circuit, region) for region in self.regions])

    def _at_centre(self, circuit, region):
        cut = QuantumCircuit(len(region))
        for step in circuit.data:
            qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
            if set(qubits) <= set(region):
                cut.append(step.operation, list(map(region.index, qubits)))
        assert set(self.state) == {"0"}
        rotations = transpile(
            cut, basis_gates=["rx", "ry", "rz", "rzz", "cx"], optimization_level=1
        )
        clifford, rotations = pauli_prop.evolve_through_cliffords(rotations)
        seen = SparsePauliOp.from_sparse_list([("Z", [0], 1)], len(region))
        seen, _ = pauli_prop.propagate_through_circuit(
            seen, rotations, MOST_STRINGS, LEAST_STRING, "h"
        )
        first = SparsePauliOp(seen.paulis.evolve(clifford), seen.coeffs)
        return first.coeffs[~first.paulis.x.any(axis=1)].real.sum()
