"""Terms with projectors, against SciPy's exponential and against Qiskit's gate counts."""

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp, Statevector
from scipy.linalg import expm

import pf_synth as pf
from referees.estimates import estimate
from referees.models import count_cx, distance, gate_matrix

KETS = {"0": (1, 0), "1": (0, 1), "+": (1, 1), "-": (1, -1), "r": (1, 1j), "l": (1, -1j)}
LETTERS = {k: np.outer(v, np.conj(v)) / np.vdot(v, v) for k, v in KETS.items()}
LETTERS |= {letter: Pauli(letter).to_matrix() for letter in "IXYZ"}
MIXED = [("X0+r1l-", 0.9), ("Z111111", -0.7), ("IIIIIXX", 0.4), ("IIIIIYY", 0.3), ("0IIIIIr", 0.5)]
MIXED += [("IIIIIII", 0.2), ("IIIZIII", 0.6)]


def matrix(terms):
    total = 0
    for label, weight in terms:
        product = np.eye(1)
        for letter in label:
            product = np.kron(product, LETTERS[letter])
        total = total + weight * product
    return total


def exact(terms, time):
    return expm(-1j * time * matrix(terms))


def fields(qubits):
    return [("I" * q + "X" + "I" * (qubits - 1 - q), 0.5) for q in range(qubits)]


def check_counts(evolution):
    circuit = evolution.circuit()
    assert evolution.counts.cx == count_cx(circuit)
    assert evolution.counts.two_qubit == circuit.num_nonlocal_gates()
    assert evolution.counts.rotations == sum(len(gate.params) for gate in circuit.data)


@pytest.mark.parametrize(("projectors", "most"), [(14, 200), (24, 360)])
@pytest.mark.parametrize("options", [{"error": 1e-9}, {"formula": "S4m2", "reps": 3}])
def test_a_wide_projector_is_one_rotation(projectors, most, options):
    evolution = pf.evolve(SparseObservable("Z" + "1" * projectors), 0.3, **options)
    check_counts(evolution)
    assert evolution.counts.cx <= most
    assert count_cx(evolution.controlled_circuit()) <= most + 16


def test_fourteen_projectors_on_a_state():
    state = np.random.default_rng(0).normal(size=2**15) + 0j
    expected = state.copy()
    expected[[2**14 - 1, -1]] *= np.exp([-0.3j, 0.3j])
    circuit = pf.evolve(SparseObservable("Z" + "1" * 14), 0.3, error=1e-9).circuit()
    np.testing.assert_allclose(Statevector(state).evolve(circuit).data, expected, atol=1e-11)


@pytest.mark.parametrize("size", [*range(1, 10), 20])
@pytest.mark.parametrize("paulis", ["", "Y", "XZY"])
def test_one_term_is_exact_and_no_costlier_than_qiskits(size, paulis):
    rng = np.random.default_rng(size)
    label = "".join(rng.permutation([*rng.choice(list(KETS), size), *paulis]))
    operator = SparseObservable.from_list([(label, -1.3)])
    evolution = pf.evolve(operator, 0.7, formula="Strang")
    check_counts(evolution)
    assert evolution.counts.cx <= count_cx(PauliEvolutionGate(operator, 0.7).definition)
    if len(label) <= 8:
        assert distance(evolution.circuit(), exact([(label, -1.3)], 0.7)) < 1e-12


@pytest.mark.parametrize("seed", range(30))
def test_sums_converge_and_agree_with_the_simulator(seed):
    rng = np.random.default_rng(seed)
    labels = rng.choice(list("IIXYZ01+-rl"), (rng.integers(2, 5), 3))
    terms = [("".join(label), rng.normal()) for label in labels]
    operator = SparseObservable.from_list(terms)
    if seed % 2:
        operator = [SparseObservable.from_list([term]) for term in terms]
    evolution = pf.evolve(operator, 0.3, formula="BM6M10", splitting="projectors")
    check_counts(evolution)
    assert distance(evolution.circuit(), exact(terms, 0.3)) < 1e-6
    assert distance(evolution.circuit(), pf.unitary(evolution)) < 1e-12


def test_orthogonal_projectors_commute_at_any_size():
    terms = [("X" + "0" * 30, 1), ("Z" + "1" * 30, 2), ("I" + "Z" * 30, 3)]
    for operator in (
        SparseObservable.from_list(terms),
        [SparseObservable.from_list([term]) for term in terms],
    ):
        evolution = pf.evolve(operator, 5, error=1e-9)
        assert evolution.accuracy.value == 0
        assert evolution.counts.cx == 2 * (16 * 30 - 24) + 2 * 29


def test_an_error_is_measured_and_met():
    evolution = pf.evolve(SparseObservable.from_list(MIXED), 1, error=1e-3, splitting="projectors")
    error = distance(evolution.circuit(), exact(MIXED, 1))
    assert 1e-6 < error == pytest.approx(evolution.accuracy.value, rel=0.02)
    assert error <= 1e-3


