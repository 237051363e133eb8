"""Phase estimation of Hubbard lattices beside the published costs.

python -m benchmarks.lattice_costs record|table|reproduction|ground

Costs are T gates plus twice the Toffoli gates. `record` has the conventions of Apel et al.,
arXiv:2609.05316, and the others those of Campbell, arXiv:2012.09238.
"""

import argparse
import time
from functools import partial

import numpy as np
import openfermion as of

import pf_synth as pf
from referees.estimates import ground_estimates_only, without_tiles
from referees.ground_energy import ground_error

PAPERS = {"state": "ground", "confidence": "rms", "synthesis": "repeat-until-success"}
PER_SITE = {4: 0.0051, 8: 0.0037}
SIDES, TABLE_SIDES = range(8, 33, 2), (8, 16, 32)
# His Table II, by u and L: Toffoli gates and T gates. As quoted by Qualtran and QDK-chemistry.
TOFFOLIS = 1e4 * np.array([43, 44, 46, 46, 46, 46, 47, 46, 47, 46, 46, 47, 47])
T_GATES = 1e5 * np.array([41, 33, 29, 25, 23, 22, 20, 22, 21, 21, 21, 21, 21])
PUBLISHED = {(8, side): pair for side, *pair in zip(SIDES, TOFFOLIS, T_GATES, strict=True)}
PUBLISHED[4, 8] = 1.8e5, 1.7e6
# His adaptive readout takes 0.76 pi / (error x step) steps, and a sine window 0.5 pi.
HIS_READOUT = 0.76 / 0.5
# Apel et al., by L at u = 8 and 0.0051 for each site: the cost, and the qubits.
RECORD = {8: (9.11e5, 221), 20: (8.55e5, 1232)}
CLOCK_QUBITS = 12  # at most


def by_his_formulas(u, side):
    """Return the Toffoli and T gates of his Appendices E and F, where no entry is at hand."""
    ring = np.roll(np.eye(side), 1, axis=0)
    bonds = [np.where(np.arange(side) % 2 == parity, ring, 0) for parity in (0, 1)]
    halves = [own + own.T for own in bonds]
    pink, gold = (np.kron(own, np.eye(side)) + np.kron(np.eye(side), own) for own in halves)
    inner = pink @ gold - gold @ pink
    hopping, nested = (np.linalg.norm(m, "nuc") for m in (pink + gold, inner @ gold - gold @ inner))
    constant = u / 6 * side**2 * (5**0.5 + 8) + u**2 / 24 * hopping + nested / 8
    batch = side**2 // 2
    error = PER_SITE[u] * side**2
    shares = np.geomspace(1e-3, 0.1, 50)
    step = np.sqrt((1 - shares) * error / (3 * constant))
    steps = 0.76 * np.pi / (2 / 3 * (1 - shares) * error * step)
    rotations = 8 * batch.bit_length()
    each = 1.15 * np.log2(rotations / (shares * error * step)) + 9.2
    toffolis = steps * 8 * (batch - batch.bit_count())
    t_gates = steps * (24 * batch + rotations * each)
    best = np.argmin(t_gates + 2 * toffolis)
    return toffolis[best], t_gates[best]


