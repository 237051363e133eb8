"""Fitted circuits against qiskit-addon-aqc-tensor, with every Z within 1e-2 on a line of 10.

python -m benchmarks.peers.aqc

The addon fits one state. Its ansatz comes from more and more Strang steps, its target is exact, and
L-BFGS runs on its own objective until the error is met or stops falling.
"""

import time
from functools import partial

import numpy as np
import quimb.tensor
from qiskit import transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qiskit_addon_aqc_tensor.ansatz_generation import generate_ansatz_from_circuit
from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
from qiskit_addon_aqc_tensor.simulation import tensornetwork_from_circuit
from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator
from scipy.optimize import minimize

import pf_synth as pf
from benchmarks.peers import hardware_cases as cases
from benchmarks.peers import hardware_peer
from benchmarks.peers.hardware_referee import exact_circuit, preparation
from referees.experiments import Case, true_errors
from referees.lattices import two_qubit_counts

QUBITS, MOST_STEPS, ITERATIONS = 10, 5, 1000
LINE = CouplingMap.from_line(QUBITS)
MODELS = {
    "Tilted Ising": cases.quench(QUBITS, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}, 2.0, "0"),
    **{name: cases.WORKLOADS[name][1](QUBITS) for name in ("XXZ", "XYZ")},
}


def by_addon(workload, case):
    """Return the gates and the error of the shortest ansatz that meets the error."""
    settings = QuimbSimulator(
        partial(quimb.tensor.CircuitMPS, cutoff=1e-12), autodiff_backend="jax"
    )
    start, (truth,) = preparation(workload.state), case.truth([workload.time], "expectation")
    target = tensornetwork_from_circuit(start.compose(exact_circuit(workload)), settings)
    for steps in range(1, MOST_STEPS + 1):
        trotter = start.compose(hardware_peer.circuit(workload, 2, "bonds, fields", steps))
        ansatz, angles = generate_ansatz_from_circuit(trotter, qubits_initially_zero=True)
        loss = MaximizeStateFidelity(target, ansatz, settings).loss_function
        options = {"maxiter": ITERATIONS, "ftol": 1e-12, "gtol": 1e-9}
        angles = minimize(loss, angles, method="L-BFGS-B", jac=True, options=options).x
        circuit = ansatz.assign_parameters(angles)
        state = Statevector(circuit)
        error = np.abs([state.expectation_value(z).real for z in case.operators] - truth).max()
        if error <= cases.ERROR:
            break
    circuit.measure_all()
    options = {"basis_gates": ["cx", "u"], "optimization_level": 3, "seed_transpiler": 0}
    return two_qubit_counts(transpile(circuit, coupling_map=LINE, **options))[0], error


def by_us(workload, case, **option):
    asked = {"state": case.state, "observables": case.observables, "device": LINE}
    ex = pf.experiment(case.hamiltonian, workload.time, **asked, error=cases.ERROR, **option)
    return ex.counts[0].two_qubit, true_errors(ex, case)[0]


def main():
    ways = by_addon, partial(by_us, fit=True), partial(by_us, extrapolate=True)
    print("| Model | The addon's CX (error, time) | `fit=True` | `extrapolate=True` |")
    for name, workload in MODELS.items():
        h, each_z, cells = workload.hamiltonian, workload.observables, []
        for way in ways:
            start = time.process_time()
            gates, error = way(workload, Case(h, each_z, workload.state, h, each_z))
            cells.append(f"{gates} ({error:.2g}, {time.process_time() - start:.0f} s)")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
