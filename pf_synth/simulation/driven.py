"""Simulation where coefficients depend on time: the circuit, and the time-ordered exponential.

The reference is a Taylor series on panels within which polynomials match the functions to rounding.
Kinks and jumps get panels of their own.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import numpy as np

from pf_synth.circuits.sequence import GateSequence
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.varying import VaryingHamiltonian
from pf_synth.simulation import kernels
from pf_synth.simulation.program import Program, holding_pair, tabulate
from pf_synth.simulation.register import Register, RegisterExact
from pf_synth.simulation.spaces import Exact
from pf_synth.simulation.states import State
from pf_synth.simulation.subspace import SubspaceExact
from pf_synth.simulation.system import Sector, System
from pf_synth.splittings import Splitting, TermGroup
from pf_synth.splittings.bonds import block_matrix
from pf_synth.splittings.drive import Drive
from pf_synth.splittings.terms import group_by_x_mask, shares_x_mask
from pf_synth.support.errors import LimitError

MAX_DRIVEN_QUBITS = 20  # a dozen vectors are held at once
_CALL_WORK = 2e4  # Python's overhead for one group
_TERMS_AT_ONCE = 6
_MATRIX_STATES, _UNITARY_STATES = 1 << 16, 256  # up to which each is kept
_TAYLOR_PHASE, _TAYLOR_TERMS = 4.0, 32  # a step's norm, and the terms that it then takes
_ROUNDING = 1e-16

Operation = tuple[Callable[..., None], tuple[Any, ...]]


def system_of(hamiltonian: Hamiltonian, inputs: State | None = None) -> System:
    """Return the system for a Hamiltonian that may depend on time."""
    if not isinstance(hamiltonian, VaryingHamiltonian):
        return System(hamiltonian, inputs)
    if hamiltonian.profiles.symbolic:
        hamiltonian.to_pauli()  # refuses, and says why
    return DrivenSystem(hamiltonian.envelope[0], inputs, Drive.of(hamiltonian))


class DrivenSystem(System):
    """The envelope of a Hamiltonian, with its `drive`. It is simulated on the whole register."""

    drive: Drive

    def __init__(self, envelope: Hamiltonian, inputs: State | None, drive: Drive) -> None:
        super().__init__(envelope, inputs)
        self.drive = drive

    @cached_property
    def constant(self) -> float:
        return self.drive.average(super().constant)

    def sectors(
        self, splitting: Splitting, *, limit: int = 1 << MAX_DRIVEN_QUBITS, work: float = math.inf
    ) -> list[Sector]:
        qubits = splitting.num_qubits
        if 1 << qubits > min(limit, 1 << MAX_DRIVEN_QUBITS):
            raise LimitError(
                f"{qubits} qubits are too many to simulate {self.describe()}: the limit for a "
                f"Hamiltonian that depends on time is {MAX_DRIVEN_QUBITS}"
            )
        engine = DrivenRegister if splitting.drive else Register
        return [self._sector(engine(Program(splitting), qubits), self._time_ordered)]

    @cached_property
    def _time_ordered(self) -> Exact:
        return _TimeOrdered(self.groups, self.drive, self.hamiltonian.num_qubits)


class DrivenRegister(Register):
    """Applies each exponential with the coefficients at its own clock."""

    def __init__(self, program: Program, num_qubits: int) -> None:
        super().__init__(program, num_qubits)
        self._operations = lru_cache(maxsize=2)(_operations)

    @cached_property
    def sweep_overhead(self) -> float:
        return _CALL_WORK * (len(self.program.shapes) + 2)

    def evolve(
        self, vectors: np.ndarray, sequence: GateSequence, *, adjoint: bool = False
    ) -> np.ndarray:
        # Columns act as further qubits, so there must be a power of two of them.
        columns = vectors.shape[1]
        states = np.zeros((1 << (columns - 1).bit_length(), self.dimension), complex)
        states[:columns] = vectors.T
        flat = states.ravel()
        for kernel, arguments in self._operations(sequence, adjoint):
            kernel(flat, *arguments, 0, 1)
        return states[:columns].T

    def unitary(self, sequence: GateSequence, *, real: bool = False) -> np.ndarray:
        return self.evolve(np.eye(self.dimension), sequence)

    def unitary_work(self, sequence: GateSequence) -> float:
        return sequence.sweeps * (self.sweep_work * self.dimension + self.sweep_overhead)

    def powers_work(self, sequence: GateSequence) -> float:
        return math.inf


def _operations(sequence: GateSequence, adjoint: bool) -> list[Operation]:
    splitting = sequence.splitting
    sign = -1 if adjoint else 1
    assert splitting.drive is not None
    segments = [segment for segment in sequence.unrolled() if segment.weight is not None]
    values = np.array([sequence.drive_at(segment.clock) for segment in segments]).T
    times = sign * sequence.step * np.array([segment.weight for segment in segments])
    streams: dict[int, list[Iterator[Operation]]] = {}
    for index, fragment in enumerate(splitting.fragments):
        own = [2 * index + 1 in segment.cells for segment in segments]
        streams[2 * index + 1] = [
            stream
            for group in (fragment.groups if any(own) else ())
            for stream in _streams(group, splitting.drive, values[:, own], times[own])
        ]
    cells = (index for segment in segments for index in segment.cells if index % 2)
    return [next(stream) for index in cells for stream in streams[index]][::sign]


def _streams(
    group: TermGroup, drive: Drive, values: np.ndarray, times: np.ndarray
) -> Iterator[Iterator[Operation]]:
    """Yield, for each pass that a group needs, its operation at each of its exponentials."""
    angles = np.array([times * drive.factor(values, term) for term in group]).T
    if shares_x_mask(group):
        _, x, z, units = tabulate([group], np.int64)
        for first in range(0, len(group), _TERMS_AT_ONCE):
            some = slice(first, first + _TERMS_AT_ONCE)
            rows = np.ascontiguousarray(angles[:, some] * units[some])
            yield iter([(kernels.rotate_register, (int(x[0]), z[some], r, 1.0)) for r in rows])
        return
    a, b = holding_pair(group)
    terms = np.array([block_matrix((term,), a, b) for term in group], complex)
    levels, modes = np.linalg.eigh(np.tensordot(angles, terms, 1))
    matrices = (modes * np.exp(-1j * levels)[:, None]) @ modes.conj().mT
    yield iter([(kernels.mix_register, (a, b, matrix)) for matrix in matrices])


class _TimeOrdered(RegisterExact):
    """Taylor's series of the state, on steps where the profiles are polynomials."""

    is_constant = False

    def __init__(self, groups: list[TermGroup], drive: Drive, num_qubits: int) -> None:
        super().__init__(tabulate(groups, np.int64), num_qubits)
        self._profiles = drive.profiles
        self._size = 1 << num_qubits
        self._parts: dict[int, Exact] = {}  # the terms that each profile multiplies
        terms = [term for group in groups for term in group]
        for k in sorted({k for term in terms for k in drive.shares[term.x, term.z]}):
            shares = ((term, drive.shares[term.x, term.z].get(k)) for term in terms)
            own = [term.scaled(share) for term, share in shares if share]
            table = tabulate(group_by_x_mask(own), np.int64)
            self._parts[k] = (
                SubspaceExact(table, np.arange(self._size))
                if self._size <= _MATRIX_STATES
                else RegisterExact(table, num_qubits)
            )

    def evolve(self, vectors: np.ndarray, time: float) -> np.ndarray:
        """Return the whole evolution, or its inverse for the opposite time."""
        forwards = time == self._profiles.time
        if self._size <= _UNITARY_STATES and vectors.shape[1] > 1:
            return (self._unitary if forwards else self._unitary.conj().T) @ vectors
        return self._integrated(vectors, forwards)

    def column_work(self, time: float, size: int) -> float:
        if size <= _UNITARY_STATES:
            return float(size**2)
        return self.terms_needed(time) * sum(2 * p.work + _CALL_WORK for p in self._parts.values())

    def terms_needed(self, time: float) -> int:
        steps = abs(time) * self.bounds[1] / _TAYLOR_PHASE + len(self._profiles.panels) / 2
        return int(_TAYLOR_TERMS * steps)

    @cached_property
    def _unitary(self) -> np.ndarray:
        return self._integrated(np.eye(self._size), True)

    def _integrated(self, vectors: np.ndarray, forwards: bool) -> np.ndarray:
        vectors = vectors.astype(complex)
        for start, width in self._profiles.panels[:: 1 if forwards else -1]:
            values = [self._profiles.at(start + width * share) for share in np.linspace(0, 1, 9)]
            peaks = np.abs(values).max(axis=0)
            norm = sum(peaks[k] * np.abs(part.bounds).max() for k, part in self._parts.items())
            steps = max(math.ceil(norm * abs(width) / _TAYLOR_PHASE), 1)
            begin, step = (start, width / steps) if forwards else (start + width, -width / steps)
            for index in range(steps):
                vectors = self._step(vectors, begin + index * step, step)
        return vectors

    def _step(self, vectors: np.ndarray, start: float, width: float) -> np.ndarray:
        series = self._profiles.polynomials(start, width)
        terms = deque([vectors], maxlen=max((len(series[k]) for k in self._parts), default=0))
        floor = _ROUNDING * np.abs(vectors).max()
        result = vectors.copy()
        order = quiet = 0
        while quiet < (terms.maxlen or 0):
            order += 1
            term = np.zeros_like(vectors)
            for k, part in self._parts.items():
                mixed = series[k][0] * terms[0]
                for weight, earlier in islice(zip(series[k], terms, strict=False), 1, None):
                    mixed += weight * earlier
                term += part.multiply(mixed)
            term *= -1j * width / order
            terms.appendleft(term)
            result += term
            quiet = quiet + 1 if np.abs(term).max() <= floor else 0
        return result
