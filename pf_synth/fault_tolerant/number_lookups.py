"""Spin-free number-number terms, with one addition for the sixteen between two pairs of orbitals.

An orbital enters by its charge y = 1 - N, which is 1, 0 or -1. The charges of a pair are zero, or
one of four patterns with a sign. Between two pairs the signs multiply, so that the table has only
4 x 4 entries. At some 30 bits, no other sizes of groups take fewer Toffoli gates for a term.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pf_synth.circuits.counts import add_up, repeated
from pf_synth.fault_tolerant.gradient import Lookup
from pf_synth.fault_tolerant.lookups import Lookups, Step, stacked, there_and_back, within
from pf_synth.splittings import Gate
from pf_synth.splittings.splitting import DiagonalPart

_PATTERNS = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])
_PRODUCTS = len(_PATTERNS) ** 2  # the first ancillas
_PAIR_ANCILLAS = 3
_ROUNDING = 1e-14  # the share by which the two spins' coefficients may differ


class _Pair(NamedTuple):
    """After the `gates`, a pair of orbitals has a qubit in `rows` for each pattern, and a sign."""

    gates: list[Gate]
    rows: list[int]
    sign: int


def number_lookups(
    part: DiagonalPart, species: Sequence[Sequence[int]], first_ancilla: int
) -> Lookups | None:
    """Return the steps of a part without its trace, or None if it depends on the spins."""
    charges = _in_charges(part, species)
    if charges is None:
        return None
    fields, couplings = charges
    active = np.flatnonzero((fields != 0) | couplings.any(axis=0))
    size, odd = (len(active) + 1) // 2, len(active) % 2
    orbitals = np.transpose(species)[active].tolist()
    fields = np.pad(fields[active], (0, odd)).reshape(size, 2)
    blocks = np.pad(couplings[np.ix_(active, active)], (0, odd)).reshape(size, 2, size, 2)
    blocks = blocks.swapaxes(1, 2)
    linear = fields @ _PATTERNS.T
    square = np.einsum("ip,aapq,iq->ai", _PATTERNS, blocks, _PATTERNS) / 2
    inner = -np.hstack([square + linear, square - linear])
    links = np.argwhere(np.triu(blocks.any(axis=(2, 3)), 1))
    outer = -(_PATTERNS @ blocks[*links.T] @ _PATTERNS.T).reshape(-1, _PRODUCTS)
    ancillas = _PRODUCTS + _PAIR_ANCILLAS * size + 2 * odd
    if odd:  # two ancillas stand in for an orbital that has no terms
        orbitals.append([first_ancilla + ancillas - 2, first_ancilla + ancillas - 1])

    def steps() -> Iterator[Step]:
        start = first_ancilla + _PRODUCTS
        pairs = [
            _decoded(orbitals[2 * k], orbitals[2 * k + 1], start + _PAIR_ANCILLAS * k)
            for k in range(size)
        ]
        core = list[Step]()
        for pair, angles in zip(pairs, inner, strict=True):
            gates, rows = _by_sign(pair, first_ancilla)
            core += within(gates, [Lookup(rows, (), angles)])
        for (a, b), angles in zip(links.tolist(), outer, strict=True):
            gates, rows = _crossed(pairs[a], pairs[b], first_ancilla)
            core += within(gates, [Lookup(rows, (pairs[a].sign, pairs[b].sign), angles)])
        yield from within([gate for pair in pairs for gate in pair.gates], core)

    sample = _decoded((0, 1), (2, 3), 4)
    frame = add_up(
        repeated(there_and_back(sample.gates + _by_sign(sample, 0)[0]), size),
        repeated(there_and_back(_crossed(sample, sample, 0)[0]), len(links)),
    )
    signs = np.repeat([0, 2], [size, len(links)])
    constant = -float(np.trace(couplings)) / 4  # the mean of a squared charge is a half
    return Lookups(steps, frame, stacked([inner, outer]), signs, ancillas, constant)


def _in_charges(
    part: DiagonalPart, species: Sequence[Sequence[int]]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return f and J such that the part is a constant + f y + y J y / 2."""
    if len(species) != 2:
        return None
    up, down = species
    pairs = np.zeros((len(part.levels),) * 2) if part.pairs is None else np.triu(part.pairs, 1)
    pairs = pairs + pairs.T
    fields = -part.levels - pairs.sum(axis=1) / 2
    couplings = pairs[np.ix_(up, down)]
    apart = couplings - np.diag(couplings.diagonal())
    misses = [fields[up] - fields[down], *(pairs[np.ix_(own, own)] - apart for own in species)]
    scale = np.abs(part.levels).max() + np.abs(pairs).sum(axis=1).max()
    if max(np.abs(own).max() for own in misses) > _ROUNDING * scale:
        return None
    return fields[up], couplings


def _decoded(first: Sequence[int], second: Sequence[int], ancilla: int) -> _Pair:
    # An orbital is charged if its qubits agree, and either of them is then the sign.
    (differ, one), (sign, other) = first, second
    flip, both, opposite = range(ancilla, ancilla + _PAIR_ANCILLAS)
    gates = [
        *(Gate("cx", tuple(orbital)) for orbital in (first, second)),
        *(Gate("x", (qubit,)) for qubit in (one, other)),
        Gate("cx", (sign, differ)),
        Gate("ccx", (one, differ, flip)),
        Gate("ccx", (one, other, both)),
        Gate("ccx", (flip, other, opposite)),
        Gate("cx", (flip, sign)),  # the first orbital's, if that is charged
        *(Gate("cx", pair) for pair in ((both, one), (both, other), (opposite, both))),
    ]
    return _Pair(gates, [one, other, both, opposite], sign)


def _by_sign(pair: _Pair, ancilla: int) -> tuple[list[Gate], list[int]]:
    """Return gates, and rows for the patterns and then for their negatives."""
    negatives = range(ancilla, ancilla + len(pair.rows))
    gates = list[Gate]()
    for row, negative in zip(pair.rows, negatives, strict=True):
        gates += [Gate("ccx", (row, pair.sign, negative)), Gate("cx", (negative, row))]
    return gates, [*pair.rows, *negatives]


def _crossed(a: _Pair, b: _Pair, ancilla: int) -> tuple[list[Gate], list[int]]:
    """Return gates, and a row for each pattern of one pair with each of the other."""
    gates = [Gate("ccx", (*own, ancilla + k)) for k, own in enumerate(product(a.rows, b.rows))]
    return gates, [gate.qubits[-1] for gate in gates]
