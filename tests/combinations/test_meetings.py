"""Particular pairs of options, and the members that each kind of result has."""

import copy
from pathlib import Path

import numpy as np
import openfermion as of
import pytest
from qiskit import qasm3
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from scipy.integrate import solve_ivp

import pf_synth as pf
from referees.models import DATA, distance, exact, heisenberg, ising, tilted_ising
from tests.combinations.evolutions import check_members

STORED_FIT = Path(__file__).parents[1] / "fitting" / "fit_version_1.json"
H2, SPINS = pf.load(DATA / "h2.fcidump"), tilted_ising(4)
DRIVEN = [SPINS, (SparsePauliOp("IIXI"), np.sin)]
T = "clifford_t_circuit"
SAMPLED = {"error": 0.05, "formula": "Strang", "randomized": "always"}


@pytest.mark.parametrize("choice", [{"reps": 2}, {"formula": "Strang"}, {"splitting": "groups"}])
def test_a_saved_fit_leaves_nothing_to_choose(choice):
    for plan in (
        lambda **options: pf.evolve(SPINS, 1.0, **options),
        lambda **options: pf.snapshots(SPINS, [1.0], **options),
        pf.OptimizedTrotter,
    ):
        with pytest.raises(pf.InputError, match=f"saved fit .* no {next(iter(choice))}"):
            plan(fit=STORED_FIT, **choice)


@pytest.mark.parametrize(
    "options", [{"fit": STORED_FIT}, {"fit": True, "max_depth": 90, "formula": "Strang", "reps": 2}]
)
def test_a_fit_needs_numbers(options):
    with pytest.raises(pf.InputError, match="fit does not work with a symbolic"):
        pf.evolve(SPINS, Parameter("t"), **options)


def test_a_fit_of_fermions_on_a_device():
    h = of.fermi_hubbard(2, 1, 1.0, 0.8) + of.FermionOperator("0^ 0 1^ 1", 1.8)
    options = {"splitting": "terms", "minimize": "two_qubit", "device": CouplingMap.from_grid(3, 3)}
    ev = pf.evolve(h, 0.3, error=0.1, fit=True, **options)
    true = distance(ev.circuit(), exact(ev.hamiltonian.to_pauli(), 0.3))
    assert true <= ev.accuracy.value + 1e-9 <= 0.1


def test_projectors_with_a_drive_on_a_device():
    ev = pf.evolve(DRIVEN, 1.0, error=1e-2, splitting="projectors", device=CouplingMap.from_line(5))
    still, driven = SPINS.to_matrix(), DRIVEN[1][0].to_matrix()

    def slope(t, flat):
        return -1j * ((still + np.sin(t) * driven) @ flat.reshape(16, 16)).ravel()

    unitary = solve_ivp(slope, (0, 1), np.eye(16).ravel() + 0j, rtol=1e-10, atol=1e-10).y[:, -1]
    true = distance(ev.circuit(), unitary.reshape(16, 16))
    assert true == pytest.approx(ev.accuracy.value, abs=1e-7)


def test_the_plugin_refuses_t_gates():
    with pytest.raises(pf.InputError, match="minimize='t_gates' needs its own accuracy"):
        pf.OptimizedTrotter(error=0.01, minimize="t_gates")


def test_a_control_says_that_it_is_not_routed():
    ev = pf.evolve(SPINS, 1.0, formula="Strang", device=CouplingMap.from_line(5))
    with pytest.warns(UserWarning, match="device has no effect"):
        ev.controlled_circuit()


def test_a_cut_under_every_term_says_so():
    with pytest.warns(UserWarning, match="no term to sample"):
        assert pf.evolve(SPINS, 1.0, error=0.1, randomized=1e-6).tail is None


def test_copies_draw_independently_unless_they_are_seeded():
    first, second = (pf.evolve(H2, 3.0, **SAMPLED) for _ in range(2))
    draws = [[own.circuit() for _ in range(3)] for own in (copy.deepcopy(first), first, second)]
    assert draws[0] != draws[1] != draws[2]
    first, second = (pf.evolve(H2, 3.0, seed=0, **SAMPLED) for _ in range(2))
    assert first.circuit() == second.circuit()


def test_a_sampled_circuit_is_saved_in_the_gates_that_were_counted(tmp_path):
    ev = pf.evolve(SPINS, 1.0, minimize="two_qubit", **SAMPLED)
    ev.save(tmp_path / "draw.qasm")
    assert "rzz" in qasm3.load(tmp_path / "draw.qasm").count_ops()


@pytest.mark.parametrize(
    ("h", "splitting"),
    [(heisenberg(41), "network"), (heisenberg(401), "swap-network"), (ising(501), "free-fermions")],
)
def test_a_splitting_past_its_size_is_a_limit(h, splitting):
    with pytest.raises(pf.LimitError, match="at most"):
        pf.evolve(h, 1.0, formula="Strang", splitting=splitting)


def test_a_looser_error_drops_terms_and_costs_no_more():
    h = pf.load(DATA / "lih.fcidump").active_space([1, 2, 3, 5])
    errors = (3e-3, 5e-3, 1e-2, 2e-2, 5e-2)
    plans = [pf.evolve(h, 1.0, error=error, state="hartree-fock") for error in errors]
    costs = [plan.counts.cx for plan in plans]
    assert costs == sorted(costs, reverse=True)
    assert plans[-1].truncation > 0.1 * errors[-1]
    start = h.hartree_fock_state()
    for plan, error in zip(plans, errors, strict=True):
        true = np.linalg.norm(
            start.evolve(plan.circuit()).data - exact(h.to_pauli(), 1.0) @ start.data
        )
        assert true <= plan.accuracy.value + 1e-9 <= error


@pytest.mark.parametrize(
    ("make", "absent"),
    [
        (lambda: pf.evolve(H2, 1.0, error=1e-2), []),
        (lambda: pf.evolve(H2, 1.0, error=1e-2, minimize="t_gates"), []),
        (lambda: pf.evolve(H2, 1.0, **SAMPLED), ["assess", T, "controlled_circuit", "save_fit"]),
        (lambda: pf.evolve(H2, Parameter("t"), formula="Strang"), ["assess", T]),
        (lambda: pf.evolve(DRIVEN, 1.0, formula="Strang"), ["controlled_circuit"]),
        (lambda: pf.phase_estimation(H2, 0.1), []),
        (
            lambda: pf.phase_estimation(H2, 0.1, randomized="always"),
            ["circuit", T, "energy", "levels"],
        ),
        (
            lambda: pf.phase_estimation(
                of.fermi_hubbard(4, 4, 1.0, 4.0), 2.0, electrons=16, state="ground", bound=True
            ),
            ["decode", "energy", "levels"],
        ),
    ],
)
def test_a_member_works_or_does_not_exist(make, absent):
    result, absent = make(), sorted([*absent, "save_factorization"])  # none of them is compressed
    check_members(result)
    assert sorted(name for name in dir(type(result)) if not hasattr(result, name)) == absent
    assert hasattr(result.counts, "depth") == ("depth" in dir(result.counts)) == (not result.tail)
    for name in absent:
        assert name not in dir(result)
        with pytest.raises(
            ValueError, match=r"need|has no|not known"
        ):  # as when it was there, and refused
            getattr(result, name)()
