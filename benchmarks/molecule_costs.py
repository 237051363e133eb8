"""Phase estimation of molecules beside Günther et al.'s, arXiv:2503.05647, and qubitisation.

python -m benchmarks.molecule_costs H10|H20|H30|H50|FeMoco [ROW ...] [--ancillas N] [--shares]

Costs are T gates plus twice the Toffoli gates. The rows "compressed" and "partly-random" keep to
their conventions. "known-energy" adds mixed synthesis, and an energy that is known beforehand.
"""

import argparse
import time
from functools import partial
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from openfermion.resource_estimates.df.compute_cost_df import compute_cost
from openfermion.resource_estimates.sparse.costing_sparse import cost_sparse

import pf_synth as pf
from benchmarks.molecular_models import chain, molecule
from pf_synth.hamiltonians.correlated import ground_state
from pf_synth.planning.compression import Compression
from pf_synth.splittings import Requirements
from pf_synth.splittings.compressed.files import write_factorization

BOHR, PRECISION = 0.529177, 1.6e-3
PAPERS = {"state": "ground", "confidence": "rms"}
# Their readout needs no knowledge of the energy, and their synthesis does not mix.
THEIRS = {"randomized": "always", "synthesis": "repeat-until-success"}
PLANS = {
    "compressed": THEIRS | {"splitting": "compressed"},
    "partly-random": THEIRS | {"orbitals": "auto"},
    "known-energy": {"synthesis": "mixed-fallback", "splitting": "compressed"},
}
LABELS = {
    "compressed": "Ours, under their conventions",
    "partly-random": "The same, partly random",
    "known-energy": "Ours, with mixed synthesis and a known energy",
}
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


def shares(h, plan, qpe):
    """Yield the plan again from its saved fragments, and then with one factor less at a time."""
    with TemporaryDirectory() as folder:
        qpe.save_factorization(path := Path(folder, "saved.json"))
        yield "From the saved factorisation", lambda: plan(factorization=path)
        yield "With no phase gradient", lambda: plan(factorization=path, ancillas=0)
        compression = Compression(ground_state(h), Requirements(), 0)
        write_factorization(compression.corrected(qpe._splitting.factorization, 0.0), path)
        yield "And no correction", lambda: plan(factorization=path, ancillas=0)


def print_row(name, label, own, qubits, seconds=None):
    ratio = f"{PUBLISHED[name] / own:.3g}" if name in PUBLISHED else ""
    took = "" if seconds is None else f"{seconds:.0f}"
    print(f"| {label} | {own:.2g} | {ratio} | {qubits} | {took} |", flush=True)


def timed(name, label, planning):
    start = time.process_time()
    qpe = planning()
    print_row(name, label, cost(qpe), qpe.counts.qubits, time.process_time() - start)
    return qpe


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecule")
    parser.add_argument("rows", nargs="*", default=[*PLANS, "qubitisation"])
    parser.add_argument("--ancillas", type=int, default=400)
    parser.add_argument("--shares", action="store_true")
    options = parser.parse_args()
    name = options.molecule
    h = hamiltonian(name)
    print(f"| {name} | Cost | Published over it | Qubits | Seconds |")
    if name in PUBLISHED:
        print_row(name, "Günther et al.", PUBLISHED[name], "")
    for row in filter(PLANS.__contains__, options.rows):
        plan = partial(
            pf.phase_estimation, h, PRECISION, ancillas=options.ancillas, **PAPERS, **PLANS[row]
        )
        qpe = timed(name, LABELS[row], plan)
        for label, planning in shares(h, plan, qpe) if options.shares else ():
            timed(name, label, planning)
    for method, toffolis, qubits in qubitised(h) if "qubitisation" in options.rows else ():
        print_row(name, f"Qubitisation, {method}", 2 * toffolis, qubits)


if __name__ == "__main__":
    main()
