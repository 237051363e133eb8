"""Beam search for a Clifford circuit in which every term, at some point, sits on one qubit.

A move is one of the nine entangling gates on a pair of qubits. A term is *retired* (its rotation
is placed) once its weight is 1 and nothing that must precede it anticommutes with it. The terms
of one group stay together, up to commutation: groups are ordered by when their first term retires.

Paulis are coded 0 to 3 for I, X, Z, Y.
"""

import numpy as np
from numba import njit

from pf_synth.splittings.gates import Gate, conjugate
from pf_synth.splittings.terms import Term

UNOPENED = 30_000  # the rank of a group that has no place in the order yet
_MOST_PAIRS = 64

_BASES = [(a, b) for a in (None, "h", "sx") for b in (None, "h", "s")]


def move_gates(control: int, target: int, move: int) -> list[Gate]:
    changes = zip(_BASES[move], (control, target), strict=True)
    return [Gate(name, (q,)) for name, q in changes if name] + [Gate("cx", (control, target))]


def _tabulate() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each move's image, sign and change of weight for the 16 Paulis on a pair."""
    table = np.zeros((3, len(_BASES), 16), np.int8)
    for move, pair in np.ndindex(table.shape[1:]):
        a, b = divmod(pair, 4)
        term = Term(a & 1 | (b & 1) << 1, a >> 1 | b & 2, 1)
        image = conjugate(term, move_gates(0, 1, move))
        code = 4 * "IXZY".index(image.axis(0)) + "IXZY".index(image.axis(1))
        table[:, move, pair] = code, image.coefficient, image.weight - term.weight
    return table[0].copy(), table[1].copy(), table[2].copy()


_IMAGE, _SIGN, _GROWTH = _tabulate()


@njit(cache=True)
def search(
    paulis: np.ndarray,
    ranks: np.ndarray,
    groups: np.ndarray,
    anti: np.ndarray,
    values: np.ndarray,
    width: int,
) -> np.ndarray:
    """Return the moves, as rows (control, target, move), of the shortest network found.

    Args:
        paulis: The code of each qubit (row) in each term (column).
        ranks: Each term's rank: lower ranks come first.
        groups: For each term, the start and the end of its group.
        anti: Which terms anticommute.
        values: The worth of a waiting term by its weight, in rows for free and for blocked
            terms of open groups (0, 2) and of unopened ones (1, 3). A retired term is worth 1.
        width: How many partial networks are kept.
    """
    n, size = paulis.shape
    codes = np.empty((2, width, n, size), np.int8)
    status = np.empty((2, width, 3, size), np.int16)
    clocks = np.zeros((2, width), np.int64)
    codes[0, 0], status[0, 0] = paulis, _initial_status(paulis, ranks, anti)
    order = np.empty(size, np.int64)
    _retire(status[0, 0], clocks[0, :1], groups, anti, order)
    scores = np.empty(width * _MOST_PAIRS * 9)
    children = np.empty((len(scores), 4), np.int64)
    history = [children[:0].copy()]
    now, kept, best_left, stalled = 0, 1, size, 0
    while True:
        for beam in range(kept):
            left = np.count_nonzero(status[now, beam, 0])
            if left == 0:
                return _trace_back(history, beam)
            if left < best_left:
                best_left, stalled = left, 0
        stalled += 1
        # Alone, a network always shortens its lightest term; a beam may circle between equals.
        parents = 1 if stalled > 2 * n else kept
        count = 0
        for beam in range(parents):
            added = _score(
                codes[now, beam], status[now, beam], values, scores[count:], children[count:]
            )
            children[count : count + added, 0] = beam
            count += added
        chosen = _best_distinct(scores[:count], width)
        history.append(children[chosen])
        for slot, (beam, i, j, move) in enumerate(history[-1]):
            _copy(codes[now, beam], codes[1 - now, slot])
            _copy(status[now, beam], status[1 - now, slot])
            clocks[1 - now, slot] = clocks[now, beam]
            _apply(codes[1 - now, slot], status[1 - now, slot, 0], i, j, move)
            _retire(status[1 - now, slot], clocks[1 - now, slot : slot + 1], groups, anti, order)
        now, kept = 1 - now, len(chosen)


@njit(cache=True)
def replay(
    paulis: np.ndarray, ranks: np.ndarray, groups: np.ndarray, anti: np.ndarray, moves: np.ndarray
) -> np.ndarray:
    """Return rows (term, moves made before it, qubit, code, sign) in the order of retirement."""
    size = paulis.shape[1]
    codes, status = paulis.copy(), _initial_status(paulis, ranks, anti)
    signs, clock, order = np.ones(size, np.int64), np.zeros(1, np.int64), np.empty(size, np.int64)
    placed, count = np.empty((size, 5), np.int64), 0
    for step in range(len(moves) + 1):
        for term in order[: _retire(status, clock, groups, anti, order)]:
            qubit = np.argmax(codes[:, term])
            placed[count] = term, step, qubit, np.int64(codes[qubit, term]), signs[term]
            count += 1
        if step < len(moves):
            i, j, move = moves[step]
            for term in range(size):
                signs[term] *= _SIGN[move, 4 * codes[i, term] + codes[j, term]]
            _apply(codes, status[0], i, j, move)
    return placed


