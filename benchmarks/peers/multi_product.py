"""`extrapolate=True` against qiskit-addon-mpf, with weights of the same one-norm.

python -m benchmarks.peers.multi_product

The addon gets Qiskit's formulas of orders 1 and 2 in three orders of terms, and every choice of two
or three numbers of steps. Its static weights compete with its dynamic ones, for which it is given
exact overlaps. The choice that ends nearest to the true answer counts.
"""

from functools import cache
from itertools import combinations, count, product

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qiskit_addon_mpf.costs import LSE, setup_frobenius_problem, setup_sum_of_squares_problem
from qiskit_addon_mpf.static import setup_static_lse
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from benchmarks.peers import hardware_cases as cases
from benchmarks.peers import hardware_peer
from benchmarks.peers.hardware_referee import preparation
from referees.experiments import Case, true_errors
from referees.lattices import two_qubit_counts

QUBITS, ONE_NORM, ERRORS = 10, 2.0, (1e-2, 1e-3)
MODELS = ("Ising chain", "XXZ", "XYZ", "Hubbard chain")
TERM_ORDERS = ("bonds, fields", "diagonal inside", "by Qiskit")
LINE = CouplingMap.from_line(QUBITS)


class Addon:
    def __init__(self, workload, order, term_order):
        self.workload, self.order, self.term_order = workload, order, term_order
        start = Statevector.from_label(workload.state).data
        matrix = workload.hamiltonian.to_matrix(sparse=True)
        self.exact = expm_multiply(-1j * workload.time * matrix, start)
        self.signs = 1 - 2 * (np.arange(len(start))[:, None] >> np.arange(QUBITS) & 1)
        self.state = cache(lambda steps: Statevector(self.circuit(steps)).data)

    def circuit(self, steps):
        evolution = hardware_peer.circuit(self.workload, self.order, self.term_order, steps)
        return preparation(self.workload.state).compose(evolution)

    @cache  # noqa: B019
    def gates(self, steps):
        circuit = self.circuit(steps)
        circuit.measure_all()
        options = {"basis_gates": ["cx", "rz", "sx", "x"], "optimization_level": 3}
        routed = transpile(circuit, coupling_map=LINE, **options, seed_transpiler=0)
        return two_qubit_counts(routed)[0]

    @cache  # noqa: B019
    def error(self, most):
        """Return the least error of any combination whose longest circuit has so many steps."""
        shorter = (own for size in (1, 2) for own in combinations(range(1, most), size))
        return min(self._errors((most,)), *map(self._errors, ((*own, most) for own in shorter)), 1)

    def _errors(self, steps):
        states = np.array(list(map(self.state, steps)))
        errors = (np.abs(states) ** 2 - np.abs(self.exact) ** 2) @ self.signs
        overlaps = LSE(abs(states.conj() @ states.T) ** 2, abs(states.conj() @ self.exact) ** 2)
        weights = [_solved(setup_frobenius_problem, overlaps), _static(steps, self.order)]
        return min(np.abs(own @ errors).max() for own in weights if own is not None)


@cache
def _static(steps, order):
    equations = setup_static_lse(list(steps), order=order, symmetric=order == 2)
    return _solved(setup_sum_of_squares_problem, equations)


def _solved(setup, equations):
    problem, weights = setup(equations, max_l1_norm=ONE_NORM)
    problem.solve()
    return weights.value


def fewest_gates(addons, error):
    """Return the gates of the addon's best setting, with its error."""
    best = (np.inf, 0)
    for addon in addons:
        for steps in count(1):
            if addon.gates(steps) >= best[0]:
                break
            if addon.error(steps) <= error:
                best = addon.gates(steps), addon.error(steps)
    return best


def main():
    print("| Model | Error | Addon's CX (error) | Ours (error) | Ratio |\n" + "|---" * 5 + "|")
    for name in MODELS:
        workload = cases.WORKLOADS[name][1](QUBITS)
        h, each_z = workload.hamiltonian, workload.observables
        addons = [Addon(workload, *own) for own in product((2, 1), TERM_ORDERS)]
        asked = {"state": workload.state, "observables": each_z, "device": LINE}
        for error in ERRORS:
            theirs, their_error = fewest_gates(addons, error)
            ex = pf.experiment(
                h, workload.time, **asked, error=error, extrapolate=True, max_amplification=ONE_NORM
            )
            (own,) = true_errors(ex, Case(h, each_z, workload.state, h, each_z))
            ours = ex.counts[0].two_qubit
            print(
                f"| {name} | {error:g} | {theirs} ({their_error:.2g}) | {ours} ({own:.2g}) | "
                f"{theirs / ours:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
