"""Ground states, root mean squares, models of synthesis and ancillas."""

import re

import numpy as np
import openfermion as of
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

import pf_synth as pf
from pf_synth.accuracy.commutators.lattices import LatticeNorms
from pf_synth.circuits.building import append_gates
from pf_synth.phase.coherent.clock import Clock
from referees.estimates import ground_estimates_only, without_tiles
from referees.ground_energy import ground_error
from referees.models import DATA, count_cx, ising

PAPERS = {"state": "ground", "confidence": "rms", "synthesis": "repeat-until-success"}


def hubbard(rows, columns, u=4.0, **options):
    operator = of.fermi_hubbard(rows, columns, 1.0, u, **options)
    return pf.as_hamiltonian(operator, electrons=rows * columns)


def ground(h):
    matrix = h.to_pauli().to_matrix()
    inside = np.arange(len(matrix))
    if h.electrons is not None:
        inside = inside[np.bitwise_count(inside) == h.electrons]
    energies, states = np.linalg.eigh(matrix[np.ix_(inside, inside)])
    vector = np.zeros(len(matrix), complex)
    vector[inside] = states[:, 0]
    return energies[0], vector


def started(qpe, vector):
    circuit = qpe.circuit()
    preparation = QuantumCircuit(qpe.hamiltonian.num_qubits)
    preparation.initialize(vector)
    return circuit.compose(preparation, front=True)


def check_counts(qpe):
    circuit, counts = qpe.circuit(), qpe.counts
    gates = circuit.count_ops()
    assert (counts.qubits, counts.toffolis) == (circuit.num_qubits, gates.get("ccx", 0))
    assert counts.cx == count_cx(circuit) + gates.get("if_else", 0)
    angles = [g.params[0] for g in circuit.data if g.name[0] in "rp" and g.name != "pauli"]
    assert counts.rotations == len(angles)
    assert np.abs(np.sin(4 * np.array(angles))).min() > 1e-12
    each = {
        "gridsynth": (3, 0),
        "repeat-until-success": (1.15, 9.2),
        "mixed-fallback": (0.53, 4.86),
    }
    model = np.polyval(each[qpe.synthesis], -np.log2(qpe.budget.rotation_error)) * len(angles)
    assert counts.t_gates - gates.get("t", 0) - gates.get("tdg", 0) == np.ceil(model)


@pytest.mark.parametrize("points", [8, 10, 14, 24, 62, 68, 200])
def test_a_register_of_any_size_reads_a_sine_window(points):
    clock, phase, k = Clock(points, 0), -0.77, np.arange(points)
    circuit = QuantumCircuit(len(clock.qubits))
    append_gates(circuit, clock.opening())
    for qubit, weight in enumerate(clock.weights):
        circuit.p(phase * weight, qubit)
    append_gates(circuit, clock.closing())
    chances = Statevector(circuit).probabilities(clock.qubits[::-1])
    true = abs(
        np.fft.ifft(np.sin(np.pi * (k + 0.5) / points) * np.exp(1j * phase * k), len(chances))
    )
    assert np.allclose(chances, true**2 / np.sum(true**2), atol=1e-12)
    assert sum(clock.weights) == points - 1


def test_the_steps_follow_the_precision_without_jumps():
    h, precisions = SparsePauliOp(["Z", "X"], [1.0, 1e-3]), np.geomspace(1e-4, 2e-4, 9)
    costs = [p * pf.phase_estimation(h, p, formula="Strang").steps for p in precisions]
    assert max(costs) < 1.15 * min(costs)


@pytest.mark.parametrize(
    ("h", "precision", "options"),
    [
        (pf.as_hamiltonian(ising(3)), 0.02, {}),
        (pf.as_hamiltonian(ising(3)), 0.02, {"formula": "BCE4m4-sweeps"}),
        (hubbard(2, 2), 0.25, {"splitting": "plaquettes"}),
        (hubbard(2, 2), 0.25, {"splitting": "fourier", "bound": True}),
        (pf.as_hamiltonian(ising(2)), 0.02, {"state": "exact"}),
    ],
)
def test_the_root_mean_square_error_is_the_precision_at_most(h, precision, options):
    energy, vector = ground(h)
    given = {"state": vector} if "state" in options else {}
    qpe = pf.phase_estimation(h, precision, **PAPERS | options | given)
    circuit = (qpe.circuit() if given else started(qpe, vector)).remove_final_measurements(False)
    circuit.save_probabilities(circuit.qubits[h.num_qubits :][::-1])
    chances = AerSimulator().run(circuit, shots=1).result().data()["probabilities"]
    rms = np.sqrt(sum(p * (qpe.energy(key) - energy) ** 2 for key, p in enumerate(chances)))
    assert 0.4 * precision < rms <= qpe.accuracy.value <= precision
    assert qpe.overlap == pytest.approx(1)
    check_counts(qpe)


