"""Phase estimation of molecules beside Günther et al.'s, arXiv:2503.05647, and qubitisation.

python -m benchmarks.molecule_costs H10|H20|H30|H50|FeMoco [--ancillas N]

Costs are T gates plus twice the Toffoli gates, under their conventions.
"""

import argparse
import resource
import time
from functools import partial
from importlib.resources import files

import numpy as np
from openfermion.resource_estimates.df.compute_cost_df import compute_cost
from openfermion.resource_estimates.sparse.costing_sparse import cost_sparse

import pf_synth as pf
from benchmarks.molecular_models import chain, molecule

BOHR, PRECISION = 0.529177, 1.6e-3
PAPERS = {"state": "ground", "confidence": "rms", "orbitals": "auto"}
# They turn rotations by phase gradients. This is the cheapest of our models that does not mix.
THEIR_SYNTHESIS, MIXED = "repeat-until-success", "mixed-fallback"
# Twice their Toffoli gates. Those of the chains are read off their figures.
PUBLISHED = {"H10": 1.1e9, "H20": 3.7e9, "H30": 8.8e9, "H50": 2.5e10, "FeMoco": 3.0e12}
# The settings of Lee et al., PRX Quantum 2, 030305, for FeMoco: the error left to phase estimation,
# the bits of coefficients and of angles, and the thresholds of integrals and of eigenvectors.
PHASE_ERROR, BITS, ANGLE_BITS, SPARSE, FACTORISED = 1e-3, 10, 16, 7.5e-5, 1.25e-3


def hamiltonian(name):
    if name == "FeMoco":
        path = files("openfermion") / "resource_estimates" / "integrals" / "eri_reiher.h5"
        return pf.load(path, electrons=54)
    return molecule(chain(int(name[1:]), 1.4 * BOHR), "sto-6g")


def qubitised(h):
    """Yield each method's name, Toffoli gates and qubits, by OpenFermion's cost functions."""
    local = h.localized()
    size = h.num_qubits // 2
    eri = local.two_body[0, 1]
    one_body = local.one_body[::2, ::2] - np.einsum("prrq", eri) / 2 + np.einsum("pqrr", eri)
    pairs = np.abs(eri[np.triu_indices(size)][:, *np.triu_indices(size)])
    terms = np.count_nonzero(np.triu(pairs) > SPARSE) + len(pairs)
    norm = np.abs(one_body).sum() + np.abs(eri[np.abs(eri) > SPARSE]).sum() / 2
    yield "sparse", *cost_sparse(2 * size, norm, terms, PHASE_ERROR, BITS, 20_000)[1:]
    weights, vectors = np.linalg.eigh(eri.reshape(size**2, -1))
    cholesky = (vectors * np.sqrt(weights.clip(min=0))).T.reshape(-1, size, size)
    levels = np.abs(np.linalg.eigvalsh(cholesky))
    levels[levels * levels.sum(axis=1, keepdims=True) <= FACTORISED] = 0
    norm = np.abs(np.linalg.eigvalsh(one_body)).sum() + np.sum(levels.sum(axis=1) ** 2) / 4
    ranks = int(levels.any(axis=1).sum()), np.count_nonzero(levels)
    yield (
        "factorised",
        *compute_cost(2 * size, norm, PHASE_ERROR, *ranks, BITS, ANGLE_BITS, 20_000)[1:],
    )


def cost(qpe):
    return qpe.counts.t_gates + 2 * qpe.counts.toffolis


def plans(h, ancillas):
    """Yield the plan under their conventions, and then with one more assumption at a time."""
    plan = partial(pf.phase_estimation, h, PRECISION, ancillas=ancillas, **PAPERS)
    for label, synthesis in (("Their conventions", THEIR_SYNTHESIS), ("Mixed synthesis", MIXED)):
        robust = plan(synthesis=synthesis, randomized="always")
        # A coherent run competes with no more knowledge of the energy than the robust one has.
        coherent = plan(synthesis=synthesis, window=(robust.window.low, robust.window.high))
        yield label, min(robust, coherent, key=cost)
    yield "And a known energy", min(robust, plan(synthesis=MIXED), key=cost)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecule")
    parser.add_argument("--ancillas", type=int, default=64)
    options = parser.parse_args()
    name = options.molecule
    h = hamiltonian(name)
    start = time.process_time()
    for label, qpe in plans(h, options.ancillas):
        print(f"{name}, {label}: {cost(qpe):.3g} in the {qpe.orbitals} orbitals, {qpe}")
        if name in PUBLISHED and label == "Their conventions":
            print(f"Published over ours: {PUBLISHED[name] / cost(qpe):.2f}", flush=True)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{time.process_time() - start:.0f} s of CPU, {memory:.1f} GB")
    for method, toffolis, qubits in qubitised(h):
        print(f"Qubitisation, {method}: {2 * toffolis:.2g} on {qubits} qubits")


if __name__ == "__main__":
    main()
