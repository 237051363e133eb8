"""The energies that phase estimation would read from a kernel, for exact eigenstates as input.

An eigenstate, once processed, is spread over the kernel's eigenvectors. Its error is the distance
from its energy within which all but a small `leak` of that spread lies. So it covers the
shift of a level, the splitting of a degenerate one, and resonance with a distant level whose phase
has wrapped around. With no leak, it is the root mean square of that distance, which counts as no
more than the `farthest` that the readout's period lets an outcome be.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice, tee
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import schur

from pf_synth.circuits.sequence import GateSequence
from pf_synth.simulation.krylov import KrylovSpace, arnoldi
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.simulation.spaces import Space
from pf_synth.simulation.spectrum import MAX_SPECTRUM_STATES, Eigenstate
from pf_synth.simulation.subspace import SubspaceExact
from pf_synth.simulation.system import Sector, System
from pf_synth.splittings import Splitting
from pf_synth.support.errors import LimitError

_MOST_DENSE_FOR_ALL, _MOST_DENSE_FOR_FEW = 512, 128
_MOST_STATES_FOR_ALL = 4096
_NEGLIGIBLE_PART = 1e-6
_FEWEST_STEPS, _TYPICAL_STEPS, _MOST_QUICK_STEPS, _MOST_STEPS = 5, 8, 24, 256
_SETTLED, _CENTRED = 0.01, 0.002  # a gap's error is a small part of its levels' shifts
_ROUNDING = 1e-15
# In amplitude updates: a Schur form over its dimension cubed, and a vector's pass through a table.
SCHUR_WORK, _VECTOR_WORK = 10, 6
_THOROUGH_WORK = 4e9


class _Reading(NamedTuple):
    """The `leak`, and the `widest` angle by which a readout lets an outcome be off."""

    leak: float | None
    widest: float


class _Dense(NamedTuple):
    """A kernel's `matrix`, and `inputs` as columns."""

    matrix: np.ndarray
    inputs: np.ndarray


_Kernel = tuple[_Dense | Iterator[KrylovSpace], np.ndarray]


class _Targets(NamedTuple):
    """Eigenvectors as columns, with their energies less the splitting's constant."""

    space: Space
    energies: np.ndarray
    vectors: np.ndarray
    dense: bool


class LevelSimulator(ErrorSimulator):
    """The error of some `levels`, or of all levels, for one step of any kernel on one splitting."""

    def __init__(
        self,
        system: System,
        splitting: Splitting,
        levels: Sequence[Eigenstate] | None,
        leak: float | None,
        farthest: float = np.inf,
        **limits: Any,
    ) -> None:
        self._leak, self._farthest = leak, farthest
        if levels is None:
            sectors = system.sectors(splitting, limit=_MOST_STATES_FOR_ALL, **limits)
            self._targets = list(_all_levels(sectors, system.constant - splitting.constant))
            where = "over all levels"
        else:
            sectors = system.sectors(splitting, limit=MAX_SPECTRUM_STATES, **limits)
            self._targets = list(_some_levels(sectors, levels, splitting.constant))
            which = f"{len(levels)} levels that hold" if len(levels) > 1 else "the level that holds"
            where = f"on {which} {sum(level.weight for level in levels):.1%} of the state"
        self.is_dense = all(targets.dense for targets in self._targets)
        how = "diagonalisation of" if self.is_dense else "Arnoldi iteration on"
        self.method = f"{how} one step, {where}"

    def error(self, sequence: GateSequence) -> float:
        """Return the largest error among the levels, as an energy."""
        return self._largest(sequence, partial(_thorough_spread, depth=self._depth(sequence)))

    def probe(self, sequence: GateSequence) -> float:
        """Return `error`, but stop Arnoldi iteration early, which may overlook a resonance."""
        return self._largest(sequence, _quick_spread)

    def work(self, sequence: GateSequence) -> float:
        steps = _TYPICAL_STEPS if self.is_dense else self._depth(sequence) / 2
        return self.probe_work(sequence) * steps / _TYPICAL_STEPS

    def probe_work(self, sequence: GateSequence) -> float:
        total = 0.0
        for space, energies, _, dense in self._targets:
            kernel = sequence.core.sweeps * space.sweep_work
            if dense:
                total += kernel * space.dimension + SCHUR_WORK * space.dimension**3
            else:
                total += kernel * len(energies) * _TYPICAL_STEPS * _VECTOR_WORK
        return total

    def _depth(self, sequence: GateSequence) -> int:
        affordable = _THOROUGH_WORK * _TYPICAL_STEPS / self.probe_work(sequence)
        return int(np.clip(affordable, _MOST_QUICK_STEPS, _MOST_STEPS))

    def _largest(self, sequence: GateSequence, spread: Callable[..., float]) -> float:
        errors = []
        reading = _Reading(self._leak, self._farthest * abs(sequence.time))
        for seen, phases in self._kernels(sequence):
            if isinstance(seen, _Dense):
                errors.append(_spread(*seen, phases, reading))
            else:
                errors.append(spread(seen, phases[0], reading))
        return max(errors) / abs(sequence.time)

    def _kernels(self, sequence: GateSequence) -> Iterator[_Kernel]:
        """Yield the kernel as the processed eigenstates see it, and their exact phases."""
        for space, energies, vectors, dense in self._targets:
            inputs = space.evolve(vectors, sequence.opening)
            phases = energies * sequence.time
            if dense:
                yield _Dense(space.unitary(sequence.core), inputs), phases
                continue
            kernel = partial(space.evolve, sequence=sequence.core)
            for column, phase in zip(inputs.T, phases[:, None], strict=True):
                yield arnoldi(kernel, column[:, None], _MOST_STEPS), phase