def ours(u, side, **options):
    h = pf.as_hamiltonian(of.fermi_hubbard(side, side, 1.0, u), electrons=side**2)
    return pf.phase_estimation(h, PER_SITE[u] * side**2, ancillas=side**2 // 2, **PAPERS, **options)


def cost(qpe):
    return qpe.counts.t_gates + 2 * qpe.counts.toffolis


def step_window(qpe):
    """The papers' unit of time is one step. With its margins, this window takes that period."""
    return -0.7 * np.pi / qpe.time_step, 0.7 * np.pi / qpe.time_step


def like_his(u, side, **options):
    options |= {"bound": True, "splitting": "plaquettes"}
    return ours(u, side, window=step_window(ours(u, side, **options)), **options)


def record():
    """Plan under their conventions, and then with one more assumption at a time."""
    print("| Lattice | Plan | Cost | Over the record | Qubits |")
    for side, (theirs, qubits) in RECORD.items():
        print(f"| {side} x {side} | Apel et al., with a bound | {theirs:.3g} | | {qubits:,} |")
        h = pf.as_hamiltonian(of.fermi_hubbard(side, side, 1.0, 8.0), electrons=side**2)
        precision = 0.0051 * side**2
        ancillas = qubits - h.num_qubits - CLOCK_QUBITS
        options = PAPERS | {"synthesis": "mixed-fallback", "ancillas": ancillas}
        plan = partial(pf.phase_estimation, h, precision, **options)
        known = plan(bound=True)
        plans = {
            "Ours, under their conventions": plan(bound=True, window=step_window(known)),
            "With the energy known to 8 precisions": known,
            "And the ground state's estimated error": plan(),
        }
        for label, qpe in plans.items():
            assert qpe.counts.qubits <= qubits
            own, used = cost(qpe), qpe.counts.qubits
            print(f"| | {label} | {own:.3g} | {own / theirs:.2f} | {used:,} |", flush=True)


def table():
    print("| u | L | Campbell | Like his | Ratio | Sine window | Known | Estimate | Plan | s |")
    for u in PER_SITE:
        for side in TABLE_SIDES:
            toffolis, t_gates = PUBLISHED.get((u, side)) or by_his_formulas(u, side)
            his = t_gates + 2 * toffolis
            star = "" if (u, side) in PUBLISHED else "*"
            start = time.process_time()
            best = ours(u, side)
            seconds = time.process_time() - start
            bounded, known = cost(like_his(u, side)), cost(ours(u, side, bound=True))
            print(
                f"| {u} | {side} | {his:.2g}{star} | "
                f"{HIS_READOUT * bounded:.2g} | {his / bounded / HIS_READOUT:.2f} | "
                f"{bounded:.2g} | {known:.2g} | {cost(best):.2g} | "
                f"{best.formula.name} x {best.steps}, {best.splitting} | {seconds:.0f} |",
                flush=True,
            )


def reproduction():
    """Check his formulas, which fill the table's gaps, where his entries are at hand."""
    for u, side in ((4, 8), (8, 8), (8, 16)):
        formulas = np.divide(by_his_formulas(u, side), PUBLISHED[u, side]).round(2)
        print(f"u = {u}, L = {side}: Toffoli and T gates by his formulas, over his {formulas}")


def clusters():
    """Yield names, operators, electrons and precisions for each site. None has set a margin."""
    for rows, columns, periodic, u, electrons in (
        (2, 3, True, 2, 6),
        (4, 2, True, 5, 8),
        (3, 3, False, 3, 6),
        (3, 3, True, 10, 8),
        (3, 3, True, 6, 12),
        (5, 2, True, -6, 8),
        (5, 3, True, 8, 4),
        (4, 3, False, 8, 12),
        (4, 3, True, 4, 12),
        (4, 3, True, 6, 8),
    ):
        name = f"Hubbard {rows}x{columns}, {'periodic' if periodic else 'open'}, u = {u}"
        yield name, of.fermi_hubbard(rows, columns, 1.0, u, periodic=periodic), electrons, 0.005
    for dimensions, length, radius, spinless, electrons in (
        (2, 2, 3.0, False, 2),
        (2, 3, 1.0, False, 6),
        (2, 3, 20.0, False, 2),
        (2, 4, 6.0, False, 4),
        (2, 4, 3.0, True, 9),
        (3, 2, 4.0, False, 6),
        (1, 10, 2.0, False, 6),
    ):
        scale = of.wigner_seitz_length_scale(radius, electrons, dimensions)
        operator = of.jellium_model(of.Grid(dimensions, length, scale), spinless, plane_wave=False)
        yield f"Jellium {length}^{dimensions}, r = {radius}", operator, electrons, 1e-4


def ground():
    print("| Lattice | Confidence | Plan | Method | True / estimated |")
    ratios = []
    for name, operator, electrons, per_site in clusters():
        h = pf.as_hamiltonian(operator, electrons=electrons)
        with ground_estimates_only(), without_tiles():
            plans = [
                pf.phase_estimation(h, per_site * len(h.species[0]), **PAPERS | options)
                for options in ({"ancillas": 16}, {"confidence": 0.95}, {"formula": "Strang"})
            ]
        for qpe, true in zip(plans, ground_error(h, plans), strict=True):
            method = "tori" if "tori" in qpe.budget.trotter.method else "the worst level"
            ratios.append(true / qpe.budget.trotter.value)
            print(
                f"| {name}, {electrons} electrons | {qpe.confidence} | {qpe.formula.name}, "
                f"{qpe.splitting}, step {qpe.time_step:.2g} | {method} | "
                f"{ratios[-1]:.2f} |",
                flush=True,
            )
    print(len(ratios), "plans: least, median, most", np.quantile(ratios, [0, 0.5, 1]).round(2))


def main():
    studies = {study.__name__: study for study in (record, table, reproduction, ground)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    studies[parser.parse_args().study]()


if __name__ == "__main__":
    main()
