"""Large systems whose error hides in a few places."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

import pf_synth as pf
from pf_synth.accuracy.patches.transitions import TransitionTable
from referees import free_fermions, models, uneven_models
from referees.estimates import estimate, estimates_only, formulas_only


def one_excitation_error(plan):
    """Multiply the exponentials of the fragments, on the states with one qubit set."""
    size, fragments = plan.num_qubits, plan._splitting.fragments

    def matrix(terms):
        result = np.zeros((size, size), complex)
        for x, z, value in terms:
            for qubit in range(size):
                if (image := 1 << qubit ^ x).bit_count() == 1:
                    phase = 1j ** (x & z).bit_count() * (-1) ** (z >> qubit & 1)
                    result[image.bit_length() - 1, qubit] += phase * value
        return result

    parts = [matrix(term for group in f.groups for term in group) for f in fragments]

    def sweeps(weights):
        product = np.eye(size)
        for index, weight in enumerate(weights):
            for part in parts[:: -1 if index % 2 else 1]:
                product = expm(-1j * weight * plan.time / plan.reps * part) @ product
        return product

    kernel, processor = sweeps(plan.formula.kernel), sweeps(plan.formula.processor)
    circuit = processor.conj().T @ np.linalg.matrix_power(kernel, plan.reps) @ processor
    return np.linalg.norm(circuit - expm(-1j * plan.time * sum(parts)), 2)


@formulas_only()
def test_a_steep_tilt():
    plan = pf.evolve(models.xxz(-np.arange(51.0)), 10, error=1e-3)
    assert 2e-4 < free_fermions.spectral_error(plan, axes="XYZ") <= 1e-3


def test_a_tilt_with_interactions():
    plan = pf.evolve(models.xxz(-np.arange(25) / 3, zz=0.4), 10, error=1e-3, splitting="bonds")
    assert 0 < one_excitation_error(plan) <= 1e-3
    assert "the whole circuit" in plan.accuracy.method
    assert "regions" in plan.accuracy.method


@pytest.mark.parametrize("index", [1, 15, 24, 27, 33, 35])
def test_models_of_the_study(index):
    model = uneven_models.draw(7, index, most_qubits=50)
    assert 0.1 * model.error < model.true_error(model.plan()) <= model.error


@pytest.mark.parametrize("site", [0, 277, 449])
def test_one_impurity_among_more_places_than_patches(site):
    fields = np.random.default_rng(0).uniform(-0.3, 0.3, 450)
    fields[site] = 30
    plan = pf.evolve(models.xxz(fields), 2, formula="BM6M10", reps=20, splitting="groups")
    accuracy = estimate(plan)
    assert "worst places" in accuracy.method
    assert 0.3 < free_fermions.spectral_error(plan, axes="XYZ") / accuracy.value < 1


def test_fields_that_cancel_only_in_the_sum_count():
    hops, field = models.xxz([0] * 40), SparsePauliOp.from_sparse_list([("Z", [17], 25)], 40)
    plan = pf.evolve([field, hops, -field], 2, formula="BM6M10", reps=20)
    assert 0.3 < free_fermions.spectral_error(plan, axes="XYZ") / estimate(plan).value < 1


def test_places_are_alike_only_if_their_surroundings_are():
    fields = np.zeros(40)
    fields[20] = 1
    splitting = pf.evolve(models.xxz(fields), 1, formula="Strang", splitting="groups")._splitting
    table = TransitionTable([f.groups for f in splitting.fragments], np.zeros((1, 40), np.uint8))
    end, bulk, like_it, other_layer, near_the_field = table.classes[[0, 8, 30, 9, 22]]
    assert bulk == like_it
    assert len({end, bulk, other_layer, near_the_field}) == 4


def test_the_names_of_the_axes_do_not_matter():
    def ising(x, z):
        h = models.spins(
            [2 * z], x, 30, [(a, b) for a in range(30) for b in (a + 1, a + 5) if b < 30]
        )
        return estimate(pf.evolve(h, 1, formula="BM6M10", reps=5, splitting="terms")).value

    assert [ising("Y", "X"), ising("Z", "Y")] == pytest.approx([ising("X", "Z")] * 2, rel=1e-6)


def test_a_central_spin_resonates_below_its_widest_gap():
    couplings, reps, time = np.random.default_rng(3).uniform(0.2, 1, 86), 90, 6.2
    terms = [("ZZ", [0, q + 1], value) for q, value in enumerate(couplings)]
    parts = [SparsePauliOp.from_sparse_list(t, 87) for t in (terms, [("X", [0], 1)])]
    reported = estimate(pf.evolve(parts, time, formula="PF4H16-95", reps=reps)).value

    def error(gap):
        qubit = [SparsePauliOp("Z", gap), SparsePauliOp("X")]
        circuit = pf.evolve(qubit, time / reps, formula="PF4H16-95").circuit()
        product = np.linalg.matrix_power(models.gate_matrix(circuit), reps)
        return np.linalg.norm(product - models.exact(sum(qubit), time), 2)

    assert np.pi * reps / time < couplings.sum()
    resonant, widest = error(np.pi * reps / time), error(couplings.sum())
    assert 3 * widest < resonant <= reported


def test_a_state_is_used_or_said_not_to_be():
    h = models.xxz(np.linspace(0, 2, 70), zz=0.5)
    options = {"error": 1e-3, "formula": "BM6M10", "splitting": "groups"}
    with estimates_only():
        half_filled = pf.evolve(h, 1, state="01" * 35, **options)
    assert "state was not used" in half_filled.accuracy.method
    dilute = pf.evolve(h, 1, state=1 << 68, **options)
    assert dilute.accuracy.kind == "measured"
    assert dilute.reps < half_filled.reps


@pytest.mark.parametrize("splitting", ["groups", "bonds"])
def test_one_electron_is_measured_at_any_width(splitting):
    h = models.xxz(np.linspace(0, 5, 90), zz=0.7)
    plan = pf.evolve(h, 2, error=1e-4, formula="BM6M10", splitting=splitting, electrons=1)
    assert plan.accuracy.kind == "measured"
    assert plan.accuracy.value == pytest.approx(one_excitation_error(plan), rel=1e-3)
