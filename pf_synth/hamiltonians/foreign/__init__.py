"""Converters for the types of OpenFermion, PySCF and ffsim.

Types are told by the names of their classes, so no library is imported for another's objects.
"""

from typing import Any

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.foreign import ffsim_types, openfermion_types, pyscf_types
from pf_synth.hamiltonians.foreign.openfermion_types import from_molecular_data
from pf_synth.hamiltonians.ladder import from_ladder_terms

__all__ = ["convert", "from_molecular_data"]


def convert(operator: Any, conventions: Conventions, min_qubits: int) -> Hamiltonian:
    """Convert `operator`. One that states no size of its own gets at least `min_qubits`."""
    for kind in type(operator).__mro__:
        match kind.__module__.partition(".")[0], kind.__name__:
            case "openfermion", "QubitOperator":
                return openfermion_types.from_qubit_terms(operator.terms.items(), min_qubits)
            case "openfermion", "FermionOperator":
                return from_ladder_terms(operator.terms.items(), conventions, min_qubits)
            case "openfermion", "DOCIHamiltonian":
                return openfermion_types.from_doci(operator)
            case "openfermion", "PolynomialTensor":
                return openfermion_types.from_polynomial(operator, conventions)
            case "openfermion", "DiagonalCoulombHamiltonian":
                parts = operator.constant, operator.one_body, operator.two_body
                return openfermion_types.from_densities(*parts, conventions)
            case "openfermion", "MolecularData":
                return from_molecular_data(operator)
            case "pyscf", "SCF":
                return pyscf_types.from_mean_field(operator)
            case "pyscf", "CASBase":
                return pyscf_types.from_active_space(operator)
            case "ffsim", "FermionOperator":
                return ffsim_types.from_operator(operator, conventions, min_qubits)
            case "ffsim", "MolecularHamiltonianSpinless":
                return ffsim_types.from_spinless(operator)
            case "ffsim", name if name in ffsim_types.SPINFUL:
                return ffsim_types.from_spinful(operator, name, conventions)
    raise TypeError(
        f"cannot use a {type(operator).__name__} as a Hamiltonian; give a Pauli, SparsePauliOp or "
        "SparseObservable, an OpenFermion operator or MolecularData, a PySCF mean-field or "
        "active-space calculation, an ffsim Hamiltonian, or a list of operators"
    )
