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
from qiskit.transpiler.passes import RemoveBarriers
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors
from qiskit_aer.primitives import EstimatorV2
from qiskit_ibm_runtime import fake_provider

import pf_synth as pf
from benchmarks.peers import hardware_peer
from benchmarks.peers.hardware_cases import Workload
from benchmarks.peers.hardware_referee import preparation
from referees.experiments import Case, spin_model
from referees.workloads import spin_chain

FORMULAS = ("Strang", "LieTrotter", "OM2M2", "PF2X3-250", "S4m2")
TERM_ORDERS = ("bonds, fields", "fields, bonds", "diagonal outside", "by Qiskit")
MOST_STEPS, WORSE = 30, 1.15  # a scan of the steps stops at so much more than its best
HOPELESS = 1.5  # of the best total; a larger error without noise is not run with it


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
        self.errors = basic_device_gate_errors(target=self.backend.target)

    def noise(self, pubs):
        """Return the backend's errors on the qubits in use. Aer takes seconds to read them all."""
        circuits, model = (pub[0] for pub in pubs), NoiseModel(self.backend.operation_names)
        used = {own.find_bit(q).index for own in circuits for op in own.data for q in op.qubits}
        for name, qubits, error in self.errors:
            if used.issuperset(qubits):
                model.add_quantum_error(error, name, qubits)
        return model

    def error(self, pubs, read, limit=np.inf):
        """Return the error of what is `read` from a result, or infinity if it has no chance."""
        if np.abs(read(EstimatorV2().run(pubs).result()) - self.truth).max() > HOPELESS * limit:
            return np.inf
        options = {
            "method": "density_matrix",
            "noise_model": self.noise(pubs),
            "fusion_threshold": 1,
        }
        result = EstimatorV2(options={"backend_options": options}).run(pubs).result()
        return np.abs(read(result) - self.truth).max()

    def experiment(self, **options):
        own = self.workload
        arguments = {"state": own.state, "observables": own.observables, "device": self.backend}
        return pf.experiment(own.hamiltonian, own.time, **arguments, **options)

    def of_experiment(self, ex, limit=np.inf):
        return self.error(ex.pubs, ex.values, limit), ex.counts[0].two_qubit

    def of_ours(self, formula, reps, limit):
        return self.of_experiment(self.experiment(formula=formula, reps=reps), limit)

    def of_qiskit(self, setting, reps, limit):
        circuit = preparation(self.workload.state)
        circuit.compose(hardware_peer.circuit(self.workload, *setting, reps), inplace=True)
        circuit.measure_all()  # lets Qiskit drop what no measurement sees
        circuit = transpile(circuit, self.backend, optimization_level=3, seed_transpiler=0)
        placed = [own.apply_layout(circuit.layout) for own in self.workload.observables]
        circuit = RemoveBarriers()(circuit.remove_final_measurements(inplace=False))
        error = self.error([(circuit, placed)], lambda result: result[0].data.evs, limit)
        return error, sum(len(op.qubits) == 2 for op in circuit.data)


def scan(score, settings, guess):
    """Return the least error over some settings and their steps, with its gates."""
    best = (np.inf, 0)
    for setting in settings:
        own = np.inf
        for reps in range(1, MOST_STEPS):
            error, gates = score(setting, reps, best[0] if best[1] else 2 * guess)
            own, best = min(own, error), min(best, (error, gates))
            if np.inf > error > WORSE * own or gates > 2.5 * best[1] > 0:
                break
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
        own = scorer.of_experiment(ex)
        ours = scan(scorer.of_ours, FORMULAS, own[0])
        found = own, ours, scan(scorer.of_qiskit, product((2, 1), TERM_ORDERS), own[0])
        chosen, *scans = (f"{error:.3f} ({gates})" for error, gates in found)
        predicted = f"{ex.accuracy[0].value:.3f} + {ex.noise[0].value:.3f}"
        print(
            f"| {name} | {chosen} | {predicted} | {seconds:.0f} | {' | '.join(scans)} |", flush=True
        )


if __name__ == "__main__":
    main()
