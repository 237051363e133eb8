"""The peers' product formulas for a workload, in each order of terms that users try."""

import numpy as np
import qiskit_omelyan
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

TERM_ORDERS = (
    "as given",
    "by Qiskit",
    "bonds, fields",
    "fields, bonds",
    "other bonds, fields",
    "fields between bonds",
    "diagonal outside",
    "diagonal inside",
)


def circuit(workload, order, term_order, steps):
    """Return the evolution. An `order` may name a scheme. A drive is read at each step's middle."""
    size, step = len(workload.state), workload.time / steps
    driven = any(f for _, f in workload.parts)
    result = QuantumCircuit(size)
    options = {"reps": 1 if driven else steps, "preserve_order": term_order != "by Qiskit"}
    if isinstance(order, str):
        synthesis = getattr(qiskit_omelyan, order)(**options, merge_steps=True)
    else:
        synthesis = LieTrotter(**options) if order == 1 else SuzukiTrotter(order, **options)
    for clock in (np.arange(steps if driven else 1) + 0.5) * step:
        terms = [
            (label, qubits, value.real * (f(clock) if f else 1))
            for operator, f in workload.parts
            for label, qubits, value in operator.to_sparse_list()
            if label
        ]
        operator = SparsePauliOp.from_sparse_list(arranged(terms, term_order), size)
        gate = PauliEvolutionGate(operator, step if driven else workload.time, synthesis=synthesis)
        result.compose(gate.definition, inplace=True)
    return result


def arranged(terms, term_order):
    if term_order in TERM_ORDERS[:2]:
        return terms
    colours = _colours({tuple(qubits) for _, qubits, _ in terms if len(qubits) > 1})

    def key(term):
        label, qubits, _ = term
        field, colour = len(qubits) == 1, colours.get(tuple(qubits), 0)
        off_diagonal = set(label) != {"Z"}
        first = {
            "bonds, fields": (field, colour),
            "fields, bonds": (not field, colour),
            "other bonds, fields": (field, -colour),
            "fields between bonds": (0, 0.5 if field else colour),
            "diagonal outside": (off_diagonal, colour),
            "diagonal inside": (not off_diagonal, colour),
        }[term_order]
        return *first, qubits

    return sorted(terms, key=key)


def _colours(supports):
    """Give disjoint bonds one colour. A hop is a bond between its two ends."""
    graph = rx.PyGraph()
    graph.add_nodes_from(range(max(map(max, supports)) + 1))
    supports = sorted(supports)
    graph.add_edges_from_no_data([(qubits[0], qubits[-1]) for qubits in supports])
    if any(len(qubits) > 2 for qubits in supports):  # interleaved spins: by the site's parity
        return {q: 1 if len(q) == 2 else 2 * (q[0] // 2 % 2) for q in supports}
    if max(map(graph.degree, graph.node_indices())) <= 2:
        return {qubits: qubits[0] % 2 for qubits in supports}
    return {supports[edge]: c for edge, c in rx.graph_bipartite_edge_color(graph).items()}
