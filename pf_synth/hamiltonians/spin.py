"""The total spin: whether a Hamiltonian keeps it, and among which electrons a multiplet lies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.electrons import alpha_and_beta
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.tensors import antisymmetrized
from pf_synth.support.errors import InputError

SPIN_TOLERANCE = 1e-8  # of the largest coefficient


class SpinBrokenError(InputError):
    """A multiplicity was asked of a Hamiltonian whose levels have none."""

    def __init__(self) -> None:
        super().__init__(
            "this Hamiltonian treats the two spins differently, as in a magnetic field or in "
            "unrestricted orbitals, so its levels have no multiplicity; use restricted orbitals, "
            "or name the level by its root alone"
        )


def with_multiplicity(
    h: Hamiltonian, multiplicity: int, preferred: Sequence[int] = ()
) -> Hamiltonian:
    """Return the Hamiltonian with alpha and beta electrons among which a multiplet has a member.

    That is the first of the `preferred` values of alpha less beta that has one. Else it is the
    member of the highest spin, where a single determinant can have the whole spin.
    """
    if h.electrons is None or h.spins is None:
        raise InputError(
            "a multiplicity needs a number of electrons, and modes that form two spins which are "
            "each conserved; give electrons= (--electrons), or name the level by its root alone"
        )
    most = min(h.electrons, h.num_modes - h.electrons) + 1
    if multiplicity > most or (most - multiplicity) % 2:
        raise InputError(
            f"{h.electrons} electrons in {h.num_modes // 2} orbitals have no multiplicity "
            f"{multiplicity}: it is an {'odd' if most % 2 else 'even'} number up to {most}"
        )
    if isinstance(h, FermionicHamiltonian) and not _treats_spins_alike(h):
        raise SpinBrokenError
    sign = -1 if (h.spin or 0) < 0 else 1
    members = [sign * spin for spin in range(multiplicity - 1, -multiplicity, -2)]
    for spin in (*(own for own in preferred if own in members), *members):
        alpha, _ = alpha_and_beta(h.electrons, spin)
        if h.encoding.allows(h.num_modes, h.num_modes // 2 - 1, alpha):
            return h if spin == h.spin else replace(h, spin=spin)
    raise InputError(
        f"two qubits of this Pauli sum were removed for other electrons than those of multiplicity "
        f"{multiplicity}; convert it again, with equal numbers of alpha and beta electrons"
    )


def _treats_spins_alike(h: FermionicHamiltonian) -> bool:
    alpha, beta = h.species
    pairs = [(h.one_body[np.ix_(alpha, alpha)], h.one_body[np.ix_(beta, beta)])]
    if h.coulomb is not None:
        across = h.coulomb[np.ix_(alpha, beta)]
        apart = across - np.diag(across.diagonal())
        pairs += [(h.coulomb[np.ix_(own, own)], apart) for own in h.species]
        pairs.append((across, across.T))
    elif h.two_body is not None and not h.restricted:
        across = h.two_body[0, 1]
        pairs += [(antisymmetrized(h.two_body[s, s]), antisymmetrized(across)) for s in (0, 1)]
        pairs.append((across, across.transpose(2, 3, 0, 1)))
    scale = max(np.abs(first).max() for first, _ in pairs)
    return all(np.abs(first - second).max() <= SPIN_TOLERANCE * scale for first, second in pairs)
