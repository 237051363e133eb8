"""ffsim's operators and Hamiltonians.

A `FermionOperator` has blocked spins. The Hamiltonian classes hold integrals, so they are
interleaved, and warn unless `spins` is given. Antisymmetrised blocks of equal spins must be halved.
They are refused if the mixed block shows that they were not, and warn if it cannot tell.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian, species_of
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.foreign.openfermion_types import from_densities
from pf_synth.hamiltonians.integrals import from_integrals, from_spin_blocks
from pf_synth.hamiltonians.ladder import from_ladder_terms
from pf_synth.hamiltonians.limits import check_orbitals, check_qubits
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError


def from_operator(operator: Any, conventions: Conventions, min_qubits: int) -> Hamiltonian:
    """Convert a `FermionOperator`. Its spins are blocked, as in ffsim, unless asked otherwise."""
    orbitals = {orbital for term in operator for _, _, orbital in term}
    if min(orbitals, default=0) < 0:
        raise InputError(f"the operator acts on orbital {min(orbitals)}; number them from 0")
    modes = 2 * max(max(orbitals, default=0) + 1, min_qubits // 2)
    check_qubits(modes)
    numbering = conventions.spins or "blocked"
    mode_of = [species.tolist() for species in species_of(modes, numbering)]
    terms = [
        (tuple((mode_of[spin][orbital], int(creates)) for creates, spin, orbital in term), weight)
        for term, weight in operator.items()
    ]
    return from_ladder_terms(terms, conventions, modes, numbering=numbering)


def from_spinless(operator: Any) -> Hamiltonian:
    """Convert a `MolecularHamiltonianSpinless`."""
    check_orbitals(operator.norb)
    return from_spin_blocks(
        operator.constant, [operator.one_body_tensor], {(0, 0): operator.two_body_tensor}
    )


def from_spinful(operator: Any, kind: str, conventions: Conventions) -> Hamiltonian:
    """Convert one of the `SPINFUL` classes, with interleaved spins like all other integrals."""
    hamiltonian = SPINFUL[kind](operator)
    if conventions.spins is None:
        warn(
            f"the spins of this {kind} are interleaved, but ffsim's own circuits and states have "
            "them blocked; choose with as_hamiltonian(..., spins='blocked') or spins='interleaved'"
        )
    return hamiltonian


def _molecular(operator: Any) -> Hamiltonian:
    integrals = operator.one_body_tensor, operator.two_body_tensor
    return from_integrals(*integrals, constant=operator.constant, notation="chemist")


def _unrestricted(operator: Any) -> Hamiltonian:
    integrals = operator.one_body_tensors, operator.two_body_tensors
    return from_integrals(*integrals, constant=operator.constant, notation="chemist")


def _factorized(operator: Any) -> Hamiltonian:
    check_orbitals(operator.norb)
    return _molecular(operator.to_molecular_hamiltonian())


def _diagonal_coulomb(operator: Any) -> Hamiltonian:
    same, opposite = operator.diag_coulomb_mats
    coulomb = np.kron(same, np.eye(2)) + np.kron(opposite, 1 - np.eye(2))
    one_body = np.kron(operator.one_body_tensor, np.eye(2))
    hamiltonian = from_densities(operator.constant, one_body, coulomb / 2, Conventions())
    return replace(hamiltonian, numbering="interleaved")


SPINFUL: dict[str, Callable[[Any], Hamiltonian]] = {
    "MolecularHamiltonian": _molecular,
    "MolecularHamiltonianUnrestricted": _unrestricted,
    "DiagonalCoulombHamiltonian": _diagonal_coulomb,
    "DoubleFactorizedHamiltonian": _factorized,
    "SingleFactorizedHamiltonian": _factorized,
}
