"""Hamiltonians whose terms hold projectors, each of which doubles the length of the Pauli sum."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.limits import (
    HERMITIAN_TOLERANCE,
    check_pauli_size,
    check_qubits,
    is_usable,
    unusable,
)
from pf_synth.hamiltonians.qubit import (
    QubitHamiltonian,
    from_groups,
    from_pauli_sum,
    sparse_pauli_sum,
)
from pf_synth.support.errors import InputError, LimitError

MAX_BARE_PROJECTORS = 64  # in a term with no Pauli, whose gates grow with their square

_PROJECTORS = [int(term) for term in SparseObservable.BitTerm if term.label not in "XYZ"]
_MOST_COUNTED = 64  # projectors in a term; its Pauli sum is past every limit long before


def _on_first_use(function: Any) -> Any:
    return field(init=False, default=cached_property(function))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ProjectorHamiltonian(QubitHamiltonian):
    """A sum of products of Paulis and projectors. Its Pauli terms are made only if they are read.

    Attributes:
        observables: The operator, or the operators of the user's list, with real coefficients.
        listed: Whether the input was a list.
    """

    observables: tuple[SparseObservable, ...]
    listed: bool = False
    terms: SparsePauliOp = _on_first_use(lambda h: h._expanded.terms)  # noqa: RUF009
    groups: tuple[SparsePauliOp, ...] | None = _on_first_use(lambda h: h._expanded.groups)

    @property
    def num_qubits(self) -> int:
        """The number of qubits that the operator acts on."""
        return self.observables[0].num_qubits

    @property
    def estimated_terms(self) -> int:
        """The number of Pauli terms, found without making them."""
        return sum(map(_expanded_length, self.observables))

    @property
    def total_size(self) -> float:
        """The sum of the sizes of the coefficients, which is that of the Pauli terms too."""
        return sum(float(np.abs(part.coeffs[:]).sum()) for part in self.observables)

    @cached_property
    def _expanded(self) -> QubitHamiltonian:
        parts = list(map(_expand, self.observables))
        return from_groups(parts) if self.listed else parts[0]

    def __repr__(self) -> str:
        terms = sum(part.num_terms for part in self.observables)
        groups = f" in {len(self.observables)} groups" if self.listed else ""
        return self._describe(f"{terms:,} terms with projectors{groups}")


def from_observable(observable: SparseObservable) -> QubitHamiltonian:
    """Check an observable, and return it with real coefficients and with its projectors."""
    if not observable.num_terms:
        raise InputError("the operator is empty; give at least one term")
    if _expanded_length(observable) == observable.num_terms:
        return _expand(observable)
    check_qubits(observable.num_qubits)
    widths = np.diff(observable.boundaries[:])
    bare = widths[widths == _count_projectors(observable)].max(initial=0)
    if bare > MAX_BARE_PROJECTORS:
        raise LimitError(
            f"a term has {bare:,} projectors and no Pauli, and the limit for such a term is "
            f"{MAX_BARE_PROJECTORS}; use a smaller model"
        )
    weights = observable.coeffs[:]
    if not is_usable(weights).all():
        term = np.argmin(is_usable(weights))
        raise unusable(f"the coefficient of term {term}", weights[term])
    # A large constant must not excuse imaginary parts elsewhere.
    scale = np.abs(weights[widths > 0]).max()
    noise = np.abs(weights.imag).max()
    if noise > HERMITIAN_TOLERANCE * scale:
        return _expand_complex(observable)
    real = observable.copy()
    real.coeffs[:] = weights.real.astype(complex)
    remark = f"Imaginary parts of up to {noise:.1e} were discarded as rounding noise."
    return ProjectorHamiltonian(observables=(real,), remarks=(remark,) if noise else ())


def from_projector_groups(groups: Sequence[Hamiltonian]) -> QubitHamiltonian:
    """Return what `from_groups` does, but keep any projectors."""
    has_projectors = any(isinstance(group, ProjectorHamiltonian) for group in groups)
    # The conventions of fermionic members are checked on Pauli terms.
    has_fermions = any(getattr(group, "encoded", True) for group in groups)
    if not has_projectors or has_fermions or len({group.num_qubits for group in groups}) > 1:
        return from_groups(groups)
    parts = (sum(own[1:], own[0]) for own in map(observables_of, groups))
    remarks = dict.fromkeys(remark for group in groups for remark in group.remarks)
    return ProjectorHamiltonian(observables=tuple(parts), listed=True, remarks=tuple(remarks))


def observables_of(hamiltonian: Hamiltonian) -> tuple[SparseObservable, ...]:
    """Return the operator, or the operators of the user's list, without expanding projectors."""
    if isinstance(hamiltonian, ProjectorHamiltonian):
        return hamiltonian.observables
    sums = getattr(hamiltonian, "groups", None) or [hamiltonian.to_pauli()]
    return tuple(map(SparseObservable.from_sparse_pauli_op, sums))


def _count_projectors(observable: SparseObservable) -> np.ndarray:
    before = np.r_[0, np.cumsum(np.isin(observable.bit_terms[:], _PROJECTORS))]
    return np.diff(before[observable.boundaries[:]])


def _expanded_length(observable: SparseObservable) -> int:
    return sum(1 << min(count, _MOST_COUNTED) for count in _count_projectors(observable).tolist())


def _expand(observable: SparseObservable) -> QubitHamiltonian:
    check_pauli_size(_expanded_length(observable), observable.num_qubits)
    labels, qubits, weights = zip(*observable.as_paulis().to_sparse_list(), strict=True)
    factors = [
        dict(zip(own, label, strict=True)) for label, own in zip(labels, qubits, strict=True)
    ]
    return from_pauli_sum(sparse_pauli_sum(factors, weights, observable.num_qubits))


def _expand_complex(observable: SparseObservable) -> QubitHamiltonian:
    """Projectors are not independent, so only the Pauli terms show what imaginary part is left."""
    try:
        return _expand(observable)
    except LimitError:
        raise InputError(
            "the operator has complex coefficients, so it may not be Hermitian, and it has too "
            "many projectors to find out; give real coefficients"
        ) from None
