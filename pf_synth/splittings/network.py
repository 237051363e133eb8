"""Mirrored Pauli networks: one Clifford circuit carries a sweep, and the next sweep undoes it."""

from collections.abc import Sequence

import numpy as np

from pf_synth.splittings.splitting import Fragment, Link, PauliFragment
from pf_synth.splittings.terms import Piece, Term, anticommutation, bit_table

MAX_NETWORK_TERMS = 8000
MAX_NETWORK_QUBITS = 40

_WORK = 3e7  # terms² x beam width: about a second
_WIDEST_BEAM = 200
_DECAY = 0.55
_PRIORITIES = {True: (1.0, 0.15, 0.4, 0.1), False: (0.5, 0.5, 0.5, 0.25)}


def network(
    groups: Sequence[Piece], last: Piece, num_qubits: int
) -> tuple[list[Fragment], list[Link]]:
    """Return a sweep through `groups`, in an order of the search's choosing, and then `last`.

    Every term becomes a fragment of one rotation. A group's terms interleave with others only
    where they commute, so the simulator gets the whole group at the place of its first term.
    """
    from pf_synth.splittings import network_search  # Numba is slow to import

    pieces = [*groups, last] if last else list(groups)
    terms = [term for piece in pieces for term in piece]
    sizes = np.array([len(piece) for piece in pieces])
    owners = np.repeat(np.arange(len(pieces)), sizes)
    ends = np.cumsum(sizes)[owners]
    x, z = (bit_table([term[part] for term in terms], num_qubits) for part in (0, 1))
    conflicts = anticommutation(terms, limit=np.inf)
    assert conflicts is not None
    problem = (
        np.ascontiguousarray((x + 2 * z).T, np.int8),
        (network_search.UNOPENED + (owners == len(groups))).astype(np.int16),
        np.stack([ends - sizes[owners], ends], axis=1),
        conflicts.toarray().astype(np.int8),
    )
    values = np.outer(
        _PRIORITIES[any(len(g) > 1 for g in groups)], _DECAY ** np.arange(-1.0, num_qubits + 1)
    )
    width = int(np.clip(_WORK / len(terms) ** 2, 1, _WIDEST_BEAM))
    moves = network_search.search(*problem, values, width)

    fragments: list[Fragment] = []
    links, made, unplaced = [], 0, dict(enumerate(groups))
    for index, step, qubit, code, sign in network_search.replay(*problem, moves).tolist():
        gates = [g for move in moves[made:step].tolist() for g in network_search.move_gates(*move)]
        links.append(Link(gates))
        made = step
        framed = Term((code & 1) << qubit, (code >> 1) << qubit, sign * terms[index].coefficient)
        simulated = [unplaced.pop(owners[index])] if owners[index] in unplaced else []
        if last and len(links) == len(terms):
            simulated.append(last)
        fragments.append(PauliFragment(simulated, [(framed,)]))
    return fragments, links
