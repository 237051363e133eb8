import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import Statevector
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from pf_synth.evolution import sequence_of
from referees.models import count_cx, exact, gate_matrix


def hubbard(rows, columns, **options):
    return of.fermi_hubbard(rows, columns, 1.0, 4.0, **options)


def spinless(rows, columns, **options):
    return hubbard(rows, columns, spinless=True, **options)


def shuffled(operator, modes):
    """Renumber the modes, and give some of them a sign."""
    rng = np.random.default_rng(modes)
    places, signs = rng.permutation(modes), rng.choice([-1, 1], modes)
    result = of.FermionOperator()
    for term, value in operator.terms.items():
        sign = np.prod([signs[mode] for mode, _ in term])
        result += of.FermionOperator([(int(places[mode]), k) for mode, k in term], sign * value)
    return result


def jellium(dimensions, length, **options):
    grid = of.Grid(dimensions, length, 3.0)
    return of.jellium_model(grid, plane_wave=False, **options)


def flux_ring(size):
    hops = sum(of.FermionOperator(f"{(q + 1) % size}^ {q}", 0.6 + 0.8j) for q in range(size))
    return hops + of.hermitian_conjugated(hops) + of.FermionOperator("0^ 0 2^ 2", 3.0)


CASES = {
    "2x2": (hubbard(2, 2), "plaquettes", {}),
    "2x2, Bravyi-Kitaev": (hubbard(2, 2), "plaquettes-centred", {"encoding": "bravyi-kitaev"}),
    "open 3x3": (spinless(3, 3, periodic=False), "plaquettes", {}),
    "odd torus": (spinless(3, 3), "plaquettes", {}),
    "shuffled": (shuffled(spinless(4, 2), 8), "plaquettes-centred", {}),
    "impurity": (spinless(4, 2) + of.FermionOperator("3^ 3", 2.0), "fourier", {}),
    "ring of 4": (hubbard(4, 1), "fourier", {"encoding": "bravyi-kitaev"}),
    "ring of 6": (flux_ring(6), "fourier", {}),
    "ring of 8": (flux_ring(8), "fourier", {}),
    "jellium 3x3": (jellium(2, 3, spinless=True), "fourier", {}),
    "Pauli sum": (of.jordan_wigner(hubbard(2, 2)), "plaquettes", {}),
    "Pauli sum with flux": (of.jordan_wigner(flux_ring(5)), "fourier", {}),
    "jellium 2x2": (jellium(2, 2), "fourier", {}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    operator, splitting, options = CASES[request.param]
    return (
        operator,
        splitting,
        options,
        exact(pf.as_hamiltonian(operator, **options).to_pauli(), 0.1),
    )


@pytest.mark.parametrize("electrons", [None, 3])
def test_the_gates_make_the_evolution(case, electrons):
    operator, splitting, options, target = case
    h = pf.as_hamiltonian(operator, electrons=electrons, **options)
    plan = pf.evolve(h, 0.1, formula="BM4M6", splitting=splitting)
    circuit = plan.circuit()
    occupations = h.encoding.decode(
        np.arange(2**h.num_qubits)[:, None] >> np.arange(h.num_qubits) & 1
    )
    inputs = (occupations.sum(axis=1) == electrons) | (electrons is None)
    matrix = gate_matrix(circuit)
    assert np.linalg.norm((matrix - target)[:, inputs], 2) < 1e-4
    assert np.abs(matrix - pf.unitary(plan)).max() < 1e-11
    assert plan.counts.cx == count_cx(circuit)
    assert plan.counts.rotations == sum(len(gate.params) for gate in circuit.data)


@pytest.mark.parametrize("splitting", ["plaquettes", "fourier"])
def test_a_control_reaches_them(splitting):
    plan = pf.evolve(spinless(2, 2), 0.7, formula="Strang", reps=2, splitting=splitting)
    matrix, controlled = gate_matrix(plan.circuit()), plan.controlled_circuit(backward=True)
    assert np.allclose(gate_matrix(controlled)[1::2, 1::2], matrix)
    assert np.allclose(gate_matrix(controlled)[::2, ::2], matrix.conj().T)


@pytest.mark.parametrize("side", [4, 6, 8])
def test_a_step_has_four_rotations_and_twelve_t_gates_for_each_site(side):
    h = pf.as_hamiltonian(hubbard(side, side), electrons=side**2)
    one, two = (pf.evolve(h, 1.0, formula="Strang", reps=r, splitting="plaquettes") for r in (1, 2))
    assert two.counts.rotations - one.counts.rotations == 4 * side**2
    gates = one.circuit().count_ops()
    assert gates["t"] + gates["tdg"] == 12 * side**2


def test_plaquettes_are_found_in_any_numbering_and_beside_other_bonds():
    plain = spinless(6, 6)
    diagonal = of.FermionOperator("0^ 7", 0.3) + of.FermionOperator("7^ 0", 0.3)
    for operator, layers in ((shuffled(plain, 36), 2), (plain + diagonal, 3)):
        plan = pf.evolve(operator, 1.0, formula="Strang", splitting="plaquettes")
        assert len(sequence_of(plan).splitting.fragments) == 1 + layers


def test_auto_takes_them_for_the_fewest_rotations():
    h = pf.as_hamiltonian(hubbard(2, 2), electrons=4)
    plan = pf.evolve(h, 1.0, error=1e-4, minimize="rotations")
    assert plan.splitting in ("plaquettes", "plaquettes-centred", "fourier")
    difference = gate_matrix(plan.circuit()) - exact(h.to_pauli(), 1.0)
    assert np.linalg.norm(difference[:, np.bitwise_count(np.arange(256)) == 4], 2) <= 1e-4


def test_a_state_with_other_electrons_keeps_every_term():
    h, start = pf.as_hamiltonian(hubbard(2, 2), electrons=4), Statevector.from_label("0000+011")
    plan = pf.evolve(h, 1.0, error=1e-3, state="0000+011", splitting="plaquettes")
    true = expm_multiply(-1j * h.to_pauli().to_matrix(sparse=True), start.data)
    assert np.linalg.norm(start.evolve(plan.circuit()).data - true) <= 1e-3


@pytest.mark.parametrize(
    ("operator", "splitting", "message"),
    [
        (hubbard(5, 1), "plaquettes", "no square"),
        (flux_ring(4), "plaquettes", "real hopping"),
        (hubbard(5, 1, periodic=False), "fourier", "same at every site"),
        (of.QubitOperator("X0 X1") + of.QubitOperator("Z1"), "fourier", "fermionic"),
        (of.QubitOperator("X0 Y1 Z2"), "fourier", "fermionic"),
    ],
)
def test_other_models_are_refused(operator, splitting, message):
    with pytest.raises(pf.InputError, match=message):
        pf.evolve(operator, 1.0, formula="Strang", splitting=splitting)
