"""The part of the Hilbert space in which an evolution is simulated."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
from scipy.special import jv

from pf_synth.circuits import GateSequence
from pf_synth.circuits.sequence import Block
from pf_synth.simulation.program import Program

# Work is counted in amplitude updates of the vectorised kernel, about three billion to the second.
PRODUCT_WORK = 0.2  # of a dense complex product, over the dimension cubed
_FEW_REPEATS = 16


class Space(ABC):
    """States that a program never leaves. Vectors over them are the columns of an array."""

    dimension: int
    program: Program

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
        self, vectors: np.ndarray, sequence: GateSequence, *, adjoint: bool = False
    ) -> np.ndarray:
        """Return the vectors after a sequence, or after its inverse."""
        direction = -1 if adjoint else 1
        for segments, times in list(sequence.parts())[::direction]:
            shapes, angles = self.program.steps(segments, sequence.step)
            vectors = self.run(
                vectors, shapes[::direction].copy(), direction * angles[::direction], times
            )
        return vectors

    def unitary(self, sequence: GateSequence, *, real: bool = False) -> np.ndarray:
        """Return a sequence's matrix, with each block raised to its power. It may be `real`."""

        def power(block: Block) -> np.ndarray:
            once = replace(sequence, blocks=(Block(block.sweeps),))
            matrix = self.evolve(np.eye(self.dimension), once)
            matrix = matrix.real.copy() if real else matrix
            if block.repeats > _FEW_REPEATS:  # a Newton step, lest the rounding of its norm add up
                matrix = 1.5 * matrix - 0.5 * matrix @ (matrix.conj().T @ matrix)
            return np.linalg.matrix_power(matrix, block.repeats)

        powers = [power(block) for block in reversed(sequence.core.blocks)]
        product = reduce(np.matmul, powers) if powers else np.eye(self.dimension)
        for opening in map(power, sequence.opening.blocks):
            product = opening.conj().T @ product @ opening
        return product

    def unitary_work(self, sequence: GateSequence) -> float:
        products = sum(1.5 * block.repeats.bit_length() for block in sequence.blocks)
        sweeps = sequence.distinct_sweeps * self.sweep_work * self.dimension
        return sweeps + products * PRODUCT_WORK * self.dimension**3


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
