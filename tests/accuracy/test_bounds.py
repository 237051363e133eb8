import numpy as np
import pytest
from openfermion import FermionOperator, fermi_hubbard
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from pf_synth.accuracy import effort
from pf_synth.accuracy.commutators.lattices import LatticeNorms
from referees import free_fermions, models

CASES = {
    "ising": (models.ising(5), "groups"),
    "bonds": (models.heisenberg(5), "bonds"),
    "terms": (models.heisenberg(4), "terms"),
    "network": (models.heisenberg(4), "free-network-halved"),
    "hubbard": (fermi_hubbard(1, 2, 1.0, 4.0), "split-operator"),
}


def true_error(evolution):
    exact = models.exact(evolution.hamiltonian.to_pauli(), evolution.time)
    return models.distance(evolution.circuit(), exact)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", ["LieTrotter", "Strang"])
@pytest.mark.parametrize(("time", "reps"), [(0.02, 1), (-1.5, 40)])
def test_low_orders_are_bounded(case, name, time, reps):
    h, splitting = CASES[case]
    evolution = pf.evolve(h, time, formula=name, reps=reps, splitting=splitting)
    bound, true = pf.error_bound(evolution), true_error(evolution)
    assert bound.kind == "bound"
    assert true <= bound.value <= (8 if reps == 1 else 100) * true


@pytest.mark.parametrize("tilt", [0.0, 3.0, -20.0])
@pytest.mark.parametrize("spinless", [False, True])
def test_one_body_norms_bound_a_kinetic_fragment_that_has_site_energies(tilt, spinless):
    sites, spins = (6, 1) if spinless else (3, 2)
    h = fermi_hubbard(1, sites, 1.0, 4.0, periodic=False, spinless=spinless)
    h += sum(FermionOperator(f"{mode}^ {mode}", tilt * (mode // spins)) for mode in range(6))
    evolution = pf.evolve(h, 0.005, formula="Strang", splitting="split-operator")
    true = true_error(evolution)
    norms = LatticeNorms.of(evolution._splitting.fermionic_fragments, None)
    assert true <= norms.strang_constant() * 0.005**3
    assert true <= pf.error_bound(evolution).value < 8 * true


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", ["LieTrotter", "Strang"])
def test_the_bound_follows_the_order_of_the_fragments(order, name):
    h = SparsePauliOp(["X", "Z"][::order], [10, 0.1][::order])
    evolution = pf.evolve(h, 0.01, formula=name, splitting="terms")
    assert 1 <= pf.error_bound(evolution).value / true_error(evolution) < 1.03


@pytest.mark.parametrize("name", ["S4m2", "BM4M6", "YP8m8"])
def test_higher_orders_are_bounded(name):
    evolution = pf.evolve(models.ising(3), 0.002, formula=name, splitting="terms")
    assert true_error(evolution) <= pf.error_bound(evolution).value + 1e-13 < 1e-2


@pytest.mark.parametrize("name", ["LieTrotter", "Strang"])
def test_running_out_of_work_only_loosens_the_bound(name, monkeypatch):
    evolution = pf.evolve(models.heisenberg(5), 0.05, formula=name, splitting="terms")
    full = pf.error_bound(evolution)
    monkeypatch.setattr(effort, "MOST_ALGEBRA_WORK", 1e5)
    cut = pf.error_bound(evolution)
    assert "without their cancellations" in cut.method
    assert "without" not in full.method
    assert full.value <= cut.value * (1 + 1e-12) < 2


def test_a_long_chain_is_bounded():
    h = free_fermions.random_chain(100, np.random.default_rng(0))
    evolution = pf.evolve(h, 0.5, formula="Strang", reps=50)
    assert 1 <= pf.error_bound(evolution).value / free_fermions.spectral_error(evolution) < 6


def test_commuting_terms_have_no_error():
    assert pf.error_bound(pf.evolve(SparsePauliOp(["XX", "ZZ"]), 3, formula="Strang")).value == 0


def test_refusals():
    lih = pf.load(models.DATA / "lih.fcidump")
    with pytest.raises(pf.InputError, match="has no commutator bound"):
        pf.error_bound(pf.evolve(lih, 1, formula="Strang", splitting="double-factorized"))
    with pytest.raises(pf.InputError, match="symbolic"):
        pf.error_bound(pf.evolve(models.ising(3), Parameter("t"), formula="Strang"))
    with pytest.raises(TypeError, match="result of evolve"):
        pf.error_bound(lih)
