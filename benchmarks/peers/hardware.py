"""Two-qubit gates on a heavy-hex backend, with every Z within 1e-2.

python -m benchmarks.peers.hardware [WORKLOAD ...] [--plans PLAN ...]

A peer's steps are found on a smaller copy of each workload, and its best circuit is then checked at
full size. It is transpiled at level 3 with its input and its measurements, and the best of several
seeds counts.
"""

import argparse
import time
from itertools import product

import numpy as np
from qiskit import QuantumCircuit, transpile

import pf_synth as pf
from benchmarks.peers import hardware_cases as cases
from benchmarks.peers import hardware_peer as peer
from benchmarks.peers.hardware_referee import Referee, hubbard_error
from referees.lattices import two_qubit_counts

SMALL_QUBITS, MOST_STEPS, SEEDS, FINALISTS = 14, 60, 3, 4
ENTANGLED_QUBITS = 18  # the copy that Aer checks where its matrix product states would take hours
HUBBARD_COPY = 22  # qubits; an odd number of sites, as in the workload
PEERS = {"Qiskit": (2, 1, 4), "qiskit-omelyan": ("Omelyan2", "Malezic_Ostmeyer4")}
PLANS = ("evolve", "fit", "experiment", "extrapolate")
CENTRES = (0, 60, 119)  # of the heavy-hex lattice: both kinds of site, and the edge


def transpiled(circuit, backend, seeds=SEEDS):
    measured = QuantumCircuit(circuit.num_qubits, circuit.num_qubits).compose(circuit)
    measured.measure(measured.qubits, measured.clbits)
    runs = (
        transpile(measured, backend, optimization_level=3, seed_transpiler=s) for s in range(seeds)
    )
    return min(runs, key=two_qubit_counts)


def settings(small, backend, orders):
    """Return the settings that meet the error on a small workload, the cheapest first."""
    referee, found = Referee(small), []
    for order, term_order in product(orders, peer.TERM_ORDERS):
        for steps in range(1, MOST_STEPS):
            circuit = peer.circuit(small, order, term_order, steps)
            if referee.error(circuit) <= cases.ERROR:
                gates = two_qubit_counts(transpiled(circuit, backend, 1))[0]
                found.append((gates, order, term_order, steps))
                break
            if found and two_qubit_counts(circuit)[0] > 1.5 * min(own[0] for own in found):
                break
    return [setting for _, *setting in sorted(found, key=lambda own: own[0])]


def best_peer(workload, checked, small, referee, backend, orders):
    """Return a peer's best setting, its counts for the workload, and its error on `checked`."""
    finalists = settings(small, backend, orders)[:FINALISTS]
    order, term_order, steps = min(
        finalists,
        key=lambda s: two_qubit_counts(transpiled(peer.circuit(workload, *s), backend, 1)),
    )

    def error(steps):
        return referee.error(peer.circuit(checked, order, term_order, steps))

    if (reached := error(steps)) <= cases.ERROR:
        while steps > 1 and (fewer := error(steps - 1)) <= cases.ERROR:
            steps, reached = steps - 1, fewer
    while reached > cases.ERROR:
        reached = error(steps := steps + 1)
    counts = two_qubit_counts(transpiled(peer.circuit(workload, order, term_order, steps), backend))
    return f"{'order ' * isinstance(order, int)}{order} x {steps}, {term_order}", counts, reached


def evolved(workload, backend, **options):
    experiment = {"state": workload.state, "observables": workload.observables, "device": backend}
    return pf.evolve(workload.hamiltonian, workload.time, **experiment, **options)


def of_evolution(workload, checked, referee, backend, fit):
    start = time.process_time()
    plan = evolved(workload, backend, error=cases.ERROR, fit=fit)
    seconds, circuit = time.process_time() - start, plan.circuit()
    counts = two_qubit_counts(
        transpile(circuit, backend, initial_layout=plan.layout, optimization_level=1)
    )
    assert counts[0] <= plan.counts.two_qubit and counts[1] <= plan.counts.depth
    if checked.state != workload.state:
        same = {"formula": plan.formula, "reps": plan.reps, "splitting": plan.splitting}
        circuit = evolved(checked, backend, **same).circuit()
    how = plan.splitting + f", {plan.formula.name} x {plan.reps}" * (plan.splitting != "fitted")
    return how, counts, plan.accuracy, referee.error(circuit), seconds


def of_experiment(workload, checked, referee, backend, extrapolate):
    asked = {"state": workload.state, "observables": workload.observables, "device": backend}
    start = time.process_time()
    ex = pf.experiment(
        workload.hamiltonian, workload.time, **asked, error=cases.ERROR, extrapolate=extrapolate
    )
    seconds = time.process_time() - start
    counts = max(two_qubit_counts(pub.circuit) for pub in ex.pubs)
    is_whole = checked.state == workload.state
    error = (
        referee.experiment_error(ex) if is_whole else hubbard_error(ex, cases.hubbard(HUBBARD_COPY))
    )
    how = f"{ex.formulas[0]} x {ex.reps[0]}"
    how = f"{len(ex.pubs)} circuits, one-norm {ex.amplification:.2f}" if len(ex.pubs) > 1 else how
    return how, counts, ex.accuracy[0], error, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(cases.WORKLOADS))
    parser.add_argument("--plans", nargs="*", choices=PLANS, default=PLANS)
    arguments, backend = parser.parse_args(), cases.backend()
    ratios = {plan: [] for plan in arguments.plans}
    print("| Workload | Plan | CZ | Depth | Reported | Checked | Seconds | Ratios |")
    for name in arguments.workloads:
        size, make = cases.WORKLOADS[name]
        workload, checked = make(size), make(ENTANGLED_QUBITS if "Hubbard" in name else size)
        referee, theirs = Referee(checked, CENTRES if "hex" in name else ()), []
        for tool, orders in PEERS.items():
            small = make(SMALL_QUBITS)
            how, counts, error = best_peer(workload, checked, small, referee, backend, orders)
            title = "" if theirs else f"{name}, {size}"
            print(f"| {title} | {tool}: {how} | {counts[0]:,} | {counts[1]} | | {error:.2g} | | |")
            theirs.append(counts[0])
        for plan, own in ratios.items():
            score = of_evolution if plan in PLANS[:2] else of_experiment
            how, ours, reported, error, seconds = score(
                workload, checked, referee, backend, plan in PLANS[1::2]
            )
            own.append(np.array([theirs[0], min(theirs)]) / ours[0])
            print(
                f"| | `{plan}`: {how} | {ours[0]:,} | {ours[1]} | {reported} | {error:.2g} | "
                f"{seconds:.0f} | {own[-1][0]:.2f}, {own[-1][1]:.2f} |",
                flush=True,
            )
    print("\n| Geometric mean | Qiskit over ours | The better peer over ours | Worst |")
    for plan, own in ratios.items():
        qiskit, better = np.exp(np.log(own).mean(axis=0))
        print(f"| `{plan}` | {qiskit:.2f} | {better:.2f} | {np.min(own):.2f} |")


if __name__ == "__main__":
    main()
