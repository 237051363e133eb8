"""Partly random formulas with robust phase estimation, and the choice of orbitals."""

import pickle
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import pf_synth as pf
from pf_synth.phase.robust.decoder import Round, shots_needed, simulated_errors
from referees.models import DATA, count_cx

H2 = pf.load(DATA / "h2.fcidump")
LIH = pf.load(DATA / "lih.fcidump").active_space([1, 2, 5])
QUICK = {"confidence": "rms", "formula": "Strang"}
PLANS = {
    "H2": (H2, 0.01, QUICK | {"randomized": "always"}),
    "LiH": (LIH, 0.02, QUICK | {"randomized": 0.005, "orbitals": "localized"}),
    "ancillas": (H2, 0.05, {"randomized": 0.05, "formula": "Strang", "ancillas": 4}),
    "always": (H2, 0.05, {"randomized": "always", "formula": "Strang"}),
}


@cache
def plan(name):
    h, precision, options = PLANS[name]
    return pf.phase_estimation(h, precision, **options)


def run(circuits, seed=0):
    return AerSimulator(seed_simulator=seed).run(circuits, shots=1).result()


def fci(h):
    return np.linalg.eigvalsh(h.to_pauli().to_matrix())[0]


@pytest.mark.parametrize("name", ["H2", "LiH", "ancillas"])
def test_aer_gives_the_ground_energy(name):
    qpe = plan(name)
    assert isinstance(qpe, pf.PhaseEstimation)
    assert qpe.tail.terms
    assert qpe.accuracy.value <= qpe.precision
    assert bool(qpe.counts.toffolis) == (name == "ancillas")
    circuits = qpe.circuits(seed=0)
    assert len(circuits) == qpe.shots
    assert circuits[-1].num_qubits == qpe.counts.qubits
    assert abs(qpe.decode(run(circuits)) - fci(PLANS[name][0])) < 2.5 * qpe.precision


def test_a_processed_kernel_gives_the_signal_of_the_ground_energy():
    processed = next(f for f in pf.formulas() if f.processor and f.kernel == f.kernel[::-1])
    qpe = pf.phase_estimation(H2, 0.03, confidence="rms", formula=processed, randomized=0.05)
    assert abs(qpe.decode(run(qpe.circuits(seed=1))) - fci(H2)) < 2.5 * qpe.precision


def test_the_circuits_have_the_declared_counts_on_average():
    qpe = plan("LiH")
    circuits = [circuit for seed in (0, 1) for circuit in qpe.circuits(seed=seed)]
    rotations = sum(bool(gate.params) for circuit in circuits for gate in circuit.data)
    assert rotations / 2 == pytest.approx(qpe.counts.rotations, rel=0.02)
    assert sum(map(count_cx, circuits)) / 2 == pytest.approx(qpe.counts.cx, rel=0.03)
    assert count_cx(circuits[-1]) == pytest.approx(qpe.deepest.cx, rel=0.3)


def test_seeds_and_forms_of_counts():
    qpe = pickle.loads(pickle.dumps(plan("always")))
    circuits = qpe.circuits(seed=3)
    assert circuits[-1] == qpe.circuits(seed=3)[-1] != qpe.circuits()[-1]
    result = SamplerV2(seed=1).run(circuits, shots=1).result()
    counts = [own.data.outcome.get_counts() for own in result]
    assert qpe.decode(result) == qpe.decode(counts)
    with pytest.raises(pf.InputError, match="each of the"):
        qpe.decode(counts[1:])
    with pytest.raises(pf.InputError, match=r"circuits\(seed"):
        qpe.circuit()


def test_a_coherent_plan_has_the_same_methods():
    qpe = pickle.loads(pickle.dumps(pf.phase_estimation(H2, 0.05, formula="Strang")))
    assert (qpe.tail, qpe.shots, qpe.deepest) == (None, 1, qpe.counts)
    result = AerSimulator(seed_simulator=0).run(qpe.circuits(), shots=30).result()
    assert abs(qpe.decode(result) - fci(H2)) < 0.05


