"""A given state beyond a state vector, against exact vectors and an independent network."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from pf_synth.accuracy import NormMetric, Stage, estimators
from pf_synth.circuits import GateSequence
from pf_synth.simulation.preparation import Preparation
from pf_synth.simulation.system import System
from pf_synth.splittings import Requirements, Splitter
from pf_synth.support.work import WorkBudget
from referees.lattices import each, fermions, ising, prepared, spins, xyz
from referees.schwinger import Schwinger, after_layers, distance, each_z

SIZE = 12
NEEL = "01" * (SIZE // 2)
POWER_LAW = spins(SIZE, [], {}, {"X": 0.6}) + SparsePauliOp.from_sparse_list(
    [("ZZ", [a, b], (b - a) ** -1.5) for b in range(SIZE) for a in range(b)], SIZE
)
HUBBARD = fermions(
    SIZE, [(m, m + 2) for m in range(SIZE - 2)], [(m, m + 1) for m in range(0, SIZE, 2)], seed=1
)
ORDER = np.random.default_rng(0).permutation(SIZE).tolist()
SHUFFLED = xyz(SIZE, 1).apply_layout(ORDER)
BLOCKADE = SparseObservable.from_sparse_list(
    [("0X0", [q, q + 1, q + 2], 1) for q in range(SIZE - 2)]
    + [("1", [q], 0.3) for q in range(SIZE)],
    SIZE,
)
# No window holds both ends of its strong bond, and the mean field of each is 0.
DISTANT_BOND = spins(
    SIZE, [(q, q + 1) for q in range(SIZE - 1)], {"XX": 0.1}, {"X": 0.5, "Z": 0.05}
)
DISTANT_BOND += spins(SIZE, [(0, SIZE - 1)], {"ZZ": 10}, {})
LARGE, LARGE_NEEL = Schwinger(28, mass=0.4, coupling=0.3), "10" * 14


def pairs(size):
    circuit = QuantumCircuit(size)
    for qubit in range(0, size, 2):
        circuit.ry(0.2 * qubit + 0.5, qubit)
        circuit.cx(qubit, qubit + 1)
    circuit.barrier()
    circuit.cz(range(1, size - 1, 2), range(2, size, 2))
    return circuit


@pytest.mark.parametrize(
    ("h", "state", "splitting", "formula", "reps"),
    [
        (Schwinger(SIZE).hamiltonian(), NEEL, "groups", "S4m2", 2),
        (Schwinger(SIZE).hamiltonian(), NEEL[::-1], "free-network", "Strang", 9),
        (POWER_LAW, "0" * SIZE, "groups", "BM4M6", 1),
        (HUBBARD, "0110" * 3, "groups", "S4m2", 2),
        (SHUFFLED, "+r0" * 4, "bonds", "LieTrotter", 9),
        (xyz(SIZE, 2), pairs(SIZE), "bonds", "S4m2", 2),
        (ising(SIZE, 1), "0" * SIZE, "groups", "Strang", 60),
        (BLOCKADE, NEEL, "projectors", "Strang", 4),
        (DISTANT_BOND, "+" * SIZE, "groups", "Strang", 12),
    ],
    ids=[
        "field",
        "network",
        "power law",
        "fermions",
        "shuffled",
        "entangled",
        "short",
        "blockade",
        "distant bond",
    ],
)
def test_a_measurement_is_just_above_the_error_of_the_gates(h, state, splitting, formula, reps):
    time = -0.8
    ev = pf.evolve(h, time, formula=formula, reps=reps, splitting=splitting)
    own = Splitter(ev.hamiltonian, Requirements()).split(splitting)
    preparation = Preparation.read(state, ev.hamiltonian)
    metric = NormMetric(System(ev.hamiltonian), preparation=preparation)
    (estimator,) = estimators(Stage.TRUNCATED, metric, [own], WorkBudget(math.inf))
    accuracy = estimator.final_accuracy(GateSequence.from_formula(own, ev.formula, time, reps))
    start, matrix = prepared(state), ev.hamiltonian.to_pauli().to_matrix(sparse=True)
    exact = expm_multiply(-1j * time * matrix, start.data)
    true = np.linalg.norm(start.evolve(ev.circuit()).data - exact)
    assert (accuracy.kind, accuracy.covers) == ("measured", "the given state")
    assert 0.8 * accuracy.value < true <= accuracy.value


@pytest.fixture(scope="module")
def exact():
    return LARGE.evolved(LARGE_NEEL, 0.5, steps=4)


def test_a_given_state_makes_the_plan_cheaper(exact):
    options = {"error": 1e-2, "formula": "Strang", "splitting": "groups"}
    ev = pf.evolve(LARGE.hamiltonian(), 0.5, state=LARGE_NEEL, **options)
    true = distance(after_layers(ev.circuit(), LARGE_NEEL), exact)
    assert ev.accuracy.kind == "measured" and "truncation" in ev.accuracy.method
    assert 0.8 * ev.accuracy.value < true <= ev.accuracy.value <= 1e-2
    assert ev.counts.cx < pf.evolve(LARGE.hamiltonian(), 0.5, **options).counts.cx


def test_observables_are_measured_where_couplings_are_too_dense_for_light_cones(exact):
    ev = pf.evolve(LARGE.hamiltonian(), 0.5, formula="Strang", reps=2, splitting="groups")
    accuracy = ev.assess(state=LARGE_NEEL, observables=each("Z", LARGE.size))
    true = np.abs(each_z(after_layers(ev.circuit(), LARGE_NEEL)) - each_z(exact)).max()
    assert accuracy.kind == "measured"
    assert 0.8 * accuracy.value < true <= accuracy.value


def test_an_eigenstate_of_every_fragment_needs_one_step():
    h = spins(30, [(q, q + 1) for q in range(29)], {"XX": 1, "YY": 1, "ZZ": 1}, {})
    ev = pf.evolve(h, 3, error=1e-3, formula="Strang", splitting="groups", state="+" * 30)
    assert (ev.reps, ev.accuracy.kind) == (1, "measured")


@pytest.mark.parametrize(("time", "reps"), [(8, 16), (1e5, 10**6)], ids=["entangled", "long"])
def test_a_state_that_is_out_of_reach_gets_the_error_of_the_worst_input(time, reps):
    ev = pf.evolve(xyz(30, 1), time, formula="BM4M6", reps=reps, splitting="bonds")
    accuracy = ev.assess(state="+0" * 15)
    assert "state was not used" in accuracy.method
    assert accuracy.value == ev.assess().value


def test_a_plan_is_no_costlier_if_its_measurement_is_out_of_reach(monkeypatch):
    monkeypatch.setattr("pf_synth.accuracy.effort.REFERENCE_REPS", ())
    options = {"error": 1e-2, "formula": "S4m2", "splitting": "bonds"}
    given = pf.evolve(xyz(30, 1), 0.5, state="+" * 30, **options)
    assert "state was not used" in given.accuracy.method
    assert given.counts == pf.evolve(xyz(30, 1), 0.5, **options).counts


def test_windows_that_hold_one_fragment():
    terms = [("X", [q], 0.5) for q in range(24)] + [("ZZ", [0, 1], 1), ("ZZ", [0, 2], 0.7)]
    h = SparsePauliOp.from_sparse_list(terms, 24)
    plan = pf.evolve(h, 1, error=1e-2, formula="Strang", state="0" * 24)
    # The other qubits turn exactly.
    hub = SparsePauliOp.from_sparse_list([term for term in terms if term[1][0] < 3], 3)
    alone = pf.evolve(hub, 1, formula="Strang", reps=plan.reps, splitting=plan.splitting)
    exact = expm_multiply(-1j * hub.to_matrix(sparse=True), np.eye(8)[0])
    assert np.linalg.norm(Statevector(alone.circuit()).data - exact) <= plan.accuracy.value <= 1e-2
