"""Observables and drives beyond a state vector, against free fermions and Aer."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from pf_synth.accuracy import effort
from pf_synth.support import margins
from referees import free_fermions, uneven_models
from referees.estimates import estimates_only
from referees.lattices import each, spins, xyz

BONDS, FIELDS = free_fermions.random_chain(30, np.random.default_rng(3))
SIGNS = np.random.default_rng(4).choice([-1, 1], 30)
STATE = "".join("+-"[int(sign < 0)] for sign in reversed(SIGNS))
SOME = each("X", 30)
RAMP = [(BONDS, lambda t: t / 2), (FIELDS, lambda t: 1 - t / 2)]


def by_aer(circuit, preparation, observables):
    run = transpile(preparation.compose(circuit), basis_gates=["u", "cx"], optimization_level=0)
    for index, observable in enumerate(observables):
        ((label, qubits, _),) = observable.to_sparse_list()
        run.save_expectation_value(type(observable)(label[::-1]), qubits, label=str(index))
    data = AerSimulator(method="matrix_product_state").run(run, shots=1).result().data()
    return np.array([data[str(index)] for index in range(len(observables))])


def test_a_matrix_product_state_measures_the_plan():
    ev = pf.evolve(BONDS + FIELDS, 1, error=1e-2, formula="Strang", state=STATE, observables=SOME)
    true = free_fermions.field_error(ev, SIGNS)
    assert ev.accuracy.kind == "measured" and "truncation" in ev.accuracy.method
    assert 0.85 * ev.accuracy.value < true <= ev.accuracy.value <= 1e-2


def test_a_flattering_estimate_is_overruled(monkeypatch):
    monkeypatch.setattr(effort, "NEIGHBOURHOODS", (8, 10, 12))  # the estimate need not be good
    for name in ("AGREEING_SIZES", "DIFFERING_SIZES"):
        monkeypatch.setattr(margins, name, getattr(margins, name)._replace(factor=0.25))
    ev = pf.evolve(BONDS + FIELDS, 1, error=1e-2, formula="Strang", state=STATE, observables=SOME)
    assert ev.accuracy.kind == "measured" and free_fermions.field_error(ev, SIGNS) <= 1e-2


def test_an_entangled_input_and_distant_strings():
    h, start = xyz(26, 2), QuantumCircuit(26)
    for qubit in range(0, 26, 2):
        start.ry(0.2 * qubit + 0.5, qubit)
        start.cx(qubit, qubit + 1)
    strings = [spins(26, [pair], {"XX": 1}, {}) for pair in ((3, 4), (10, 17))]
    ev = pf.evolve(h, 0.6, formula="LieTrotter", reps=3)
    fine = pf.evolve(h, 0.6, formula="BM4M6", reps=2)
    ours, exact = (by_aer(own.circuit(), start, strings) for own in (ev, fine))
    accuracy = ev.assess(state=start, observables=strings)
    assert accuracy.kind == "measured"
    assert 0.85 * accuracy.value < np.abs(ours - exact).max() <= accuracy.value


@pytest.mark.parametrize(
    ("parts", "signs", "time", "reps", "words"),
    [
        (None, SIGNS, 1, 5, "which agree"),
        (None, SIGNS, 4, 20, "which differ"),
        (None, None, 0.5, 4, "worst input"),
        (None, None, 6, 80, "worst input"),
        (RAMP, SIGNS, 2, 6, "neighbourhoods of 8"),
    ],
    ids=["short", "long", "short, any input", "long, any input", "driven"],
)
def test_estimates_hold_within_their_range(parts, signs, time, reps, words):
    ev = pf.evolve(parts or BONDS + FIELDS, time, formula="Strang", reps=reps, splitting="groups")
    with estimates_only():
        accuracy = ev.assess(state=None if signs is None else STATE, observables=SOME)
    true = free_fermions.field_error(ev, signs, parts=parts)
    assert accuracy.kind == "estimated" and words in accuracy.method
    assert accuracy.range[0] < true <= accuracy.value


def hops(middle, strength):
    return [(p + middle + p, [q, q + 1, q + 2], strength) for q in range(0, 11, 2) for p in "XY"]


@pytest.mark.parametrize(
    ("terms", "links", "letter", "qubit"),
    [
        (hops("Z", 0.5) + [("X", [q], 1) for q in range(1, 13, 2)], "+", "X", 5),
        (hops("Z", 0.5), "+", "X", 5),
        (hops("I", 0.25) + hops("Z", -0.25), "1", "Z", 6),
    ],
    ids=["moving links", "observed links", "hops that links allow"],
)
def test_neighbourhoods_hold_a_z_that_is_no_fermionic_sign(terms, links, letter, qubit):
    h, label = SparsePauliOp.from_sparse_list(terms, 13), links.join("0101010")
    observable = SparsePauliOp.from_sparse_list([(letter, [qubit], 1)], 13)
    ev = pf.evolve(h, 0.8, formula="LieTrotter", reps=3, splitting="groups")
    with estimates_only():
        accuracy = ev.assess(state=label, observables=observable)
    start = Statevector.from_label(label)
    exact = Statevector(expm_multiply(-0.8j * h.to_matrix(sparse=True), start.data))
    ours = start.evolve(ev.circuit())
    true = abs(ours.expectation_value(observable) - exact.expectation_value(observable))
    assert "neighbourhoods" in accuracy.method
    assert 1e-4 < true <= accuracy.value < 2 * true


def test_neighbourhoods_know_the_signs_of_fermions_on_shuffled_qubits():
    model = uneven_models.draw(2026, 19, most_qubits=80, splitting="auto")
    assert model.name.startswith("two dimensions") and "shuffled" in model.name
    signs = np.where(np.argsort(model.sites) < 20, 1, -1)
    ev = pf.evolve(model.operator, 4.8, formula="PF4B14-182", reps=3, splitting="groups-reversed")
    with estimates_only():
        accuracy = ev.assess(state=model.label(signs), observables=model.fields)
    assert "neighbourhoods" in accuracy.method
    assert free_fermions.field_error(ev, signs, model.sites, model.axes) <= accuracy.value


def test_an_observable_beside_a_hub_meets_the_frequency_of_all_its_neighbours():
    dimer = [
        ("XX", [0, 1], 1),
        ("YY", [0, 1], 1),
        ("Z", [0], 0.4),
        ("X", [0], 0.8),
        ("X", [1], 0.8),
    ]
    h = SparsePauliOp.from_sparse_list(dimer + [("ZZ", [1, q], 2) for q in range(2, 18)], 18)
    ev = pf.evolve(h, 1, error=1e-2, formula="S4m2", observables=each("Z", 18)[0])
    # While the neighbours are all 0, they are a field.
    alone = SparsePauliOp.from_sparse_list([*dimer, ("Z", [1], 32)], 2)
    exact = Statevector(expm(-1j * alone.to_matrix())[:, 0].copy())
    (ours,) = by_aer(ev.circuit(), QuantumCircuit(18), each("Z", 18)[:1])
    assert abs(ours - exact.expectation_value(SparsePauliOp("IZ"))) <= ev.accuracy.value <= 1e-2


def test_a_driven_hub_meets_the_frequency_of_all_its_neighbours():
    star = spins(19, [(0, q) for q in range(1, 19)], {"ZZ": 1}, {})
    ev = pf.evolve([star, (0.8 * each("X", 19)[0], np.cos)], 1, error=1e-3)

    def motion(t, hub):
        return -1j * np.array([[18, 0.8 * np.cos(t)], [0.8 * np.cos(t), -18]]) @ hub

    run = transpile(ev.circuit(), basis_gates=["u", "cx"], optimization_level=0)
    run.save_amplitudes([0, 1])
    ours = AerSimulator(method="matrix_product_state").run(run).result().data()["amplitudes"]
    exact = solve_ivp(motion, (0, 1), [1 + 0j, 0], rtol=1e-10, atol=1e-12).y[:, -1]
    assert np.linalg.norm(ours - exact) <= ev.accuracy.value <= 1e-3


def test_the_norm_of_a_driven_chain_is_estimated():
    ev = pf.evolve(RAMP, 2, error=1e-3, formula="S4m2", splitting="groups")
    true = free_fermions.spectral_error(ev, parts=RAMP)
    assert ev.accuracy.kind == "estimated" and ev.accuracy.value <= 1e-3
    assert ev.accuracy.range[0] < true <= ev.accuracy.value


def test_a_circuit_too_long_for_neighbourhoods_is_still_planned(monkeypatch):
    monkeypatch.setattr("pf_synth.accuracy.effort.MOST_LOCAL_WORK", 1e6)
    ev = pf.evolve(BONDS + FIELDS, 1, error=1e-2, formula="S4m2", state=STATE, observables=SOME)
    assert "twice the observables' norm" in ev.accuracy.method
    assert free_fermions.field_error(ev, SIGNS) <= ev.accuracy.value <= 1e-2


def test_dense_couplings_fall_back_on_the_error_of_states():
    pairs = [(a, b) for a in range(30) for b in range(a)]
    h = spins(30, pairs, {"ZZ": 0.1}, {"X": 1})
    ev = pf.evolve(h, 0.3, formula="S4m2", reps=4, splitting="groups")
    accuracy = ev.assess(observables=each("Z", 30)[:1])
    assert "twice the observables' norm" in accuracy.method
    assert accuracy.value == pytest.approx(2 * ev.assess().value)


def test_observables_may_be_named():
    h, named = BONDS + FIELDS, {"edge": SOME[0], "middle": SOME[15]}
    by_name, listed = (
        pf.evolve(h, 0.2, formula="Strang", state=STATE, observables=given)
        for given in (named, list(named.values()))
    )
    assert by_name.circuit() == listed.circuit()
    as_for_an_estimator = {SOME[0].paulis[0].to_label(): 1.0}
    assert by_name.assess(observables=as_for_an_estimator) == by_name.assess(observables=SOME[0])
