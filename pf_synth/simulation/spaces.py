"""The part of the Hilbert space in which an evolution is simulated."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import jv

from pf_synth.circuits.schedule import Schedule
from pf_synth.simulation.program import Program


class Space(ABC):
    """Basis states that a program never leaves. Vectors over them are the columns of an array."""

    dimension: int
    program: Program

    @property
    @abstractmethod
    def basis(self) -> np.ndarray:
        """The basis states, as sorted integers."""

    @property
    @abstractmethod
    def work(self) -> np.ndarray:
        """Roughly how many amplitudes each piece of the program updates in one column."""

    @cached_property
    def sweep_work(self) -> float:
        return float(self.work[self.program.shapes].sum())

    @abstractmethod
    def run(
        self, vectors: np.ndarray, shapes: np.ndarray, angles: np.ndarray, times: int
    ) -> np.ndarray:
        """Return the vectors after the program's operations, repeated `times`."""

    def evolve(
        self, vectors: np.ndarray, schedule: Schedule, step: float, *, adjoint: bool = False
    ) -> np.ndarray:
        """Return the vectors after a schedule, or after its inverse."""
        direction = -1 if adjoint else 1
        for segments, times in list(schedule.parts())[::direction]:
            shapes, angles = self.program.steps(segments, step)
            vectors = self.run(
                vectors, shapes[::direction].copy(), direction * angles[::direction], times
            )
        return vectors


class Exact(ABC):
    """The Hamiltonian on a space, less its constant, and its exact evolution."""

    @property
    @abstractmethod
    def work(self) -> float:
        """Roughly how many amplitudes `multiply` updates in one column."""

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """An interval that holds every eigenvalue."""

    @abstractmethod
    def multiply(self, vectors: np.ndarray) -> np.ndarray: ...

    def evolve(self, vectors: np.ndarray, time: float) -> np.ndarray:
        """Return exp(-iHt) vectors by a Chebyshev series, which converges to rounding error."""
        low, high = self.bounds
        centre, radius = (high + low) / 2, (high - low) / 2 or 1.0
        orders = np.arange(self.terms_needed(time))
        weights = 2 * np.array([1, -1j, -1, 1j])[orders % 4] * jv(orders, radius * time)
        weights = weights[: max(np.flatnonzero(np.abs(weights) > 1e-17).max() + 1, 2)]
        previous, current = vectors, (self.multiply(vectors) - centre * vectors) / radius
        result = weights[0] / 2 * previous + weights[1] * current
        for weight in weights[2:]:
            following = self.multiply(current)
            following -= centre * current
            following *= 2 / radius
            following -= previous
            previous, current = current, following
            result += weight * current
        return result * np.exp(-1j * centre * time)

    def terms_needed(self, time: float) -> int:
        phase = abs(time) * ((self.bounds[1] - self.bounds[0]) / 2 or 1.0)
        return int(phase + 12 * phase ** (1 / 3) + 20)
