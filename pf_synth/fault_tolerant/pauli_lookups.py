"""Commuting Pauli terms, with one addition for five rotations by any angles.

Each term's value is copied to an ancilla. Those of one angle are added up into the digits of their
Hamming weight. Of five digits, one is the sign, and the other four index a table.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

import numpy as np

from pf_synth.circuits.counts import add_up
from pf_synth.fault_tolerant.counts import FaultTolerantCounts
from pf_synth.fault_tolerant.gradient import Lookup
from pf_synth.fault_tolerant.hamming_weight import batch_sizes, by_angle, hamming_weight
from pf_synth.fault_tolerant.lookups import Lookups, Step, one_hot, stacked, there_and_back, within
from pf_synth.splittings import CostModel, Gate, Term
from pf_synth.splittings.terms import bits

# From 24 to 50 bits, five digits to a table take the fewest Toffoli gates: about 8 for each.
_DIGITS, _T_PER_DIGIT = 5, 16
_TABLE_ANCILLAS = 2 ** (_DIGITS - 1) - (_DIGITS - 1)
FEWEST_ANCILLAS = _TABLE_ANCILLAS + _DIGITS

_Batch = list[Term]  # of one angle


def pauli_lookups(
    opening: Sequence[Gate], terms: Sequence[Term], first_ancilla: int, ancillas: int
) -> Lookups:
    """Return the steps of terms between some gates and their inverse, on at most `ancillas`."""
    loads = _loads(terms, ancillas - _TABLE_ANCILLAS)
    tables = [_tables(load) for load in loads]

    def core() -> Iterator[Step]:
        for load, own in zip(loads, tables, strict=True):
            gates, digits = _onto_digits(load, first_ancilla + _TABLE_ANCILLAS)
            waiting = iter(digits)
            lookups = list[Step]()
            for angles in own:
                sign, *index = islice(waiting, len(angles).bit_length())
                decoder, rows = _decoded(sign, index, first_ancilla)
                lookups += within(decoder, [Lookup(rows, (sign,), angles)])
            yield from within(gates, lookups)

    batches = [batch for load in loads for batch in load]
    rows = [angles[None] for own in tables for angles in own]
    copies = 2 * sum(term.weight for term in terms)
    frame = add_up(
        there_and_back(opening),
        FaultTolerantCounts(0, 0, copies, copies),
        *(_adder_counts(len(batch)) for batch in batches if len(batch) > 1),
        *(_decoder_counts(own.size.bit_length()) for own in rows),
    )
    used = max((_TABLE_ANCILLAS + sum(map(_ancillas, load)) for load in loads), default=0)
    constant = sum(
        abs(own[0].coefficient) * (len(own) + 1 - 2 ** len(own).bit_length()) for own in batches
    )
    signs = np.ones(len(rows), int)
    return Lookups(lambda: within(opening, core()), frame, stacked(rows), signs, used, constant)


def copied(term: Term, ancilla: int) -> list[Gate]:
    """Return gates that set an ancilla to 1 where a term is negative."""
    turn = Gate("h", (ancilla,))
    paulis = [Gate(f"c{term.axis(q).lower()}", (ancilla, q)) for q in bits(term.support)]
    return [turn, *paulis, turn, *([Gate("x", (ancilla,))] if term.coefficient < 0 else [])]


def _loads(terms: Sequence[Term], room: int) -> list[list[_Batch]]:
    """Return batches, in loads that the ancillas hold at once."""
    # A batch has more terms than carries, by fewer than the bits of its size.
    carries = (room - room.bit_length()) // 2
    model = CostModel("rotations", _T_PER_DIGIT, carries)
    loads = list[list[_Batch]]()
    free = 0
    for equal in by_angle(terms):
        waiting = iter(equal)
        batches = [list(islice(waiting, size)) for size in batch_sizes(len(equal), model)]
        for batch in batches + [[term] for term in waiting]:
            if _ancillas(batch) > free:
                loads.append([])
                free = room
            loads[-1].append(batch)
            free -= _ancillas(batch)
    return loads


def _ancillas(batch: _Batch) -> int:
    return 2 * len(batch) - len(batch).bit_count()


def _tables(load: list[_Batch]) -> list[np.ndarray]:
    """Return the phases of the load's digits, a few at a time, where the first of those is 0."""
    weights = [abs(own[0].coefficient) * 2**k for own in load for k in range(len(own).bit_length())]
    tables = []
    for own in np.array_split(weights, -(-len(weights) // _DIGITS)):
        digits = 2 * np.arange(2 ** (len(own) - 1))[:, None] >> np.arange(len(own)) & 1
        tables.append((2 * digits - 1) @ own)
    return tables


def _onto_digits(load: list[_Batch], ancilla: int) -> tuple[list[Gate], list[int]]:
    gates, digits = list[Gate](), list[int]()
    for batch in load:
        gates += [gate for k, term in enumerate(batch) for gate in copied(term, ancilla + k)]
        carries = ancilla + len(batch)
        adders, own = hamming_weight(list(range(ancilla, carries)), carries)
        gates += adders
        digits += own
        ancilla += _ancillas(batch)
    return gates, digits


def _decoded(sign: int, index: Sequence[int], ancilla: int) -> tuple[list[Gate], list[int]]:
    gates, rows = one_hot(index, ancilla)
    return [*(Gate("cx", (sign, qubit)) for qubit in index), *gates], rows


@cache
def _adder_counts(terms: int) -> FaultTolerantCounts:
    return there_and_back(hamming_weight(list(range(terms)), terms)[0])


@cache
def _decoder_counts(digits: int) -> FaultTolerantCounts:
    return there_and_back(_decoded(0, range(1, digits), digits)[0])
