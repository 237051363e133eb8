"""Counts, gates and simulation agree on every splitting, and converge to exp(-iHt)."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, random_statevector

import pf_synth as pf
from pf_synth.splittings import SPLITTINGS
from pf_synth.splittings.registry import LATTICE_SPLITTINGS
from pf_synth.splittings.splitting import NotApplicableError
from referees.models import count_cx, distance, exact, gate_matrix

FERMIONIC = ["split-operator", "double-factorized"]
# Random sums are neither lattices nor molecules; those splittings have tests of their own.
SPECIAL = [*LATTICE_SPLITTINGS, "compressed", "parallel-swap-networks"]  # with tests of their own
PAULI = [name for name in SPLITTINGS if name not in (*FERMIONIC, *SPECIAL)]
FORMULAS = [
    "LieTrotter",
    "Strang",
    "S4m1",
    "PPBCM4m6",
    pf.Formula([0.3, 0, 0.2, 0.5], processor=[0, 0.1, 0.2]),
]
choices = st.fixed_dictionaries(
    {
        "formula": st.sampled_from(FORMULAS),
        "reps": st.integers(1, 3),
        "time": st.sampled_from([0.7, -1.9]),
        "minimize": st.sampled_from(["cx", "two_qubit"]),
    }
)


def random_sum(seed, qubits, size, heaviest):
    rng = np.random.default_rng(seed)
    terms = [("", [], 0.4), ("Z", [0], 0.8), ("X", [0], 0.3)]
    for _ in range(size):
        where = rng.permutation(qubits)[: rng.integers(1, heaviest + 1)].tolist()
        alphabet = ["Z", "XY", "XYZ"][rng.integers(3)]
        terms.append(("".join(rng.choice(list(alphabet), len(where))), where, rng.normal() / 2))
    return SparsePauliOp.from_sparse_list(terms, qubits)


def check_agreement(evolution):
    circuit = evolution.circuit()
    gates = gate_matrix(circuit)
    assert evolution.counts.cx == count_cx(circuit)
    assert evolution.counts.two_qubit == circuit.num_nonlocal_gates()
    assert evolution.counts.rotations == sum(len(gate.params) for gate in circuit.data)
    np.testing.assert_allclose(pf.unitary(evolution), gates, atol=1e-11)
    for state in (random_statevector(len(gates), seed=1).data, np.eye(len(gates))[1]):
        np.testing.assert_allclose(pf.simulate(evolution, state).data, gates @ state, atol=1e-11)


def check_convergence(hamiltonian, splitting):
    evolution = pf.evolve(hamiltonian, 0.1, formula="BM6M10", splitting=splitting)
    target = exact(evolution.hamiltonian.to_pauli(), 0.1)
    assert (
        distance(evolution.circuit(), target)
        < 1e-6
        < 1e-2
        < np.abs(target - np.eye(len(target))).max()
    )


@pytest.mark.parametrize("splitting", PAULI)
@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6), qubits=st.integers(1, 5), size=st.integers(0, 14), options=choices
)
def test_pauli_splittings(splitting, seed, qubits, size, options):
    on_pairs = "bonds" in splitting or splitting == "swap-network"
    operator = random_sum(seed, qubits, size, 2 if on_pairs else qubits)
    hamiltonian = [operator[::2], operator[1::2]] if splitting == "given" else operator
    try:
        evolution = pf.evolve(hamiltonian, splitting=splitting, **options)
    except NotApplicableError:
        assume(False)
    check_agreement(evolution)
    check_convergence(hamiltonian, splitting)


@pytest.mark.parametrize("splitting", [*FERMIONIC, "groups", "network-halved"])
@settings(max_examples=6)
@given(
    seed=st.integers(0, 10**6),
    encoding=st.sampled_from(["jordan-wigner", "bravyi-kitaev"]),
    spins=st.sampled_from(["interleaved", "blocked"]),
    is_complex=st.booleans(),
    options=choices,
)
def test_fermionic_hamiltonians(splitting, seed, encoding, spins, is_complex, options):
    rng = np.random.default_rng(seed)
    matrices = rng.normal(size=(3, 2, 2)) + is_complex * 1j * rng.normal(size=(3, 2, 2))
    one_body, *factors = (matrices + matrices.conj().swapaxes(1, 2)) / 3
    if splitting == "split-operator":
        factors = [np.diag(factor.diagonal()) for factor in factors]
    two_body = sum(np.einsum("pq,rs->pqrs", factor, factor) for factor in factors)
    h = pf.from_integrals(
        one_body, two_body, constant=0.3, electrons=2, encoding=encoding, spins=spins
    )
    check_agreement(pf.evolve(h, splitting=splitting, **options))
    check_convergence(h, splitting)
