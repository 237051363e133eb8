"""The energy levels that make up a state."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pf_synth.simulation.krylov import arnoldi
from pf_synth.simulation.states import State
from pf_synth.simulation.subspace import SubspaceExact
from pf_synth.simulation.system import Sector, System
from pf_synth.support.errors import LimitError

MAX_SPECTRUM_STATES = 1 << 16
LIGHT_WEIGHT = 1e-3
_SHARE_OF_HEAVIEST = 0.1
_MOST_LEVELS = 8
_MOST_DIAGONALISED = 512
_MOST_LANCZOS_STEPS = 160
_DEGENERATE, _CONVERGED = 1e-12, 1e-8  # relative to the largest energy


class Eigenstate(NamedTuple):
    """An energy, its weight in a state, and the normalised part of the state that has it."""

    energy: float
    weight: float
    vector: State


class Spectrum(NamedTuple):
    """How a state is spread over energies.

    Attributes:
        energies: In rising order. Unless `resolved`, they are the nodes of a Gauss quadrature.
        weights: The probability of each.
        resolved: Whether every energy is an eigenvalue.
        levels: The levels of interest: the lowest with a weight of `LIGHT_WEIGHT` or more, and
            the eight heaviest, down to a tenth of the largest weight.
    """

    energies: np.ndarray
    weights: np.ndarray
    resolved: bool
    levels: list[Eigenstate]


class _Share(NamedTuple):
    """One sector's share. Eigenstate j is `frame @ vectors[:, j]`, if it has converged."""

    basis: np.ndarray
    frame: np.ndarray
    energies: np.ndarray
    vectors: np.ndarray
    converged: np.ndarray


def state_spectrum(system: System, **limits: Any) -> Spectrum:
    """Resolve the system's state: by diagonalisation in small sectors, else by Lanczos iteration.

    Raises:
        LimitError: If its sectors are too large, or no level of interest converges.
    """
    sectors = system.own_sectors(limit=MAX_SPECTRUM_STATES, **limits)
    parts = [_resolve(sector) for sector in sectors]
    places = [(part, j) for part in parts for j in range(len(part.energies))]
    places.sort(key=lambda place: place[0].energies[place[1]])
    energies = np.array([part.energies[j] for part, j in places]) + system.constant
    weights = np.array([np.linalg.norm(part.vectors[:, j]) ** 2 for part, j in places])
    levels = []
    for index in _of_interest(weights):
        part, j = places[index]
        if part.converged[j]:
            vector = State(part.basis, part.frame @ part.vectors[:, j] / np.sqrt(weights[index]))
            levels.append(Eigenstate(float(energies[index]), float(weights[index]), vector))
    if not levels:
        raise LimitError("the state is spread over too many levels to single one out")
    return Spectrum(energies, weights, all(part.converged.all() for part in parts), levels)


def with_level(system: System, level: Sequence[Eigenstate], **limits: Any) -> Spectrum:
    """Return the spectrum of the system's state, in which one level has its exact weight.

    That level, given by a basis of its eigenstates, is then the only one of interest.

    Raises:
        LimitError: If the state's sectors are too large.
    """
    assert system.state is not None
    energy, weight, inside = projection(system.state, level)
    energies, weights, resolved = [np.array([energy])], [np.array([weight])], True
    for sector in system.own_sectors(limit=MAX_SPECTRUM_STATES, **limits):
        rest = sector.state - weight**0.5 * inside.on(sector.space.basis)
        if np.linalg.norm(rest) > _CONVERGED:
            share = _resolve(sector._replace(state=rest))
            energies.append(share.energies + system.constant)
            weights.append(np.linalg.norm(share.vectors, axis=0) ** 2)
            resolved &= bool(share.converged.all())
    every, order = np.concatenate(energies), np.argsort(np.concatenate(energies), kind="stable")
    found = [Eigenstate(energy, weight, inside)]
    return Spectrum(every[order], np.concatenate(weights)[order], resolved, found)


def projection(state: State, level: Sequence[Eigenstate]) -> Eigenstate:
    """Return the part of a state that lies in a level, given by a basis of its eigenstates."""
    basis = np.unique(np.concatenate([own.vector.basis for own in level]))
    vectors = np.hstack([own.vector.on(basis) for own in level])
    inside = vectors @ (vectors.conj().T @ state.on(basis)[:, 0])
    norm = float(np.linalg.norm(inside))
    return Eigenstate(level[0].energy, min(norm**2, 1.0), State(basis, inside / (norm or 1)))


def populations(sector: Sector) -> np.ndarray:
    """Return the weight of each basis state, averaged over a long evolution of the input."""
    share = _resolve(sector)
    return np.square(np.abs(share.frame @ share.vectors)).sum(axis=1)


def _of_interest(weights: np.ndarray) -> list[int]:
    heaviest = np.argsort(-weights, kind="stable")[:_MOST_LEVELS]
    heavy = heaviest[weights[heaviest] >= _SHARE_OF_HEAVIEST * weights.max()]
    return sorted({*heavy.tolist(), *np.flatnonzero(weights >= LIGHT_WEIGHT)[:1].tolist()})


def _resolve(sector: Sector) -> _Share:
    assert sector.state is not None
    if isinstance(sector.exact, SubspaceExact) and sector.space.dimension <= _MOST_DIAGONALISED:
        energies, frame = sector.exact.spectrum
        gaps = np.diff(energies, prepend=-np.inf)
        firsts = np.flatnonzero(gaps > _DEGENERATE * np.abs(energies).max())  # of each level
        vectors = np.add.reduceat(np.diag(frame.conj().T @ sector.state[:, 0]), firsts, axis=1)
        converged = np.ones(len(firsts), bool)
        return _Share(sector.space.basis, frame, energies[firsts], vectors, converged)
    for space in arnoldi(sector.exact.multiply, sector.state, _MOST_LANCZOS_STEPS):
        energies, ritz = space.ritz_pairs()
        converged = space.residual * np.abs(ritz[-1]) <= _CONVERGED * np.abs(energies).max()
        if converged[_of_interest(ritz[0] ** 2)].all():
            break
    vectors = ritz * ritz[0] * np.linalg.norm(sector.state)
    return _Share(sector.space.basis, space.basis, energies, vectors, converged)
