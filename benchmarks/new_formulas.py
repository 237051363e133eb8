"""Stages of the best PF formula against the best published one, on models that no search saw.

python -m benchmarks.new_formulas [--each]
"""

import argparse

import numpy as np
from scipy.stats import gmean

from benchmarks.new_formulas_judge import Model
from benchmarks.new_formulas_models import (
    brickwork,
    exchange,
    grid,
    hubbard,
    ising,
    molecule,
    spins,
)
from pf_synth.formulae import formulas

TIMES = (2, 6, 18)
CASES = [(time, error) for error in (1e-3, 1e-6) for time in TIMES] + [(6, 1e-9)]


def models():
    fields = np.random.default_rng(1).uniform(-1, 1, 8).tolist()
    terms = [spins(7, [(2 * p, (i, i + 1), 1)]) for i in range(6) for p in "XYZ"]
    yield "Heisenberg chain of 8, 2 layers", exchange(8, brickwork(8))
    yield (
        "XXZ ring of 8 in random fields",
        exchange(8, brickwork(8, ring=True), (1, 1, 0.5), fields),
    )
    yield "Heisenberg 2x4, 3 layers", exchange(8, grid(2, 4))
    yield "Heisenberg chain of 7, term by term", terms
    yield "Ising chain of 7, critical", ising(7, brickwork(7), 1)
    yield "Ising ring of 6, tilted field", ising(6, brickwork(6, ring=True), 0.9045, 0.809)
    yield "Hubbard chain of 4, U = 4, 3 layers", hubbard(4, brickwork(4), 4)
    yield "Hubbard 2x2, U = 8, 3 layers", hubbard(4, grid(2, 2), 8)
    hydrogen = ";".join(f"H 0 0 {0.9 * i}" for i in range(4))
    water = "O 0 0 0; H 0.757 0.586 0; H -0.757 0.586 0"
    yield "H4, diagonal first", molecule(hydrogen)
    yield (
        "H2 in 6-31G, diagonal halved",
        molecule("H 0 0 0; H 0 0 0.74", basis="6-31g", sandwich=True),
    )
    yield "LiH, diagonal halved", molecule("Li 0 0 0; H 0 0 1.6", sandwich=True)
    yield "H2O, frozen core, diagonal first", molecule(water, active=(6, 8))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", action="store_true", help="name the two winners of every case")
    each = parser.parse_args().each
    # The order changes no result, but a strong formula first spares most of the work.
    ranked = sorted(
        formulas(), key=lambda f: (f.state_order != 6, f.processor_stages, abs(f.stages - 14))
    )
    ours = [f for f in ranked if f.name.startswith("PF")]
    published = [f for f in ranked if f not in ours]
    print("| Model |", " | ".join(f"t = {time}, {error:.0e}" for time, error in CASES), "|")
    print("| --- " * (len(CASES) + 1) + "|")
    gains = []
    for name, fragments in models():
        model, cells = Model(fragments), []
        for time, error in CASES:
            (old, rival), (new, winner) = (
                model.cheapest(fs, time, error) for fs in (published, ours)
            )
            cells.append(f"{old} {rival.name} / {new} {winner.name}" if each else f"{old} / {new}")
            gains.append(old / new)
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    gains = np.reshape(gains, (-1, len(CASES)))
    print("| Gain, geometric mean |", " | ".join(f"{gain:.2f}" for gain in gmean(gains)), "|")
    print(f"\nAt 1e-3 and 1e-6 together: {gmean(gains[:, :-1], axis=None):.3f}x fewer stages")


if __name__ == "__main__":
    main()
