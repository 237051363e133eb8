"""Fits and their errors by Pauli propagation, on lattices that a state vector still holds."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_statevector
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from pf_synth.fitting import Design, Fitter, OutOfReachError, Target, fit_tuning
from pf_synth.fitting.brickwork import Brickwork
from pf_synth.fitting.on_patches import PatchResiduals
from pf_synth.planning.fit_search import assessed_fit
from pf_synth.planning.request import read_request
from pf_synth.support.work import WorkBudget
from referees.estimates import estimates_only
from referees.models import chain, distance, exact, heisenberg, tilted_ising

LADDER = [(q, q + 1) for q in range(0, 8, 2)] + [(q, q + 2) for q in range(6)]
IMPURITY = SparsePauliOp.from_sparse_list([("Y", [7], 3.0), ("XZ", [6, 7], 1.0)], 8)


def fitted(h, time, design, mapper=map):
    request = read_request(h, time)
    fitter = Fitter(Target.of(request.hamiltonian), time, 0, mapper, WorkBudget(math.inf))
    with estimates_only():
        return assessed_fit(request, fitter, fitter.fit(design, 1e-5).fit)[0]


@pytest.fixture
def on_patches(monkeypatch):
    monkeypatch.setattr(fit_tuning, "STATE_QUBITS", 0)


@pytest.mark.parametrize(
    ("h", "design"),
    [
        (tilted_ising(8), Design(1, 5, 2)),
        (tilted_ising(8), Design(3, 4, 1, 2)),
        (tilted_ising(8) + IMPURITY, Design(2, 5, 2)),
        (tilted_ising(8, LADDER), Design(2, 6, 2)),
        (tilted_ising(8, [*chain(7), (0, 6)]), Design(2, 6, 2, 3)),
        (heisenberg(8), Design(3, 4, 3, 2)),
    ],
    ids=["chain", "processor", "impurity", "ladder", "ring and a lone qubit", "Heisenberg"],
)
def test_the_estimate_is_a_little_above_the_norm(on_patches, h, design):
    plan = fitted(h, 0.8, design)
    assert plan.accuracy.kind == "estimated"
    assert 0.1 < distance(plan.circuit(), exact(h, 0.8)) / plan.accuracy.value <= 1
    assert plan.accuracy.value < 0.3


def test_the_derivatives_are_those_of_the_residuals():
    target = Target.of(pf.as_hamiltonian(tilted_ising(4)))
    brickwork = Brickwork(target.lattice, Design(1, 6, 2, 2))
    start = brickwork.start(target.history(0.05, 0, 1))
    formulas = target.exact(0.05, 0, 1e-9), target.rough(0.05, 0)
    residuals = PatchResiduals(brickwork, start + 0.1, formulas, 1e-9, map)
    moves = 1e-6 * np.eye(len(start))
    jacobian = np.array([residuals.at(start + m) - residuals.at(start - m) for m in moves]) / 2e-6
    band, pull = residuals.linearised(start)
    vector = np.random.default_rng(0).normal(size=jacobian.shape[1])
    assert np.allclose(pull(vector), jacobian @ vector, atol=0.02)
    for gap, diagonal in enumerate(band):
        true = np.diagonal(jacobian @ jacobian.T, gap)
        assert np.allclose(diagonal[: len(true)], true, atol=0.02)


def test_alike_places_are_fitted_once():
    def patches(size):
        terms = [("ZZ", bond, 1.0) for bond in chain(size)]
        terms += [(label, [q], 0.7) for q in range(size) for label in "XZ"]
        sent = []

        def mapper(function, *arguments):
            sent.append(len(arguments[0]))
            return map(function, *arguments)

        plan = fitted(SparsePauliOp.from_sparse_list(terms, size), 0.3, Design(1, 4, 2), mapper)
        return max(sent), plan.accuracy.value / size

    (few, short), (many, long) = patches(40), patches(80)
    assert few == many < 40
    assert long == pytest.approx(short, rel=0.2)


def test_every_executor_gives_the_same_fit(on_patches):
    distributed = pytest.importorskip("distributed")
    h, design = tilted_ising(3), Design(1, 2, 2)
    plan = fitted(h, 0.3, design)
    with ThreadPoolExecutor(3) as pool:
        assert fitted(h, 0.3, design, pool.map).circuit() == plan.circuit()
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert fitted(h, 0.3, design, client.get_executor().map).circuit() == plan.circuit()


def test_the_estimate_holds_on_a_chain_that_is_longer_than_a_patch():
    h = tilted_ising(13)
    plan = fitted(h, 0.3, Design(1, 4, 2))
    state = random_statevector(2**13, seed=0)
    true = expm_multiply(-0.3j * h.to_matrix(sparse=True), state.data)
    assert np.linalg.norm(state.evolve(plan.circuit()).data - true) < plan.accuracy.value < 0.01


def test_a_step_that_spreads_too_far_is_given_up(on_patches, monkeypatch):
    monkeypatch.setattr(fit_tuning, "MOST_STRINGS", 300)
    with pytest.raises(OutOfReachError):
        fitted(tilted_ising(8), 2.0, Design(1, 8, 2))


def test_angles_that_could_have_changed_the_global_sign_are_given_up(on_patches, monkeypatch):
    start = Brickwork.start
    monkeypatch.setattr(
        Brickwork,
        "start",
        lambda own, history: start(own, history) + 0.8 * (np.arange(own.size) == 0),
    )
    with pytest.raises(OutOfReachError):
        fitted(tilted_ising(2), 0.1, Design(1, 1, 1))


def test_a_large_lattice_goes_through_every_round():
    h = tilted_ising(41)
    plain = pf.evolve(h, 0.5, error=1e-2)
    plan = pf.evolve(h, 0.5, error=1e-2, fit=True, formula=plain.formula, splitting="groups")
    assert (plan.splitting, plan.accuracy.kind) == ("fitted", "estimated")
    assert plan.accuracy.value <= 1e-2
    assert 2 * plan.counts.cx < plain.counts.cx
    assert plan.assess().value == pytest.approx(plan.accuracy.value)
