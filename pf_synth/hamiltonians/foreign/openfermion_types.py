"""OpenFermion's operators and molecules.

Mode j stays mode j, and all encodings equal OpenFermion's. A `DOCIHamiltonian` has a qubit for each
pair, so its `electrons` count pairs.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian, with_origin, with_remarks
from pf_synth.hamiltonians.cleaning import as_numbers
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.foreign.stated_energy import with_energy_checked
from pf_synth.hamiltonians.integrals import from_integrals
from pf_synth.hamiltonians.ladder import from_products
from pf_synth.hamiltonians.level import Origin
from pf_synth.hamiltonians.limits import check_pauli_size
from pf_synth.hamiltonians.mapping import Products
from pf_synth.hamiltonians.qubit import from_pauli_sum, sparse_pauli_sum
from pf_synth.support.errors import InputError

# In this order, the product of two letters is the one at the XOR of their positions.
_LETTERS = ("I", "X", "Y", "Z")


def from_molecular_data(molecule: Any) -> FermionicHamiltonian:
    """Convert a `MolecularData`, or anything with the same attributes."""
    if molecule.one_body_integrals is None or molecule.two_body_integrals is None:
        raise InputError(
            "the MolecularData holds no integrals; run a calculation on it first, "
            "for example openfermionpyscf.run_pyscf"
        )
    electrons, spin = int(molecule.n_electrons), int(molecule.multiplicity) - 1
    if (electrons + spin) % 2:
        raise InputError(f"{electrons} electrons cannot have multiplicity {spin + 1}; correct one")
    hamiltonian = from_integrals(
        molecule.one_body_integrals,
        molecule.two_body_integrals,
        constant=molecule.nuclear_repulsion,
        notation="openfermion",
    )
    order = np.arange(hamiltonian.num_qubits)
    hamiltonian = replace(hamiltonian, electrons=electrons, spin=spin, filling_order=order)
    hamiltonian = with_origin(hamiltonian, Origin(getattr(molecule, "basis", None) or None))
    stated = getattr(molecule, "hf_energy", None)
    if not stated:
        return hamiltonian
    causes = "unless the orbitals were changed on purpose, the two are not of one calculation"
    return with_energy_checked(hamiltonian, "hf_energy", float(stated), causes)


def from_qubit_terms(terms: Iterable[tuple[Any, Any]], min_qubits: int) -> Hamiltonian:
    """Convert the items of a `QubitOperator`'s `terms`, in which a qubit may be repeated."""
    terms = list(terms)
    if not terms:
        raise InputError("the operator is empty; give at least one term")
    factors, phases = zip(*(_multiplied_out(term) for term, _ in terms), strict=True)
    qubits = max(min_qubits, *(max(term, default=0) + 1 for term in factors))
    weights = as_numbers("the operator", [weight for _, weight in terms]) * phases
    return from_pauli_sum(sparse_pauli_sum(factors, weights.tolist(), qubits))


def from_doci(operator: Any) -> Hamiltonian:
    """Convert a `DOCIHamiltonian`, which has one qubit for each pair of electrons."""
    qubits = operator.n_qubits
    check_pauli_size(1 + qubits + 3 * qubits * (qubits - 1) // 2, qubits)
    # Its `qubit_operator` is the sum of these, but OpenFermion's sums drop small terms.
    parts = [operator.identity_part, *map(operator.z_term, range(qubits))]
    for coupling in (operator.zz_term, operator.xx_term, operator.yy_term):
        parts += [coupling(p, q) for p, q in combinations(range(qubits), 2)]
    hamiltonian = from_qubit_terms((item for part in parts for item in part.terms.items()), qubits)
    remark = "Each qubit holds a pair of electrons, so electrons (--electrons) counts pairs."
    return with_remarks(hamiltonian, remark)


def from_polynomial(operator: Any, conventions: Conventions) -> Hamiltonian:
    """Convert an `InteractionOperator`, a `QuadraticHamiltonian` or their base class."""
    products = [_entries(*item) for item in operator.n_body_tensors.items()]
    return from_products(products, operator.n_qubits, conventions)


def from_densities(
    constant: complex, one_body: Any, coulomb: Any, conventions: Conventions
) -> Hamiltonian:
    """Convert constant + sum one_body[p, q] a+_p a_q + sum coulomb[p, q] n_p n_q."""
    _, pairs, weights = _entries((), coulomb)
    densities = Products((True, False, True, False), pairs.repeat(2, axis=1), weights)
    products = [_entries((), constant), _entries((1, 0), one_body), densities]
    return from_products(products, len(one_body), conventions)


def _multiplied_out(term: Iterable[tuple[int, str]]) -> tuple[dict[int, str], complex]:
    """Return one letter for each qubit of a product, and the phase that this leaves."""
    letters: dict[int, str] = {}
    phase: complex = 1
    for qubit, letter in term:
        if letter not in _LETTERS or not isinstance(qubit, int | Integral) or qubit < 0:
            raise InputError(
                f"the factor {(qubit, letter)!r:.60} must be a qubit from 0 with X, Y or Z"
            )
        if qubit in letters:
            left, right = _LETTERS.index(letters[qubit]), _LETTERS.index(letter)
            if left and right:
                phase *= (1, 1j, -1j)[(right - left) % 3]
            letter = _LETTERS[left ^ right]
        letters[qubit] = letter
    return letters, phase


def _entries(creates: tuple[int, ...], tensor: Any) -> Products:
    tensor = as_numbers("the operator", tensor)
    return Products(tuple(map(bool, creates)), np.argwhere(tensor), tensor[tensor != 0])
