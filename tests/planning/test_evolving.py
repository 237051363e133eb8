import numpy as np
import pytest
from openfermion import fermi_hubbard
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector

import pf_synth as pf
from pf_synth.planning.repetitions import fewest_reps
from referees.estimates import formulas_only
from referees.models import DATA, distance, exact, heisenberg, ising, xxz


@pytest.mark.parametrize(("time", "error"), [(0.01, 1e-2), (3, 1e-3), (-2, 1e-6), (1, 1e-10)])
def test_the_real_gates_meet_the_error(time, error):
    operator = heisenberg(4)
    evolution = pf.evolve(operator, time, error=error)
    measured = distance(evolution.circuit(), exact(operator, time))
    assert measured <= error
    assert evolution.accuracy.kind == "measured"
    assert evolution.accuracy.value == pytest.approx(measured, rel=1e-2)
    assert not evolution.formula.kernel_only


def test_the_plan_is_no_costlier_than_any_fixed_choice():
    operator = ising(5)
    best = pf.evolve(operator, 4, error=1e-5)
    for name in ("S4m2", "BM4M6", "PPBCM6m9", "MO6M14", "YP8m8"):
        fixed = pf.evolve(operator, 4, error=1e-5, formula=name)
        fewer = pf.evolve(operator, 4, formula=name, reps=fixed.reps - 1, splitting=fixed.splitting)
        assert best.counts.cx <= fixed.counts.cx
        assert pf.spectral_error(fewer) > 1e-5


def test_a_plan_can_be_rebuilt_from_its_names():
    plan = pf.evolve(pf.load(DATA / "h2.fcidump"), 5, error=1e-6)
    again = pf.evolve(
        plan.hamiltonian, 5, formula=plan.formula.name, reps=plan.reps, splitting=plan.splitting
    )
    assert again.circuit() == plan.circuit()
    assert again.accuracy is None


@formulas_only()
def test_fewest_rotations():
    by_cx, by_rotations = (
        pf.evolve(ising(5), 3, error=1e-4, minimize=m) for m in ("cx", "rotations")
    )
    assert by_rotations.counts.rotations < by_cx.counts.rotations
    assert by_cx.counts.cx <= by_rotations.counts.cx


def test_an_error_for_one_state():
    operator, state = heisenberg(5), Statevector.from_label("00001")
    evolution = pf.evolve(operator, 3, error=1e-5, formula="S4m2", state=state)
    assert (
        np.linalg.norm(state.evolve(evolution.circuit()).data - exact(operator, 3) @ state.data)
        <= 1e-5
    )
    assert evolution.reps < pf.evolve(operator, 3, error=1e-5, formula="S4m2").reps


def test_fixed_reps_choose_the_formula_or_say_that_none_suffices():
    evolution = pf.evolve(ising(4), 2, error=1e-5, reps=4)
    assert evolution.reps == 4
    assert distance(evolution.circuit(), exact(ising(4), 2)) <= 1e-5
    with pytest.raises(ValueError, match="leave reps out"):
        pf.evolve(ising(4), 2, error=1e-5, formula="Strang", reps=4)


def test_a_very_long_time():
    evolution = pf.evolve(ising(4), 1e5, error=1e-3)
    assert np.linalg.norm(pf.unitary(evolution) - exact(ising(4), 1e5), 2) <= 1e-3


def test_second_order_needs_eight_times_the_reps_for_four_times_the_time():
    operator = SparsePauliOp(["X", "Z"])
    short, long = (
        pf.evolve(operator, t, error=1e-3, formula="Strang", splitting="terms") for t in (25, 100)
    )
    assert long.reps / short.reps == pytest.approx(8, rel=0.03)
    energies = [
        pf.eigenvalue_error(pf.evolve(operator, t, formula="Strang", reps=r, splitting="terms"))
        for t, r in ((1, 10), (4, 40))
    ]
    assert energies[0] == pytest.approx(energies[1])


def test_commuting_terms_are_exact_at_any_size():
    evolution = pf.evolve(ising(300)[:299], 50, error=1e-9)
    assert (evolution.counts.cx, evolution.accuracy.value) == (2 * 299, 0)


def test_an_exact_circuit_competes_with_formulas():
    hopping = fermi_hubbard(24, 1, 1.0, 0.0, periodic=False, spinless=True)
    short, long = (pf.evolve(hopping, time, error=1e-2, electrons=1) for time in (0.2, 200))
    assert (long.splitting, long.counts.cx) == ("split-operator", 24 * 23)
    assert short.counts.cx < long.counts.cx / 2