@pytest.mark.parametrize("overlap", [0.6, 0.99])
def test_wrong_branches_are_rare(overlap):
    dampings = 0.2 * 0.5 ** (np.arange(8) / 2)
    shots = shots_needed(4.0, dampings, overlap).tolist()
    rounds = [Round(0.5**k, shots[k], dampings[k]) for k in reversed(range(8))]
    errors = simulated_errors(rounds, [overlap, 1 - overlap], 2000, 0)
    assert 0.2 < errors.std() < 0.6
    assert np.mean(np.abs(errors) > np.pi) < 0.002


def test_the_cheapest_of_all_choices_wins():
    def t_gates(**options):
        return pf.phase_estimation(LIH, 1.6e-3, state="ground", **QUICK, **options).counts.t_gates

    alone = t_gates(), t_gates(orbitals="localized"), t_gates(randomized="always")
    assert t_gates(orbitals="auto", randomized=True) <= min(alone)


def test_an_assumed_ground_state_brings_no_knowledge_of_its_energy():
    qpe = pf.phase_estimation(H2, 0.01, state="ground", randomized="always", **QUICK)
    assert qpe.needed_overlap == 1
    assert qpe.window.low <= fci(H2) < qpe.window.high - 1


def test_too_little_overlap_is_refused_or_loses():
    spins = SparsePauliOp(["XX", "ZI", "IZ", "XI"], [1.0, 0.1, 0.1, 0.01])
    assert np.abs(np.linalg.eigh(Operator(spins).data)[1][0, 0]) ** 2 < 0.54
    with pytest.raises(pf.InputError, match=r"needs a weight of 0\.54"):
        pf.phase_estimation(spins, 0.05, state="00", randomized="always", **QUICK)
    with pytest.warns(UserWarning, match="randomized has no effect"):
        assert pf.phase_estimation(spins, 0.05, state="00", randomized=True, **QUICK).shots == 1
    assert pf.phase_estimation(spins, 0.05, orbitals="auto", **QUICK).orbitals == "given"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"randomized": "yes"}, "randomized must be"),
        ({"randomized": -1.0}, "randomized must be"),
        ({"randomized": "always", "overlap": 0.5}, "overlap must be"),
        ({"randomized": "always", "overlap": 1.0}, "overlap is 1, but .* only 0.987"),
        ({"randomized": "always", "formula": "LieTrotter"}, "symmetric kernel"),
        ({"orbitals": "local"}, "Did you mean 'localized'"),
        ({"orbitals": "localized", "state": "0011"}, "belongs to the given orbitals"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(pf.InputError, match=message):
        pf.phase_estimation(H2, 0.05, **options)


def test_outcomes_that_fit_no_energy_are_pointed_out():
    qpe = plan("always")
    sampler = StatevectorSampler(seed=np.random.default_rng(3))
    results = sampler.run(qpe.circuits(seed=0), shots=1).result()
    counts = [own.data.outcome.get_counts() for own in results]
    with warnings.catch_warnings(action="error"):
        assert qpe.decode(counts) == pytest.approx(-1.13727, abs=0.1)
    coins = np.random.default_rng(0).choice(["0", "1"], len(counts))
    with pytest.warns(UserWarning, match="fit no energy"):
        qpe.decode([{str(coin): 1} for coin in coins])


def test_an_input_of_the_users_own_keeps_its_orbitals():
    h = replace(H2, electrons=None, spin=None)
    assert h.localized() is not h
    qpe = pf.phase_estimation(h, 0.1, orbitals="auto", randomized="always", **QUICK)
    assert qpe.hamiltonian is h
    with pytest.raises(pf.InputError, match="True or a cut"):
        pf.phase_estimation(h, 0.1, randomized=1)
