"""Compiled loops over a whole state vector. Each handles one `share` of `shares` of the work."""

import numpy as np

from pf_synth.support.compiling import compiled

_LOW_BITS = 10


@compiled
def _classify(z: np.ndarray, values: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """Return tables with which elements[low[b % 1024] ^ high[b // 1024]] is the element at b."""
    low, high = (
        np.zeros(min(size, 1 << _LOW_BITS), np.uint32),
        np.zeros(max(size >> _LOW_BITS, 1), np.uint32),
    )
    for table, shift in ((low, 0), (high, _LOW_BITS)):
        filled = 1
        while filled < len(table):
            signs = 0
            for term in range(len(z)):
                signs |= (z[term] >> shift & filled > 0) << term
            for index in range(filled):
                table[filled + index] = table[index] ^ signs
            filled *= 2
    elements = np.zeros(1 << len(z), np.complex128)
    for term in range(len(z)):
        for index in range(1 << term):
            elements[index + (1 << term)] = elements[index] - values[term]
            elements[index] += values[term]
    return low, high, elements


@compiled
def rotate(
    state: np.ndarray,
    x: int,
    z: np.ndarray,
    values: np.ndarray,
    angle: float,
    share: int,
    shares: int,
) -> None:
    """Apply the exponential of a few commuting terms that share the X mask `x`."""
    low, high, elements = _classify(z, values, len(state))
    cos, sin = np.empty(len(elements)), np.zeros(len(elements), np.complex128)
    for index, element in enumerate(elements):
        size = abs(element)
        cos[index] = np.cos(angle * size)
        if size:
            sin[index] = -1j * np.sin(angle * size) * element / size
    count = len(state) // (2 if x else 1)
    start, end = np.uint64(count * share // shares), np.uint64(count * (share + 1) // shares)
    mask, shift = np.uint64((1 << _LOW_BITS) - 1), np.uint64(_LOW_BITS)
    if x == 0:
        phases = cos + sin
        for j in range(start, end):
            state[j] *= phases[low[j & mask] ^ high[j >> shift]]
        return
    below, flip = np.uint64((x & -x) - 1), np.uint64(x)
    for half in range(start, end):
        i = half + (half & ~below)
        kind = low[i & mask] ^ high[i >> shift]
        c, s, a, b = cos[kind], sin[kind], state[i], state[i ^ flip]
        state[i] = complex(c * a.real, c * a.imag) - s.conjugate() * b
        state[i ^ flip] = complex(c * b.real, c * b.imag) + s * a


@compiled
def mix(state: np.ndarray, a: int, b: int, m: np.ndarray, share: int, shares: int) -> None:
    """Apply a 4x4 matrix to the qubits a < b. On a lone qubit, it must leave b alone."""
    if len(state) == 2:
        p, q = state
        state[0], state[1] = m[0, 0] * p + m[0, 1] * q, m[1, 0] * p + m[1, 1] * q
    count, one = len(state) // 4, np.uint64(1)
    low, high = one << np.uint64(a), one << np.uint64(b)
    keeps_parity = not (m[0, 1] or m[0, 2] or m[3, 1] or m[3, 2])
    (m00, m01, m02, m03), (m10, m11, m12, m13), (m20, m21, m22, m23), (m30, m31, m32, m33) = m
    for index in range(
        np.uint64(count * share // shares), np.uint64(count * (share + 1) // shares)
    ):
        i = index + (index & ~(low - one))
        i += i & ~(high - one)
        p, q, r, s = state[i], state[i | low], state[i | high], state[i | low | high]
        if keeps_parity:
            state[i], state[i | low | high] = m00 * p + m03 * s, m30 * p + m33 * s
            state[i | low], state[i | high] = m11 * q + m12 * r, m21 * q + m22 * r
        else:
            state[i] = m00 * p + m01 * q + m02 * r + m03 * s
            state[i | low] = m10 * p + m11 * q + m12 * r + m13 * s
            state[i | high] = m20 * p + m21 * q + m22 * r + m23 * s
            state[i | low | high] = m30 * p + m31 * q + m32 * r + m33 * s


@compiled
def add_product(
    total: np.ndarray,
    state: np.ndarray,
    x: int,
    z: np.ndarray,
    values: np.ndarray,
    share: int,
    shares: int,
) -> None:
    """Add to `total` the product of `state` with a few terms that share the X mask `x`."""
    low, high, elements = _classify(z, values, len(state))
    mask, shift, flip = np.uint64((1 << _LOW_BITS) - 1), np.uint64(_LOW_BITS), np.uint64(x)
    count = len(state)
    for j in range(np.uint64(count * share // shares), np.uint64(count * (share + 1) // shares)):
        i = j ^ flip
        total[j] += elements[low[i & mask] ^ high[i >> shift]] * state[i]