@njit(cache=True)
def _initial_status(paulis: np.ndarray, ranks: np.ndarray, anti: np.ndarray) -> np.ndarray:
    """Return each term's weight (0 once retired), the number of terms blocking it, and its rank."""
    n, size = paulis.shape
    status = np.zeros((3, size), np.int16)
    for term in range(size):
        status[2, term] = ranks[term]
        for qubit in range(n):
            status[0, term] += paulis[qubit, term] > 0
        for other in range(size):
            status[1, term] += anti[term, other] * (ranks[other] < ranks[term])
    return status


@njit(cache=True)
def _retire(
    status: np.ndarray, clock: np.ndarray, groups: np.ndarray, anti: np.ndarray, order: np.ndarray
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
                clock[0] += 1
                for member in range(groups[term, 0], groups[term, 1]):
                    ranks[member] = clock[0]
                for member in range(groups[term, 0], groups[term, 1]):
                    for other in range(size):
                        blockers[other] += anti[member, other] * (ranks[other] == UNOPENED)
            rank = ranks[term]
            for other in range(size):
                blockers[other] -= anti[term, other] * (ranks[other] > rank)
            weights[term], order[count] = 0, term
            count += 1
    return count


@njit(cache=True)
def _score(
    codes: np.ndarray,
    status: np.ndarray,
    values: np.ndarray,
    scores: np.ndarray,
    children: np.ndarray,
) -> int:
    """Score the moves that shorten one of the lightest free terms, and return their number."""
    n, size = codes.shape
    weights, blockers, ranks = status[0], status[1], status[2]
    waiting, rise, fall = np.empty(size, np.int64), np.empty(size), np.empty(size)
    worth, lightest, left = 0.0, n, 0
    for term in range(size):
        weight = weights[term]
        if weight:
            row = 2 * (blockers[term] > 0) + (ranks[term] >= UNOPENED)
            value = values[row, weight]
            worth += value - 1
            waiting[left] = term
            rise[left], fall[left] = (
                values[row, weight + 1] - value,
                values[row, weight - 1] - value,
            )
            left += 1
            if blockers[term] == 0:
                lightest = min(lightest, weight)
    wanted = np.zeros((n, n), np.int64)  # bit p: a lightest term has the Pauli p on this pair
    for term in waiting[:left]:
        if weights[term] == lightest and blockers[term] == 0:
            for i in range(n):
                for j in range(i + 1, n if codes[i, term] else 0):
                    if codes[j, term]:
                        wanted[i, j] |= 1 << (4 * codes[i, term] + codes[j, term])
    count = 0
    rises, falls = np.empty(16), np.empty(16)
    for i in range(n):
        for j in range(i + 1, n):
            if wanted[i, j] == 0 or count > 9 * (_MOST_PAIRS - 1):
                continue
            rises[:], falls[:] = 0.0, 0.0
            for index in range(left):
                pair = 4 * codes[i, waiting[index]] + codes[j, waiting[index]]
                rises[pair] += rise[index]
                falls[pair] += fall[index]
            for move in range(9):
                score, helps = worth, False
                for pair in range(16):
                    if _GROWTH[move, pair] > 0:
                        score += rises[pair]
                    elif _GROWTH[move, pair] < 0:
                        score += falls[pair]
                        helps |= wanted[i, j] >> pair & 1 == 1
                if helps:
                    scores[count] = score
                    children[count, 1], children[count, 2], children[count, 3] = i, j, move
                    count += 1
    return count


@njit(cache=True)
def _best_distinct(scores: np.ndarray, width: int) -> np.ndarray:
    """Equal scores nearly always mean the same moves in another order: keep one of each."""
    chosen, count = np.empty(width, np.int64), 0
    while count < width:
        best = np.argmax(scores)
        if scores[best] == -np.inf:
            break
        chosen[count], floor = best, scores[best] - 1e-9
        count += 1
        for index in range(len(scores)):
            if scores[index] >= floor:
                scores[index] = -np.inf
    return chosen[:count]


@njit(cache=True)
def _apply(codes: np.ndarray, weights: np.ndarray, i: int, j: int, move: int) -> None:
    for term in range(len(weights)):
        if weights[term]:
            pair = 4 * codes[i, term] + codes[j, term]
            codes[i, term], codes[j, term] = _IMAGE[move, pair] >> 2, _IMAGE[move, pair] & 3
            weights[term] += _GROWTH[move, pair]


@njit(cache=True)
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    # Numba's slice assignment checks for overlap and is several times slower.
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@njit(cache=True)
def _trace_back(history: list[np.ndarray], beam: int) -> np.ndarray:
    moves = np.empty((len(history) - 1, 3), np.int64)
    for step in range(len(moves), 0, -1):
        beam, moves[step - 1, 0], moves[step - 1, 1], moves[step - 1, 2] = history[step][beam]
    return moves
