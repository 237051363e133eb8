"""Qiskit Nature's fermionic operators and electronic structure problems.

A problem and an `ElectronicEnergy` keep their blocked spins, and their `constants` are added, so
energies are total ones. A problem in atomic orbitals is refused. A `FermionicOp` has no constants.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian, with_remarks
from pf_synth.hamiltonians.cleaning import as_numbers
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.integrals import from_spin_blocks, unpack
from pf_synth.hamiltonians.ladder import from_ladder_terms
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.hamiltonians.tensors import SPIN_PAIRS
from pf_synth.support.errors import InputError

_NO_CONSTANTS = (
    "No constant was added. Qiskit Nature leaves the nuclear repulsion and a frozen core's energy "
    "out of a FermionicOp; its ElectronicStructureProblem has them."
)


def from_fermionic_op(operator: Any, conventions: Conventions, min_modes: int) -> Hamiltonian:
    """Convert a `FermionicOp`. Those of molecules have blocked spins, but lattice models do not."""
    if operator.is_parameterized():
        raise InputError(
            "the FermionicOp's coefficients hold unbound parameters; bind them first with "
            "assign_parameters"
        )
    terms = [
        (tuple((mode, int(action == "+")) for action, mode in term), weight)
        for term, weight in operator.terms()
    ]
    preferred = replace(conventions, spins=conventions.spins or "blocked")
    modes = max(operator.num_spin_orbitals or 1, min_modes)
    hamiltonian = from_ladder_terms(terms, preferred, modes)
    return with_remarks(hamiltonian, _NO_CONSTANTS)


def from_energy(energy: Any) -> FermionicHamiltonian:
    """Convert an `ElectronicEnergy`: its `second_q_op()`, with no term cut off, and `constants`."""
    integrals = energy.electronic_integrals
    size = energy.register_length
    if not size:
        raise InputError("the ElectronicEnergy holds no integrals; give it at least one_body ones")
    check_orbitals(size)
    alpha, beta = integrals.alpha, integrals.beta
    remarks = []
    if beta.is_empty() and integrals.beta_alpha.is_empty():
        one_body = [_dense(alpha, "+-", size)] * 2
        two_body = dict.fromkeys(SPIN_PAIRS, _dense(alpha, "++--", size))
    else:
        one_body = [_dense(part, "+-", size) for part in (alpha, beta)]
        aa, ba, bb = (_dense(part, "++--", size) for part in (alpha, integrals.beta_alpha, beta))
        two_body = {(0, 0): aa, (0, 1): ba.transpose(2, 3, 0, 1), (1, 1): bb}
        if aa.any() and not (ba.any() and bb.any()):
            remarks.append(
                "The beta or beta-alpha two-body integrals are missing, and count as zero, as in "
                "Qiskit Nature."
            )
    constants = dict(energy.constants)
    if own := sum(part[""].item() for part in (alpha, beta) if "" in part):
        constants["the integrals' own"] = own
    values = as_numbers("the ElectronicEnergy's constants", list(constants.values()))
    listed = ", ".join(
        f"{name} ({value:.9g})" for name, value in zip(constants, values, strict=True)
    )
    remarks.append(
        f"The constant is the sum of {listed}, so energies are total ones."
        if constants
        else "The ElectronicEnergy states no nuclear repulsion or other constant."
    )
    hamiltonian = from_spin_blocks(values.sum(), one_body, two_body).with_spins("blocked")
    return with_remarks(hamiltonian, *remarks)


def from_problem(problem: Any) -> FermionicHamiltonian:
    """Convert an `ElectronicStructureProblem`, with its electrons and its occupied orbitals."""
    if getattr(problem.basis, "name", None) == "AO":
        raise InputError(
            "the ElectronicStructureProblem is in atomic orbitals, which are not orthonormal; ask "
            "the driver for ElectronicBasis.MO, or apply a BasisTransformer"
        )
    hamiltonian = from_energy(problem.hamiltonian)
    if problem.num_particles is not None:
        hamiltonian = Conventions.checked(problem.num_particles, None, None).apply(hamiltonian)
    occupations = problem.orbital_occupations, problem.orbital_occupations_b
    if any(np.shape(own) != (hamiltonian.num_qubits // 2,) for own in occupations):
        return hamiltonian
    return replace(hamiltonian, filling_order=-np.concatenate(occupations, dtype=float))


def _dense(polynomial: Any, key: str, size: int) -> np.ndarray:
    """Return the matrix for "+-", or the chemists' integrals for "++--"."""
    if key not in polynomial:
        return np.zeros((size,) * len(key))
    tensor = polynomial[key]
    array = as_numbers("the integrals", tensor.to_dense().array)
    if array.ndim < len(key):
        return unpack(array, size)
    # The template says which axis belongs to each ladder operator.
    label = tensor.label_template.format(*key).format(*range(len(key)))
    axes = [int(axis) for axis in re.findall(r"\d", label)]
    return array.transpose(axes if key == "+-" else [axes[k] for k in (0, 3, 1, 2)])
