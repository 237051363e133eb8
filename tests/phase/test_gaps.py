"""The gap between two levels, against PySCF's full CI and the real gates on Aer."""

from collections import Counter

import numpy as np
import pytest
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

import pf_synth as pf
from referees.estimates import ground_estimates_only
from referees.levels import active_space, on_qubits, roots

H2 = active_space("H 0 0 0; H 0 0 1.3", "sto-3g", 2, 2)
WATER = active_space("O 0 0 0; H 0 0.76 0.59; H 0 -0.8 0.62", "sto-3g", 4, 4)
LEVELS = SINGLET, TRIPLET = pf.Level(1), pf.Level(3)
QUICK = {"formula": "Strang", "splitting": "groups"}


def exact_gap(calculation, levels=LEVELS):
    lower, upper = (roots(calculation, own.multiplicity)[0][own.root] for own in levels)
    return upper - lower


def outcomes(qpe, rng, trials):
    circuit = qpe.circuit()
    measured = [step.qubits[0] for step in circuit.data[-circuit.num_clbits :]]
    del circuit.data[-circuit.num_clbits :]
    circuit.save_probabilities(measured)
    chances = AerSimulator().run(circuit).result().data()["probabilities"]
    return map(Counter, rng.choice(len(chances), (trials, qpe.runs), p=chances).tolist())


@pytest.mark.parametrize(
    ("levels", "from_vectors", "confidence"),
    [
        (LEVELS, False, 0.95),
        (LEVELS, True, 0.9),
        (LEVELS, True, "rms"),
        ((TRIPLET, pf.Level(1, 2)), False, 0.9),
        ((TRIPLET, pf.Level(1, 2)), False, "rms"),
    ],
)
def test_the_gap_comes_out_as_often_as_declared(levels, from_vectors, confidence):
    vectors = [roots(H2, own.multiplicity)[1][own.root] for own in levels]
    state = vectors if from_vectors else None
    gap = pf.energy_gap(H2, 0.06, levels=levels, state=state, confidence=confidence, **QUICK)
    assert gap.accuracy.value <= 0.06
    assert gap.total_counts.cx == sum(own.runs * own.counts.cx for own in gap.estimations)
    rng = np.random.default_rng(0)
    pairs = zip(*(outcomes(own, rng, 600) for own in gap.estimations), strict=True)
    errors = np.abs([gap.decode(pair) - exact_gap(H2, levels) for pair in pairs])
    if confidence != "rms":
        assert np.mean(errors <= gap.accuracy.value) >= confidence
    elif from_vectors:
        assert np.sqrt(np.mean(errors**2)) <= gap.accuracy.value
    else:
        assert np.mean(errors <= 3 * gap.accuracy.value) >= 0.95


def shifts(calculation, gap):
    step = pf.evolve(calculation, gap.time_step, reps=1, **QUICK)
    phases, states = np.linalg.eig(Operator(step.circuit()).data)
    for level, electrons in zip(LEVELS, ((2, 2), (3, 1)), strict=True):
        energies, vectors = roots(calculation, level.multiplicity)
        heaviest = np.abs(on_qubits(vectors[0], 4, electrons).conj() @ states).argmax()
        yield -np.angle(phases[heaviest] * np.exp(1j * gap.time_step * energies[0])) / gap.time_step


def test_only_the_difference_of_the_shifts_is_charged():
    options = {"state": "ground", **QUICK}
    gap = pf.energy_gap(WATER, 1e-3, levels=LEVELS, **options)
    lower, upper = shifts(WATER, gap)
    assert 0.7 * gap.trotter.value <= abs(upper - lower) <= gap.trotter.value
    for own, shift in zip(gap.estimations, (lower, upper), strict=True):
        assert (own.formula, own.time_step) == (gap.formula, gap.time_step)
        assert abs(shift) <= own.budget.trotter.value and own.accuracy.value <= own.precision
    apart = [pf.phase_estimation(WATER, 5e-4, level=own, **options) for own in LEVELS]
    assert 1.5 * gap.total_counts.t_gates < sum(own.total_counts.t_gates for own in apart)
    assert gap.to_dict()["gap"] == pytest.approx(exact_gap(WATER), abs=1e-8)


@pytest.mark.parametrize(
    "options", [{}, {"bound": True}, {"randomized": "always"}, {"splitting": "compressed"}]
)
def test_beyond_simulation_the_errors_add_at_one_step(options):
    with ground_estimates_only():
        gap = pf.energy_gap(WATER, 0.02, levels=LEVELS, overlap=(0.9, 0.8), **QUICK | options)
    lower, upper = gap.estimations
    assert (lower.formula, lower.time_step) == (upper.formula, upper.time_step)
    assert (lower.needed_overlap, upper.needed_overlap) == (0.9, 0.8)
    assert gap.trotter.kind == ("bound" if "bound" in options else "estimated")
    assert gap.accuracy.value == lower.accuracy.value + upper.accuracy.value <= 0.02
    if not options:
        assert abs(np.subtract(*shifts(WATER, gap))) <= gap.trotter.value


@pytest.mark.parametrize(
    "options",
    [
        {"orbitals": "auto"},
        {"orbitals": "localized"},
        {"splitting": "compressed"},
        {"ancillas": 4, "synthesis": "mixed-fallback"},
        {"minimize": "cx", "window": (-1.2, 0.3)},
        {"randomized": True},
    ],
)
def test_with_the_other_options_on_aer(options):
    gap = pf.energy_gap(H2, 0.1, levels=LEVELS, confidence=0.99, **options)
    simulator = AerSimulator(seed_simulator=3)
    results = [
        simulator.run(own.circuits(seed=0), shots=own.runs).result() for own in gap.estimations
    ]
    assert abs(gap.decode(results) - exact_gap(H2)) <= gap.accuracy.value <= 0.1


def test_refusals():
    with pytest.raises(pf.InputError, match="both levels are the lowest singlet"):
        pf.energy_gap(H2, 0.1, levels=(SINGLET, pf.Level(1, 0)))
    with pytest.raises(TypeError, match="two Levels"):
        pf.energy_gap(H2, 0.1, levels=SINGLET)
    with pytest.raises(TypeError, match="must be a Level"):
        pf.energy_gap(H2, 0.1, levels=(1, 3))
    with pytest.raises(pf.InputError, match="two entries"):
        pf.energy_gap(H2, 0.1, levels=LEVELS).decode({"0": 1})
