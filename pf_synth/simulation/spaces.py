"""The part of the Hilbert space in which an evolution is simulated."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
from scipy.special import jv

from pf_synth.circuits.sequence import Block, GateSequence
from pf_synth.simulation.program import Program

# Work is counted in amplitude updates of the vectorised kernel, about three billion to the second.
SERIES_WORK = 40  # of a term of Chebyshev's series besides its product, for each amplitude
PRODUCT_WORK = 0.3  # of a dense complex product, over the dimension cubed
CALL_WORK = 1.5e6  # Python's overhead for one error on one space
MAX_DENSE = 4096
_VECTORS_PER_PRODUCT = 4  # a vector takes this many times its share of a product of matrices
_TERM_WORK = 3e4  # Python's overhead for a term of the series
_UNINTERRUPTED_WORK = 5e8  # compiled code does not see Ctrl-C
_OPERATION_WORK = 10  # besides its amplitudes
_FEW_REPEATS, _FEW_STATES = 16, 64
_MOST_KEPT = 1 << 23  # amplitudes of one input's exact evolutions


class Space(ABC):
    """States that a splitting never leaves. Vectors over them are the columns of an array."""

    dimension: int

    @property
    @abstractmethod
    def sweep_work(self) -> float:
        """Roughly how many amplitudes a sweep updates in one column."""

    @cached_property
    def sweep_overhead(self) -> float:
        """What a sweep costs besides its columns."""
        return 0.0

    @abstractmethod
    def evolve(
        self, vectors: np.ndarray, sequence: GateSequence, *, adjoint: bool = False
    ) -> np.ndarray:
        """Return the vectors after a sequence, or after its inverse."""

    def unitary(self, sequence: GateSequence, *, real: bool = False) -> np.ndarray:
        """Return a sequence's matrix, with each block raised to its power. It may be `real`."""
        powers = [
            np.linalg.matrix_power(self._matrix(sequence, block, real), block.repeats)
            for block in reversed(sequence.core.blocks)
        ]
        product = reduce(np.matmul, powers) if powers else np.eye(self.dimension)
        for block in sequence.opening.blocks:
            opening = self._matrix(sequence, block, real)
            product = opening.conj().T @ product @ opening
        return product

    def unitary_work(self, sequence: GateSequence) -> float:
        products = sum(1.5 * block.repeats.bit_length() for block in sequence.blocks)
        return self._dense_work(sequence.distinct_sweeps, products)

    def evolve_column(self, vector: np.ndarray, sequence: GateSequence) -> np.ndarray:
        """Return `evolve` of one column, by the quicker way."""
        direct, by_powers = self._column_routes(sequence)
        return (self.evolve if direct <= by_powers else self.evolve_by_powers)(vector, sequence)

    def column_work(self, sequence: GateSequence) -> float:
        return min(self._column_routes(sequence))

    def _column_routes(self, sequence: GateSequence) -> tuple[float, float]:
        by_powers = self.powers_work(sequence) if self.dimension <= MAX_DENSE else np.inf
        return sequence.sweeps * (self.sweep_work + self.sweep_overhead), by_powers

    def evolve_by_powers(self, vector: np.ndarray, sequence: GateSequence) -> np.ndarray:
        """Return `evolve` of a few columns, with the matrices of the repeated blocks."""
        # Squaring a matrix pays only if it spares so many products with the columns.
        few = self.dimension // max(_VECTORS_PER_PRODUCT, vector.shape[1] // 2)
        vector = self.evolve(vector, sequence.opening)
        for block in sequence.core.blocks:
            matrix, left = self._matrix(sequence, block, False), block.repeats
            while left:
                if left % 2 or left <= few:
                    vector, left = matrix @ vector, left - 1
                else:
                    matrix, left = matrix @ matrix, left // 2
        return self.evolve(vector, sequence.opening, adjoint=True)

    def powers_work(self, sequence: GateSequence) -> float:
        shares = (b.repeats * _VECTORS_PER_PRODUCT / self.dimension for b in sequence.core.blocks)
        products = sum(min(share, 1) + math.log2(max(share, 1)) for share in shares)
        return self._dense_work(sequence.core.distinct_sweeps, products)

    def _dense_work(self, sweeps: int, products: float) -> float:
        each = self.sweep_work * self.dimension + self.sweep_overhead
        return sweeps * each + products * PRODUCT_WORK * self.dimension**3

    def _matrix(self, sequence: GateSequence, block: Block, real: bool) -> np.ndarray:
        matrix = self.evolve(
            np.eye(self.dimension), replace(sequence, blocks=(block._replace(repeats=1),))
        )
        matrix = matrix.real.copy() if real else matrix
        if block.repeats > _FEW_REPEATS and self.dimension <= _FEW_STATES:
            # A Newton step towards a unitary, lest the rounding of the norm add up.
            matrix = 1.5 * matrix - 0.5 * matrix @ (matrix.conj().T @ matrix)
        return matrix


class ProgramSpace(Space):
    """A space that runs a splitting as Pauli rotations."""

    program: Program

    @property
    @abstractmethod
    def work(self) -> np.ndarray:
        """Roughly how many amplitudes each group of the program updates in one column."""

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
        direction = -1 if adjoint else 1
        for walk, times in list(sequence.parts())[::direction]:
            shapes, angles = self.program.steps(walk, sequence.step)
            shapes, angles = shapes[::direction].copy(), direction * angles[::direction]
            once = vectors.shape[1] * (self.work[shapes] + _OPERATION_WORK).sum()
            most = max(int(_UNINTERRUPTED_WORK / (once or 1)), 1)
            for done in range(0, times, most):
                vectors = self.run(vectors, shapes, angles, min(most, times - done))
        return vectors


class Exact(ABC):
    """The Hamiltonian on a space, less its constant, and its exact evolution."""

    is_constant = True  # so one time's state can be reached from another's
    _input: np.ndarray | None = None
    _outputs: dict[float, np.ndarray]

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

    def evolve_once(self, vector: np.ndarray, time: float) -> np.ndarray:
        """Return `evolve`, and keep it for other splittings, and as the start for other times."""
        if self._input is None or not np.array_equal(self._input, vector):
            self._input, self._outputs = vector, {}
        if time not in self._outputs:
            known = {**(self._outputs if self.is_constant else {}), 0.0: vector}
            start = min(known, key=lambda own: abs(time - own))
            if len(self._outputs) * vector.size >= _MOST_KEPT:
                del self._outputs[next(iter(self._outputs))]
            self._outputs[time] = self.evolve(known[start], time - start)
        return self._outputs[time]

    def column_work(self, time: float, size: int) -> float:
        """Return what `evolve` costs for one vector of some size."""
        return self.terms_needed(time) * (self.work + _TERM_WORK)

    def has_evolved(self, time: float) -> bool:
        return self._input is not None and time in self._outputs

    def terms_needed(self, time: float) -> int:
        phase = abs(time) * ((self.bounds[1] - self.bounds[0]) / 2 or 1.0)
        return int(phase + 12 * phase ** (1 / 3) + 20)
