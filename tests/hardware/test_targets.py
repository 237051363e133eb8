import json
import warnings
from itertools import pairwise

import numpy as np
import pytest
from qiskit import transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import RXXGate, RZZGate, get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

import pf_synth as pf
from pf_synth.hardware import Device
from referees.lattices import (
    backend,
    each,
    ising,
    line,
    observable_error,
    on_device,
    two_qubit_counts,
    unitary_error,
    xyz,
)
from tests.hardware.test_devices import MODELS
from tests.hardware.test_files import loaded

GATES = get_standard_gate_name_mapping()


def ring(size):
    return [*line(size), (0, size - 1)]


def both_ways(pairs, error=1e-2):
    return dict.fromkeys([*pairs, *(pair[::-1] for pair in pairs)], error)


def target(size, *gates, angle_bounds=None):
    """Return a target with some two-qubit gates, each given with its error on directed pairs."""
    made = Target(num_qubits=size)
    for gate in (GATES["rz"], GATES["sx"], GATES["x"], Measure()):
        made.add_instruction(gate, {(q,): InstructionProperties(error=1e-4) for q in range(size)})
    for gate, errors in gates:
        properties = {pair: InstructionProperties(error=error) for pair, error in errors.items()}
        gate = GATES[gate] if isinstance(gate, str) else gate
        made.add_instruction(gate, properties, angle_bounds=angle_bounds if gate.params else None)
    return made


def pair_steps(circuit, layout):
    """Return the name, the device's qubits and the angles of each two-qubit gate."""
    return [
        (step.name, tuple(layout[circuit.find_bit(q).index] for q in step.qubits), step.params)
        for step in circuit.data
        if len(step.qubits) == 2
    ]


def quietly(h, device):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return pf.evolve(h, 0.3, formula="Strang", reps=3, device=device)


@pytest.mark.parametrize(("name", "error"), [("sx", 1.0), ("measure", 0.4), ("x", 0.2)])
@pytest.mark.parametrize(
    "h",
    [ising(3), ising(3, bonds=ring(3)), ising(4, bonds=line(3))],
    ids=["line", "routed", "idle"],
)
def test_a_bad_qubit_is_avoided(h, name, error):
    device = target(6, ("cz", both_ways(line(6))))
    device[name][1,].error = error
    assert 1 not in quietly(h, device).layout


def test_a_dead_qubit_is_avoided_where_all_pairs_are_coupled():
    device = target(4)
    device.add_instruction(GATES["cz"])
    device["sx"][1,].error = 1.0
    assert quietly(ising(3), device).layout == [0, 2, 3]


def test_a_dead_qubit_that_is_needed_warns():
    device = target(3, ("cz", both_ways(line(3))))
    device["sx"][1,].error = 1.0
    with pytest.warns(UserWarning, match=r"no working gate: \[\(1,\)\]"):
        pf.evolve(ising(3), 1, formula="Strang", device=device)


def test_a_short_chain_gets_the_one_good_place():
    device = backend("cz", CouplingMap.from_heavy_hex(7))
    good = list(map(int, device.coupling_map.shortest_undirected_path(3, 40)))[:5]
    for pair, properties in device.target["cz"].items():
        properties.error = 1e-3 if set(pair) <= set(good) else 5e-2
    assert set(quietly(ising(5), device).layout) == set(good)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bonds", [[(0, 1), (1, 2), (1, 3), (3, 4)], line(5), ring(5)])
def test_dead_pairs_are_avoided_with_an_idle_qubit(bonds, seed):
    device = backend("cz", CouplingMap.from_heavy_hex(9))
    pairs = sorted({tuple(sorted(pair)) for pair in device.coupling_map.get_edges()})
    dead = both_ways([p for p in pairs if np.random.default_rng([seed, *p]).random() < 0.3])
    for pair in dead:
        device.target["cz"][pair].error = 1.0
    ev = quietly(ising(5, bonds=bonds).expand(SparsePauliOp("I")), device)
    assert not {qubits for _, qubits, _ in pair_steps(ev.circuit(), ev.layout)} & dead.keys()


