from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from pf_synth.evolution import sequence_of
from pf_synth.simulation.energy_errors import LevelSimulator
from pf_synth.simulation.roots import find_root
from pf_synth.simulation.spectrum import state_spectrum
from pf_synth.simulation.states import read_state
from pf_synth.simulation.system import System
from referees.models import DATA, exact, gate_matrix, ising


def at(ev, step):
    return sequence_of(replace(ev, time=step))


def simulator_for(ev, state):
    system = System(ev.hamiltonian, read_state(state, ev.hamiltonian))
    levels = state_spectrum(system).levels
    return LevelSimulator(system, sequence_of(ev).splitting, levels, 0.01), levels


def with_spectators(operator, state, count):
    """Add qubits that enlarge the sector, in an eigenstate of weak fields that add no error."""
    size = operator.num_qubits + count
    fields = [("X", [q], 1e-3) for q in range(operator.num_qubits, size)]
    wide = operator.apply_layout(None, size) + SparsePauliOp.from_sparse_list(fields, size)
    return wide, np.kron(np.full(2**count, 2 ** (-count / 2)), state)


@pytest.mark.parametrize("spectators", [0, 4], ids=["diagonalised", "iterated"])
@pytest.mark.parametrize(("formula", "step"), [("Strang", 0.1), ("PPBCM6m9", 0.9)])
def test_the_shifts_are_those_of_the_real_gates(formula, step, spectators):
    operator = ising(6) + SparsePauliOp(["IIIIIZ", "IIIIII"], [0.4, 2.0])
    energies, states = np.linalg.eigh(operator.to_matrix())
    noise = np.random.default_rng(0).normal(size=64)
    state = states[:, 0] + 0.02 * noise
    wide, state = with_spectators(operator, state / np.linalg.norm(state), spectators)
    small, ev = (pf.evolve(h, step, formula=formula, splitting="groups") for h in (operator, wide))
    simulator, (level,) = simulator_for(ev, state)
    phases, vectors = np.linalg.eig(gate_matrix(small.circuit()))
    nearest = phases[np.abs(vectors.conj().T @ states[:, 0]).argmax()]
    shift = abs(np.angle(nearest * np.exp(1j * step * energies[0]))) / step
    assert level.energy == pytest.approx(energies[0] + 1e-3 * spectators)
    assert simulator.is_dense == (spectators == 0)
    # Arnoldi iteration adds a bound, of up to a tenth, for what it has not resolved.
    assert 0.999 <= simulator.error(at(ev, step)) / shift <= (1.1 if spectators else 1.001)
    assert shift > 1e-7


def test_resonance_with_a_distant_level_counts_as_error():
    operator = SparsePauliOp(["Z", "X"], [1.0, 0.02])
    ev = pf.evolve(operator, 1.0, formula="Strang", splitting="terms")
    simulator, _ = simulator_for(ev, "1")
    quiet, resonant = (simulator.error(at(ev, step)) for step in (2.0, 3.1))
    assert quiet < 1e-3 < 0.02 < resonant


def test_a_degenerate_level_is_one_level():
    operator = SparsePauliOp(["XX", "YY", "ZZ"])
    _, levels = simulator_for(pf.evolve(operator, 1.0, formula="Strang"), "01")
    np.testing.assert_allclose([level[:2] for level in levels], [(-3, 0.5), (1, 0.5)])


def test_a_thorough_iteration_sees_the_resonances_that_diagonalisation_sees():
    h = pf.load(DATA / "lih.fcidump")
    state = np.eye(1, 2**h.num_qubits, h.hartree_fock_bits())[0]
    operator, wide_state = with_spectators(h.to_pauli(), state, 1)
    options = {"formula": "BCE4m6-sweeps", "splitting": "groups"}
    small, wide = (pf.evolve(own, 1.0, **options) for own in (h.to_pauli(), operator))
    dense, _ = simulator_for(small, state)
    iterated, _ = simulator_for(wide, wide_state)
    assert dense.is_dense and not iterated.is_dense
    for step in (1.0, 2.0, 3.0, 4.0, 5.0):
        truth = dense.error(at(small, step))
        assert 0.99 * truth <= iterated.error(at(wide, step)) <= 1.3 * truth


def test_a_degenerate_ground_level_is_found_whole():
    """A ferromagnet of five spins has six ground states. A turn hides their sectors."""
    terms = [(2 * letter, [q, q + 1], -1) for q in range(4) for letter in "XYZ"]
    terms += [(letter, [q], 1 + q / 10) for q in range(5, 9) for letter in "XZ"]
    fields = [(letter, [q], 0.2 + q / 10) for q in range(5) for letter in "XZ"]
    turn = np.kron(np.eye(16), exact(SparsePauliOp.from_sparse_list(fields, 5), 1.0))
    matrix = turn @ SparsePauliOp.from_sparse_list(terms, 9).to_matrix() @ turn.conj().T
    levels = find_root(pf.as_hamiltonian(matrix), pf.Level()).eigenstates
    vectors = np.hstack([level.vector.on(np.arange(512)) for level in levels])
    assert vectors.conj().T @ vectors == pytest.approx(np.eye(6), abs=1e-8)
    assert matrix @ vectors == pytest.approx(np.linalg.eigvalsh(matrix)[0] * vectors, abs=1e-8)
