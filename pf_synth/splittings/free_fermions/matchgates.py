"""A rotation of 2n Majorana operators, as a brickwork of n layers on neighbouring qubits.

This is the elimination of Clements et al., Optica 3, 1460 (2016), on blocks of 2 x 2. A gate is a
row (j, a, b, c, d). Forwards, it is Rz(a) on qubit j and Rz(b) on the next, then Rxx(c) and Ryy(d).
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy.linalg import hessenberg

from pf_synth.support.compiling import compiled


class Modes(NamedTuple):
    """A rotation whose columns 2k and 2k + 1 span a plane that turns at the rate k."""

    basis: np.ndarray
    rates: np.ndarray

    @classmethod
    def of(cls, generator: np.ndarray) -> "Modes":
        band, basis = hessenberg(generator, calc_q=True)
        odd, rates, even = np.linalg.svd((band - band.T)[1::2, ::2] / 2)
        basis[:, ::2], basis[:, 1::2] = basis[:, ::2] @ even.T, basis[:, 1::2] @ odd
        if np.linalg.det(basis) < 0:
            basis[:, -1], rates[-1] = -basis[:, -1], -rates[-1]
        return cls(basis, rates)

    def rotation(self, time: float) -> np.ndarray:
        planes = self.basis[:, ::2] + 1j * self.basis[:, 1::2]
        return ((planes * np.exp(-1j * time * self.rates)) @ planes.conj().T).real.copy()


class Matchgates(NamedTuple):
    """The gates `before` run forwards, then each qubit's Rz, and then those `after`, mirrored."""

    before: np.ndarray
    turns: np.ndarray
    after: np.ndarray

    @classmethod
    def of(cls, rotation: np.ndarray) -> "Matchgates":
        gates, mirrored = _eliminate(rest := rotation.copy())
        gates[mirrored, 1:] *= -1
        turns = np.arctan2(rest.diagonal(-1)[::2], rest.diagonal()[::2])
        return cls(gates[~mirrored], turns, gates[mirrored][::-1].copy())


@compiled
def _eliminate(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Leave only the blocks of the diagonal. Return the gates, and which of them act on rows."""
    size, count = len(matrix) // 2, 0
    gates = np.zeros((size * (size - 1) // 2, 5))
    on_rows = np.zeros(len(gates), np.bool_)
    for sweep in range(1, size):
        for k in range(sweep):
            on_rows[count] = sweep % 2 == 0
            if sweep % 2:
                _clear(matrix.T, sweep - 1 - k, size - 1 - k, -1.0, gates[count])
            else:
                _clear(matrix, size - 1 - sweep + k, k, 1.0, gates[count])
            count += 1
    return gates, on_rows


@register_jitable
def _dot(u: np.ndarray, v: np.ndarray) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3]


@register_jitable
def _clear(matrix: np.ndarray, row: int, column: int, side: float, gate: np.ndarray) -> None:
    """Turn the block rows `row` and the next, to move a block column up (side 1) or down."""
    u, v = np.empty(4), np.empty(4)
    for k in range(4):
        u[k], v[k] = matrix[2 * row + k, 2 * column], matrix[2 * row + k, 2 * column + 1]
    if _dot(u, u) < _dot(v, v):
        for k in range(4):  # array expressions take seconds to compile
            u[k], v[k] = v[k], -u[k]
    if _dot(u, u) < 1e-40:
        u[0] = 1.0
    norm = np.sqrt(_dot(u, u))
    for k in range(4):
        u[k] /= norm
    for _ in range(2):
        overlap = _dot(u, v)
        for k in range(4):
            v[k] -= overlap * u[k]
    if _dot(v, v) < 1e-40:
        v[0], v[1], v[2], v[3] = -u[1], u[0], -u[3], u[2]
    # The plane of u and v is a pair of vectors in space, and the gate turns each on its own.
    gate[0] = row
    for sign, towards in ((1.0, 1.0), (-1.0, side)):
        x = u[0] * v[1] - u[1] * v[0] + sign * (u[2] * v[3] - u[3] * v[2])
        y = u[0] * v[2] - u[2] * v[0] - sign * (u[1] * v[3] - u[3] * v[1])
        z = u[0] * v[3] - u[3] * v[0] + sign * (u[1] * v[2] - u[2] * v[1])
        azimuth = -np.arctan2(sign * z, y) / 2
        polar = -np.arctan2(np.hypot(y, z) * towards, x * towards) / 2
        gate[1], gate[2] = gate[1] + azimuth, gate[2] + azimuth * sign
        gate[3], gate[4] = gate[3] + polar, gate[4] - polar * sign
    for p, q, k in ((0, 1, 1), (2, 3, 2), (1, 2, 3), (3, 0, 4)):
        cos, sin = np.cos(gate[k]), np.sin(gate[k])
        for c in range(matrix.shape[1]):
            a, b = matrix[2 * row + p, c], matrix[2 * row + q, c]
            matrix[2 * row + p, c], matrix[2 * row + q, c] = cos * a - sin * b, cos * b + sin * a
