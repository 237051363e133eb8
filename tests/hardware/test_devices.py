from itertools import combinations, pairwise

import numpy as np
import pytest
from openfermion import fermi_hubbard, reorder, up_then_down
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, RZZGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes import HLSConfig

import pf_synth as pf
from referees.estimates import formulas_only
from referees.lattices import (
    backend,
    fermions,
    ising,
    on_device,
    spins,
    two_qubit_counts,
    unitary_error,
    xyz,
)
from tests.hardware.merging import merged

GRID = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
MODELS = {
    "shuffled chain": ising(6, 1, list(pairwise([3, 0, 5, 1, 4, 2]))),
    "star": xyz(4, 2, [(2, 0), (2, 1), (2, 3)]),
    "grid": xyz(6, 3, GRID),
    "dense": ising(6, 4, list(combinations(range(6), 2))),
    "hubbard": fermions(6, [(0, 2), (2, 4), (1, 3), (3, 5)], [(0, 1), (2, 3), (4, 5)]),
    "complex hops": fermions(6, [(0, 5), (1, 4), (0, 1), (2, 5), (1, 3)], [(0, 5), (2, 3)], 1),
    "three-body": SparsePauliOp(["XYZII", "ZIIXX", "IZZIZ", "YIIIY", "IIXII", "IIIII"], 0.6),
}


@pytest.mark.parametrize("gate", ["cz", "ecr", "cz rzz"])
@pytest.mark.parametrize("name", MODELS)
def test_a_plan_is_right_and_runs_as_counted(name, gate):
    h, device = MODELS[name], backend(gate)
    ev = pf.evolve(h, 0.8, error=1e-2, device=device)
    circuit = ev.circuit()
    assert unitary_error(merged(circuit), h, 0.8) == pytest.approx(ev.accuracy.value, abs=1e-9)
    assert ev.accuracy.value <= 1e-2
    compiled = on_device(ev, device)
    gates, depth = two_qubit_counts(compiled)
    assert 0.9 * ev.counts.two_qubit <= gates <= ev.counts.two_qubit
    assert depth <= ev.counts.depth
    assert two_qubit_counts(circuit) == (ev.counts.two_qubit, ev.counts.depth)
    assert compiled.layout.final_index_layout() == ev.layout
    angles = [step.params[0] for step in compiled.data if step.name == "rzz"]
    assert len(angles) == gates * ("rzz" in gate)
    assert all(0 <= angle <= np.pi / 2 for angle in angles)
    again = {"formula": ev.formula, "reps": ev.reps, "splitting": ev.splitting}
    assert pf.evolve(h, 0.8, device=device, **again).circuit() == circuit


@pytest.mark.parametrize("formula", ["LieTrotter", "Strang", "PF4B15P-72"])
@pytest.mark.parametrize("name", ["dense", "hubbard", "complex hops", "grid"])
def test_swap_networks_have_the_unitary_that_is_simulated(name, formula):
    ev = pf.evolve(MODELS[name], 0.3, formula=formula, reps=5, splitting="swap-network")
    circuit = merged(ev.circuit())
    assert np.allclose(Operator(circuit).data, pf.unitary(ev), atol=1e-11)
    assert unitary_error(circuit, MODELS[name], 0.3) < 0.15
    device = CouplingMap.from_line(6)
    placed = pf.evolve(
        MODELS[name], 0.3, formula=formula, reps=5, splitting="swap-network", device=device
    )
    assert two_qubit_counts(on_device(placed, device))[0] <= placed.counts.cx == ev.counts.cx


@pytest.mark.parametrize("blocked", [False, True])
def test_thirty_steps_of_a_long_hubbard_chain(blocked):
    h = fermi_hubbard(1, 31, 1.0, 4.0, periodic=False)
    device = backend("cz", CouplingMap.from_line(62))
    h = reorder(h, up_then_down) if blocked else h
    ev = pf.evolve(h, 6.0, formula="LieTrotter", reps=30, device=device)
    gates, depth = two_qubit_counts(on_device(ev, device))
    assert gates <= ev.counts.two_qubit <= 4700
    assert depth <= ev.counts.depth <= 185


def test_dense_couplings_take_three_cx_for_each_pair():
    h = ising(12, 0, list(combinations(range(12), 2)))
    ev = pf.evolve(h, 1, formula="LieTrotter", reps=4, device=CouplingMap.from_line(12))
    assert ev.counts.cx <= 3 * 66 * 4
    shallow = pf.evolve(
        h, 1, formula="LieTrotter", reps=4, device=CouplingMap.from_line(12), minimize="depth"
    )
    assert shallow.splitting == "swap-network"
    assert shallow.counts.depth <= 3 * 12 * 4


