"""Fitted circuits against qiskit-addon-aqc-tensor, with every Z within 1e-2 on a line of 10.

python -m benchmarks.peers.aqc

The addon fits one state. Its ansatz comes from more and more Strang steps, its target is exact, and
L-BFGS runs until the infidelity stops falling. A state vector gives that and its gradient far
sooner than the addon's tensor networks would, which confirm the result.
"""

import time
from functools import partial

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from qiskit_addon_aqc_tensor.ansatz_generation import AnsatzBlock, generate_ansatz_from_circuit
from qiskit_addon_aqc_tensor.simulation import compute_overlap, tensornetwork_from_circuit
from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator
from quimb.tensor import CircuitMPS
from scipy.optimize import minimize

import pf_synth as pf
from benchmarks.peers import hardware_cases as cases
from benchmarks.peers import hardware_peer
from benchmarks.peers.hardware_referee import exact_circuit, preparation
from referees.experiments import Case, true_errors
from referees.lattices import two_qubit_counts

QUBITS, MOST_STEPS, ITERATIONS = 10, 8, 1000
LINE = CouplingMap.from_line(QUBITS)
MODELS = {
    "Tilted Ising": cases.quench(QUBITS, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}, 2.0, "0"),
    **{name: cases.WORKLOADS[name][1](QUBITS) for name in ("XXZ", "XYZ")},
}


def infidelity(ansatz, target):
    """Return the function that gives it and its gradient. The free gates are Pauli rotations."""
    places, gates = {own: k for k, own in enumerate(ansatz.parameters)}, []
    for gate in ansatz.decompose(AnsatzBlock).data:
        k = line = None
        if gate.is_parameterized():
            (parameter,) = gate.params[0].parameters
            at_0, at_1 = (float(gate.params[0].bind({parameter: x})) / 2 for x in (0, 1))
            k, line = places[parameter], (at_0, at_1 - at_0)
            own = SparsePauliOp(gate.name[1:].upper(), -1j)
        else:
            own = SparsePauliOp.from_operator(Operator(gate.operation))
        qubits = [ansatz.find_bit(qubit).index for qubit in gate.qubits]
        matrix = own.apply_layout(qubits, QUBITS).to_matrix(sparse=True)
        gates.append((k, line, matrix, matrix.conj().T.tocsr()))

    def applied(angles, k, line, matrix, state):
        if k is None:
            return matrix @ state
        angle = line[0] + line[1] * angles[k]
        return np.cos(angle) * state + np.sin(angle) * (matrix @ state)

    def loss(angles):
        states, gradient = [Statevector.from_int(0, len(target)).data], 0j * angles
        for k, line, matrix, _ in gates:
            states.append(applied(angles, k, line, matrix, states[-1]))
        overlap, back = np.vdot(target, states[-1]), target
        for (k, line, matrix, adjoint), state in zip(gates[::-1], states[::-1], strict=False):
            if k is not None:
                gradient[k] += line[1] * np.vdot(back, matrix @ state)
            back = applied(angles, k, line, adjoint, back)
        return 1 - abs(overlap) ** 2, -2 * (overlap.conj() * gradient).real

    return loss


def by_addon(workload, case):
    """Return the gates and the error of the shortest ansatz that meets the error."""
    start, (truth,) = preparation(workload.state), case.truth([workload.time], "expectation")
    exact = start.compose(exact_circuit(workload))
    for steps in range(1, MOST_STEPS + 1):
        trotter = start.compose(hardware_peer.circuit(workload, 2, "bonds, fields", steps))
        ansatz, angles = generate_ansatz_from_circuit(trotter, qubits_initially_zero=True)
        loss = infidelity(ansatz, Statevector(exact).data)
        options = {"maxiter": ITERATIONS, "ftol": 1e-12, "gtol": 1e-9}
        angles = minimize(loss, angles, method="L-BFGS-B", jac=True, options=options).x
        circuit = ansatz.assign_parameters(angles)
        state = Statevector(circuit)
        error = np.abs([state.expectation_value(z).real for z in case.operators] - truth).max()
        if error <= cases.ERROR:
            break
    settings = QuimbSimulator(partial(CircuitMPS, gate_opts={"cutoff": 0.0}))
    ends = (tensornetwork_from_circuit(own, settings) for own in (exact, circuit))
    assert np.isclose(1 - abs(compute_overlap(*ends)) ** 2, loss(angles)[0], rtol=0.05)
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
