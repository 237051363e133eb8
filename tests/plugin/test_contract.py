"""What Qiskit expects of a synthesis plugin, and the faults that users of such plugins meet."""

import io
import json
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp
from qiskit.synthesis import ProductFormula
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import CommutativeOptimization, HLSConfig
from scipy.linalg import expm

import pf_synth as pf
from referees.models import distance, exact, heisenberg, in_cx, ising

H = heisenberg(3) + SparsePauliOp("III", 0.6)


def gate(operator=H, time=0.8, *arguments, **options):
    return PauliEvolutionGate(operator, time, synthesis=pf.OptimizedTrotter(*arguments, **options))


def holding(*gates):
    circuit = QuantumCircuit(gates[0].num_qubits)
    for each in gates:
        circuit.append(each, circuit.qubits)
    return circuit


def through(plugin, circuit, level=0, **options):
    config = HLSConfig(PauliEvolution=[(plugin, options)])
    return transpile(circuit, basis_gates=["cx", "u"], optimization_level=level, hls_config=config)


@pytest.mark.parametrize("splitting", ["terms", "groups", "bonds", "free-network-halved"])
def test_expand_is_the_unitary_of_synthesize(splitting):
    evolution = gate(H, 0.8, "PPBCM4m6", 2, splitting=splitting)
    rotations, product = evolution.synthesis.expand(evolution), np.eye(8)
    for label, qubits, angle in rotations:
        product = exact(SparsePauliOp.from_sparse_list([(label, qubits, 0.5)], 3), angle) @ product
    assert isinstance(evolution.synthesis, ProductFormula)
    assert distance(evolution.definition, product) < 1e-12
    assert rotations == pf.OptimizedTrotter("PPBCM4m6", 2, splitting=splitting).expand(evolution)


@pytest.mark.parametrize("plugin", ["default", "basic", "rustiq", "mcts"])
def test_qiskits_own_plugins_keep_the_formula(plugin):
    circuit = through(plugin, holding(gate(H, 0.3, error=1e-6, splitting="terms")))
    assert 1e-12 < distance(circuit, exact(H, 0.3)) <= 1e-6


def test_preserve_order_does_not_reorder_the_expansion():
    circuit = through("default", holding(gate(H, 0.3, error=1e-6)), preserve_order=False)
    assert distance(circuit, exact(H, 0.3)) <= 1e-6


@pytest.mark.parametrize("options", [{"error": 1e-6}, {"formula": "YP8m8", "reps": 4}])
def test_the_entry_point(options):
    circuit = through("pf_synth", holding(PauliEvolutionGate(H, 0.8)), 1, **options)
    assert distance(circuit, exact(H, 0.8)) <= 1e-6


def test_the_entry_point_without_options_or_with_a_typo():
    assert distance(through("pf_synth", holding(gate(error=1e-6))), exact(H, 0.8)) <= 1e-6
    with pytest.raises(Exception, match="Did you mean 'error'"):
        through("pf_synth", holding(PauliEvolutionGate(H, 0.8)), eror=1e-3)


@pytest.mark.parametrize("formula", [None, "S4m2", pf.Formula([0.2, 0.3, 0.3, 0.2], name="mine")])
def test_settings_rebuild_the_object(formula):
    first = gate(H, 0.8, formula, error=1e-3)
    second = gate(**json.loads(json.dumps(first.synthesis.settings)))
    assert first.definition == second.definition
    assert pickle.loads(pickle.dumps(first.synthesis)).settings == first.synthesis.settings


@pytest.mark.parametrize(
    "operator",
    [
        Pauli("-XY"),
        SparseObservable.from_list([("0+", 0.5), ("r1", 0.7), ("l-", -0.2), ("XZ", 1)]),
        [Pauli("XX"), SparseObservable("1Z"), SparsePauliOp("YI", 0.3)],
    ],
)
def test_every_operator_type(operator):
    evolution = gate(operator, 0.8, error=1e-7)
    members = evolution.operator if isinstance(operator, list) else [evolution.operator]
    total = sum(
        SparsePauliOp.from_sparse_observable(m) if isinstance(m, SparseObservable) else m
        for m in members
    )
    assert distance(evolution.definition, exact(total, 0.8)) <= 1e-7


def test_powers_inverse_and_control():
    base = gate(error=1e-6)
    for derived, time in ((base.power(8), 6.4), (base.repeat(3), 2.4), (base.inverse(), -0.8)):
        assert distance(derived.definition, exact(H, time)) <= 1e-6
    controlled = np.kron(np.eye(8), np.diag([1, 0])) + np.kron(exact(H, 0.8), np.diag([0, 1]))
    assert distance(base.control().definition, controlled) <= 1e-6


def test_a_processor_keeps_its_order_backwards_in_time():
    errors = [
        distance(gate(H, 0.8, "PPBCM6m9", reps).inverse().definition, exact(H, -0.8))
        for reps in (3, 6)
    ]
    assert np.log2(errors[0] / errors[1]) > 5.7


