"""Whole estimations whose rotations are additions into a phase gradient."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import pf_synth as pf
from pf_synth.fault_tolerant import SynthesisLowering
from pf_synth.splittings.costs import CX_COST
from referees.models import DATA
from tests.fault_tolerant.sparse import SparseState, instructions, tallies

H2 = pf.load(DATA / "h2.fcidump")
LIH = pf.load(DATA / "lih.fcidump").active_space([1, 2, 5])
FCI = np.linalg.eigvalsh(H2.to_pauli().to_matrix())[0]
FACTORISED = {"splitting": "double-factorized", "formula": "Strang"}


def cost(qpe):
    return qpe.counts.t_gates + 2 * qpe.counts.toffolis


def chances(qpe, circuit, steps):
    """Return the probability of each outcome."""
    (ancillas,) = (own for own in circuit.qregs if own.name == "ancilla")
    shift = circuit.find_bit(ancillas[0]).index - qpe.hamiltonian.num_qubits
    gradient = {gate.qubits[0] + shift for gate in qpe._choice.lowering.preparation}
    state = SparseState(circuit.num_qubits, [1], gradient).run(steps)
    assert not state.bits[[circuit.find_bit(qubit).index for qubit in ancillas]].any()
    measured = [qubits[0] for _, qubits, _ in steps[-circuit.num_clbits :]]
    return np.bincount(state.values(measured), np.abs(state.amplitudes) ** 2, 2 ** len(measured))


@pytest.mark.parametrize(
    "options",
    [FACTORISED, {"splitting": "groups", "formula": "Lie-Trotter", "confidence": "rms"}],
)
def test_a_coherent_run_has_its_counts_and_gives_the_energy(options):
    qpe = pf.phase_estimation(H2, 0.2, ancillas=150, window=(-1.4, 0.6), **options)
    assert "phase gradient" in qpe.assumptions["ancillas"]
    circuit, counts = qpe.circuit(), qpe.counts
    steps = instructions(circuit)
    rotations, cx, toffolis, t_gates = tallies(steps)
    assert (rotations, cx, toffolis) == (counts.rotations, counts.cx, counts.toffolis)
    assert f"the circuit's {t_gates:,} exact T" in qpe.assumptions["synthesis"]
    assert circuit.num_qubits == counts.qubits
    found = chances(qpe, circuit, steps)
    energies = np.array(list(map(qpe.energy, range(len(found)))))
    assert found[np.abs(energies - FCI) <= 2 * qpe.accuracy.value].sum() > 0.95
    peak = max(qpe.levels(dict(enumerate(found))), key=lambda level: level[1])[0]
    assert abs(peak - FCI) < qpe.budget.trotter.value + qpe.budget.synthesis + 0.01


def test_robust_rounds_have_their_counts_and_the_signal_of_the_energy():
    options = {"confidence": "rms", "formula": "Strang", "randomized": 0.05}
    qpe = pf.phase_estimation(H2, 0.15, ancillas=150, window=(-1.4, 0.6), **options)
    qpe = pickle.loads(pickle.dumps(qpe))
    assert "one addition" in qpe.assumptions["tail"]
    # The same rounds and draws, with every rotation left as it is.
    plain = SynthesisLowering(qpe._choice.lowering.original, CX_COST)
    twin = replace(qpe, _choice=qpe._choice._replace(lowering=plain))
    zeros, built = [], []
    for circuit, other in zip(qpe.circuits(seed=0), twin.circuits(seed=0), strict=True):
        built.append(tallies(instructions(circuit)))
        zeros.append(chances(qpe, circuit, instructions(circuit))[0])
        true = Statevector(other.remove_final_measurements(False)).probabilities([4])[0]
        assert abs(zeros[-1] - true) < qpe.budget.synthesis * circuit.metadata["time"] + 1e-3
    rotations, cx, toffolis, _ = np.sum(built, axis=0)
    assert rotations == qpe.counts.rotations
    assert (cx, toffolis) == pytest.approx((qpe.counts.cx, qpe.counts.toffolis), rel=0.05)
    assert abs(qpe.decode([{"0": own, "1": 1 - own} for own in zeros]) - FCI) < qpe.precision / 2


def test_with_no_tail_the_counts_of_robust_rounds_are_exact():
    processed = min(
        (own for own in pf.formulas() if own.processor and own.kernel == own.kernel[::-1]),
        key=lambda own: own.stages + own.processor_stages,
    )
    options = {"confidence": "rms", "randomized": 1e-9, "state": "ground", "window": (-1.4, -0.9)}
    qpe = pf.phase_estimation(H2, 0.3, ancillas=150, formula=processed, **options)
    assert "phase gradient" in qpe.assumptions["ancillas"]
    built = np.sum([tallies(instructions(circuit)) for circuit in qpe.circuits()], axis=0)
    assert built[:3].tolist() == [qpe.counts.rotations, qpe.counts.cx, qpe.counts.toffolis]


@pytest.mark.parametrize("confidence", [0.95, "rms"])
@pytest.mark.parametrize("synthesis", ["gridsynth", "mixed-fallback"])
def test_the_rounding_is_inside_the_budget(synthesis, confidence):
    options = FACTORISED | {"synthesis": synthesis, "confidence": confidence}
    qpe, plain = (pf.phase_estimation(LIH, 2e-3, ancillas=n, **options) for n in (200, 0))
    assert qpe.ancillas <= 200
    assert cost(qpe) < 0.9 * cost(plain)
    assert qpe.accuracy.value <= qpe.precision
    step = qpe._sequence(2)
    shift = qpe._choice.lowering.rounding(step, backward=True) / step.time
    assert qpe.precision / 200 < shift < 1.2 * qpe.budget.synthesis
    assert f"{qpe._choice.lowering.bits} bits" in qpe.assumptions["synthesis"]


def test_too_few_ancillas_leave_the_plan_as_it_was():
    qpe = pf.phase_estimation(LIH, 2e-3, ancillas=50, **FACTORISED)
    assert qpe.ancillas <= 50
    assert "Hamming" in qpe.assumptions["ancillas"]


def test_a_long_sweep_warns_only_if_no_gradient_fits(monkeypatch):
    monkeypatch.setattr("pf_synth.fault_tolerant.lowering.MOST_INSPECTED", 1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pf.phase_estimation(LIH, 2e-3, ancillas=200, **FACTORISED).ancillas
    with pytest.warns(UserWarning, match="A phase gradient needs"):
        assert not pf.phase_estimation(LIH, 2e-3, ancillas=50, **FACTORISED).ancillas
