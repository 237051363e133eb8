"""The terms that a reader found, and the Hamiltonian that they make."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.ladder import from_ladder_terms
from pf_synth.hamiltonians.limits import check_pauli_size, check_qubits, is_usable, unusable
from pf_synth.hamiltonians.qubit import from_pauli_sum, merge_repeats, pauli_sum, sparse_pauli_sum
from pf_synth.readers.notation import EMPTY_LABEL, FLAGS, WrittenTerm, is_identity
from pf_synth.readers.request import Request
from pf_synth.readers.settings import (
    Setting,
    stated,
    with_doubts,
    with_stated_electrons,
    with_stated_encoding,
)
from pf_synth.support.errors import InputError

_KINDS = {str: "a dense Pauli label", dict: "numbered Pauli factors", tuple: "ladder operators"}
_IDENTITIES: tuple[Any, ...] = ("I", EMPTY_LABEL, {}, ())
_NOT_FERMIONS = re.compile(r"boson|\bbose\b|phonon|photon|vibration|majorana", FLAGS)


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
        stated_size: The qubits or modes that the file states, which its terms may not reach.
        left_to_right: The name of the format, if it counts qubits from the left of a label.
        settings: What else the file says that may change the meaning of the terms.
    """

    terms: list[WrittenTerm] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    stated_size: int | None = None
    left_to_right: str | None = None
    settings: list[Setting] = field(default_factory=list)

    @property
    def has_ladders(self) -> bool:
        """Whether any term is a product of ladder operators."""
        return any(term.operator and isinstance(term.operator, tuple) for term in self.terms)

    def state_size(self, size: int) -> None:
        """Record the number of qubits or modes that the file states."""
        check_qubits(size)
        self.stated_size = size if size > 0 else None

    def check_description(self, description: str) -> None:
        """Refuse ladder operators that the file describes as something other than fermions'."""
        if _NOT_FERMIONS.search(description) and self.has_ladders:
            raise InputError(
                f"{description.strip()!r:.60} suggests that the ladder operators are not those of "
                "fermions, and no others can be read; map them to qubits, or remove these words"
            )

    def read_as_spins(self, spin: str) -> None:
        """Take X, Y and Z as the components of a spin, which are half the Pauli matrices."""
        if spin not in ("1/2", "0.5"):
            raise InputError(
                f"a spin of {spin:.20} is not one qubit, as a spin of 1/2 is; map it to qubits"
            )
        for index, (place, operator, weight) in enumerate(self.terms):
            letters = operator.values() if isinstance(operator, dict) else operator or ""
            factor = 0.5 ** sum(letter in ("X", "Y", "Z") for letter in letters)
            self.terms[index] = WrittenTerm(
                place, operator, factor * (1 if weight is None else weight)
            )
        self.remarks.append("X, Y and Z were read as spins of 1/2, each half a Pauli matrix.")

    def build(self, request: Request) -> Hamiltonian:
        """Return the sum, in which repeated labels are added up. Arguments overrule the file."""
        given = request.conventions
        request = with_stated_encoding(self.settings, request)
        hamiltonian = self._sum(request)
        if not self.settings:
            return hamiltonian
        if request.conventions != given:
            hamiltonian = Conventions(encoding=request.conventions.encoding).apply(hamiltonian)
        hamiltonian = with_stated_electrons(hamiltonian, self.settings, request.conventions)
        has_ladders = self.has_ladders
        is_harmless = {
            "order": request.qubit_order is not None or self._kind() is not str,
            # Pauli terms mean the same in any encoding, until electrons are counted.
            "encoding": given.encoding is not None
            or (not has_ladders and given.electrons is None and hamiltonian.electrons is None),
            "spin": has_ladders,
        }
        used = {
            "order": self._order(request)[0],
            "encoding": hamiltonian.encoding.name,
            "size": hamiltonian.num_qubits,
        }
        harmless = {kind for kind in is_harmless if is_harmless[kind]}
        return with_doubts(hamiltonian, self.settings, harmless, used)

    def _order(self, request: Request) -> tuple[str, str]:
        """Return the order in which dense labels are read, and the reason for it."""
        if request.qubit_order is not None:
            return request.qubit_order, "as requested"
        if order := stated(self.settings, "order"):
            return order, "as the file states"
        if self.left_to_right:
            return "left-to-right", f"as in {self.left_to_right}"
        return "right-to-left", (
            "as in Qiskit; for the reverse, set qubit_order (--qubit-order) to left-to-right"
        )

    def _sum(self, request: Request) -> Hamiltonian:
        if not self.terms:
            raise InputError("it holds no terms; give a file with at least one")
        remarks = list(self.remarks)
        weights = self._weights(remarks)
        kind = self._kind()
        self._check_empty_labels(kind, remarks)
        operators: list[Any] = [
            kind() if term.operator in _IDENTITIES else term.operator for term in self.terms
        ]
        min_qubits = self.stated_size or 1
        if kind is not str:
            request.warn_of_unused_order()
        hamiltonian: Hamiltonian
        if kind is tuple:
            pairs = zip(operators, weights, strict=True)
            hamiltonian = from_ladder_terms(pairs, request.conventions, min_qubits)
        else:
            if kind is str:
                pauli = self._dense(operators, weights, request, remarks)
            else:
                qubits = max(min_qubits, *(max(term, default=0) + 1 for term in operators))
                pauli = sparse_pauli_sum(operators, weights, qubits)
            hamiltonian = from_pauli_sum(merge_repeats(pauli))
        if self.stated_size not in (None, hamiltonian.num_qubits):
            remarks.append(
                f"The file states a size of {self.stated_size}, but its terms span "
                f"{hamiltonian.num_qubits} qubits, counted from 0, and all were kept."
            )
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
            first = usable.argmin()
            raise unusable(f"{self.terms[first].place}: the coefficient", weights[first])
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

    def _check_empty_labels(self, kind: type, remarks: list[str]) -> None:
        """Refuse an empty label, unless it is how the file's numbered terms write the identity."""
        empty = next((term for term in self.terms if term.operator == EMPTY_LABEL), None)
        if empty is None:
            return
        written = [is_identity(term) for term in self.terms if term.operator]
        if kind is str or not written or any(written):
            raise InputError(f"{empty.place}: the label is empty; write I for the identity")
        remarks.append(f"The empty label of {empty.place} was read as the identity.")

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
        order, reason = self._order(request)
        side = order.partition("-")[0]
        remarks.append(f"Qubit 0 is the {side}most letter of each label, {reason}.")
        return pauli_sum(letters if side == "left" else letters[:, ::-1], weights)