def test_a_loose_error_gets_a_short_formula():
    plan = pf.evolve(ising(4), 0.01, error=1e-2)
    assert (plan.formula.name, plan.reps) == ("LieTrotter", 1)
    assert distance(plan.circuit(), exact(ising(4), 0.01)) <= 1e-2
    assert pf.evolve(ising(4), 0.01, error=1e-3).counts.cx == 6  # no bond can be dropped


def test_a_bare_kernel_warns():
    with pytest.warns(UserWarning, match="states only order"):
        pf.evolve(ising(3), 1, formula="YP8m8L")


def test_snapshots_each_meet_the_error():
    operator, times = ising(4), [0, 0.3, 1.1, -2, 4]
    series = pf.snapshots(operator, times, error=1e-5, formula="PPBCM6m9")
    assert [evolution.time for evolution in series] == times
    for evolution in series:
        assert distance(evolution.circuit(), exact(operator, evolution.time)) <= 1e-5


def test_snapshots_have_processors_at_their_own_ends_only():
    series = pf.snapshots(
        ising(3), np.linspace(0.1, 0.6, 6), formula="YP8m8", reps=6, splitting="terms"
    )
    assert [evolution.reps for evolution in series] == [1, 2, 3, 4, 5, 6]
    assert [evolution.counts.exponentials for evolution in series] == [
        2 * (17 * r + 40) * 4 + 1 for r in range(1, 7)
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give the error"),
        ({"error": 0}, "greater than 0"),
        ({"error": np.nan}, "finite"),
        ({"error": 1e-15}, "double precision"),
        ({"error": 1e-3, "time": np.inf}, "finite"),
        ({"error": 1e-3, "time": 1e20}, "double precision"),
        ({"error": 1e-3, "time": Parameter("t")}, "symbolic"),
        ({"error": 1e-3, "minimize": "gates"}, "minimize"),
        ({"formula": "YP8m9"}, "YP8m8"),
        ({"formula": "Strang", "reps": 0}, "at least 1"),
        ({"formula": "Strang", "reps": 1.5}, "integer"),
        ({"formula": "Strang", "time": 1j}, "real number"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pf.evolve(ising(3), **{"time": 1.0} | options)


@pytest.mark.parametrize("start", [1, 37, 5000])
def test_fewest_reps_from_any_start(start):
    assert fewest_reps(lambda reps: min(2, (37.5 / reps) ** 6 * 1e-6), 1e-6, 4, start) == 38
    assert fewest_reps(lambda reps: (37.5 / reps) ** 4, 1, 4, start, most=37) is None
    assert fewest_reps(lambda reps: 1 / reps**4 + 1e-14 * reps, 1e-12, 4, start) is None
    assert fewest_reps(lambda reps: 1.001e-3 + 1e-12 * reps, 1e-3, 4, start) is None
    assert fewest_reps(lambda reps: 0.9999 + (reps < 10**10), 1, 4, start) == pytest.approx(
        1e10, rel=0.005
    )


@pytest.mark.parametrize("operator", [xxz([0] * 4, zz=0.5) * 2, heisenberg(4)])
def test_an_error_that_only_a_high_order_reaches(operator):
    evolution = pf.evolve(operator, 3, error=1e-12)
    assert distance(evolution.circuit(), exact(operator, 3)) <= 1e-12


def test_an_early_snapshot_costs_what_evolve_finds():
    operator = xxz([0] * 50, zz=1)
    early, _ = pf.snapshots(operator, [0.1, 0.6], error=1e-2)
    assert early.counts.cx == pf.evolve(operator, 0.1, error=1e-2).counts.cx <= 366


@pytest.mark.parametrize("minimize", ["cx", "rotations"])
@pytest.mark.parametrize("operator", [ising(10), heisenberg(7), ising(6, bonds=[(0, 1), (0, 2)])])
def test_without_an_error_the_cheapest_splitting_is_taken(operator, minimize):
    def cost(splitting):
        options = {"formula": "Strang", "reps": 8, "minimize": minimize}
        return getattr(pf.evolve(operator, 1, splitting=splitting, **options).counts, minimize)

    names = ["terms", "groups", "groups-reversed", "groups-centred", "bonds", "bonds-reversed"]
    assert cost("auto") <= min(map(cost, names))


def test_eight_strang_steps_of_an_ising_chain():
    assert pf.evolve(ising(10), 1, formula="Strang", reps=8).counts.cx == 144


def test_a_state_without_an_error_warns():
    with pytest.warns(UserWarning, match="state has no effect"):
        pf.evolve(ising(3), 1, formula="Strang", state="000")
    with pytest.warns(UserWarning, match="state has no effect"):
        pf.snapshots(ising(3), [1], formula="Strang", state="000")
