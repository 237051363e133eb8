"""Two-qubit gates on a heavy-hex backend, with every Z within 1e-2.

python -m benchmarks.peers.hardware [WORKLOAD ...]

Qiskit's steps are found on a smaller copy of each workload, and its best circuit is then checked at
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
from benchmarks.peers.hardware_referee import Referee
from referees.lattices import two_qubit_counts

SMALL_QUBITS, MOST_STEPS, SEEDS, FINALISTS = 14, 60, 3, 4
ENTANGLED_QUBITS = 18  # the copy that Aer checks where its matrix product states would take hours
CENTRES = (0, 60, 119)  # of the heavy-hex lattice: both kinds of site, and the edge


def transpiled(circuit, backend, seeds=SEEDS):
    measured = QuantumCircuit(circuit.num_qubits, circuit.num_qubits).compose(circuit)
    measured.measure(measured.qubits, measured.clbits)
    runs = (
        transpile(measured, backend, optimization_level=3, seed_transpiler=s) for s in range(seeds)
    )
    return min(runs, key=two_qubit_counts)


def settings(small, backend):
    """Return Qiskit's settings that meet the error on a small workload, the cheapest first."""
    referee, found = Referee(small), []
    for order, term_order in product((2, 1, 4), peer.TERM_ORDERS):
        for steps in range(1, MOST_STEPS):
            circuit = peer.circuit(small, order, term_order, steps)
            if referee.error(circuit) <= cases.ERROR:
                gates = two_qubit_counts(transpiled(circuit, backend, 1))[0]
                found.append((gates, order, term_order, steps))
                break
            if found and two_qubit_counts(circuit)[0] > 1.5 * min(found)[0]:
                break
    return [setting for _, *setting in sorted(found)]


def best_peer(workload, checked, small, referee, backend):
    """Return Qiskit's best setting, its counts for the workload, and its error on `checked`."""
    finalists = settings(small, backend)[:FINALISTS]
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
    return f"order {order} x {steps}, {term_order}", counts, reached


def evolved(workload, backend, **options):
    experiment = {"state": workload.state, "observables": workload.observables, "device": backend}
    return pf.evolve(workload.hamiltonian, workload.time, **experiment, **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(cases.WORKLOADS))
    backend, ratios = cases.backend(), {False: [], True: []}
    print(
        "| Workload | Plan | CZ | Depth | Reported | Checked | Seconds | Ratio |\n"
        + "|---" * 8
        + "|"
    )
    for name in parser.parse_args().workloads:
        size, make = cases.WORKLOADS[name]
        workload, checked = make(size), make(ENTANGLED_QUBITS if "Hubbard" in name else size)
        referee = Referee(checked, CENTRES if "hex" in name else ())
        setting, theirs, error = best_peer(workload, checked, make(SMALL_QUBITS), referee, backend)
        sizes = f"{theirs[0]:,} | {theirs[1]}"
        print(f"| {name}, {size} | Qiskit: {setting} | {sizes} | | {error:.2g} | | |")
        for fit, own in ratios.items():
            start = time.process_time()
            plan = evolved(workload, backend, error=cases.ERROR, fit=fit)
            seconds, circuit = time.process_time() - start, plan.circuit()
            ours = two_qubit_counts(
                transpile(circuit, backend, initial_layout=plan.layout, optimization_level=1)
            )
            assert ours[0] <= plan.counts.two_qubit and ours[1] <= plan.counts.depth
            if len(checked.state) < size:
                same = {"formula": plan.formula, "reps": plan.reps, "splitting": plan.splitting}
                circuit = evolved(checked, backend, **same).circuit()
            own.append(theirs[0] / ours[0])
            how = plan.splitting
            how += f", {plan.formula.name} x {plan.reps}" * (plan.splitting != "fitted")
            print(
                f"| | {'`fit`: ' * fit}{how} | {ours[0]:,} | {ours[1]} | {plan.accuracy} | "
                f"{referee.error(circuit):.2g} | {seconds:.0f} | {own[-1]:.2f} |",
                flush=True,
            )
    for fit, own in ratios.items():
        print(f"fit={fit}: geometric mean {np.exp(np.mean(np.log(own))):.2f}, worst {min(own):.2f}")


if __name__ == "__main__":
    main()
