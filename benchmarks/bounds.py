"""Rigorous bounds over exact errors, on drawn lattices of up to 16 modes.

python -m benchmarks.bounds [LATTICES]
"""

import argparse
from collections import defaultdict

import numpy as np

import pf_synth as pf
from referees.sector_matrices import Sector, draw_lattice

FORMULAS = "Strang", "Strang", "Strang", "OM2M2", "BCE4m4-sweeps", "BM4M6", "S4m2"
SPLITTINGS = "tiles", "tiles", "plaquettes", "plaquettes-centred", "split-operator"


def ratios(seed, most_modes=16):
    """Return a lattice, its formula, and bound / true for one step's norm and for its energies."""
    rng, lattice = np.random.default_rng([5, seed]), draw_lattice(seed, most_modes)
    h, formula = lattice.hamiltonian, pf.formula(str(rng.choice(FORMULAS)))
    precision = 10 ** -rng.uniform(1.7, 3.3) * len(h.species[0])
    options = {"formula": formula, "splitting": str(rng.choice(SPLITTINGS))}
    try:
        pf.evolve(h, 1.0, **options)
    except pf.InputError:  # it has no plaquette
        options["splitting"] = "tiles"
    qpe = pf.phase_estimation(h, precision, state="ground", confidence="rms", bound=True, **options)
    step = pf.evolve(h, qpe.time_step, **options)
    fragments = step._splitting.fermionic_fragments
    norm, shift = Sector(lattice).errors(fragments, formula, qpe.time_step)
    floor = 1e-12  # the referee's rounding
    of_energies = (qpe.budget.trotter.value + floor / qpe.time_step) / shift
    return lattice, formula, (pf.error_bound(step).value + floor) / norm, of_energies


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lattices", type=int, nargs="?", default=500)
    found = defaultdict(list)
    print("| Seed | Lattice | Electrons | Formula | Bound / true: norm | Energies |")
    for seed in range(parser.parse_args().lattices):
        lattice, formula, *pair = ratios(seed)
        cells = seed, lattice.name, lattice.counts, formula.name, *(f"{own:.3g}" for own in pair)
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        found[f"order {formula.order}"].append(pair)
        found["all"].append(pair)
    for name, pairs in sorted(found.items()):
        norms, energies = np.quantile(pairs, [0, 0.5, 1], axis=0).T.round(2).tolist()
        print(f"{name}, {len(pairs)}: least, median, most of norms {norms}, of energies {energies}")


if __name__ == "__main__":
    main()
