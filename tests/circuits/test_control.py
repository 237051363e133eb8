import numpy as np
import pytest
from openfermion import fermi_hubbard
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

import pf_synth as pf
from pf_synth.circuits import GateSequence, control
from pf_synth.splittings import Requirements, Splitter
from referees.models import count_cx, gate_matrix

RNG = np.random.default_rng(1)
GENERIC = SparsePauliOp(random_pauli_list(4, 12, seed=3, phase=False), RNG.normal(size=12))
GENERIC += SparsePauliOp(["IIII", "IIZI", "ZZII"], [0.7, 0.4, -0.3])
CHAIN = SparsePauliOp.from_sparse_list(
    [(p, [q, q + 1], RNG.normal()) for q in range(2) for p in ("XX", "YY", "ZZ")]
    + [("X", [0], 0.3), ("Z", [2], 0.5), ("", [], -1.2)],
    3,
)
DIMER = fermi_hubbard(2, 1, 1.0, 3.0, chemical_potential=0.4, periodic=False)
FACTORS = RNG.normal(size=(2, 2, 2))
FACTORS += FACTORS.swapaxes(1, 2)
MOLECULE = pf.from_integrals(FACTORS[0], np.einsum("lpq,lrs->pqrs", FACTORS, FACTORS) / 4)
LINEAR = [
    (GENERIC, "terms"),
    (GENERIC, "groups"),
    (GENERIC, "network"),
    (GENERIC, "free-network-halved"),
    (CHAIN, "groups"),
    (SparsePauliOp(["XXI", "YYI", "IIY"], [0.3, 0.5, 0.7]), "terms"),
    (MOLECULE, "double-factorized"),
    (MOLECULE, "groups"),
    (DIMER, "split-operator"),
]


def assert_controls(circuit, unitary, backward):
    off = unitary.conj().T if backward else np.eye(len(unitary))
    expected = np.kron(off, np.diag([1, 0])) + np.kron(unitary, np.diag([0, 1]))
    assert np.abs(unitary - np.eye(len(unitary))).max() > 0.1
    np.testing.assert_allclose(gate_matrix(circuit), expected, atol=1e-11)


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize(
    ("hamiltonian", "splitting"), [*LINEAR, (CHAIN, "bonds"), (SparsePauliOp("I", 3), "auto")]
)
def test_the_control_switches_the_very_same_unitary(hamiltonian, splitting, backward):
    ev = pf.evolve(hamiltonian, 0.9, formula="Strang", reps=2, splitting=splitting)
    assert_controls(ev.controlled_circuit(backward=backward), gate_matrix(ev.circuit()), backward)


@pytest.mark.parametrize("backward", [False, True])
def test_the_plain_construction_for_long_sweeps(backward, monkeypatch):
    monkeypatch.setattr(control, "_MOST_TRACKED_GATES", 0)
    ev = pf.evolve(MOLECULE, 0.9, formula="Strang", splitting="double-factorized")
    assert_controls(ev.controlled_circuit(backward=backward), gate_matrix(ev.circuit()), backward)


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("formula", ["LieTrotter", "BCE4m6-sweeps"])
def test_asymmetric_and_processed_formulas(formula, backward):
    ev = pf.evolve(CHAIN, -1.7, formula=formula, reps=2, splitting="groups")
    assert_controls(ev.controlled_circuit(backward=backward), gate_matrix(ev.circuit()), backward)


@pytest.mark.parametrize("backward", [False, True])
def test_a_symbolic_time_binds_to_the_same_unitary(backward):
    symbolic = pf.evolve(CHAIN, Parameter("t"), formula="Strang", splitting="groups")
    bound = symbolic.controlled_circuit(backward=backward).assign_parameters([3.0])
    numeric = pf.evolve(CHAIN, 3.0, formula="Strang", splitting="groups")
    assert_controls(bound, gate_matrix(numeric.circuit()), backward)


def test_reversing_costs_no_rotation_but_the_constant():
    ev = pf.evolve(GENERIC, 1.0, formula="S4m2", reps=3, splitting="network")
    gates = ev.controlled_circuit(backward=True).data
    assert sum(len(gate.params) for gate in gates) == ev.counts.rotations + 1


@pytest.mark.parametrize("tracked", [0, 10**5])
@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize(("hamiltonian", "name"), LINEAR)
def test_counts_equal_the_circuit(hamiltonian, name, backward, tracked, monkeypatch):
    monkeypatch.setattr(control, "_MOST_TRACKED_GATES", tracked)
    splitting = Splitter(pf.as_hamiltonian(hamiltonian), Requirements(linear=True)).split(name)
    plan = GateSequence.from_formula(splitting, pf.formula("S4m1"), 0.9, 3)
    controlled = control.Control(splitting, backward=backward)
    circuit, counts = controlled.circuit(plan), controlled.counts(plan)
    assert counts.cx == count_cx(circuit)
    assert counts.rotations == sum(len(gate.params) for gate in circuit.data)
    assert counts.two_qubit == sum(len(gate.qubits) == 2 for gate in circuit.data)
