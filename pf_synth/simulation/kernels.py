"""Compiled loops over state vectors.

Amplitudes are found in one of two ways. Tables list the states that each group couples: they suit
any subspace, and many columns at once. On a register too large for tables, bits give the partners.

Loops are written out, and callers allocate, because array expressions and assignments to slices
take seconds to compile. Helpers are `register_jitable`, which spares their wrappers for Python.
"""

import numpy as np
from numba.extending import register_jitable

from pf_synth.support.compiling import compiled

_MANY_COLUMNS = 16
_CARRIED_COLUMNS = 32  # enough to vectorise, and few enough to stay in the cache
_ROUNDING = 1e-16
_LOW_BITS = 10
_LONG_RUN = 8


@compiled
def run_tables(
    v: np.ndarray,
    shapes: np.ndarray,
    angles: np.ndarray,
    times: int,
    pair_table: tuple,
    bond_table: tuple | None,
) -> None:
    """Apply exp(-i angle group) for each shape and angle, `times` over.

    `v` has the axes (state, real or imaginary part, column), so that columns vectorise.
    """
    if bond_table is not None:
        first_quad, quads, levels, modes = bond_table
        matrix, old = np.empty((4, 4), np.complex128), np.empty((4, 2, v.shape[2]))
    for _ in range(times):
        for index in range(len(shapes)):
            shape, angle = shapes[index], angles[index]
            _rotate_pairs(v, pair_table, shape, angle)
            if bond_table is None:
                continue
            start, end = first_quad[shape], first_quad[shape + 1]
            if start < end:
                _exponentiate(matrix, levels[shape], modes[shape], angle)
                if v.shape[2] < _MANY_COLUMNS:
                    _mix_few(v, quads[start:end], matrix)
                else:
                    _mix_many(v, quads[start:end], matrix, old)


