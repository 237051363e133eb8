"""Fitted circuits as users get them, against SciPy on the real gates."""

import pickle

import numpy as np
import pytest
from openfermion import fermi_hubbard
from qiskit import transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from scipy.integrate import solve_ivp

import pf_synth as pf
from pf_synth.evolution import sequence_of
from pf_synth.planning import tuning
from referees.models import (
    DATA,
    count_cx,
    distance,
    exact,
    gate_matrix,
    heisenberg,
    in_cx,
    tilted_ising,
    two_qubit_depth,
)

H = tilted_ising(5) + SparsePauliOp("IIIII", 0.4)
SMALL = tilted_ising(3) + SparsePauliOp("III", 0.4)
# Spares the search for a formula, where only the fit is looked at.
STRANG = {"formula": "Strang", "splitting": "groups"}


@pytest.fixture(autouse=True, scope="module")
def short_searches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuning, "FIT_WORK", 2e9)
        yield


@pytest.fixture(scope="module")
def long_fit():
    plan = pf.evolve(H, 20.0, error=1e-3, fit=True, **STRANG)
    assert sequence_of(plan).splitting.fit.steps[0].processor.angles.any()
    return plan


def test_a_fit_meets_the_error_with_a_third_of_the_gates(long_fit):
    circuit = long_fit.circuit()
    assert long_fit.accuracy.kind == "measured"
    assert distance(circuit, exact(H, 20.0)) == pytest.approx(long_fit.accuracy.value, rel=1e-6)
    assert long_fit.accuracy.value <= 1e-3
    assert long_fit.counts.cx == count_cx(circuit)
    assert long_fit.counts.depth == two_qubit_depth(in_cx(circuit))
    assert 3 * long_fit.counts.cx < pf.evolve(H, 20.0, error=1e-3).counts.cx
    assert (long_fit.splitting, "a fitted step x" in repr(long_fit)) == ("fitted", True)


def test_the_other_tools_see_the_same_unitary(long_fit):
    matrix = gate_matrix(long_fit.circuit())
    assert np.allclose(pf.unitary(long_fit), matrix, atol=1e-10)
    assert long_fit.assess().value == pytest.approx(long_fit.accuracy.value)
    for backward in (False, True):
        controlled = gate_matrix(long_fit.controlled_circuit(backward=backward))
        assert np.allclose(controlled[1::2, 1::2], matrix, atol=1e-10)
        assert np.allclose(controlled[::2, ::2], matrix.conj().T if backward else np.eye(32))
    with pytest.raises(pf.InputError, match="no commutator bound"):
        pf.error_bound(long_fit)
    with pytest.raises(pf.InputError, match="give fit="):
        pf.evolve(H, 20.0, formula="LieTrotter", reps=long_fit.reps, splitting="fitted")


def test_a_fitted_plan_can_be_pickled(long_fit):
    assert pickle.loads(pickle.dumps(long_fit)).circuit() == long_fit.circuit()


def test_the_plugin_expands_a_saved_fit(long_fit, tmp_path):
    long_fit.save_fit(tmp_path / "fit.json")
    synthesis = pf.OptimizedTrotter(**pf.OptimizedTrotter(fit=tmp_path / "fit.json").settings)
    gate, product = PauliEvolutionGate(H, 20.0), np.eye(32)
    for label, qubits, angle in synthesis.expand(gate):
        pauli = SparsePauliOp.from_sparse_list([(label, qubits, 1)], 5).to_matrix()
        product = np.cos(angle / 2) * product - 1j * np.sin(angle / 2) * pauli @ product
    assert np.allclose(product, gate_matrix(long_fit.circuit()), atol=1e-10)
    assert synthesis.synthesize(gate) == long_fit.circuit()


def test_the_plugin_reads_a_fit_file_that_was_written_again(tmp_path):
    path, gate = tmp_path / "fit.json", PauliEvolutionGate(SMALL, 1.0)
    for error in (3e-2, 1e-3):
        fitted = pf.evolve(SMALL, 1.0, error=error, fit=True, **STRANG)
        fitted.save_fit(path)
        assert pf.OptimizedTrotter(fit=path).synthesize(gate) == fitted.circuit()


def test_it_is_seeded_and_runs_backwards():
    options = {"error": 1e-3, "fit": True, **STRANG}
    first, same, other = (pf.evolve(H, -1.0, seed=seed, **options) for seed in (1, 1, 2))
    assert first.splitting == "fitted"
    assert first.circuit() == same.circuit() != other.circuit()
    assert distance(other.circuit(), exact(H, -1.0)) <= 1e-3


@pytest.mark.parametrize(
    ("h", "time", "options"),
    [
        (heisenberg(3), 1.0, {}),
        (SMALL, 0.01, {}),
        (SMALL, 1.0, {"minimize": "rotations"}),
        (SMALL, 1.0, {"minimize": "depth"}),
        (SparsePauliOp(["ZZI", "IZZ"]), 1.0, {}),
        (SMALL, 0.0, {}),
    ],
)
def test_it_never_costs_more(h, time, options):
    plain, fitted = (pf.evolve(h, time, error=1e-3, fit=fit, **options) for fit in (False, True))
    name = options.get("minimize", "cx")
    assert getattr(fitted.counts, name) <= getattr(plain.counts, name)
    assert distance(fitted.circuit(), exact(h, time)) <= 1e-3


