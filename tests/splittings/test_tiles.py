"""Lattices beyond the square one, and their bounds, against dense matrices."""

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import Statevector, random_statevector

import pf_synth as pf
from pf_synth.splittings.lattices.tiling import path_layers
from referees.estimates import estimated_plan
from referees.sector_matrices import Sector, draw_lattice, fermions, lattice_bonds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def lattice(kind, rows, columns, seed=None, spins=2):
    hopping = np.zeros((rows * columns,) * 2)
    for a, b in lattice_bonds(kind, rows, columns):
        hopping[a, b] = hopping[b, a] = -1
    if seed is not None:
        order = np.random.default_rng(seed).permutation(len(hopping))
        hopping = hopping[np.ix_(order, order)]
    return fermions(hopping, np.abs(hopping) * (spins == 1), 4.0, spins)


@pytest.mark.parametrize("encoding", ["jordan-wigner", "bravyi-kitaev"])
@pytest.mark.parametrize("seed", range(5))
def test_the_gates_are_what_is_simulated_and_bounded(seed, encoding):
    drawn = draw_lattice(seed, 8)
    h = pf.as_hamiltonian(drawn.hamiltonian, encoding=encoding)
    ev = pf.evolve(h, 0.2, formula="Strang", splitting="tiles")
    start = random_statevector(2**h.num_qubits, seed=seed)
    assert start.evolve(ev.circuit()).data == pytest.approx(pf.simulate(ev, start).data, abs=1e-10)
    true, _ = Sector(drawn).errors(ev._splitting.fermionic_fragments, ev.formula, 0.2)
    assert true <= pf.spectral_error(ev) * (1 + 1e-6) <= pf.error_bound(ev).value * (1 + 2e-6)


@pytest.mark.parametrize("kind", ["hexagonal", "triangular"])
def test_any_numbering_gives_tiles_of_several_bonds(kind):
    bonds = len(lattice_bonds(kind, 6, 6))
    for seed in (None, 1, 2):
        ev = pf.evolve(lattice(kind, 6, 6, seed), 0.1, formula="LieTrotter", splitting="tiles")
        # Each spin's tile takes two rotations, and each site three for its interaction.
        assert ev.counts.rotations - 3 * 36 <= 4 * (bonds + 1) // 2


def test_t_gates_choose_tiles_and_the_estimate_covers_them():
    h = lattice("hexagonal", 3, 4, seed=3, spins=1)
    ev = estimated_plan(h, 1.0, 1e-2, minimize="t_gates")
    assert ev.splitting == "tiles"
    start = Statevector.from_label("01" * 6)
    assert pf.state_error(ev, start) <= pf.spectral_error(ev) <= ev.accuracy.value


@pytest.mark.parametrize("seed", range(14))
def test_no_bound_is_below_the_exact_error(seed):
    drawn = draw_lattice(seed, 8)
    formula = pf.formula(
        ("Strang", "BCE4m4-sweeps", "OM2M2", "BM4M6", "LieTrotter", "PPBCM4m6", "Strang")[seed % 7]
    )
    options = {"formula": formula, "splitting": "split-operator" if seed % 3 == 2 else "tiles"}
    qpe = pf.phase_estimation(drawn.hamiltonian, 0.01, state="ground", bound=True, **options)
    step = pf.evolve(drawn.hamiltonian, qpe.time_step, **options)
    fragments = step._splitting.fermionic_fragments
    norm, shift = Sector(drawn).errors(fragments, formula, qpe.time_step)
    assert shift <= qpe.budget.trotter.value and norm <= pf.error_bound(step).value
    assert qpe.budget.trotter.kind == "bound"


def test_a_bound_on_energies_loses_what_a_processor_removes():
    h = pf.as_hamiltonian(lattice("square", 4, 4), electrons=16)
    options = {"formula": "Strang", "splitting": "plaquettes"}
    qpe = pf.phase_estimation(h, 0.02, state="ground", bound=True, **options)
    of_states = pf.error_bound(pf.evolve(h, qpe.time_step, **options)).value / qpe.time_step
    assert 3 * qpe.budget.trotter.value < of_states


def test_one_lattice_always_gets_the_same_tiles():
    hopping = nx.to_numpy_array(nx.triangular_lattice_graph(6, 12, periodic=True))
    assert path_layers(hopping) == path_layers(hopping) == path_layers(hopping)
