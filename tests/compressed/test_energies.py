from dataclasses import replace

import numpy as np
import pytest
from qiskit_aer import AerSimulator

import pf_synth as pf
from pf_synth.accuracy.perturbation.fragment_commutators import Commutators
from pf_synth.hamiltonians.correlated import ground_state
from pf_synth.hamiltonians.correlation import MeanField
from pf_synth.hamiltonians.determinants import hartree_fock
from pf_synth.planning.compression import Compression
from pf_synth.splittings import Requirements
from referees.estimates import ground_estimates_only
from referees.models import count_cx
from tests.compressed.molecules import fci_energy, hydrogens, solved
from tests.fault_tolerant.sparse import instructions, tallies
from tests.phase.test_gradients import chances

STRANG = pf.formula("Strang")


def test_a_run_on_aer_gives_the_energy_of_full_ci():
    energy = fci_energy(3, 1)
    window = energy - 0.13, energy + 0.2
    with pytest.warns(UserWarning, match="window"):
        qpe = pf.phase_estimation(hydrogens(3, 1), 8e-3, splitting="compressed", window=window)
    assert "corrected for a step" in qpe.assumptions["splitting"]
    circuit = qpe.circuit()
    assert qpe.counts.cx == count_cx(circuit)
    counts = AerSimulator(seed_simulator=0).run(circuit, shots=2000).result().get_counts()
    near = sum(n for key, n in counts.items() if abs(qpe.energy(key) - energy) <= 8e-3)
    assert near / 2000 > 0.94 * qpe.overlap
    assert abs(solved(3, 1).e_tot - energy) > 3 * 8e-3


def test_robust_rounds_on_aer_give_it_too():
    options = {"splitting": "compressed", "randomized": "always", "confidence": "rms"}
    qpe = pf.phase_estimation(hydrogens(2), 1e-2, **options)
    assert qpe.tail is None
    assert hasattr(qpe, "save_factorization")
    result = AerSimulator(seed_simulator=0).run(qpe.circuits(), shots=1).result()
    assert abs(qpe.decode(result) - fci_energy(2)) < 3e-2


def test_with_a_phase_gradient_the_gates_give_the_energy():
    energy = fci_energy(2)
    options = {"splitting": "compressed", "window": (energy - 0.3, energy + 1.7)}
    qpe = pf.phase_estimation(hydrogens(2), 0.1, ancillas=150, **options)
    assert qpe._choice.lowering.bits
    circuit, counts = qpe.circuit(), qpe.counts
    steps = instructions(circuit)
    assert tallies(steps)[:3] == (counts.rotations, counts.cx, counts.toffolis)
    found = chances(qpe, circuit, steps)
    errors = np.abs([qpe.energy(key) - energy for key in range(len(found))])
    assert found[errors <= 0.1].sum() > 0.95 * qpe.overlap


def test_the_correction_cancels_most_of_the_error_and_the_processor_most_of_the_leak():
    h = hydrogens(4)
    compression = Compression(ground_state(h), Requirements(True), 0)
    fit = compression.first()
    while fit.count < 5:
        fit = compression.grown(fit, 100)
    plain, corrected = map(compression.splitting, (fit, compression.corrected(fit, 0.3)))
    energies, states = np.linalg.eigh(h.to_pauli().to_matrix())

    def strayed(splitting):
        step = pf.Evolution(h, 0.6, STRANG, 1, splitting)
        image = pf.simulate(step, states[:, 0]).data * np.exp(0.6j * energies[0])
        kept = np.vdot(states[:, 0], image)
        return abs(np.angle(kept)), 1 - abs(kept) ** 2

    assert strayed(corrected)[0] < 0.3 * strayed(plain)[0]
    assert strayed(replace(corrected, processed=True))[1] < 0.3 * strayed(corrected)[1]


