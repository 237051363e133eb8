"""The plugin's options, its fallback and its memory, and electrons under a control."""

import gc
import weakref

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler.passes import HLSConfig

import pf_synth as pf
from pf_synth.plugin import SynthesisPlugin, recent_plans, trotter
from referees.models import DATA, distance, exact, gate_matrix, heisenberg, in_cx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

H = heisenberg(3)
H2 = pf.load(DATA / "h2.fcidump").to_pauli()


def gate(operator=H, time=2.0, **settings):
    synthesis = pf.OptimizedTrotter(**settings) if settings else None
    return PauliEvolutionGate(operator, time, synthesis=synthesis)


def compiled(gates, *methods):
    circuit = QuantumCircuit(gates[0].num_qubits)
    for each in gates:
        circuit.append(each, circuit.qubits)
    config = HLSConfig(PauliEvolution=list(methods))
    return transpile(circuit, basis_gates=["cx", "u"], optimization_level=0, hls_config=config)


def run(evolution, **options):
    return SynthesisPlugin().run(evolution, **options)


@pytest.mark.parametrize(
    ("own", "options", "meant"),
    [
        ({"error": 1e-6}, {"formula": "S4m2"}, {}),
        ({"error": 1e-6}, {"splitting": "terms"}, {}),
        ({"error": 1e-2, "formula": "S4m2"}, {"error": 1e-6}, {}),
        ({"formula": "S4m2"}, {"error": 1e-6}, {}),
        ({"formula": "S4m2", "reps": 90}, {"error": 1e-3}, {}),
        ({"formula": "Strang", "reps": 7}, {"formula": "S4m2"}, {}),
        ({"formula": "Strang", "splitting": "terms"}, {"reps": 5}, {}),
        ({"error": 1e-6}, {"formula": "Strang", "error": None}, {"reps": 1}),
    ],
)
def test_options_are_laid_over_the_gates_settings(own, options, meant):
    circuit = compiled([gate(**own)], ("pf_synth", dict(options)))
    settings = own | options | meant
    assert circuit == in_cx(pf.evolve(H, 2.0, **settings).circuit())
    assert distance(circuit, exact(H, 2)) <= (settings.get("error") or 2)


def test_repetitions_never_overrule_an_error():
    with pytest.raises(pf.InputError, match="reps=1"):
        run(gate(error=1e-6), formula="S4m2", reps=1)
    with pytest.warns(UserWarning, match="reps=2 does not meet"):
        circuit = run(gate(formula="S4m2", reps=2), error=1e-6)
    assert distance(circuit, exact(H, 2)) <= 1e-6


def test_the_repetitions_of_qiskits_own_formula_are_kept():
    theirs = PauliEvolutionGate(H, 2.0, synthesis=SuzukiTrotter(reps=9))
    assert run(theirs, formula="S4m2") == pf.evolve(H, 2.0, formula="S4m2", reps=9).circuit()
    assert run(theirs, error=1e-2) == pf.evolve(H, 2.0, error=1e-2).circuit()


@pytest.mark.parametrize(
    ("evolution", "options"),
    [
        (gate(time=Parameter("t")), {"error": 1e-6}),
        (gate(time=Parameter("t")), {"formula": "S4m2", "splitting": "bonds"}),
        (gate(H2), {"error": 1e-6, "splitting": "bonds"}),
        (gate(), {"splitting": "groups"}),
    ],
)
def test_qiskit_takes_over_what_the_plugin_cannot_serve(evolution, options):
    with pytest.warns(UserWarning, match="leaves a gate to Qiskit"):
        circuit = compiled([evolution], ("pf_synth", options), "default")
    assert circuit == compiled([evolution], "default")


def test_no_settings_at_all_need_no_word():
    assert run(gate()) is None
    assert compiled([gate()], "pf_synth", "default") == compiled([gate()], "default")


@pytest.mark.parametrize("time", [2.0, Parameter("t")])
@pytest.mark.parametrize(
    "options", [{"error": -1}, {"reps": 0}, {"splitting": "bond"}, {"formula": "S4m9"}, {"rep": 2}]
)
def test_mistakes_still_raise(time, options):
    with pytest.raises(pf.InputError):
        run(gate(time=time), **options)