@pytest.mark.parametrize("gate", ["cz", "rzz"])
def test_observables_on_a_device(gate):
    gates, line = ["rz", "sx", "x", gate], CouplingMap.from_line(5)
    backend = GenericBackendV2(5, gates, coupling_map=line, seed=0)
    seen = [SparsePauliOp("IZI"), SparsePauliOp("XXI")]
    options = {"error": 1e-3, "state": "1+0", "observables": seen, "device": backend}
    plain = pf.evolve(SMALL, 2.0, **options)
    plan = pf.evolve(SMALL, 2.0, fit=True, **options, **STRANG)
    assert plan.counts.two_qubit < plain.counts.two_qubit
    start = Statevector.from_label("1+0")
    ours, true = start.evolve(plan.circuit()), Statevector(exact(SMALL, 2.0) @ start.data)
    error = max(abs(ours.expectation_value(o) - true.expectation_value(o)) for o in seen)
    assert error == pytest.approx(plan.accuracy.value, rel=1e-6)
    assert error <= 1e-3
    run = transpile(plan.circuit(), backend, initial_layout=plan.layout, optimization_level=1)
    assert run.count_ops()[gate] <= plan.counts.two_qubit


def test_budgets():
    plain, plan = (pf.evolve(SMALL, 2.0, max_depth=20, fit=fit) for fit in (False, True))
    assert plan.counts.depth <= 20
    assert distance(plan.circuit(), exact(SMALL, 2.0)) < plain.accuracy.value / 10
    both = {"error": 2 * plan.accuracy.value, "max_depth": 20, **STRANG}
    assert pf.evolve(SMALL, 2.0, fit=True, **both).counts.depth <= 20
    with pytest.raises(pf.InputError, match=r"least budget .* for a fitted circuit"):
        pf.evolve(SMALL, 2.0, error=1e-6, max_depth=8, fit=True, **STRANG)


def test_fermions_with_interleaved_spins():
    h = pf.as_hamiltonian(fermi_hubbard(3, 1, 1.0, 4.0, periodic=False))
    plan = pf.evolve(h, 3.0, error=1e-2, fit=True, **STRANG)
    assert plan.splitting == "fitted"
    error = distance(plan.circuit(), exact(h.to_pauli(), 3.0))
    assert error == pytest.approx(plan.accuracy.value, rel=1e-6)
    assert plan.counts.cx == count_cx(plan.circuit())


def test_snapshots():
    times = [0.0, 1.0, 0.37, 2.0]
    plans = pf.snapshots(SMALL, times, error=1e-3, fit=True)
    for time, plan, plain in zip(times, plans, pf.snapshots(SMALL, times, error=1e-3), strict=True):
        assert distance(plan.circuit(), exact(SMALL, time)) <= 1e-3
        assert plan.counts.cx < plain.counts.cx or not time


def test_a_drive():
    fields = SparsePauliOp(["XII", "IXI", "IIX"])
    plan = pf.evolve([SMALL, (fields, lambda t: np.sin(2 * t))], 3.0, error=1e-3, fit=True)
    constant, driven = SMALL.to_matrix(), fields.to_matrix()

    def slope(t, flat):
        return -1j * ((constant + np.sin(2 * t) * driven) @ flat.reshape(8, 8)).ravel()

    start = np.eye(8, dtype=complex).ravel()
    true = solve_ivp(slope, (0, 3), start, "DOP853", rtol=1e-10, atol=1e-11).y[:, -1]
    assert plan.splitting == "fitted"
    error = distance(plan.circuit(), true.reshape(8, 8))
    assert error == pytest.approx(plan.accuracy.value, rel=1e-3)
    assert error <= 1e-3


def test_arguments_that_have_no_effect_say_so():
    with pytest.warns(UserWarning, match="more than two qubits"):
        pf.evolve(pf.load(DATA / "h2.fcidump"), 1.0, error=1e-3, fit=True)
    with pytest.warns(UserWarning, match="no effect without fit"):
        pf.evolve(H, 1.0, formula="Strang", seed=3)
    with pytest.raises(pf.InputError, match="needs the error"):
        pf.evolve(H, 1.0, formula="Strang", fit=True)
    with pytest.raises(TypeError, match="fit must be"):
        pf.evolve(H, 1.0, error=1e-3, fit=3)
    with pytest.raises(TypeError, match="executor must be"):
        pf.evolve(H, 1.0, error=1e-3, fit=True, executor=4)


def test_snapshots_keep_their_repetitions_with_a_fit():
    options = {"reps": 2, "max_two_qubit": 24, "fit": True, **STRANG}
    plans = pf.snapshots(SMALL, [0.5, 1.0], **options)
    assert [(plan.splitting, plan.reps) for plan in plans] == [("fitted", 1), ("fitted", 2)]
