"""A Givens rotation of both spins as one addition.

Cliffords make it four rotations by one angle, whose phase is that angle times (weight - 2). To flip
all four bits negates that, so one bit is the sign, and a full adder sums the other three.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pf_synth.circuits.counts import add_up, repeated
from pf_synth.fault_tolerant.counts import count_gates
from pf_synth.fault_tolerant.gradient import Lookup
from pf_synth.fault_tolerant.hamming_weight import hamming_weight
from pf_synth.fault_tolerant.lookups import Lookups, Step, one_hot, there_and_back, within
from pf_synth.splittings import Gate
from pf_synth.splittings.orbitals import OrbitalRotation

_ANCILLAS = 3  # a carry, and two for the one-hot register


def givens_lookups(change: OrbitalRotation, first_ancilla: int) -> Lookups | None:
    """Return the steps of a rotation that is real and the same for both spins, or else None."""
    givens = change.shared_givens
    if givens is None or givens.phases.any() or givens.last.any():
        return None
    turning = givens.angles != 0
    angles = np.outer(givens.angles[turning], np.arange(4) - 2)

    def steps() -> Iterator[Step]:
        yield from change.entry
        for row, own in zip(givens.rows[turning].tolist(), angles, strict=True):
            pairs = [modes[row - 1 : row + 1] for modes in change.orbitals.species]
            gates, rows, sign = _summed(pairs, first_ancilla)
            yield from within(gates, [Lookup(rows, (sign,), own)])

    each = there_and_back(_summed([(0, 1), (2, 3)], 4)[0])
    frame = add_up(count_gates(change.entry), repeated(each, len(angles)))
    return Lookups(steps, frame, angles, np.ones(len(angles), int), _ANCILLAS)


def _summed(pairs: Sequence[Sequence[int]], ancilla: int) -> tuple[list[Gate], list[int], int]:
    """Return gates, the one-hot register of the three bits' weight, and the sign."""
    gates = list[Gate]()
    for a, b in pairs:
        gates += [Gate("sx", (a,)), Gate("h", (b,)), Gate("s", (b,)), Gate("cx", (a, b))]
        gates += [Gate("h", (a,)), Gate("x", (a,))]
    sign, *others = (qubit for pair in pairs for qubit in pair)
    gates += [Gate("cx", (sign, qubit)) for qubit in others]
    adder, digits = hamming_weight(others, ancilla)
    decoder, rows = one_hot(digits, ancilla + 1)
    return [*gates, *adder, *decoder], rows, sign
