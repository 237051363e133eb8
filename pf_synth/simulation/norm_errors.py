"""Measuring the norm of circuit - exp(-iHt) for any sequence on one splitting."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from pf_synth.circuits.sequence import GateSequence
from pf_synth.simulation.krylov import largest_singular_value
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.simulation.spaces import CALL_WORK, MAX_DENSE, PRODUCT_WORK
from pf_synth.simulation.subspace import Subspace
from pf_synth.simulation.system import Sector, System
from pf_synth.support.threads import side_by_side

_KRYLOV_PASSES = 24
_THREAD_WORK = 3e7  # less is done before threads have started
_MOST_SWEEPS = 10**13  # beyond, the simulation's own rounding errors swamp any result


class _Routes(NamedTuple):
    """The work by a dense power, by evolving every input, and by Lanczos iteration."""

    dense: float
    direct: float
    iterated: float

    @property
    def iterates(self) -> bool:
        return self.iterated == min(self)


class _Probe(NamedTuple):
    """One sector's part of an input, and of its exact evolution."""

    sector: Sector
    start: np.ndarray
    exact: np.ndarray


class NormSimulator(ErrorSimulator):
    """The norm over the inputs in a system's sectors.

    Matrix-free, it converges from below to `tolerance`, and may be low by the factor `margin`.
    """

    def __init__(
        self, system: System, sectors: Sequence[Sector], tolerance: float = 1e-3, margin: float = 1
    ) -> None:
        self._system, self._sectors = system, sectors
        self.tolerance, self._margin = tolerance, margin
        self._single_state = system.state is not None
        self._probes = lru_cache(maxsize=1)(self._draw_probes)
        norm = "distance" if self._single_state else "spectral norm"
        exact = "the time-ordered exponential" if system.drive else "exp(-iHt)"
        self.method = f"{norm} from {exact} by simulation, {system.describe()}"

    def error(self, sequence: GateSequence) -> float:
        if self._single_state:
            return self.probe(sequence)
        long = self.work(sequence) > _THREAD_WORK
        errors = side_by_side(partial(self._error, sequence), self._sectors, worthwhile=long)
        return max(errors)

    def work(self, sequence: GateSequence) -> float:
        if sequence.sweeps > _MOST_SWEEPS:
            return np.inf
        if self._single_state:
            return self.probe_work(sequence)
        return sum(CALL_WORK + min(self._routes(sector, sequence)) for sector in self._sectors)

    def margin(self, sequence: GateSequence) -> float:
        if self._single_state:
            return 1.0
        iterates = any(self._routes(sector, sequence).iterates for sector in self._sectors)
        return self._margin if iterates else 1.0

    def probe(self, sequence: GateSequence) -> float:
        """Return the error on one fixed random input, which is never above `error`."""
        pairs = zip(self._evolved(sequence), self._probes(sequence.time), strict=True)
        phase = self._phase(sequence)
        return math.hypot(*(np.linalg.norm(ours - phase * own.exact) for ours, own in pairs))

    def _evolved(self, sequence: GateSequence) -> list[np.ndarray]:
        """Return what the sequence makes of that input, sector by sector."""

        def evolve(probe: _Probe) -> np.ndarray:
            return probe.sector.space.evolve_column(probe.start, sequence)

        long = self.probe_work(sequence) > _THREAD_WORK
        return side_by_side(evolve, self._probes(sequence.time), worthwhile=long)

    def probe_work(self, sequence: GateSequence) -> float:
        return sum(CALL_WORK + s.space.column_work(sequence) for s in self._sectors)

    def start_work(self, sequence: GateSequence) -> float:
        waiting = (s for s in self._sectors if not s.exact.has_evolved(sequence.time))
        return sum(_reference_work(sector, sequence.time) for sector in waiting)

    def _draw_probes(self, time: float) -> list[_Probe]:
        rng = np.random.default_rng(0)
        norm = np.sqrt(sum(len(sector.inputs) for sector in self._sectors))
        probes = []
        for sector in self._sectors:
            start = _random_input(sector, rng) / norm if sector.state is None else sector.state
            probes.append(_Probe(sector, start, sector.exact.evolve_once(start, time)))
        return probes

    def _phase(self, sequence: GateSequence) -> complex:
        """Splittings may count a different part of H as their constant."""
        return np.exp(-1j * sequence.time * (self._system.constant - sequence.splitting.constant))

    def _error(self, sequence: GateSequence, sector: Sector) -> float:
        routes, space = self._routes(sector, sequence), sector.space
        if routes.iterates:
            return self._iterated_error(sector, sequence)
        inputs = _input_columns(sector)
        if routes.direct <= routes.dense:
            evolved = space.evolve(inputs, sequence)
        elif 2 * len(sector.inputs) <= space.dimension:
            evolved = space.evolve_by_powers(inputs, sequence)
        else:
            evolved = space.unitary(sequence) @ inputs
        exact = self._phase(sequence) * sector.exact.evolve(inputs, sequence.time)
        return spectral_norm(evolved - exact)

    def _iterated_error(self, sector: Sector, sequence: GateSequence) -> float:
        def difference(vectors: np.ndarray, sign: int) -> np.ndarray:
            ours = sector.space.evolve(vectors, sequence, adjoint=sign < 0)
            exact = sector.exact.evolve(vectors, sign * sequence.time)
            return ours - self._phase(sequence) ** sign * exact

        def gram(reduced: np.ndarray) -> np.ndarray:
            vectors = np.zeros((sector.space.dimension, reduced.shape[1]), dtype=complex)
            vectors[sector.inputs] = reduced
            return difference(difference(vectors, 1), -1)[sector.inputs]

        size, width = len(sector.inputs), _krylov_width(sector)
        return largest_singular_value(gram, size, width, self.tolerance)

    def _routes(self, sector: Sector, sequence: GateSequence) -> _Routes:
        size, columns = sector.space.dimension, len(sector.inputs)
        norm_work = 7 * PRODUCT_WORK * size * columns**2
        direct = self._pass_work(sector, sequence, columns) + norm_work
        dense = np.inf
        if size <= MAX_DENSE:
            dense = sector.space.unitary_work(sequence) + norm_work
            dense += 2 * PRODUCT_WORK * size**2 * columns
        width = _krylov_width(sector)
        iterated = _KRYLOV_PASSES * self._pass_work(sector, sequence, width)
        if columns <= _KRYLOV_PASSES * width:
            iterated = np.inf
        elif columns * size > MAX_DENSE**2:
            direct = np.inf
        return _Routes(dense, direct, iterated)

    def _pass_work(self, sector: Sector, sequence: GateSequence, columns: int) -> float:
        """Return the work of the circuit on some columns, and of exp(-iHt)."""
        circuit = sector.space.sweep_work * columns + sector.space.sweep_overhead
        return sequence.sweeps * circuit + columns * _reference_work(sector, sequence.time)


def _reference_work(sector: Sector, time: float) -> float:
    return sector.exact.column_work(time, sector.space.dimension)


def _krylov_width(sector: Sector) -> int:
    return 4 if isinstance(sector.space, Subspace) else 1


def _input_columns(sector: Sector) -> np.ndarray:
    columns = np.zeros((sector.space.dimension, len(sector.inputs)), dtype=complex)
    columns[sector.inputs, np.arange(len(sector.inputs))] = 1
    return columns


def _random_input(sector: Sector, rng: np.random.Generator) -> np.ndarray:
    column = np.zeros((sector.space.dimension, 1), dtype=complex)
    column[sector.inputs, 0] = np.exp(2j * np.pi * rng.random(len(sector.inputs)))
    return column


def spectral_norm(matrix: np.ndarray) -> float:
    """Return the largest singular value, faster than by a decomposition."""
    gram = matrix.conj().T @ matrix
    # LAPACK's drivers for one eigenvalue fail on some degenerate spectra.
    values = eigh(gram, eigvals_only=True, driver="ev", check_finite=False)
    return float(np.sqrt(max(values[-1], 0)))
