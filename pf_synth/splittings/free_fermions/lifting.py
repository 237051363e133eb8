"""The sign that a rotation of Majorana operators leaves open.

A generic state exp(sum of Z_pq a+_p a+_q) |0> goes through the gates and back through the exact
evolution. Its amplitude of the vacuum returns as it was, or negated.
"""

import numpy as np

from pf_synth.splittings.free_fermions.matchgates import Matchgates, Modes
from pf_synth.support.compiling import compiled


def is_negated(gates: Matchgates, modes: Modes, time: float) -> bool:
    """Say whether the gates are minus the evolution."""
    size = len(modes.rates)
    pairs = np.random.default_rng(0).normal(size=(size, 2 * size)).view(complex) / np.sqrt(size)
    pairs = pairs - pairs.T
    phase = _run(pairs, gates.before, False)
    phase += sum(_turn(pairs, qubit, angle) for qubit, angle in enumerate(gates.turns))
    phase += _run(pairs, gates.after, True)
    lowering = (modes.basis[::2] - 1j * modes.basis[1::2]).T
    for own, angle in zip(lowering.reshape(size, 2, size), modes.rates * time / 2, strict=True):
        first, second = own.conj() + own @ pairs
        ratio = np.cos(angle) + np.sin(angle) * own[0] @ second
        change = np.outer(np.sin(angle) / ratio * first, second)
        pairs += change - change.T
        phase += np.angle(ratio)
    return bool(np.cos(phase) < 0)


@compiled
def _turn(pairs: np.ndarray, qubit: int, angle: float) -> float:
    """Apply an Rz, and return the phase that the vacuum gains."""
    factor = complex(np.cos(angle), np.sin(angle))
    for k in range(len(pairs)):
        pairs[qubit, k] *= factor
        pairs[k, qubit] *= factor
    return -angle / 2


@compiled
def _run(pairs: np.ndarray, gates: np.ndarray, mirrored: bool) -> float:
    # Loops are written out, because array expressions take seconds to compile.
    phase, u, v = 0.0, np.empty(len(pairs), np.complex128), np.empty(len(pairs), np.complex128)
    for index in range(len(gates)):
        gate = gates[index]
        i, j, a, b, xx, yy = int(gate[0]), int(gate[0]) + 1, gate[1], gate[2], gate[3], gate[4]
        if not mirrored:
            phase += _turn(pairs, i, a) + _turn(pairs, j, b)
        stay, hop = np.cos((xx + yy) / 2), -1j * np.sin((xx + yy) / 2)
        keep, make = np.cos((xx - yy) / 2), -1j * np.sin((xx - yy) / 2)
        own = pairs[i, j]
        ratio = keep + make * own
        for k in range(len(pairs)):
            u[k], v[k] = pairs[i, k], pairs[j, k]
        for k in range(len(pairs)):
            row, p, q = pairs[k], make / ratio * v[k], make / ratio * u[k]
            for m in range(len(row)):
                row[m] += p * u[m] - q * v[m]
        for k in range(len(pairs)):
            p, q = (stay * u[k] + hop * v[k]) / ratio, (stay * v[k] + hop * u[k]) / ratio
            pairs[i, k], pairs[k, i], pairs[j, k], pairs[k, j] = p, -p, q, -q
        own = (keep * own + make) / ratio
        pairs[i, i], pairs[i, j], pairs[j, i], pairs[j, j] = 0, own, -own, 0
        phase += np.arctan2(ratio.imag, ratio.real)
        if mirrored:
            phase += _turn(pairs, i, a) + _turn(pairs, j, b)
    return phase
