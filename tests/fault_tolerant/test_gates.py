"""Hamming-weight phasing against the plain circuit, and a model of synthesis against Qiskit's."""

import numpy as np
import pytest
from openfermion import fermi_hubbard
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator, SparsePauliOp, random_statevector
from qiskit.synthesis import gridsynth_rz
from qiskit_aer import AerSimulator

import pf_synth as pf
from pf_synth.circuits import GateSequence
from pf_synth.evolution import sequence_of
from pf_synth.fault_tolerant import SYNTHESES, SynthesisLowering
from pf_synth.splittings import CostModel

DEPENDENT_TERMS = SparsePauliOp(
    ["XXIII", "IXXII", "IIXXI", "IIIXX", "XIIIX", "YYYYI", "ZIIII"], [1, -1, 1, 1, 1, -1, 0.3]
)
FIELDS = SparsePauliOp.from_sparse_list([(p, [q], (-1) ** q) for q in range(7) for p in "YZ"], 7)


@pytest.mark.parametrize(
    ("h", "splitting", "ancillas"),
    [
        (fermi_hubbard(2, 2, 1.0, 4.0), "plaquettes", 3),
        (fermi_hubbard(4, 1, 1.0, 4.0), "fourier", 4),
        (DEPENDENT_TERMS, "groups", 3),
        (FIELDS, "groups", 4),
    ],
)
def test_phasing_is_the_same_unitary_and_leaves_the_ancillas_clean(h, splitting, ancillas):
    plan = pf.evolve(h, 0.7, formula="Strang", reps=2, splitting=splitting)
    model = CostModel("rotations", t_per_rotation=40, ancillas=ancillas)
    lowering = SynthesisLowering(sequence_of(plan).splitting, model)
    sequence = GateSequence.from_formula(lowering.splitting, plan.formula, 0.7, 2)
    circuit = lowering.circuit(sequence)
    counts, gates = lowering.counts(sequence), circuit.count_ops()
    assert 0 < lowering.ancillas <= ancillas
    assert counts.rotations < plan.counts.rotations
    assert counts.toffolis == gates["ccx"] > 0
    assert counts.t_gates == gates.get("t", 0) + gates.get("tdg", 0)

    state = random_statevector(2**plan.num_qubits, 0)
    start = QuantumCircuit(circuit.num_qubits)
    start.initialize(state, range(plan.num_qubits))
    circuit.compose(start, front=True, inplace=True)
    circuit.save_statevector(pershot=True)
    true = state.evolve(plan.circuit()).data
    result = AerSimulator(seed_simulator=0).run(circuit, shots=3).result()
    for found in result.data()["statevector"]:
        assert abs(np.vdot(true, found.data[: len(true)])) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("error", [1e-4, 1e-7, 1e-10])
def test_the_t_count_model_against_gridsynth(error):
    counts = []
    for angle in np.random.default_rng(0).uniform(-1, 1, 30):
        circuit = gridsynth_rz(angle, 2 * error)  # its epsilon is twice the spectral norm
        assert np.linalg.norm(Operator(circuit).data - RZGate(angle).to_matrix(), 2) <= error
        counts.append(sum(gate.name in ("t", "tdg") for gate in circuit.data))
    assert SYNTHESES["gridsynth"].t_gates(error) == pytest.approx(np.mean(counts), abs=2.5)
