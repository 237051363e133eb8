"""The compiled steps of the network search.

A partial network is `codes`, the Pauli (0 to 3 for I, X, Z, Y) of each qubit (row) in each term
(column), and `status`, whose rows are each term's weight (0 once retired), the number of terms
that block it, and its rank. Loops are written out because array expressions compile slowly.
"""

import numpy as np
from numba.extending import register_jitable

from pf_synth.support.compiling import compiled

UNOPENED = 30_000  # the rank of a group that has no place in the order yet
MOST_MOVES = 9 * 64


@register_jitable
def _any_ready(weights: np.ndarray, blockers: np.ndarray) -> bool:
    ready = False
    for term in range(len(weights)):  # with no early exit, it vectorises
        ready |= (weights[term] == 1) & (blockers[term] == 0)
    return ready


@compiled
def retire(
    status: np.ndarray, groups: np.ndarray, anti: np.ndarray, clock: int, order: np.ndarray
) -> int:
    """Retire every term that is ready, list them in `order`, and return their number."""
    weights, blockers, ranks = status[0], status[1], status[2]
    size, count = len(weights), 0
    while _any_ready(weights, blockers):
        for term in range(size):
            if weights[term] != 1 or blockers[term]:
                continue
            if ranks[term] == UNOPENED:
                for member in range(groups[term, 0], groups[term, 1]):
                    ranks[member] = clock + count
                for member in range(groups[term, 0], groups[term, 1]):
                    row = anti[member]
                    for other in range(size):
                        blockers[other] += row[other] * (ranks[other] == UNOPENED)
            rank, row = ranks[term], anti[term]
            for other in range(size):
                blockers[other] -= row[other] * (ranks[other] > rank)
            weights[term], order[count] = 0, term
            count += 1
    return count


@register_jitable
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@compiled
def advance(
    old_codes: np.ndarray,
    old_status: np.ndarray,
    old_retired: np.ndarray,
    codes: np.ndarray,
    status: np.ndarray,
    retired: np.ndarray,
    children: np.ndarray,
    images: np.ndarray,
    groups: np.ndarray,
    anti: np.ndarray,
    order: np.ndarray,
) -> None:
    """Make each child (parent, control, target, move) from the old beam, and retire its terms.

    Row `move` of `images` has a word for each of the two qubits, with two bits for each of the 16
    Paulis on the pair. Shifts of a word vectorise, where look-ups in a table do not.
    """
    for slot in range(len(children)):
        parent, i, j, move = (
            children[slot, 0],
            children[slot, 1],
            children[slot, 2],
            children[slot, 3],
        )
        _copy(old_codes[parent].reshape(-1), codes[slot].reshape(-1))
        _copy(old_status[parent].reshape(-1), status[slot].reshape(-1))
        first, second, weights = codes[slot, i], codes[slot, j], status[slot, 0]
        first_images, second_images = images[move, 0], images[move, 1]
        for term in range(len(weights)):
            a, b = first[term], second[term]
            shift = np.uint32(8 * a + 2 * b & 31)
            c, d = np.int8(first_images >> shift & 3), np.int8(second_images >> shift & 3)
            first[term], second[term] = c, d
            weights[term] += (weights[term] > 0) * ((c > 0) + (d > 0) - (a > 0) - (b > 0))
        retired[slot] = old_retired[parent] + retire(
            status[slot], groups, anti, old_retired[parent], order
        )


@compiled
def score(
    codes: np.ndarray,
    status: np.ndarray,
    parents: int,
    values: np.ndarray,
    resized: np.ndarray,
    alive: np.ndarray,
    scores: np.ndarray,
    children: np.ndarray,
) -> int:
    """Score every move that shortens one of a parent's lightest free terms. Return their number.

    `resized` lists, for each move, the four Paulis on a pair that it lengthens and the four that
    it shortens. `alive` lists the terms that some parent has not retired.
    """
    _, n, size = codes.shape
    # What a term gains in worth if it grows is the real part, and if it shrinks the imaginary.
    gains = np.zeros((4, n + 1), np.complex128)
    for row in range(4):
        for weight in range(1, n + 1):
            now, grown = values[row, weight], values[row, weight + 1]
            gains[row, weight] = complex(grown - now, values[row, weight - 1] - now)
    waiting, change = np.empty(size, np.uint32), np.empty(size + 8, np.complex128)
    # Paulis are read eight at a time, into four copies of their sums, so that few additions wait.
    words = np.zeros(size // 8 + 1, np.int64)
    paulis = words.view(np.uint8)
    wanted = np.empty((n, n), np.int64)  # bit p: a lightest term has the Pauli p on this pair
    sums, count = np.empty(64, np.complex128), 0
    for parent in range(parents):
        code, weights = codes[parent], status[parent, 0]
        blockers, ranks = status[parent, 1], status[parent, 2]
        worth, lightest, left = 0.0, n, 0
        for term in alive:
            own = np.uint16(weights[term])
            if own:
                kind = np.uint8(2 * (blockers[term] > 0) + (ranks[term] >= UNOPENED))
                worth += values[kind, own] - 1
                waiting[left], change[left] = term, gains[kind, own]
                left += 1
                lightest = min(lightest, n if blockers[term] else own)
        for index in range(left, left + 8):
            change[index] = 0
        wanted.fill(0)
        for term in alive:
            if (weights[term] == lightest) & (blockers[term] == 0):
                for i in range(n):
                    for j in range(i + 1, n if code[i, term] else 0):
                        wanted[i, j] |= (code[j, term] > 0) << (4 * code[i, term] + code[j, term])
        room = count + MOST_MOVES - 9
        for i in range(n):
            for j in range(i + 1, n):
                if wanted[i, j] == 0 or count > room:
                    continue
                first, second = code[i], code[j]
                for index in range(left):
                    paulis[index] = 4 * first[waiting[index]] + second[waiting[index]]
                sums.fill(0)
                for word in range((left + 7) // 8):
                    eight = words[word]
                    for k in range(8):
                        place = np.uint8((eight >> 8 * k) + 16 * (k & 3))
                        sums[place] += change[np.uint64(8 * word + k)]
                for pauli in range(16):
                    sums[pauli] += sums[pauli + 16] + sums[pauli + 32] + sums[pauli + 48]
                for move in range(9):
                    total, helps = worth, 0
                    for k in range(4):
                        longer, shorter = resized[move, 0, k], resized[move, 1, k]
                        total += sums[longer].real + sums[shorter].imag
                        helps |= wanted[i, j] >> shorter & 1
                    scores[count], children[count, 0] = total, parent
                    children[count, 1], children[count, 2], children[count, 3] = i, j, move
                    count += helps
    return count
