"""Truncating Cholesky vectors, and their ranks, by the effect on the ground energy.

Phase estimation from Hartree-Fock or the ground state cuts as far as 15% of the precision allows,
unless a bound is asked. The mean field of what is cut moves into the one-body part. The rest is
part of the Trotter error, and is listed as dropped.
"""

from bisect import bisect_left
from functools import cache

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.correlated import ground_state
from pf_synth.hamiltonians.loss import Loss
from pf_synth.hamiltonians.tensors import SpinBlocks
from pf_synth.splittings.factorization import Factors
from pf_synth.support import margins

_THRESHOLDS = 2.0 ** np.arange(-8, 8, 0.5)  # in units of the tolerance


def cut_by_energy(
    h: FermionicHamiltonian, factors: Factors, tolerance: float, rms: bool
) -> tuple[Factors, Loss | None]:
    """Return the factors that a deep cut within the tolerance leaves, and what it loses.

    What is cut also couples the level to others. That hardly moves it, but it adds to an `rms`.
    """
    _, weights, whole, bases, _ = factors
    # A level's worth is about its interaction with the rest of its vector.
    worth = np.abs(weights[:, None, None] * whole)
    worth = worth * np.linalg.norm(whole, axis=(1, 2), keepdims=True)

    def levels(place: int) -> np.ndarray:
        return np.where(worth > tolerance * _THRESHOLDS[place], whole, 0.0)

    def operators(own: np.ndarray) -> np.ndarray:
        return (bases * own[:, :, None]) @ bases.conj().mT

    before = operators(whole)
    counts = [np.count_nonzero(levels(place)) for place in range(len(_THRESHOLDS))]
    places = [counts.index(n) for n in dict.fromkeys(counts) if n < np.count_nonzero(whole)]
    if not places:
        return factors, None
    state, integrals = ground_state(h), _integrals(h, weights, before)

    @cache
    def loss(place: int) -> Loss:
        kept = _integrals(h, weights, operators(levels(place)))
        return Loss({pair: own - integrals[pair] for pair, own in kept.items()}, state)

    def is_too_deep(place: int) -> bool:
        spread = margins.LOSS * loss(place).spread if rms else 0.0
        # If no amplitude sees what is cut, that is no sign that it does nothing.
        return not 0 < loss(place).of_energy + spread <= tolerance

    depth = bisect_left(places, True, key=is_too_deep)
    if not depth:
        return factors, None
    kept, lost = levels(places[depth - 1]), loss(places[depth - 1])
    after = operators(kept)
    # Normal ordering leaves less of a one-body remainder now.
    remainder = np.tensordot(weights, before @ before - after @ after, 1) / 2
    field = np.array([lost.one_body[np.ix_(modes, modes)] for modes in h.species])
    return factors._replace(one_body=factors.one_body + remainder + field, levels=kept), lost


def _integrals(h: FermionicHamiltonian, weights: np.ndarray, vectors: np.ndarray) -> SpinBlocks:
    def block(s: int, t: int) -> np.ndarray:
        return np.tensordot(weights[:, None, None] * vectors[:, s], vectors[:, t], (0, 0))

    assert h.two_body is not None
    if h.restricted:
        return dict.fromkeys(h.two_body, block(0, 0))
    return {pair: block(*pair) for pair in h.two_body}
