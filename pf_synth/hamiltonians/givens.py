"""Orbital rotations as Givens rotations between neighbouring orbitals, and their gates.

The decomposition is done here, not by OpenFermion, which skips rotations under 1e-8 and so would
put a floor under every error.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pf_synth.support.compiling import compiled

# The name, qubits and angles of one of Qiskit's standard gates.
Instruction = tuple[str, tuple[int, ...], tuple[float, ...]]
# A Givens rotation of two modes or a phase on one, and its angle.
Step = tuple[tuple[int, ...], float]

_ROUNDING = 1e-15


class Givens(NamedTuple):
    """Step k is a phase on orbital `rows[k]`, then a rotation with the one below; `last` ends it.

    `phases` and `angles` have one entry per step, and `last` has one phase per orbital.
    """

    rows: np.ndarray
    phases: np.ndarray
    angles: np.ndarray
    last: np.ndarray

    def steps(self, modes: Sequence[int]) -> Iterator[Step]:
        """Yield the phases and rotations in order, for orbitals that lie on `modes`."""
        columns = self.rows.tolist(), self.phases.tolist(), self.angles.tolist()
        for row, phase, angle in zip(*columns, strict=True):
            yield (modes[row],), phase
            yield (modes[row - 1], modes[row]), angle
        for mode, phase in zip(modes, self.last.tolist(), strict=True):
            yield (mode,), phase


def step_instructions(modes: tuple[int, ...], angle: float) -> list[Instruction]:
    """Return exp(i angle n_a) for one mode, or exp(angle (a+_a a_b - a+_b a_a)) for two.

    The two must be neighbours on the Jordan-Wigner string. They then take two CX.
    """
    if len(modes) == 1:
        return [("p", modes, (angle,))]
    a, b = modes
    if a > b:
        a, b, angle = b, a, -angle
    return [
        ("sx", (a,), ()),
        ("h", (b,), ()),
        ("s", (b,), ()),
        ("cx", (a, b), ()),
        ("rx", (a,), (-angle,)),
        ("rz", (b,), (angle,)),
        ("cx", (a, b), ()),
        ("sdg", (b,), ()),
        ("h", (b,), ()),
        ("sxdg", (a,), ()),
    ]


def decompose(unitaries: np.ndarray) -> list[Givens]:
    """Decompose a stack of matrices W, each taking a+_q to the sum over p of W[p, q] a+_p."""
    found = []
    for unitary in unitaries:
        givens, rest = _eliminated(unitary.conj().T, len(unitary))
        found.append(givens._replace(last=-np.angle(rest.diagonal())))
    return found


def into_front(
    basis: np.ndarray, wanted: np.ndarray, grid: float = 0.0
) -> tuple[Givens, np.ndarray]:
    """Rotate from a basis to one that starts with the `wanted` columns, up to their phases.

    Return the rotation and that basis. The fewer columns are wanted, the shorter it is. With a
    `grid`, every angle is a multiple of that, and the basis is only near the wanted one.
    """
    rank = wanted.shape[1]
    givens, rest = _eliminated(basis.conj().T @ np.c_[wanted, np.eye(len(basis))], rank, grid)
    return givens, rest[:, rank:].conj().T


def _eliminated(matrix: np.ndarray, columns: int, grid: float = 0.0) -> tuple[Givens, np.ndarray]:
    """Return the steps that clear the first columns under the diagonal, and what they leave."""
    size = len(matrix)
    real = np.isrealobj(matrix)
    rows = np.array([r for column in range(columns) for r in range(size - 1, column, -1)], int)
    rest = np.array(matrix, complex, order="C")
    phases, angles = np.zeros((2, len(rows)))
    _eliminate(rest, columns, real, grid, phases, angles)
    return Givens(rows, phases, angles, np.zeros(size)), rest.real if real else rest


@compiled
def _eliminate(
    rest: np.ndarray, columns: int, real: bool, grid: float, phases: np.ndarray, angles: np.ndarray
) -> None:
    step = -1
    for column in range(columns):
        for row in range(len(rest) - 1, column, -1):
            step += 1
            upper, lower = rest[row - 1, column], rest[row, column]
            if abs(lower) <= _ROUNDING:
                continue
            product = (upper if upper != 0 else 1.0 + 0j) * lower.conjugate()
            phases[step] = 0.0 if real else np.arctan2(product.imag, product.real)
            signed = -abs(lower) if real and product.real < 0 else abs(lower)
            angles[step] = np.arctan2(signed, abs(upper))
            if grid:
                angles[step] = grid * np.rint(angles[step] / grid)
            cos, sin = np.cos(angles[step]), np.sin(angles[step])
            turn = complex(np.cos(phases[step]), np.sin(phases[step]))
            for k in range(column, rest.shape[1]):
                upper, lower = rest[row - 1, k], turn * rest[row, k]
                rest[row - 1, k] = cos * upper + sin * lower
                rest[row, k] = cos * lower - sin * upper
