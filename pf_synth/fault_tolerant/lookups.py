"""A fragment or a basis change as lookups of phases, between gates that are undone."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from pf_synth.fault_tolerant.counts import FaultTolerantCounts, count_gates
from pf_synth.fault_tolerant.gradient import Lookup
from pf_synth.fault_tolerant.hamming_weight import undone
from pf_synth.splittings import Gate

Step = Gate | Lookup


class Lookups(NamedTuple):
    """A cell's steps, and what it takes to count them without making any.

    Attributes:
        steps: Makes them. A fragment's angles are those for a time of 1.
        frame: The counts of the steps that are gates.
        angles: A row for each lookup, padded with zeros.
        signs: How many each lookup has.
        ancillas: How many the steps use, right after the system's qubits.
        constant: What the steps leave out of a fragment.
    """

    steps: Callable[[], Iterable[Step]]
    frame: FaultTolerantCounts
    angles: np.ndarray = np.zeros((0, 1))
    signs: np.ndarray = np.zeros(0, int)
    ancillas: int = 0
    constant: float = 0.0


def within(gates: Sequence[Gate], steps: Iterable[Step]) -> list[Step]:
    return [*gates, *steps, *undone(gates)]


def there_and_back(gates: Sequence[Gate]) -> FaultTolerantCounts:
    """Return the counts of what `within` adds."""
    return count_gates([*gates, *undone(gates)])


def stacked(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Return tables one under the other, padded with zeros."""
    result = np.zeros((sum(map(len, tables)), max((own.shape[1] for own in tables), default=1)))
    start = 0
    for own in tables:
        result[start : start + len(own), : own.shape[1]] = own
        start += len(own)
    return result


def one_hot(qubits: Sequence[int], first_ancilla: int) -> tuple[list[Gate], list[int]]:
    """Return gates, and for each value of some qubits the one qubit that is then 1.

    The products of all subsets of n bits take 2^n - n - 1 Toffoli gates, and one more ancilla for
    the empty one. CX gates turn them into the products that have the other bits negated.
    """
    fresh = count(first_ancilla)
    rows = [next(fresh)]
    gates = [Gate("x", (rows[0],))]
    for qubit in qubits:
        products = [next(fresh) for _ in rows[1:]]
        gates += [
            Gate("ccx", (row, qubit, own)) for row, own in zip(rows[1:], products, strict=True)
        ]
        rows += [qubit, *products]
    for bit in (1 << place for place in range(len(qubits))):
        gates += [Gate("cx", (row, rows[k ^ bit])) for k, row in enumerate(rows) if k & bit]
    return gates, rows
