import numpy as np
import pytest
from openfermion import MolecularData, fermi_hubbard
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

import pf_synth as pf
from referees.models import DATA, count_cx, ising, openfermion_file

DIMER = fermi_hubbard(2, 1, 1.0, 4.0, periodic=False)
SMALL = ising(2) + SparsePauliOp("II", 40.0)
LEVELS, STATES = np.linalg.eigh(SMALL.to_matrix())


def sample(qpe, circuit):
    counts = AerSimulator(seed_simulator=0).run(circuit, shots=2000).result().get_counts()
    assert qpe.counts.cx == count_cx(circuit)
    assert qpe.counts.rotations == sum(len(g.params) for g in circuit.data if g.name != "pauli")
    assert qpe.counts.qubits == circuit.num_qubits
    assert qpe.accuracy.value <= qpe.precision
    return counts


def chance_within(qpe, energy, preparation=None):
    """The exact probability, from the circuit's own gates, of an outcome within the precision."""
    circuit = qpe.circuit().remove_final_measurements(inplace=False)
    if preparation:
        circuit.compose(preparation, front=True, inplace=True)
    circuit.save_probabilities(circuit.qubits[qpe.hamiltonian.num_qubits :][::-1])
    chances = AerSimulator().run(circuit, shots=1).result().data()["probabilities"]
    return sum(p for key, p in enumerate(chances) if abs(qpe.energy(key) - energy) <= qpe.precision)


@pytest.mark.parametrize(("length", "precision"), [(0.5, 2e-2), (0.7414, 1e-2), (2.0, 4e-3)])
def test_hydrogen_on_aer(length, precision):
    molecule = MolecularData(filename=str(openfermion_file(f"H2_sto-3g_singlet_{length}")))
    qpe = pf.phase_estimation(molecule, precision=precision)
    counts = sample(qpe, qpe.circuit())
    assert abs(molecule.hf_energy - molecule.fci_energy) > precision / 2
    assert abs(qpe.energy(max(counts, key=counts.get)) - molecule.fci_energy) <= precision
    assert qpe.accuracy.kind == "measured"


def test_hubbard_dimer_on_aer_with_both_levels_unaliased():
    qpe = pf.phase_estimation(DIMER, 0.04, electrons=2)
    counts = sample(qpe, qpe.circuit())
    assert abs(qpe.energy(max(counts, key=counts.get)) - (2 - 8**0.5)) <= 0.04
    energies, shares = zip(*qpe.levels(counts), strict=True)
    assert energies == pytest.approx([2 - 8**0.5, 2 + 8**0.5], abs=0.04)
    assert shares[0] == pytest.approx(0.5 + 8**-0.5, abs=0.1)  # as the docs state


def test_a_fenced_circuit_gives_the_same_energy():
    h = SparsePauliOp(["IIIX", "IIIZ"], [0.1, 1.0])
    qpe = pf.phase_estimation(h, 3e-3, state="0001", formula="S4m2")
    circuit = qpe.circuit()
    assert circuit.count_ops()["pauli"] % 2 == 0
    counts = sample(qpe, circuit)
    assert qpe.energy(max(counts, key=counts.get)) == pytest.approx(-(1.01**0.5), abs=3e-3)


@pytest.mark.parametrize(
    ("formula", "confidence", "level"),
    [
        ("Strang", 0.95, 0),
        ("LieTrotter", 0.8, 1),
        ("BCE4m4-sweeps", 0.95, 3),
        ("PPBCM6m9", 0.999, 0),
    ],
)
def test_an_eigenstate_keeps_to_the_precision_with_the_confidence(formula, confidence, level):
    qpe = pf.phase_estimation(
        SMALL, 0.03, state=STATES[:, level], formula=formula, confidence=confidence
    )
    assert chance_within(qpe, LEVELS[level]) >= confidence
    assert qpe.window.high - qpe.window.low < 1e-6 < qpe.budget.trotter.value
    sample(qpe, qpe.circuit())


def test_with_no_state_every_level_is_covered():
    qpe = pf.phase_estimation(SMALL, 0.08)
    for energy, vector in zip(LEVELS, STATES.T, strict=True):
        preparation = QuantumCircuit(2)
        preparation.initialize(vector)
        assert chance_within(qpe, energy, preparation) >= 0.95


