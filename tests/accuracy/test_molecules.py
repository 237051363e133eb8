from contextlib import nullcontext
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pyscf import fci, gto, scf
from scipy.linalg import expm
from scipy.sparse.linalg import eigsh

import pf_synth as pf
from pf_synth.accuracy import effort
from pf_synth.accuracy.perturbation.doubles import (
    DoublesLevelSimulator,
    DoublesSimulator,
    SampledDoubles,
)
from pf_synth.evolution import sequence_of
from pf_synth.hamiltonians.correlation import MeanField, relaxed
from pf_synth.hamiltonians.determinants import hartree_fock
from pf_synth.hamiltonians.tensors import map_blocks, mean_field, rotated
from pf_synth.simulation.selection import stratified
from pf_synth.splittings import Requirements, Splitter
from pf_synth.support import margins
from referees import models
from referees.estimates import doubles_only, energy_estimate, estimated_plan, ground_estimates_only


@cache
def solved(atoms, spacing, method=scf.RHF, spin=0):
    chain = "; ".join(f"H 0 {0.1 * (k % 3)} {spacing * k}" for k in range(atoms))
    return method(gto.M(atom=chain, spin=spin, verbose=0)).run()


def weakened(h, factor):
    """Return the molecule with the same Fock operator, and less of the interaction."""
    field = mean_field(h.two_body, h.species, hartree_fock(h).density)
    two_body = map_blocks(lambda block: factor * block, h.two_body)
    return replace(h, one_body=h.one_body + (1 - factor) * field, two_body=two_body)


