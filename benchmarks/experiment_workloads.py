"""Workloads of IBM's tutorials and of recent experiments, beside what can be done by hand.

python -m benchmarks.experiment_workloads
"""

import time

import numpy as np
import openfermion as of
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeFez

import pf_synth as pf
from benchmarks.peers.hardware_cases import Workload
from benchmarks.peers.hardware_referee import exact_circuit, magnetisations, pub_values
from referees.experiments import two_qubit_layers
from referees.lattices import each
from referees.workloads import impurity_model, neel_state, renumbered, spin_chain

ALAM = "4,372 / 294"  # as quoted for Alam et al., arXiv:2510.26845


def size(plan):
    counts = plan.counts[0] if isinstance(plan, pf.Experiment) else plan.counts
    return f"{counts.two_qubit:,} / {counts.depth:,}"


def impurity(backend):
    h, state = impurity_model(20), ("0" * 10 + "1" * 10) * 2
    by_hand = renumbered(h, state, [*range(19, -1, -1), *range(20, 40)])
    shuffled = renumbered(h, state, np.random.default_rng(0).permutation(40))
    asked = {"observables": each("Z", 40), "device": backend, "formula": "Strang", "reps": 8}
    theirs = size(pf.evolve(by_hand[0], 1.6, state=by_hand[1], **asked))
    for name, (own, label) in {"as given": (h, state), "shuffled": shuffled}.items():
        ex = pf.experiment(own, 1.6, state=label, **asked)
        yield f"Impurity model, 40 modes {name}", size(ex), f"{theirs}, renumbered by hand"


def overlaps(backend):
    models = {
        "Heisenberg": spin_chain(44, {"XX": 1, "YY": 1, "ZZ": 1}, {}),
        "Ising": spin_chain(44, {"ZZ": 1}, {"X": 0.8}),
        "Tilted Ising": spin_chain(44, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}),
    }
    asked = {"device": backend, "formula": "Strang", "reps": 5}
    for name, h in models.items():
        ex = pf.experiment(h, 1, state="01" * 22, measure="overlap", **asked)
        yield (
            f"Overlap, {name} chain of 44",
            size(ex),
            f"{size(pf.evolve(h, 1, **asked))}, no control",
        )


def hubbard(backend):
    h, grid = of.fermi_hubbard(6, 6, 1, 4, periodic=False), CouplingMap.from_grid(9, 9)
    asked = {"state": neel_state(6), "observables": each("Z", 72), "reps": 3}
    for name, device in {"a 9 x 9 grid": grid, "heavy hex": backend}.items():
        for formula in ("LieTrotter", "Strang"):
            ex = pf.experiment(h, 0.6, device=device, formula=formula, **asked)
            theirs = f"{ALAM}, Alam et al." if device is grid else ""
            yield f"Hubbard 6 x 6 on {name}, {formula} x 3", size(ex), theirs


def many_times(backend):
    h, times = spin_chain(60, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}), np.linspace(0.2, 4, 20)
    start = time.process_time()
    ex = pf.experiment(
        h, times, observables=each("Z", 60)[30], device=backend, error=1e-2, same_step=True
    )
    seconds, gates = time.process_time() - start, [own.two_qubit for own in ex.counts]
    exact = (exact_circuit(Workload([(h, None)], own, "0" * 60)) for own in times)
    truth = [magnetisations(circuit, "0" * 60, [30]) for circuit in exact]
    error = np.abs(ex.values(list(map(pub_values, ex.pubs))) - truth).max()
    print(
        f"\nOne Z of 60 at 20 times: {seconds:.0f} s, {len(two_qubit_layers(ex))} layers, errors "
        f"of up to {max(own.value for own in ex.accuracy):.2g} reported and {error:.2g} by Aer, "
        f"and the gates {gates}"
    )


def main():
    backend = FakeFez()
    print("| Workload | Gates / depth | To compare |\n|---|---|---|")
    for workload in (impurity, overlaps, hubbard):
        for row in workload(backend):
            print(f"| {' | '.join(row)} |", flush=True)
    many_times(backend)


if __name__ == "__main__":
    main()
