"""Fitted circuits against formulas, and their reported errors against independent ones.

python -m benchmarks.fits gains|scaling|norms|observed

`gains` and `scaling` time each plan in a process of its own.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from benchmarks.fits_referee import spectral_error, state_distance
from benchmarks.peers import cases
from benchmarks.peers.hardware_cases import heavy_hex_bonds
from benchmarks.peers.hardware_referee import magnetisations
from referees.estimates import estimates_only
from referees.models import chain, heisenberg, spins, tilted_ising

SEED = 2026
MODELS = {
    "Ising chain": lambda n: tilted_ising(n, seed=SEED),
    "Ising ladder": lambda n: tilted_ising(n, cases.grid(n // 2, 2), SEED),
    "Ising, heavy hex": lambda n: tilted_ising(n, heavy_hex_bonds(n), SEED),
    "Ising square": lambda n: tilted_ising(n, cases.grid(n // round(n**0.5), round(n**0.5)), SEED),
    "XY chain": lambda n: spins(["XX", "YY"], "X", n, seed=SEED) + spins([], "Z", n),
    "Heisenberg chain": lambda n: heisenberg(n, seed=SEED),
    "Hubbard chain": lambda n: cases.hubbard(n // 2),
}
GAINS = [
    ("Ising chain", 8, 2, 1e-3),
    ("Ising chain", 8, 10, 1e-6),
    ("Ising chain", 18, 2, 1e-3),
    ("Ising ladder", 8, 2, 1e-3),
    ("Ising ladder", 40, 1, 1e-2),
    ("Ising, heavy hex", 120, 2, 1e-2),
    ("Ising square", 36, 1, 1e-2),
    ("XY chain", 8, 2, 1e-3),
    ("Heisenberg chain", 8, 2, 1e-2),
    ("Hubbard chain", 8, 2, 1e-2),
]
SCALING = [("Ising chain", size, 2, 1e-3) for size in (100, 1000)]
NORM_QUBITS, CHAIN_QUBITS = 18, 100  # up to which each referee is affordable


def planned(name, size, duration, error):
    h = MODELS[name](size)
    plain = pf.evolve(h, duration, error=error)
    start = time.perf_counter()
    plan = pf.evolve(h, duration, error=error, fit=True)
    seconds = time.perf_counter() - start
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    h = plan.hamiltonian.to_pauli()
    checked = ""
    if size <= NORM_QUBITS:
        checked = f"{spectral_error(plan.circuit(), h, duration):.2g}"
    elif name == "Ising chain" and size <= CHAIN_QUBITS:
        checked = f"{state_distance(plan.circuit(), h, duration):.2g} on one state"
    return (
        f"| {name}, {size:,} | {duration}, {error:.0e} | {plain.counts.cx:,} | {plan.counts.cx:,} "
        f"| {plain.counts.cx / plan.counts.cx:.2f} | {plan.accuracy} | {checked} "
        f"| {seconds:.0f} s, {memory:.1f} GB |"
    )


def table(rows):
    print("| Model | Time, error | Formula | Fitted | Gain | Reported | Checked | Took |")
    print("|---" * 8 + "|")
    for row in rows:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(pool.submit(planned, *row).result(), flush=True)


def uneven_lattice(rng, index, size):
    """Return couplings of Ising's or the XY kind, with a tilt, an impurity or a strong bond."""
    bonds = (chain(size), cases.grid(size // 2, 2), heavy_hex_bonds(size))[index % 3]
    h = tilted_ising(size, bonds, int(rng.integers(1 << 30)))
    extras = (
        [("Z", [q], 0.3 * q) for q in range(size)],
        [("Y", [int(rng.integers(size))], 4.0)],
        [("ZZ", bonds[int(rng.integers(len(bonds)))], 2.0)],
        [("XX", bond, 0.4) for bond in bonds],
    )
    return h + SparsePauliOp.from_sparse_list(extras[index % 4], size)


def norms(rng):
    for index in range(7):
        h = uneven_lattice(rng, index, 14)
        duration = rng.uniform(0.5, 3)
        with estimates_only():
            plan = pf.evolve(h, duration, error=10 ** -rng.uniform(1.5, 3), fit=True)
        yield plan, spectral_error(plan.circuit(), h, duration)


def observed(rng):
    size = 18
    for index in range(6):
        h = uneven_lattice(rng, index, size)
        duration = rng.uniform(0.5, 1.5)
        state = "".join(rng.choice(list("01+" if index % 2 else "01"), size))
        fields = [SparsePauliOp.from_sparse_list([("Z", [q], 1)], size) for q in range(size)]
        options = {"state": state, "observables": fields, "error": 10 ** -rng.uniform(1.7, 2.5)}
        with estimates_only():
            plan = pf.evolve(h, duration, fit=True, **options)
        generator = -1j * duration * h.to_matrix(sparse=True)
        exact = Statevector(expm_multiply(generator, Statevector.from_label(state).data))
        values = [exact.expectation_value(field).real for field in fields]
        yield plan, np.abs(magnetisations(plan.circuit(), state) - values).max()


def calibrate(study):
    ratios = []
    for plan, true in study(np.random.default_rng(SEED)):
        print(f"{plan}: true / reported {true / plan.accuracy.value:.2f}", flush=True)
        if plan.splitting == "fitted":
            ratios.append(true / plan.accuracy.value)
    print(len(ratios), "fits: least, median, most", np.quantile(ratios, [0, 0.5, 1]).round(2))


def main():
    tables, studies = {"gains": GAINS, "scaling": SCALING}, {"norms": norms, "observed": observed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=[*tables, *studies])
    name = parser.parse_args().study
    if name in tables:
        table(tables[name])
    else:
        calibrate(studies[name])


if __name__ == "__main__":
    main()