def test_an_error_that_nothing_can_meet_raises():
    with pytest.raises(pf.LimitError):
        run(gate(), error=1e-20)


def test_an_argument_without_effect_says_so():
    for key in ("order", "state", "preserve_order"):
        with pytest.warns(UserWarning, match=f"'{key}', so it has no effect"):
            run(gate(), formula="Strang", **{key: 4})
    with pytest.warns(UserWarning, match="electrons has no effect"):
        pf.OptimizedTrotter("Strang", electrons=2)


@pytest.fixture
def planned(monkeypatch):
    """The time of each evolution that is planned."""
    times = []

    def evolve(operator, time, **arguments):
        times.append(time)
        return pf.evolve(operator, time, **arguments)

    monkeypatch.setattr(trotter, "evolve", evolve)
    monkeypatch.setattr(recent_plans, "_plans", {})
    return times


def test_equal_gates_are_planned_once(planned):
    gates = [gate(H.copy(), time) for _ in range(8) for time in (0.1, 0.2, 0.3)]
    circuit = compiled(gates, ("pf_synth", {"error": 1e-5}))
    assert sorted(planned) == [0.1, 0.2, 0.3]
    assert distance(circuit, exact(H, 4.8)) <= 24e-5


def test_gates_that_differ_are_not_confused(planned):
    moved = SparsePauliOp(H.paulis, H.coeffs * (1 + 1e-12))
    wider = SparsePauliOp("I") ^ H
    for operator in (H, moved, wider, [H], [H[:2], H[2:]], [H[:3], H[3:]], H[::-1]):
        run(gate(operator), formula="Strang")
    for weights in ([0.5, 0.5], [0.4, 0.6]):
        run(gate(), formula=pf.Formula(weights, name="mine"))
    assert len(planned) == 9


@pytest.mark.parametrize(("limit", "value"), [("MOST_PLANS", 5), ("MOST_TERMS", 5 * len(H))])
def test_old_plans_are_forgotten(planned, monkeypatch, limit, value):
    monkeypatch.setattr(recent_plans, limit, value)
    synthesis = pf.OptimizedTrotter("Strang")
    plans = [weakref.ref(synthesis.plan(gate(time=time))) for time in range(1, 13)]
    gc.collect()
    assert [plan() is not None for plan in plans] == [False] * 7 + [True] * 5


def controlled_error(circuit, time, state):
    """The distance from H2's controlled evolution, over all controls and two electrons."""
    active = np.diag(np.arange(2 ** len(state)) == int(state, 2)).astype(float)
    target = np.kron(exact(H2, time), active) + np.kron(np.eye(16), np.eye(len(active)) - active)
    inputs = np.bitwise_count(np.arange(len(target)) >> len(state)) == 2
    return np.linalg.norm((gate_matrix(circuit) - target)[:, inputs], 2)


@pytest.mark.parametrize(
    ("operator", "derive", "time", "state"),
    [
        (H2, lambda g: g.control(), 10, "1"),
        (H2, lambda g: g.control(ctrl_state=0), 10, "0"),
        (H2, lambda g: g.control(2, ctrl_state="01"), 10, "01"),
        (H2, lambda g: g.control().control().power(0.3), 3, "11"),
        (H2, lambda g: g.inverse().control(), -10, "1"),
        (
            [H2[H2.paulis.x.any(axis=1)], H2[~H2.paulis.x.any(axis=1)]],
            lambda g: g.control(),
            10,
            "1",
        ),
    ],
)
def test_a_control_is_no_electron(operator, derive, time, state):
    controlled = derive(gate(operator, 10, error=1e-6, electrons=2))
    assert controlled_error(controlled.definition, time, state) <= 1e-6


@pytest.mark.parametrize("method", ["rustiq", ("pf_synth", {"electrons": 2})])
def test_a_control_is_no_electron_through_plugins(method):
    circuit = compiled([gate(H2, 3, error=1e-4, electrons=2).control()], method)
    assert controlled_error(circuit, 3, "1") <= 1e-4


def test_electrons_still_count_without_a_control():
    for operator in (H2, SparseObservable.from_sparse_pauli_op(H2) + SparseObservable("II11")):
        evolution = gate(operator, error=1e-4, electrons=2)
        assert "2 electrons" in evolution.synthesis.plan(evolution).accuracy.method
