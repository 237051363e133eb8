"""The total error under a fake backend's noise: with error=None, and the best of two scans.

python -m benchmarks.experiment_noise [MODEL ...]

Aer's density matrix gives each Z without shots, idle errors or readout errors. The scans know the
true answer and keep the circuit that ends nearest to it, which a user could not do.
"""

import argparse
import time
from itertools import product

import numpy as np
import openfermion as of
from qiskit import transpile
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import EstimatorV2
from qiskit_aer.utils import insert_noise
from qiskit_ibm_runtime import fake_provider

import pf_synth as pf
from benchmarks.peers import hardware_peer
from benchmarks.peers.hardware_cases import Workload
from benchmarks.peers.hardware_referee import preparation
from referees.experiments import Case, spin_model
from referees.workloads import spin_chain

FORMULAS = ("LieTrotter", "Strang", "OM2M2", "PF2X3-250", "S4m2")
TERM_ORDERS = ("bonds, fields", "fields, bonds", "diagonal outside", "by Qiskit")
WORSE = 1.5  # than its best so far, at which a scan of the steps stops


def hubbard(sites):
    return pf.as_hamiltonian(of.fermi_hubbard(1, sites, 1.0, 4.0, periodic=False)).to_pauli()


def drawn(model, size):
    return spin_model(model, size, np.random.default_rng(0))


# The operator, the time, the state and the backend.
MODELS = {
    "Ising": (spin_chain(10, {"ZZ": 1}, {"X": 1}), 2.0, "0" * 10, "FakeFez"),
    "Uneven tilted Ising": (drawn("tilted", 9), 2.5, "000010000", "FakeTorino"),
    "XXZ": (spin_chain(8, {"XX": 1, "YY": 1, "ZZ": 0.5}, {}), 1.0, "01" * 4, "FakeMarrakesh"),
    "Uneven XYZ ring": (drawn("xyz", 8), 1.0, "00110101", "FakeSherbrooke"),
    "Hubbard": (hubbard(4), 1.0, "10011001", "FakeFez"),
}


class Scorer:
    def __init__(self, h, duration, state, backend):
        self.workload = Workload([(h, None)], duration, state)
        self.backend = getattr(fake_provider, backend)()
        each_z = self.workload.observables
        self.truth = Case(h, each_z, state, h, each_z).truth([duration], "expectation")
        self.noise = NoiseModel.from_backend(self.backend)

    def run(self, pubs):
        """Each circuit gets its own errors, since Aer takes seconds to read a whole device's."""
        options = {"method": "density_matrix", "fusion_threshold": 5, "fusion_max_qubit": 2}
        noisy = [(insert_noise(circuit, self.noise), operators) for circuit, operators in pubs]
        return EstimatorV2(options={"backend_options": options}).run(noisy).result()

    def experiment(self, **options):
        own = self.workload
        arguments = {"state": own.state, "observables": own.observables, "device": self.backend}
        return pf.experiment(own.hamiltonian, own.time, **arguments, **options)

    def of_experiment(self, ex):
        values = ex.values(self.run(ex.pubs))
        return np.abs(values - self.truth).max(), ex.counts[0].two_qubit

    def of_ours(self, formula, reps):
        return self.of_experiment(self.experiment(formula=formula, reps=reps))

    def of_qiskit(self, setting, reps):
        circuit = preparation(self.workload.state)
        circuit.compose(hardware_peer.circuit(self.workload, *setting, reps), inplace=True)
        circuit.measure_all()  # lets Qiskit drop what no measurement sees
        circuit = transpile(circuit, self.backend, optimization_level=3, seed_transpiler=0)
        placed = [own.apply_layout(circuit.layout) for own in self.workload.observables]
        circuit.remove_final_measurements()
        values = self.run([(circuit, placed)])[0].data.evs
        return np.abs(values - self.truth).max(), sum(len(op.qubits) == 2 for op in circuit.data)


def scan(score, settings):
    """Return the least error over some settings and their steps, with its gates."""
    best = (np.inf, 0)
    for setting in settings:
        own = (np.inf, 0)
        for reps in range(1, 30):
            error, gates = score(setting, reps)
            own = min(own, (error, gates))
            if error > WORSE * own[0] or (gates > 2 * best[1] > 0 and error > best[0] and reps > 5):
                break
        best = min(best, own)
    return best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS))
    print(
        "| Model | `error=None` | Predicted | Seconds | Our scan | Qiskit's scan |\n"
        + "|---" * 6
        + "|"
    )
    for name in parser.parse_args().models:
        scorer, start = Scorer(*MODELS[name]), time.process_time()
        ex = scorer.experiment()
        seconds = time.process_time() - start
        found = [
            scorer.of_experiment(ex),
            scan(scorer.of_ours, FORMULAS),
            scan(scorer.of_qiskit, product((2, 1), TERM_ORDERS)),
        ]
        chosen, *scans = (f"{error:.3f} ({gates})" for error, gates in found)
        predicted = f"{ex.accuracy[0].value:.3f} + {ex.noise[0].value:.3f}"
        print(
            f"| {name} | {chosen} | {predicted} | {seconds:.0f} | {' | '.join(scans)} |", flush=True
        )


if __name__ == "__main__":
    main()
