"""An estimate that is wrong must not reach the user."""

import numpy as np
import pytest
from openfermion import fermi_hubbard
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from pf_synth.accuracy.exclusions import excluding
from pf_synth.accuracy.free_fermions import free_fermions as by_free_fermions
from pf_synth.evolution import sequence_of
from pf_synth.planning import tuning
from pf_synth.simulation.majoranas import majorana_simulator
from pf_synth.simulation.system import System
from pf_synth.support import margins
from referees import free_fermions, models, uneven_models
from referees.estimates import estimated_plan, estimator_of


def misjudge(monkeypatch, factor):
    for name in ("PATCHES", "CLUSTERS"):
        safety = getattr(margins, name)
        monkeypatch.setattr(margins, name, safety._replace(factor=factor * safety.factor))


@pytest.fixture
def flattering(monkeypatch):
    """Make every estimate a thousand times too low."""
    misjudge(monkeypatch, 1e-3)


def test_free_fermions_take_over(flattering):
    h = sum(free_fermions.random_chain(24, np.random.default_rng(0)))
    plan = pf.evolve(h, 3, error=1e-4, formula="BM6M10", splitting="groups")
    assert plan.accuracy.kind == "measured"
    assert plan.accuracy.value == pytest.approx(free_fermions.spectral_error(plan), rel=1e-6)
    assert 0.3e-4 < plan.accuracy.value <= 1e-4


def test_free_fermions_also_end_waste(monkeypatch):
    misjudge(monkeypatch, 1e3)
    plan = pf.evolve(
        models.xxz(np.linspace(0, 3, 24)), 3, error=1e-4, formula="BM6M10", splitting="groups"
    )
    assert 0.3e-4 < free_fermions.spectral_error(plan, axes="XYZ") <= 1e-4


def test_an_excluded_method_checks_nothing_until_it_is_let_in_again():
    plan = pf.evolve(models.xxz([0.5] * 20), 1, formula="S4m2", reps=4, splitting="groups")
    estimator, sequence = estimator_of(plan), sequence_of(plan)
    with excluding(by_free_fermions):
        assert "free fermions" not in estimator.final_accuracy(sequence).method
    assert "free fermions" in estimator.final_accuracy(sequence).method


@pytest.mark.parametrize("reps", [None, 14])
def test_regions_overrule_an_estimate(flattering, reps):
    sites = np.random.default_rng(0).permutation(24)
    terms = models.xxz(np.linspace(0, 6, 24)).to_sparse_list()
    h = SparsePauliOp.from_sparse_list([(p, sites[qubits], c) for p, qubits, c in terms], 24)
    formula = None if reps else "S4m2"
    plan = pf.evolve(h, 4, error=1e-4, formula=formula, reps=reps, splitting="groups")
    assert "raised after a second method" in plan.accuracy.method
    assert free_fermions.spectral_error(plan, sites, "XYZ") <= plan.accuracy.value <= 1e-4


def test_regions_overrule_the_model_of_t_plus_v(flattering):
    h = pf.as_hamiltonian(fermi_hubbard(1, 6, 1.0, 4.0, periodic=False), electrons=6)
    plan = estimated_plan(h, 2, 1e-4, formula="S4m2", splitting="split-operator")
    assert "raised" in plan.accuracy.method
    assert pf.spectral_error(plan) <= 1e-4


def test_regions_overrule_the_estimate_of_an_energy(flattering):
    h = sum(free_fermions.random_chain(24, np.random.default_rng(0)))
    qpe = pf.phase_estimation(h, 1e-2, formula="Strang", splitting="groups")
    step = pf.evolve(h, qpe.time_step, formula="Strang", splitting="groups")
    assert free_fermions.largest_level_shift(step) <= qpe.budget.trotter.value


def test_a_winner_is_measured_when_a_search_costs_too_much(monkeypatch):
    monkeypatch.setattr(tuning, "WORK", 1e10)
    monkeypatch.setattr("pf_synth.accuracy.effort.PROBES_PER_SEARCH", 1e9)
    h = models.heisenberg(8)
    plan = pf.evolve(h, 2, error=1e-4, formula="BM6M10", splitting="groups")
    assert plan.accuracy.kind == "measured"
    assert plan.accuracy.value == pytest.approx(pf.spectral_error(plan), rel=1e-3)


@pytest.mark.parametrize("electrons", [None, 2])
@pytest.mark.parametrize("splitting", ["groups", "terms", "network"])
def test_the_simulation_as_free_fermions_gives_the_error_of_the_real_gates(splitting, electrons):
    hops = [(f"{p}Z{p}", [q, q + 1, q + 2], 0.3 + q / 9) for q in range(4) for p in "XY"]
    twists = [(p, [q, q + 1], s / 3) for q in range(5) for p, s in (("XY", 1), ("YX", -1))]
    h = models.xxz([0.3, -1, 2, 0.1, 0.5, 0]) + SparsePauliOp.from_sparse_list(hops + twists, 6)
    plan = pf.evolve(h, 1, formula="PPBCM4m6", reps=2, splitting=splitting, electrons=electrons)
    true = models.distance(plan.circuit(), models.exact(h, 1), electrons)
    simulator = majorana_simulator(System(plan.hamiltonian), plan._splitting)
    assert simulator.error(sequence_of(plan)) == pytest.approx(true, rel=1e-6)
    if electrons is None:
        assert free_fermions.spectral_error(plan, axes="XYZ") == pytest.approx(true, rel=1e-6)


@pytest.mark.parametrize("index", [0, 2, 6, 12, 36])
def test_it_agrees_with_the_tests_own_along_any_axis(index):
    model = uneven_models.draw(5, index, most_qubits=40)
    operator = sum(model.operator) if isinstance(model.operator, list) else model.operator
    plan = pf.evolve(operator, 0.3, formula="S4m2", reps=9, splitting="bonds")
    simulator = majorana_simulator(System(plan.hamiltonian), plan._splitting)
    assert simulator.error(sequence_of(plan)) == pytest.approx(model.true_error(plan), rel=1e-4)


def test_interactions_are_not_taken_for_free_fermions():
    plan = pf.evolve(models.xxz([0] * 6, zz=1e-3), 1, formula="Strang")
    assert majorana_simulator(System(plan.hamiltonian), plan._splitting) is None
