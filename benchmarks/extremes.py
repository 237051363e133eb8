"""Very long times and very many qubits: `python -m benchmarks.extremes [JOB ...]`.

Each job runs in a process of its own, once to its end and then again to be interrupted. Its time
and memory are also given as ratios to a plain job, the chain of 100 qubits.
"""

import argparse
import resource
import signal
import subprocess
import sys
import time

from qiskit.quantum_info import SparseObservable
from qiskit.transpiler import CouplingMap

import pf_synth as pf

PLAIN = "100 qubits"
INTERRUPTS = (0.2, 0.5, 0.8)  # shares of a job's time


def chain(n):
    """Qiskit takes 2.8 GB to make 10,000 qubits a SparsePauliOp, so this is kept sparse."""
    terms = [("ZZ", [q, q + 1], 1.0) for q in range(n - 1)]
    terms += [(axis, [q], field) for q in range(n) for axis, field in (("X", 0.8), ("Z", 0.3))]
    return SparseObservable.from_sparse_list(terms, n)


def middle(n, duration, error, **options):
    z = SparseObservable.from_sparse_list([("Z", [n // 2], 1.0)], n)
    return pf.evolve(chain(n), duration, error=error, state="0" * n, observables=z, **options)


def billion_steps():
    return pf.simulate(pf.evolve(chain(4), 1, formula="Strang", reps=10**9), "0000").data[0]


JOBS = {
    PLAIN: lambda: pf.evolve(chain(100), 1, error=1e-3),
    "1,000 qubits": lambda: pf.evolve(chain(1000), 1, error=1e-3),
    "10,000 qubits": lambda: pf.evolve(chain(10_000), 1, error=1e-3),
    "one Z, time 1e4": lambda: middle(60, 1e4, 1e-2),
    "one Z, time 1e6": lambda: middle(60, 1e6, 1e-2),
    "time 1e9": lambda: pf.evolve(chain(60), 1e9, error=1e-3),
    "one Z, line of 100": lambda: middle(100, 1, 1e-2, device=CouplingMap.from_line(100)),
    "one Z, line of 1,000": lambda: middle(1000, 1, 1e-2, device=CouplingMap.from_line(1000)),
    "simulate 1e9 steps": billion_steps,
}


def work(name):
    """Run in the child: print that it starts, and then its memory in MB and its result."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    print(flush=True)
    try:
        result = JOBS[name]()
    except pf.LimitError as refusal:
        result = f"refused: {refusal}"
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000, result)


def started(name):
    command = [sys.executable, "-m", "benchmarks.extremes", "--child", name]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    child.stdout.readline()
    return child


def measured(name):
    child, start = started(name), time.perf_counter()
    output, errors = child.communicate()
    if child.returncode:
        raise RuntimeError(errors)
    memory, result = output.strip().split(" ", 1)
    return time.perf_counter() - start, int(memory), result


def delay(name, after):
    """Return how long a job takes to end after Ctrl-C."""
    child = started(name)
    time.sleep(after)
    child.send_signal(signal.SIGINT)
    start = time.perf_counter()
    child.communicate()
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS))
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        work(options.child)
        return
    measured(PLAIN)  # compiles the loops
    plain_seconds, plain_memory, _ = measured(PLAIN)
    print("| Job | Seconds | Ratio | MB | Ratio | Seconds after Ctrl-C | Result |")
    print("|---" * 7 + "|")
    for name in options.jobs:
        seconds, memory, result = measured(name)
        slowest = max(delay(name, share * seconds) for share in INTERRUPTS)
        print(
            f"| {name} | {seconds:.1f} | {seconds / plain_seconds:.1f} | {memory} | "
            f"{memory / plain_memory:.1f} | {slowest:.1f} | {result} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
