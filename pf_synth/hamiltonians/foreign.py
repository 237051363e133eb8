"""Converters for the types of OpenFermion, PySCF and ffsim.

Types are told by the names of their classes, so no library is imported for another's objects.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.cleaning import as_numbers
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.integrals import from_integrals, from_spin_blocks
from pf_synth.hamiltonians.ladder import from_ladder_terms, from_products
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.hamiltonians.mapping import Products
from pf_synth.hamiltonians.options import Options
from pf_synth.hamiltonians.qubit import from_pauli_sum, sparse_pauli_sum
from pf_synth.hamiltonians.tensors import SPIN_PAIRS
from pf_synth.support.errors import InputError


def convert(operator: Any, options: Options, min_qubits: int) -> Hamiltonian:
    """Convert `operator`. One that states no size of its own gets at least `min_qubits`."""
    for kind in type(operator).__mro__:
        match kind.__module__.partition(".")[0], kind.__name__:
            case "openfermion", "QubitOperator":
                return _qubit_operator(operator, min_qubits)
            case "openfermion", "FermionOperator":
                return from_ladder_terms(operator.terms.items(), options, min_qubits)
            case "openfermion", "PolynomialTensor":
                return _polynomial(operator, options)
            case "openfermion", "DiagonalCoulombHamiltonian":
                return _diagonal_coulomb(operator, options)
            case name if name in _MOLECULAR:
                return _MOLECULAR[name](operator)
    raise TypeError(
        f"cannot use a {type(operator).__name__} as a Hamiltonian; give a Pauli, SparsePauliOp or "
        "SparseObservable, an OpenFermion operator or MolecularData, a PySCF mean-field or "
        "active-space calculation, an ffsim Hamiltonian, or a list of operators"
    )


def from_molecular_data(molecule: Any) -> FermionicHamiltonian:
    """Convert OpenFermion's `MolecularData`, or anything with the same attributes."""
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
    return replace(hamiltonian, electrons=electrons, spin=spin, filling_order=order)


def _qubit_operator(operator: Any, min_qubits: int) -> Hamiltonian:
    if not operator.terms:
        raise InputError("the operator is empty; give at least one term")
    factors = [dict(term) for term in operator.terms]
    qubits = max(min_qubits, *(max(term, default=0) + 1 for term in factors))
    weights = as_numbers("the operator", list(operator.terms.values()))
    return from_pauli_sum(sparse_pauli_sum(factors, weights.tolist(), qubits))


def _entries(creates: tuple[int, ...], tensor: Any) -> Products:
    tensor = as_numbers("the operator", tensor)
    return Products(tuple(map(bool, creates)), np.argwhere(tensor), tensor[tensor != 0])


def _polynomial(operator: Any, options: Options) -> Hamiltonian:
    """Convert an `InteractionOperator`, a `QuadraticHamiltonian` or their base class."""
    products = [_entries(*item) for item in operator.n_body_tensors.items()]
    return from_products(products, operator.n_qubits, options)


def _densities(constant: complex, one_body: Any, coulomb: Any, options: Options) -> Hamiltonian:
    """Convert constant + sum one_body[p, q] a+_p a_q + sum coulomb[p, q] n_p n_q."""
    _, pairs, weights = _entries((), coulomb)
    densities = Products((True, False, True, False), pairs.repeat(2, axis=1), weights)
    products = [_entries((), constant), _entries((1, 0), one_body), densities]
    return from_products(products, len(one_body), options)


def _diagonal_coulomb(operator: Any, options: Options) -> Hamiltonian:
    return _densities(operator.constant, operator.one_body, operator.two_body, options)


def _ffsim_diagonal_coulomb(operator: Any) -> Hamiltonian:
    same, opposite = operator.diag_coulomb_mats
    coulomb = np.kron(same, np.eye(2)) + np.kron(opposite, 1 - np.eye(2))
    one_body = np.kron(operator.one_body_tensor, np.eye(2))
    return _densities(operator.constant, one_body, coulomb / 2, Options())


def _from_chemists(one_body: Any, two_body: Any, constant: float) -> FermionicHamiltonian:
    return from_integrals(one_body, two_body, constant=constant, notation="chemist")


def _ffsim_molecular(operator: Any) -> Hamiltonian:
    return _from_chemists(operator.one_body_tensor, operator.two_body_tensor, operator.constant)


def _ffsim_unrestricted(operator: Any) -> Hamiltonian:
    return _from_chemists(operator.one_body_tensors, operator.two_body_tensors, operator.constant)


