"""The total error on a noisy device: a formula's own, plus what its gates add.

Each tool is tried at every depth, and keeps the circuit that ends nearest to the truth.
"""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import pf_synth as pf

SIZE, TIME = 6, 1.5
bonds = [("ZZ", [q, q + 1], 1.0) for q in sorted(range(SIZE - 1), key=lambda q: q % 2)]
fields = [(axis, [q], size) for axis, size in (("Z", 0.3), ("X", 1.0)) for q in range(SIZE)]
h = SparsePauliOp.from_sparse_list(bonds + fields, SIZE)
each_z = [SparsePauliOp.from_sparse_list([("Z", [q], 1)], SIZE) for q in range(SIZE)]
exact = Statevector(expm(-1j * TIME * h.to_matrix())[:, 0].copy())

gates, line = ["id", "rz", "sx", "x", "cz"], CouplingMap.from_line(SIZE)
backend = GenericBackendV2(SIZE, gates, coupling_map=line, seed=0)
noisy = AerSimulator.from_backend(backend, method="density_matrix")


def total_error(circuit, **options):
    """Return the largest error of a Z under the backend's noise, and the circuit's CZ."""
    circuit = circuit.measure_all(inplace=False)  # lets Qiskit drop what no measurement sees
    circuit = transpile(circuit, backend, seed_transpiler=0, **options)
    places = circuit.layout.final_index_layout()
    circuit.remove_final_measurements()
    circuit.save_density_matrix(places)
    state = noisy.run(circuit).result().data()["density_matrix"]
    errors = [state.expectation_value(z) - exact.expectation_value(z) for z in each_z]
    return np.abs(errors).max(), circuit.count_ops().get("cz", 0)


def by_qiskit():
    fields_first = SparsePauliOp.from_sparse_list((bonds + fields)[::-1], SIZE)
    for reps in range(2, 11):
        for synthesis in (LieTrotter(reps=reps), SuzukiTrotter(2, reps)):
            for operator in (h, fields_first):
                circuit = QuantumCircuit(SIZE)
                circuit.append(PauliEvolutionGate(operator, TIME, synthesis=synthesis), range(SIZE))
                yield total_error(circuit, optimization_level=3)


def by_pf_synth():
    for depth in range(10, 28, 4):
        experiment = {"state": "0" * SIZE, "observables": each_z, "device": backend}
        plan = pf.evolve(h, TIME, max_depth=depth, **experiment)
        yield total_error(plan.circuit(), initial_layout=plan.layout, optimization_level=1)


for name, runs in (("Qiskit", by_qiskit()), ("pf_synth", by_pf_synth())):
    error, cz = min(runs)
    print(f"{name}: total error {error:.3f} (measured), with {cz} CZ")
