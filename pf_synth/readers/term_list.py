"""The terms that a reader found, and the Hamiltonian that they make."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.ladder import from_ladder_terms
from pf_synth.hamiltonians.limits import UNUSABLE, check_pauli_size, is_usable
from pf_synth.hamiltonians.qubit import from_pauli_sum, merge_repeats, pauli_sum, sparse_pauli_sum
from pf_synth.readers.notation import Term
from pf_synth.readers.request import Request
from pf_synth.support.errors import InputError

_KINDS = {str: "a dense Pauli label", dict: "numbered Pauli factors", tuple: "ladder operators"}
_IDENTITIES: tuple[Any, ...] = ("I", {}, ())


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where in the file any error inside the block arose."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


@dataclass
class TermList:
    """Terms in the order of the file.

    Attributes:
        terms: Each has an operator. Either all have a coefficient, or none has.
        remarks: What the reader assumed.
        min_qubits: The size that the file states, which numbered factors may not reach.
        left_to_right: The name of the format, if it counts qubits from the left of a label.
    """

    terms: list[Term] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    min_qubits: int = 1
    left_to_right: str | None = None

    def build(self, request: Request) -> Hamiltonian:
        """Return the sum, in which repeated labels are added up."""
        if not self.terms:
            raise InputError("it holds no terms; give a file with at least one")
        remarks = list(self.remarks)
        weights = self._weights(remarks)
        kind = self._kind()
        operators: list[Any] = [
            kind() if term.operator in _IDENTITIES else term.operator for term in self.terms
        ]
        hamiltonian: Hamiltonian
        if kind is tuple:
            pairs = zip(operators, weights, strict=True)
            hamiltonian = from_ladder_terms(pairs, request.options, self.min_qubits)
        else:
            if kind is str:
                pauli = self._dense(operators, weights, request, remarks)
            else:
                qubits = max(self.min_qubits, *(max(term, default=0) + 1 for term in operators))
                pauli = sparse_pauli_sum(operators, weights, qubits)
            hamiltonian = from_pauli_sum(merge_repeats(pauli))
        return replace(hamiltonian, remarks=(*remarks, *hamiltonian.remarks))

    def _weights(self, remarks: list[str]) -> list[complex]:
        if all(term.coefficient is None for term in self.terms):
            remarks.append("The file gives no coefficients, so each was taken as 1.")
            return [1.0] * len(self.terms)
        weights = []
        for place, _, coefficient in self.terms:
            if coefficient is None:
                raise InputError(f"{place}: the term has no coefficient, though others do; add it")
            weights.append(coefficient)
        usable = is_usable(np.array(weights))
        if not usable.all():
            raise InputError(f"{self.terms[usable.argmin()].place}: the coefficient is {UNUSABLE}")
        return weights

    def _kind(self) -> type:
        """Return the one way in which all the operators are written."""
        firsts: dict[Any, str] = {}
        for place, operator, _ in self.terms:
            if operator not in _IDENTITIES:
                firsts.setdefault(type(operator), place)
        if len(firsts) > 1:
            (one, here), (other, there), *_ = firsts.items()
            raise InputError(
                f"{there}: the term has {_KINDS[other]}, but {here} has {_KINDS[one]}; "
                "write all terms in one way"
            )
        return next(iter(firsts), dict)

    def _dense(
        self, labels: list[str], weights: list[complex], request: Request, remarks: list[str]
    ) -> SparsePauliOp:
        first = next(i for i, label in enumerate(labels) if label)
        width = len(labels[first])
        for term, label in zip(self.terms, labels, strict=True):
            if len(label) not in (0, width):
                raise InputError(
                    f"{term.place}: the label has {len(label)} letters, but the one at "
                    f"{self.terms[first].place} has {width}; pad all labels with I to one length"
                )
        check_pauli_size(len(labels), width)
        text = "".join(label or "I" * width for label in labels)
        letters = np.frombuffer(text.encode(), dtype=np.uint8).reshape(-1, width)
        order = request.qubit_order or ("left-to-right" if self.left_to_right else "right-to-left")
        if request.qubit_order is not None:
            reason = "as requested"
        elif self.left_to_right:
            reason = f"as in {self.left_to_right}"
        else:
            reason = (
                "as in Qiskit; for the reverse, set qubit_order (--qubit-order) to left-to-right"
            )
        side = order.partition("-")[0]
        remarks.append(f"Qubit 0 is the {side}most letter of each label, {reason}.")
        return pauli_sum(letters if side == "left" else letters[:, ::-1], weights)
