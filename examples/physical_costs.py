"""From the dynamics of two lattices to physical qubits and seconds. It needs the extra `qdk`."""

from openfermion import fermi_hubbard
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf

SIDE = 10
sites = range(SIDE**2)
bonds = [(q, q + 1) for q in sites if (q + 1) % SIDE] + [(q, q + SIDE) for q in sites[:-SIDE]]
terms = [("ZZ", bond, 1.0) for bond in bonds] + [("X", [q], 1.5) for q in sites]
models = {
    "Ising, 10 x 10": SparsePauliOp.from_sparse_list(terms, SIDE**2),
    "Hubbard, 8 x 8": pf.as_hamiltonian(fermi_hubbard(8, 8, 1.0, 4.0), electrons=64),
}

for name, hamiltonian in models.items():
    ev = pf.evolve(hamiltonian, time=2, error=1e-2, minimize="t_gates", ancillas=100)
    physical = ev.counts.to_qdk().estimate()["physicalCounts"]
    print(f"{name}: {ev}")
    print(
        f"  {physical['physicalQubits']:,} physical qubits for {physical['runtime'] * 1e-9:.2g} s"
    )
