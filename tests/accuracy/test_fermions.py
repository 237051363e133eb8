from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from openfermion import FermionOperator, fermi_hubbard

import pf_synth as pf
from pf_synth.accuracy.patches.clusters import fermionic_norms
from pf_synth.evolution import sequence_of
from pf_synth.simulation.levels import level_shifts
from pf_synth.simulation.states import read_state
from pf_synth.simulation.system import System
from referees import models
from referees.estimates import energy_estimate, estimate, estimated_plan


@pytest.fixture(scope="module")
def lih():
    return pf.load(models.DATA / "lih.fcidump")


@pytest.mark.parametrize("splitting", ["groups-halved", "double-factorized"])
@pytest.mark.parametrize(("name", "step"), [("Strang", 0.1), ("BM4M6", 0.8)])
def test_the_ground_energy_of_a_molecule(lih, splitting, name, step):
    system = System(lih, read_state("hartree-fock", lih))
    ev = pf.evolve(lih, step, formula=name, splitting=splitting)
    (sector,) = system.sectors(ev._splitting)
    true = abs(level_shifts(system, sector, sequence_of(ev))[0])
    accuracy = energy_estimate(ev, "hartree-fock")
    assert ("whole molecule" if "groups" in splitting else "coupled-cluster") in accuracy.method
    assert 0.2 < true / accuracy.value < 1
    assert accuracy.range[0] < true < accuracy.range[1]


@pytest.mark.parametrize("state", [None, "hartree-fock"])
def test_the_evolution_of_a_molecule(lih, state):
    plan = estimated_plan(lih, 3, 1e-4, splitting="groups", state=state)
    true = pf.state_error(plan, state) if state else pf.spectral_error(plan)
    assert plan.accuracy.kind == "estimated"
    assert 0.15 < true / plan.accuracy.value < 1


def test_a_molecule_of_56_qubits_follows_the_order_of_the_formula(shared):
    h = pf.load(shared / "hamiltonians" / "fcidump" / "n2_ccpvdz_28o_chemps2.fcidump")
    ev = pf.evolve(h, 1, formula="Strang", splitting="double-factorized")
    short, long = (
        energy_estimate(replace(ev, time=t), "hartree-fock").value for t in (0.005, 0.01)
    )
    assert long / short == pytest.approx(4, rel=0.02)


def test_the_norms_of_t_plus_v():
    hops = FermionOperator("0^ 1", 2) + FermionOperator("1^ 0", 2) + FermionOperator("1^ 1", -0.5)
    for mode, repulsion in [(1, 6), (2, -4), (3, 1)]:
        hops += FermionOperator(f"0^ 0 {mode}^ {mode}", repulsion)
    assert fermionic_norms(pf.as_hamiltonian(hops, electrons=2)) == (2.5, 5.0, 2)


@pytest.mark.parametrize("potential", [0.0, 30.0])
def test_t_plus_v_whatever_the_chemical_potential(potential):
    operator = fermi_hubbard(1, 7, 1.0, 4.0, chemical_potential=potential, periodic=False)
    h = pf.as_hamiltonian(operator, electrons=5)
    plan = estimated_plan(h, 1, 1e-3, splitting="split-operator")
    assert "T + V" in plan.accuracy.method
    assert 0.2 < pf.spectral_error(plan) / plan.accuracy.value < 1


@pytest.mark.parametrize(("repulsion", "power", "electrons"), [(2, 1, 5), (4, 0.3, 4)])
def test_t_plus_v_with_a_long_range(repulsion, power, electrons):
    h = fermi_hubbard(1, 12, 1.0, 0.0, spinless=True)
    for p, q in combinations(range(12), 2):
        h += FermionOperator(f"{p}^ {p} {q}^ {q}", repulsion / min(q - p, 12 + p - q) ** power)
    plan = pf.evolve(h, 1, electrons=electrons, formula="S4m2", reps=5, splitting="fourier")
    assert 0.2 < pf.spectral_error(plan) / estimate(plan).value < 1


@pytest.mark.parametrize("name", ["split-operator", "fourier", "plaquettes", "plaquettes-centred"])
def test_the_fragments_as_operators_are_what_the_gates_apply(name):
    h = fermi_hubbard(2, 2, 1.0, 4.0, chemical_potential=0.7)
    plan = pf.evolve(h, 0.3, formula="LieTrotter", splitting=name)
    product = np.eye(256)
    for operator in plan._splitting.fermionic_fragments:
        product = models.exact(operator.to_pauli(), 0.3) @ product
    assert models.distance(plan.circuit(), product) < 1e-12
