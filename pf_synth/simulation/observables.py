"""Observables, as combinations of distinct Pauli strings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.simulation.observable_input import read_operators
from pf_synth.simulation.subspace import locate
from pf_synth.splittings import Term
from pf_synth.splittings.terms import bits, combined, read_terms
from pf_synth.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Observables:
    """Each row of `weights` combines the `strings`. Identities have no error, and are left out."""

    strings: Sequence[Term]
    weights: sparse.csr_array

    @classmethod
    def read(cls, observables: Any, hamiltonian: Hamiltonian) -> Self:
        """Read one operator or several, as `as_hamiltonian` or an Estimator takes them."""
        operators = read_operators(observables, hamiltonian)
        return cls.of_terms([read_terms(operator)[0] for operator in operators])

    @classmethod
    def of_terms(cls, operators: Sequence[Sequence[Term]]) -> Self:
        """Return the sums of some terms."""
        columns: dict[tuple[int, int], int] = {}
        entries = [
            (term.coefficient, row, columns.setdefault((term.x, term.z), len(columns)))
            for row, operator in enumerate(operators)
            for term in combined(operator)
        ]
        if not entries:
            raise InputError("every observable is a multiple of the identity, so none has an error")
        values, *places = zip(*entries, strict=True)
        weights = sparse.csr_array((values, places), shape=(len(operators), len(columns)))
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
        if count == 1:
            return "error of the observable's expectation value"
        return f"error of any of {count} observables' expectation values"

    def expectations(
        self, basis: np.ndarray, vector: np.ndarray, bra: np.ndarray | None = None
    ) -> np.ndarray:
        """Return each string's expectation value, or <bra| P |vector>, over sorted basis states."""
        left, column = vector if bra is None else bra, vector[:, None]
        values = np.array([np.vdot(left, _applied(s, basis, column)) for s in self.strings])
        return values.real if bra is None else values

    def applied(self, index: int, basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Return one observable times vectors, less what leaves the basis."""
        row, total = self.weights[[index]], np.zeros(vectors.shape, complex)
        for column, weight in zip(row.indices, row.data, strict=True):
            total += weight * _applied(self.strings[column], basis, vectors)
        return total


def _applied(string: Term, basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    x, z, _ = string
    odd = (np.bitwise_count((basis ^ x) & z) & 1).astype(np.int8, casting="unsafe")
    signs = 1j ** (x & z).bit_count() * (1 - 2 * odd)
    if not x:
        return signs[:, None] * vectors
    sources, found = locate(basis, basis ^ x)
    return np.where(found, signs, 0)[:, None] * vectors[sources]
