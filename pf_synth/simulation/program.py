"""A splitting as a flat list of operations, which every space runs."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pf_synth.circuits.sequence import Walk
from pf_synth.splittings import Fragment, Splitting, TermGroup
from pf_synth.splittings.bonds import block_matrix
from pf_synth.splittings.terms import bits, shares_x_mask, support, x_mask_key

MAX_WORD_QUBITS = 62


class TermTable(NamedTuple):
    """Groups as arrays. Term k takes |b> to values[k] (-1)^(z[k] . b) |b ^ x[k]>."""

    starts: np.ndarray
    x: np.ndarray
    z: np.ndarray
    values: np.ndarray


def state_type(num_qubits: int) -> Any:
    """Return the type of array that holds basis states and masks."""
    return np.int64 if num_qubits <= MAX_WORD_QUBITS else object


def tabulate(groups: Sequence[TermGroup], dtype: Any) -> TermTable:
    terms = [term for group in groups for term in group]
    x = np.array([term.x for term in terms], dtype=dtype)
    z = np.array([term.z for term in terms], dtype=dtype)
    phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(x & z).astype(int) % 4]
    starts = np.cumsum([0, *map(len, groups)])
    return TermTable(starts, x, z, phases * np.array([term.coefficient for term in terms]))


class Program:
    """Operation k is exp(-i angle groups[shapes[k]]).

    In a fragment the angle is the sweep's time. In a basis change it is `fixed[k]`, negated going
    back.

    Attributes:
        groups: Each is a transition, whose terms share their X mask and so couple basis states in
            pairs, or else a bond, whose terms lie on two qubits.
        pair_groups: The same list, with the bonds left empty.
        bonds: By its place in `groups`, each bond's qubits and the spectrum of its matrix.
    """

    def __init__(self, splitting: Splitting) -> None:
        operations: list[tuple[TermGroup, float]] = []
        starts = [0]
        for index, cell in enumerate(splitting.cells):
            # Inner fragments always run together, so commuting neighbours can share one pass.
            inner = 2 < index < len(splitting.cells) - 1
            for group in cell.groups:
                if not isinstance(cell, Fragment):
                    scale = group[0].coefficient
                    unit = tuple(t._replace(coefficient=t.coefficient / scale) for t in group)
                    operations.append((unit, scale))
                elif inner and len(operations) > starts[2] and _joins(operations[-1], group):
                    operations[-1] = (operations[-1][0] + group, 0.0)
                else:
                    operations.append((group, 0.0))
            starts.append(len(operations))
        self._starts = np.array(starts)  # each cell's first operation
        known: dict[TermGroup, int] = {}
        self.shapes = np.array([known.setdefault(p, len(known)) for p, _ in operations], np.int64)
        self.fixed = np.array([fixed for _, fixed in operations], dtype=float)
        self.groups = list(known)
        self.num_qubits = splitting.num_qubits
        self._operations = lru_cache(maxsize=8)(self._list_operations)  # every sector asks alike
        self.pair_groups = [group if shares_x_mask(group) else () for group in self.groups]
        self.bonds = {k: _bond(group) for k, group in enumerate(known) if not self.pair_groups[k]}

    @cached_property
    def transitions(self) -> TermTable:
        """The `pair_groups` as arrays."""
        return tabulate(self.pair_groups, state_type(self.num_qubits))

    def steps(self, walk: Walk, step: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the group and the angle of every operation that a walk applies, in order."""
        shapes, fixed, weights = self._operations(walk)
        return shapes, fixed + weights * step

    def _list_operations(self, walk: Walk) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        table = _segment_table(walk)
        start, end, direction = table[:, :3].T.astype(int)
        low, high = self._starts[np.minimum(start, end)], self._starts[np.maximum(start, end) + 1]
        owner = np.repeat(np.arange(len(table)), high - low)
        passed = np.arange(len(owner)) - (np.cumsum(high - low) - (high - low))[owner]
        operations = np.where(direction > 0, low, high - 1)[owner] + direction[owner] * passed
        fixed = self.fixed[operations] * direction[owner]
        weights = np.where(fixed == 0, table[owner, 3], 0.0)
        kept = (fixed != 0) | (weights != 0)
        return self.shapes[operations[kept]], fixed[kept], weights[kept]


@lru_cache(maxsize=2048)
def _segment_table(walk: Walk) -> np.ndarray:
    """Return each segment's first and last cell, direction and weight. Patches share walks."""
    rows = [(s.cells[0], s.cells[-1], s.cells.step, s.weight or 0.0) for s in walk.segments]
    return np.array(rows).reshape(-1, 4)


def holding_pair(group: TermGroup) -> list[int]:
    """Return two qubits, the lower first, that hold a group on one qubit or on two."""
    qubits = list(bits(support(group)))
    return sorted([*qubits, *(q for q in (0, 1) if q not in qubits)][:2])


def _bond(group: TermGroup) -> tuple[int, int, tuple[np.ndarray, np.ndarray]]:
    """Return `holding_pair`, and the spectrum of the group's matrix on it."""
    a, b = holding_pair(group)
    return a, b, np.linalg.eigh(block_matrix(group, a, b).astype(complex))


def _joins(operation: tuple[TermGroup, float], group: TermGroup) -> bool:
    previous, fixed = operation
    return (
        not fixed
        and x_mask_key(previous[0]) == x_mask_key(group[0])
        and shares_x_mask(group)
        and shares_x_mask(previous)
    )
