"""CX for a molecule's evolution from Hartree-Fock, for a time of 1 at an estimated error of 1e-2.

python -m benchmarks.molecule_evolutions [FILE ...]
"""

import sys
from pathlib import Path

from qiskit.transpiler import CouplingMap

import pf_synth as pf
from benchmarks.molecular_models import molecule


def main():
    molecules = {Path(path).stem: pf.load(path) for path in sys.argv[1:]} or {
        "N2, 6-31G": molecule("N 0 0 0; N 0 0 1.1", "6-31g").active_space(16, electrons=10)
    }
    print("| Molecule | Qubits | `double-factorized` | `compressed` | The same on a line |")
    for name, h in molecules.items():
        line = CouplingMap.from_line(h.num_qubits)
        ways = ("double-factorized", None), ("compressed", None), ("compressed", line)
        plans = (
            pf.evolve(h, 1.0, error=1e-2, state="hartree-fock", splitting=splitting, device=device)
            for splitting, device in ways
        )
        print(f"| {name} | {h.num_qubits} | {' | '.join(f'{ev.counts.cx:,}' for ev in plans)} |")


if __name__ == "__main__":
    main()
