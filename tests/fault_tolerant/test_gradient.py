"""Additions into a phase gradient, gate by gate, against NumPy and the plain circuits."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import openfermion as of
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from qiskit_aer import AerSimulator

import pf_synth as pf
from pf_synth.circuits import GateSequence
from pf_synth.circuits.building import append_gates, build
from pf_synth.fault_tolerant.gradient import Gradient, Lookup, short_angle
from pf_synth.fault_tolerant.gradient_lowering import into_gradient
from pf_synth.fault_tolerant.number_lookups import number_lookups
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER
from pf_synth.hamiltonians.givens import Givens
from pf_synth.splittings import Requirements, Splitter, Splitting, Term
from pf_synth.splittings.costs import CX_COST
from pf_synth.splittings.diagonal import Diagonal
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.orbitals import OrbitalRotation, Orbitals
from pf_synth.splittings.splitting import DiagonalPart
from referees.fermions import molecule
from referees.models import DATA
from tests.fault_tolerant.sparse import SparseState, instructions, tallies

H2 = pf.load(DATA / "h2.fcidump")


def simulated(lowering, circuit, vector, qubits):
    """Return the output on some qubits, for an input on the same."""
    whole = circuit.copy_empty_like()
    append_gates(whole, lowering.preparation)
    state = SparseState(whole.num_qubits, vector, {g.qubits[0] for g in lowering.preparation})
    state.bits[[len(qubits) - 1, qubits[-1]]] = state.bits[[qubits[-1], len(qubits) - 1]]
    state.run(instructions(whole.compose(circuit)))
    return state.vector(qubits) * np.exp(1j * circuit.global_phase)


def check(splitting, formula, bits, backward, ancillas=400):
    """Hold a lowering against the plain circuit. Return it, its counts and its error's bound."""
    lowering = into_gradient(splitting, ancillas, bits)
    assert lowering.ancillas <= ancillas
    sequence = GateSequence.from_formula(splitting, pf.formula(formula), 0.7, 1)
    circuit = lowering.circuit(sequence, backward=backward)
    counts = lowering.counts(sequence, backward=backward)
    declared = counts.rotations, counts.cx, counts.toffolis, counts.t_gates
    assert tallies(instructions(circuit)) == declared

    size = splitting.num_qubits
    start = random_statevector(2**size, 1)
    times = {None: [1], True: [-1, 1], False: [0, 1]}[backward]
    left_out = lowering.splitting.constant - splitting.constant
    true = np.concatenate(
        [
            start.evolve(build(replace(sequence, step=0.7 * own))).data
            * np.exp(0.7j * own * left_out)
            for own in times
        ]
    )
    qubits = [*range(size), *range(lowering.splitting.num_qubits, circuit.num_qubits)]
    found = simulated(lowering, circuit, np.tile(start.data, len(times)), qubits)
    bound = lowering.rounding(sequence, backward=backward)
    misses = np.linalg.norm((found - true).reshape(len(times), -1), axis=1)
    assert misses.max() <= bound + 1e-11
    return counts, misses.max(), bound


def split(operator, name, **options):
    return Splitter(pf.as_hamiltonian(operator, **options), Requirements(linear=True)).split(name)


def spin_free(orbitals, seed=0):
    """Return a part with a full-rank matrix of pairs, on interleaved spins."""
    rng = np.random.default_rng(seed)
    pairs = rng.normal(size=(orbitals, orbitals))
    levels = np.repeat(rng.normal(size=orbitals), 2)
    return DiagonalPart([np.eye(orbitals)] * 2, levels, np.kron(pairs + pairs.T, np.ones((2, 2))))


