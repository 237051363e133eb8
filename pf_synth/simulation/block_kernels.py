"""Compiled loops for a block: a sorted list of basis states that the operators never leave."""

import numpy as np
from numba import njit, types
from numba.typed import Dict

_CANCELLED = 1e-15  # a matrix element this small, next to its terms, is their rounding error


@njit(cache=True, inline="always")
def parity(bits: int) -> int:
    for shift in (32, 16, 8, 4, 2, 1):
        bits ^= bits >> shift
    return bits & 1


@njit(cache=True, inline="always")
def _element(state: int, z: np.ndarray, values: np.ndarray, start: int, end: int) -> complex:
    element, size = 0j, 0.0
    for term in range(start, end):
        element += values[term] * (1 - 2 * parity(z[term] & state))
        size += abs(values[term].real) + abs(values[term].imag)
    return element if abs(element.real) + abs(element.imag) > _CANCELLED * size else 0j


@njit(cache=True)
def connect(
    seeds: np.ndarray,
    starts: np.ndarray,
    x: np.ndarray,
    z: np.ndarray,
    values: np.ndarray,
    limit: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the states that the flips reach from the seeds, and where each component starts.

    Both are empty if there are more than `limit` states.
    """
    seen = Dict.empty(types.int64, types.boolean)
    states, borders = np.empty(limit + 1, np.int64), [0]
    done = found = 0
    for seed in seeds:
        if seed in seen:
            continue
        seen[seed], states[found] = True, seed
        found += 1
        while done < found:
            if found > limit:
                return states[:0], states[:0]
            for piece in range(len(starts) - 1):
                if _element(states[done], z, values, starts[piece], starts[piece + 1]) != 0:
                    neighbour = states[done] ^ x[starts[piece]]
                    if found <= limit and neighbour not in seen:
                        seen[neighbour], states[found] = True, neighbour
                        found += 1
            done += 1
        borders.append(found)
    return states[:found], np.array(borders)


@njit(cache=True)
def flip_rows(
    basis: np.ndarray, starts: np.ndarray, x: np.ndarray, z: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each flip's first row, the rows' states (i, j) with i <= j, and their <j|flip|i>."""
    first = np.zeros(len(starts), np.int64)
    pairs, elements = np.empty((len(basis), 2), np.int32), np.empty(len(basis), np.complex128)
    count = 0
    for piece in range(len(starts) - 1):
        if count + len(basis) > len(elements):
            pairs = np.concatenate((pairs, pairs))
            elements = np.concatenate((elements, elements))
        for i, state in enumerate(basis):
            if starts[piece] < starts[piece + 1] and state ^ x[starts[piece]] >= state:
                element = _element(state, z, values, starts[piece], starts[piece + 1])
                if element != 0:
                    pairs[count, 0] = i
                    pairs[count, 1] = np.searchsorted(basis, state ^ x[starts[piece]])
                    elements[count] = element
                    count += 1
        # Rows of equal size follow each other, and share one sine and cosine.
        rows = slice(first[piece], count)
        order = np.argsort(np.abs(elements[rows]), kind="mergesort")
        pairs[rows], elements[rows] = pairs[rows][order], elements[rows][order]
        first[piece + 1] = count
    return first, pairs[:count].copy(), elements[:count].copy()


@njit(cache=True, nogil=True, fastmath={"contract"})
def run(
    vectors: np.ndarray,
    shapes: np.ndarray,
    angles: np.ndarray,
    times: int,
    flips: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    bonds: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Apply exp(-i angle piece) for each shape and angle, `times` over.

    `vectors` has the axes (state, real or imaginary part, column), so that columns vectorise.
    """
    first, pairs, sizes, units = flips
    first_quad, quads, levels, modes = bonds
    matrix = np.empty((4, 4), np.complex128)
    for _ in range(times):
        for shape, angle in zip(shapes, angles):  # noqa: B905 (Numba has no `strict`)
            size, cos, sin = 0.0, 1.0, 0.0
            for row in range(first[shape], first[shape + 1]):
                if sizes[row] != size:
                    size = sizes[row]
                    cos, sin = np.cos(angle * size), np.sin(angle * size)
                i, j = pairs[row, 0], pairs[row, 1]
                if i == j:
                    _phase(vectors, i, cos, -sin * units[row].real)
                else:
                    _rotate(vectors, i, j, cos, sin * units[row].imag, -sin * units[row].real)
            if first_quad[shape] < first_quad[shape + 1]:
                matrix[:] = 0
                for level in range(4):
                    phase = np.exp(-1j * angle * levels[shape, level])
                    for a in range(4):
                        for b in range(4):
                            matrix[a, b] += (
                                modes[shape, a, level] * phase * modes[shape, b, level].conjugate()
                            )
                _mix(vectors, quads[first_quad[shape] : first_quad[shape + 1]], matrix)


@njit(cache=True, inline="always")
def _phase(v: np.ndarray, i: int, re: float, im: float) -> None:
    for k in range(v.shape[2]):
        a, b = v[i, 0, k], v[i, 1, k]
        v[i, 0, k], v[i, 1, k] = re * a - im * b, re * b + im * a


@njit(cache=True, inline="always")
def _rotate(v: np.ndarray, i: int, j: int, cos: float, re: float, im: float) -> None:
    for k in range(v.shape[2]):
        a, b, c, d = v[i, 0, k], v[i, 1, k], v[j, 0, k], v[j, 1, k]
        v[i, 0, k], v[i, 1, k] = cos * a - re * c - im * d, cos * b - re * d + im * c
        v[j, 0, k], v[j, 1, k] = cos * c + re * a - im * b, cos * d + re * b + im * a


@njit(cache=True, fastmath={"contract"})
def _mix(v: np.ndarray, quads: np.ndarray, matrix: np.ndarray) -> None:
    """Apply a 4x4 matrix to each four states. States outside the block are marked -1."""
    columns = v.shape[2]
    old = np.empty((4, 2, columns))
    for quad in quads:
        for a in range(4):
            if quad[a] >= 0:
                for k in range(columns):
                    old[a, 0, k], old[a, 1, k] = v[quad[a], 0, k], v[quad[a], 1, k]
                    v[quad[a], 0, k] = v[quad[a], 1, k] = 0.0
        for a in range(4):
            for b in range(4):
                if quad[a] >= 0 and quad[b] >= 0 and matrix[a, b] != 0:
                    i, re, im = quad[a], matrix[a, b].real, matrix[a, b].imag
                    for k in range(columns):
                        v[i, 0, k] += re * old[b, 0, k] - im * old[b, 1, k]
                        v[i, 1, k] += re * old[b, 1, k] + im * old[b, 0, k]