def test_an_error_is_bounded_where_nothing_can_be_simulated():
    operator = SparseObservable.from_list([("Z" + "1" * 24, 1), *fields(25)])
    accuracy = pf.evolve(operator, 0.5, error=1e-2).accuracy
    assert accuracy.kind == "bound"
    assert 0 < accuracy.value <= 1e-2


@pytest.mark.parametrize("name", ["LieTrotter", "Strang", "S4m2"])
def test_that_bound_holds(name):
    terms = [("Z11111", 1.0), ("+rl-0X", 0.4), *fields(6)]
    h = pf.as_hamiltonian(SparseObservable.from_list(terms))
    evolution = pf.evolve(h, 0.2, formula=name, reps=3, splitting="projectors")
    bound = estimate(evolution)
    assert bound.kind == "bound"
    assert 1e-9 < distance(evolution.circuit(), exact(terms, 0.2)) < bound.value < 0.2


@pytest.mark.parametrize("terms", [MIXED, [("0+1-rl11", 0.8)]])
def test_symbolic_time_control_and_expansion(terms):
    operator, options = SparseObservable.from_list(terms), {"splitting": "projectors"}
    numeric = pf.evolve(operator, 0.6, formula="Strang", **options)
    unitary = gate_matrix(numeric.circuit())
    symbolic = pf.evolve(operator, Parameter("t"), formula="Strang", **options).circuit()
    assert distance(symbolic.assign_parameters([0.6]), unitary) < 1e-12

    for backward, idle in ((False, np.eye(len(unitary))), (True, unitary.conj().T)):
        target = np.kron(idle, LETTERS["0"]) + np.kron(unitary, LETTERS["1"])
        assert distance(numeric.controlled_circuit(backward=backward), target) < 1e-12

    product, width = np.eye(len(unitary)), operator.num_qubits
    synthesis = pf.OptimizedTrotter("Strang", **options)
    for label, qubits, angle in synthesis.expand(PauliEvolutionGate(operator, 0.6)):
        letters = dict(zip(qubits, label, strict=True))
        dense = "".join(letters.get(qubit, "I") for qubit in reversed(range(width)))
        product = exact([(dense, 0.5)], angle) @ product
    np.testing.assert_allclose(product, unitary, atol=1e-12)


def test_a_wide_term_is_not_expanded_for_qiskit():
    gate = PauliEvolutionGate(SparseObservable("Z" + "1" * 24), 0.3)
    assert pf.OptimizedTrotter(error=1e-6).expand(gate) == [("1" * 24 + "Z", [*range(25)], 0.6)]


def test_phase_estimation_counts_its_circuit():
    operator = SparseObservable.from_list(MIXED[1:])
    qpe = pf.phase_estimation(operator, 1.0, formula="Strang", splitting="projectors")
    assert qpe.counts.cx == count_cx(qpe.circuit())


def test_projectors_that_add_up_to_few_paulis_are_expanded():
    terms = [(f"X{state:06b}", 1) for state in range(64)]
    assert pf.evolve(SparseObservable.from_list(terms), 1, formula="Strang").counts.cx == 0


def test_the_hamiltonian_expands_only_when_asked():
    small = pf.as_hamiltonian([SparseObservable.from_list(MIXED), SparsePauliOp("X" * 7)])
    np.testing.assert_allclose(small.to_pauli().to_matrix(), matrix([*MIXED, ("X" * 7, 1)]))
    assert len(small.groups) == 2
    wide = pf.as_hamiltonian(SparseObservable("Z" + "1" * 40))
    assert "41 qubits" in repr(wide)
    with pytest.raises(pf.LimitError):
        wide.to_pauli()


@pytest.mark.parametrize("size", [2, 40])
def test_coefficients_are_checked(size):
    for weight, message in ((1j, "Hermitian"), (np.nan, "NaN")):
        with pytest.raises(pf.InputError, match=message):
            pf.as_hamiltonian(SparseObservable.from_list([("1" * size, weight)]))
    noisy = pf.as_hamiltonian(SparseObservable.from_list([("1" * size, 1 + 1e-18j)]))
    assert "rounding noise" in noisy.notes[0]
    with pytest.raises(pf.InputError, match="different numbers of qubits"):
        pf.as_hamiltonian([SparseObservable("1" * size), Pauli("X")])


def test_only_projectors_alone_have_a_limit():
    assert pf.evolve(SparseObservable("1" * 64), 1, formula="Strang").counts.cx == 15_626
    assert pf.evolve(SparseObservable("X" + "1" * 200), 1, formula="Strang").counts.cx == 3176
    with pytest.raises(pf.LimitError, match="64"):
        pf.as_hamiltonian(SparseObservable("1" * 65))
