"""Choosing the occupied modes when the input does not say which they are.

The energy of the determinant with occupations n is `levels @ n + n @ repulsion @ n / 2`.

The occupations or the orbital energies of the input come first. Next are the first orbitals, if
filling them solves the Hartree-Fock equations, and last a determinant that no exchange of two
orbitals lowers. Orbitals are never optimised, so on a lattice that is only a low-lying basis state.
"""

from collections.abc import Sequence

import numpy as np


def fill_in_order(
    order: np.ndarray, species: Sequence[np.ndarray], counts: Sequence[int]
) -> np.ndarray:
    """Occupy, in each species, the modes with the lowest values of `order`."""
    occupations = np.zeros(len(order), dtype=np.int64)
    for modes, count in zip(species, counts, strict=True):
        occupations[modes[np.argsort(order[modes], kind="stable")[:count]]] = 1
    return occupations


def is_self_consistent(fock: np.ndarray, occupations: np.ndarray) -> bool:
    """Say whether a determinant solves the Hartree-Fock equations, lowest levels filled."""
    filled = occupations.astype(bool)
    levels = fock.diagonal().real
    gap = levels[~filled].min(initial=np.inf) - levels[filled].max(initial=-np.inf)
    return bool(np.abs(fock[np.ix_(filled, ~filled)]).max(initial=0) < 1e-3 * gap)


def lowest_determinant(
    levels: np.ndarray,
    repulsion: np.ndarray,
    species: Sequence[np.ndarray],
    counts: Sequence[int],
    *,
    paired: bool,
) -> np.ndarray:
    """Return occupations whose energy no exchange of two orbitals lowers.

    Args:
        levels: The one-body energy of each mode.
        repulsion: The energy of each pair of occupied modes, with a zero diagonal.
        species: The modes of each spin.
        counts: The electrons of each spin.
        paired: Whether the spins share their orbitals, as in a restricted determinant.
    """
    # The spins of one group share their orbitals.
    if paired:
        groups, group_counts = [list(species)], [list(counts)]
    else:
        groups, group_counts = [[modes] for modes in species], [[count] for count in counts]
    tolerance = 1e-10 * max(np.abs(levels).max(), np.abs(repulsion).max())

    def energy(occupations: np.ndarray) -> float:
        return float((levels + repulsion @ occupations / 2) @ occupations)

    best = _fill_greedily(levels, repulsion, groups, group_counts)
    while any(_exchange(best, levels, repulsion, group, tolerance) for group in groups):
        pass
    # Most inputs list the occupied orbitals first, so that choice wins a tie.
    first = fill_in_order(np.arange(len(levels)), species, counts)
    if energy(first) > energy(best) + tolerance:
        return best
    while any(_exchange(first, levels, repulsion, group, tolerance) for group in groups):
        pass
    return first


def _fill_greedily(
    levels: np.ndarray,
    repulsion: np.ndarray,
    groups: list[list[np.ndarray]],
    group_counts: list[list[int]],
) -> np.ndarray:
    """Add electrons one orbital at a time, each to the lowest level of the current Fock matrix."""
    occupations = np.zeros(len(levels), dtype=np.int64)
    fock = levels.copy()
    for group, counts in zip(groups, group_counts, strict=True):
        for filled in range(max(counts)):
            rows = [modes for modes, count in zip(group, counts, strict=True) if filled < count]
            cost = fock[rows].sum(axis=0) + repulsion[rows[0], rows[-1]]
            cost[occupations[group].any(axis=0)] = np.inf
            chosen = np.array(rows)[:, cost.argmin()]
            occupations[chosen] = 1
            fock += repulsion[chosen].sum(axis=0)
    return occupations


def _exchange(
    occupations: np.ndarray,
    levels: np.ndarray,
    repulsion: np.ndarray,
    group: list[np.ndarray],
    tolerance: float,
) -> bool:
    """Swap the contents of the two orbitals that gain most by it, and say whether any did."""
    fock = levels + repulsion @ occupations
    moved = [occupations[modes] - occupations[modes, None] for modes in group]
    change = np.zeros(moved[0].shape)
    for modes, into in zip(group, moved, strict=True):
        change += into * (fock[modes, None] - fock[modes])
        for others, others_into in zip(group, moved, strict=True):
            block = repulsion[np.ix_(modes, others)]
            same = block.diagonal()
            change += into * others_into * (same[:, None] + same - block - block.T) / 2
    i, j = np.unravel_index(change.argmin(), change.shape)
    if change[i, j] >= -tolerance:
        return False
    for modes in group:
        occupations[modes[[i, j]]] = occupations[modes[[j, i]]]
    return True