def test_a_dead_pair_is_routed_round():
    h, device = ising(6, 1, ring(6)), target(6, ("cz", both_ways(ring(6)) | both_ways([(1, 2)], 1)))
    ev = quietly(h, device)
    assert all({*qubits} != {1, 2} for _, qubits, _ in pair_steps(ev.circuit(), ev.layout))
    assert unitary_error(ev.circuit(), h, 0.3) < 0.03


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("gate", ["cx", "ecr", "cz", "rzx", "iswap"])
def test_the_better_direction_is_taken(gate, order):
    errors = {(0, 1): 0.05, (1, 0): 0.05, (1, 2): 1.0, (2, 1): 0.001}
    h, device = xyz(2, 1), target(3, (gate, dict(list(errors.items())[::order])))
    ev = quietly(h, device)
    assert {qubits for _, qubits, _ in pair_steps(on_device(ev, device), range(3))} == {(2, 1)}
    assert unitary_error(ev.circuit(), h, 0.3) < 1e-3


LINE = both_ways(line(6))
MIXED = ("cx", {(0, 1): 0.01, (3, 2): 0.01}), ("ecr", {(2, 1): 0.01, (3, 4): 0.01, (5, 4): 0.01})
TARGETS = {
    **{name: target(6, (name, LINE)) for name in ("rxx", "ryy", "rzx", "iswap", "ecr", "cz")},
    "cx and ecr": target(6, *MIXED),
    "rxx by pi/2": target(6, (RXXGate(np.pi / 2), LINE)),
    "rzz to pi/2": target(6, ("rzz", LINE), angle_bounds=[(0, np.pi / 2)]),
    "rzz to 0.3": target(6, ("rzz", LINE), angle_bounds=[(0, 0.3)]),
    "rxx below 0": target(6, ("rxx", LINE), angle_bounds=[(-1, 0)]),
    "rzz from 0.2": target(6, ("rzz", LINE), angle_bounds=[(0.2, 2)]),
}


def check_supported(circuit, layout, device):
    for name, qubits, angles in pair_steps(circuit, layout):
        angles = list(map(float, angles))
        assert device.instruction_supported(name, qubits, parameters=angles)
        assert not device.gate_has_angle_bounds(name) or device.supported_angle_bound(name, angles)


@pytest.mark.parametrize("model", ["hubbard", "three-body"])
@pytest.mark.parametrize("name", TARGETS)
def test_a_circuit_is_in_the_gates_of_its_target(name, model):
    h, device = MODELS[model], TARGETS[name]
    ev = pf.evolve(h, 0.4, formula="Strang", reps=3, device=device)
    circuit, error = ev.circuit(), ev.assess().value
    assert unitary_error(circuit, h, 0.4) == pytest.approx(error, abs=1e-9)
    check_supported(circuit, ev.layout, device)
    assert two_qubit_counts(circuit) == (ev.counts.two_qubit, ev.counts.depth)
    assert sum(len(step.params) for step in circuit.data) == ev.counts.rotations
    plain = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    assert plain.count_ops()["cx"] == ev.counts.cx
    compiled = on_device(ev, device)
    check_supported(compiled, range(6), device)
    assert two_qubit_counts(compiled)[0] <= ev.counts.two_qubit


@pytest.mark.parametrize("name", TARGETS)
def test_a_file_is_in_the_gates_of_its_target(name, tmp_path):
    h = xyz(3, 1)
    ev = pf.evolve(h, 0.2, formula="Strang", device=TARGETS[name])
    ev.save(tmp_path / "a.qasm")
    read = loaded(tmp_path / "a.qasm")
    check_supported(read, ev.layout, TARGETS[name])
    assert two_qubit_counts(read)[0] == ev.counts.two_qubit
    assert unitary_error(read, h, 0.2) == pytest.approx(ev.assess().value, abs=1e-9)


