"""Circuits as bricks: runs of gates on one pair of qubits, or on one qubit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import schur

from pf_synth.splittings import Gate, Piece, Term
from pf_synth.splittings.terms import bits, read_terms

_STANDARD_GATES = get_standard_gate_name_mapping()
_EXCHANGE = [0, 2, 1, 3]


@dataclass(eq=False)
class Brick:
    """Gates on some `qubits`, of which the first is the low bit of `matrix`."""

    qubits: tuple[int, ...]
    gates: list[Gate]
    # What has been worked out of these gates, such as their form in a native gate.
    known: dict[Any, Any] = field(default_factory=dict)

    @property
    def symbolic(self) -> bool:
        return any(isinstance(a, ParameterExpression) for gate in self.gates for a in gate.angles)

    @cached_property
    def matrix(self) -> np.ndarray | None:
        """The unitary, or None if an angle is symbolic."""
        if self.symbolic:
            return None
        product = np.eye(1 << len(self.qubits), dtype=complex)
        for name, qubits, angles in self.gates:
            place = self.qubits.index(qubits[0])
            product = _matrix(name, angles, place, len(self.qubits)) @ product
        return product

    def generator(self) -> tuple[Piece, float]:
        """Return terms T and a phase p for which the matrix is exp(ip - iT)."""
        triangle, vectors = schur(self.matrix, output="complex")
        exponent = (vectors * -np.angle(np.diag(triangle))) @ vectors.conj().T
        terms, constant = read_terms(SparsePauliOp.from_operator(exponent, atol=0, rtol=0))

        def spread(mask: int) -> int:
            return sum(1 << self.qubits[place] for place in bits(mask))

        return tuple(Term(spread(x), spread(z), value) for x, z, value in terms), -constant


class Part(NamedTuple):
    """Bricks in the order of application, and how often they all run."""

    bricks: Sequence[Brick]
    times: int = 1


def fuse(gates: Iterable[Gate]) -> list[Brick]:
    """Join each gate to the latest brick on its qubits, if that holds them all."""
    bricks: list[Brick] = []
    latest: dict[int, Brick] = {}
    for gate in gates:
        brick = latest.get(gate.qubits[0])
        if brick is None or brick is not latest.get(gate.qubits[-1]):
            bricks.append(brick := Brick(gate.qubits, []))
            latest[gate.qubits[0]] = latest[gate.qubits[-1]] = brick
        brick.gates.append(gate)
    return bricks


def fuse_parts(parts: Iterable[tuple[Sequence[Gate], int]]) -> list[Part]:
    """Fuse repeated runs of gates, also where they meet.

    A loop is turned round until it starts past its first layer, which can then join its last.
    """
    fused: list[Part] = []
    waiting: list[Gate] = []
    for gates, times in parts:
        if times < 3:
            waiting += list(gates) * times
            continue
        head, rest = _first_layer(fuse(gates))
        fused += [Part(fuse(waiting + head)), Part(fuse(rest + head), times - 1)]
        waiting = rest
    return [*fused, Part(fuse(waiting))]


def gates_of(bricks: Iterable[Brick]) -> list[Gate]:
    return [gate for brick in bricks for gate in brick.gates]


def _first_layer(bricks: Sequence[Brick]) -> tuple[list[Gate], list[Gate]]:
    """Return the gates of the bricks that follow no pair's, and those of the others."""
    head, rest, used = list[Gate](), list[Gate](), set[int]()
    for brick in bricks:
        (head if used.isdisjoint(brick.qubits) else rest).extend(brick.gates)
        used.update(brick.qubits if len(brick.qubits) == 2 else ())
    return head, rest


@lru_cache(maxsize=4096)
def _matrix(name: str, angles: tuple[float, ...], place: int, width: int) -> np.ndarray:
    """Return a gate whose first qubit has some place among those of a brick."""
    own = _STANDARD_GATES[name].base_class(*angles).to_matrix()
    if len(own) == 4:
        return own[np.ix_(_EXCHANGE, _EXCHANGE)] if place else own
    if width == 1:
        return own
    wide = np.zeros((4, 4), complex)
    for rows in (slice(0, 4, 2), slice(1, 4, 2)) if place else (slice(0, 2), slice(2, 4)):
        wide[rows, rows] = own
    return wide
