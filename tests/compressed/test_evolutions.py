from itertools import pairwise

import numpy as np
import pytest
from qiskit.transpiler import CouplingMap

import pf_synth as pf
from referees.estimates import estimated_plan
from referees.models import count_cx, distance, exact, ising
from tests.compressed.molecules import hydrogens, true_error

FROM_HF = {"state": "hartree-fock", "splitting": "compressed"}


@pytest.mark.parametrize(("atoms", "spin", "options"), [(5, 1, {}), (4, 0, {"encoding": "parity"})])
def test_the_real_gates_have_the_error_that_is_measured(atoms, spin, options):
    plan = pf.evolve(hydrogens(atoms, spin, **options), -1.0, error=1e-2, **FROM_HF)
    assert plan.accuracy.kind == "measured"
    assert true_error(plan) == pytest.approx(plan.accuracy.value, rel=0.02)
    assert plan.accuracy.value <= 1e-2
    assert plan.counts.cx == count_cx(plan.circuit())


@pytest.mark.parametrize(("spacing", "spin", "time"), [(0.9, 0, 1), (1.7, 0, 2), (1.0, 2, 6)])
def test_the_estimate_holds_with_its_loss(spacing, spin, time):
    plan = estimated_plan(hydrogens(6, spin, spacing), time, 2e-2, **FROM_HF)
    assert plan.accuracy.kind == "estimated"
    assert "what the fragments lack" in plan.accuracy.method
    assert 0.25 < pf.state_error(plan, "hartree-fock") / plan.accuracy.value < 1


def test_a_looser_error_takes_fewer_fragments_and_all_beat_the_plain_factorisation():
    h = hydrogens(5, 1)
    plans = [pf.evolve(h, 1.0, error=error, **FROM_HF) for error in (2e-3, 5e-2)]
    assert all(
        len(a._splitting.fragments) > len(b._splitting.fragments) for a, b in pairwise(plans)
    )
    plain = pf.evolve(h, 1.0, error=5e-2, state="hartree-fock", splitting="double-factorized")
    assert plans[-1].counts.cx < 0.7 * plain.counts.cx


def test_a_line_needs_no_routing():
    h, line = hydrogens(3, 1), CouplingMap.from_line(6)
    options = {"error": 1e-2, "state": "hartree-fock", "device": line}
    plan = pf.evolve(h, 1.0, **options, splitting="compressed")
    circuit, layout = plan.circuit(), plan.layout
    places = [[layout[circuit.find_bit(q).index] for q in gate.qubits] for gate in circuit.data]
    pairs = [tuple(own) for own in places if len(own) > 1]
    assert set(pairs) <= set(line.get_edges())
    assert len(pairs) == plan.counts.two_qubit
    assert not plan._compiler.site(plan._splitting).needs_routing
    assert true_error(plan) <= 1e-2


def test_auto_compresses_a_dense_molecule_for_a_line():
    line = CouplingMap.from_line(16)
    plan = estimated_plan(hydrogens(8), 0.5, 3e-2, state="hartree-fock", device=line)
    assert plan.splitting == "compressed"
    assert pf.state_error(plan, "hartree-fock") < 3e-2


def test_every_state_of_the_electrons_is_covered_without_a_given_one():
    h = hydrogens(3, 1)
    plan = pf.evolve(h, 0.7, error=2e-2, splitting="compressed")
    assert hasattr(plan, "save_factorization")
    assert distance(plan.circuit(), exact(h.to_pauli(), 0.7), electrons=3) <= 2e-2


def test_a_budget_chooses_the_fragments():
    plan = pf.evolve(hydrogens(4), 1.0, max_two_qubit=700, **FROM_HF)
    assert plan.counts.two_qubit <= 700
    assert true_error(plan) == pytest.approx(plan.accuracy.value, rel=0.02)


def test_a_refusal_names_a_budget_that_does():
    h = hydrogens(3, 1)
    least = pf.evolve(h, 1.0, error=3e-2, **FROM_HF).counts.two_qubit
    assert pf.evolve(h, 1.0, error=3e-2, max_two_qubit=least, **FROM_HF).counts.two_qubit == least
    with pytest.raises(pf.InputError, match=f"would do is .*{least}"):
        pf.evolve(h, 1.0, error=3e-2, max_two_qubit=least - 1, **FROM_HF)
    with pytest.raises(pf.InputError, match="samples no terms"):
        pf.evolve(h, 1.0, error=3e-2, randomized="always", **FROM_HF)


def test_a_seed_repeats_a_fit():
    plans = [pf.evolve(hydrogens(3, 1), 1.0, error=3e-2, seed=s, **FROM_HF) for s in (1, 1, 2)]
    first, same, other = (own._splitting.factorization.fragments.couplings for own in plans)
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


def test_nothing_is_lost_where_no_loss_can_be_judged():
    h = hydrogens(2)
    unknown = pf.from_integrals(h.one_body[::2, ::2], h.two_body[0, 1], constant=h.constant)
    with pytest.warns(UserWarning, match="keeps every Cholesky vector.*number of electrons"):
        plan = pf.evolve(unknown, 1.0, error=1e-3, splitting="compressed")
    assert distance(plan.circuit(), exact(h.to_pauli(), 1.0)) <= 1e-3
    assert not hasattr(plan, "save_factorization")
    with pytest.raises(pf.InputError, match="two-electron integrals"):
        pf.evolve(ising(3), 1.0, error=1e-3, splitting="compressed")