class GapSimulator(LevelSimulator):
    """The same, about the middle of the levels' shifts. Twice that is the error of a difference."""

    def __init__(self, *arguments: Any, **limits: Any) -> None:
        super().__init__(*arguments, **limits)
        how = self.method.partition(",")[0]
        self.method = f"{how}, on both levels, about the shift that they have in common"
        self._shifts: dict[GateSequence, float] = {}

    def common_shift(self, sequence: GateSequence) -> float:
        """Return the energy by which all levels move, under a sequence whose error was found."""
        return self._shifts[sequence]

    def _kernels(self, sequence: GateSequence) -> Iterator[_Kernel]:
        kernels, angles = [], []
        for seen, phases in super()._kernels(sequence):
            if isinstance(seen, _Dense):
                angles += _main_angles(*seen, phases).tolist()
            else:
                seen, first = tee(seen)
                angles.append(_settled(first, partial(_main_angle, phase=phases[0]), _CENTRED))
            kernels.append((seen, phases))
        turn = -(max(angles) + min(angles)) / 2
        self._shifts[sequence] = turn / sequence.time
        return ((seen, phases + turn) for seen, phases in kernels)


def _all_levels(sectors: Sequence[Sector], shift: float) -> Iterator[_Targets]:
    for space, exact, _, _ in sectors:
        if space.dimension > _MOST_DENSE_FOR_ALL or not isinstance(exact, SubspaceExact):
            raise LimitError(f"a sector of {space.dimension:,} states is too large to diagonalise")
        energies, vectors = exact.spectrum
        yield _Targets(space, energies + shift, vectors, True)


def _some_levels(
    sectors: Sequence[Sector], levels: Sequence[Eigenstate], constant: float
) -> Iterator[_Targets]:
    energies = np.array([level.energy for level in levels]) - constant
    for space, *_ in sectors:
        vectors = np.hstack([level.vector.on(space.basis) for level in levels])
        norms = np.linalg.norm(vectors, axis=0)
        inside = norms > _NEGLIGIBLE_PART
        if inside.any():
            dense = space.dimension <= _MOST_DENSE_FOR_FEW
            yield _Targets(space, energies[inside], vectors[:, inside] / norms[inside], dense)


def _spread(matrix: np.ndarray, inputs: np.ndarray, phases: np.ndarray, reading: _Reading) -> float:
    """Return the least angle around each column's phase that holds all but `leak` of its weight."""
    triangle, vectors = schur(matrix, output="complex")
    weights = np.abs(vectors.conj().T @ inputs) ** 2
    angles = np.abs(np.angle(np.outer(triangle.diagonal(), np.exp(1j * phases))))
    leak, widest = reading
    if leak is None:
        return float(np.sqrt((weights * angles.clip(max=widest) ** 2).sum(axis=0).max()))
    order = np.argsort(-angles, axis=0)
    beyond = np.take_along_axis(weights, order, 0).cumsum(axis=0)
    return float(np.take_along_axis(angles, order, 0)[beyond > leak].max())


def _main_angles(matrix: np.ndarray, inputs: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Return how far each column's heaviest eigenvalue lies from its phase."""
    triangle, vectors = schur(matrix, output="complex")
    heaviest = np.abs(vectors.conj().T @ inputs).argmax(axis=0)
    return np.angle(triangle.diagonal()[heaviest] * np.exp(1j * phases))


def _main_angle(space: KrylovSpace, phase: float) -> float:
    return float(_main_angles(space.projected, np.eye(len(space.projected), 1), np.array(phase))[0])


def _quick_spread(spaces: Iterator[KrylovSpace], phase: float, reading: _Reading) -> float:
    return _settled(spaces, partial(_projected_spread, phase=phase, reading=reading), _SETTLED)


def _settled(
    spaces: Iterator[KrylovSpace], measure: Callable[[KrylovSpace], float], tolerance: float
) -> float:
    """Return a value in the first Krylov space in which it has settled."""
    values = []
    for space in islice(spaces, _MOST_QUICK_STEPS):
        values.append(measure(space))
        change = np.ptp(values[-3:])
        if len(values) >= _FEWEST_STEPS and change <= tolerance * abs(values[-1]) + _ROUNDING:
            break
    return values[-1]


def _thorough_spread(
    spaces: Iterator[KrylovSpace], phase: float, reading: _Reading, depth: int
) -> float:
    """Return `_spread`, plus the reach of what may still hide in the main Ritz vector.

    A level whose phase is very near takes many steps to resolve. By Chebyshev's inequality, a
    vector with the residual r has a weight of at most `leak` beyond r / sqrt(leak) from its phase.
    """
    leak = reading.leak
    if leak is None:
        return _quick_spread(spaces, phase, reading)  # a near resonance adds next to nothing
    for size, space in enumerate(islice(spaces, depth), 1):
        if size == depth or not space.residual or (size > 4 and size.bit_count() == 1):
            _, ritz = np.linalg.eig(space.projected)
            hidden = space.residual * abs(ritz[-1, np.abs(ritz[0]).argmax()]) / leak**0.5
            spread = _projected_spread(space, phase, reading)
            if hidden <= _SETTLED**0.5 * spread + _ROUNDING:
                break
    return spread + float(hidden)


def _projected_spread(space: KrylovSpace, phase: float, reading: _Reading) -> float:
    return _spread(space.projected, np.eye(len(space.projected), 1), np.array([phase]), reading)
