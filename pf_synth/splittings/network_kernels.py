"""The compiled steps of the network search.

A partial network is `codes`, the Pauli (0 to 3 for I, X, Z, Y) of each qubit (row) in each term
(column), and `status`, whose rows are each term's weight (0 once retired), the number of terms
that block it, and its rank. Loops are written out because array expressions compile slowly.
"""

import numpy as np

from pf_synth.support.compiling import compiled

UNOPENED = 30_000  # the rank of a group that has no place in the order yet
MOST_MOVES = 9 * 64


@compiled
def retire(
    status: np.ndarray, groups: np.ndarray, anti: np.ndarray, clock: int, order: np.ndarray
) -> int:
    """Retire every term that is ready, list them in `order`, and return their number."""
    weights, blockers, ranks = status[0], status[1], status[2]
    size, count, before = len(weights), 0, -1
    while count > before:
        before = count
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


@compiled
def advance(
    old_codes: np.ndarray,
    old_status: np.ndarray,
    old_retired: np.ndarray,
    codes: np.ndarray,
    status: np.ndarray,
    retired: np.ndarray,
    children: np.ndarray,
    tables: np.ndarray,
    groups: np.ndarray,
    anti: np.ndarray,
    order: np.ndarray,
) -> None:
    """Make each child (parent, control, target, move) from the old beam, and retire its terms."""
    _, n, size = codes.shape
    for slot in range(len(children)):
        parent, i, j, move = (
            children[slot, 0],
            children[slot, 1],
            children[slot, 2],
            children[slot, 3],
        )
        for qubit in range(n):
            for term in range(size):
                codes[slot, qubit, term] = old_codes[parent, qubit, term]
        for row in range(3):
            for term in range(size):
                status[slot, row, term] = old_status[parent, row, term]
        first, second, weights = codes[slot, i], codes[slot, j], status[slot, 0]
        for term in range(size):
            if weights[term]:
                pair = np.uint8(4 * first[term] + second[term])
                first[term], second[term] = tables[0, move, pair] >> 2, tables[0, move, pair] & 3
                weights[term] += tables[1, move, pair]
        retired[slot] = old_retired[parent] + retire(
            status[slot], groups, anti, old_retired[parent], order
        )


@compiled
def score(
    codes: np.ndarray,
    status: np.ndarray,
    parents: int,
    values: np.ndarray,
    growth: np.ndarray,
    scores: np.ndarray,
    children: np.ndarray,
) -> int:
    """Score every move that shortens one of a parent's lightest free terms. Return their number."""
    _, n, size = codes.shape
    waiting, change = np.empty(size, np.uint32), np.empty((size, 2))
    wanted = np.empty((n, n), np.int64)  # bit p: a lightest term has the Pauli p on this pair
    sums, count = np.empty((16, 2)), 0
    for parent in range(parents):
        code, weights, blockers, ranks = (
            codes[parent],
            status[parent, 0],
            status[parent, 1],
            status[parent, 2],
        )
        worth, lightest, left = 0.0, n, 0
        for term in range(size):
            weight = weights[term]
            if weight:
                row = 2 * (blockers[term] > 0) + (ranks[term] >= UNOPENED)
                worth += values[row, weight] - 1
                change[left, 0] = values[row, weight + 1] - values[row, weight]
                change[left, 1] = values[row, weight - 1] - values[row, weight]
                waiting[left] = term
                left += 1
                if blockers[term] == 0 and weight < lightest:
                    lightest = weight
        wanted.fill(0)
        for term in range(size):
            if weights[term] == lightest and blockers[term] == 0:
                for i in range(n):
                    for j in range(i + 1, n if code[i, term] else 0):
                        if code[j, term]:
                            wanted[i, j] |= 1 << (4 * code[i, term] + code[j, term])
        room = count + MOST_MOVES - 9
        for i in range(n):
            for j in range(i + 1, n):
                if wanted[i, j] == 0 or count > room:
                    continue
                sums.fill(0)
                for index in range(left):
                    pair = np.uint8(4 * code[i, waiting[index]] + code[j, waiting[index]])
                    sums[pair, 0] += change[index, 0]
                    sums[pair, 1] += change[index, 1]
                for move in range(9):
                    total, helps = worth, 0
                    for pauli in range(16):
                        if growth[move, pauli] > 0:
                            total += sums[pauli, 0]
                        elif growth[move, pauli] < 0:
                            total += sums[pauli, 1]
                            helps |= wanted[i, j] >> pauli & 1
                    if helps:
                        scores[count], children[count, 0] = total, parent
                        children[count, 1], children[count, 2], children[count, 3] = i, j, move
                        count += 1
    return count
