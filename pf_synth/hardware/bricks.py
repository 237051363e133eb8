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

from pf_synth.splittings import Gate, Term, TermGroup
from pf_synth.splittings.terms import bits, read_terms

REMEMBERED = 4096  # distinct bricks or gates, in each cache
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
    def local(self) -> "Brick":
        """The same gates on the qubits 0 and 1.

        Equal bricks share that object wherever they stand, and so what is worked out of it.
        """
        first = self.qubits[0]
        gates = [(name, _places(qubits, first), angles) for name, qubits, angles in self.gates]
        # Qiskit cannot hash every expression.
        make = _local_brick.__wrapped__ if self.symbolic else _local_brick
        return make(len(self.qubits), tuple(gates))

    @cached_property
    def matrix(self) -> np.ndarray | None:
        """The unitary, or None if an angle is symbolic."""
        return None if self.symbolic else _product(self.local)

    def moved(self, places: Sequence[int]) -> "Brick":
        """Return the brick with each qubit q on `places[q]`."""
        return Brick(tuple(places[qubit] for qubit in self.qubits), moved(self.gates, places))

    def generator(self) -> tuple[TermGroup, float]:
        """Return terms T and a phase p for which the matrix is exp(ip - iT)."""
        terms, phase = _generator(self.local)

        def spread(mask: int) -> int:
            return sum(1 << self.qubits[place] for place in bits(mask))

        return tuple(Term(spread(x), spread(z), value) for x, z, value in terms), phase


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
            brick = Brick(gate.qubits, [])
            bricks.append(brick)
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
        first, rest = _first_layer(fuse(gates))
        fused += [Part(fuse(waiting + first)), Part(fuse(rest + first), times - 1)]
        waiting = rest
    return [*fused, Part(fuse(waiting))]


def gates_of(bricks: Iterable[Brick]) -> list[Gate]:
    return [gate for brick in bricks for gate in brick.gates]


def moved(gates: Iterable[Gate], places: Sequence[int]) -> list[Gate]:
    """Return gates with each qubit q on `places[q]`."""
    place = places.__getitem__
    return [Gate(name, tuple(map(place, qubits)), angles) for name, qubits, angles in gates]


def _first_layer(bricks: Sequence[Brick]) -> tuple[list[Gate], list[Gate]]:
    """Return the gates of the bricks that follow no pair's, and those of the others."""
    first, rest = list[Gate](), list[Gate]()
    used: set[int] = set()
    for brick in bricks:
        (first if used.isdisjoint(brick.qubits) else rest).extend(brick.gates)
        used.update(brick.qubits if len(brick.qubits) == 2 else ())
    return first, rest


@lru_cache(maxsize=REMEMBERED)
def _places(qubits: tuple[int, ...], first: int) -> tuple[int, ...]:
    return tuple(0 if qubit == first else 1 for qubit in qubits)


@lru_cache(maxsize=REMEMBERED)
def _local_brick(width: int, gates: tuple[tuple[Any, ...], ...]) -> Brick:
    return Brick(tuple(range(width)), list(map(Gate._make, gates)))


@lru_cache(maxsize=REMEMBERED)
def _product(local: Brick) -> np.ndarray:
    width = len(local.qubits)
    product = np.eye(1 << width, dtype=complex)
    for name, qubits, angles in local.gates:
        product = _matrix(name, angles, qubits[0], width) @ product
    return product


@lru_cache(maxsize=REMEMBERED)
def _generator(local: Brick) -> tuple[list[Term], float]:
    triangle, vectors = schur(local.matrix, output="complex")
    exponent = (vectors * -np.angle(np.diag(triangle))) @ vectors.conj().T
    terms, constant = read_terms(SparsePauliOp.from_operator(exponent, atol=0, rtol=0))
    return terms, -constant


@lru_cache(maxsize=REMEMBERED)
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
