"""Evolutions with a sampled tail."""

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap

import pf_synth as pf
from referees.models import DATA, count_cx, exact, gate_matrix, heisenberg


def with_weak_terms(sites, number, size):
    rng = np.random.default_rng(0)
    labels = ["".join(rng.choice(list("IXYZ"), sites)) for _ in range(number)]
    return (heisenberg(sites) + SparsePauliOp(labels, size * rng.normal(size=number))).simplify()


@pytest.mark.parametrize(("formula", "time"), [("Strang", 1.0), ("S4m2", -1.0), ("YP8m8", 0.5)])
def test_the_averaged_channel_keeps_to_the_error(formula, time):
    h, start = with_weak_terms(3, 12, 0.02), Statevector.from_label("0+r")
    options = {"formula": formula, "splitting": "groups", "randomized": 0.1, "seed": 0}
    plan = pf.evolve(h, time, error=0.08, **options)
    circuits = [plan.circuit() for _ in range(60)]
    outputs = np.array([gate_matrix(circuit) @ start.data for circuit in circuits])

    def distance(operator):
        goal = exact(operator, time) @ start.data
        difference = outputs.T @ outputs.conj() / len(outputs) - np.outer(goal, goal.conj())
        return np.linalg.norm(difference, "nuc") / 2

    assert distance(h) < plan.accuracy.value <= 0.08
    assert distance(h) < distance(heisenberg(3))
    assert np.vdot(exact(h, time) @ start.data, outputs.mean(axis=0)).real > 0.9
    assert "trace distance" in plan.accuracy.method
    assert np.mean(list(map(count_cx, circuits))) == pytest.approx(plan.counts.cx, rel=0.1)


def test_a_tail_alone_averages_to_its_evolution():
    h = SparsePauliOp(["XY", "ZI", "II"], [0.3, -0.4, 0.2])
    plan = pf.evolve(h, 1.0, error=0.02, randomized=1.0)
    mean = np.mean([Operator(plan.circuit()).data for _ in range(100)], axis=0)
    assert plan.counts.exponentials == 0
    assert np.linalg.norm(mean - exact(h, 1.0), 2) < 0.05


def test_many_weak_terms_are_sampled_and_few_strong_ones_are_not():
    h = with_weak_terms(5, 300, 1e-4)
    options = {"error": 1e-2, "formula": "S4m2", "splitting": "groups"}
    plan = pf.evolve(h, 1.0, randomized=True, **options)
    assert plan.tail.terms > 200
    assert plan.counts.cx < pf.evolve(h, 1.0, **options).counts.cx / 3
    assert pf.evolve(heisenberg(3), 1.0, randomized=True, **options).tail is None
    assert pf.evolve(heisenberg(3), 1.0, randomized=1e-6, **options).tail is None


def test_a_forced_tail_that_cannot_meet_the_error_is_refused():
    terms = [("ZZI", 1), ("IZZ", 1)] + [(p, 0.7) for p in ("XII", "IXI", "IIX")]
    h = SparsePauliOp.from_list(terms + [(p, 0.3) for p in ("ZII", "IZI", "IIZ")])
    with pytest.raises(pf.LimitError, match="no number of repetitions"):
        pf.evolve(h, 1, error=1e-7, formula="LieTrotter", randomized="always")


def test_seeds_and_snapshots():
    h = pf.load(DATA / "h2.fcidump")
    options = {"error": 0.01, "formula": "Strang", "randomized": "always", "seed": 4}
    start, plan = pf.snapshots(h, [0.0, 1.0], **options)
    first = plan.circuit()
    assert start.tail is None
    assert plan.circuit() != first == pf.evolve(h, 1.0, **options).circuit()
    assert plan.circuit(seed=1) == plan.circuit(seed=1) != plan.circuit(seed=2)
    for use in (pf.unitary, pf.error_bound, pf.Evolution.assess, pf.Evolution.controlled_circuit):
        with pytest.raises(pf.InputError, match="samples its small terms"):
            use(plan)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": CouplingMap.from_line(3)}, "a device"),
        ({"observables": SparsePauliOp("ZII")}, "observables"),
        ({"max_depth": 100}, "a budget"),
        ({"time": Parameter("t")}, "symbolic time"),
        ({"hamiltonian": [heisenberg(3), (SparsePauliOp("XII"), np.sin)]}, "vary"),
        ({"error": None, "formula": "Strang"}, "needs the error"),
        ({"randomized": "always", "fit": True}, "samples no terms"),
    ],
)
def test_what_does_not_work_says_so(options, message):
    usual = {"hamiltonian": heisenberg(3), "time": 1.0, "error": 0.01, "randomized": True}
    with pytest.raises(pf.InputError, match=message):
        pf.evolve(**usual | options)
