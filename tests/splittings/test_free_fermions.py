from itertools import pairwise

import numpy as np
import pytest
from openfermion import FermionOperator, hermitian_conjugated
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from scipy.linalg import block_diag, expm
from scipy.stats import special_ortho_group

import pf_synth as pf
from referees.models import chain, count_cx, distance, exact, gate_matrix, ising, xxz


def quadratic(size, axes, rng):
    x, y, z = axes
    terms = [(z, [q], rng.normal()) for q in range(size)]
    terms += [
        (a + z * (j - i - 1) + b, range(i, j + 1), rng.normal())
        for j in range(size)
        for i in range(j)
        for a in (x, y)
        for b in (x, y)
    ]
    return SparsePauliOp.from_sparse_list([*terms, ("", [], 0.3)], size)


def check(h, time, most_cx):
    plan = pf.evolve(h, time, error=1e-9, splitting="free-fermions")
    circuit = plan.circuit()
    assert distance(circuit, exact(plan.hamiltonian.to_pauli(), time)) < 1e-11
    assert count_cx(circuit) == plan.counts.cx <= most_cx
    assert plan.accuracy.value < 1e-11
    return plan


@pytest.mark.parametrize("axes", ["XYZ", "ZYX", "XZY"])
@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_any_quadratic_sum_is_exact_with_its_phase(size, axes):
    rng = np.random.default_rng(size)
    for time in rng.uniform(-20, 20, 4):
        check(quadratic(size, axes, rng), time, size * (size - 1))


@pytest.mark.parametrize("time", [1e-9, np.pi / 4, np.pi / 2, np.pi, 2 * np.pi, 300.0])
@pytest.mark.parametrize(
    "h",
    [
        xxz([0, 0, 0, 0, 0]),
        xxz([1, 1, 1, 1]),
        SparsePauliOp(["IIXX", "IYYI", "XXII"]),
        SparsePauliOp(["IIZZ", "IZZI", "ZZII", "IIIX", "IIXI", "IXII", "XIII"]),
    ],
    ids=["hopping", "field", "Kitaev", "critical"],
)
def test_zero_modes_and_special_times(h, time):
    assert check(h, time, 20).counts.depth <= 2 * h.num_qubits


def test_qubits_in_any_order_each_with_its_own_axes():
    rng = np.random.default_rng(0)
    sites, frames = [3, 0, 5, 1], special_ortho_group.rvs(3, size=6, random_state=rng)
    terms = [(p, [q], c) for q in (*sites, 2) for p, c in zip("XYZ", frames[q][2], strict=True)]
    for a, b in pairwise(sites):
        coupling = frames[a][:2].T @ rng.normal(size=(2, 2)) @ frames[b][:2]
        terms += [("XYZ"[i] + "XYZ"[j], [a, b], c) for (i, j), c in np.ndenumerate(coupling)]
    check(SparsePauliOp.from_sparse_list(terms, 6), 3.3, 12)


def test_a_ring_of_fermions_with_pairing():
    hops = sum(
        FermionOperator(f"{q}^ {(q + 1) % 5}", 1 + 0.2j)
        + FermionOperator(f"{q} {(q + 1) % 5}", 0.4)
        for q in range(5)
    )
    check(hops + hermitian_conjugated(hops), 7.0, 20)
    check(pf.as_hamiltonian(hops + hermitian_conjugated(hops), encoding="bravyi-kitaev"), 7.0, 26)


def test_a_long_chain_turns_every_majorana_as_it_should():
    size, time = 40, 1000.0
    h = xxz(np.random.default_rng(0).random(size))
    assert pf.evolve(h, time, splitting="free-fermions").counts.cx == size * (size - 1)
    generator = np.zeros((2 * size, 2 * size))
    for label, qubits, value in h.to_sparse_list():
        p, q = {"Z": (0, 1), "XX": (1, 2), "YY": (3, 0)}[label]
        generator[2 * min(qubits) + q, 2 * min(qubits) + p] = 2 * value.real
    synthesis = pf.OptimizedTrotter(error=1e-6)
    rotations = [r for r in synthesis.expand(PauliEvolutionGate(h, time)) if r[0]]
    product = np.eye(2 * size)
    # Between the changes of axes at the two ends, Y plays Z, Z plays X, and X plays Y.
    for label, qubits, angle in rotations:
        if label in ("Y", "ZZ", "XX"):
            p, q = np.add({"Y": (0, 1), "ZZ": (1, 2), "XX": (3, 0)}[label], 2 * min(qubits))
            cos, sin = np.cos(angle), np.sin(angle)
            product[[p, q]] = np.array([[cos, -sin], [sin, cos]]) @ product[[p, q]]
    wanted = expm(time * (generator - generator.T))
    # Those changes leave each pair of Majoranas turned by a right angle.
    turn = block_diag(*[[[0, -1], [1, 0]]] * size)
    assert np.abs(product - turn.T @ wanted @ turn).max() < 1e-9


