import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from referees.models import DATA, distance, exact, heisenberg, ising


@pytest.mark.parametrize("reps", [1, 40])
def test_spectral_and_state_error(reps):
    operator, state = heisenberg(4) + SparsePauliOp("IIII", 3), random_statevector(16, seed=2)
    evolution = pf.evolve(operator, -2, formula="Strang", reps=reps)
    difference = Operator(evolution.circuit()).data - exact(operator, -2)
    assert pf.spectral_error(evolution) == pytest.approx(np.linalg.norm(difference, 2), rel=1e-8)
    assert pf.state_error(evolution, state) == pytest.approx(
        np.linalg.norm(difference @ state.data), rel=1e-8
    )


@pytest.mark.parametrize("splitting", ["terms", "free-network", "double-factorized"])
def test_errors_are_taken_over_the_right_electrons(splitting):
    h = pf.load(DATA / "lih.fcidump").active_space(3)
    evolution = pf.evolve(h, 2, formula="Strang", splitting=splitting)
    expected = distance(evolution.circuit(), exact(h.to_pauli(), 2), h.electrons)
    assert pf.spectral_error(evolution) == pytest.approx(expected, rel=1e-8)


def test_the_matrix_free_norm_matches_the_dense_one():
    operator = ising(9) + SparsePauliOp("Z" + "I" * 8, 0.3)
    evolution = pf.evolve(operator, 1, formula="Strang", reps=3)
    expected = np.linalg.norm(pf.unitary(evolution) - exact(operator, 1), 2)
    assert pf.spectral_error(evolution) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("splitting", ["bonds", "terms"])
def test_a_register_too_large_for_tables(splitting):
    operator, state = heisenberg(17) + ising(17)[-2:], random_statevector(2**17, seed=0)
    evolution = pf.evolve(operator, 0.05, formula="LieTrotter", splitting=splitting)
    final = state.evolve(evolution.circuit()).data
    np.testing.assert_allclose(pf.simulate(evolution, state).data, final, atol=1e-13)
    target = expm_multiply(-0.05j * operator.to_matrix(sparse=True), state.data, traceA=0)
    assert pf.state_error(evolution, state) == pytest.approx(
        np.linalg.norm(final - target), rel=1e-8
    )


def test_a_small_sector_of_many_qubits():
    hopping = SparsePauliOp.from_sparse_list(
        [(p, (i, i + 1), 0.5) for i in range(39) for p in ("XX", "YY")], 40
    )
    evolution = pf.evolve(hopping, 1, formula="Strang", reps=4, splitting="groups", electrons=1)
    matrix = np.eye(40, k=1) + np.eye(40, k=-1)
    even = matrix * (np.minimum(*np.indices(matrix.shape)) % 2 == 0)
    half, odd = (
        expm_multiply(-0.125j * even, np.eye(40)),
        expm_multiply(-0.25j * (matrix - even), np.eye(40)),
    )
    difference = np.linalg.matrix_power(half @ odd @ half, 4) - expm_multiply(
        -1j * matrix, np.eye(40)
    )
    assert pf.spectral_error(evolution) == pytest.approx(np.linalg.norm(difference, 2))


@pytest.mark.parametrize("shift", [0, 100])
def test_eigenvalue_error_with_degeneracy_and_wrapped_phases(shift):
    bonds = [(p, (i, i + 1), 1) for i in range(3) for p in ("XX", "YY", "ZZ")]
    operator = SparsePauliOp.from_sparse_list(bonds, 4)
    step = Operator(pf.evolve(operator, 0.2, formula="Strang", splitting="terms").circuit()).data
    energies = np.sort(-np.angle(np.linalg.eigvals(step)) / 0.2)
    expected = np.abs(energies - np.linalg.eigvalsh(operator.to_matrix())).max()
    # A spectator qubit in a strong field changes no error, but wraps every phase many times.
    wide = operator.expand(SparsePauliOp("I")) + SparsePauliOp(["ZIIII", "IIIII"], shift)
    evolution = pf.evolve(wide, 1.0, formula="Strang", reps=5, splitting="terms")
    assert pf.eigenvalue_error(evolution) == pytest.approx(expected, rel=1e-8)


def test_the_matrix_free_error_of_one_level():
    operator = ising(9)
    evolution = pf.evolve(operator, 0.1, formula="Strang", splitting="groups")
    energies, states = np.linalg.eigh(operator.to_matrix())
    lowest = np.min(-np.angle(np.linalg.eigvals(pf.unitary(evolution))) / 0.1)
    measured = pf.eigenvalue_error(evolution, state=states[:, 0])
    assert measured == pytest.approx(abs(lowest - energies[0]), rel=0.02)


def test_every_form_of_a_state():
    evolution, circuit = pf.evolve(ising(3), 1, formula="Strang"), QuantumCircuit(3)
    circuit.x(0)
    expected = Statevector.from_label("001").evolve(evolution.circuit())
    for state in ("001", 1, circuit, [0, 1, 0, 0, 0, 0, 0, 0], Statevector(circuit)):
        assert pf.simulate(evolution, state) == expected


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([1, 0], "8 amplitudes"),
        (np.ones(8), "norm 1"),
        ([np.nan] * 8, "norm 1"),
        ("01", "3 of the"),
        (8, "no basis"),
        ("hartree-fock", "electrons"),
    ],
)
def test_bad_states(state, message):
    with pytest.raises(ValueError, match=message):
        pf.simulate(pf.evolve(ising(3), 1, formula="Strang"), state)


def test_too_large_is_refused():
    evolution = pf.evolve(ising(50), 1, formula="Strang")
    for measure in (
        pf.spectral_error,
        pf.eigenvalue_error,
        pf.unitary,
        lambda e: pf.simulate(e, 0),
    ):
        with pytest.raises(pf.LimitError):
            measure(evolution)


def test_rounding_errors_do_not_grow_outside_a_parity_sector():
    size, state = 10, "0000011111"
    terms = [(p, [q, q + 1], c) for q in range(size - 1) for p, c in (("XX", 0.68), ("YY", 0.32))]
    terms += [("Z", [q], 9.6 - 0.47 * q) for q in range(size)]
    h = SparsePauliOp.from_sparse_list(terms, size)
    plan = pf.evolve(h, 5.4, formula="BM6M10", splitting="bonds")
    start = Statevector.from_label(state)
    target = expm_multiply(-5.4j * h.to_matrix(sparse=True), start.data)
    true = np.linalg.norm(start.evolve(plan.circuit()).data - target)
    assert pf.state_error(plan, state) == pytest.approx(true, rel=1e-6)


def test_a_string_over_more_than_127_filled_qubits_keeps_its_sign():
    terms = [("Z" * 131, range(131), 0.7), ("X", [0], 0.4), ("XX", [0, 139], 0.2)]
    h, small = SparsePauliOp.from_sparse_list(terms, 140), [("Z", [0], 0.7), *terms[1:2]]
    small = SparsePauliOp.from_sparse_list([*small, ("XX", [0, 1], 0.2)], 2)
    errors = [
        pf.evolve(own, 1.0, formula="Strang", splitting="terms").assess(state="1" * own.num_qubits)
        for own in (h, small)
    ]
    assert errors[0].value == pytest.approx(errors[1].value)
