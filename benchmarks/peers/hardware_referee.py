"""Errors of every qubit's Z, by Qiskit's own simulators and formulas, with nothing of pf_synth."""

import networkx as nx
import numpy as np
import pauli_prop
import rustworkx as rx
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks
from qiskit_aer import AerSimulator

from benchmarks.peers import hardware_peer

VECTOR_QUBITS = 22
TRUNCATION, HUBBARD_BOND = 1e-10, 128
REGION_QUBITS, MOST_STRINGS, LEAST_STRING = 45, 400_000, 2e-6


def exact_circuit(workload):
    """Return steps so fine that their error is under 1e-4."""
    driven = any(f for _, f in workload.parts)
    order, rate = (2, 40) if driven else (4, 5)
    return hardware_peer.circuit(workload, order, "bonds, fields", int(rate * workload.time) + 1)


def preparation(state):
    circuit = QuantumCircuit(len(state))
    for qubit, letter in enumerate(reversed(state)):
        if letter != "0":
            {"1": circuit.x, "+": circuit.h}[letter](qubit)
    return circuit


def magnetisations(circuit, state, qubits=None):
    """Return Aer's Z of some qubits after a circuit."""
    run = preparation(state).compose(circuit)
    run = transpile(run, basis_gates=["u", "cx", "cz", "rzz", "rxx", "ryy"], optimization_level=1)
    qubits = range(run.num_qubits) if qubits is None else qubits
    return np.array(_expectations(run, [("Z", [qubit]) for qubit in qubits]))


def pub_values(pub, bond=None):
    """Return the values of a pub on a chain, whose qubits are put in the chain's order."""
    circuit, operators = pub
    steps = [(op, [circuit.find_bit(q).index for q in op.qubits]) for op in circuit.data]
    steps = [(op, on) for op, on in steps if op.name != "barrier"]
    terms = [own.to_sparse_list() for own in operators]
    graph = nx.Graph([on for _, on in steps if len(on) == 2])
    graph.add_nodes_from(q for _, on in steps for q in on)
    graph.add_nodes_from(q for own in terms for _, on, _ in own for q in on)
    place = {q: i for i, q in enumerate(nx.utils.reverse_cuthill_mckee_ordering(graph))}
    run = QuantumCircuit(len(place))
    for op, on in steps:
        run.append(op.operation, [place[q] for q in on])
    run = PassManager([ConsolidateBlocks(force_consolidate=True)]).run(run)
    strings = [(label, [place[q] for q in on]) for own in terms for label, on, _ in own]
    found = iter(_expectations(run, strings, bond))
    return np.array([sum(c.real * next(found) for *_, c in own) for own in terms])


def _expectations(run, strings, bond=None):
    """Return values by state vector, or by matrix product state."""
    # Aer's matrix product states give wrong values unless every qubit is asked for one.
    unseen = set(range(run.num_qubits)).difference(*(qubits for _, qubits in strings))
    for index, (label, qubits) in enumerate([*strings, *(("Z", [q]) for q in sorted(unseen))]):
        run.save_expectation_value(Pauli(label[::-1]), qubits, label=str(index))
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    if run.num_qubits > VECTOR_QUBITS:
        simulator.set_options(
            method="matrix_product_state",
            matrix_product_state_truncation_threshold=TRUNCATION,
            matrix_product_state_max_bond_dimension=bond,
            mps_lapack=bond is not None,
            max_memory_mb=-1,  # its forecast ignores truncation
        )
    data = simulator.run(run, shots=1).result().data()
    return [data[str(index)] for index in range(len(strings))]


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

    def experiment_error(self, ex):
        """Return the error of what an experiment makes of its pubs' true values."""
        if self.regions == [None]:
            return np.abs(ex.values(list(map(pub_values, ex.pubs)))[0] - self.exact).max()
        centres, arrays = [region[0] for region in self.regions], []
        for circuit, operators in ex.pubs:
            letters, qubits, signs = zip(
                *(own.to_sparse_list()[0] for own in operators), strict=True
            )
            arrays.append(np.zeros(len(operators)))
            for centre, region in zip(centres, self.regions, strict=True):
                placed = [qubits[site][0] for site in region]
                value = self._at_centre(circuit, placed, letters[centre])
                arrays[-1][centre] = signs[centre].real * value
        return np.abs(ex.values(arrays)[0, centres] - self.exact).max()

    def _values(self, circuit):
        if self.regions == [None]:
            return magnetisations(circuit, self.state)
        return np.array([self._at_centre(circuit, region) for region in self.regions])

    def _at_centre(self, circuit, region, letter="Z"):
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
        seen = SparsePauliOp.from_sparse_list([(letter, [0], 1)], len(region))
        seen, _ = pauli_prop.propagate_through_circuit(
            seen, rotations, MOST_STRINGS, LEAST_STRING, "h"
        )
        first = SparsePauliOp(seen.paulis.evolve(clifford), seen.coeffs)
        return first.coeffs[~first.paulis.x.any(axis=1)].real.sum()


def hubbard_error(ex, copy):
    """Return an experiment's error on a long chain, whose exact values are those of a short `copy`.

    Until the edges are felt in the copy's middle, that site stands for all between them.
    """
    sites = magnetisations(exact_circuit(copy), copy.state).reshape(-1, 2)
    found = ex.values([pub_values(pub, HUBBARD_BOND) for pub in ex.pubs])[0].reshape(-1, 2)
    half = len(sites) // 2
    bulk = [sites[half, :: (-1) ** place] for place in range(len(found) - 2 * half)]
    return np.abs(found - np.r_[sites[:half], bulk, sites[-half:]]).max()
