"""How an input is spread over the eigenvectors of one step, which are what a readout picks."""

from collections import deque
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import polar, schur

from pf_synth.circuits.sequence import GateSequence
from pf_synth.simulation.krylov import arnoldi
from pf_synth.simulation.spectrum import MAX_SPECTRUM_STATES
from pf_synth.simulation.system import System

_FEWEST_STEPS, _MOST_STEPS = 48, 200
_WORK, _VECTOR_WORK = 6e9, 6  # in amplitude updates: in all, and for a pass through a table


class KernelSpectrum(NamedTuple):
    """The `energies`, up to multiples of 2 pi / step, and their `weights`.

    In a large sector the light ones are only the nodes of a quadrature.
    """

    energies: np.ndarray
    weights: np.ndarray


def kernel_spectrum(system: System, step: GateSequence, **limits: Any) -> KernelSpectrum:
    """Return that of the system's state, once it is processed.

    Raises:
        LimitError: If its sectors are too large.
    """
    phases, weights = [], []
    for space, _, _, state in system.sectors(step.splitting, limit=MAX_SPECTRUM_STATES, **limits):
        assert state is not None
        each = _VECTOR_WORK * step.core.sweeps * space.sweep_work + 1
        depth = int(np.clip(_WORK / each, _FEWEST_STEPS, _MOST_STEPS))
        start = space.evolve(state, step.opening)
        (krylov,) = deque(arnoldi(partial(space.evolve, sequence=step.core), start, depth), 1)
        # The nearest unitary has the same first moments, and orthogonal eigenvectors.
        triangle, vectors = schur(polar(krylov.projected)[0], output="complex")
        phases.append(np.angle(triangle.diagonal()))
        weights.append(np.abs(vectors[0] * np.linalg.norm(state)) ** 2)
    energies = step.splitting.constant - np.concatenate(phases) / step.time
    return KernelSpectrum(energies, np.concatenate(weights))
