"""Choosing active orbitals, and folding the frozen ones into the one-body part."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pf_synth.hamiltonians.electrons import total_and_spin
from pf_synth.hamiltonians.tensors import Blocks, is_diagonal, map_blocks, mean_field, pair_energies
from pf_synth.support.checks import integer
from pf_synth.support.errors import InputError

if TYPE_CHECKING:
    from pf_synth.hamiltonians.fermionic import FermionicHamiltonian


def select_orbitals(
    hamiltonian: FermionicHamiltonian,
    orbitals: int | Sequence[int],
    electrons: int | tuple[int, int] | None,
) -> list[np.ndarray]:
    """Return the indices of the active orbitals of each species."""
    occupied = hamiltonian.occupations[list(hamiltonian.species)]
    total, spin = (None, None) if electrons is None else total_and_spin(electrons)
    if isinstance(orbitals, Iterable):
        active = [_listed(orbitals, occupied.shape[1])] * len(occupied)
    else:
        active = _around_fermi_level(hamiltonian, occupied, integer("orbitals", orbitals), total)
    held = [int(row[chosen].sum()) for row, chosen in zip(occupied, active, strict=True)]
    if total not in (None, sum(held)) or spin not in (None, held[0] - held[-1]):
        raise InputError(
            f"electrons is {electrons}, but in the Hartree-Fock determinant the active orbitals "
            f"hold {' + '.join(map(str, held))}; leave electrons out, or choose other orbitals"
        )
    return active


def freeze_outside(
    hamiltonian: FermionicHamiltonian, active: list[np.ndarray]
) -> FermionicHamiltonian:
    """Project onto the states in which every other orbital has its Hartree-Fock occupation."""
    species, order = hamiltonian.species, hamiltonian.filling_order
    by_species = np.array([modes[chosen] for modes, chosen in zip(species, active, strict=True)])
    kept = by_species.ravel(order="F" if hamiltonian.spins == "interleaved" else "C")
    core = hamiltonian.occupations.copy()
    core[kept] = 0
    if hamiltonian.two_body is None:
        field = np.diag(hamiltonian.coulomb @ core)
    else:
        field = mean_field(hamiltonian.two_body, species, core)
    energy = (hamiltonian.one_body.diagonal() + field.diagonal() / 2).real @ core
    held = hamiltonian.occupations[by_species].sum(axis=1)
    two_body, coulomb = None, hamiltonian.coulomb
    if hamiltonian.two_body is not None:
        two_body = _restrict(hamiltonian.two_body, active, hamiltonian.restricted)
        if is_diagonal(two_body):
            two_body, coulomb = None, pair_energies(hamiltonian.two_body, species)
    remark = (
        f"The active space has {held.sum()} electrons in {len(active[0])} of {len(species[0])} "
        f"orbitals; {core.sum()} electrons are frozen, and their energy is in the constant."
    )
    return replace(
        hamiltonian,
        constant=hamiltonian.constant + float(energy),
        one_body=(hamiltonian.one_body + field)[np.ix_(kept, kept)],
        two_body=two_body,
        coulomb=None if coulomb is None else coulomb[np.ix_(kept, kept)],
        filling_order=(-hamiltonian.occupations if order is None else order)[kept],
        electrons=int(held.sum()),
        spin=None if hamiltonian.spin is None else int(held[0] - held[-1]),
        remarks=(*hamiltonian.remarks, remark),
    )


def _listed(orbitals: Iterable[int], available: int) -> np.ndarray:
    chosen = [integer("each of orbitals", orbital, minimum=0) for orbital in orbitals]
    if not chosen or max(chosen) >= available or len(set(chosen)) < len(chosen):
        raise InputError(f"orbitals must be distinct, from 0 to {available - 1}, not {chosen}")
    return np.array(chosen)


def _around_fermi_level(
    hamiltonian: FermionicHamiltonian, occupied: np.ndarray, count: int, electrons: int | None
) -> list[np.ndarray]:
    (spins, available), counts = occupied.shape, occupied.sum(axis=1)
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
    order = hamiltonian.filling_order
    order = (hamiltonian.orbital_energies() if order is None else order)[list(hamiltonian.species)]
    if hamiltonian.restricted:
        rankings = [np.lexsort((order.sum(axis=0), -occupied.sum(axis=0)))] * spins
    else:
        rankings = [np.lexsort(keys) for keys in zip(order, -occupied, strict=True)]
    return [np.sort(ranking[choices[electrons] :][:count]) for ranking in rankings]


def _restrict(blocks: Blocks, active: list[np.ndarray], restricted: bool) -> Blocks:
    if restricted:
        return map_blocks(lambda block: block[np.ix_(*[active[0]] * 4)], blocks)
    return {
        (s, t): block[np.ix_(active[s], active[s], active[t], active[t])]
        for (s, t), block in blocks.items()
    }
