"""Beam search for a Clifford circuit in which every term, at some point, sits on one qubit.

A move is one of the nine entangling gates on a pair of qubits. A term is *retired* (its rotation
is placed) once its weight is 1 and nothing that must precede it anticommutes with it. The terms
of one group stay together, up to commutation: groups are ordered by when their first term retires.
Qiskit's network synthesis cannot keep groups together, and its free order needs more CX.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pf_synth.splittings import network_kernels as kernels
from pf_synth.splittings.cliffords import conjugate
from pf_synth.splittings.gates import Gate
from pf_synth.splittings.terms import Term, bit_table

_WIDEST_BEAM = 200

# A retired term is worth 1, and a waiting one its priority x _DECAY^(weight - 1). Priorities are
# for free terms of open and of unopened groups, then for blocked ones.
_DECAY = 0.55
_GROUPED_PRIORITIES, _FREE_PRIORITIES = (1.0, 0.15, 0.4, 0.1), (0.5, 0.5, 0.5, 0.25)

_BASES = [(a, b) for a in (None, "h", "sx") for b in (None, "h", "s")]


def _move_gates(control: int, target: int, move: int) -> list[Gate]:
    changes = zip(_BASES[move], (control, target), strict=True)
    return [Gate(name, (q,)) for name, q in changes if name] + [Gate("cx", (control, target))]


def _tabulate() -> np.ndarray:
    """Return each move's image, change of weight and sign for the 16 Paulis on a pair."""
    tables = np.zeros((3, len(_BASES), 16), np.int8)
    for move, pair in np.ndindex(tables.shape[1:]):
        a, b = divmod(pair, 4)
        term = Term(a & 1 | (b & 1) << 1, a >> 1 | b & 2, 1)
        image = conjugate(term, _move_gates(0, 1, move))
        code = 4 * image.code(0) + image.code(1)
        tables[:, move, pair] = code, image.weight - term.weight, image.coefficient
    return tables


_CODES, _GROWTHS, _SIGNS = _tabulate().astype(int)
_IMAGES = (np.stack([_CODES >> 2, _CODES & 3], axis=1) @ 4 ** np.arange(16)).astype(np.uint32)
_RESIZED = np.array([[*np.nonzero(g > 0), *np.nonzero(g < 0)] for g in _GROWTHS], np.uint8)

Beam = tuple[np.ndarray, np.ndarray, np.ndarray]  # codes, status and retired terms of each network


def _anticommutation(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    overlaps = (x.astype(np.float32) @ z.T.astype(np.float32)).astype(np.int8)
    return (overlaps + overlaps.T) & 1


def _highest(scores: np.ndarray, count: int) -> np.ndarray:
    """Equal scores nearly always mean the same moves in another order: keep one of each."""
    ranked = np.sort(scores)
    distinct = ranked[np.diff(ranked, append=np.inf) > 0]
    leading = np.flatnonzero(scores >= distinct[-count:][0])
    return leading[np.unique(-scores[leading], return_index=True)[1]]


class NetworkSearch:
    """Terms in consecutive groups of the given sizes. Those marked `late` come after the others."""

    def __init__(
        self, terms: Sequence[Term], sizes: Sequence[int], late: np.ndarray, num_qubits: int
    ) -> None:
        self._terms = terms
        x = bit_table([term.x for term in terms], num_qubits)
        z = bit_table([term.z for term in terms], num_qubits)
        self._codes = np.ascontiguousarray((x + 2 * z).T, np.int8)
        ends = np.repeat(np.cumsum(sizes), sizes)
        self._groups = np.stack([ends - np.repeat(sizes, sizes), ends], axis=1)
        self._anti = _anticommutation(x, z)
        blockers = self._anti[:, ~late].sum(axis=1) * late
        self._status = np.array([(x | z).sum(axis=1), blockers, kernels.UNOPENED + late], np.int16)
        self._order = np.empty(len(terms), np.int64)
        grouped = np.diff(self._groups[~late]).max() > 1
        priorities = _GROUPED_PRIORITIES if grouped else _FREE_PRIORITIES
        self._values = np.outer(priorities, _DECAY ** np.arange(-1.0, num_qubits + 1))

    def placements(self, work: float) -> Iterator[tuple[list[Gate], int, Term]]:
        """Yield the Cliffords that lead to a term, its index, and its image on one qubit.

        `work` is the number of terms squared, times the width of the beam.
        """
        moves = self._search(work)
        beam, spare = self._start(1), self._start(1)
        signs = np.ones(len(self._terms))
        done = 0
        gates: list[Gate] = []
        for step in range(len(moves) + 1):
            codes, retired = beam[0][0], int(beam[2][0])
            for index in self._order[: retired - done].tolist():
                qubit = int(codes[:, index].argmax())
                code = int(codes[qubit, index])
                coefficient = float(signs[index]) * self._terms[index].coefficient
                yield gates, index, Term((code & 1) << qubit, (code >> 1) << qubit, coefficient)
                gates = []
            if step < len(moves):
                i, j, move = moves[step]
                signs *= _SIGNS[move, 4 * codes[i] + codes[j]]
                gates += _move_gates(i, j, move)
                self._advance(beam, spare, np.array([[0, i, j, move]]))
                beam, spare = spare, beam
                done = retired

    def _search(self, work: float) -> list[list[int]]:
        """Return the moves (control, target, move) of the shortest network found."""
        n, size = self._codes.shape
        width = int(np.clip(work / size**2, 1, _WIDEST_BEAM))
        beam, spare = self._start(width), self._start(width)
        scores = np.empty(width * kernels.MOST_MOVES)
        children = np.empty((len(scores), 4), np.int64)
        history: list[np.ndarray] = []
        kept = 1
        record = stalled = 0
        while (retired := beam[2][:kept].max()) < size:
            stalled = 0 if retired > record else stalled + 1
            record = max(record, retired)
            # Alone, a network always shortens its lightest term; a beam may circle between equals.
            parents = 1 if stalled > 2 * n else kept
            alive = np.flatnonzero(beam[1][:parents, 0].any(axis=0)).astype(np.uint32)
            count = kernels.score(
                *beam[:2], parents, self._values, _RESIZED, alive, scores, children
            )
            best = _highest(scores[:count].round(9), width)
            history.append(children[best])
            self._advance(beam, spare, history[-1])
            beam, spare = spare, beam
            kept = len(best)
        slot = int(beam[2][:kept].argmax())
        moves = []
        for generation in reversed(history):
            slot, *move = generation[slot].tolist()
            moves.append(move)
        return moves[::-1]

    def _start(self, width: int) -> Beam:
        status = self._status.copy()
        retired = kernels.retire(status, self._groups, self._anti, 0, self._order)
        return (
            np.tile(self._codes, (width, 1, 1)),
            np.tile(status, (width, 1, 1)),
            np.full(width, retired),
        )

    def _advance(self, old: Beam, new: Beam, children: np.ndarray) -> None:
        kernels.advance(*old, *new, children, _IMAGES, self._groups, self._anti, self._order)
