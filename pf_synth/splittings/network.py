"""Mirrored Pauli networks: one Clifford circuit carries a sweep, and the next sweep undoes it.

The backward sweep undoes that Clifford, so a network is never closed. `network` keeps each
fermionic excitation together, which conserves the particles and makes its error cheap to measure.
`free-network` takes about a quarter fewer CX for a sweep, but leaves that sector. Orbital energies
dominate a molecule, so half of them at each end (`-halved`) lowers the error severalfold.
"""

from collections.abc import Sequence

import numpy as np

from pf_synth.splittings.splitting import BasisChange, Fragment, PauliFragment
from pf_synth.splittings.terms import TermGroup

MAX_NETWORK_TERMS = 8000
MAX_NETWORK_QUBITS = 40
QUICK_NETWORK_TERMS = 500  # fewer take a thorough search well under a second
_QUICK_WORK, _THOROUGH_WORK = 5e6, 5e7  # about a tenth of a second, and a second


def network(
    groups: Sequence[TermGroup], last: TermGroup, num_qubits: int, *, thorough: bool
) -> tuple[list[Fragment], list[BasisChange]]:
    """Return a sweep through `groups`, in an order of the search's choosing, and then `last`.

    Every term becomes a fragment of one rotation. A group's terms interleave with others only
    where they commute, so the simulator gets the whole group at the place of its first term.
    """
    from pf_synth.splittings.network_search import NetworkSearch  # Numba is slow to import

    sweep = [*groups, last]
    terms = [term for group in sweep for term in group]
    sizes = list(map(len, sweep))
    owners = np.repeat(np.arange(len(sweep)), sizes)
    search = NetworkSearch(terms, sizes, owners == len(groups), num_qubits)
    fragments: list[Fragment] = []
    basis_changes = []
    unplaced = dict(enumerate(groups))
    for cliffords, index, image in search.placements(_THOROUGH_WORK if thorough else _QUICK_WORK):
        basis_changes.append(BasisChange(cliffords))
        simulated = [unplaced.pop(owners[index])] if owners[index] in unplaced else []
        if last and len(basis_changes) == len(terms):
            simulated.append(last)
        fragments.append(PauliFragment(simulated, [(image,)]))
    return fragments, basis_changes
