"""Mirrored Pauli networks: one Clifford circuit carries a sweep, and the next sweep undoes it."""

from collections.abc import Sequence

import numpy as np

from pf_synth.splittings.splitting import Fragment, Link, PauliFragment
from pf_synth.splittings.terms import Piece

MAX_NETWORK_TERMS = 8000
MAX_NETWORK_QUBITS = 40
QUICK_NETWORK_TERMS = 500  # fewer take a thorough search well under a second
_QUICK_WORK, _THOROUGH_WORK = 5e6, 5e7  # about a tenth of a second, and a second


def network(
    groups: Sequence[Piece], last: Piece, num_qubits: int, *, thorough: bool
) -> tuple[list[Fragment], list[Link]]:
    """Return a sweep through `groups`, in an order of the search's choosing, and then `last`.

    Every term becomes a fragment of one rotation. A group's terms interleave with others only
    where they commute, so the simulator gets the whole group at the place of its first term.
    """
    from pf_synth.splittings.network_search import NetworkSearch  # Numba is slow to import

    pieces = [*groups, last]
    terms, sizes = [term for piece in pieces for term in piece], list(map(len, pieces))
    owners = np.repeat(np.arange(len(pieces)), sizes)
    search = NetworkSearch(terms, sizes, owners == len(groups), num_qubits)
    fragments: list[Fragment] = []
    links, unplaced = [], dict(enumerate(groups))
    for cliffords, index, image in search.placements(_THOROUGH_WORK if thorough else _QUICK_WORK):
        links.append(Link(cliffords))
        simulated = [unplaced.pop(owners[index])] if owners[index] in unplaced else []
        if last and len(links) == len(terms):
            simulated.append(last)
        fragments.append(PauliFragment(simulated, [(image,)]))
    return fragments, links
