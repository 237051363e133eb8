"""Compile time as inputs grow: `python -m benchmarks.peers.scaling [BENCHPRESS_FILE INDEX ...]`."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

import pf_synth as pf
from benchmarks.peers import cases
from benchmarks.peers.speed import seconds
from benchmarks.peers.summary import print_table
from benchmarks.peers.transpiling import TIME_LIMIT, evolution_circuit, level_two, limited


def local_terms(count):
    """Return random terms on four neighbouring qubits of 100."""
    rng = np.random.default_rng(0)
    sites = rng.integers(0, 97, count)
    terms = [("".join(rng.choice(list("XYZ"), 4)), range(s, s + 4), rng.normal()) for s in sites]
    return SparsePauliOp.from_sparse_list(terms, 100)


JOBS = {
    "Qubits: a chain of 120": lambda scale: (cases.heisenberg(1, 120 * scale), 50),
    "Repetitions: 500 on that chain": lambda scale: (cases.heisenberg(1, 120), 500 * scale),
    "Terms: 500 on 100 qubits": lambda scale: (local_terms(500 * scale), 10),
}


def measure(job, scale):
    """Return the seconds, the added megabytes and the CX of one build, in a fresh process."""
    pf.evolve(cases.heisenberg(1, 4), 1.0, formula="S4m2").circuit()
    operator, reps = JOBS[job](scale)
    before, plans = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, []

    def build():
        plans.append(pf.evolve(operator, 1.0, formula="S4m2", reps=reps))
        return plans[0].circuit()

    elapsed = seconds(build, runs=1)
    return (
        elapsed,
        (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024,
        plans[0].counts.cx,
    )


def growth(job):
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        usual, tenfold = pool.map(measure, [job, job], [1, 10])
    return [
        job,
        *(
            f"{a:{f}} to {b:{f}}"
            for a, b, f in zip(usual, tenfold, (".2f", ".0f", ","), strict=True)
        ),
    ]


def with_qiskit(operator):
    start = time.process_time()
    circuit = level_two(evolution_circuit(operator, 1.0, SuzukiTrotter(4, reps=2)), "basic")
    return time.process_time() - start, circuit.count_ops()["cx"]


def hamlib(path, index):
    """Return a row that compares processor time and CX, for two repetitions of order 4."""
    operator, start = pf.load(path, key=index).to_pauli(), time.process_time()
    evolution = pf.evolve(operator, 1.0, formula="S4m2", reps=2)
    evolution.circuit()
    ours, theirs = time.process_time() - start, limited(with_qiskit, operator)
    ratios = [f"> {TIME_LIMIT / ours:.0f}", ""]
    if theirs:
        ratios = [f"{theirs[0] / ours:.1f}", f"{theirs[1] / evolution.counts.cx:.2f}"]
    return index, operator.num_qubits, f"{len(operator):,}", f"{ours:.2f}", *ratios


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="HamLib operators in Benchpress's JSON")
    parser.add_argument("indices", type=int, nargs="*")
    arguments = parser.parse_args()
    print_table(["Grown tenfold", "Seconds", "Added MB", "CX"], map(growth, JOBS))
    if arguments.file:
        pf.evolve(local_terms(20), 1.0, formula="S4m2")  # imports are not compile time
        header = [
            "Record",
            "Qubits",
            "Terms",
            "Our seconds",
            "Qiskit's time over ours",
            "Its CX over ours",
        ]
        print_table(header, [hamlib(arguments.file, index) for index in arguments.indices])