@pytest.mark.parametrize("size", [100, 140])
def test_a_long_chain_fits_on_heavy_hex_without_swaps(size):
    device = CouplingMap.from_heavy_hex(9)
    ev = pf.evolve(ising(size), 1, formula="Strang", reps=3, device=device)
    assert ev.counts.cx == pf.evolve(ising(size), 1, formula="Strang", reps=3).counts.cx
    assert all(device.distance(a, b) == 1 for a, b in pairwise(ev.layout))


def test_the_layout_avoids_bad_pairs_and_warns_of_dead_ones():
    device = backend("cz", CouplingMap.from_ring(6))
    for pair in ((1, 2), (2, 1)):
        device.target["cz"][pair].error = 1.0
    ev = pf.evolve(ising(6), 1, formula="Strang", device=device)
    assert {ev.layout[0], ev.layout[-1]} == {1, 2}
    for pair in ((4, 5), (5, 4)):
        device.target["cz"][pair].error = 1.0
    with pytest.warns(UserWarning, match=r"no working gate: \[\((1, 2|4, 5)\)\]"):
        pf.evolve(ising(6), 1, formula="Strang", device=device)


def test_many_routed_repetitions_are_counted_without_building():
    h, device = MODELS["three-body"], CouplingMap.from_line(5)
    few, many = (pf.evolve(h, 1, formula="Strang", reps=r, device=device) for r in (100, 10**9))
    assert many.counts.cx / few.counts.cx == pytest.approx(1e7, rel=0.2)
    assert unitary_error(merged(few.circuit()), h, 1) < 1e-3


@pytest.mark.filterwarnings("ignore:symbolic angles")
@pytest.mark.parametrize("gate", ["cz", "cz rzz"])
@pytest.mark.parametrize("name", ["grid", "hubbard", "three-body"])
def test_a_symbolic_time_on_a_device(name, gate):
    t, device = Parameter("t"), backend(gate)
    ev = pf.evolve(MODELS[name], t, formula="S4m2", reps=3, device=device)
    bound = merged(ev.circuit().assign_parameters({t: 0.4}))
    assert unitary_error(bound, MODELS[name], 0.4) < 1e-3
    gates, depth = two_qubit_counts(on_device(ev, device))
    assert gates <= ev.counts.two_qubit
    assert depth <= ev.counts.depth


@pytest.mark.parametrize(
    ("device", "error", "message"),
    [
        (CouplingMap.from_line(3), pf.InputError, "too small: it has 3 qubits"),
        (CouplingMap([(0, 1), (1, 2), (3, 4)]), pf.InputError, "disconnected.*has 3 qubits"),
        (Target.from_configuration(["cp", "u"], 5), pf.InputError, "none of the two-qubit"),
        ("ibm_fez", TypeError, "backend, a Target or a CouplingMap"),
    ],
)
def test_unfit_devices(device, error, message):
    with pytest.raises(error, match=message):
        pf.evolve(ising(4), 1, error=1e-2, device=device)


def test_an_rzz_of_one_angle_is_not_planned_for():
    target = backend("cz").target
    target.add_instruction(RZZGate(np.pi / 2), dict.fromkeys(target["cz"]))
    assert (
        "rzz" not in pf.evolve(ising(4), 1, formula="Strang", device=target).circuit().count_ops()
    )


@formulas_only()
def test_the_plugin_plans_for_the_target():
    h, device = spins(6, GRID[:4] + GRID[4:5], {"ZZ": 1.0}, {"X": 0.7}), backend("cz rzz")
    for operator in (h, MODELS["hubbard"]):
        circuit = QuantumCircuit(6)
        circuit.append(PauliEvolutionGate(operator, 0.8), range(6))
        found = []
        for options in ({}, {"device": None}):
            config = HLSConfig(PauliEvolution=[("pf_synth", {"error": 1e-2, **options})])
            compiled = transpile(
                circuit, device, hls_config=config, optimization_level=1, seed_transpiler=0
            )
            found.append(two_qubit_counts(compiled)[0])
        planned = pf.evolve(operator, 0.8, error=1e-2, device=device).counts.two_qubit
        assert found[0] <= planned < found[1]


def test_the_synthesis_takes_a_device_a_budget_and_barriers():
    h, device = MODELS["hubbard"], backend()
    synthesis = pf.OptimizedTrotter(device=device, max_depth=30, insert_barriers=True)
    rebuilt = pf.OptimizedTrotter(**synthesis.settings)
    circuit = rebuilt.synthesize(PauliEvolutionGate(h, 0.8))
    assert circuit == pf.evolve(h, 0.8, device=device, max_depth=30).circuit(insert_barriers=True)
    assert circuit.count_ops()["barrier"] >= two_qubit_counts(circuit)[1] > 20
