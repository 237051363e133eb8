"""The phase register: a sine window, and a Fourier transform over twice its length.

The register holds a number k below N = 2^bits, and the system is evolved for k units of time.
A bin is the energy 2 pi / (N unit). One more qubit, which joins only for the transform, puts
outcomes half a bin apart. That narrows the 95% interval by an eighth, and makes the height of a
peak nearly independent of where it falls.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from pf_synth.splittings import Gate

_OFFSETS = 256  # of the phase between two outcomes, at which the tails are summed
_FARTHEST_BINS = 64  # the weight beyond is under the least chance of failure
_LARGE_REGISTER = 12  # bits; the shape of a peak no longer changes


def window_gates(qubits: Sequence[int]) -> list[Gate]:
    """Return the gates that prepare amplitudes proportional to sin(pi (k + 1/2) / N)."""
    *lower, top = qubits
    turns = [
        Gate("rzz", (qubit, top), (math.pi * 2.0 ** (bit - len(qubits)),))
        for bit, qubit in enumerate(lower)
    ]
    return [*(Gate("h", (q,)) for q in qubits), Gate("sx", (top,)), *turns, Gate("sxdg", (top,))]


def fourier_gates(qubits: Sequence[int]) -> list[Gate]:
    """Return the Fourier transform, but for the order of its output bits and for their phases."""
    gates = []
    for place, qubit in reversed(list(enumerate(qubits))):
        if above := len(qubits) - 1 - place:
            gates.append(Gate("rz", (qubit,), (math.pi / 2 * (1 - 2.0**-above),)))
        gates.append(Gate("h", (qubit,)))
        gates += [
            Gate("rzz", (qubits[lower], qubit), (-math.pi * 2.0 ** (lower - place - 1),))
            for lower in range(place)
        ]
    return gates


@cache
def half_width(bits: int, failure: float) -> float:
    """Return how many bins from the true phase an outcome lies, except with chance `failure`.

    The figure holds wherever the phase falls between two outcomes.
    """
    if bits > _LARGE_REGISTER:
        return half_width(_LARGE_REGISTER, failure)
    size = 2**bits
    reach = min(size, 2 * _FARTHEST_BINS)
    bins = (np.arange(-reach, reach)[:, None] + np.arange(_OFFSETS) / _OFFSETS) / 2
    distances = np.sort(np.abs(bins), axis=0)
    amplitudes = sum(np.sinc(x) / np.sinc(x / size) for x in (distances - 0.5, distances + 0.5))
    needed = np.cumsum(amplitudes**2 / 4, axis=0) < 1 - failure
    return float(distances[1:][needed[:-1]].max() + 0.5 / _OFFSETS)
