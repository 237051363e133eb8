"""Regenerate the tables and the Ising figure of Morales et al., with our figures beside theirs.

python -m benchmarks.paper [--samples 32] [--figure docs/images/paper-ising.png]
"""

import argparse
import time

import numpy as np
from matplotlib.figure import Figure
from qiskit.quantum_info import SparsePauliOp

from benchmarks.paper_tables import FERMIONIC, ISING_EIGENVALUE_ERROR, RANDOM_PAIRS
from pf_synth import error_constants, fermionic_constants
from pf_synth.formulae import formula, formulas
from pf_synth.formulae.steps import Sweeps

AGREEMENT = 0.25


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")


def figure_of(value):
    return "-" if value is None else f"{value:.1e}"


def random_pair_tables(samples):
    known = {f.name for f in formulas()}
    names = [name for table in RANDOM_PAIRS.values() for name in table if name in known]
    measured = dict(zip(names, error_constants(names, samples=samples), strict=True))
    for order, table in RANDOM_PAIRS.items():
        rows = []
        for name, (chi, zeta) in table.items():
            if name not in measured:
                rows.append(
                    [name, "-", "-", figure_of(chi), "-", figure_of(zeta), "-", "no weights"]
                )
                continue
            ours = measured[name]
            misses = [
                "no processor" if value is None else f"{symbol} is {value / printed:.2f}x"
                for symbol, value, printed in (("chi", ours.chi, chi), ("zeta", ours.zeta, zeta))
                if value is None or abs(value / printed - 1) > AGREEMENT
            ]
            figures = map(figure_of, (ours.chi, chi, ours.zeta, zeta))
            rows.append(
                [name, ours.formula.stages, *figures, f"{ours.cost:.2f}", ", ".join(misses)]
            )
        header = ["Formula", "M", "chi", "paper", "zeta", "paper", "M zeta^(1/k)", "Disagreement"]
        print_table(f"Order {order}", header, rows)


def fermionic_tables(samples):
    for orbitals, table in FERMIONIC.items():
        columns = [
            fermionic_constants(table, orbitals=orbitals, samples=samples, outer=outer)
            for outer in ("kinetic", "potential")
        ]
        rows = [
            [name, *map(figure_of, (kinetic, potential, printed)), f"{potential / printed:.1f}"]
            for (name, printed), kinetic, potential in zip(table.items(), *columns, strict=True)
        ]
        header = ["Formula", "omega, T outside", "omega, V outside", "paper", "V outside / paper"]
        print_table(f"Fermions in {orbitals} orbitals", header, rows)


def ising_figure(path):
    couplings = [("ZZ", [i, i + 1], -1 / 7) for i in range(7)]
    fields = [("X", [i], 1 / 8) for i in range(8)]
    fragments = [
        SparsePauliOp.from_sparse_list(terms, 8).to_matrix() for terms in (couplings, fields)
    ]
    sweeps = Sweeps(fragments)
    phases, reps = np.exp(-1j * sweeps.energies), np.unique(np.geomspace(1, 1000, 40).astype(int))
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    rows = []
    for name, colour in (("Y8m10b", "black"), ("SS8s19", "tab:blue"), ("SS8s21", "tab:red")):
        (step,) = sweeps.product(formula(name).kernel, np.ones(1))
        errors = [np.linalg.matrix_power(step, r) - np.diag(phases**r) for r in reps]
        axes.loglog(reps, np.linalg.norm(errors, 2, axis=(1, 2)), color=colour, label=name)
        shifts = np.sort(np.angle(np.linalg.eigvals(step))) - np.sort(np.angle(phases))
        printed = ISING_EIGENVALUE_ERROR if name == "Y8m10b" else None
        rows.append(
            [name, *map(figure_of, (np.linalg.norm(errors[-1], 2), abs(shifts).max(), printed))]
        )
    axes.set(xlabel="Steps of length 1", ylabel="Spectral-norm error", title="8-qubit Ising chain")
    axes.legend()
    figure.savefig(path, dpi=130)
    print_table(
        "Ising chain", ["Formula", "Error after 1000 steps", "Eigenvalue error", "paper"], rows
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=32, help="pairs of 64 x 64 matrices")
    parser.add_argument("--figure", default="paper-ising.png")
    options = parser.parse_args()
    start = time.process_time()
    error_constants(list(FERMIONIC[6])[-8:], samples=16)
    print(f"Eight formulas of orders 8 and 10 on 16 samples: {time.process_time() - start:.1f} s")
    random_pair_tables(options.samples)
    fermionic_tables(4 * options.samples)
    ising_figure(options.figure)


if __name__ == "__main__":
    main()
