"""Observables, as combinations of distinct Pauli strings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any, Self

import numpy as np
from qiskit.primitives import ObservablesArray
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp
from scipy import sparse

from pf_synth.hamiltonians import Hamiltonian, QubitHamiltonian, as_hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.conversion import convert_members
from pf_synth.hamiltonians.foreign import library_of
from pf_synth.hamiltonians.parity import remove_qubits
from pf_synth.splittings import Term
from pf_synth.splittings.terms import bits, combined, read_terms
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError

_LABEL = re.compile("[IXYZ]+")


@dataclass(frozen=True, eq=False)
class Observables:
    """Each row of `weights` combines the `strings`. Identities have no error, and are left out."""

    strings: Sequence[Term]
    weights: sparse.csr_array

    @classmethod
    def read(cls, observables: Any, hamiltonian: Hamiltonian) -> Self:
        """Read one operator or several, as `as_hamiltonian` or an Estimator takes them."""
        members = _members(observables)
        if not members:
            raise InputError("observables is empty; give at least one, or leave it out")
        columns: dict[tuple[int, int], int] = {}
        entries = [
            (term.coefficient, row, columns.setdefault((term.x, term.z), len(columns)))
            for row, member in enumerate(members)
            for term in combined(read_terms(_operator(member, row, hamiltonian))[0])
        ]
        if not entries:
            raise InputError("every observable is a multiple of the identity, so none has an error")
        values, *places = zip(*entries, strict=True)
        weights = sparse.csr_array((values, places), shape=(len(members), len(columns)))
        return cls([Term(x, z, 1.0) for x, z in columns], weights)

    @classmethod
    def of_strings(cls, strings: Sequence[Term]) -> Self:
        """Return each string as an observable of its own."""
        return cls(strings, sparse.eye_array(len(strings), format="csr"))

    @cached_property
    def norm(self) -> float:
        """A bound on the norm of each of them."""
        return float(abs(self.weights).sum(axis=1).max())

    @cached_property
    def letters(self) -> dict[int, frozenset[str]]:
        """The letters that the strings have on each qubit."""
        found: dict[int, set[str]] = {}
        for string in self.strings:
            for qubit in bits(string.support):
                found.setdefault(qubit, set()).add(string.axis(qubit))
        return {qubit: frozenset(letters) for qubit, letters in found.items()}

    def describe(self) -> str:
        count = self.weights.shape[0]
        which = "the observable's" if count == 1 else f"any of {count} observables'"
        return f"error of {which} expectation value{'s' * (count > 1)}"

    def expectations(self, basis: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """Return each string's expectation value in a state over sorted basis states."""
        column = vector[:, None]
        return np.array([np.vdot(column, _applied(s, basis, column)).real for s in self.strings])

    def applied(self, index: int, basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Return one observable times vectors, less what leaves the basis."""
        row, total = self.weights[[index]], np.zeros(vectors.shape, complex)
        for column, weight in zip(row.indices, row.data, strict=True):
            total += weight * _applied(self.strings[column], basis, vectors)
        return total


def _members(observables: Any) -> list[Any]:
    """Return the single observables, row by row, however they are nested or named."""
    if isinstance(observables, ObservablesArray):
        observables = observables.sparse_observables_array()
    if _is_plain_mapping(observables) and not _holds_numbers(observables.values()):
        observables = list(observables.values())
    if isinstance(observables, np.ndarray):
        if observables.ndim == 2 and _holds_numbers(observables.flat):
            return [observables]  # A matrix.
        observables = list(np.atleast_1d(observables))
    if isinstance(observables, list | tuple | PauliList):
        return [member for part in observables for member in _members(part)]
    return [observables]


def _is_plain_mapping(value: Any) -> bool:
    """Other libraries' operators may be mappings too, with keys of their own."""
    return isinstance(value, Mapping) and library_of(value) in ("builtins", "collections")


def _holds_numbers(values: Iterable[Any]) -> bool:
    return any(isinstance(value, Number | np.bool_) for value in values)


def _from_labels(terms: Mapping[Any, Any]) -> SparsePauliOp:
    for label, weight in terms.items():
        # An Estimator would read "Z0" as Z times a projector, which is seldom what it means.
        if not (isinstance(label, Pauli) or (isinstance(label, str) and _LABEL.fullmatch(label))):
            raise InputError(
                f"{label!r:.80} is no label of I, X, Y and Z; give projectors as a SparseObservable"
            )
        if not isinstance(weight, Number):
            raise InputError(f"the coefficient of {label} must be a number, not {weight!r:.80}")
    if len(set(map(len, terms))) > 1:
        raise InputError("its labels differ in length; give each a letter for every qubit")
    return SparsePauliOp(PauliList(list(terms)), np.array(list(terms.values()), complex))


def _operator(member: Any, place: int, hamiltonian: Hamiltonian) -> SparsePauliOp:
    qubits = hamiltonian.num_qubits
    try:
        if isinstance(member, Number):
            raise TypeError(
                f"{member!r:.40} is only a number; give terms as {{label: coefficient}}, and a "
                "matrix as a NumPy array"
            )
        if isinstance(member, str):
            member = {str(member): 1}
        if _is_plain_mapping(member):
            member = _from_labels(member)
        if library_of(member) == "qiskit":
            own = as_hamiltonian(member)
        else:
            own = _in_conventions(member, hamiltonian)
    except (InputError, TypeError) as error:
        raise type(error)(f"observable {place}: {error}") from error
    if own.num_qubits != qubits:
        raise InputError(
            f"observable {place} acts on {own.num_qubits} qubits, and the Hamiltonian on {qubits}; "
            "give it on the Hamiltonian's qubits, before any layout"
        )
    return own.to_pauli()


def _in_conventions(member: Any, hamiltonian: Hamiltonian) -> Hamiltonian:
    """Give another library's operator the Hamiltonian's width, encoding and order of spins."""
    spins, is_reduced = hamiltonian.numbering or hamiltonian.spins, hamiltonian.encoding.reduced
    if is_reduced and isinstance(member, Hamiltonian) and member.encoding == hamiltonian.encoding:
        return member
    names_spins = library_of(member) == "ffsim"
    fermionic = names_spins or getattr(as_hamiltonian(member), "encoded", True)
    if fermionic and hamiltonian.encoding.is_open:
        raise InputError(
            "its encoding depends on whether the Hamiltonian lacks two qubits; give electrons=, "
            "or convert the Hamiltonian with encoding='parity-full'"
        )
    conventions = Conventions(
        encoding=hamiltonian.encoding.full if fermionic else None, spins=spins
    )
    width = hamiltonian.num_modes if fermionic else hamiltonian.num_qubits
    beside = QubitHamiltonian(terms=SparsePauliOp("I" * width), labels=hamiltonian.labels)
    own = convert_members([member, beside], conventions)[0]
    if spins and own.numbering not in (None, spins):
        raise InputError(
            f"its spins are {own.numbering}, and the Hamiltonian's {spins}; convert it with "
            f"as_hamiltonian(..., spins={spins!r})"
        )
    usual = "blocked" if library_of(member) == "qiskit_nature" else "interleaved"
    if fermionic and not own.numbering and hamiltonian.numbering not in (None, usual):
        warn(
            "an observable's modes are taken as they are numbered, and the Hamiltonian's spins are "
            f"{spins}; number them in that order, or give the observable as a SparsePauliOp"
        )
    return remove_qubits(own, hamiltonian.encoding) if fermionic and is_reduced else own


def _applied(string: Term, basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    x, z, _ = string
    odd = np.bitwise_count((basis ^ x) & z).astype(np.int8, casting="unsafe") & 1
    signs = 1j ** (x & z).bit_count() * (1 - 2 * odd)
    if not x:
        return signs[:, None] * vectors
    sources = np.searchsorted(basis, basis ^ x).clip(max=len(basis) - 1)
    return (signs * (basis[sources] == basis ^ x))[:, None] * vectors[sources]
