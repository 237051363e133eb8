"""CI vectors and dicts of determinants as states, against PySCF, ffsim and OpenFermion."""

import ffsim
import numpy as np
import openfermion as of
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscf import fci
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from referees.estimates import ground_estimates_only
from referees.levels import active_space, on_qubits, roots
from referees.models import in_cx

CHAIN = active_space("H 0 0 0; H 0 0 1.1; H 0 0.3 2.5; H 0.2 0 3.6", "sto-3g", 4, 4)
H = pf.as_hamiltonian(CHAIN)


def prepared(h, state, **options):
    return Statevector(pf.prepare_state(h, state, **options)).data


def assert_same(first, second):
    assert abs(np.vdot(first, second)) == pytest.approx(np.linalg.norm(second), abs=1e-10)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 6), st.integers(1, 24), st.booleans(), st.integers(0, 1000))
def test_any_sum_of_basis_states_is_prepared(qubits, count, is_complex, seed):
    rng = np.random.default_rng(seed)
    basis = rng.permutation(2**qubits)[:count]
    vector = np.zeros(2**qubits, complex)
    vector[basis] = rng.normal(size=len(basis)) + 1j * is_complex * rng.normal(size=len(basis))
    state = {int(index): vector[index] for index in basis}
    assert_same(prepared(SparsePauliOp("Z" * qubits), state), vector)


@pytest.mark.parametrize("electrons", [(2, 2), (3, 1)])
@pytest.mark.parametrize("spins", ["interleaved", "blocked"])
def test_every_form_has_pyscfs_signs(electrons, spins):
    h = pf.as_hamiltonian(CHAIN, spins=spins)
    vector = roots(CHAIN, 3, electrons)[1][1]
    wanted = on_qubits(vector, 4, electrons, spins)
    strings = fci.addons.large_ci(vector, 4, electrons, tol=0)
    lists = fci.addons.large_ci(vector, 4, electrons, tol=0, return_strs=False)
    forms = [
        vector,
        vector.ravel(),
        ffsim.StateVector(vector.ravel(), 4, electrons),
        {(alpha, beta): 3 * value for value, alpha, beta in strings},
        {(int(alpha, 2), int(beta, 2)): value for value, alpha, beta in strings},
        {(tuple(alpha), tuple(beta)): value for value, alpha, beta in lists},
        {"".join("0ab2"[(p in a) + 2 * (p in b)] for p in range(4)): c for c, a, b in lists},
        {f"{index:08b}": value for index, value in enumerate(wanted) if value},
    ]
    for form in forms:
        assert_same(prepared(h, form), wanted)


@pytest.mark.parametrize("encoding", ["bravyi-kitaev", "parity", "parity-reduced"])
def test_in_every_encoding_an_eigenvector_stays_one(encoding):
    h = pf.as_hamiltonian(CHAIN, encoding=encoding)
    energies, vectors = roots(CHAIN, 1)
    state = prepared(h, vectors[2])
    assert h.to_pauli().to_matrix() @ state == pytest.approx(energies[2] * state, abs=1e-8)


@pytest.mark.parametrize("splitting", ["groups", "compressed"])
def test_an_evolution_meets_its_error_from_such_a_state(splitting):
    state = {"2200": 0.8, "2020": -0.5j, "2ab0": 0.3}
    ev = pf.evolve(H, 1.0, error=2e-2, state=state, splitting=splitting)
    start = prepared(H, state)
    exact = expm_multiply(-1j * H.to_pauli().to_matrix(sparse=True), start)
    true = np.linalg.norm(Statevector(start).evolve(ev.circuit()).data - exact)
    assert true == pytest.approx(ev.accuracy.value, rel=1e-6) and true <= 2e-2
    assert_same(pf.simulate(ev, state).data, Statevector(start).evolve(ev.circuit()).data)


def test_determinants_on_eighty_qubits():
    h = pf.as_hamiltonian(of.fermi_hubbard(40, 1, 1.0, 4.0, periodic=False), electrons=2)
    state = {((39,), (5,)): 0.6, ((1,), (5,)): -0.8}
    assert pf.prepare_state(h, state).size() < 20
    ev = pf.evolve(h, 0.3, error=1e-2, state=state, formula="Strang", splitting="groups")
    assert (ev.accuracy.kind, ev.accuracy.covers) == ("measured", "the given state")
    with ground_estimates_only():
        qpe = pf.phase_estimation(h, 0.5, state=state, overlap=0.01, bound=True)
    assert qpe.window.high - qpe.window.low < 200 and qpe.runs > 300


def test_the_preparation_is_in_the_circuit_and_in_the_counts():
    options = {"formula": "Strang", "splitting": "groups"}
    qpe = pf.phase_estimation(H, 0.3, state=roots(CHAIN, 1)[1][0], **options)
    circuit, start = qpe.circuit(), qpe.state_circuit()
    assert [step.name for step in circuit.data[: start.size()]] == [
        step.name for step in start.data
    ]
    assert in_cx(circuit).count_ops()["cx"] == qpe.counts.cx > start.count_ops()["cx"] > 100


def test_of_a_long_vector_the_cheapest_part_is_kept():
    calculation = active_space(
        "; ".join(f"H 0 0 {1.3 * k + 0.01 * k**2}" for k in range(6)), "sto-3g", 6, 6
    )
    h, vector = pf.as_hamiltonian(calculation), roots(calculation, 1)[1][0]
    options = {"formula": "Strang", "splitting": "groups", "level": pf.Level(1), "minimize": "cx"}
    coarse, fine = (pf.phase_estimation(h, own, state=vector, **options) for own in (0.3, 1e-3))
    assert 1 < coarse.to_dict()["determinants"] < fine.to_dict()["determinants"] < vector.size
    assert fine.overlap > 0.999
    for count in (1, 8, 300):
        state = pf.prepare_state(h, vector, determinants=count)
        by_hand = pf.phase_estimation(h, 0.3, state=state, **options)
        assert coarse.total_counts.cx <= by_hand.total_counts.cx


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({}, "needs a determinant"),
        ({"220": 1}, "no determinant of this Hamiltonian"),
        ({((1, 0), (0, 1)): 1}, "in rising order"),
        ({((0, 4), (0, 1)): 1}, "no determinant"),
        ({"2200": 1, "00001111": 1}, "twice"),
        ({"2200": "1"}, "must be a number"),
        ({"2200": np.nan}, "must be a number"),
        (np.ones((6, 6)), "norm 1"),
        (np.ones((5, 5)) / 5, r"has the shape \(6, 6\)"),
        ([np.eye(6), np.eye(6)], "list of 2 CI vectors"),
        (ffsim.StateVector(np.ones(1), 3, (3, 0)), "3 orbitals"),
        ("ground", "no circuit"),
    ],
)
def test_refusals(state, message):
    with pytest.raises(pf.InputError, match=message):
        pf.prepare_state(H, state)


def test_a_reduced_encoding_refuses_other_electrons():
    with pytest.raises(pf.InputError, match="removed for other electrons"):
        pf.prepare_state(pf.as_hamiltonian(CHAIN, encoding="parity-reduced"), {"2aa0": 1})
