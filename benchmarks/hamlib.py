"""Plan every operator in a file of HamLib records, in the format of Qiskit's Benchpress.

python -m benchmarks.hamlib FILE.json.gz [--time 1] [--error 1e-3] [--only 0 5 ...]
"""

import argparse
import gzip
import json
import time
from collections import Counter
from pathlib import Path

from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf


def read_operators(path):
    data = path.read_bytes()
    for record in json.loads(gzip.decompress(data) if path.suffix == ".gz" else data):
        labels = record["ham_hamlib_hamiltonian_terms"]
        operator = SparsePauliOp(labels, record["ham_hamlib_hamiltonian_coefficients"])
        yield record["ham_instance"].strip("/,"), operator


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--time", type=float, default=1.0)
    parser.add_argument("--error", type=float, default=1e-3)
    parser.add_argument("--only", type=int, nargs="+", help="places in the file, from 0")
    options = parser.parse_args()
    tally, seconds = Counter(), []
    print("| | operator | qubits | terms | plan | CX | error | CPU s |\n" + "|---" * 8 + "|")
    for place, (name, operator) in enumerate(read_operators(options.file)):
        if options.only and place not in options.only:
            continue
        start = time.process_time()
        try:
            plan = pf.evolve(operator, options.time, error=options.error)
        except pf.LimitError as refusal:
            kind, outcome = "refused", f"refused: {refusal} | |"
        else:
            kind = plan.accuracy.kind
            outcome = (
                f"{plan.formula.name} x {plan.reps:,}, {plan.splitting} | {plan.counts.cx:,} | "
                f"{plan.accuracy}"
            )
        seconds.append(time.process_time() - start)
        tally[kind] += 1
        cells = [
            place,
            name[:40],
            operator.num_qubits,
            len(operator),
            outcome,
            f"{seconds[-1]:.1f}",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"\n{dict(tally)}; slowest {max(seconds):.0f} s, all together {sum(seconds):.0f} s")


if __name__ == "__main__":
    main()