def test_ancillas_save_t_gates_and_are_counted():
    h = hubbard(2, 2)
    qpe = pf.phase_estimation(h, 0.15, state="ground", ancillas=3, splitting="plaquettes")
    assert qpe.counts.toffolis
    assert qpe.counts.t_gates < pf.phase_estimation(h, 0.15, state="ground").counts.t_gates
    assert "Hamming" in qpe.assumptions["ancillas"]
    check_counts(qpe)


def test_an_estimation_with_ancillas_on_aer():
    terms = [("ZZ", [q, q + 1], -1.0) for q in range(3)] + [("X", [q], 0.7) for q in range(4)]
    h = pf.as_hamiltonian(SparsePauliOp.from_sparse_list(terms, 4))
    energy, vector = ground(h)
    qpe = pf.phase_estimation(h, 0.15, state="ground", ancillas=3, formula="Strang")
    assert qpe.counts.toffolis
    check_counts(qpe)
    counts = AerSimulator(seed_simulator=0).run(started(qpe, vector), shots=5).result().get_counts()
    assert np.median([qpe.energy(key) for key in counts]) == pytest.approx(energy, abs=0.15)


@pytest.mark.parametrize("confidence", [0.95, "rms"])
def test_better_synthesis_costs_less(confidence):
    costs = []
    for name in ("gridsynth", "repeat-until-success", "mixed-fallback"):
        qpe = pf.phase_estimation(ising(2), 0.01, confidence=confidence, synthesis=name)
        assert name in qpe.assumptions["synthesis"]
        assert qpe.accuracy.value <= 0.01
        costs.append(qpe.counts.t_gates)
    assert costs == sorted(costs, reverse=True)
    spoilt = qpe.counts.rotations * qpe.budget.rotation_error
    allowed = (2 * qpe.budget.synthesis / qpe.period) ** 2 if confidence == "rms" else 0.05**2
    assert spoilt == pytest.approx(allowed)


def test_the_overlap_is_given_or_said_to_be_unknown():
    h = pf.load(DATA / "h2.fcidump")
    qpe = pf.phase_estimation(h, 0.02, formula="Strang")
    weight = abs(ground(h)[1][h.hartree_fock_bits()]) ** 2
    assert (qpe.overlap, qpe.expected_runs) == pytest.approx((weight, 1 / weight))
    assert pf.phase_estimation(h, 0.02, state="0110", formula="Strang").expected_runs == np.inf
    large = pf.phase_estimation(ising(40), 1.0, state="0" * 40, bound=True, splitting="groups")
    assert large.overlap is large.expected_runs is None
    assert "unknown" in large.assumptions["input"]


def test_a_large_lattice_costs_a_third_of_campbells():
    qpe = pf.phase_estimation(hubbard(8, 8), 0.0051 * 64, ancillas=32, **PAPERS)
    assert 3 * (qpe.counts.t_gates + 2 * qpe.counts.toffolis) < 1.7e6 + 2 * 1.8e5
    assert (qpe.budget.trotter.kind, qpe.ancillas <= 32) == ("estimated", True)
    with pytest.raises(pf.InputError, match="window="):
        qpe.energy(0)


def test_a_lattice_that_is_given_as_a_pauli_sum_costs_the_same():
    h = hubbard(8, 8)
    fermions, paulis = (
        pf.phase_estimation(own, 0.3, electrons=64, ancillas=32, bound=True, **PAPERS)
        for own in (h, h.to_pauli())
    )
    assert paulis.counts == fermions.counts


def test_a_window_lets_a_large_lattice_be_decoded():
    qpe = pf.phase_estimation(hubbard(8, 8), 0.3, window=(-60, -50), bound=True, **PAPERS)
    assert abs(qpe.energy(0) + 55) <= qpe.period / 2


@pytest.mark.parametrize(
    ("operator", "electrons", "precision"),
    [
        (of.fermi_hubbard(2, 4, 1.0, 8.0), 6, 0.04),
        (of.jellium_model(of.Grid(2, 3, 12.0), plane_wave=False), 4, 1e-3),
    ],
    ids=["Hubbard", "jellium"],
)
def test_the_estimate_from_tori_is_not_too_low(operator, electrons, precision):
    h = pf.as_hamiltonian(operator, electrons=electrons)
    with ground_estimates_only(), without_tiles():
        plans = [
            pf.phase_estimation(h, precision, state="ground", confidence=confidence)
            for confidence in (0.95, "rms")
        ]
    for qpe, true in zip(plans, ground_error(h, plans), strict=True):
        assert "tori" in qpe.budget.trotter.method
        assert 0.01 < true / qpe.budget.trotter.value <= 1


def test_an_impurity_does_not_hide_the_spread_of_the_ground_state():
    impurity = of.FermionOperator("2^ 2", 0.5) + of.FermionOperator("3^ 3", 0.5)
    h = pf.as_hamiltonian(of.fermi_hubbard(2, 4, 1.0, 8.0) + impurity, electrons=8)
    with ground_estimates_only():
        qpe = pf.phase_estimation(h, 0.05, formula="Strang", splitting="plaquettes", **PAPERS)
    (true,) = ground_error(h, [qpe])
    assert 0.1 < true / qpe.budget.trotter.value <= 1