@pytest.mark.parametrize(
    ("h", "state", "energy"),
    [
        (SparsePauliOp(["ZZ", "XX", "II"], [0.37, 0.2, -5]), [2**-0.5, 0, 0, 2**-0.5], -4.43),
        (SparsePauliOp(["XY"], [0.3]), "-r", -0.3),
        (SparsePauliOp("I", 3.0), None, 3.0),
    ],
)
def test_commuting_terms_have_no_trotter_error(h, state, energy):
    qpe = pf.phase_estimation(h, 0.01, state=state)
    assert (qpe.budget.trotter.value, qpe.accuracy.kind) == (0, "bound")
    assert chance_within(qpe, energy) >= 0.95
    sample(qpe, qpe.circuit())


def test_a_circuit_as_state_is_prepared_and_counted():
    preparation = QuantumCircuit(2)
    preparation.ry(0.4, 0)
    preparation.cry(1.1, 0, 1)
    qpe = pf.phase_estimation(SMALL, 0.05, state=preparation, formula="S4m2")
    weights = np.abs(STATES.conj().T @ Statevector(preparation).data) ** 2
    peaks = qpe.levels(sample(qpe, qpe.circuit()))
    expected = [(e, w) for e, w in zip(LEVELS, weights, strict=True) if w > 0.02]
    np.testing.assert_allclose(peaks, expected, atol=0.05)


def test_second_order_steps_grow_as_the_precision_to_the_power_one_and_a_half():
    coarse, fine = (pf.phase_estimation(SMALL, p, formula="Strang") for p in (4e-6, 1e-6))
    assert fine.steps / coarse.steps == pytest.approx(8, rel=0.03)
    assert fine.budget.trotter.value == pytest.approx(1e-6 / 3, rel=0.2)
    with pytest.raises(pf.LimitError, match="coarser precision"):
        fine.circuit()


def test_a_large_chain_is_estimated():
    qpe = pf.phase_estimation(ising(60), 1e-2, state="0" * 60, formula="S4m2")
    assert qpe.accuracy.kind == "estimated"
    assert qpe.accuracy.range[0] < qpe.accuracy.value <= 1e-2
    assert qpe.counts.qubits > 60
    assert qpe.window.aliasing == 0.01


def test_rotation_errors_fit_their_part_of_the_budget():
    qpe = pf.phase_estimation(pf.load(DATA / "h2.fcidump"), 1e-4, formula="S4m2")
    budget, time = qpe.budget, qpe.steps * qpe.time_step
    assert qpe.counts.rotations * budget.rotation_error / time == pytest.approx(
        budget.synthesis, rel=0.01
    )
    assert budget.trotter.value + budget.resolution + budget.synthesis <= 1e-4


def test_keys_in_every_form():
    qpe = pf.phase_estimation(SparsePauliOp("Z"), 0.1)
    width = qpe.circuit().num_clbits
    assert qpe.energy(f"{11:0{width}b}") == qpe.energy("0xb") == qpe.energy(11) != qpe.energy(12)
    for key in ("1", "0x", "2" * width, -1, 2**width):
        with pytest.raises(ValueError, match=f"key must be the {width} bits"):
            qpe.energy(key)


def symbolic():
    circuit = QuantumCircuit(2)
    circuit.rx(Parameter("a"), 0)
    return circuit


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": 0}, "precision must be greater than 0"),
        ({"precision": "1e-3"}, "precision must be a real number"),
        ({"precision": 1e-14}, "precision must be at least"),
        ({"confidence": 95}, "confidence must be between"),
        ({"window": (1, 0)}, "low below high"),
        ({"window": 3}, "two energies"),
        ({"window": (0, 1)}, "misses the spectrum"),
        ({"window": (0, 1), "state": "01"}, "none of the state's energies"),
        ({"state": "012"}, "state must be"),
        ({"state": "hartree-fock"}, "number of electrons"),
        ({"state": "free-fermions"}, "needs a fermionic operator"),
        ({"state": symbolic()}, "free parameters"),
        ({"state": QuantumCircuit(3)}, "3 qubits"),
        ({"splitting": "bonds"}, "control"),
        ({"minimize": "depth"}, "minimize must be one of"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pf.phase_estimation(SMALL, **{"precision": 0.01} | options)
