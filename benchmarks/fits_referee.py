"""Errors of large circuits, from Aer, quimb and SciPy alone."""

import numpy as np
import quimb.tensor as qtn
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks
from scipy.special import jv

from benchmarks.peers.referee import final_state

ARNOLDI_STEPS = 30
STEPS_PER_TIME, CUTOFF = 8, 1e-20  # of order 6; the weight that a matrix product state may drop


def spectral_error(circuit, operator, time):
    """Return the norm of circuit - exp(-iHt), from below, by Arnoldi iteration on states."""
    matrix, reach = operator.to_matrix(sparse=True), np.abs(operator.coeffs).sum()
    orders = np.arange(int(reach * time + 12 * (reach * time) ** (1 / 3) + 10))
    series = np.where(orders == 0, 1, 2) * 1j**orders * jv(orders, reach * time)

    def undone(vector):
        """Apply exp(iHt) by its Chebyshev series."""
        before, now, total = matrix @ vector / reach, vector, 0
        for coefficient in series:
            total, before, now = total + coefficient * now, now, matrix @ now * (2 / reach) - before
        return total

    start = np.random.default_rng(0).normal(size=matrix.shape[0]) + 0j
    basis, images = [start / np.linalg.norm(start)], []
    for _ in range(ARNOLDI_STEPS):
        images.append(undone(final_state(circuit, basis[-1])) - basis[-1])
        vector = images[-1]
        for known in basis * 2:
            vector = vector - np.vdot(known, vector) * known
        basis.append(vector / np.linalg.norm(vector))
    return float(np.linalg.norm(images, 2))


def state_distance(circuit, operator, time):
    """Return how far a chain's circuit takes a random product state from fine Suzuki steps."""
    size, terms = operator.num_qubits, operator.to_sparse_list()
    terms.sort(key=lambda term: (min(term[1]) % 2 if len(term[1]) == 2 else 0.5, term[1]))
    fine = SuzukiTrotter(6, int(np.ceil(STEPS_PER_TIME * time)), preserve_order=True)
    gate = PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, size), time)
    vectors = np.random.default_rng(0).normal(size=(size, 4)).view(complex)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    ours, exact = (_evolved(own, vectors) for own in (circuit, fine.synthesize(gate)))
    norms = (ours.H @ ours + exact.H @ exact).real
    return float(np.sqrt(norms - 2 * (exact.H @ ours).real))


def _evolved(circuit: QuantumCircuit, vectors):
    state, centre = qtn.MPS_product_state(list(vectors)), {}
    blocks = PassManager([ConsolidateBlocks(force_consolidate=True)]).run(circuit)
    for step in blocks.data:
        qubits = [blocks.find_bit(qubit).index for qubit in reversed(step.qubits)]
        matrix = Operator(step.operation).data
        if len(qubits) == 1:
            state.gate_(matrix, qubits, contract=True)
        else:
            state.gate_with_auto_swap_(matrix, qubits, info=centre, cutoff=CUTOFF)
    return state * np.exp(1j * blocks.global_phase)
