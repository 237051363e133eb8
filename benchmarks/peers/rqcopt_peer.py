"""rqcopt's optimised brick walls, which need a ring whose bonds are all alike.

One optimised step repeats. Its first and last layers merge, and each gate takes 3 CX.
"""

import numpy as np
import rqcopt
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from pf_synth.planning.repetitions import fewest_reps

ITERATIONS, MOST_REPS = 60, 400


def starts():
    """Yield the weights of the layers, as rqcopt's examples choose them."""
    yield [0.25, 0.5, 0.5, 0.5, 0.25]
    yield rqcopt.SplittingMethod.yoshida4().coeffs
    yield [1 / 8, *[1 / 4] * 7, 1 / 8]
    yield rqcopt.SplittingMethod.mclachlan4(4).coeffs


def best(case, target):
    """Return the fewest CX that meet the target, with their setting and error."""
    operator, size = case.hamiltonian.to_pauli(), case.hamiltonian.num_qubits
    own = [(p, q, c / (3 - len(q))) for p, q, c in operator.to_sparse_list() if max(q) < 2]
    bond, whole = SparsePauliOp.from_sparse_list(own, 2).to_matrix(), operator.to_matrix()
    found = None
    for weights in starts():
        orders = [np.roll(range(size), -1) if k % 2 else None for k in range(len(weights))]
        each, errors = 3 * size // 2 * (len(weights) - 1), {}

        def error(reps, weights=weights, orders=orders, errors=errors):
            step = case.time / reps
            start = [expm(-1j * step * weight * bond) for weight in weights]
            gates, *_ = rqcopt.optimize_brickwall_circuit(
                size, expm(-1j * step * whole), start, orders, niter=ITERATIONS
            )
            circuit = np.linalg.matrix_power(rqcopt.brickwall_unitary(gates, size, orders), reps)
            errors[reps] = np.linalg.norm(circuit - expm(-1j * case.time * whole), 2)
            return errors[reps]

        most = found["cx"] // each - 1 if found else MOST_REPS
        if reps := fewest_reps(error, target, 4, min(most, 40), most=most):
            setting = f"{len(weights)} layers x {reps}"
            found = {"cx": each * reps + 3 * size // 2, "setting": setting, "error": errors[reps]}
    return found
