import numpy as np
import pytest
from openfermion import bravyi_kitaev, fermi_hubbard
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from referees import free_fermions, models
from referees.estimates import estimate, formulas_only

GRID = [(a, b) for a in range(12) for b in (a + 1, a + 4) if b < 12 and (b == a + 4 or b % 4)]


@pytest.mark.parametrize("splitting", ["bonds", "groups", "terms"])
def test_free_fermions_give_the_error_of_the_real_gates(splitting):
    h = sum(free_fermions.random_chain(5, np.random.default_rng(0)))
    evolution = pf.evolve(h, 2, formula="YP8m8", reps=3, splitting=splitting)
    true = models.distance(evolution.circuit(), models.exact(h, 2))
    assert true > 1e-4
    assert free_fermions.spectral_error(evolution) == pytest.approx(true, rel=1e-6)


@pytest.mark.parametrize(
    ("sites", "time", "error", "splitting"),
    [(40, 40, 1e-2, "auto"), (80, 5, 1e-5, "terms"), (120, 20, 1e-8, "given")],
)
@formulas_only()
def test_ising_plans_meet_the_error_without_waste(sites, time, error, splitting):
    parts = free_fermions.random_chain(sites, np.random.default_rng(sites))
    h = parts if splitting == "given" else sum(parts)
    plan = pf.evolve(h, time, error=error, splitting=splitting)
    true = free_fermions.spectral_error(plan)
    assert plan.accuracy.kind == "estimated"
    assert f"scaled to {sites} qubits" in plan.accuracy.method
    assert 0.2 * error <= true <= error
    assert plan.accuracy.range[0] <= true <= plan.accuracy.range[1]


@pytest.mark.parametrize(
    ("h", "splitting"),
    [
        (models.heisenberg(11), "bonds"),
        (models.ising(12, bonds=GRID), "groups"),
        (bravyi_kitaev(fermi_hubbard(1, 6, 1.0, 4.0, periodic=False)), "groups"),
    ],
    ids=["heisenberg", "2d", "bravyi-kitaev"],
)
def test_interacting_models_against_simulation(h, splitting):
    evolution = pf.evolve(h, 1, formula="BM6M10", reps=3, splitting=splitting)
    assert 0.3 < pf.spectral_error(evolution) / estimate(evolution).value < 1


def test_strong_parts_without_error_do_not_hide_weak_ones():
    chain = sum(free_fermions.random_chain(30, np.random.default_rng(2)))
    dimers = [(label, [q, q + 1], 50.0) for q in range(30, 70, 2) for label in ("XX", "ZZ", "XI")]
    h = SparsePauliOp("I" * 40).tensor(chain) + SparsePauliOp.from_sparse_list(dimers, 70)
    whole, alone = (pf.evolve(x, 2, formula="S4m2", reps=8, splitting="bonds") for x in (h, chain))
    assert 0.3 < free_fermions.spectral_error(alone) / estimate(whole).value < 1


def test_dropped_terms_count():
    h = models.ising(24) + SparsePauliOp.from_sparse_list([("YY", [0, 23], 1e-6)], 24)
    plan = pf.evolve(h, 3, error=1e-3, formula="BM6M10", splitting="groups")
    assert plan.truncation == pytest.approx(1e-6)
    finer = pf.Evolution(plan.hamiltonian, 3, plan.formula, 100 * plan.reps, plan._splitting)
    assert estimate(finer).value == pytest.approx(3e-6, rel=0.01)


def test_a_state_and_a_negative_time_on_a_large_system():
    h = sum(free_fermions.random_chain(70, np.random.default_rng(3)))
    plan = pf.evolve(h, -4, error=1e-4, formula="BM6M10", splitting="groups", state="01" * 35)
    assert 2e-5 < free_fermions.spectral_error(plan) <= 1e-4


@formulas_only()
def test_terms_too_wide_for_a_patch_get_a_bound():
    h = SparsePauliOp(["X" * 70, "I" * 69 + "Z"], [0.7, 0.4])
    plan = pf.evolve(h, 1, error=1e-3)
    assert plan.accuracy.kind == "bound"
    labels = ["X", "Z"] if plan._splitting.fragments[0].groups[0][0].x else ["Z", "X"]
    qubit = SparsePauliOp(labels, [{"X": 0.7, "Z": 0.4}[label] for label in labels])
    same = pf.evolve(qubit, 1, formula=plan.formula, reps=plan.reps, splitting="terms")
    assert models.distance(same.circuit(), models.exact(qubit, 1)) <= 1e-3
