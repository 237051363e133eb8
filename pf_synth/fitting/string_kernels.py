"""Compiled loops over sums of Pauli strings. A string is a word with two bits for each qubit."""

import numpy as np

from pf_synth.support.compiling import compiled

_GOLDEN = -0x61C8864680B583EB  # 2^64 over the golden ratio, which spreads words over a hash table


@compiled
def _turn(word: int, a: int, b: int, first: int, second: int) -> int:
    """Return s with -i P Q = s Q' for a rotation's P and a word's Q, or 0 if they commute."""
    p, q = word >> 2 * a & 3, word >> 2 * b & 3
    low, high = p != 0 and p != first, second != 0 and q != 0 and q != second
    if low == high:
        return 0
    return 1 if (p == (first + 1) % 3 + 1 if low else q == (second + 1) % 3 + 1) else -1


@compiled
def _empty_table(words: int) -> np.ndarray:
    size = 4
    while size < 2 * words:
        size *= 2
    return np.full(size, -1, np.int32)


@compiled
def _place(table: np.ndarray, words: np.ndarray, word: int) -> int:
    """Return where in a hash table of indices a word is, or would be."""
    place = (word ^ word >> 31) * _GOLDEN >> 36 & len(table) - 1
    while table[place] >= 0 and words[table[place]] != word:
        place = place + 1 & len(table) - 1
    return place


@compiled
def reached(
    seeds: np.ndarray, paulis: np.ndarray, angles: np.ndarray, threshold: float, most: int
) -> np.ndarray:
    """Return the strings to which rotations move more than `threshold` of the seeds' sum.

    It stops at `most` strings.
    """
    table = _empty_table(most)
    words, values, count = np.zeros(most, np.int64), np.zeros(most), len(seeds)
    done, held = np.zeros(most, np.int32), 0  # by which rotation a word is, and all their letters
    for i, seed in enumerate(seeds):
        words[i], values[i] = seed, 1 - 0.37 * i / count  # unequal, so that none cancel
        table[_place(table, words, seed)] = i
        held |= seed
    for k in range(len(angles)):
        a, b, first, second = paulis[k]
        cos, sin, flip = (
            np.cos(2 * angles[k]),
            np.sin(2 * angles[k]),
            first << 2 * a | second << 2 * b,
        )
        if held & (3 << 2 * a | 3 << 2 * b) == 0:
            continue
        for i in range(count):
            if abs(values[i] * sin) < threshold / 8 or done[i] > k:
                continue
            sign = _turn(words[i], a, b, first, second)
            if sign == 0:
                continue
            place = _place(table, words, words[i] ^ flip)
            if table[place] < 0:
                if abs(values[i] * sin) < threshold:
                    continue
                if count == most:
                    break
                table[place] = count
                words[count] = words[i] ^ flip
                count, held = count + 1, held | flip
            j = table[place]
            u, v = values[i], values[j]
            done[j] = k + 1
            values[i], values[j] = cos * u - sign * sin * v, cos * v + sign * sin * u
    return words[:count].copy()


@compiled
def pair_up(words: np.ndarray, paulis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where the pairs of each P start, and the pairs (Q, Q') of words with -i P Q = Q'."""
    table = _empty_table(len(words))
    for i, word in enumerate(words):
        table[_place(table, words, word)] = i
    starts, pairs = np.zeros(len(paulis) + 1, np.int64), np.empty((8 * len(words), 2), np.uint32)
    for k in range(len(paulis)):
        a, b, first, second = paulis[k]
        count, flip = starts[k], first << 2 * a | second << 2 * b
        if count + len(words) > len(pairs):
            pairs = np.concatenate((pairs, pairs))
        for i, word in enumerate(words):
            if _turn(word, a, b, first, second) > 0:
                j = table[_place(table, words, word ^ flip)]
                pairs[count, 0], pairs[count, 1] = i, j
                count += j >= 0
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
    columns, live = np.zeros((size, np.count_nonzero(births >= 0))), 0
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