def one_fragment(part, angles):
    """Return a splitting that turns neighbouring orbitals by some angles, and applies a part."""
    modes = len(part.levels)
    species = [np.arange(spin, modes, 2) for spin in (0, 1)]
    orbitals = Orbitals(Frame(JORDAN_WIGNER, species), species)
    rows = 1 + np.arange(len(angles)) % (modes // 2 - 1)
    givens = Givens(rows, np.zeros(len(angles)), np.array(angles), np.zeros(modes // 2))
    change = OrbitalRotation(orbitals, [givens] * 2, enters=True)
    return Splitting("", modes, 0.0, [Diagonal(orbitals, part, CX_COST, None)], [change])


@pytest.mark.parametrize("values", [(5, -3), (8, 0), (4, 12), (2, 7), (6, 0)])
def test_an_addition_is_a_phase_on_a_whole_state_vector(values):
    gradient, angles = Gradient(4, 3), 2 * np.pi * np.array(values) / 16
    start = QuantumCircuit(3 + gradient.qubits, 1)
    start.initialize(np.array([1, 1, 1, 0] * 2) / 6**0.5, range(3))
    append_gates(start, gradient.preparation())
    circuit = start.copy()
    append_gates(circuit, gradient.gates(Lookup([0, 1], (2,), angles)))
    for own in (start, circuit):
        own.save_statevector(pershot=True)
    result = AerSimulator(seed_simulator=0).run([start, circuit], shots=4).result()
    phases = np.exp(1j * np.outer([1, -1], [0, *angles, 0])).ravel()
    true = result.data(0)["statevector"][0].data.reshape(-1, 8) * phases
    for found in result.data(1)["statevector"]:
        assert np.allclose(found.data, true.ravel())


@pytest.mark.parametrize("orbitals", [1, 4, 5])
def test_number_terms_get_their_phase_on_every_basis_state(orbitals):
    part, modes = spin_free(orbitals), 2 * orbitals
    cell = number_lookups(part, [range(0, modes, 2), range(1, modes, 2)], modes)
    gradient = Gradient(30, modes + cell.ancillas)
    circuit = QuantumCircuit(gradient.first + gradient.qubits, 1)
    append_gates(circuit, gradient.preparation())
    for step in cell.steps():
        append_gates(circuit, gradient.gates(step) if isinstance(step, Lookup) else [step])
    register = range(gradient.first, gradient.first + 29)
    state = SparseState(circuit.num_qubits, np.ones(2**modes), register).run(instructions(circuit))
    filled = np.arange(2**modes)[:, None] >> np.arange(modes) & 1
    energies = filled @ part.levels + np.sum(filled @ np.triu(part.pairs, 1) * filled, axis=1)
    true = np.exp(-1j * (energies - energies.mean() - cell.constant))
    assert np.abs(state.vector(range(modes)) - true).max() < 1e-7


def test_terms_that_depend_on_the_spins_are_not_taken_for_spin_free():
    species, part = [range(0, 6, 2), range(1, 6, 2)], spin_free(3)
    assert not number_lookups(part._replace(levels=np.arange(6.0)), species, 6)
    exchange = np.kron(1 - np.eye(3), [[1, -1], [-1, 1]])
    assert not number_lookups(part._replace(pairs=part.pairs + exchange), species, 6)


@pytest.mark.parametrize("backward", [None, True, False])
def test_a_full_rank_fragment_between_givens_rotations(backward):
    splitting = one_fragment(spin_free(4), [0.3, 0.0, -1.1, 2.9])
    assert check(splitting, "Strang", 24, backward)[2] < 1e-5


def test_angles_of_few_bits_take_as_many_toffolis_and_are_exact():
    nothing = DiagonalPart([np.eye(2)] * 2, np.zeros(4))
    splitting = one_fragment(nothing, 2 * np.pi * np.array([37, 0, -101]) / 2**10)
    counts, _, bound = check(splitting, "Strang", 30, None)
    assert (counts.toffolis, bound < 1e-14) == (2 * 2 * 10, True)


@pytest.mark.parametrize(
    ("operator", "options", "formula", "backward"),
    [
        (H2, {}, "Strang", True),
        (H2.with_spins("blocked"), {}, "Lie-Trotter", False),
        (
            of.get_fermion_operator(
                molecule("H2_sto-3g_singlet_0.7414").get_molecular_hamiltonian()
            ),
            {"encoding": "bravyi-kitaev"},
            "Strang",
            None,
        ),
    ],
)
def test_a_double_factorisation(operator, options, formula, backward):
    counts, _, bound = check(split(operator, "double-factorized", **options), formula, 22, backward)
    assert (counts.rotations, bound < 1e-4) == (0, True)


@pytest.mark.parametrize("inspected", [0, 10_000])
def test_complex_orbital_rotations_are_left_to_synthesis(inspected, monkeypatch):
    monkeypatch.setattr("pf_synth.fault_tolerant.lowering.MOST_INSPECTED", inspected)
    splitting = split(of.random_interaction_operator(2, True, seed=2), "double-factorized")
    counts, _, bound = check(splitting, "Strang", 22, True)
    assert (counts.rotations > 0, bound < 1e-4) == (True, True)


def pauli_sum():
    """Return many dependent terms of equal and of unequal angles, in layers that do not commute."""
    rng = np.random.default_rng(0)
    terms = [("ZZ", pair, rng.choice([-0.4, 0.4])) for pair in combinations(range(5), 2)]
    terms += [("Z", [qubit], rng.normal()) for qubit in range(5)]
    terms += [("XX", [0, 1], 0.3), ("YY", [0, 1], -0.3), ("XZY", [2, 3, 4], 0.3), ("Y", [4], 0.2)]
    return SparsePauliOp.from_sparse_list(terms, 5)


@pytest.mark.parametrize(("ancillas", "backward"), [(400, True), (75, False), (82, None)])
def test_commuting_pauli_terms_on_many_ancillas_and_on_few(ancillas, backward):
    assert check(split(pauli_sum(), "groups"), "Strang", 20, backward, ancillas)[2] < 1e-4


def test_the_bound_on_rounding_is_not_idle():
    _, miss, bound = check(split(pauli_sum(), "groups"), "Strang", 9, None)
    assert bound / 20 < miss < bound < 0.1


def test_plaquettes_keep_their_fixed_gates():
    splitting = split(of.fermi_hubbard(2, 2, 1.0, 4.0), "plaquettes")
    lowering = into_gradient(splitting, 100, 20)
    sequence = GateSequence.from_formula(splitting, pf.formula("Strang"), 0.7, 1)
    start, circuit = Statevector.from_label("0+01-0r1"), lowering.circuit(sequence)
    found = simulated(lowering, circuit, start.data, list(range(8)))
    assert abs(np.vdot(start.evolve(build(sequence)).data, found)) == pytest.approx(1, abs=1e-8)
    assert tallies(instructions(circuit))[3] == lowering.counts(sequence).t_gates > 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sampled_rotation_by_a_short_angle_is_exact(sign):
    angle = short_angle(0.02) / 2
    assert 0.008 < angle <= 0.01
    lowering = into_gradient(split(pauli_sum(), "groups"), 400, 25)
    circuit = QuantumCircuit(lowering.splitting.num_qubits, 1)
    append_gates(circuit, lowering.rotation(Term(0b00110, 0b10100, sign * angle)))
    start = random_statevector(32, 2).data
    turned = SparsePauliOp("ZIYXI").to_matrix() @ start
    true = np.exp(1j * angle) * (np.cos(angle) * start - 1j * sign * np.sin(angle) * turned)
    assert np.allclose(simulated(lowering, circuit, start, list(range(5))), true, 0, 1e-12)
    _, cx, toffolis, _ = tallies(instructions(circuit))
    tally = lowering.rotation_tally(angle)
    assert (cx, toffolis) == (tally.cx + 6, tally.toffolis)
    assert toffolis <= 10