def test_the_vacuum_of_a_long_chain_gets_its_phase():
    fields = np.random.default_rng(1).normal(size=16)
    for time in (2.0, 5.0, 11.0):
        circuit = QuantumCircuit(16).compose(
            pf.evolve(xxz(fields), time, error=1e-9, splitting="free-fermions").circuit()
        )
        circuit.save_amplitudes([0])
        (amplitude,) = AerSimulator().run(circuit).result().data()["amplitudes"]
        assert amplitude == pytest.approx(np.exp(-1j * time * fields.sum()), abs=1e-9)


def test_auto_takes_it_only_where_it_is_cheaper_and_no_formula_is_asked():
    size = 5
    h, cx, depth = ising(size), size * (size - 1), 2 * size
    assert pf.evolve(h, 5, error=1e-3).splitting == "free-fermions"
    assert pf.evolve(h, 5, splitting="free-fermions").counts.cx == cx
    assert pf.evolve(h, 0.02, error=1e-3).counts.cx < cx
    assert pf.evolve(h, 5, error=1e-3, formula="S4m2").splitting != "free-fermions"
    assert pf.evolve(h, 5, max_two_qubit=cx).accuracy.value < 1e-12
    assert pf.evolve(h, 5, error=1e-6, max_depth=depth).counts.depth == depth
    with pytest.raises(pf.InputError, match=f"would do is max_depth={depth}"):
        pf.evolve(h, 5, error=1e-6, max_depth=depth - 1)
    kinds = [plan.splitting for plan in pf.snapshots(h, [0, 0.02, 3, 6], error=1e-3)]
    assert [kind == "free-fermions" for kind in kinds] == [False, False, True, True]


def test_a_plan_can_be_passed_back_controlled_and_laid_out():
    h, line = ising(4), CouplingMap.from_line(6)
    plan = pf.evolve(h, 9.0, error=1e-8, device=line)
    routed = transpile(
        plan.circuit(),
        coupling_map=line,
        initial_layout=plan.layout,
        basis_gates=["cx", "u"],
        optimization_level=1,
    )
    assert routed.count_ops()["cx"] <= plan.counts.two_qubit == 12
    again = pf.evolve(h, 9.0, formula=plan.formula, reps=plan.reps, splitting=plan.splitting)
    assert np.allclose(pf.unitary(again), exact(h, 9.0), atol=1e-11)
    for backward in (False, True):
        matrix = gate_matrix(again.controlled_circuit(backward=backward))
        assert np.allclose(matrix[1::2, 1::2], exact(h, 9.0), atol=1e-11)
        assert np.allclose(matrix[::2, ::2], exact(h, -9.0 * backward), atol=1e-11)


@pytest.mark.parametrize(
    "h",
    [
        xxz([0, 0, 0], zz=1e-9),
        ising(4) + SparsePauliOp("IIZI", 1e-9),
        ising(4, bonds=[*chain(4), (0, 3)]),
        ising(4, bonds=[(0, 1), (0, 2), (0, 3)]),
        SparsePauliOp(["XIZX", "IIIZ"]),
        SparsePauliOp(["XZX", "XYX"]),
    ],
    ids=["interaction", "tilt", "ring", "star", "gap", "two strings"],
)
def test_other_sums_are_refused(h):
    with pytest.raises(pf.InputError, match="not quadratic"):
        pf.evolve(h, 1.0, error=1e-8, splitting="free-fermions")


@pytest.mark.parametrize("splitting", ["auto", "free-fermions"])
def test_a_stray_term_is_dropped_and_charged(splitting):
    h = ising(6) + SparsePauliOp("IIZIII", 1e-7)
    ev = pf.evolve(h, 2.0, error=1e-4, splitting=splitting)
    (dropped,) = ev.accuracy.dropped
    assert (ev.splitting, dropped.charge) == ("free-fermions", pytest.approx(2e-7))
    assert 1e-8 < distance(ev.circuit(), exact(h, 2.0)) <= ev.accuracy.value + 1e-12 < 2e-7


def test_a_stray_term_is_charged_where_nothing_can_be_simulated():
    long = pf.evolve(ising(40) + SparsePauliOp("Z" + "I" * 39, 1e-7), 30.0, error=1e-5)
    assert (long.splitting, long.accuracy.value) == ("free-fermions", pytest.approx(3e-6))


def test_symbols_and_very_long_chains_are_refused():
    with pytest.raises(pf.InputError, match="numeric time"):
        pf.evolve(ising(3), Parameter("t"), formula="Strang", splitting="free-fermions")
    with pytest.raises(pf.LimitError, match="at most 500"):
        pf.evolve(ising(501), 1.0, error=1e-3, splitting="free-fermions")
