"""Hamiltonians that are sums of Pauli terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from pf_synth.hamiltonians.aufbau import fill_in_order, lowest_determinant
from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.conservation import find_conserved
from pf_synth.hamiltonians.limits import HERMITIAN_TOLERANCE, check_pauli_size, is_usable, unusable
from pf_synth.support.errors import InputError

_MOST_COPIED = 50_000_000  # terms x qubits
_BATCH = 100  # terms


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class QubitHamiltonian(Hamiltonian):
    """A sum of Pauli terms with real coefficients, in the order given.

    Attributes:
        terms: The sum.
        groups: The user's own splitting, if the input was a list of operators.
        encoded: Whether the qubits are known to hold fermionic modes in `encoding`.
        filling_order: A value for each mode, if the input says that low ones are occupied first.
    """

    terms: SparsePauliOp
    groups: tuple[SparsePauliOp, ...] | None = None
    encoded: bool = False
    filling_order: np.ndarray | None = None

    @property
    def num_qubits(self) -> int:
        """The number of qubits that the operator acts on."""
        return self.terms.num_qubits

    @property
    def estimated_terms(self) -> int:
        """The number of Pauli terms."""
        return len(self.terms)

    def to_pauli(self) -> SparsePauliOp:
        """Return a copy of the terms. Past 100 MB of Pauli strings, it shares those."""
        return _with_weights(self.terms, self.terms.coeffs.copy())

    def conserved_layouts(self) -> list[str]:
        """Return the spin layouts in which H keeps the electrons of each spin."""
        return list(find_conserved(self.terms, self.encoding).layouts)

    @property
    def _is_fermionic(self) -> bool:
        return self.encoded

    def _fill(self, counts: tuple[int, ...]) -> np.ndarray:
        if self.filling_order is not None:
            return fill_in_order(self.filling_order, self.species, counts)
        # Z = 1 - 2n turns the diagonal terms on one and two modes into levels and repulsions.
        diagonal = ~self.terms.paulis.x.any(axis=1)
        code = self.encoding.encode(np.eye(self.num_modes, dtype=bool)).T
        levels, repulsion = np.zeros(self.num_modes), np.zeros((self.num_modes,) * 2)
        for z, weight in zip(
            self.terms.paulis.z[diagonal], self.terms.coeffs.real[diagonal], strict=True
        ):
            read = np.logical_xor.reduce(code[z])
            if self.encoding.reduced:
                # Removed qubits leave Z on most modes of a spin, which is +-Z on the few others.
                for own, count in zip(self.species, counts, strict=True):
                    if 2 * read[own].sum() > len(own):
                        read[own], weight = ~read[own], weight * (-1) ** count
            modes = np.flatnonzero(read)
            levels[modes] -= 2 * weight
            repulsion[np.ix_(modes, modes)] += 4 * weight
        np.fill_diagonal(repulsion, 0)
        return lowest_determinant(levels, repulsion, self.species, counts, paired=True)

    def __repr__(self) -> str:
        groups = "" if self.groups is None else f" in {len(self.groups)} groups"
        return self._describe(f"{len(self.terms):,} Pauli terms{groups}")


def from_pauli_sum(operator: SparsePauliOp) -> QubitHamiltonian:
    """Check a Pauli sum, and return it with real coefficients and without exact zeros."""
    if not len(operator) or not operator.num_qubits:
        raise InputError("the operator is empty; give at least one term on at least one qubit")
    check_pauli_size(len(operator), operator.num_qubits)
    try:
        weights = np.array(operator.coeffs, dtype=complex)
    except (TypeError, RuntimeError) as error:
        raise InputError(
            "the operator's coefficients hold unbound parameters; bind them first with "
            "assign_parameters, or give the operator to evolve itself"
        ) from error
    if not is_usable(weights).all():
        term = int(np.argmin(is_usable(weights)))
        raise unusable(f"the coefficient of {term_name(operator, term)}", weights[term])
    operator = _with_weights(operator, weights)
    remarks = _check_hermitian(operator)
    kept = np.flatnonzero(operator.coeffs.real)
    if len(kept) == len(operator):
        terms = _with_weights(operator, operator.coeffs.real)
    elif len(kept):
        terms = SparsePauliOp(operator.paulis[kept], operator.coeffs.real[kept], copy=False)
    else:
        terms = SparsePauliOp("I" * operator.num_qubits, 0)
    return QubitHamiltonian(terms=terms, remarks=remarks)


def _with_weights(operator: SparsePauliOp, weights: np.ndarray) -> SparsePauliOp:
    """Return the same strings with other coefficients, into which any phases have moved."""
    if len(operator) * operator.num_qubits <= _MOST_COPIED:
        return SparsePauliOp(operator.paulis, weights)
    if any(operator.paulis[rows].phase.any() for rows in _batches(len(operator))):
        return SparsePauliOp(operator.paulis, weights)
    return SparsePauliOp(operator.paulis, weights, ignore_pauli_phase=True, copy=False)


def from_groups(groups: Sequence[Hamiltonian]) -> QubitHamiltonian:
    """Return the sum of Hamiltonians on the same qubits, remembering them as its splitting."""
    widths = sorted({group.num_qubits for group in groups})
    if len(widths) > 1:
        raise InputError(
            f"the operators in the list act on different numbers of qubits, {widths}; "
            "pad them with identities to one size"
        )
    numberings = {group.numbering for group in groups} - {None}
    if len(numberings) > 1:
        raise InputError(
            "some operators in the list have interleaved spins and others blocked; "
            "convert each with as_hamiltonian and the same spins= first"
        )
    check_pauli_size(sum(group.estimated_terms for group in groups), widths[0])
    parts = tuple(group.to_pauli() for group in groups)
    parts = tuple(part for part in parts if part.coeffs.any()) or parts[:1]
    remarks = dict.fromkeys(remark for group in groups for remark in group.remarks)
    return QubitHamiltonian(
        terms=SparsePauliOp.sum(parts),
        groups=parts,
        numbering=next(iter(numberings), None),
        labels=next((group.labels for group in groups if group.labels), None),
        remarks=tuple(remarks),
    )


def sparse_pauli_sum(
    factors: Sequence[Mapping[int, str]], weights: Sequence[complex], qubits: int
) -> SparsePauliOp:
    """Return the sum whose terms have the given letter on each listed qubit."""
    check_pauli_size(len(factors), qubits)
    if len(factors) * qubits <= _MOST_COPIED:
        return _small_sum(factors, weights, qubits)
    # Qiskit holds several copies of what it is given, so it gets a few rows at a time.
    strings = PauliList.from_symplectic(*np.zeros((2, len(factors), qubits), bool))
    for rows in _batches(len(factors)):
        strings[rows] = _small_sum(factors[rows], weights[rows], qubits).paulis
    return SparsePauliOp(strings, np.array(weights, complex), ignore_pauli_phase=True, copy=False)


def _batches(terms: int) -> Iterator[slice]:
    return (slice(first, first + _BATCH) for first in range(0, terms, _BATCH))


def _small_sum(
    factors: Sequence[Mapping[int, str]], weights: Sequence[complex], qubits: int
) -> SparsePauliOp:
    rows = np.repeat(np.arange(len(factors)), [len(term) for term in factors])
    columns = np.array([qubit for term in factors for qubit in term], dtype=np.intp)
    letters = np.zeros((len(factors), qubits), dtype=np.uint8)
    text = "".join(letter for term in factors for letter in term.values())
    letters[rows, columns] = np.frombuffer(text.encode(), dtype=np.uint8)
    return pauli_sum(letters, weights)


def pauli_sum(letters: np.ndarray, weights: Sequence[complex]) -> SparsePauliOp:
    """Return the sum whose term i has the letter with ASCII code `letters[i, j]` on qubit j."""
    y = letters == ord("Y")
    paulis = PauliList.from_symplectic(y | (letters == ord("Z")), y | (letters == ord("X")))
    return SparsePauliOp(paulis, np.array(weights, dtype=complex), copy=False)


def merge_repeats(operator: SparsePauliOp) -> SparsePauliOp:
    """Add up the terms that share a label, where that label first appears. Nothing is dropped."""
    first, inverse = distinct_terms(operator)
    sums = np.zeros(len(first), dtype=complex)
    np.add.at(sums, inverse, operator.coeffs)
    return SparsePauliOp(operator.paulis[first], sums, copy=False)


def distinct_terms(operator: SparsePauliOp) -> tuple[np.ndarray, np.ndarray]:
    """Return where each label first appears, in order, and which of them each term has."""
    bits = np.hstack([operator.paulis.x, operator.paulis.z])
    packed = np.ascontiguousarray(np.packbits(bits, axis=1))
    rows = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[inverse]


def _check_hermitian(operator: SparsePauliOp) -> tuple[str, ...]:
    """Refuse imaginary parts above rounding noise, and return a remark on those below it."""
    if not operator.coeffs.imag.any():
        return ()
    merged = merge_repeats(operator)
    imaginary, sizes = np.abs(merged.coeffs.imag), np.abs(merged.coeffs)
    # A large constant must not excuse imaginary parts elsewhere.
    acts = (merged.paulis.x | merged.paulis.z).any(axis=1)
    excess = imaginary - HERMITIAN_TOLERANCE * np.maximum(sizes, sizes[acts].max(initial=0))
    if excess.max() > 0:
        term = int(excess.argmax())
        raise InputError(
            f"the operator is not Hermitian: the coefficient of "
            f"{term_name(merged, term)} is {merged.coeffs[term]:.6g}; add the missing conjugate "
            "terms, or give the Hermitian part (H + H^dagger) / 2"
        )
    if not imaginary.any():
        return ()
    return (f"Imaginary parts of up to {imaginary.max():.1e} were discarded as rounding noise.",)


def term_name(operator: SparsePauliOp, term: int) -> str:
    """Return a term's factors as a message shows them, such as "X0 Z2"."""
    letters = operator.paulis[term].to_label().lstrip("-i")[::-1]
    factors = [f"{letter}{qubit}" for qubit, letter in enumerate(letters) if letter != "I"]
    if len(factors) > 12:
        factors[12:] = ["..."]
    return " ".join(factors) or "the identity"
