"""Pauli terms as bit masks, and the little algebra that splittings need."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

LETTERS = "IXZY"  # by their codes, whose low bit flips a qubit and whose high bit gives a sign
_MOST_COMPARISONS = 3e7
_MOST_BITS_AT_ONCE = 1 << 24


class Term(NamedTuple):
    """A real multiple of a Pauli string. Qubit q holds X, Z or Y if bit q is in x, z or both."""

    x: int
    z: int
    coefficient: float

    @property
    def support(self) -> int:
        return self.x | self.z

    @property
    def weight(self) -> int:
        return (self.x | self.z).bit_count()

    def code(self, qubit: int) -> int:
        """Return the place in `LETTERS` of what a qubit holds."""
        return (self.x >> qubit & 1) + 2 * (self.z >> qubit & 1)

    def axis(self, qubit: int) -> str:
        return LETTERS[self.code(qubit)]

    def commutes(self, other: "Term") -> bool:
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 0

    def scaled(self, factor: float) -> "Term":
        return Term(self.x, self.z, self.coefficient * factor)


# The unit of gate synthesis and of simulation: either commuting terms that share their X mask,
# or any terms on two qubits.
TermGroup = tuple[Term, ...]


def bits(mask: int) -> Iterator[int]:
    """Yield the positions of the set bits, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def packed(mask: int, qubits: Sequence[int]) -> int:
    """Return the bits of a mask that lie on some qubits, moved next to each other."""
    return sum((mask >> qubit & 1) << place for place, qubit in enumerate(qubits))


def support(terms: Iterable[Term]) -> int:
    """Return the mask of the qubits that any of the terms acts on."""
    mask = 0
    for term in terms:
        mask |= term.x | term.z
    return mask


def cycled(term: Term, turns: int) -> Term:
    """Return the term after Z becomes X, X becomes Y and Y becomes Z, `turns` times over."""
    x, z, coefficient = term
    for _ in range(turns):
        x, z = x ^ z, x
    return Term(x, z, coefficient)


def x_mask_key(term: Term) -> tuple[int, int]:
    """Return a key under which terms flip the same qubits and commute."""
    return term.x, (term.x & term.z).bit_count() % 2


def shares_x_mask(group: TermGroup) -> bool:
    """Say whether the terms share one `x_mask_key`."""
    key = x_mask_key(group[0])
    return all(x_mask_key(term) == key for term in group)


def group_by_x_mask(terms: Iterable[Term]) -> list[TermGroup]:
    """Group terms by `x_mask_key`. Each fermionic excitation ends up whole in one group."""
    groups: dict[tuple[int, int], list[Term]] = {}
    for term in terms:
        groups.setdefault(x_mask_key(term), []).append(term)
    return [tuple(group) for group in groups.values()]


def separable_groups(terms: Sequence[Term]) -> list[TermGroup]:
    """Return the least parts that keep all symmetries: whole X masks, and lone diagonal terms."""
    return group_by_x_mask(t for t in terms if t.x) + [(t,) for t in terms if not t.x]


def combined(terms: Iterable[Term]) -> list[Term]:
    """Add up repeated strings, and leave out those that cancel exactly."""
    sums: dict[tuple[int, int], float] = {}
    for x, z, coefficient in terms:
        sums[x, z] = sums.get((x, z), 0.0) + coefficient
    return [Term(x, z, coefficient) for (x, z), coefficient in sums.items() if coefficient]


def term_masks(operator: SparsePauliOp) -> list[list[int]]:
    """Return the X masks and the Z masks of an operator's terms."""
    return [
        [int.from_bytes(row, "little") for row in np.packbits(table, axis=1, bitorder="little")]
        for table in (
            np.ascontiguousarray(operator.paulis.x),
            np.ascontiguousarray(operator.paulis.z),
        )
    ]


def read_terms(operator: SparsePauliOp) -> tuple[list[Term], float]:
    """Return an operator's terms in order, without the identity, and the identity's coefficient."""
    terms = list(map(Term, *term_masks(operator), operator.coeffs.real.tolist()))
    constant = sum(term.coefficient for term in terms if not term.support)
    return [term for term in terms if term.support and term.coefficient], float(constant)


def bit_table(masks: Sequence[int], num_qubits: int) -> np.ndarray:
    """Return a row of 0s and 1s for each mask."""
    return np.unpackbits(
        _byte_table(masks, num_qubits), axis=1, count=num_qubits, bitorder="little"
    )


def sparse_bit_table(masks: Sequence[int], num_qubits: int) -> sparse.csr_array:
    """Return `bit_table` without ever holding its zeros."""
    most = max(_MOST_BITS_AT_ONCE // num_qubits, 1)
    if len(masks) > most:
        batches = (masks[first : first + most] for first in range(0, len(masks), most))
        return sparse.vstack([sparse_bit_table(own, num_qubits) for own in batches], "csr")
    table = _byte_table(masks, num_qubits)
    rows, columns = np.nonzero(table)
    entries, places = np.nonzero(
        np.unpackbits(table[rows, columns, None], axis=1, bitorder="little")
    )
    coordinates = rows[entries], 8 * columns[entries] + places
    shape = len(masks), num_qubits
    return sparse.csr_array((np.ones(len(entries), np.uint8), coordinates), shape=shape)


def _byte_table(masks: Sequence[int], num_qubits: int) -> np.ndarray:
    width = (num_qubits + 7) // 8
    packed = b"".join(mask.to_bytes(width, "little") for mask in masks)
    return np.frombuffer(packed, np.uint8).reshape(-1, width)


def to_operator(terms: Sequence[Term], num_qubits: int) -> SparsePauliOp:
    """Return the sum of the terms as a Qiskit operator."""
    terms = terms or [Term(0, 0, 0.0)]
    paulis = PauliList.from_symplectic(
        bit_table([term.z for term in terms], num_qubits).astype(bool),
        bit_table([term.x for term in terms], num_qubits).astype(bool),
    )
    return SparsePauliOp(paulis, np.array([term.coefficient for term in terms]))


def anticommutation(terms: Sequence[Term]) -> sparse.csr_array | None:
    """Return which terms anticommute, or None if that takes too many comparisons."""
    width = max(support(terms).bit_length(), 1)
    x = sparse_bit_table([term.x for term in terms], width)
    z = sparse_bit_table([term.z for term in terms], width)
    comparisons = x.sum(axis=0, dtype=float) @ z.sum(axis=0, dtype=float)
    if min(comparisons, len(terms) ** 2) > _MOST_COMPARISONS:
        return None
    overlaps = x @ z.T
    return parities(overlaps + overlaps.T)


def parities(counts: sparse.sparray) -> sparse.csr_array:
    """Return the parities of counts. Bytes that have overflowed keep theirs."""
    matrix = sparse.csr_array(counts)
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def all_commute(terms: Sequence[Term]) -> bool:
    """Say whether all terms commute, by checking a basis of the group that they generate."""
    if not any(term.x for term in terms):
        return True
    shift = support(terms).bit_length()
    echelon: dict[int, int] = {}
    generators: list[Term] = []
    flipped = signed = 0  # by any generator
    for term in terms:
        vector = term.x << shift | term.z
        while vector and vector.bit_length() in echelon:
            vector ^= echelon[vector.bit_length()]
        if vector:
            meets = term.x & signed or term.z & flipped
            if meets and not all(term.commutes(other) for other in generators):
                return False
            flipped |= term.x
            signed |= term.z
            echelon[vector.bit_length()] = vector
            generators.append(term)
    return True