@pytest.mark.parametrize(("atoms", "spin"), [(4, 0), (3, 1)])
def test_the_commutators_are_those_of_the_fragments_matrices(atoms, spin):
    h = hydrogens(atoms, spin, 0.8)
    splitting = pf.evolve(h, 1.0, formula="Strang", splitting="double-factorized")._splitting
    field = MeanField.of(h, hartree_fock(h))
    start, size = h.hartree_fock_state().data, atoms

    def matrix(part):
        """Each rotated number operator, as a one-body Hamiltonian of its own."""
        numbers = np.zeros((2 * size, len(start), len(start)), complex)
        for spin, basis in enumerate(part.bases):
            for k, column in enumerate(basis.T):
                one_body = np.kron(np.outer(column, column), np.diag(np.eye(2)[spin]))
                own = replace(
                    h, constant=0.0, one_body=one_body, two_body=None, coulomb=0 * one_body
                )
                numbers[2 * k + spin] = own.to_pauli().to_matrix()
        pairs = np.triu(part.pairs, 1)
        return np.tensordot(part.levels, numbers, 1) + sum(
            numbers @ np.tensordot(pairs, numbers, 1)
        )

    terms = [matrix(own.diagonal_form) for own in splitting.fragments[1:-1]]
    # The series of the product of the fragments' exponentials, on the determinant.
    orders = [start, 0 * start, 0 * start, 0 * start]
    for term in terms:
        _, first, second, third = orders
        orders[3] = third + term @ (second + term @ (first / 2 + term @ start / 6))
        orders[2], orders[1] = second + term @ (first + term @ start / 2), first + term @ start
    whole = sum(terms)
    a = orders[2] - whole @ whole @ start / 2
    b = np.vdot(start, whole @ whole @ whole @ start / 6 - orders[3]).real
    found = Commutators.of(splitting, field)
    assert found.mean == pytest.approx(b, rel=0.05)
    assert 0.7 < found.lines.strengths.sum() ** 0.5 / np.linalg.norm(a) <= 1.02


@pytest.mark.parametrize(("spin", "spacing"), [(0, 0.9), (2, 1.0), (0, 1.6)])
def test_the_estimate_covers_the_shift_of_the_ground_level(spin, spacing):
    h = hydrogens(6, spin, spacing)
    with ground_estimates_only():
        qpe = pf.phase_estimation(h, 1.6e-3, state="ground", splitting="compressed")
    trotter = qpe.budget.trotter
    assert "coupled-cluster" in trotter.method
    step = pf.Evolution(h, qpe.time_step, qpe.formula, 1, qpe._choice.lowering.original)
    matrix = h.to_pauli().to_matrix(sparse=True)
    states = np.arange(4096)
    counts = np.bitwise_count(states & 0x555), np.bitwise_count(states & 0xAAA)
    sector = np.flatnonzero((counts[0] == 3 + spin // 2) & (counts[1] == 3 - spin // 2))
    energies, levels = np.linalg.eigh(matrix[sector][:, sector].toarray().real)
    level = np.zeros(4096, complex)
    level[sector] = levels[:, 0]
    kept = np.vdot(level, pf.simulate(step, level).data) * np.exp(1j * step.time * energies[0])
    assert 0.25 < abs(np.angle(kept)) / step.time / trotter.value < 1


def test_a_single_determinant_takes_the_longest_step():
    plans = [
        pf.phase_estimation(hydrogens(2, 2), 1.6e-3, splitting=name)
        for name in ("compressed", "double-factorized")
    ]
    assert plans[0].counts.t_gates < 2 * plans[1].counts.t_gates


def test_a_bound_and_a_cut_are_not_taken_for_a_compression():
    with pytest.raises(pf.InputError, match="no bound covers"):
        pf.phase_estimation(hydrogens(2), 1e-2, splitting="compressed", bound=True)
    with pytest.raises(pf.InputError, match="takes no cut"):
        pf.phase_estimation(hydrogens(2), 1e-2, splitting="compressed", randomized=0.1)
