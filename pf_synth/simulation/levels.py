"""How far one step of a formula shifts the Hamiltonian's energy levels."""

import numpy as np
from scipy.linalg import schur

from pf_synth.circuits.sequence import GateSequence
from pf_synth.simulation.energy_errors import LevelSimulator
from pf_synth.simulation.spaces import MAX_DENSE
from pf_synth.simulation.spectrum import state_spectrum
from pf_synth.simulation.subspace import SubspaceExact
from pf_synth.simulation.system import Sector, System
from pf_synth.support.errors import LimitError

NEGLIGIBLE_WEIGHT = 1e-6


def level_shifts(system: System, sector: Sector, sequence: GateSequence) -> np.ndarray:
    """Return the error of each energy of `sector.exact.spectrum`, in its order.

    A kernel's phases give energies only modulo 2 pi / step. Each takes the branch of the level
    that its eigenvector overlaps most, and then both lists are compared in sorted order.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and evolutions need none

    if sector.space.dimension > MAX_DENSE or not isinstance(sector.exact, SubspaceExact):
        raise LimitError(
            f"all eigenvalues are compared only in symmetry blocks of up to {MAX_DENSE:,} states, "
            f"and this one has {sector.space.dimension:,}; give state= to measure one level"
        )
    energies, states = sector.exact.spectrum
    energies = energies + (system.constant - sequence.splitting.constant)
    kernel, step = sector.space.unitary(sequence.core), sequence.time
    triangle, vectors = schur(states.conj().T @ kernel @ states, output="complex")
    _, partners = linear_sum_assignment(np.abs(vectors) ** 2, maximize=True)
    shifts = -np.angle(triangle.diagonal()[partners] * np.exp(1j * step * energies)) / step
    order = np.argsort(energies + shifts, kind="stable")
    return energies[order] - energies + shifts[order]


def level_spreads(system: System, sector: Sector, sequence: GateSequence) -> np.ndarray:
    """Return the root-mean-square error with which each processed eigenstate is read."""
    energies, states = sector.spectrum
    energies = energies + (system.constant - sequence.splitting.constant)
    inputs = sector.space.evolve(states.astype(complex), sequence.opening)
    images = sector.space.evolve(inputs, sequence.core) * np.exp(1j * sequence.time * energies)
    chords = np.linalg.norm(images - inputs, axis=0)
    return 2 * np.arcsin(np.minimum(chords / 2, 1)) / abs(sequence.time)


def level_weights(sector: Sector) -> np.ndarray:
    """Return how much of the state, or of all inputs, lies in each level."""
    states = sector.spectrum[1]
    overlaps = states[sector.inputs] if sector.state is None else sector.state.conj().T @ states
    return (np.abs(overlaps) ** 2).sum(axis=0)


def largest_shift(system: System, sequence: GateSequence) -> float:
    """Return the largest error among the levels that the system's inputs span."""
    largest = 0.0
    for sector in system.sectors(sequence.splitting):
        shifts = level_shifts(system, sector, sequence)
        weights = level_weights(sector)
        largest = max(largest, np.abs(shifts[weights > NEGLIGIBLE_WEIGHT]).max())
    return float(largest)


def shift_of_state(system: System, sequence: GateSequence) -> float:
    """Return the error of the level that has the most weight in the system's state."""
    level = max(state_spectrum(system).levels, key=lambda level: level.weight)
    # Half of the eigenstate's weight lies within the shift of its own eigenphase.
    return LevelSimulator(system, sequence.splitting, [level], 0.5).probe(sequence)