def with_complex_orbitals(h):
    turn = np.diag(np.exp(1j * np.arange(h.num_qubits // 2)))
    one_body = turn.conj().T @ h.one_body[::2, ::2] @ turn
    two_body = rotated(h.two_body[0, 1], turn, turn, turn, turn)
    return pf.from_integrals(one_body, two_body, electrons=h.electrons, notation="chemist")


MOLECULES = {
    "restricted": lambda: pf.as_hamiltonian(solved(4, 0.9)),
    "unrestricted": lambda: pf.as_hamiltonian(solved(5, 0.9, scf.UHF, 1), spins="blocked"),
    "encoded": lambda: pf.as_hamiltonian(solved(4, 0.9), encoding="bravyi-kitaev"),
    "complex": lambda: with_complex_orbitals(pf.as_hamiltonian(solved(4, 0.9))),
    "localised": lambda: pf.as_hamiltonian(solved(4, 0.9)).localized(),
}


@pytest.mark.parametrize("splitting", ["groups", "double-factorized"])
@pytest.mark.parametrize("kind", MOLECULES)
def test_doubles_are_exact_for_a_weak_interaction(kind, splitting, monkeypatch):
    monkeypatch.setattr(effort, "FRAGMENT_RUNS", 1000)
    monkeypatch.setattr(margins, "UNCANCELLED_SHARE", 0)
    h = weakened(MOLECULES[kind](), 0.01)
    doubles = SampledDoubles.of(MeanField.of(h, hartree_fock(h)))
    ev = pf.evolve(h, 2.0, formula="Strang", reps=8, splitting=splitting)
    found = DoublesSimulator(ev._splitting, doubles, False).error(sequence_of(ev))
    assert found == pytest.approx(pf.state_error(ev, "hartree-fock"), rel=0.05)
    step = replace(ev, time=0.25, reps=1)
    shift = DoublesLevelSimulator(ev._splitting, doubles, False, 0.01, np.inf).error(
        sequence_of(step)
    )
    assert shift == pytest.approx(pf.eigenvalue_error(step, state="hartree-fock"), rel=0.05)


def test_a_stretched_chain_relaxes_to_the_unrestricted_solution():
    field = solved(4, 2.2)
    h = pf.as_hamiltonian(field)
    density = relaxed(h, hartree_fock(h)).density
    potential = mean_field(h.two_body, h.species, density)
    energy = h.constant + np.vdot(density, h.one_body + potential / 2)
    assert energy == pytest.approx(fci.FCI(field).kernel()[0], abs=0.03)
    assert energy < field.e_tot - 0.3


@pytest.mark.parametrize("most", [30, 60])
def test_few_determinants_need_their_safety_factor(most, monkeypatch):
    monkeypatch.setattr(effort, "SELECTED_STATES", (most, most))
    h, choices = (
        pf.as_hamiltonian(solved(6, 0.9)),
        {"formula": "BM4M6", "splitting": "groups-halved"},
    )
    plan = estimated_plan(h, 2.0, 1e-3, state="hartree-fock", **choices)
    assert f"{most} selected determinants" in plan.accuracy.method
    start = h.hartree_fock_state()
    sector = np.flatnonzero(np.bitwise_count(np.arange(4096)) == 6)
    matrix = h.to_pauli().to_matrix(sparse=True)[sector][:, sector].toarray()
    exact = expm(-2j * matrix) @ start.data[sector]
    true = np.linalg.norm(pf.simulate(plan, start).data[sector] - exact)
    assert 0.25 < true / plan.accuracy.value < 1
    factor = float(plan.accuracy.method.rpartition("factor of ")[2])
    assert true > plan.accuracy.value / factor


@pytest.mark.parametrize("name", ["Strang", "BM4M6"])
@doubles_only()
def test_doubles_hold_in_localised_orbitals(name):
    h = pf.as_hamiltonian(solved(6, 0.8)).localized()
    step = pf.evolve(h, {"Strang": 0.05, "BM4M6": 0.7}[name], formula=name, splitting="groups")
    accuracy = energy_estimate(step, "hartree-fock")
    assert "double excitations" in accuracy.method
    ratio = pf.eigenvalue_error(step, state="hartree-fock") / accuracy.value
    assert 0.25 < ratio < 1


def test_a_sample_stands_for_the_whole():
    weights = np.random.default_rng(0).lognormal(sigma=3, size=5000)
    places, stands = stratified(weights, 200)
    assert len(places) == pytest.approx(200, abs=1)
    assert stands @ weights[places] == pytest.approx(weights.sum(), rel=0.01)
    assert stands @ np.sqrt(weights[places]) == pytest.approx(np.sqrt(weights).sum(), rel=0.1)


@pytest.mark.parametrize("kind", ["restricted", "unrestricted", "complex", "localised"])
def test_a_cut_by_energy_keeps_to_its_estimate(kind):
    h, tolerance = MOLECULES[kind](), 2e-2
    whole, cut = (
        Splitter(h, Requirements(True, energy_tolerance=own)).split("double-factorized")
        for own in (0, tolerance)
    )
    steps = [pf.Evolution(h, 1e-3, pf.formula("Strang"), 1, own) for own in (whole, cut)]
    assert steps[1].counts.rotations < 0.8 * steps[0].counts.rotations
    assert steps[1].counts.cx == models.count_cx(steps[1].circuit())
    exact, shifted = (pf.eigenvalue_error(step, state="hartree-fock") for step in steps)
    assert exact < 1e-6 < shifted < cut.loss.of_energy <= tolerance


def test_the_cut_is_charged_to_the_precision_as_an_estimate():
    h = pf.as_hamiltonian(solved(6, 0.8))
    options = {"state": "ground", "splitting": "double-factorized", "formula": "Strang"}
    with ground_estimates_only():
        qpe = pf.phase_estimation(h, 3e-2, **options)
    trotter, splitting = qpe.budget.trotter, qpe._choice.lowering.original
    assert trotter.kind == "estimated"
    assert f"estimated {splitting.loss.of_energy:.2g} for what the fragments lack" in trotter.method
    assert 0 < splitting.loss.of_energy < trotter.value < qpe.accuracy.value <= 3e-2
    for fragment, change in zip(splitting.fragments[1:], splitting.basis_changes[1:], strict=True):
        rank = fragment.diagonal_form.bases[0].shape[1]
        assert change.cost.rotations <= 4 * (6 * rank - rank * (rank + 1) // 2)
    assert min(own.diagonal_form.bases[0].shape[1] for own in splitting.fragments) < 5
    step = pf.Evolution(h, qpe.time_step, qpe.formula, 1, splitting)
    assert pf.eigenvalue_error(step, state="hartree-fock") < trotter.value


@pytest.mark.parametrize("methods", [doubles_only, nullcontext])
@pytest.mark.parametrize("electrons", [(1, 0), (0, 0), (4, 4), (4, 1)])
def test_molecules_with_nothing_to_excite_in_a_spin(electrons, methods):
    h = pf.as_hamiltonian(solved(4, 0.9), electrons=electrons)
    for splitting in ("groups", "double-factorized"):
        choices = {"formula": "Strang", "splitting": splitting}
        with methods():
            plan = estimated_plan(h, 1.0, 1e-3, state="hartree-fock", **choices)
        assert pf.state_error(plan, "hartree-fock") < 1e-3
        with methods(), ground_estimates_only():
            assert pf.phase_estimation(h, 1e-2, **choices).accuracy.value <= 1e-2


@pytest.mark.parametrize(
    ("atoms", "spin"), [("C 0 0 0; H 0 .99 .42; H 0 -.99 .42", 2), ("Li 0 0 0; H 0 0 1.6", 0)]
)
def test_a_cut_is_charged_for_the_spread_that_it_gives_a_level(atoms, spin):
    h = pf.as_hamiltonian(scf.RHF(gto.M(atom=atoms, spin=spin, verbose=0)).run())
    needs = Requirements(True, energy_tolerance=2.4e-4, energy_spread=True)
    cut = Splitter(h, needs).split("double-factorized")
    matrix, start = h.to_pauli().to_matrix(sparse=True), h.hartree_fock_state().data
    (energy,), level = eigsh(matrix, 1, which="SA", v0=start, tol=1e-12)
    assert abs(level[:, 0] @ start) > 0.9
    step = pf.Evolution(h, 1e-3, pf.formula("Strang"), 1, cut)
    strayed = pf.simulate(step, level[:, 0]).data - np.exp(-1e-3j * energy) * level[:, 0]
    assert 1e-5 < np.linalg.norm(strayed) / 1e-3 <= 2.4e-4
