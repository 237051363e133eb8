"""Compiled loops over sums of Pauli strings. A string is a word with two bits for each qubit.

A fit runs the same strings at many angles, and needs derivatives. So the strings are found once and
their pairs are tabulated, where a library for Pauli propagation would search for them in each run.
"""

import numpy as np
from numba.extending import register_jitable

from pf_synth.simulation.hash_table import hash_table, slot_of
from pf_synth.support.compiling import compiled


@register_jitable
def _turn(word: int, a: int, b: int, first: int, second: int) -> int:
    """Return s with -i P Q = s Q' for a rotation's P and a word's Q, or 0 if they commute."""
    p, q = word >> 2 * a & 3, word >> 2 * b & 3
    low, high = p != 0 and p != first, second != 0 and q != 0 and q != second
    if low == high:
        return 0
    return 1 if (p == (first + 1) % 3 + 1 if low else q == (second + 1) % 3 + 1) else -1


@compiled
def reached(
    seeds: np.ndarray, paulis: np.ndarray, angles: np.ndarray, threshold: float, most: int
) -> np.ndarray:
    """Return the strings to which rotations move more than `threshold` of the seeds' sum.

    It stops at `most` strings.
    """
    count = len(seeds)
    table = hash_table(seeds, 2 * most)
    words, values = np.zeros(most, np.int64), np.zeros(most)
    done = np.zeros(most, np.int32)  # how many rotations each word has been through
    held = 0  # the letters of all words
    for i, seed in enumerate(seeds):
        words[i], values[i] = seed, 1 - 0.37 * i / count  # unequal, so that none cancel
        held |= seed
    for k in range(len(angles)):
        a, b, first, second = paulis[k]
        cos, sin = np.cos(2 * angles[k]), np.sin(2 * angles[k])
        generator = first << 2 * a | second << 2 * b
        if held & (3 << 2 * a | 3 << 2 * b) == 0:
            continue
        for i in range(count):
            if abs(values[i] * sin) < threshold / 8 or done[i] > k:
                continue
            sign = _turn(words[i], a, b, first, second)
            if sign == 0:
                continue
            slot = slot_of(table, words, words[i] ^ generator)
            if table[slot] < 0:
                if abs(values[i] * sin) < threshold:
                    continue
                if count == most:
                    break
                table[slot] = count
                words[count] = words[i] ^ generator
                count += 1
                held |= generator
            j = table[slot]
            u, v = values[i], values[j]
            done[j] = k + 1
            values[i], values[j] = cos * u - sign * sin * v, cos * v + sign * sin * u
    return words[:count].copy()


@compiled
def pair_up(words: np.ndarray, paulis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where the pairs of each P start, and the pairs (Q, Q') of words with -i P Q = Q'."""
    table = hash_table(words, 2 * len(words))
    starts, pairs = np.zeros(len(paulis) + 1, np.int64), np.empty((8 * len(words), 2), np.uint32)
    for k in range(len(paulis)):
        a, b, first, second = paulis[k]
        generator = first << 2 * a | second << 2 * b
        count = starts[k]
        if count + len(words) > len(pairs):
            pairs = np.concatenate((pairs, pairs))
        for i, word in enumerate(words):
            if _turn(word, a, b, first, second) > 0:
                j = table[slot_of(table, words, word ^ generator)]
                pairs[count, 0], pairs[count, 1] = i, j
                count += 1 if j >= 0 else 0
        starts[k + 1] = count
    return starts, pairs[: starts[-1]].copy()


@compiled
def conjugate(
    sums: np.ndarray, starts: np.ndarray, pairs: np.ndarray, kinds: np.ndarray, angles: np.ndarray
) -> None:
    """Take two sums O, the parts of a complex vector, to R O R† for each rotation R in turn."""
    for k in range(len(angles)):
        cos, sin = np.cos(2 * angles[k]), np.sin(2 * angles[k])
        own = pairs[starts[kinds[k]] : starts[kinds[k] + 1]]
        for n in range(len(own)):
            i, j = own[n, 0], own[n, 1]
            u, v = sums[i], sums[j]
            sums[i] = complex(cos * u.real - sin * v.real, cos * u.imag - sin * v.imag)
            sums[j] = complex(cos * v.real + sin * u.real, cos * v.imag + sin * u.imag)


@compiled
def carried(
    size: int,
    starts: np.ndarray,
    pairs: np.ndarray,
    kinds: np.ndarray,
    angles: np.ndarray,
    births: np.ndarray,
) -> np.ndarray:
    """Return a column for each rotation whose birth is a word: that, conjugated by later ones."""
    columns = np.zeros((size, np.count_nonzero(births >= 0)))
    live = 0
    for k in range(len(angles)):
        cos, sin = np.cos(2 * angles[k]), np.sin(2 * angles[k])
        own = pairs[starts[kinds[k]] : starts[kinds[k] + 1] if live else 0]
        for n in range(len(own)):
            i, j = own[n, 0], own[n, 1]
            for c in range(live):
                u, v = columns[i, c], columns[j, c]
                columns[i, c], columns[j, c] = cos * u - sin * v, cos * v + sin * u
        if births[k] >= 0:
            columns[births[k], live] = 1
            live += 1
    return columns


@compiled
def read_back(
    vector: np.ndarray,
    starts: np.ndarray,
    pairs: np.ndarray,
    kinds: np.ndarray,
    angles: np.ndarray,
    births: np.ndarray,
) -> np.ndarray:
    """Return the products of a vector, which is overwritten, with the columns of `carried`."""
    left = int(np.count_nonzero(births >= 0))
    products = np.zeros(left)
    for k in range(len(angles) - 1, -1, -1):
        if births[k] >= 0:
            left -= 1
            products[left] = vector[births[k]]
        cos, sin = np.cos(2 * angles[k]), np.sin(2 * angles[k])
        own = pairs[starts[kinds[k]] : starts[kinds[k] + 1] if left else 0]
        for n in range(len(own)):
            i, j = own[n, 0], own[n, 1]
            u, v = vector[i], vector[j]
            vector[i], vector[j] = cos * u + sin * v, cos * v - sin * u
    return products


@compiled
def fingerprints(words: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Return for each word the XOR of the keys of its letters, given by qubit and letter."""
    found = np.zeros(len(words), np.int64)
    for qubit in range(len(keys)):
        for i, word in enumerate(words):
            found[i] ^= keys[qubit, word >> 2 * qubit & 3]
    return found
