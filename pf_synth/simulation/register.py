"""Simulation on the whole register, for states that no small block holds."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np

from pf_synth.simulation import kernels
from pf_synth.simulation.program import Program, TermTable
from pf_synth.simulation.spaces import SERIES_WORK, Exact, ProgramSpace
from pf_synth.support.threads import default_workers

MAX_REGISTER_QUBITS = 26
_ROUNDING = 1e-16
_PASS_WORK = 3  # for each amplitude, as a single column is not vectorised
_SMALLEST_SHARE = 1 << 17  # amplitudes; a thread costs more than it saves on fewer


class Register(ProgramSpace):
    """All basis states, with each group applied in one pass or a few.

    Args:
        program: The groups.
        num_qubits: The width of the register.
    """

    def __init__(self, program: Program, num_qubits: int) -> None:
        self.program, self.dimension = program, 1 << num_qubits
        self._passes = _passes(program.transitions, self.dimension)

    @property
    def basis(self) -> np.ndarray:
        return np.arange(self.dimension)

    @cached_property
    def work(self) -> np.ndarray:
        return _PASS_WORK * self.dimension * np.array([len(passes) or 2 for passes in self._passes])

    def run(
        self, vectors: np.ndarray, shapes: np.ndarray, angles: np.ndarray, times: int
    ) -> np.ndarray:
        states = np.array(vectors.T, dtype=complex, order="C")
        operations = list(zip(shapes.tolist(), angles.tolist(), strict=True))
        with _threads(self.dimension) as call:
            for state in states:
                for _ in range(times):
                    for shape, angle in operations:
                        self._apply(call, state, shape, angle)
        return states.T

    def _apply(
        self, call: Callable[..., None], state: np.ndarray, shape: int, angle: float
    ) -> None:
        for terms in self._passes[shape]:
            call(kernels.rotate_register, state, *terms, angle)
        if shape in self.program.bonds:
            a, b, (levels, modes) = self.program.bonds[shape]
            matrix = (modes * np.exp(-1j * angle * levels)) @ modes.conj().T
            matrix[np.abs(matrix) < _ROUNDING] = 0  # lets the kernel see a conserved parity
            call(kernels.mix_register, state, a, b, matrix)


class RegisterExact(Exact):
    """The Hamiltonian, applied term by term.

    Args:
        transitions: Its terms, grouped by their X masks.
        num_qubits: The width of the register.
    """

    def __init__(self, transitions: TermTable, num_qubits: int) -> None:
        self._dimension = 1 << num_qubits
        self._passes = list(chain.from_iterable(_passes(transitions, self._dimension)))
        self._norm = float(np.abs(transitions.values).sum())

    @property
    def work(self) -> float:
        return self._dimension * (2 * _PASS_WORK * len(self._passes) + SERIES_WORK)

    @property
    def bounds(self) -> tuple[float, float]:
        return -self._norm, self._norm

    def multiply(self, vectors: np.ndarray) -> np.ndarray:
        states = np.ascontiguousarray(vectors.T, dtype=complex)
        totals = np.zeros_like(states)
        with _threads(self._dimension) as call:
            for total, state in zip(totals, states, strict=True):
                for terms in self._passes:
                    call(kernels.add_product, total, state, *terms)
        return totals.T


def _passes(
    transitions: TermTable, dimension: int
) -> list[list[tuple[int, np.ndarray, np.ndarray]]]:
    """Cut each transition into runs of terms whose table of signs is far smaller than the state."""
    most = int(np.clip(dimension.bit_length() - 7, 4, 12))
    starts, x, z, values = transitions
    return [
        [(int(x[k]), z[k:end][:most], values[k:end][:most]) for k in range(start, end, most)]
        for start, end in pairwise(starts.tolist())
    ]


@contextmanager
def _threads(dimension: int) -> Iterator[Callable[..., None]]:
    """Yield a function that runs a kernel in shares. Numba's own threads do not survive a fork."""
    shares = max(min(default_workers(), dimension // _SMALLEST_SHARE), 1)
    with ThreadPoolExecutor(shares) as pool:

        def call(kernel: Callable[..., None], *arguments: Any) -> None:
            others = [pool.submit(kernel, *arguments, share, shares) for share in range(1, shares)]
            kernel(*arguments, 0, shares)
            for other in others:
                other.result()

        yield call
