"""Converters for the types of other libraries.

Types are told by the names of their classes, so no library is imported for another's objects.
"""

from numbers import Integral
from typing import Any

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.foreign import ffsim_types, nature_types, openfermion_types, pyscf_types
from pf_synth.hamiltonians.foreign.openfermion_types import from_molecular_data
from pf_synth.hamiltonians.foreign.unread import kinds_of, refusal
from pf_synth.hamiltonians.foreign.wires import Wires, from_cirq, from_pennylane, shared_labels
from pf_synth.hamiltonians.ladder import Ladders, from_ladder_terms
from pf_synth.hamiltonians.majorana_terms import from_majorana_terms

__all__ = [
    "Wires",
    "convert",
    "from_molecular_data",
    "is_sized_pair",
    "library_of",
    "shared_labels",
]


def convert(operator: Any, conventions: Conventions, wires: Wires) -> Hamiltonian:
    """Convert `operator`. One that states no size of its own is put on `wires`."""
    min_qubits = wires.least
    for kind in kinds_of(operator):
        match kind:
            case "openfermion", "QubitOperator" | "IsingOperator":
                return openfermion_types.from_qubit_terms(operator.terms.items(), min_qubits)
            case "openfermion", "FermionOperator":
                return from_ladder_terms(operator.terms.items(), conventions, min_qubits)
            case "openfermion", "MajoranaOperator":
                return from_majorana_terms(operator.terms.items(), conventions, min_qubits)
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
            case "qiskit_nature", "FermionicOp":
                return nature_types.from_fermionic_op(operator, conventions, min_qubits)
            case "qiskit_nature", "ElectronicEnergy":
                return nature_types.from_energy(operator)
            case "qiskit_nature", "ElectronicStructureProblem":
                return nature_types.from_problem(operator)
            case "pennylane", "Operator" | "PauliSentence" | "PauliWord":
                return from_pennylane(operator, wires)
            case "pennylane", "FermiSentence":
                terms = [(_ladders(word), weight) for word, weight in operator.items()]
                return from_ladder_terms(terms, conventions, min_qubits)
            case "pennylane", "FermiWord":
                return from_ladder_terms([(_ladders(operator), 1)], conventions, min_qubits)
            case "cirq", "PauliSum":
                return from_cirq(operator, operator, wires)
            case "cirq", "PauliString":
                return from_cirq(operator, [operator], wires)
    raise refusal(operator)


def library_of(operator: Any) -> str:
    """Return the package that defines an object's class."""
    return kinds_of(operator)[0][0]


def is_sized_pair(operator: Any) -> bool:
    """Say whether this is an operator with its qubits, as PennyLane returns for a molecule."""
    is_pair = isinstance(operator, tuple) and len(operator) == 2
    return is_pair and hasattr(operator[0], "pauli_rep") and isinstance(operator[1], Integral)


def _ladders(word: Any) -> Ladders:
    """Read PennyLane's `FermiWord`, whose keys are a position in the product and a mode."""
    return tuple((mode, int(action == "+")) for (_, mode), action in sorted(word.items()))
