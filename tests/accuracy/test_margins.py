"""Each estimate is above the truth, and its safety factor is no more than it must be."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from openfermion import fermi_hubbard
from qiskit.quantum_info import Pauli, Statevector

import pf_synth as pf
from pf_synth.accuracy import EnergyMetric, NormMetric
from pf_synth.evolution import sequence_of
from pf_synth.fitting import Design, Fitter, Target
from pf_synth.planning.fit_search import assessed_fit
from pf_synth.planning.request import read_request
from pf_synth.simulation.system import System
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget
from referees import free_fermions, models
from referees.estimates import (
    energy_estimate,
    energy_estimator,
    estimate,
    estimates_only,
    estimator_of,
)
from referees.ground_energy import ground_error


def check(true, accuracy, *, least=1.0):
    """Check an estimate. Without its safety factor, it is at most the truth over `least`."""
    factor = float(re.search(r"safety factor of ([\d.]+)", accuracy.method)[1])
    assert accuracy.range[0] <= true <= accuracy.value
    assert true > least * accuracy.value / factor


@pytest.fixture(scope="module")
def chain():
    """A plan whose formula and steps the tests replace, so that they share its patches."""
    h = sum(free_fermions.random_chain(60, np.random.default_rng(1)))
    plan = pf.evolve(h, 1, formula="Strang", splitting="groups")
    return plan, estimator_of(plan)


@pytest.mark.parametrize(
    ("formula", "reps", "time"),
    [("BM4M6", 3, 1), ("SS10s35", 1, 1), ("BM4M6", 16, 5), ("BM4M6", 60, 20)],
    ids=["short", "high order", "leaking", "long"],
)
def test_patches_need_their_factor(chain, formula, reps, time):
    plan, estimator = chain
    plan = replace(plan, formula=pf.formula(formula), reps=reps, time=time)
    check(free_fermions.spectral_error(plan), estimator.accuracy(sequence_of(plan)))


@pytest.mark.parametrize("formula", ["Strang", "BM6M10", "YP8m8"])
def test_patches_hold_for_energies(chain, energies_of_chain, formula):
    step = replace(chain[0], formula=pf.formula(formula), time=0.3)
    reported = energies_of_chain.accuracy(sequence_of(step)).value
    assert 0.4 < free_fermions.largest_level_shift(step) / reported < 1


@pytest.fixture(scope="module")
def energies_of_chain(chain):
    return energy_estimator(chain[0], None)


@pytest.mark.parametrize(("repulsion", "periodic", "least"), [(1.0, True, 1), (4.0, False, 0.75)])
def test_clusters_need_their_factor(repulsion, periodic, least):
    h = pf.as_hamiltonian(fermi_hubbard(1, 6, 1.0, repulsion, periodic=periodic), electrons=6)
    plan = pf.evolve(h, 1, formula="BM4M6", reps=2, splitting="split-operator")
    check(pf.spectral_error(plan), estimate(plan), least=least)


def test_molecules():
    lih = pf.load(models.DATA / "lih.fcidump")
    plan = pf.evolve(lih, 2, formula="BM4M6", reps=8, splitting="groups")
    check(pf.spectral_error(plan), estimate(plan), least=0.75)
    step = pf.evolve(lih, 0.1, formula="Strang", splitting="groups")
    true = pf.eigenvalue_error(step, state="hartree-fock")
    check(true, energy_estimate(step, "hartree-fock"), least=0.95)
    step = pf.evolve(lih, 0.1, formula="Strang", splitting="groups-halved")
    check(pf.eigenvalue_error(step), energy_estimate(step), least=0.75)


def test_an_overruled_estimate_ends_above_the_truth(monkeypatch):
    monkeypatch.setattr(margins, "PATCHES", margins.PATCHES._replace(factor=1e-3))
    plan = pf.evolve(models.heisenberg(11), 1, formula="BM4M6", reps=4, splitting="groups")
    true = pf.spectral_error(plan)
    with estimates_only():
        accuracy = plan.assess()
    assert "raised after a second method" in accuracy.method
    assert true < accuracy.value < 5 * true


def test_a_norm_by_lanczos_iteration_is_not_below_the_truth():
    h = models.ising(10) + models.spins([], "Z", 10)
    options = {"splitting": "groups", "formula": "Strang", "reps": 3}
    plan = pf.evolve(h, 0.5, **options)
    true = models.distance(plan.circuit(), models.exact(h, 0.5))
    simulator = NormMetric(System(plan.hamiltonian)).simulator(plan._splitting)
    assert simulator.error(sequence_of(plan)) < true
    with pytest.raises(pf.InputError, match="leave reps out"):
        pf.evolve(h, 0.5, error=(1 - 1e-6) * true, **options)
    accuracy = pf.evolve(h, 0.5, error=1.05 * true, **options).accuracy
    assert accuracy.kind == "measured"
    assert "iteration" in accuracy.method
    assert true <= accuracy.value <= 1.001 * true


def test_the_rounding_of_fused_blocks_is_set_aside():
    h, options = models.heisenberg(3), {"formula": "SS10s35", "reps": 60, "splitting": "bonds"}
    plan = pf.evolve(h, 1, **options)
    true = models.distance(plan.circuit(), models.exact(h, 1))
    assert 20 * pf.spectral_error(plan) < true < 1e-16 * plan.counts.rotations
    with pytest.raises(pf.InputError, match="leave reps out"):
        pf.evolve(h, 1, error=0.99e-16 * plan.counts.rotations, **options)


@pytest.mark.parametrize(("time", "error"), [(1, 0.99e-12), (1e6, 0.99e-9)])
def test_no_error_is_promised_under_the_rounding_of_angles(time, error):
    with pytest.raises(pf.LimitError, match="double precision"):
        pf.evolve(models.xxz([0, 0]), time, error=error)


@pytest.mark.parametrize(
    ("formula", "width", "electrons", "step", "least"),
    [("Strang", 3, 8, 0.03, 0.75), ("BM4M6", 3, 8, 0.3, 0.25), ("Strang", 4, 2, 0.03, 0.25)],
    ids=["short", "long kernel", "dilute"],
)
def test_ground_states(formula, width, electrons, step, least):
    h = pf.as_hamiltonian(fermi_hubbard(width, 3, 1.0, 4.0), electrons=electrons)
    plan = pf.evolve(h, step, formula=formula, splitting="fourier")
    sequence = sequence_of(plan)
    accuracy = estimator_of(plan, EnergyMetric(System(h), None, None, level=pf.Level())).accuracy(
        sequence
    )
    assert "tori" in accuracy.method
    known = {"formula": plan.formula, "time_step": step, "confidence": "rms"}
    (true,) = ground_error(h, [SimpleNamespace(_splitting=sequence.splitting, **known)])
    check(true, accuracy, least=least)


@pytest.mark.parametrize("observed", [False, True])
def test_fits(observed):
    h, state, seen = models.tilted_ising(8), "01" * 4, Pauli("IIIZIIII")
    request = read_request(h, 1.0, **({"state": state, "observables": seen} if observed else {}))
    fitter = Fitter(Target.of(request.hamiltonian), 1.0, 0, map, WorkBudget(np.inf))
    with estimates_only():
        plan, _ = assessed_fit(request, fitter, fitter.fit(Design(1, 4, 2)).fit)
    exact, start = models.exact(h, 1.0), Statevector.from_label(state)
    ours, theirs = (start.evolve(own).expectation_value(seen) for own in (plan.circuit(), exact))
    true = abs(ours - theirs) if observed else models.distance(plan.circuit(), exact)
    check(true, plan.accuracy, least=0.75)
