"""Measuring the error of any formula and repetitions on one splitting."""

from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from pf_synth.circuits.schedule import Schedule, is_exact, schedule, walk
from pf_synth.formulae import Formula
from pf_synth.simulation.blocks import MAX_DENSE, Block
from pf_synth.simulation.norms import largest_singular_value
from pf_synth.simulation.problem import Problem, Sector
from pf_synth.simulation.spaces import Space
from pf_synth.splittings import Splitting

# Work is counted in amplitude updates of the vectorised kernel, about three billion to the second.
_ROW_OVERHEAD = 3  # what a row of a table costs besides its columns, in columns
_PRODUCT_WORK = 0.2  # of a dense complex product, over the dimension cubed
_KRYLOV_PASSES = 24
_MOST_REPS = 10**12  # beyond, the simulation's own rounding errors swamp any result


class Meter:
    """Errors of the evolution for one time, over the inputs of a problem."""

    def __init__(self, problem: Problem, splitting: Splitting, time: float, **limit: int) -> None:
        self._splitting, self._time = splitting, time
        self._sectors = problem.sectors(splitting, **limit)
        self._single_state = problem.state is not None
        # Splittings may count a different part of H as their constant.
        self._phase = np.exp(-1j * time * (problem.constant - splitting.constant))

    def error(self, formula: Formula, reps: int, *, tolerance: float = 1e-3) -> float:
        """Return the norm of circuit - exp(-iHt). Matrix-free, it converges to `tolerance`."""
        plan = schedule(self._splitting, formula, reps)
        errors = []
        for sector in self._sectors:
            dense, direct, iterated = self._routes(sector, formula, reps)
            if iterated < min(dense, direct):
                errors.append(self._iterated_error(sector, plan, self._time / reps, tolerance))
                continue
            inputs = _input_columns(sector)
            evolved = self._evolve(sector, inputs, formula, reps, plan, dense < direct)
            errors.append(_spectral_norm(evolved - self._exact(sector, inputs, self._time)))
        return float(np.linalg.norm(errors) if self._single_state else max(errors))

    def work(self, formula: Formula, reps: int) -> float:
        """Return what `error` costs, in amplitude updates."""
        if reps > _MOST_REPS and not is_exact(self._splitting):
            return np.inf
        return sum(min(self._routes(sector, formula, reps)) for sector in self._sectors)

    def is_iterated(self, formula: Formula, reps: int) -> bool:
        """Say whether `error` is matrix-free anywhere, and so may be slightly low."""
        routes = (self._routes(sector, formula, reps) for sector in self._sectors)
        return any(iterated < min(dense, direct) for dense, direct, iterated in routes)

    def probe(self, formula: Formula, reps: int) -> float:
        """Return the error on one fixed random input, which is cheap and never above `error`."""
        plan, squares = schedule(self._splitting, formula, reps), 0.0
        for sector, vector, target in self._probes:
            dense, _, _ = self._routes(sector, formula, reps)
            use_dense = dense < self._pass_work(sector, formula, reps, 1)
            evolved = self._evolve(sector, vector, formula, reps, plan, use_dense)
            squares += float(np.linalg.norm(evolved - target)) ** 2
        return squares**0.5

    def probe_work(self, formula: Formula, reps: int) -> float:
        return sum(
            min(self._routes(sector, formula, reps)[0], self._pass_work(sector, formula, reps, 1))
            for sector in self._sectors
        )

    @cached_property
    def _probes(self) -> list[tuple[Sector, np.ndarray, np.ndarray]]:
        rng = np.random.default_rng(0)
        norm = np.sqrt(sum(len(sector.inputs) for sector in self._sectors))
        vectors = [
            _random_inputs(s, 1, rng) / norm if s.state is None else s.state for s in self._sectors
        ]
        return [
            (s, v, self._exact(s, v, self._time))
            for s, v in zip(self._sectors, vectors, strict=True)
        ]

    def _exact(self, sector: Sector, vectors: np.ndarray, time: float) -> np.ndarray:
        phase = self._phase if time == self._time else self._phase.conjugate()
        return phase * sector.exact.evolve(vectors, time)

    def _evolve(
        self,
        sector: Sector,
        vectors: np.ndarray,
        formula: Formula,
        reps: int,
        plan: Schedule,
        dense: bool,
    ) -> np.ndarray:
        step = self._time / reps
        if not dense:
            return sector.space.evolve(vectors, plan, step)
        kernel = sweep_matrix(sector.space, self._splitting, formula.kernel, step)
        power = np.linalg.matrix_power(kernel, reps)
        if not formula.processor:
            return power @ vectors
        processor = sweep_matrix(sector.space, self._splitting, formula.processor, step)
        return processor.conj().T @ (power @ (processor @ vectors))

    def _iterated_error(
        self, sector: Sector, plan: Schedule, step: float, tolerance: float
    ) -> float:
        def difference(vectors: np.ndarray, adjoint: bool) -> np.ndarray:
            evolved = sector.space.evolve(vectors, plan, step, adjoint=adjoint)
            return evolved - self._exact(sector, vectors, -self._time if adjoint else self._time)

        def gram(reduced: np.ndarray) -> np.ndarray:
            vectors = np.zeros((sector.space.dimension, reduced.shape[1]), dtype=complex)
            vectors[sector.inputs] = reduced
            return difference(difference(vectors, False), True)[sector.inputs]

        return largest_singular_value(gram, len(sector.inputs), _krylov_width(sector), tolerance)

    def _routes(self, sector: Sector, formula: Formula, reps: int) -> tuple[float, float, float]:
        """Return the work by a dense power, by evolving every input, and by Lanczos."""
        size, columns = sector.space.dimension, 1 if self._single_state else len(sector.inputs)
        finish = 3 * _PRODUCT_WORK * size * columns**2
        direct = self._pass_work(sector, formula, reps, columns) + finish
        dense = np.inf
        if size <= MAX_DENSE and not is_exact(self._splitting):
            sweeps = len(formula.kernel) + len(formula.processor)
            products = (1.5 * reps.bit_length() + 2) * _PRODUCT_WORK * size**3
            dense = sweeps * sector.space.sweep_work * size + products + finish
        width = _krylov_width(sector)
        iterated = _KRYLOV_PASSES * self._pass_work(sector, formula, reps, width)
        if self._single_state or columns <= _KRYLOV_PASSES * width:
            iterated = np.inf
        elif columns * size > MAX_DENSE**2:
            direct = np.inf
        return dense, direct, iterated

    def _pass_work(self, sector: Sector, formula: Formula, reps: int, columns: int) -> float:
        space, exact = sector.space, sector.exact
        sweeps = reps * len(formula.kernel) + 2 * len(formula.processor)
        circuit = space.sweep_work * (1 if is_exact(self._splitting) else sweeps)
        reference = exact.terms_needed(self._time) * exact.work
        if space.dimension <= MAX_DENSE:
            reference = min(reference, 2 * _PRODUCT_WORK * space.dimension**2)
        return (circuit + reference) * columns + circuit * _ROW_OVERHEAD * isinstance(space, Block)


def sweep_matrix(
    space: Space, splitting: Splitting, weights: tuple[float, ...], step: float
) -> np.ndarray:
    """Return the unitary of some alternating sweeps on a space."""
    return space.evolve(np.eye(space.dimension), Schedule(walk(splitting, weights)), step)


def _krylov_width(sector: Sector) -> int:
    return 4 if isinstance(sector.space, Block) else 1


def _input_columns(sector: Sector) -> np.ndarray:
    if sector.state is not None:
        return sector.state
    columns = np.zeros((sector.space.dimension, len(sector.inputs)), dtype=complex)
    columns[sector.inputs, np.arange(len(sector.inputs))] = 1
    return columns


def _random_inputs(sector: Sector, columns: int, rng: np.random.Generator) -> np.ndarray:
    vectors = np.zeros((sector.space.dimension, columns), dtype=complex)
    vectors[sector.inputs] = np.exp(2j * np.pi * rng.random((len(sector.inputs), columns)))
    return vectors


def _spectral_norm(matrix: np.ndarray) -> float:
    gram = matrix.conj().T @ matrix
    top = eigh(gram, eigvals_only=True, subset_by_index=[len(gram) - 1] * 2, check_finite=False)
    return float(np.sqrt(max(top[0], 0)))