def _ffsim_spinless(operator: Any) -> Hamiltonian:
    check_orbitals(operator.norb)
    return from_spin_blocks(
        operator.constant, [operator.one_body_tensor], {(0, 0): operator.two_body_tensor}
    )


def _ffsim_factorized(operator: Any) -> Hamiltonian:
    check_orbitals(operator.norb)
    return _ffsim_molecular(operator.to_molecular_hamiltonian())


def _ffsim_operator(operator: Any) -> Hamiltonian:
    terms = [
        (tuple((2 * orbital + spin, int(creates)) for creates, spin, orbital in term), weight)
        for term, weight in operator.items()
    ]
    highest = max((mode for term, _ in terms for mode, _ in term), default=0)
    return from_ladder_terms(terms, Options(), (highest | 1) + 1)


def _pyscf_mean_field(calculation: Any) -> Hamiltonian:
    from pyscf import ao2mo

    orbitals = _pyscf_orbitals(calculation)
    check_orbitals(orbitals.shape[-1])
    # A model Hamiltonian has no basis; PySCF's documented place for its integrals is `_eri`.
    source = calculation.mol if calculation.mol.nao else calculation._eri
    core = calculation.get_hcore()
    if orbitals.ndim == 2:
        two_body = ao2mo.kernel(source, orbitals)
        occupied = np.array([calculation.mo_occ > 0.5, calculation.mo_occ > 1.5])
        if calculation.mol.spin < 0:
            occupied = occupied[::-1]
    else:
        two_body = [
            ao2mo.kernel(source, [orbitals[s]] * 2 + [orbitals[t]] * 2) for s, t in SPIN_PAIRS
        ]
        occupied = np.array(calculation.mo_occ) > 0.5
    hamiltonian = _from_chemists(
        orbitals.swapaxes(-1, -2) @ core @ orbitals, two_body, calculation.energy_nuc()
    )
    total = calculation.mol.nelectron
    if occupied.sum() != total:
        raise InputError(
            "the PySCF calculation has fractional occupations; run it without smearing"
        )
    rank = np.arange(occupied.shape[1]) + occupied.shape[1] * ~occupied
    spin = int(occupied[0].sum()) - int(occupied[1].sum())
    return replace(hamiltonian, electrons=int(total), spin=spin, filling_order=rank.T.ravel())


def _pyscf_active_space(calculation: Any) -> Hamiltonian:
    _pyscf_orbitals(calculation)
    check_orbitals(calculation.ncas)
    one_body, core_energy = calculation.get_h1eff()
    hamiltonian = _from_chemists(one_body, calculation.get_h2eff(), core_energy)
    alpha, beta = map(int, calculation.nelecas)
    return replace(hamiltonian, electrons=alpha + beta, spin=alpha - beta)


def _pyscf_orbitals(calculation: Any) -> np.ndarray:
    """Return the orbital coefficients, if they are of a kind that can be converted."""
    if calculation.mo_coeff is None:
        raise InputError("the PySCF calculation has no orbitals yet; call its run() first")
    kinds = {kind.__name__ for kind in type(calculation).__mro__}
    if (
        kinds & {"GHF", "DHF"}
        or hasattr(calculation.mol, "lattice_vectors")
        or np.iscomplexobj(calculation.mo_coeff)
    ):
        raise InputError(
            f"a PySCF {type(calculation).__name__} with spinors, complex orbitals or a periodic "
            "cell is not supported; give its integrals to from_integrals, or as an FCIDUMP file"
        )
    return np.asarray(calculation.mo_coeff)


_MOLECULAR: dict[tuple[str, str], Callable[[Any], Hamiltonian]] = {
    ("openfermion", "MolecularData"): from_molecular_data,
    ("pyscf", "SCF"): _pyscf_mean_field,
    ("pyscf", "CASBase"): _pyscf_active_space,
    ("ffsim", "MolecularHamiltonian"): _ffsim_molecular,
    ("ffsim", "MolecularHamiltonianUnrestricted"): _ffsim_unrestricted,
    ("ffsim", "MolecularHamiltonianSpinless"): _ffsim_spinless,
    ("ffsim", "DiagonalCoulombHamiltonian"): _ffsim_diagonal_coulomb,
    ("ffsim", "DoubleFactorizedHamiltonian"): _ffsim_factorized,
    ("ffsim", "SingleFactorizedHamiltonian"): _ffsim_factorized,
    ("ffsim", "FermionOperator"): _ffsim_operator,
}
