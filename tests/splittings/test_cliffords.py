from itertools import product

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from pf_synth.splittings.cliffords import conjugate
from pf_synth.splittings.gates import Gate
from pf_synth.splittings.terms import Term, to_operator

GATES = [Gate(name, (1,)) for name in ("h", "s", "sdg", "sx", "sxdg", "x")]
GATES += [Gate(name, pair) for name in ("cx", "cy", "cz") for pair in ((0, 1), (1, 0))]


@pytest.mark.parametrize("gate", GATES, ids=str)
def test_every_pauli_is_conjugated_as_by_the_gates_matrix(gate):
    circuit = QuantumCircuit(2)
    getattr(circuit, gate.name)(*gate.qubits)
    unitary = Operator(circuit).data
    for x, z in product(range(4), repeat=2):
        term = Term(x, z, 0.7)
        expected = unitary @ to_operator([term], 2).to_matrix() @ unitary.conj().T
        assert to_operator([conjugate(term, [gate])], 2).to_matrix() == pytest.approx(expected)
