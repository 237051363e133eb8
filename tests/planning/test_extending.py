"""A new strategy and a new error method each need one row, as the manual says."""

import pytest
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from pf_synth.accuracy import ErrorEstimator, Stage, methods
from pf_synth.planning.splitting_choice import splittings_for
from pf_synth.planning.strategies import STRATEGIES
from pf_synth.planning.strategies.strategy import Role, Strategy
from referees.models import distance, exact, heisenberg


class FewSteps(Strategy):
    """Offers Strang's formula with a few repetitions, and leaves their errors to the planner."""

    def role(self, request):
        return Role.FORCED

    def candidates(self, request, found):
        splitting = splittings_for(request, compared=False)[0]
        return [request.evolution(pf.formula("Strang"), reps, splitting) for reps in (64, 1, 16)]


@pytest.fixture
def few_steps():
    STRATEGIES.append(FewSteps)
    yield
    STRATEGIES.remove(FewSteps)


@pytest.mark.usefixtures("few_steps")
def test_the_cheapest_candidate_that_meets_the_error_wins():
    h = heisenberg(4)
    plan = pf.evolve(h, 0.5, error=1e-2)
    assert (plan.formula.name, plan.reps) == ("Strang", 16)
    true = distance(plan.circuit(), exact(h, 0.5))
    assert plan.accuracy.value == pytest.approx(true, rel=1e-3)


@pytest.mark.usefixtures("few_steps")
def test_no_candidate_is_returned_that_misses_the_error():
    h = heisenberg(4)
    assert distance(pf.evolve(h, 0.5, error=1e-9).circuit(), exact(h, 0.5)) <= 1e-9


class Matrices(ErrorEstimator):
    """The error of steps of first order on two fragments, from their commutator."""

    def _accuracy(self, sequence):
        a, b = (SparsePauliOp(label).to_matrix() for label in "XZ")
        commutator = abs(a @ b - b @ a).max()
        return pf.Accuracy(commutator * sequence.step * sequence.time / 2, "bound", "a commutator")


def test_a_new_error_method_decides_the_plan():
    row = methods.Method(Stage.EXACT, methods.STATES, methods.FORMULA, Matrices)
    methods.METHODS.insert(0, row)
    try:
        h = SparsePauliOp(["X", "Z"])
        plan = pf.evolve(h, 1, error=0.0101, formula="LieTrotter", splitting="terms")
    finally:
        methods.METHODS.remove(row)
    assert (plan.reps, plan.accuracy.method) == (100, "a commutator")
    assert distance(plan.circuit(), exact(h, 1)) <= plan.accuracy.value
