import numpy as np
import pytest
from openfermion import fermi_hubbard
from qiskit.quantum_info import SparsePauliOp, Statevector

import pf_synth as pf
from referees import models
from referees.models import DATA, distance, exact, heisenberg, in_cx, ising, two_qubit_depth


def cx_per_stage(hamiltonian, splitting="auto"):
    one, two = (
        pf.evolve(hamiltonian, 1, formula="Strang", reps=r, splitting=splitting) for r in (1, 2)
    )
    return two.counts.cx - one.counts.cx


@pytest.mark.parametrize("splitting", ["auto", "bonds", "groups"])
@pytest.mark.parametrize(("model", "per_bond"), [(ising, 2), (heisenberg, 3)])
def test_a_chain_is_brickwork(model, per_bond, splitting):
    assert cx_per_stage(model(30), splitting) == 29 * per_bond
    circuit = in_cx(
        pf.evolve(model(30), 1, formula="Strang", reps=4, splitting=splitting).circuit()
    )
    assert two_qubit_depth(circuit) <= 10 * per_bond


def test_the_fullest_layers_are_outermost():
    ladder = [(i, i + 2) for i in range(6)] + [(i, i + 1) for i in range(0, 8, 2)]
    assert cx_per_stage(heisenberg(8, bonds=ladder)) == 3 * (4 + 4 + 2 * 2)


def test_a_complete_graph_needs_about_one_cx_for_each_pair():
    pairs = [(a, b) for a in range(7) for b in range(a)]
    assert cx_per_stage(ising(7, bonds=pairs), "groups") == 21 + 6
    native = pf.evolve(ising(7, bonds=pairs), 1, formula="LieTrotter", minimize="two_qubit")
    assert native.counts.two_qubit == 21


@pytest.mark.parametrize("encoding", ["jordan-wigner", "bravyi-kitaev"])
def test_spin_layout_and_encoding_cost_nothing_per_stage(encoding):
    model = fermi_hubbard(9, 1, 1.0, 4.0, periodic=False)
    blocked = pf.as_hamiltonian(model, spins="blocked")
    assert cx_per_stage(pf.as_hamiltonian(model, encoding=encoding), "groups") == cx_per_stage(
        blocked, "groups"
    )


def test_a_long_reordering_keeps_the_signs():
    h = pf.as_hamiltonian(fermi_hubbard(7, 1, 1.0, 4.0, periodic=False))
    evolution = pf.evolve(h, 0.7, formula="Strang", splitting="groups")
    start = Statevector.from_label("0110+-01+10110")
    assert (
        np.linalg.norm(start.evolve(evolution.circuit()).data - pf.simulate(evolution, start).data)
        < 1e-11
    )


def test_a_network_keeps_the_particle_number_and_beats_ladders():
    h = pf.load(DATA / "lih.fcidump").active_space(4)
    final = pf.simulate(pf.evolve(h, 3, formula="Strang", splitting="network"), "hartree-fock")
    assert set(np.bitwise_count(np.flatnonzero(np.abs(final.data) > 1e-12))) == {h.electrons}
    assert (
        cx_per_stage(h, "free-network") < cx_per_stage(h, "network") < cx_per_stage(h, "terms") / 4
    )


def test_a_fused_block_keeps_a_tiny_coupling():
    operator = SparsePauliOp(["XX", "ZI", "IZ", "YZ"], [1e-9, 1, 0.3, 2e-10])
    assert (
        distance(
            pf.evolve(operator, 2, formula="Strang", splitting="bonds").circuit(),
            exact(operator, 2),
        )
        < 1e-13
    )


def test_dropped_terms_are_reported_and_charged():
    operator = ising(4) + SparsePauliOp("XYZX", 1e-7)
    evolution = pf.evolve(operator, 2, error=1e-3)
    assert evolution.truncation == pytest.approx(1e-7)
    assert evolution.accuracy.value == pytest.approx(
        distance(evolution.circuit(), exact(operator, 2)), rel=1e-6
    )
    assert (
        pf.evolve(operator, 2, error=1e-8).truncation
        == pf.evolve(operator, 2, formula="Strang").truncation
        == 0
    )


@pytest.mark.parametrize(
    ("splitting", "message"),
    [
        ("bonds", "more than two qubits"),
        ("split-operator", "fermionic"),
        ("given", "list"),
        ("bond", "'bonds'"),
    ],
)
def test_an_unsuitable_splitting_says_why(splitting, message):
    with pytest.raises(ValueError, match=message):
        pf.evolve(SparsePauliOp(["XXX", "ZII"]), 1, formula="Strang", splitting=splitting)


@pytest.mark.parametrize("bonds", [None, [(0, 1), (1, 2), (1, 3), (3, 4), (0, 2)]])
@pytest.mark.parametrize("axis", "XZ")
def test_a_uniform_field_does_not_detune_the_blocks(bonds, axis):
    """It commutes with the exchange, and so must add nothing to the error."""
    exchange = [(2 * p, bond, 1.0) for bond in bonds or models.chain(5) for p in "XYZ"]

    def error(field):
        h = SparsePauliOp.from_sparse_list(exchange + [(axis, [q], field) for q in range(5)], 5)
        evolution = pf.evolve(h, 1, formula="S4m2", reps=4, splitting="bonds")
        return models.distance(evolution.circuit(), models.exact(h, 1))

    assert error(40) == pytest.approx(error(0), rel=1e-6)
