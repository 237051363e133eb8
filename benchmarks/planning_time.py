"""Processor time of planning, size by size: `python -m benchmarks.planning_time [MODEL ...]`.

The peer is a fixed product of matrices, so that the ratios carry over to other machines.
"""

import argparse
import resource
import time
from itertools import combinations

import numpy as np
from openfermion import fermi_hubbard
from pyscf import gto, scf
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from benchmarks.peers import cases

EXCHANGE = ("XX", "YY", "ZZ")


def central_spin(sites):
    terms = [(label, [0, q], 1 / q**0.5) for q in range(1, sites) for label in EXCHANGE]
    return SparsePauliOp.from_sparse_list([*terms, ("Z", [0], 1.0)], sites)


def schwinger(sites, mass=0.5, coupling=0.3):
    """Return the lattice Schwinger model, with its estimator field integrated out."""
    terms = [(label, [q, q + 1], 0.5) for q in range(sites - 1) for label in EXCHANGE[:2]]
    terms += [
        ("ZZ", [a, b], coupling / 2 * (sites - 1 - b)) for a, b in combinations(range(sites - 1), 2)
    ]
    charges = [sum(change % 2 == 0 for change in range(q, sites - 1)) for q in range(sites)]
    terms += [("Z", [q], (-1) ** q * mass + coupling / 2 * charges[q]) for q in range(sites)]
    return SparsePauliOp.from_sparse_list(terms, sites)


def square(sites):
    bonds = [bond for bond in cases.grid(6, 4) if bond[1] < sites]
    return SparsePauliOp.from_sparse_list([(p, b, 1.0) for b in bonds for p in EXCHANGE], sites)


MODELS = {
    "ising": cases.tilted_ising,
    "heisenberg": lambda sites: cases.heisenberg(1, sites),
    "square": square,
    "hubbard": lambda sites: fermi_hubbard(1, sites // 2, 1.0, 4.0, periodic=False),
    "central-spin": central_spin,
    "schwinger": schwinger,
}


def hydrogen_chain(atoms):
    molecule = gto.M(atom=[("H", (0, 0, z)) for z in range(atoms)], basis="sto-3g", verbose=0)
    return pf.as_hamiltonian(scf.RHF(molecule).run())


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[*MODELS, "H10"])
    parser.add_argument("--sizes", type=int, nargs="+", default=range(10, 25))
    parser.add_argument("--time", type=float, default=1.0)
    parser.add_argument("--error", type=float, default=1e-3)
    parser.add_argument("--one-state", action="store_true", help="plan for the Néel state")
    options = parser.parse_args()
    pf.evolve(cases.heisenberg(2, 2), 1, error=1e-3)  # compiles the loops
    _, peer = timed(np.linalg.matrix_power, np.full((1024, 1024), 1j / 1024), 1 << 10)
    print(f"Ten products of 1024 x 1024 complex matrices: {peer:.2f} s")
    for name in options.models:
        for sites in options.sizes if name in MODELS else [0]:
            if name not in MODELS:
                plan, seconds = timed(pf.phase_estimation, hydrogen_chain(int(name[1:])), 1.6e-3)
            elif (h := pf.as_hamiltonian(MODELS[name](sites))).num_qubits == sites:
                state = ("01" * sites)[:sites] if options.one_state else None
                plan, seconds = timed(pf.evolve, h, options.time, error=options.error, state=state)
            else:
                continue
            print(
                f"{name}: {seconds:.1f} s, {seconds / peer:.0f} times the peer, {plan}", flush=True
            )
    print(f"Most memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    main()