@pytest.mark.filterwarnings("ignore:symbolic angles")
@pytest.mark.parametrize("name", TARGETS)
def test_a_symbolic_time_is_within_the_bounds_at_any_value(name):
    t, device = Parameter("t"), TARGETS[name]
    h = SparsePauliOp(["IXX", "IYY", "IZZ", "ZZZ"], [0.7, -0.5, 1.0, 0.3])  # these commute
    ev = pf.evolve(h, t, formula="Strang", device=device)
    compiled = on_device(ev, device)
    assert two_qubit_counts(ev.circuit())[0] == ev.counts.two_qubit
    for value in (0.0, 0.3, -0.3, np.pi / 4, np.pi / 2, 1.1, -2.9, 40.0):
        assert unitary_error(ev.circuit().assign_parameters([value]), h, value) < 1e-11
        check_supported(compiled.assign_parameters([value]), range(6), device)


def test_a_symbolic_rzz_without_bounds_warns():
    ev = pf.evolve(ising(3), Parameter("t"), formula="Strang", device=backend("rzz"))
    with pytest.warns(UserWarning, match="no angle_bounds"):
        ev.circuit()


@pytest.mark.parametrize(
    "device",
    [
        target(3, ("rzz", both_ways(line(3))), angle_bounds=[(0.2, 1)]),
        target(3, (RZZGate(0.3), {})),
    ],
)
def test_an_rzz_of_too_few_angles_is_refused(device):
    with pytest.raises(ValueError, match="RZZ takes too few angles"):
        pf.evolve(ising(3), 1, formula="Strang", device=device)


@pytest.mark.parametrize(
    ("labels", "angles", "gates"),
    [
        (["XX", "YY"], [np.pi / 4] * 2, 1),
        (["ZZ"], [np.pi / 4], 2),
        (["XX", "YY"], [0.3, 0.5], 2),
        (["XX", "YY", "ZZ"], [np.pi / 4] * 3, 3),
        (["XX", "YY", "ZZ"], [np.pi / 4, np.pi / 4, 0.2], 3),
        (["XX", "YY", "ZZ"], [0.3, 0.5, 0.2], 3),
    ],
)
def test_a_pair_takes_the_fewest_iswap(labels, angles, gates):
    h = SparsePauliOp(labels, angles)
    circuit = pf.evolve(h, 1, formula="Strang", device=TARGETS["iswap"]).circuit()
    assert circuit.count_ops()["iswap"] == gates
    assert unitary_error(circuit, h, 1) < 1e-12


@pytest.mark.parametrize("name", ["iswap", "cx and ecr", "rzz to 0.3"])
def test_a_budget_holds_for_observables(name):
    h, seen = xyz(5, 1), each("Z", 5)
    ev = pf.evolve(h, 1, max_two_qubit=70, state="01011", observables=seen, device=TARGETS[name])
    assert two_qubit_counts(ev.circuit())[0] == ev.counts.two_qubit <= 70
    error = observable_error(ev.circuit(), h, 1, "01011", seen)
    assert error == pytest.approx(ev.accuracy.value, abs=1e-9)


@pytest.mark.parametrize("name", ["cx and ecr", "rxx below 0"])
def test_settings_keep_all_that_is_read_of_a_target(name):
    device = Device.read(TARGETS[name])
    again = Device.read(json.loads(json.dumps(device.to_dict())))
    assert vars(again) == vars(device)


def test_a_chain_of_a_thousand_avoids_a_dead_qubit():
    device = target(1010, ("cz", both_ways(line(1010))))
    device["sx"][5,].error = 1.0
    layout = quietly(ising(1000), device).layout
    assert min(layout) > 5
    assert all(abs(a - b) == 1 for a, b in pairwise(layout))
