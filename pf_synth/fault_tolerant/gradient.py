"""Phases by addition into a phase-gradient register (Gidney, Quantum 2, 74).

The state with the amplitudes exp(-2 pi i k / 2^b) takes the phase exp(2 pi i x / 2^b) if x is added
to k, and is otherwise unchanged. Its top bits are such a state too. The topmost would be |->, so it
is left out, and whatever would be added to it is a sign.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from pf_synth.fault_tolerant.catalysts import carry_chain
from pf_synth.fault_tolerant.counts import count_gates
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import with_exact_angles
from pf_synth.splittings.terms import bits

# Under two bits there is no register, and past 44 double precision blurs the last ones.
FEWEST_BITS, MOST_BITS = 2, 44


class Lookup(NamedTuple):
    """The phase `angles[k]` if qubit `rows[k]` is 1, which at most one is.

    Each of the qubits `signs` that is 1 negates it.
    """

    rows: Sequence[int]
    signs: tuple[int, ...]
    angles: np.ndarray


class Tally(NamedTuple):
    """The gates of some additions, and the sum of their rounding `error`s in spectral norm."""

    toffolis: int
    cx: int
    error: float


@dataclass(frozen=True)
class Gradient:
    """A register for angles of so many `bits`, and its adder, on the qubits from `first` on.

    These are the register from its top down, the addend, the carries, and the addend's sign.
    """

    bits: int
    first: int = 0

    @property
    def qubits(self) -> int:
        return 3 * self.bits - 2

    def preparation(self) -> list[Gate]:
        gates = []
        for place in range(self.bits - 1):
            qubit = (self.first + place,)
            gates += [Gate("h", qubit), Gate("p", qubit, (-math.pi / 2 ** (place + 1),))]
        return with_exact_angles(gates)

    def gates(self, lookup: Lookup) -> list[Gate]:
        """Return the addition of a lookup's rounded angles."""
        values, width, _ = self._rounded(lookup.angles)
        if not width:
            return []
        start = self.first + self.bits - 1
        register = range(self.first, self.first + width - 1)[::-1]
        addend = range(start, start + width)
        carries = range(start + self.bits, start + self.bits + width - 2)
        around = [
            Gate("cx", (row, addend[place]))
            for row, value in zip(lookup.rows, values.tolist(), strict=True)
            for place in bits(value >> self.bits - int(width))
        ]
        if lookup.signs:  # to add between two complements is to subtract
            sign = self.first + self.qubits - 1
            around += [Gate("cx", (qubit, sign)) for qubit in lookup.signs]
            around += [Gate("cx", (sign, qubit)) for qubit in register]
        return [*around, *_adder(addend, register, carries), *around[::-1]]

    def tally(self, angles: np.ndarray, signs: np.ndarray) -> Tally:
        """Count the `gates` of lookups, each with a row of angles and a number of signs."""
        values, widths, errors = self._rounded(angles)
        toffolis, cx = _adder_counts()[widths].sum(axis=0).tolist()
        complements = (signs + widths - 1)[(signs > 0) & (widths > 0)]
        around = int(np.bitwise_count(values).sum()) + int(complements.sum())
        return Tally(toffolis, cx + 2 * around, float(errors.sum()))

    def _rounded(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the integers to add, and for each row the top bits that it uses and its error."""
        turns = angles / (2 * math.pi)
        exact = np.ldexp(turns - np.rint(turns), self.bits)
        nearest = np.rint(exact)
        values = nearest.astype(np.int64) & (1 << self.bits) - 1
        used = np.bitwise_or.reduce(values, axis=-1) | 1 << self.bits
        widths = self.bits - np.bitwise_count((used & -used) - 1).astype(int)
        return values, widths, np.abs(exact - nearest).max(axis=-1) * 2 * math.pi / 2**self.bits


def short_angle(most: float) -> float:
    """Return the angle up to `most`, of few bits, that turns farthest for each Toffoli gate."""
    least = max(math.ceil(math.log2(2 * math.pi / most)), 3)
    units = {width: 2 * math.pi / 2**width for width in range(least, least + 6)}
    angles = {width: most // unit * unit for width, unit in units.items()}
    return angles[max(angles, key=lambda width: angles[width] / (width - 2))]


def _adder(addend: Sequence[int], register: Sequence[int], carries: Sequence[int]) -> list[Gate]:
    """Add n bits, the lowest first, with n - 2 Toffoli gates. The last carry is only a sign."""
    up, down = carry_chain(addend, register, carries)
    if register:
        x, k, carried = addend[-2], register[-1], carries[-1:]
        up += [Gate("cx", (carry, qubit)) for carry in carried for qubit in (x, k)]
        up += [Gate("cz", (x, k)), *(Gate("z", (carry,)) for carry in carried)]
        up += [*(Gate("cx", (carry, x)) for carry in carried), Gate("cx", (x, k))]
    return [Gate("z", (addend[-1],)), *up, *down]


@cache
def _adder_counts() -> np.ndarray:
    """Return the Toffoli gates and the CX of an adder of each width."""
    rows = [(0, 0)]
    for width in range(1, MOST_BITS + 1):
        counts = count_gates(_adder(range(width), range(width - 1), range(width - 2)))
        rows.append((counts.toffolis, counts.cx))
    return np.array(rows)
