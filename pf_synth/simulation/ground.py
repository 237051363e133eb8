"""The lowest level of a Hamiltonian, among the states with its electrons."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.simulation.spaces import Exact
from pf_synth.simulation.spectrum import MAX_SPECTRUM_STATES, Level
from pf_synth.simulation.states import State, occupations
from pf_synth.simulation.subspace import SubspaceExact
from pf_synth.simulation.system import Sector, System
from pf_synth.support.errors import LimitError

_MOST_DIAGONALISED, _MOST_DEGENERATE = 300, 6
_MOST_LISTED = 6e6  # states times qubits; of so many, the spin may leave few enough
_DEGENERATE = 1e-9  # relative to the energies


def ground_levels(h: Hamiltonian, **limits: Any) -> tuple[System, list[Level]]:
    """Return a basis of the lowest level, and a system that holds it.

    Raises:
        LimitError: If there are too many states.
    """
    system = System(h)
    if h.spin is not None and h.spins and system.num_inputs * h.num_qubits <= _MOST_LISTED:
        system = System(h, _with_spin(h, system.seeds))
    sectors = system.own_sectors(limit=MAX_SPECTRUM_STATES, **limits)
    if any(len(sector.inputs) < sector.space.dimension for sector in sectors):
        raise LimitError("the inputs fill no symmetry sectors of their own")
    found = [(energy, sector, v) for sector in sectors for energy, v in _lowest(sector)]
    energies = np.array([energy for energy, *_ in found])
    top = energies.min() + _DEGENERATE * np.abs(energies).max()
    lowest = [entry for entry in found if entry[0] <= top][:_MOST_DEGENERATE]
    levels = [
        Level(energy + system.constant, 1 / len(lowest), State(sector.space.basis, vector))
        for energy, sector, vector in lowest
    ]
    held = System(h, np.unique(np.concatenate([level.vector.basis for level in levels])))
    held.tabulated = system.tabulated
    return held, levels


def _with_spin(h: Hamiltonian, states: np.ndarray) -> np.ndarray:
    filled = occupations(states, h)
    alpha, beta = (filled[:, modes].sum(axis=1) for modes in h.species)
    return states[alpha - beta == h.spin]


def _lowest(sector: Sector) -> list[tuple[float, np.ndarray]]:
    """Return energies and their vectors, among them the whole of the sector's lowest level."""
    exact, size = sector.exact, sector.space.dimension
    if isinstance(exact, SubspaceExact) and size <= _MOST_DIAGONALISED:
        energies, vectors = exact.spectrum
    else:
        energies, vectors = _by_deflation(exact, size)
    return [(float(e), v.astype(complex)) for e, v in zip(energies, vectors.T, strict=True)]


def _by_deflation(exact: Exact, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Find a level's states one by one, since an iteration from one start holds only one."""
    matrix = exact.matrix if isinstance(exact, SubspaceExact) else None
    dtype = complex if matrix is None else matrix.dtype
    rng = np.random.default_rng(0)
    lift = np.ptp(exact.bounds)
    energies: list[float] = []
    found = np.empty((size, 0), dtype)

    def multiply(vector: np.ndarray) -> np.ndarray:
        """Apply H, with the states that are found lifted to the top of its spectrum."""
        column = vector.reshape(-1, 1)
        image = exact.multiply(column) if matrix is None else matrix @ column
        return image + found @ (lift * (found.conj().T @ column))

    lifted = LinearOperator((size, size), multiply, dtype=dtype)
    while len(energies) < _MOST_DEGENERATE:
        start = rng.normal(size=size).astype(dtype)
        (energy,), vector = eigsh(lifted, 1, which="SA", v0=start, tol=1e-11)
        if energies and energy > energies[0] + _DEGENERATE * abs(energies[0]):
            break
        energies.append(energy)
        found = np.c_[found, vector]
    return np.array(energies), found
