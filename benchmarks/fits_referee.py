"""Errors of large circuits, from Aer, quimb and SciPy alone."""

import numpy as np
import quimb.tensor as qtn
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks
from scipy.sparse.linalg import LinearOperator, eigsh, expm_multiply

from benchmarks.peers.referee import final_state

LANCZOS_TOLERANCE = 0.02
STEPS_PER_TIME, CUTOFF = 8, 1e-20  # of order 6; the weight that a matrix product state may drop


def spectral_error(circuit, operator, time):
    """Return the norm of circuit - exp(-iHt) if it is small, by Lanczos iteration on states."""
    generator, inverse = -1j * time * operator.to_matrix(sparse=True), circuit.inverse()

    def phases(vector):
        """Apply the Hermitian part of i U† V, whose eigenvalues are the sines of the errors."""
        norm = np.linalg.norm(vector := np.ravel(vector))
        there = expm_multiply(-generator, final_state(circuit, vector / norm))
        back = final_state(inverse, expm_multiply(generator, vector / norm))
        # Far from the identity the sines would be small again.
        assert np.linalg.norm(there - vector / norm) < 1
        return 0.5j * norm * (there - back)

    shape, rng = generator.shape, np.random.default_rng(0)
    found = eigsh(
        LinearOperator(shape, phases, dtype=complex),
        1,
        v0=rng.normal(size=shape[0]) + 0j,
        ncv=16,
        tol=LANCZOS_TOLERANCE,
        return_eigenvectors=False,
    )
    return float(abs(found[0]))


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
