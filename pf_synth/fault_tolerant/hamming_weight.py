"""Hamming-weight phasing: m commuting rotations of one angle, as about log2(m) of them.

Cliffords take the terms onto single qubits. Their bits are added up, the few bits of the sum are
rotated, and the adders are undone by measurement (Gidney, Quantum 2, 74; Kivlichan et al., 2020).

A batch of m with b = floor(log2 m) + 1 digits takes m - popcount(m) Toffoli gates, as many
ancillas, and b rotations. A catalyst leaves one rotation, for b more Toffoli gates and b ancillas
that are kept. Up to 12 catalysts are added, first those that save the most for each qubit.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from pf_synth.splittings import CostModel, Gate, Term
from pf_synth.splittings.costs import T_PER_TOFFOLI
from pf_synth.splittings.gates import inverse
from pf_synth.splittings.terms import bits

_SAME_ANGLE = 1e-12  # the share by which rounding makes equal coefficients differ
_UNDOING = {"ccx": "erase", "erase": "ccx"}


class Phasing(NamedTuple):
    """Gates for some terms less a `constant`, on so many `ancillas`, and the terms `left_over`."""

    gates: list[Gate]
    constant: float
    ancillas: int
    left_over: list[Term]


class Batch(NamedTuple):
    """exp(-i `angle` Z) on each of some `qubits`."""

    qubits: list[int]
    angle: float

    @property
    def digits(self) -> int:
        """Those of its weight."""
        return len(self.qubits).bit_length()

    @property
    def ancillas(self) -> int:
        """Those that its adders take, which are as many as their Toffoli gates."""
        return len(self.qubits) - len(self.qubits).bit_count()


def phased(terms: Sequence[Term], first_ancilla: int, model: CostModel) -> Phasing:
    """Return the phasing of those commuting terms for which it saves T gates."""
    steps, left_over = batched(terms, model)
    gates, constant, used = list[Gate](), 0.0, 0
    for step in steps:
        if isinstance(step, Batch):
            gates += _batch_gates(step, first_ancilla)
            constant += step.angle * (len(step.qubits) + 1 - 2**step.digits)
            used = max(used, step.ancillas)
        else:
            gates.append(step)
    return Phasing(gates, constant, used, left_over)


def batched(
    terms: Sequence[Term], model: CostModel, *, catalysed: bool = False
) -> tuple[list[Gate | Batch], list[Term]]:
    """Return batches between their Cliffords, and the terms that are cheaper on their own."""
    steps, left_over = list[Gate | Batch](), list[Term]()
    for waiting in by_angle(terms):
        while batch_sizes(len(waiting), model, catalysed):
            cliffords, qubits, dependent = _onto_qubits(waiting)
            sizes = batch_sizes(len(qubits), model, catalysed)
            if not sizes:
                break
            angle = abs(waiting[0].coefficient)
            steps += cliffords
            for size in sizes:
                steps.append(Batch(qubits[:size], angle))
                qubits = qubits[size:]
            steps += [Gate("rz", (qubit,), (2 * angle,)) for qubit in qubits]
            steps += inverse(cliffords)
            waiting = dependent
        left_over += waiting
    return steps, left_over


def by_angle(terms: Sequence[Term]) -> Iterator[list[Term]]:
    """Yield the terms whose coefficients have one size."""
    if not terms:
        return
    sizes = np.abs([term.coefficient for term in terms])
    order = np.argsort(sizes, kind="stable")
    ends = np.flatnonzero(np.diff(sizes[order]) > _SAME_ANGLE * sizes[order[1:]]) + 1
    for group in np.split(order, ends):
        yield [terms[index] for index in sorted(group)]


@lru_cache(maxsize=1024)
def batch_sizes(total: int, model: CostModel, catalysed: bool = False) -> tuple[int, ...]:
    """Return the cheapest batches for some rotations. Those that stay single are left out."""
    sizes = np.arange(1, total + 1)
    toffolis = sizes - np.bitwise_count(sizes)
    rotations = np.frexp(sizes)[1]  # the bit length
    prices = T_PER_TOFFOLI * toffolis + model.t_per_rotation * rotations
    if catalysed:  # the weight is added to a catalyst, with a carry for each digit
        by_catalyst = T_PER_TOFFOLI * (toffolis + rotations) + model.t_per_rotation
        prices = np.where(
            toffolis + rotations <= model.ancillas, np.minimum(by_catalyst, prices), prices
        )
    prices = prices[toffolis <= model.ancillas]
    # For each number of rotations: their least price, and the size of the last batch.
    least = np.zeros(total + 1)
    last = np.zeros(total + 1, int)
    for n in range(1, total + 1):
        options = prices[:n] + least[n - 1 :: -1][: len(prices)]
        least[n] = options.min()
        last[n] = options.argmin() + 1
    batches = []
    while total:
        batches.append(int(last[total]))
        total -= batches[-1]
    return tuple(size for size in batches if size > 1)


def _onto_qubits(terms: Sequence[Term]) -> tuple[list[Gate], list[int], list[Term]]:
    """Return Cliffords that turn terms into +Z on some qubits, and the terms that depend on those.

    Each qubit's X and Z over all terms are one integer each, so a gate takes a few operations.
    """
    xs, zs = dict[int, int](), dict[int, int]()
    signs = 0
    for index, term in enumerate(terms):
        for qubit in bits(term.support):
            xs[qubit] = xs.get(qubit, 0) | (term.x >> qubit & 1) << index
            zs[qubit] = zs.get(qubit, 0) | (term.z >> qubit & 1) << index
        if term.coefficient < 0:
            signs |= 1 << index
    gates = list[Gate]()
    pivots = dict[int, None]()  # an ordered set
    dependent = list[Term]()
    for index, term in enumerate(terms):
        own = 1 << index
        support = [qubit for qubit in xs if xs[qubit] & own or zs[qubit] & own]
        free = [qubit for qubit in support if qubit not in pivots]
        if not free:
            dependent.append(term)
            continue
        # On the qubit that the fewest terms share, the others grow least.
        pivot = min(free, key=lambda qubit: (xs[qubit] | zs[qubit]).bit_count())
        for q in free:
            if xs[q] & zs[q] & own:
                gates.append(Gate("sx", (q,)))
                signs ^= zs[q] & ~xs[q]
                xs[q] ^= zs[q]
            elif xs[q] & own:
                gates.append(Gate("h", (q,)))
                signs ^= xs[q] & zs[q]
                xs[q], zs[q] = zs[q], xs[q]
        for q in support:
            if q != pivot:
                gates.append(Gate("cx", (q, pivot)))
                signs ^= xs[q] & zs[pivot] & ~(xs[pivot] ^ zs[q])
                xs[pivot] ^= xs[q]
                zs[q] ^= zs[pivot]
        if signs & own:
            gates.append(Gate("x", (pivot,)))
            signs ^= zs[pivot]
        pivots[pivot] = None
    return gates, list(pivots), dependent


def _batch_gates(batch: Batch, first_ancilla: int) -> list[Gate]:
    """Return a batch with a rotation for each digit, up to a phase."""
    qubits, angle = batch
    adders, digits = hamming_weight(qubits, first_ancilla)
    rotations = [Gate("rz", (qubit,), (2 * angle * 2**k,)) for k, qubit in enumerate(digits)]
    return [*adders, *rotations, *undone(adders)]


def undone(gates: Sequence[Gate]) -> list[Gate]:
    """Return the inverse of gates whose Toffoli gates all have targets that start at zero."""
    return [gate._replace(name=_UNDOING.get(gate.name, gate.name)) for gate in inverse(gates)]


def hamming_weight(qubits: list[int], first_ancilla: int) -> tuple[list[Gate], list[int]]:
    """Return adders of one Toffoli gate each, and the qubits that then hold the sum's digits."""
    gates = list[Gate]()
    digits = list[int]()
    fresh = count(first_ancilla)
    while qubits:
        total = qubits[0]
        carries = list[int]()
        for start in range(1, len(qubits), 2):
            carry = next(fresh)
            carries.append(carry)
            a = qubits[start]
            if start + 1 == len(qubits):  # a half adder
                gates += [Gate("ccx", (a, total, carry)), Gate("cx", (a, total))]
                continue
            b = qubits[start + 1]
            gates += [Gate("cx", (a, b)), Gate("cx", (a, total)), Gate("ccx", (b, total, carry))]
            gates += [Gate("cx", (a, carry)), Gate("cx", (b, total)), Gate("cx", (a, total))]
        digits.append(total)
        qubits = carries
    return gates, digits
