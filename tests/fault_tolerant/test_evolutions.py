"""Evolutions that are costed in T gates, and their Clifford+T circuits against SciPy."""

import copy
import pickle
from collections import Counter

import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp, random_statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from scipy.integrate import solve_ivp

import pf_synth as pf
from referees.models import DATA, exact, final_state, heisenberg, in_cx, tilted_ising

H2 = pf.load(DATA / "h2.fcidump")
CLIFFORD_T = {"h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "cx", "cy", "cz", "swap", "t", "tdg"}
MODELS = {
    "Ising": tilted_ising(4),
    "Heisenberg": heisenberg(3),
    "Hubbard": of.fermi_hubbard(2, 1, 1.0, 4.0, chemical_potential=0.3),
    "H2": H2,
    "free fermions": SparsePauliOp(["XXI", "IXX", "ZII", "IZI", "IIZ"], [1, 0.7, 0.4, 0.9, 0.2]),
}


def unitary(circuit):
    saved = circuit.copy()
    saved.save_unitary()
    return np.asarray(AerSimulator(method="unitary").run(saved).result().get_unitary())


def t_gates(circuit):
    return sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg"))


@pytest.mark.parametrize("error", [1e-2, 1e-4])
@pytest.mark.parametrize("name", MODELS)
def test_the_clifford_t_circuit_meets_the_error_with_the_t_gates_declared(name, error):
    ev = pf.evolve(MODELS[name], -1.3, error=error, minimize="t_gates")
    circuit = ev.clifford_t_circuit()
    assert set(circuit.count_ops()) <= CLIFFORD_T
    inputs = slice(None) if name != "H2" else [3, 5, 6, 9, 10, 12]
    missed = unitary(circuit) - exact(ev.hamiltonian.to_pauli(), -1.3)
    assert np.linalg.norm(missed[:, inputs], 2) <= ev.accuracy.value <= error
    assert t_gates(circuit) == pytest.approx(ev.counts.t_gates, rel=0.1)
    assert in_cx(ev.circuit()).count_ops()["cx"] == ev.counts.cx
    assert (ev.counts.toffolis, ev.counts.qubits) == (0, ev.num_qubits)


def uniform(size):
    terms = [("ZZ", [q, q + 1], 1.0) for q in range(size - 1)] + [
        ("X", [q], -1.0) for q in range(size)
    ]
    return SparsePauliOp.from_sparse_list([*terms, ("Z", [0], 0.4)], size)


@pytest.mark.parametrize(("ancillas", "has_catalyst"), [(2, False), (8, True)])
def test_batches_and_catalysts_make_the_same_state_and_return_the_ancillas(ancillas, has_catalyst):
    h, options = uniform(4), {"error": 0.05, "formula": "Strang", "splitting": "groups"}
    ev = pf.evolve(h, 1.0, minimize="t_gates", ancillas=ancillas, **options)
    plain = pf.evolve(h, 1.0, minimize="t_gates", **options)
    assert ev.counts.t_gates + 2 * ev.counts.toffolis < plain.counts.t_gates
    assert bool(ev._lowering.catalysts) == has_catalyst
    circuit, start = ev.circuit(), random_statevector(16, seed=1).data
    assert (circuit.num_qubits, circuit.count_ops()["ccx"]) == (
        ev.counts.qubits,
        ev.counts.toffolis,
    )
    assert ev.counts.qubits <= 4 + ancillas
    assert final_state(circuit, start)[:16] == pytest.approx(pf.simulate(ev, start).data, abs=1e-9)
    synthesised = ev.clifford_t_circuit()
    missed = final_state(synthesised, start)[:16] - exact(h, 1.0) @ start
    assert np.linalg.norm(missed) <= ev.accuracy.value
    assert t_gates(synthesised) == pytest.approx(ev.counts.t_gates, rel=0.1)


@pytest.mark.parametrize("formula", ["Strang", "LieTrotter"])
def test_phase_estimation_with_a_catalyst_reads_what_it_reads_without(formula):
    h = SparsePauliOp(["XII", "IXI", "IIX", "ZZI", "IZZ", "ZIZ"], [1, 1, -1, 0.5, 0.5, 0.5])
    options = {"formula": formula, "splitting": "groups", "state": "+0+", "window": (-4, 4)}
    chances = []
    for ancillas in (0, 5):
        qpe = pf.phase_estimation(h, 1.5, ancillas=ancillas, **options)
        circuit = qpe.circuit()
        assert circuit.count_ops().get("ccx", 0) == qpe.counts.toffolis
        measured = [step.qubits[0] for step in circuit.data[-circuit.num_clbits :]]
        del circuit.data[-circuit.num_clbits :]
        circuit.save_probabilities(measured)
        seen = AerSimulator(fusion_enable=False).run(circuit, shots=1).result().data()
        chances.append(
            Counter({round(qpe.energy(k), 6): p for k, p in enumerate(seen["probabilities"])})
        )
    assert "catalyst" in qpe.assumptions["ancillas"]
    assert chances[0] == pytest.approx(chances[1], abs=1e-9)


def test_a_synthesised_estimation_finds_the_energy():
    qpe = pf.phase_estimation(H2, 0.1, minimize="t_gates")
    circuit = qpe.clifford_t_circuit()
    assert set(circuit.count_ops()) <= CLIFFORD_T | {"measure"}
    assert t_gates(circuit) == pytest.approx(qpe.counts.t_gates, rel=0.1)
    counts = AerSimulator(seed_simulator=0).run(circuit, shots=200).result().get_counts()
    assert sum(n for key, n in counts.items() if abs(qpe.energy(key) + 1.1373) < 0.1) > 180


def test_clifford_angles_are_free():
    h = SparsePauliOp(["ZZI", "IZZ", "IIZ"], [1, 2, 0.5])
    ev = pf.evolve(h, np.pi / 4, error=1e-6, minimize="t_gates")
    assert (ev.counts.rotations, ev.counts.t_gates) == (0, 1)
    assert Operator(ev.clifford_t_circuit()).data == pytest.approx(exact(h, np.pi / 4))


def test_with_a_drive_and_with_observables():
    still, driven = uniform(3), SparsePauliOp(["IIY", "IYI", "YII"])
    ev = pf.evolve([still, (driven, np.sin)], 1.0, error=1e-2, minimize="t_gates", ancillas=1)
    start = random_statevector(8, seed=2).data

    def slope(t, vector):
        return -1j * (still.to_matrix() + np.sin(t) * driven.to_matrix()) @ vector

    wanted = solve_ivp(slope, (0, 1), start, rtol=1e-9, atol=1e-9).y[:, -1]
    assert np.linalg.norm(final_state(ev.clifford_t_circuit(), start)[:8] - wanted) <= 1e-2
    observable = SparsePauliOp("IZI", 3)
    ev = pf.evolve(still, 1.0, error=1e-2, minimize="t_gates", state="000", observables=observable)
    ours, true = (own[:, 0] for own in (unitary(ev.clifford_t_circuit()), exact(still, 1.0)))
    values = [np.vdot(own, observable.to_matrix() @ own) for own in (ours, true)]
    assert abs(values[0] - values[1]) <= ev.accuracy.value <= 1e-2


def test_any_evolution_is_synthesised_to_an_error_that_is_given():
    ev = pf.evolve(heisenberg(3), 0.7, formula="Strang", reps=2, splitting="bonds")
    assert np.linalg.norm(unitary(ev.clifford_t_circuit(error=1e-5)) - pf.unitary(ev), 2) <= 1e-5
    with pytest.raises(pf.InputError, match="give error="):
        ev.clifford_t_circuit()


def test_other_models_have_counts_and_no_circuit():
    plans = [
        pf.evolve(H2, 1.0, error=1e-3, minimize="t_gates", synthesis=own)
        for own in ("gridsynth", "repeat-until-success", "mixed-fallback")
    ]
    assert plans[0].counts.t_gates > plans[1].counts.t_gates > plans[2].counts.t_gates
    assert (
        [own.counts.qubits for own in plans]
        == [own.circuit().num_qubits for own in plans]
        == [4, 5, 5]
    )
    assert not hasattr(plans[1], "clifford_t_circuit")
    assert copy.deepcopy(plans[2]).counts == pickle.loads(pickle.dumps(plans[2])).counts
    assert plans[0].to_dict()["t_gates"] == plans[0].counts.t_gates


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": None, "formula": "Strang"}, "needs the error"),
        ({"device": CouplingMap.from_line(4)}, "with a device"),
        ({"fit": True}, "with fit"),
        ({"randomized": True}, "with randomized"),
        ({"max_depth": 50}, "max_depth"),
        ({"synthesis": "grid"}, "Did you mean 'gridsynth'"),
        ({"minimize": "cx", "ancillas": 3}, "ancillas serves only T gates"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(pf.InputError, match=message):
        pf.evolve(H2, 1.0, **{"error": 1e-2, "minimize": "t_gates"} | options)


def test_the_counts_go_into_both_estimators():
    from qualtran.surface_code import PhysicalCostModel

    counts = pf.evolve(uniform(6), 1.0, error=1e-2, minimize="t_gates", ancillas=12).counts
    result = counts.to_qdk().estimate()
    logical = result["logicalCounts"]
    assert (logical["numQubits"], logical["rotationCount"]) == (counts.qubits, 0)
    states = result["physicalCounts"]["breakdown"]["numTstates"]
    assert states == counts.t_gates + 4 * counts.toffolis > counts.t_gates
    summary, model = counts.to_qualtran(), PhysicalCostModel.make_gidney_fowler(data_d=15)
    assert summary.n_logical_gates.total_t_count(ts_per_toffoli=4) == states
    assert (
        model.n_phys_qubits(summary) > 2 * 15**2 * counts.qubits and model.duration_hr(summary) > 0
    )


@pytest.mark.parametrize(
    ("h", "time", "error"),
    [
        (SparsePauliOp(["ZZI", "IZZ", "ZII"], [1, 1, 0.5]), 0.7854, 1e-2),
        (of.fermi_hubbard(4, 1, 1, 4, periodic=False), 1.0, 0.3),
        (tilted_ising(4), 0.01, 1e-2),
    ],
)
def test_the_t_gates_of_few_angles_are_exact(h, time, error):
    ev = pf.evolve(h, time, error=error, minimize="t_gates")
    assert t_gates(ev.clifford_t_circuit()) == ev.counts.t_gates


def test_a_refusal_says_that_it_quotes_the_formulas_share():
    with pytest.raises(pf.InputError, match="is the formula's share of the error"):
        pf.evolve(MODELS["Ising"], 1.0, error=1e-2, formula="Strang", reps=2, minimize="t_gates")
