"""Fragments of Pauli terms, restricted to the basis states that a few flips reach.

The flips that stay among those states are kept, and so is every diagonal term, with the other
qubits frozen. Terms then commute exactly as they did, whatever the geometry or the fermionic
encoding, and fragments keep their order.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_

from pf_synth.splittings import Piece, Splitting, Term
from pf_synth.splittings.splitting import from_pieces
from pf_synth.splittings.terms import bits, combined, packed


class Restrictor:
    """Finds the terms of a few flips without going through all others."""

    def __init__(self, fragments: Sequence[Sequence[Piece]]) -> None:
        # Each term with its fragment and its piece. A fragment's diagonal pieces become one.
        self._entries = [
            (home, number, term)
            for home, fragment in enumerate(fragments)
            for index, piece in enumerate(fragment)
            for number in [index if any(term.x for term in piece) else -1]
            for term in piece
        ]
        self._by_flip, self._by_qubit = defaultdict(list), defaultdict(list)
        for number, (*_, (x, z, _)) in enumerate(self._entries):
            if x:
                self._by_flip[x].append(number)
            else:
                for qubit in bits(z):
                    self._by_qubit[qubit].append(number)

    def restrict(
        self, generators: Sequence[int], reference: int, flips: float = 1.0, diagonal: float = 1.0
    ) -> tuple[Splitting, list[int]]:
        """Return the splitting on the qubits that can change, and the states that it holds.

        Args:
            generators: X masks.
            reference: The basis state from which they start.
            flips: A factor for the terms that are not diagonal.
            diagonal: One for the others.
        """
        mask, span = reduce(or_, generators), span_of(generators)
        qubits, frozen = list(bits(mask)), reference & ~mask
        numbers = {number for x in span for number in self._by_flip.get(x, ())}
        numbers.update(number for qubit in qubits for number in self._by_qubit.get(qubit, ()))
        fragments: dict[int, dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
        for home, index, (x, z, value) in (self._entries[number] for number in sorted(numbers)):
            value *= (flips if x else diagonal) * (-1) ** (z & frozen).bit_count()
            fragments[home][index].append(Term(packed(x, qubits), packed(z, qubits), value))
        pieces = [[tuple(combined(piece)) for piece in f.values()] for f in fragments.values()]
        states = sorted(packed(reference ^ x, qubits) for x in span)
        return from_pieces(pieces, len(qubits)), states


def span_of(generators: Sequence[int]) -> set[int]:
    """Return every exclusive or of some of the masks."""
    span = {0}
    for generator in generators:
        span |= {mask ^ generator for mask in span}
    return span
