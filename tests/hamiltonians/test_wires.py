"""PennyLane's and Cirq's operators, against their own matrices."""

import cirq
import numpy as np
import pennylane as qml
import pytest
import sympy
from qiskit.quantum_info import Operator, SparsePauliOp

import pf_synth as pf
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.simulation.observables import Observables
from referees.fermions import hartree_fock_energy

X, Y, Z = qml.X, qml.Y, qml.Z
WORD = qml.pauli.PauliWord({0: "X", 2: "Y"})


def first_qubit_highest(h):
    return Operator(h.to_pauli()).reverse_qargs().data


@pytest.mark.parametrize(
    "operator",
    [
        Y(2),
        0.5 * X(1),
        X(0) @ Y(2),
        X(2) @ Y(2) @ Z(2) @ Z(0) * 1j,
        (X(0) + 0.3 * Y(1)) @ (Z(2) - 2 * qml.I(2)),
        qml.Hamiltonian([0.5, qml.numpy.array(-1.5)], [X(2) @ Z(0), Y(1)]),
        qml.ops.LinearCombination([2.0, 1.0], [qml.I([0, 1, 2]), Y(0)]),
        WORD,
        0.5 * WORD + 2.0,
    ],
    ids=lambda operator: type(operator).__name__,
)
def test_pennylanes_wire_j_is_qubit_j(operator):
    h = pf.as_hamiltonian(operator)
    assert h.num_qubits == max(operator.wires) + 1
    expected = qml.matrix(operator, wire_order=range(h.num_qubits))
    assert np.allclose(first_qubit_highest(h), expected)
    assert "PennyLane's wire j is qubit j" in h.notes[0]


def test_other_wires_are_in_the_operators_order():
    operator = X("b") @ Y(7) + 1e-20 * Z("a") + 0.3 * Z(-1) @ qml.I("idle")
    h = pf.as_hamiltonian(operator)
    assert h.labels == ("b", 7, "a", -1, "idle")
    assert "b, 7, a, -1, idle" in h.notes[0]
    assert np.allclose(first_qubit_highest(h), qml.matrix(operator))
    assert ("IIZII", 1e-20) in h.to_pauli().to_list()
    assert pf.as_hamiltonian(operator.pauli_rep).labels == ("b", 7, "a", -1)


@pytest.mark.parametrize(
    ("mapping", "encoding"),
    [("jordan_wigner", "jordan-wigner"), ("parity", "parity"), ("bravyi_kitaev", "bravyi-kitaev")],
)
def test_pennylanes_molecule(mapping, encoding):
    molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))
    pair = qml.qchem.molecular_hamiltonian(molecule, mapping=mapping)
    h = pf.as_hamiltonian(pair, electrons=2, encoding=encoding)
    bits = qml.qchem.hf_state(2, 4, basis=mapping)
    assert h.hartree_fock_bits() == bits @ 2 ** np.arange(4)
    assert hartree_fock_energy(h) == pytest.approx(qml.qchem.hf_energy(molecule)())


def test_pennylanes_fermions():
    hop = qml.FermiC(0) * qml.FermiA(2)
    number = qml.FermiC(1) * qml.FermiA(1)
    for operator in (number, 0.5j * hop - 0.5j * hop.adjoint() + 2 * number + 1.5):
        h = pf.as_hamiltonian(operator)
        assert isinstance(h, FermionicHamiltonian)
        expected = qml.matrix(qml.jordan_wigner(operator), wire_order=range(h.num_qubits))
        assert np.allclose(first_qubit_highest(h), expected)


@pytest.mark.parametrize(
    "qubits",
    [
        cirq.LineQubit.range(3),
        [cirq.GridQubit(1, 0), cirq.GridQubit(0, 1), cirq.GridQubit(0, 0)],
        [cirq.NamedQubit(name) for name in ("q10", "q2", "a")],
        [cirq.LineQubit(x) for x in (4, -1, 0)],
    ],
    ids=["line", "grid", "named", "negative"],
)
def test_cirqs_qubits_are_in_its_own_order(qubits):
    a, b, c = qubits
    string = -0.5 * cirq.X(a) * cirq.Y(b) * cirq.Z(c)
    for operator in (string, string + 0.25 * cirq.Y(a) + 2):
        assert np.allclose(
            first_qubit_highest(pf.as_hamiltonian(operator)), operator.matrix(sorted(qubits))
        )


def test_a_gap_in_a_line_is_an_idle_qubit():
    assert pf.as_hamiltonian(cirq.Y(cirq.LineQubit(2))).to_pauli() == SparsePauliOp("YII")


def test_lists_drives_and_observables_share_their_labels():
    h = pf.as_hamiltonian([X("a"), Z("b") @ Z("a"), Y("c")])
    assert [group.paulis.to_labels() for group in h.groups] == [["IIX"], ["IZZ"], ["YII"]]
    assert Observables.read(Z("c"), h).strings[0].z == 0b100
    first, second = cirq.GridQubit.rect(1, 2)
    drive = [cirq.Z(second), (cirq.X(first), np.cos)]
    driven = pf.evolve(drive, 0.1, formula="Strang", reps=1).hamiltonian
    assert [part.paulis.to_labels() for part in driven.components] == [["ZI"], ["IX"]]
    assert Observables.read(cirq.Z(second), driven).strings[0].z == 0b10
    assert Observables.read(Z(1), pf.as_hamiltonian(SparsePauliOp("XXX"))).strings[0].z == 0b10
    with pytest.raises(pf.InputError, match="no qubit labelled 'd'"):
        Observables.read(Z("d"), h)


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (qml.Hermitian(np.eye(2), 0), "pauli_decompose"),
        (X(0) @ Y(0), "not Hermitian"),
        (qml.s_prod(np.array([1.0, 2.0]), X(0)), "one number"),
        (cirq.PauliString({cirq.q(0): "X"}, coefficient=sympy.Symbol("a")), "one number"),
        (cirq.PauliSum(), "empty"),
        (X(10**6), "limit is 10,000"),
        ([X("a"), SparsePauliOp("Z")], "numbered qubits"),
        ([pf.as_hamiltonian(X("a")), pf.as_hamiltonian(X("b"))], "different labels"),
    ],
)
def test_refusals(operator, message):
    with pytest.raises(pf.InputError, match=message):
        pf.as_hamiltonian(operator)
