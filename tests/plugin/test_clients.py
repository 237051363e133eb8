"""Real users of a circuit or of a product formula."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig
from qiskit_algorithms import TimeEvolutionProblem, TrotterQRTE

import pf_synth as pf
from referees.estimates import formulas_only
from referees.models import DATA, distance, exact, heisenberg, ising

H, OBSERVABLE = heisenberg(4), SparsePauliOp("IIZI")


def neel():
    circuit = QuantumCircuit(4)
    circuit.x([0, 2])
    return circuit


def expected(time):
    return Statevector(neel()).evolve(exact(H, time)).expectation_value(OBSERVABLE).real


def test_estimator_on_snapshots():
    series = pf.snapshots(H, [0.5, 1, 2], error=1e-5)
    results = (
        StatevectorEstimator()
        .run([(neel().compose(e.circuit()), OBSERVABLE) for e in series])
        .result()
    )
    np.testing.assert_allclose(
        [r.data.evs for r in results], [expected(e.time) for e in series], atol=2e-5
    )


@pytest.mark.parametrize("steps", [1, 3])
def test_trotter_qrte(steps):
    problem = TimeEvolutionProblem(H, 2.0, initial_state=neel())
    result = TrotterQRTE(pf.OptimizedTrotter(error=1e-6), num_timesteps=steps).evolve(problem)
    final = Statevector(
        transpile(result.evolved_state, basis_gates=["cx", "u"], optimization_level=0)
    )
    assert (
        1e-12 < np.linalg.norm(final.data - exact(H, 2) @ Statevector(neel()).data) <= steps * 1e-6
    )


@pytest.mark.parametrize("gate", ["cx", "cz", "ecr"])
def test_a_preset_pass_manager_keeps_the_error_through_routing(gate):
    operator = pf.load(DATA / "h2.fcidump").to_pauli()
    backend = GenericBackendV2(
        4, [gate, "rz", "sx", "x"], coupling_map=CouplingMap.from_line(4), seed=1
    )
    circuit = QuantumCircuit(4)
    circuit.append(PauliEvolutionGate(operator, 2), range(4))
    config = HLSConfig(PauliEvolution=[("pf_synth", {"error": 1e-8})])
    routed = generate_preset_pass_manager(1, backend, hls_config=config, seed_transpiler=0).run(
        circuit
    )
    assert np.linalg.norm(Operator.from_circuit(routed).data - exact(operator, 2), 2) <= 1e-8


@pytest.mark.parametrize("model", [ising, heisenberg])
def test_a_chain_on_a_line_needs_no_swaps(model):
    evolution = pf.evolve(model(6), 1, error=1e-3)
    routed = transpile(
        evolution.circuit(),
        coupling_map=CouplingMap.from_line(6),
        basis_gates=["cz", "rz", "sx"],
        optimization_level=1,
    )
    assert routed.count_ops()["cz"] <= evolution.counts.cx


@formulas_only()
def test_native_rzz_halves_an_ising_chain():
    evolution = pf.evolve(ising(5), 2, error=1e-4, minimize="two_qubit")
    native = transpile(
        evolution.circuit(), basis_gates=["rzz", "cz", "rz", "sx", "rx"], optimization_level=1
    )
    assert native.num_nonlocal_gates() == evolution.counts.two_qubit == evolution.counts.cx / 2


@pytest.mark.parametrize(("splitting", "time"), [("bonds", 3), ("groups", 10)])
def test_transpiling_keeps_to_the_floor_that_the_manual_states(splitting, time):
    evolution = pf.evolve(ising(4), time, error=1e-11, splitting=splitting)
    circuit = transpile(evolution.circuit(), basis_gates=["cz", "rz", "sx"], optimization_level=1)
    assert distance(circuit, exact(ising(4), time)) <= 1e-11 + 5e-15 * evolution.counts.rotations
