"""CX for a molecule's evolution from Hartree-Fock, for a time of 1 at an error of 1e-2.

python -m benchmarks.molecule_evolutions FILE ...
"""

import sys
import time

from qiskit.transpiler import CouplingMap

import pf_synth as pf


def main():
    for path in sys.argv[1:]:
        h = pf.load(path)
        ways = {
            "on a line": {"device": CouplingMap.from_line(h.num_qubits)},
            "on any pairs": {},
            "double-factorised, on any pairs": {"splitting": "double-factorized"},
        }
        for label, options in ways.items():
            start = time.process_time()
            plan = pf.evolve(h, 1.0, error=1e-2, state="hartree-fock", **options)
            fragments = len(plan._splitting.fragments) - 2
            print(f"{path}, {label}: {plan}, {fragments} fragments", end="")
            print(f", {time.process_time() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
