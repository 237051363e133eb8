"""Choosing the active orbitals, and cutting the integrals down to them."""

from collections.abc import Iterable, Sequence

import numpy as np

from pf_synth.hamiltonians.electrons import total_and_spin
from pf_synth.hamiltonians.tensors import SpinBlocks, map_blocks
from pf_synth.support.checks import integer
from pf_synth.support.errors import InputError


def select_orbitals(
    occupied: np.ndarray,
    order: np.ndarray,
    orbitals: int | Sequence[int],
    electrons: int | tuple[int, int] | None,
    *,
    restricted: bool,
) -> list[np.ndarray]:
    """Return the indices of the active orbitals of each species.

    Args:
        occupied: The Hartree-Fock occupation of each orbital, with a row for each species.
        order: Values of the same shape, which are low for the orbitals that fill first.
        orbitals: How many orbitals to keep around the Fermi level, or their indices.
        electrons: The active electrons, if the user gave them.
        restricted: Whether both spins must keep the same orbitals.
    """
    total, spin = (None, None) if electrons is None else total_and_spin(electrons)
    if isinstance(orbitals, Iterable):
        active = [_listed(orbitals, occupied.shape[1])] * len(occupied)
    else:
        count = integer("orbitals", orbitals)
        active = _around_fermi_level(occupied, order, count, total, restricted)
    held = [int(row[chosen].sum()) for row, chosen in zip(occupied, active, strict=True)]
    if total not in (None, sum(held)) or spin not in (None, held[0] - held[-1]):
        raise InputError(
            f"electrons is {electrons}, but in the Hartree-Fock determinant the active orbitals "
            f"hold {' + '.join(map(str, held))}; leave electrons out, or choose other orbitals"
        )
    return active


def restrict_integrals(
    blocks: SpinBlocks, active: list[np.ndarray], *, restricted: bool
) -> SpinBlocks:
    """Return the two-electron integrals among the active orbitals of each species."""
    if restricted:
        return map_blocks(lambda block: block[np.ix_(*[active[0]] * 4)], blocks)
    return {
        (s, t): block[np.ix_(active[s], active[s], active[t], active[t])]
        for (s, t), block in blocks.items()
    }


def _listed(orbitals: Iterable[int], available: int) -> np.ndarray:
    chosen = [integer("each of orbitals", orbital, minimum=0) for orbital in orbitals]
    if not chosen or max(chosen) >= available or len(set(chosen)) < len(chosen):
        raise InputError(f"orbitals must be distinct, from 0 to {available - 1}, not {chosen}")
    return np.array(chosen)


def _around_fermi_level(
    occupied: np.ndarray, order: np.ndarray, count: int, electrons: int | None, restricted: bool
) -> list[np.ndarray]:
    spins, available = occupied.shape
    counts = occupied.sum(axis=1)
    if count > available:
        raise InputError(f"orbitals must be at most {available}, not {count}")
    # The core is full, and every orbital above the active ones is empty.
    cores = range(max(counts.max() - count, 0), min(counts.min(), available - count) + 1)
    choices = {int(counts.sum()) - spins * core: core for core in cores}
    if not choices:
        raise InputError(f"orbitals must be at least {np.ptp(counts)}, the open shell, not {count}")
    if electrons is None:
        electrons = min(choices, key=lambda held: abs(2 * held - spins * count))
    if electrons not in choices:
        raise InputError(
            f"with {count} active orbitals, electrons must be one of {sorted(choices)}, "
            f"not {electrons}"
        )
    if restricted:
        rankings = [np.lexsort((order.sum(axis=0), -occupied.sum(axis=0)))] * spins
    else:
        rankings = [np.lexsort(keys) for keys in zip(order, -occupied, strict=True)]
    return [np.sort(ranking[choices[electrons] :][:count]) for ranking in rankings]
