"""The workloads of IBM's tutorials and of recent experiments."""

import numpy as np
import openfermion as of
from qiskit.quantum_info import SparsePauliOp


def impurity_model(orbitals, repulsion=10.0, hybridisation=1.0):
    """Return Anderson's model with the bath as a star. The impurity is the first of each spin."""
    chain = -np.eye(orbitals - 1, k=1) - np.eye(orbitals - 1, k=-1)
    levels, waves = np.linalg.eigh(chain)
    h = of.FermionOperator(f"0^ 0 {orbitals}^ {orbitals}", repulsion)
    for impurity in (0, orbitals):
        h += of.FermionOperator(f"{impurity}^ {impurity}", -repulsion / 2)
        for mode, level, wave in zip(
            range(impurity + 1, 2 * orbitals), levels, waves[0], strict=False
        ):
            hop = of.FermionOperator(f"{impurity}^ {mode}", -hybridisation * abs(wave))
            h += of.FermionOperator(f"{mode}^ {mode}", level) + hop + of.hermitian_conjugated(hop)
    return h


def renumbered(h, state, numbers):
    """Return an operator and a label, with the number `numbers[j]` for the mode j."""
    moved = of.FermionOperator()
    for term, value in h.terms.items():
        moved += of.FermionOperator([(int(numbers[mode]), kind) for mode, kind in term], value)
    return moved, "".join(state[-1 - mode] for mode in np.argsort(numbers)[::-1])


def spin_chain(size, couplings, fields):
    terms = [(label, [q, q + 1], c) for q in range(size - 1) for label, c in couplings.items()]
    terms += [(label, [q], c) for q in range(size) for label, c in fields.items()]
    return SparsePauliOp.from_sparse_list(terms, size)


def neel_state(side):
    """Return the label of alternating spins on a square lattice, with interleaved spins."""
    sites = ((x + y) % 2 for y in range(side) for x in range(side))
    return "".join("10"[:: 1 - 2 * spin] for spin in sites)[::-1]
