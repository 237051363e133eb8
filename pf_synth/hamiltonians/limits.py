"""The sizes past which an input is refused, and the levels that count as rounding noise.

Small terms are never dropped on reading. These are the only changes, relative to the largest value.
All but the last are in a Hamiltonian's `notes`.

- A non-Hermitian part up to 1e-10 is removed, and a larger one refused.
- Equivalent lines of FCIDUMP or Broombridge within 1e-5 are averaged, and others refused.
- Spin symmetry and eight-fold symmetry within 1e-12 are made exact.
- Integrals under 1e-14 become zero.
- A sum that cancels to 9e-16 of its contributions is left out of the mapping.
"""

import numpy as np
from numpy.typing import ArrayLike

from pf_synth.support.errors import InputError, LimitError

MAX_QUBITS = 10_000
MAX_TERMS = 5_000_000
MAX_PAULI_ENTRIES = 500_000_000  # Terms x qubits. Qiskit stores two bytes for each.
MAX_MODES = 4_096  # With a diagonal interaction, which takes modes^2 numbers.
MAX_ORBITALS = 100  # With a general interaction, which takes orbitals^4 numbers.
MAX_LADDER_OPERATORS = 16  # In one fermionic term. Each doubles its Pauli terms.
MAX_STATE_QUBITS = 28
MAX_MATRIX_QUBITS = 24
MAX_MATRIX_ENTRIES = 2**27  # In a sparse matrix, its rows times the sets of qubits that it flips.
MAX_COEFFICIENT = 1e100  # Sums and squares of such numbers still fit in a double.

# Both are relative to the largest coefficient.
HERMITIAN_TOLERANCE = 1e-10
INTEGRAL_NOISE = 1e-14


def is_usable(values: np.ndarray) -> np.ndarray:
    """Mark the values that are finite and within the limit."""
    return np.maximum(np.abs(np.real(values)), np.abs(np.imag(values))) <= MAX_COEFFICIENT


def unusable(subject: str, values: ArrayLike) -> InputError:
    """Return the error for values that are not all usable. Finite ones are only past a limit."""
    if np.isfinite(values).all():
        return LimitError(
            f"{subject} is above the limit of {MAX_COEFFICIENT:g}; use a larger unit of energy"
        )
    return InputError(f"{subject} is NaN or infinite; give a finite number")


def check_qubits(qubits: int) -> None:
    """Refuse an operator on too many qubits."""
    if qubits > MAX_QUBITS:
        raise LimitError(
            f"the operator acts on {qubits:,} qubits and the limit is {MAX_QUBITS:,}; "
            "number the qubits from 0 without gaps, or use a smaller model"
        )


def check_pauli_size(terms: int, qubits: int) -> None:
    """Refuse a Pauli sum that is too large, before it is built."""
    check_qubits(qubits)
    if terms > MAX_TERMS or terms * qubits > MAX_PAULI_ENTRIES:
        raise LimitError(
            f"the Pauli sum would have up to {terms:,} terms on {qubits:,} qubits, and the limits "
            f"are {MAX_TERMS:,} terms and {MAX_PAULI_ENTRIES:,} terms x qubits; use a smaller "
            "model or, for fermions, an active space or a fermionic splitting"
        )


def check_modes(modes: int) -> None:
    """Refuse a one-body matrix that is too large, before it is built."""
    if modes > MAX_MODES:
        raise LimitError(
            f"the Hamiltonian has {modes:,} spin orbitals and the limit is {MAX_MODES:,}; "
            "use a smaller model"
        )


def check_orbitals(orbitals: int) -> None:
    """Refuse a two-electron tensor that is too large, before it is built."""
    if orbitals > MAX_ORBITALS:
        raise LimitError(
            f"the two-electron integrals span {orbitals:,} orbitals and the limit is "
            f"{MAX_ORBITALS}; choose an active space in the program that computed them"
        )
