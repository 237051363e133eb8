"""Partly random phase estimation on Aer: errors and counts over seeds, against those declared.

python -m benchmarks.random_estimation [--seeds 100]
"""

import argparse

import numpy as np
from qiskit_aer import AerSimulator

import pf_synth as pf
from referees.fermions import ground_energy
from referees.models import DATA, count_cx

COUNTED_SEEDS = 5  # translating the circuits takes longer than running them


def cases():
    """Yield a name, a molecule, a precision and the orbitals."""
    yield "H2", pf.load(DATA / "h2.fcidump"), 2e-2, "given"
    yield (
        "LiH, 3 orbitals",
        pf.load(DATA / "lih.fcidump").active_space([1, 2, 5]),
        2e-2,
        "localized",
    )


def row(name, h, precision, orbitals, seeds):
    qpe = pf.phase_estimation(
        h, precision, confidence="rms", orbitals=orbitals, randomized="always"
    )
    exact = ground_energy(h)
    errors, rotations, cx = [], [], []
    for seed in range(seeds):
        circuits = qpe.circuits(seed=seed)
        # Aer counts its seed up from circuit to circuit, so those of two runs must lie far apart.
        simulator = AerSimulator(seed_simulator=10**7 * seed)
        errors.append(qpe.decode(simulator.run(circuits, shots=1).result()) - exact)
        if seed < COUNTED_SEEDS:
            rotations.append(sum(bool(gate.params) for own in circuits for gate in own.data))
            cx.append(sum(map(count_cx, circuits)))
    cells = (
        name,
        f"{qpe.tail.terms}",
        f"{qpe.shots}",
        f"{qpe.accuracy.value:.2e}",
        f"{np.sqrt(np.mean(np.square(errors))):.2e}",
        f"{qpe.counts.rotations:,} / {np.mean(rotations):,.0f}",
        f"{qpe.counts.cx:,} / {np.mean(cx):,.0f}",
    )
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    print("| Molecule | Sampled terms | Circuits | Declared | On Aer | Rotations | CX |")
    print("|---" * 7 + "|")
    for case in cases():
        print(row(*case, seeds), flush=True)


if __name__ == "__main__":
    main()