def test_a_list_member_that_does_not_commute_keeps_the_order():
    members = [H[:4], H[4:]]
    errors = [
        distance(gate(members, 0.8, "S4m2", reps).definition, exact(H, 0.8)) for reps in (4, 8)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_order_k_means_order_k(order):
    name = "Strang" if order == 2 else f"S{order}m2"
    errors = [distance(gate(H, 0.8, name, reps).definition, exact(H, 0.8)) for reps in (3, 6)]
    assert pf.OptimizedTrotter(name).order == order == round(np.log2(errors[0] / errors[1]))


def test_the_documented_routes_keep_a_small_term_and_neighbouring_gates():
    operator = ising(3) + SparsePauliOp("XIX", 1e-4)
    one = pf.evolve(operator, 1, error=2e-8).circuit()
    twice = holding(*[gate(operator, 1, error=2e-8)] * 2).decompose()
    assert (
        distance(
            transpile(one, basis_gates=["cz", "rz", "sx"], optimization_level=1), exact(operator, 1)
        )
        <= 2e-8
    )
    assert (
        distance(
            transpile(twice, basis_gates=["cx", "u"], optimization_level=1), exact(operator, 2)
        )
        <= 4e-8
    )
    merged = PassManager([CommutativeOptimization()]).run(
        holding(*[gate(error=1e-4)] * 2).decompose()
    )
    assert distance(in_cx(merged), exact(H, 1.6)) <= 2e-4


def test_a_decomposed_gate_round_trips_through_qpy():
    circuit, stream = holding(gate(error=1e-4)).decompose(), io.BytesIO()
    qpy.dump(circuit, stream)
    assert qpy.load(io.BytesIO(stream.getvalue())) == [circuit]


def test_imaginary_noise_and_tiny_terms():
    operator = SparsePauliOp(["XI", "ZZ", "IY"], [1 + 1e-18j, 1, 1e-10])
    assert distance(pf.evolve(operator, 1, error=1e-11).circuit(), exact(operator, 1)) <= 1e-11
    assert pf.evolve(operator, 1, formula="LieTrotter", splitting="terms").counts.rotations == 3
    with pytest.raises(ValueError, match="not Hermitian"):
        pf.evolve(SparsePauliOp(["X", "Z"], [1, 0.1j]), 1, error=1e-3)


def test_refusals():
    for reps in (0, -1):
        with pytest.raises(ValueError, match="reps"):
            pf.OptimizedTrotter("Strang", reps)
    with pytest.raises(TypeError, match="atomic_evolution"):
        pf.OptimizedTrotter("Strang", atomic_evolution=print)


@pytest.mark.parametrize("formula", ["LieTrotter", "Strang", "YP8m8"])
@pytest.mark.parametrize(
    "labels", [["XX"], ["IXZ"], ["IIII", "YYYY"], ["ZZI", "XXI", "IIY", "YYY"]]
)
def test_commuting_terms_take_one_exponential_each(labels, formula):
    operator = SparsePauliOp(labels, np.linspace(0.4, 1, len(labels)))
    for splitting in ("terms", "auto"):
        evolution = pf.evolve(operator, 0.9, formula=formula, reps=5, splitting=splitting)
        assert distance(evolution.circuit(), exact(operator, 0.9)) < 1e-13
        assert evolution.counts.rotations == sum(set(label) != {"I"} for label in labels)


def test_the_identity_is_a_phase_also_under_control():
    time = Parameter("t")
    identity = gate(SparsePauliOp("I", 3), time, "YP8m8", 4)
    phase = np.exp(-0.6j)
    assert distance(identity.definition.assign_parameters([0.2]), phase * np.eye(2)) < 1e-14
    assert (
        distance(
            identity.control().definition.assign_parameters([0.2]), np.diag([1, phase, 1, phase])
        )
        < 1e-14
    )


def test_z_is_one_rz():
    (instruction,) = gate(Pauli("Z"), 0.3, "S4m2", 3).definition.data
    assert (instruction.name, instruction.params) == ("rz", [pytest.approx(0.6)])


def test_symbolic_time_equals_the_number():
    symbolic = in_cx(
        holding(gate(H, Parameter("t"), "S4m2", 2, splitting="groups"))
    ).assign_parameters([3])
    assert (
        distance(symbolic, Operator(gate(H, 3, "S4m2", 2, splitting="groups").definition).data)
        < 1e-12
    )


def test_fragments_alternate():
    circuit = gate([Pauli("X"), Pauli("Z")], 1, "LieTrotter", 2).definition
    assert [instruction.name for instruction in circuit.data] == ["rx", "rz", "rx", "rz"]


def test_one_rotated_fragment_is_exact():
    basis = expm(-1j * SparsePauliOp(["XY", "ZX", "IY"], [0.3, 0.5, 0.2]).to_matrix())
    operator = SparsePauliOp.from_operator(
        basis @ Pauli("IZ").to_matrix() @ basis.conj().T, atol=1e-14, rtol=1e-14
    )
    assert (
        distance(pf.evolve([operator], 1.3, formula="Strang").circuit(), exact(operator, 1.3))
        < 1e-13
    )
