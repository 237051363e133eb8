"""T gates plus twice the Toffoli gates at an error of 1e-3, against Qiskit's Suzuki formulas.

python -m benchmarks.peers.t_gates small|large

Qiskit gets its best order, term order and share of the error for synthesis, at its fewest steps.
Equal Pauli rotations that commuting ones keep apart are merged for it, which its transpiler does
not always do. Both sides pay the same for a rotation of the same accuracy.
"""

import argparse
import math
import time
from itertools import product

import numpy as np
import openfermion as of
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

import pf_synth as pf
from benchmarks.peers import cases
from benchmarks.peers.hardware_cases import spins
from benchmarks.peers.trotter_peers import term_orders
from pf_synth.splittings.terms import to_operator

ERROR, SHARES = 1e-3, (0.12, 0.3)
SUZUKI = {2: "Strang", 4: "S4m2", 6: "S6m2"}
SMALL = "Ising-8", "Ring-6", "Heisenberg-8", "Heisenberg-3x3", "Hubbard-4", "H4", "LiH"
LARGE = {
    "Ising 10 x 10": lambda: spins(100, {"ZZ": 1}, {"X": 1.5}, cases.grid(10, 10)),
    "Heisenberg chain, 100": lambda: spins(100, dict.fromkeys(["XX", "YY", "ZZ"], 1), {"Z": 0.3}),
    "Hubbard 10 x 10": lambda: of.fermi_hubbard(10, 10, 1.0, 4.0),
}
LARGE_TIME, ANCILLAS = 2.0, 128


def t_gates(rotations, error):
    return rotations * 3 * math.log2(rotations / error)


def merged_rotations(operator, order, reps):
    """Count those of Qiskit's own expansion, on the line through one repetition and two."""

    def count(steps):
        kept = []
        for label, qubits, _ in SuzukiTrotter(order, steps).expand(PauliEvolutionGate(operator)):
            own = Pauli(
                SparsePauliOp.from_sparse_list([(label, qubits, 1)], operator.num_qubits).paulis[0]
            )
            x, z = (int.from_bytes(np.packbits(bits).tobytes()) for bits in (own.x, own.z))
            stop = (
                k for k in reversed(kept) if k == (x, z) or (k[0] & z ^ k[1] & x).bit_count() % 2
            )
            if label and next(stop, None) != (x, z):
                kept.append((x, z))
        return len(kept)

    one = count(1)
    return one + (reps - 1) * (count(2) - one)


def small():
    for case in map(cases.case, SMALL):
        h, options = case.hamiltonian, []
        for (name, terms), order, share in product(term_orders(h).items(), SUZUKI, SHARES):
            operator = to_operator(terms, h.num_qubits)
            keeps = {"electrons": h.electrons} if case.family == "molecule" else {}
            plan = pf.evolve(
                operator,
                case.time,
                error=(1 - share) * ERROR,
                formula=SUZUKI[order],
                splitting="terms",
                **keeps,
            )
            options.append((plan.counts.rotations, plan, operator, order, name))
        leaders = [own for own in options if own[0] < 2 * min(own[0] for own in options)]
        yield (
            case.name,
            h,
            case.time,
            0,
            min(
                (
                    t_gates(
                        merged_rotations(operator, order, plan.reps), ERROR - plan.accuracy.value
                    ),
                    f"order {order} x {plan.reps}, {name}",
                )
                for _, plan, operator, order, name in leaders
            ),
        )


def large():
    """Qiskit's terms are in commuting layers, and its steps are those of our estimate."""
    for name, make in LARGE.items():
        h, options = pf.as_hamiltonian(make()), []
        for order in (4, 6):
            plan = pf.evolve(
                h,
                LARGE_TIME,
                error=0.8 * ERROR,
                formula=SUZUKI[order],
                splitting="groups",
                minimize="rotations",
            )
            cost = t_gates(plan.counts.rotations, ERROR - plan.accuracy.value)
            options.append((cost, f"order {order} x {plan.reps}, layers"))
        yield name, h, LARGE_TIME, ANCILLAS, min(options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    studies = {"small": small, "large": large}
    parser.add_argument("study", choices=studies)
    print("| Case | Qiskit | Its plan | Ours | Our plan | Ratio | Seconds |")
    ratios = []
    for name, h, duration, ancillas, (theirs, setting) in studies[parser.parse_args().study]():
        start = time.process_time()
        plan = pf.evolve(h, duration, error=ERROR, minimize="t_gates", ancillas=ancillas)
        gates = plan._plain_counts  # by the model, even where few angles are synthesised
        ours = gates.t_gates + 2 * gates.toffolis + t_gates(gates.rotations, plan._allowance)
        ratios.append(theirs / ours)
        print(
            f"| {name} | {theirs:.3g} | {setting} | {ours:.3g} | "
            f"{plan.formula.name} x {plan.reps}, {plan.splitting} | {ratios[-1]:.2f} | "
            f"{time.process_time() - start:.0f} |",
            flush=True,
        )
    print(f"geometric mean {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    main()
