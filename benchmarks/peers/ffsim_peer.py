"""ffsim's Trotter circuits for fermions.

Its error is taken on one random state with the Hartree-Fock electrons, by its own simulator. That
is never above the spectral norm to which the other tools are held, so it favours ffsim.
"""

from functools import partial

import ffsim
import numpy as np
from qiskit import QuantumCircuit, transpile
from scipy.sparse.linalg import expm_multiply

from benchmarks.peers.transpiling import Size, size_of
from pf_synth.planning.repetitions import fewest_reps

_ORDERS = {1: (2, 1), 2: (4, 5), 3: (6, 25)}  # ffsim's `order`: the real order, and its stages


def best(case, target, most_cx, **factorization):
    """Return the size and the setting of ffsim's cheapest circuit, or None above `most_cx`.

    A molecule's `factorization` may have other arguments than a tenth of the error as `tol`.
    """
    h, orbitals = case.hamiltonian, case.hamiltonian.num_qubits // 2
    electrons = ((h.electrons or orbitals) // 2,) * 2
    one_body = h.one_body[np.ix_(h.species[0], h.species[0])]
    if h.two_body is None:
        couplings = np.array([h.coulomb[np.ix_(h.species[0], modes)] for modes in h.species])
        exact = split = ffsim.DiagonalCoulombHamiltonian(one_body, couplings)
        simulate = ffsim.simulate_trotter_diag_coulomb_split_op
        gate = ffsim.qiskit.SimulateTrotterDiagCoulombSplitOpJW
    else:
        exact = ffsim.MolecularHamiltonian(one_body, h.two_body[0, 0])
        split = ffsim.DoubleFactorizedHamiltonian.from_molecular_hamiltonian(
            exact, **factorization or {"tol": target / case.time / 10}
        )
        simulate = ffsim.simulate_trotter_double_factorized
        gate = ffsim.qiskit.SimulateTrotterDoubleFactorizedJW
    state = ffsim.random.random_state_vector(ffsim.dim(orbitals, electrons), seed=1)
    matrix = ffsim.linear_operator(exact, orbitals, electrons) @ np.eye(len(state), dtype=complex)
    reference = expm_multiply(-1j * case.time * matrix, state)

    def error(order, steps):
        evolved = simulate(
            state, split, case.time, norb=orbitals, nelec=electrons, n_steps=steps, order=order
        )
        return np.linalg.norm(evolved - reference)

    one, two = (np.array(_size(gate(split, 0.3 * n, n_steps=n, order=1))) for n in (1, 2))
    found = None
    for order in (2, 3, 1):
        real_order, stages = _ORDERS[order]
        most = int((found[0].cx if found else most_cx) / (two - one)[0] / stages)
        if steps := fewest_reps(partial(error, order), target, real_order, most, most=most):
            found = (
                Size(*(one + (steps * stages - 1) * (two - one))),
                f"order {real_order} x {steps}",
            )
    return found


def _size(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    circuit = ffsim.qiskit.PRE_INIT.run(circuit)
    return size_of(
        transpile(circuit, basis_gates=["cx", "u"], optimization_level=2, seed_transpiler=0), np.nan
    )
