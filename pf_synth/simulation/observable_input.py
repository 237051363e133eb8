"""Reading observables in every form that a user may give."""

import re
from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np
from qiskit.primitives import ObservablesArray
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp

from pf_synth.hamiltonians import Hamiltonian, QubitHamiltonian, as_hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.conversion import convert_members
from pf_synth.hamiltonians.foreign import library_of
from pf_synth.hamiltonians.parity import remove_qubits
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError

_LABEL = re.compile("[IXYZ]+")


def read_operators(observables: Any, hamiltonian: Hamiltonian) -> list[SparsePauliOp]:
    """Return each observable as an operator on the Hamiltonian's qubits."""
    members = _members(observables)
    if not members:
        raise InputError("observables is empty; give at least one, or leave it out")
    return [_operator(member, place, hamiltonian) for place, member in enumerate(members)]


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
                f"{label!r:.80} is no label of I, X, Y and Z; give projectors as a "
                "SparseObservable, and ladder operators as a FermionOperator"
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
    spins = hamiltonian.numbering or hamiltonian.spins
    is_reduced = hamiltonian.encoding.reduced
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
