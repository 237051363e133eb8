"""The gates of the phase register, for any even number of points.

Each qubit stands for some units of time, and together they for any number k under the N points. If
N is no power of two, two of the weights are not either. The window is then prepared on the sign and
the magnitude of k - N/2, and one small addition brings k into binary for the Fourier transform.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from pf_synth.splittings import Gate
from pf_synth.splittings.gates import inverse

# The top qubits take a rotation for each of their values. With six, sizes are 3% to 6% apart.
TOP_BITS, FEWEST_POINTS = 6, 8
MOST_BITS = 60


def register_sizes() -> np.ndarray:
    """Return every number of points that a register can have."""
    tops = np.arange(2 + (1 << TOP_BITS - 1), 1 + (1 << TOP_BITS), 2)
    shifted = (tops << shift for shift in range(MOST_BITS - TOP_BITS))
    return np.concatenate([np.arange(FEWEST_POINTS, tops[0], 2), *shifted])


class Clock(NamedTuple):
    """A register of some `points`, from the qubit `first` on."""

    points: int
    first: int

    @property
    def qubits(self) -> range:
        """Those that control the evolution, and the one that joins them for the transform."""
        return range(self.first, self.first + (self.points - 1).bit_length() + 1)

    @property
    def weights(self) -> list[int]:
        """The units of time for which each controlling qubit stands."""
        lower = [1 << bit for bit in range(len(self.qubits) - 3)]
        return [*lower, self.points // 2 - 2 * lower[-1], self.points // 2]

    def opening(self) -> list[Gate]:
        """Return the gates that give each k an amplitude proportional to sin(pi (k + 1/2) / N)."""
        *others, sign, _ = self.qubits
        if self.points.bit_count() == 1:
            return [*(Gate("h", (q,)) for q in (*others, sign)), *self._tilt(others, 1)]
        lower = others[: -len(self._magnitude)]
        size = self.points >> self._shift
        places = np.arange(size // 2)
        # Magnitudes from the top qubit's value on are held less its weight, with that qubit set.
        top = 1 << len(self._magnitude) - 1
        codes = np.where(places < top, places, places + 2 * top - size // 2)
        amplitudes = np.zeros((2, 2 * top))
        amplitudes[:, codes] = [f(np.pi * (places + 0.5) / size) for f in (np.cos, np.sin)]
        gates = [*(Gate("h", (q,)) for q in lower), *self._tilt(lower, -1)]
        gates += _prepared(amplitudes, [*self._magnitude, sign])
        return [*gates, Gate("h", (sign,)), *self._complement()]

    def closing(self) -> list[Gate]:
        """Return the Fourier transform, but for the order of its output bits and their phases."""
        if self.points.bit_count() == 1:
            return _fourier(self.qubits)
        *rest, top = self._magnitude
        adding = _addition(top, rest, self.weights[-2] >> self._shift)
        return [*self._complement(), *adding, *self._complement(), *_fourier(self.qubits)]

    @property
    def _shift(self) -> int:
        """How many of the lowest qubits take all their values alike."""
        free = (self.points & -self.points).bit_length() - 2
        return min(free, len(self.qubits) - 4)

    @property
    def _magnitude(self) -> range:
        return self.qubits[self._shift : -2]

    def _tilt(self, lower: Sequence[int], way: int) -> list[Gate]:
        """Turn the top qubit about Y, by an angle that follows the lower qubits' number."""
        top = self.qubits[-2]
        turns = [
            Gate("rzz", (qubit, top), (way * math.pi * 2**bit / self.points,))
            for bit, qubit in enumerate(lower)
        ]
        return [Gate("sx", (top,)), *turns, Gate("sxdg", (top,))]

    def _complement(self) -> list[Gate]:
        """Flip the magnitude's bits where the sign is 0."""
        sign = self.qubits[-2]
        return [g for q in self._magnitude for g in (Gate("x", (q,)), Gate("cx", (sign, q)))]


def _prepared(amplitudes: np.ndarray, qubits: Sequence[int]) -> list[Gate]:
    """Prepare the row that the last qubit names on the others, the highest first."""
    gates = list[Gate]()
    for place in reversed(range(len(qubits) - 1)):
        controls = qubits[place + 1 :]
        norms = np.linalg.norm(amplitudes.reshape(-1, 2, 1 << place), axis=2)
        angles = hadamard(len(norms)) @ (2 * np.arctan2(norms[:, 1], norms[:, 0])) / len(norms)
        codes = [k ^ k >> 1 for k in range(len(norms))]
        for code, after in zip(codes, [*codes[1:], 0], strict=True):
            control = controls[(code ^ after).bit_length() - 1]
            gates.append(Gate("ry", (qubits[place],), (float(angles[code]),)))
            gates.append(Gate("cx", (control, qubits[place])))
    return gates


def _addition(control: int, qubits: Sequence[int], number: int) -> list[Gate]:
    """Add a number where a control is set, in the Fourier basis (Draper, quant-ph/0008033)."""

    def phase(a: int, b: int, angle: float) -> list[Gate]:
        turns = (Gate("rz", (qubit,), (angle / 2,)) for qubit in (a, b))
        return [*turns, Gate("rzz", (a, b), (-angle / 2,))]

    into, adding = list[Gate](), list[Gate]()
    for place, qubit in reversed(list(enumerate(qubits))):
        into.append(Gate("h", (qubit,)))
        for lower in range(place):
            into += phase(qubits[lower], qubit, math.pi * 2 ** (lower - place))
        adding += phase(control, qubit, math.pi * number / 2**place)
    return [*into, *adding, *inverse(into)]


def _fourier(qubits: Sequence[int]) -> list[Gate]:
    gates = []
    for place, qubit in reversed(list(enumerate(qubits))):
        above = len(qubits) - 1 - place
        if above:
            gates.append(Gate("rz", (qubit,), (math.pi / 2 * (1 - 2.0**-above),)))
        gates.append(Gate("h", (qubit,)))
        gates += [
            Gate("rzz", (qubits[lower], qubit), (-math.pi * 2.0 ** (lower - place - 1),))
            for lower in range(place)
        ]
    return gates
