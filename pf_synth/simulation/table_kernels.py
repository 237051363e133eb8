"""Compiled loops over tables of coupled states.

Loops are written out, and callers allocate, because array expressions compile slowly.
"""

import numpy as np

from pf_synth.support.compiling import compiled

_MANY_COLUMNS = 16
_ROUNDING = 1e-16


@compiled
def run(
    v: np.ndarray,
    shapes: np.ndarray,
    angles: np.ndarray,
    times: int,
    flips: tuple,
    bonds: tuple | None,
) -> None:
    """Apply exp(-i angle piece) for each shape and angle, `times` over.

    `v` has the axes (state, real or imaginary part, column), so that columns vectorise. The rows
    of a flip come in runs that share their matrix element, and so a sine and a cosine.
    """
    first_run, first_row, pairs, sizes, units = flips
    columns = v.shape[2]
    if bonds is not None:
        first_quad, quads, levels, modes = bonds
        matrix, old = np.empty((4, 4), np.complex128), np.empty((4, 2, columns))
    for _ in range(times):
        for index in range(len(shapes)):
            shape, angle = shapes[index], angles[index]
            for run in range(first_run[shape], first_run[shape + 1]):
                cos, sin = np.cos(angle * sizes[run]), np.sin(angle * sizes[run])
                re, im = sin * units[run].imag, -sin * units[run].real
                start, end = first_row[run], first_row[run + 1]
                if pairs[start, 0] == pairs[start, 1]:
                    for row in range(start, end):
                        for k in range(columns):
                            _phase(v, pairs[row, 0], k, cos, im)
                elif columns == 1:
                    for row in range(start, end):
                        _rotate(v, pairs[row, 0], pairs[row, 1], 0, cos, re, im)
                else:
                    for row in range(start, end):
                        i, j = pairs[row, 0], pairs[row, 1]
                        for k in range(columns):
                            _rotate(v, i, j, k, cos, re, im)
            if bonds is None:
                continue
            if first_quad[shape] < first_quad[shape + 1]:
                matrix.fill(0)
                for level in range(4):
                    phase = complex(
                        np.cos(angle * levels[shape, level]), -np.sin(angle * levels[shape, level])
                    )
                    for a in range(4):
                        for b in range(4):
                            matrix[a, b] += (
                                modes[shape, a, level] * phase * modes[shape, b, level].conjugate()
                            )
                if columns < _MANY_COLUMNS:
                    _mix(v, quads[first_quad[shape] : first_quad[shape + 1]], matrix)
                else:
                    _mix_many(v, quads[first_quad[shape] : first_quad[shape + 1]], matrix, old)


@compiled
def _phase(v: np.ndarray, i: int, k: int, re: float, im: float) -> None:
    a, b = v[i, 0, k], v[i, 1, k]
    v[i, 0, k], v[i, 1, k] = re * a - im * b, re * b + im * a


@compiled
def _rotate(v: np.ndarray, i: int, j: int, k: int, cos: float, re: float, im: float) -> None:
    a, b, c, d = v[i, 0, k], v[i, 1, k], v[j, 0, k], v[j, 1, k]
    v[i, 0, k], v[i, 1, k] = cos * a - re * c - im * d, cos * b - re * d + im * c
    v[j, 0, k], v[j, 1, k] = cos * c + re * a - im * b, cos * d + re * b + im * a


@compiled
def _mix(v: np.ndarray, quads: np.ndarray, m: np.ndarray) -> None:
    """Apply a 4x4 matrix to each four states. Those outside the space are the spare last row."""
    (m00, m01, m02, m03), (m10, m11, m12, m13), (m20, m21, m22, m23), (m30, m31, m32, m33) = m
    spare = len(v) - 1
    for row in range(len(quads)):
        a, b, c, d = quads[row, 0], quads[row, 1], quads[row, 2], quads[row, 3]
        for k in range(v.shape[2]):
            p, q = complex(v[a, 0, k], v[a, 1, k]), complex(v[b, 0, k], v[b, 1, k])
            r, s = complex(v[c, 0, k], v[c, 1, k]), complex(v[d, 0, k], v[d, 1, k])
            p, q, r, s = (
                m00 * p + m01 * q + m02 * r + m03 * s,
                m10 * p + m11 * q + m12 * r + m13 * s,
                m20 * p + m21 * q + m22 * r + m23 * s,
                m30 * p + m31 * q + m32 * r + m33 * s,
            )
            v[a, 0, k], v[a, 1, k], v[b, 0, k], v[b, 1, k] = p.real, p.imag, q.real, q.imag
            v[c, 0, k], v[c, 1, k], v[d, 0, k], v[d, 1, k] = r.real, r.imag, s.real, s.imag
            v[spare, 0, k] = v[spare, 1, k] = 0  # rounding errors that leak there would grow


@compiled
def _mix_many(v: np.ndarray, quads: np.ndarray, m: np.ndarray, old: np.ndarray) -> None:
    """Do as `_mix`, in loops over so few rows at a time that the compiler vectorises them."""
    spare, columns = len(v) - 1, v.shape[2]
    for row in range(len(quads)):
        for a in range(4):
            i = quads[row, a]
            for k in range(columns if i != spare else 0):
                old[a, 0, k], old[a, 1, k] = v[i, 0, k], v[i, 1, k]
        for a in range(4):
            i = quads[row, a]
            if i == spare:
                continue
            re, im = m[a, a].real, m[a, a].imag
            for k in range(columns):
                _phase(v, i, k, re, im)
            for b in range(4):
                re, im = m[a, b].real, m[a, b].imag
                if b != a and quads[row, b] != spare and abs(re) + abs(im) > _ROUNDING:
                    for k in range(columns):
                        p, q = old[b, 0, k], old[b, 1, k]
                        v[i, 0, k] += re * p - im * q
                        v[i, 1, k] += re * q + im * p
