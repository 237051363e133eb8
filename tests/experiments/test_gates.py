"""The freedoms of an experiment save gates."""

from itertools import pairwise

import numpy as np
import openfermion as of
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import pf_synth as pf
from referees.experiments import Case, check_experiment, two_qubit_layers
from referees.lattices import each
from referees.models import distance, exact
from referees.workloads import impurity_model, neel_state, renumbered, spin_chain

STRANG = {"formula": "Strang", "reps": 3}


def test_the_numbering_of_modes_does_not_matter():
    h, state, line = impurity_model(5), "0011100111", CouplingMap.from_line(10)
    gates = set()
    for seed in range(3):
        own, label = renumbered(h, state, np.random.default_rng(seed).permutation(10))
        ex = pf.experiment(own, 1, state=label, measure="bitstrings", device=line, **STRANG)
        gates.add(ex.counts[0].two_qubit)
    by_hand, label = renumbered(h, state, [4, 3, 2, 1, 0, 5, 6, 7, 8, 9])
    plain = pf.evolve(by_hand, 1, state=label, observables=each("Z", 10), device=line, **STRANG)
    assert max(gates) <= plain.counts.two_qubit


def test_an_overlap_controls_only_the_preparation_if_it_can():
    h, line = spin_chain(20, {"XX": 1, "YY": 1, "ZZ": 1}, {}), CouplingMap.from_line(21)
    ex = pf.experiment(h, 1, state="01" * 10, measure="overlap", device=line, **STRANG)
    assert ex.counts[0].two_qubit <= 1.3 * pf.evolve(h, 1, device=line, **STRANG).counts.two_qubit


def test_an_anticommuting_pauli_is_the_only_control():
    h, line = spin_chain(20, {"ZZ": 1}, {"X": 0.7}), CouplingMap.from_line(21)
    ex = pf.experiment(h, 1, measure="overlap", device=line, formula="Strang", reps=8)
    plain = pf.evolve(h, 1, device=line, formula="Strang", reps=8)
    assert ex.counts[0].two_qubit < plain.counts.two_qubit


def test_hubbard_on_a_grid_beats_a_line():
    h, state = of.fermi_hubbard(4, 4, 1, 4, periodic=False), neel_state(4)
    grid, line = (
        pf.experiment(h, 0.6, state=state, observables=each("Z", 32), device=own, **STRANG).counts[
            0
        ]
        for own in (CouplingMap.from_grid(6, 6), CouplingMap.from_line(36))
    )
    assert grid.two_qubit < 0.75 * line.two_qubit


@pytest.mark.parametrize("device", [CouplingMap.from_grid(3, 4), CouplingMap.from_heavy_hex(3)])
def test_a_hubbard_plane_with_an_impurity(device):
    h = of.fermi_hubbard(2, 2, 1, 4, periodic=False) + of.FermionOperator("2^ 2", 0.8)
    case = Case(h, each("Z", 8), neel_state(2), pf.as_hamiltonian(h).to_pauli(), each("Z", 8))
    ex = pf.experiment(
        h, 0.5, state=case.state, observables=each("Z", 8), device=device, error=1e-2
    )
    check_experiment(ex, case, 1e-2)


def test_parallel_swap_networks_as_a_splitting():
    h = of.reorder(of.fermi_hubbard(2, 2, 1, 4, periodic=False), of.up_then_down)
    ev = pf.evolve(h, 0.3, formula="S4m2", reps=2, splitting="parallel-swap-networks")
    assert distance(ev.circuit(), exact(ev.hamiltonian.to_pauli(), 0.3)) < 1e-3


def test_same_step_repeats_a_few_layers():
    h, times = spin_chain(10, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}), np.linspace(0.4, 2.4, 6)
    z = [SparsePauliOp("IIIIIZIIII")]
    line = CouplingMap.from_line(10)
    ex = pf.experiment(h, times, observables=z, device=line, error=1e-2, same_step=True)
    assert len(two_qubit_layers(ex)) <= 4 and len(set(ex.formulas)) == 1
    assert np.ptp(times / ex.reps) < 1e-12
    assert all(a.two_qubit <= b.two_qubit for a, b in pairwise(ex.counts))
    check_experiment(ex, Case(h, z, "0" * 10, h, z), 1e-2)


def test_one_value_is_not_right_by_accident():
    h, z = spin_chain(8, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}), [SparsePauliOp("IIIZIIII")]
    ex = pf.experiment(h, [2.2, 2.4, 2.6], observables=z, error=1e-2)
    gates = [own.two_qubit for own in ex.counts]
    assert max(gates) < 1.5 * min(gates)


@pytest.mark.parametrize("budget", [{"max_two_qubit": 40}, {"max_depth": 12}])
def test_a_budget_holds_for_every_circuit(budget):
    h = spin_chain(6, {"ZZ": 1}, {"X": 0.8, "Z": 0.3})
    ex = pf.experiment(h, [1, 2], observables=each("Z", 6), **budget)
    assert all(own.two_qubit <= budget.get("max_two_qubit", np.inf) for own in ex.counts)
    assert all(own.depth <= budget.get("max_depth", np.inf) for own in ex.counts)
    check_experiment(ex, Case(h, each("Z", 6), "0" * 6, h, each("Z", 6)), 0.5)


def test_same_step_with_given_repetitions():
    h = spin_chain(3, {"ZZ": 1}, {"X": 0.8, "Z": 0.3})
    ex = pf.experiment(
        h, [0.5, 1, 1.5], observables="IZI", same_step=True, formula="Strang", reps=6
    )
    assert ex.reps == (2, 4, 6)


def test_same_step_warns_of_a_tiny_divisor():
    h, times = spin_chain(3, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}), np.linspace(0.1, 2, 5)
    with pytest.warns(UserWarning, match="80 steps"):
        pf.experiment(h, times, observables="IZI", same_step=True, error=0.1)


def test_a_preparation_does_not_skew_the_layers_of_the_steps():
    h, ghz = spin_chain(8, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}), QuantumCircuit(8)
    ghz.h(0)
    ghz.cx(range(7), range(1, 8))
    ex = pf.experiment(h, [1, 2], state=ghz, observables=each("Z", 8), same_step=True, error=1e-2)
    assert len(two_qubit_layers(ex)) <= 2 + 7


def test_extrapolating_a_bare_formula_takes_one_step():
    h = spin_chain(3, {"ZZ": 1}, {"X": 0.8, "Z": 0.3})
    assert pf.experiment(h, 1, observables="IZI", formula="Strang", extrapolate=True).reps == (1,)
