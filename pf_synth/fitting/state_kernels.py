"""Compiled loops that rotate state vectors, held by basis state, then part, then column."""

import numpy as np

from pf_synth.support.compiling import compiled


@compiled
def rotate(states: np.ndarray, pauli: np.ndarray, cos: float, sin: float) -> None:
    """Apply cos - i sin P."""
    a, b, first, second = pauli
    x, z = (first & 1) << a | (second & 1) << b, (first >> 1) << a | (second >> 1) << b
    ys = (first == 3) + (second == 3)
    cross = 1 - ys % 2  # whether -iP exchanges the real and the imaginary part
    for i in range(len(states)):
        j = i ^ x
        if j < i:
            continue
        own = sin * (1 - 2 * (((i & z) >> a ^ ((i & z) >> b if a != b else 0) ^ ys >> 1) & 1))
        for part in range(2 if x else 1):
            u, v = states[i, part], states[j, part ^ cross]
            s = -own if cross and not part else own
            for column in range(len(u)):
                u[column], v[column] = (
                    cos * u[column] - s * v[column],
                    cos * v[column] + s * u[column],
                )


@compiled
def run(states: np.ndarray, paulis: np.ndarray, angles: np.ndarray) -> None:
    for k in range(len(angles)):
        rotate(states, paulis[k], np.cos(angles[k]), np.sin(angles[k]))


@compiled
def derivatives(
    states: np.ndarray, paulis: np.ndarray, angles: np.ndarray, out: np.ndarray
) -> None:
    """Fill each row of `out` with the derivative of `run` by one angle."""
    size, _, width = states.shape
    chunk = max(32 // width, 1)
    states, born = states.copy(), np.empty_like(states)
    columns = np.zeros((size, 2, chunk * width))
    for first in range(0, len(angles), chunk):
        last = min(first + chunk, len(angles))
        for k in range(first, last):
            cos, sin = np.cos(angles[k]), np.sin(angles[k])
            rotate(states, paulis[k], cos, sin)
            rotate(columns, paulis[k], cos, sin)
            born[:] = states
            rotate(born, paulis[k], 0.0, 1.0)
            columns[:, :, (k - first) * width : (k - first + 1) * width] = born
        run(columns, paulis[last:], angles[last:])
        for k in range(first, last):
            out[k] = columns[:, :, (k - first) * width : (k - first + 1) * width]
