"""A splitting into Pauli terms, restricted to the basis states that a few flips reach.

The flips that stay among those states are kept, and so is every diagonal term, with the other
qubits frozen. Terms then commute exactly as they did, whatever the geometry or the fermionic
encoding, and fragments keep their order.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from qiskit.quantum_info import SparsePauliOp

from pf_synth.splittings import Piece, Splitting, Term
from pf_synth.splittings.splitting import NO_LINK, PauliFragment
from pf_synth.splittings.terms import bits, combined, to_operator


class Restriction:
    """A splitting on the states reached from `reference` by the X masks `generators`.

    Attributes:
        span: All combinations of the generators.
        fragments: The pieces that are left of each fragment, on the qubits that can change.
    """

    def __init__(self, splitting: Splitting, generators: Sequence[int], reference: int) -> None:
        self._name, self._mask = splitting.name, reduce(or_, generators)
        self._qubits, self._frozen = list(bits(self._mask)), reference & ~self._mask
        self.span = span_of(generators)
        self.fragments = [
            pieces
            for fragment in splitting.fragments
            if (pieces := [kept for piece in fragment.pieces if (kept := self._restrict(piece))])
        ]

    def packed(self, mask: int) -> int:
        """Return the bits of a mask or a basis state that lie on the qubits that can change."""
        return sum((mask >> qubit & 1) << place for place, qubit in enumerate(self._qubits))

    def splitting(self, factor: float) -> Splitting:
        """Return the restricted splitting, with all terms multiplied by a factor."""
        fragments = [
            PauliFragment([tuple(term.scaled(factor) for term in piece) for piece in pieces])
            for pieces in self.fragments
        ]
        return Splitting(self._name, len(self._qubits), 0.0, fragments, [NO_LINK] * len(fragments))

    def _restrict(self, piece: Piece) -> Piece:
        kept = [
            Term(self.packed(x), self.packed(z), value * (-1) ** (z & self._frozen).bit_count())
            for x, z, value in piece
            if x in self.span and (x | z) & self._mask
        ]
        return tuple(combined(kept)) if kept else ()


def span_of(generators: Sequence[int]) -> set[int]:
    """Return every exclusive or of some of the masks."""
    span = {0}
    for generator in generators:
        span |= {mask ^ generator for mask in span}
    return span


def operator_of(splitting: Splitting) -> SparsePauliOp:
    """Return the sum of a splitting's fragments."""
    terms = (term for f in splitting.fragments for piece in f.pieces for term in piece)
    return to_operator(combined(terms), splitting.num_qubits)
