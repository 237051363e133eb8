"""The magnetisation of a spin chain over time, and the same evolution on a backend."""

import numpy as np
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import pf_synth as pf

sites = 6
bonds = [("ZZ", [i, i + 1], 1.0) for i in range(sites - 1)]
fields = [("X", [i], 0.7) for i in range(sites)]
hamiltonian = SparsePauliOp.from_sparse_list(bonds + fields, sites)
magnetisation = SparsePauliOp.from_sparse_list([("Z", [i], 1 / sites) for i in range(sites)], sites)

series = pf.snapshots(hamiltonian, np.linspace(0, 4, 9), error=1e-4)
start = QuantumCircuit(sites)
jobs = [(start.compose(evolution.circuit()), magnetisation) for evolution in series]
for evolution, result in zip(series, StatevectorEstimator().run(jobs).result(), strict=True):
    print(f"t = {evolution.time:.1f}  <Z> = {result.data.evs:+.4f}  {evolution.counts.cx:4} CX")

# Level 1 keeps an error as small as this; see docs/how-to/qiskit.md for the other levels.
backend = GenericBackendV2(sites, coupling_map=CouplingMap.from_line(sites), seed=0)
routed = generate_preset_pass_manager(1, backend).run(series[-1].circuit())
print(series[-1])
print("On the backend:", dict(routed.count_ops()))
