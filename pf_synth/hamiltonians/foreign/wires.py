"""PennyLane's and Cirq's Pauli sums, whose qubits may have any labels.

Wire j and `LineQubit(j)` are qubit j, and a gap is an idle qubit. Other labels are numbered from 0,
PennyLane's in the order of `op.wires` and Cirq's sorted, and `labels` lists them. Both libraries
make their first qubit the highest bit, so compare a state with theirs after `reverse_qargs()`.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

from pf_synth.hamiltonians.base import Hamiltonian, with_remarks
from pf_synth.hamiltonians.foreign.unread import kinds_of
from pf_synth.hamiltonians.qubit import from_pauli_sum, sparse_pauli_sum
from pf_synth.support.errors import InputError

_MOST_SHOWN = 12


class Wires(NamedTuple):
    """The qubits that an operator shares with others.

    Attributes:
        least: How many there are at least.
        labels: The label of each, unless they are simply numbered.
    """

    least: int = 1
    labels: tuple[Hashable, ...] | None = None


def shared_labels(operators: Iterable[Any]) -> tuple[Hashable, ...] | None:
    """Return the labels of some operators' qubits in order, or None if all are numbered."""
    operators = list(operators)
    given = {op.labels for op in operators if isinstance(op, Hamiltonian)} - {None}
    if len(given) > 1:
        raise InputError(
            "the Hamiltonians in the list have different labels on their qubits; give the list of "
            "the operators that they came from, so that all are numbered together"
        )
    if given:
        return given.pop()
    owned = list(map(_labels, operators))
    labels: list[Any] = list(dict.fromkeys(label for own in owned for label in own or ()))
    named = [label for label in labels if _number(label) is None]
    if not named:
        return None
    if None in owned:
        raise InputError(
            f"one operator has a qubit labelled {named[0]!r:.60}, and another has numbered qubits; "
            "label the qubits of both in the same way"
        )
    return tuple(sorted(labels) if all(map(_is_cirq, labels)) else labels)


def from_pennylane(operator: Any, wires: Wires) -> Hamiltonian:
    """Convert an operator that is made of Paulis, a `PauliSentence` or a `PauliWord`."""
    if operator.pauli_rep is None:
        raise InputError(
            f"this PennyLane {type(operator).__name__} is not a sum of Pauli operators, each times "
            "one number; give qml.pauli_decompose(qml.matrix(op), wire_order=op.wires)"
        )
    return _placed(operator, list(operator.pauli_rep.items()), wires, "PennyLane", "wire")


def from_cirq(operator: Any, strings: Iterable[Any], wires: Wires) -> Hamiltonian:
    """Convert an operator that is the sum of some `PauliString`s."""
    terms = [({qubit: str(gate) for qubit, gate in s.items()}, s.coefficient) for s in strings]
    return _placed(operator, terms, wires, "Cirq", "LineQubit")


def _placed(
    operator: Any, terms: list[tuple[Any, Any]], wires: Wires, library: str, kind: str
) -> Hamiltonian:
    own = _labels(operator) or []
    labels = wires.labels or shared_labels([operator])
    if labels is None:
        place = {label: _number(label) or 0 for label in own}
        order = f"{library}'s {kind} j is qubit j."
    else:
        place = {label: qubit for qubit, label in enumerate(labels)}
        shown = list(map(str, labels[:_MOST_SHOWN]))
        if len(labels) > _MOST_SHOWN:
            shown.append("...")
        order = f"Qubits 0, 1, ... are {library}'s {', '.join(shown)}, as listed in labels."
    if unknown := [label for label in own if label not in place]:
        raise InputError(f"the Hamiltonian has no qubit labelled {unknown[0]!r:.60}")
    try:
        weights = [complex(weight) for _, weight in terms]
    except TypeError as error:
        raise InputError(
            f"each coefficient of a {library} operator must be one number; resolve its symbols, "
            "or choose one member of its batch"
        ) from error
    factors = [{place[label]: letter for label, letter in term.items()} for term, _ in terms]
    qubits = max(wires.least, max(place.values(), default=0) + 1)
    hamiltonian = from_pauli_sum(sparse_pauli_sum(factors, weights, qubits))
    remark = (
        f"{order} Qubit 0 is the lowest bit of a state's index here, as in Qiskit, and the highest "
        f"in {library}."
    )
    return with_remarks(replace(hamiltonian, labels=labels), remark)


def _labels(operator: Any) -> list[Hashable] | None:
    """Return the labels in order of appearance, or None if the operator's type has none."""
    for kind in kinds_of(operator):
        match kind:
            case "pennylane", "Operator":
                return list(operator.wires)
            case "pennylane", "PauliSentence" | "PauliWord":  # Their `wires` have no fixed order.
                return list(dict.fromkeys(wire for word in operator.pauli_rep for wire in word))
            case "cirq", "PauliSum" | "PauliString":
                return list(operator.qubits)
    return None


def _number(label: Any) -> int | None:
    number = label.x if type(label).__name__ == "LineQubit" else label
    return int(number) if isinstance(number, Integral) and int(number) >= 0 else None


def _is_cirq(label: Any) -> bool:
    return ("cirq", "Qid") in kinds_of(label)