@compiled
def differentiate(
    v: np.ndarray, shapes: np.ndarray, angles: np.ndarray, pair_table: tuple, out: np.ndarray
) -> None:
    """Do as `run_tables` for single Pauli strings, and put the derivative by angle k in `out[k]`.

    The derivative of exp(-i angle P) is that rotation times -iP, which is a rotation by pi / 2.
    """
    size, _, width = v.shape
    batch = max(_CARRIED_COLUMNS // width, 1)
    carried, turned = np.zeros((size, 2, batch * width)), np.zeros((size, 2, width))
    for first in range(0, len(angles), batch):
        last = min(first + batch, len(angles))
        for k in range(first, len(angles)):
            _rotate_pairs(carried, pair_table, shapes[k], angles[k])
            if k < last:
                _rotate_pairs(v, pair_table, shapes[k], angles[k])
                _copy_columns(v, 0, turned, 0, width)
                _rotate_pairs(turned, pair_table, shapes[k], np.pi / 2)
                _copy_columns(turned, 0, carried, (k - first) * width, width)
        for k in range(first, last):
            _copy_columns(carried, (k - first) * width, out[k], 0, width)


@register_jitable
def _copy_columns(source: np.ndarray, start: int, target: np.ndarray, at: int, count: int) -> None:
    for i in range(len(source)):
        for k in range(count):
            old, new = np.uint64(start + k), np.uint64(at + k)
            target[i, 0, new], target[i, 1, new] = source[i, 0, old], source[i, 1, old]


@register_jitable
def _rotate_pairs(v: np.ndarray, pair_table: tuple, shape: int, angle: float) -> None:
    """Apply one group of a `pair_table`, with a sine and a cosine for each run of its rows."""
    first_run, first_row, pairs, sizes, units = pair_table
    columns = v.shape[2]
    for run in range(first_run[shape], first_run[shape + 1]):
        cos, sin = np.cos(angle * sizes[run]), np.sin(angle * sizes[run])
        re, im = sin * units[run].imag, -sin * units[run].real
        start, end = first_row[run], first_row[run + 1]
        if pairs[start, 0] == pairs[start, 1]:
            for row in range(start, end):
                i = pairs[row, 0]
                for k in range(columns):
                    v[i, 0, k], v[i, 1, k] = _turned(v[i, 0, k], v[i, 1, k], cos, im)
        elif columns == 1:
            for row in range(start, end):
                i, j = pairs[row, 0], pairs[row, 1]
                a, b, c, d = v[i, 0, 0], v[i, 1, 0], v[j, 0, 0], v[j, 1, 0]
                v[i, 0, 0], v[i, 1, 0] = cos * a - re * c - im * d, cos * b - re * d + im * c
                v[j, 0, 0], v[j, 1, 0] = cos * c + re * a - im * b, cos * d + re * b + im * a
        else:
            # An element is real or imaginary, so each part of one state meets one of the other.
            other = np.uint64(units[run].real != 0)
            for row in range(start, end):
                i, j = pairs[row, 0], pairs[row, 1]
                for part in range(np.uint64(2)):
                    facing, sine = part ^ other, re - im if part else re + im
                    for k in range(columns):
                        v[i, part, k], v[j, facing, k] = _turned(
                            v[i, part, k], v[j, facing, k], cos, sine
                        )


@register_jitable
def _turned(a: float, b: float, cos: float, sin: float) -> tuple[float, float]:
    return cos * a - sin * b, cos * b + sin * a


@register_jitable
def _exponentiate(matrix: np.ndarray, levels: np.ndarray, modes: np.ndarray, angle: float) -> None:
    for level in range(4):
        phase = complex(np.cos(angle * levels[level]), -np.sin(angle * levels[level]))
        for a in range(4):
            for b in range(4):
                earlier = matrix[a, b] if level else 0j
                matrix[a, b] = earlier + modes[a, level] * phase * modes[b, level].conjugate()


@register_jitable
def _row(m: np.ndarray, a: int) -> tuple:
    """Return a row as numbers, which the compiler need not read again after each write."""
    return m[a, 0], m[a, 1], m[a, 2], m[a, 3]


@register_jitable
def _dot(row: tuple, four: tuple) -> complex:
    return row[0] * four[0] + row[1] * four[1] + row[2] * four[2] + row[3] * four[3]


@register_jitable
def _mix_few(v: np.ndarray, quads: np.ndarray, m: np.ndarray) -> None:
    """Apply a 4x4 matrix to each four states. Those outside the space are the spare last row."""
    m0, m1, m2, m3 = _row(m, 0), _row(m, 1), _row(m, 2), _row(m, 3)
    spare = len(v) - 1
    for row in range(len(quads)):
        a, b, c, d = quads[row, 0], quads[row, 1], quads[row, 2], quads[row, 3]
        for k in range(v.shape[2]):
            four = (
                complex(v[a, 0, k], v[a, 1, k]),
                complex(v[b, 0, k], v[b, 1, k]),
                complex(v[c, 0, k], v[c, 1, k]),
                complex(v[d, 0, k], v[d, 1, k]),
            )
            p, q, r, s = _dot(m0, four), _dot(m1, four), _dot(m2, four), _dot(m3, four)
            v[a, 0, k], v[a, 1, k], v[b, 0, k], v[b, 1, k] = p.real, p.imag, q.real, q.imag
            v[c, 0, k], v[c, 1, k], v[d, 0, k], v[d, 1, k] = r.real, r.imag, s.real, s.imag
            v[spare, 0, k] = v[spare, 1, k] = 0  # rounding errors that leak there would grow


@register_jitable
def _mix_many(v: np.ndarray, quads: np.ndarray, m: np.ndarray, old: np.ndarray) -> None:
    """Do as `_mix_few`, in loops over so few rows at a time that the compiler vectorises them."""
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
                v[i, 0, k], v[i, 1, k] = _turned(v[i, 0, k], v[i, 1, k], re, im)
            for b in range(4):
                re, im = m[a, b].real, m[a, b].imag
                if b != a and quads[row, b] != spare and abs(re) + abs(im) > _ROUNDING:
                    for k in range(columns):
                        p, q = old[b, 0, k], old[b, 1, k]
                        v[i, 0, k] += re * p - im * q
                        v[i, 1, k] += re * q + im * p


# On a whole register. Each call does one `share` of `shares` of the work.


@compiled
def rotate_register(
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
    cos, sin = np.empty(len(elements)), np.empty(len(elements), np.complex128)
    for index in range(len(elements)):
        size = abs(elements[index])
        cos[index] = np.cos(angle * size)
        sin[index] = -1j * elements[index] * (np.sin(angle * size) / size if size else 0.0)
    start, end = _span(len(state) // (2 if x else 1), share, shares)
    if x == 0:
        for index in range(len(elements)):
            elements[index] = cos[index] + sin[index]
        for j in range(start, end):
            state[j] *= elements[_class_of(j, low, high)]
        return
    below, mask = np.uint64((x & -x) - 1), np.uint64(x)
    for half in range(start, end):
        i = half + (half & ~below)
        kind = _class_of(i, low, high)
        c, s, a, b = cos[kind], sin[kind], state[i], state[i ^ mask]
        state[i] = complex(c * a.real, c * a.imag) - s.conjugate() * b
        state[i ^ mask] = complex(c * b.real, c * b.imag) + s * a


@compiled
def mix_register(state: np.ndarray, a: int, b: int, m: np.ndarray, share: int, shares: int) -> None:
    """Apply a 4x4 matrix to the qubits a < b. On a lone qubit, it must leave b alone."""
    m0, m1, m2, m3 = _row(m, 0), _row(m, 1), _row(m, 2), _row(m, 3)
    if len(state) == 2:
        four = state[0], state[1], 0j, 0j
        state[0], state[1] = _dot(m0, four), _dot(m1, four)
    one = np.uint64(1)
    low, high = one << np.uint64(a), one << np.uint64(b)
    keeps_parity = not (m0[1] or m0[2] or m3[1] or m3[2])
    start, end = _span(len(state) // 4, share, shares)
    for index in range(start, end):
        i = index + (index & ~(low - one))
        i += i & ~(high - one)
        p, q, r, s = state[i], state[i | low], state[i | high], state[i | low | high]
        if keeps_parity:
            state[i], state[i | low | high] = m0[0] * p + m0[3] * s, m3[0] * p + m3[3] * s
            state[i | low], state[i | high] = m1[1] * q + m1[2] * r, m2[1] * q + m2[2] * r
        else:
            four = p, q, r, s
            state[i], state[i | low] = _dot(m0, four), _dot(m1, four)
            state[i | high], state[i | low | high] = _dot(m2, four), _dot(m3, four)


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
    start, end = _span(len(state), share, shares)
    run = _run_length(x, z, start, end)
    if run < _LONG_RUN:
        for j in range(start, end):
            i = j ^ np.uint64(x)
            total[j] += elements[_class_of(i, low, high)] * state[i]
        return
    for j in range(start, end, run):
        i = j ^ np.uint64(x)
        element = elements[_class_of(i, low, high)]
        for k in range(run):
            total[j + k] += element * state[i + k]


@register_jitable
def _run_length(x: int, z: np.ndarray, start: np.uint64, end: np.uint64) -> np.uint64:
    """Return how many states in a row some terms treat alike. Loops over those vectorise."""
    mask = x | np.int64(start | end)
    for own in z:
        mask |= own
    return np.uint64(mask & -mask)


@register_jitable
def _span(count: int, share: int, shares: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(count * share // shares), np.uint64(count * (share + 1) // shares)


@register_jitable
def _class_of(state: int | np.uint64, low: np.ndarray, high: np.ndarray) -> int:
    return low[state & np.uint64((1 << _LOW_BITS) - 1)] ^ high[state >> np.uint64(_LOW_BITS)]


@register_jitable
def _classify(z: np.ndarray, values: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """Return the tables of `_class_of`, and the terms' summed matrix element for each class.

    A basis state's class has a bit for each term, which is set if the term's sign is negative.
    """
    low = np.zeros(min(size, 1 << _LOW_BITS), np.uint32)
    high = np.zeros(max(size >> _LOW_BITS, 1), np.uint32)
    for table, shift in ((low, 0), (high, _LOW_BITS)):
        filled = 1
        while filled < len(table):
            signs = 0
            for term in range(len(z)):
                if z[term] >> shift & filled:
                    signs |= 1 << term
            for index in range(filled):
                table[filled + index] = table[index] ^ signs
            filled *= 2
    elements = np.empty(1 << len(z), np.complex128)
    elements[0] = 0
    for term in range(len(z)):
        for index in range(1 << term):
            elements[index + (1 << term)] = elements[index] - values[term]
            elements[index] += values[term]
    return low, high, elements
