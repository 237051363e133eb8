"""A splitting restricted to a subsystem. The fragments keep their order."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial, reduce
from operator import or_

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.diagonal import from_operators
from pf_synth.splittings.splitting import Requirements, Splitting, from_groups
from pf_synth.splittings.terms import Term, TermGroup, bits, combined, packed


def restricted(splitting: Splitting, qubits: Sequence[int]) -> Splitting:
    """Return the terms that lie within some qubits, and nothing of the others.

    The splitting must be in Pauli terms, or have fermionic fragments.
    """
    if not splitting.in_pauli_terms:
        operators = [on_some_modes(own, qubits) for own in splitting.fermionic_fragments]
        return from_operators(operators, Requirements())
    outside = ~sum(1 << qubit for qubit in qubits)

    def inside(group: TermGroup) -> TermGroup:
        kept = (term for term in group if not term.support & outside)
        return tuple(Term(packed(x, qubits), packed(z, qubits), value) for x, z, value in kept)

    fragments = [list(map(inside, own.groups)) for own in splitting.termwise.fragments]
    return from_groups(fragments, len(qubits))


def on_some_modes(
    operator: FermionicHamiltonian, modes: Sequence[int], spins: str | None = None
) -> FermionicHamiltonian:
    """Return the terms among some modes, of an operator whose interaction is diagonal."""
    assert operator.coulomb is not None
    block = np.ix_(modes, modes)
    return FermionicHamiltonian(
        constant=0.0,
        one_body=operator.one_body[block],
        coulomb=operator.coulomb[block],
        spins=spins,
    )


class SubspaceRestrictor:
    """Restricts fragments of Pauli terms to the basis states that a few X masks reach.

    The terms that stay among those states are kept, and so is every diagonal term, with the other
    qubits frozen. Terms then commute exactly as they did, whatever the geometry or the encoding.
    """

    def __init__(self, fragments: Sequence[Sequence[TermGroup]]) -> None:
        # Each term with its fragment and its group. A fragment's diagonal groups become one.
        self._entries: list[tuple[int, int, Term]] = []
        for home, fragment in enumerate(fragments):
            for index, group in enumerate(fragment):
                label = index if any(term.x for term in group) else -1
                self._entries += [(home, label, term) for term in group]
        self._by_mask, self._by_qubit = defaultdict(list), defaultdict(list)
        for number, (*_, (x, z, _)) in enumerate(self._entries):
            if x:
                self._by_mask[x].append(number)
            else:
                for qubit in bits(z):
                    self._by_qubit[qubit].append(number)

    def restrict(
        self,
        generators: Sequence[int],
        reference: int,
        off_diagonal: float = 1.0,
        diagonal: float = 1.0,
    ) -> tuple[Splitting, list[int]]:
        """Return the splitting on the qubits that can change, and the states that it holds.

        Args:
            generators: X masks.
            reference: The basis state from which they start.
            off_diagonal: A factor for the terms that are not diagonal.
            diagonal: One for the others.
        """
        span = span_of(generators)
        mask = reduce(or_, generators)
        qubits = list(bits(mask))
        frozen = reference & ~mask
        pack = cache(partial(packed, qubits=qubits))
        numbers = {number for x in span for number in self._by_mask.get(x, ())}
        numbers.update(number for qubit in qubits for number in self._by_qubit.get(qubit, ()))
        fragments: dict[int, dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
        for home, index, (x, z, value) in (self._entries[number] for number in sorted(numbers)):
            value *= (off_diagonal if x else diagonal) * (-1) ** (z & frozen).bit_count()
            fragments[home][index].append(Term(pack(x), pack(z & mask), value))
        groups = [[tuple(combined(group)) for group in f.values()] for f in fragments.values()]
        states = sorted(span_of(list(map(pack, generators)), pack(reference & mask)))
        return from_groups(groups, len(qubits)), states


def span_of(generators: Sequence[int], start: int = 0) -> set[int]:
    """Return every exclusive or of `start` and some of the masks."""
    span = {start}
    for generator in generators:
        if start ^ generator not in span:
            span |= {mask ^ generator for mask in span}
    return span