@pytest.mark.parametrize("splitting", ["plaquettes", "fourier"])
@pytest.mark.parametrize("extra", ["0 []", "1.5 [0^ 0] + 0.7 [0^ 0 2^ 2]"])
def test_the_bound_holds_and_is_within_tenfold(splitting, extra):
    operator = of.fermi_hubbard(4, 1, 1.0, 6.0) + of.FermionOperator(extra)
    plan = pf.evolve(operator, 0.02, formula="Strang", splitting=splitting)
    bound = pf.error_bound(plan)
    assert bound.value / 10 < pf.spectral_error(plan) <= bound.value


def test_campbells_constant_is_met_and_a_processor_removes_most_of_it():
    qpe = pf.phase_estimation(hubbard(8, 8), 0.3, splitting="plaquettes", bound=True, **PAPERS)
    assert qpe.accuracy.kind == "bound"
    plain = LatticeNorms.of(qpe._splitting.fermionic_fragments, 64).strang_constant()
    assert 0.85 * 527 < plain <= 527
    assert qpe.budget.trotter.value / qpe.time_step**2 < plain / 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": "high"}, "probability or 'rms'"),
        ({"synthesis": "rus"}, "synthesis must be one of"),
        ({"state": "Ground"}, "'ground' or a label"),
        ({"ancillas": -1}, "ancillas must be at least 0"),
        ({"state": "ground", "window": (0, 1)}, "does not hold the ground energy"),
    ],
)
def test_bad_conventions(options, message):
    with pytest.raises(pf.InputError, match=message):
        pf.phase_estimation(ising(2), 0.1, **options)


def test_ancillas_that_cannot_help_say_so():
    with pytest.warns(UserWarning, match="no effect"):
        pf.phase_estimation(ising(2), 0.1, ancillas=4, minimize="cx", formula="Strang")


def test_ancillas_that_a_long_sweep_leaves_idle_warn(monkeypatch):
    monkeypatch.setattr("pf_synth.fault_tolerant.lowering.MOST_INSPECTED", 1)
    operator = SparsePauliOp(["XX", "ZI", "IZ"], [1.0, 0.4, 0.4])
    with pytest.warns(UserWarning, match="ancillas has no effect"):
        assert not pf.phase_estimation(operator, 0.1, formula="Strang", ancillas=4).ancillas


def test_a_cost_can_be_rebuilt_from_its_assumptions():
    options = PAPERS | {"synthesis": "mixed-fallback", "splitting": "plaquettes", "ancillas": 3}
    qpe = pf.phase_estimation(hubbard(2, 2), 0.05, formula="Strang", **options)
    said = qpe.assumptions

    def read(topic, pattern):
        return [float(n.replace(",", "")) for n in re.search(pattern, said[topic]).groups()]

    each, rotations, exact = read("synthesis", r"= (\S+) T .* each of (\S+) .* (\S+) exact")
    assert exact > 0
    assert each * rotations + exact == pytest.approx(qpe.counts.t_gates, rel=1e-3)
    (step,) = read("formula", r"step is (\S+)\.")
    points, apart = read("readout", r"(\S+) points, (\S+) step")
    assert 2 * np.pi / (apart * step) == pytest.approx(qpe.period, rel=1e-3)
    assert apart * (points - 1) / 2 == pytest.approx(qpe.steps, abs=1)
    (chance,) = read("synthesis", r"chance of (\S+)")
    assert chance**0.5 * qpe.period / 2 == pytest.approx(qpe.budget.synthesis, rel=0.03)
    sizes = read("qubits", r"(\d+) for the system, (\d+) ancillas? and (\d+) for the clock")
    system, clock, ancillas = map(len, qpe.circuit().qregs)
    assert sizes == [system, ancillas, clock]
    assert "4 electrons (2 alpha, 2 beta)" in said["hamiltonian"]
    assert "Jordan-Wigner" in said["hamiltonian"]
    assert "squares of hopping" in said["splitting"]
    assert qpe.formula.citation in said["formula"]


def test_tiles_compete_where_only_the_fourier_splitting_is_uniform():
    h = of.fermi_hubbard(6, 6, 1.0, 6.0)
    for x, y, way, spin in np.ndindex(6, 6, 2, 2):
        a, b = (2 * site + spin for site in (x + 6 * y, (x + 2 * way - 1) % 6 + 6 * ((y + 1) % 6)))
        h += of.FermionOperator(f"{a}^ {b}", 0.25) + of.FermionOperator(f"{b}^ {a}", 0.25)
    options = {"state": "ground", "confidence": "rms", "ancillas": 16, "formula": "PF4F10-300"}
    auto, *others = (
        pf.phase_estimation(
            h, 0.18, electrons=36, splitting=name, synthesis="mixed-fallback", **options
        )
        for name in ("auto", "plaquettes", "fourier")
    )
    assert auto.splitting == "tiles"
    assert auto.counts.t_gates <= 1.01 * others[0].counts.t_gates
    assert auto.counts.t_gates + 2 * auto.counts.toffolis < others[1].counts.t_gates
