"""Gates as plain tuples, and what they cost."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np


class Gate(NamedTuple):
    """One of Qiskit's standard gates. Every angle is one rotation."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[Any, ...] = ()

    @property
    def turns(self) -> bool:
        """Whether the gate changes with the time."""
        return bool(self.angles)


class FixedGate(Gate):
    """A phase gate such as T, whose angle no time changes. Those of a fragment cancel at time 0."""

    turns = False


class Cost(NamedTuple):
    """Rotations, CX after translation, and two-qubit gates where RZZ is native."""

    rotations: int = 0
    cx: int = 0
    two_qubit: int = 0


# A Toffoli gate, and the measurement that takes its target back to zero, with a CZ on its controls.
_WIDE_COSTS = {"ccx": 6, "erase": 1}


def cost_of(gates: Iterable[Gate]) -> Cost:
    rotations = two_qubit = two_qubit_rotations = 0
    for name, qubits, angles in gates:
        rotations += len(angles)
        if len(qubits) == 3:
            two_qubit += _WIDE_COSTS[name]
        elif len(qubits) == 2:
            two_qubit += 1
            two_qubit_rotations += len(angles)
    return Cost(rotations, two_qubit + two_qubit_rotations, two_qubit)


def total(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))


_INVERSE_NAMES = {"s": "sdg", "sdg": "s", "sx": "sxdg", "sxdg": "sx", "t": "tdg", "tdg": "t"}


def inverse(gates: Sequence[Gate]) -> list[Gate]:
    """Return the inverse of Cliffords and of rotations about a single axis."""
    return [
        Gate(_INVERSE_NAMES.get(name, name), qubits, angles and (-angles[0],))
        for name, qubits, angles in reversed(gates)
    ]


# RZ by each multiple of pi / 4, and what turns each other rotation into RZ on its last qubit.
_EIGHTHS = ("", "t", "s", "s t", "s s", "sdg tdg", "sdg", "tdg")
_ONTO_Z = {"p": "", "rz": "", "rx": "h", "ry": "sx", "rzz": "", "rxx": "h", "ryy": "sx"}
ROTATIONS = frozenset({*_ONTO_Z, "u"})
_SPECIAL = 1e-13  # eighths of a turn; an angle this near a whole number differs by rounding


def is_exact_angle(angle: Any) -> Any:
    """Say which angles are multiples of pi / 4."""
    eighths = angle * 4 / math.pi
    return abs(eighths - np.round(eighths)) <= _SPECIAL


def with_exact_angles(gates: Iterable[Gate]) -> list[Gate]:
    """Write rotations by multiples of pi / 4 as Clifford and T gates, up to a global phase."""
    return exact_angles(gates)[0]


def exact_angles(gates: Iterable[Gate]) -> tuple[list[Gate], float]:
    """Return `with_exact_angles`, and the global phase that those gates lack."""
    result, phase = list[Gate](), 0.0
    for whole in gates:
        if whole.name == "u":
            phase += sum(whole.angles[1:]) / 2
        for gate in about_axes(whole):
            eighths = gate.angles[0] * 4 / math.pi if gate.name in _ONTO_Z else None
            if eighths is None or abs(eighths - round(eighths)) > _SPECIAL:
                result.append(gate)
                continue
            around, lacking = about_z(gate)
            phase += lacking - gate.angles[0] / 2
            if round(eighths) % 8:
                core = [Gate(own, gate.qubits[-1:]) for own in _EIGHTHS[round(eighths) % 8].split()]
                result += [*around, *core, *inverse(around)]
    return result, phase


def about_z(gate: Gate) -> tuple[list[Gate], float]:
    """Return the Cliffords within which a rotation is RZ on its last qubit, and its phase."""
    name, qubits, (angle,) = gate
    around = [Gate(own, (qubit,)) for own in _ONTO_Z[name].split() for qubit in qubits]
    if len(qubits) == 2:
        around.append(Gate("cx", qubits))
    return around, angle / 2 if name == "p" else 0.0


def about_axes(gate: Gate) -> list[Gate]:
    """Return a U gate as three rotations, up to a global phase, and any other as it is."""
    if gate.name != "u":
        return [gate]
    theta, phi, lam = gate.angles
    return [Gate(name, gate.qubits, (a,)) for name, a in (("rz", lam), ("ry", theta), ("rz", phi))]


# A two-qubit rotation is a one-qubit rotation, on this one of its qubits, between two Cliffords.
_REDUCTIONS = {"rxx": ("cx", "rx", 0), "ryy": ("cy", "ry", 0), "rzz": ("cx", "rz", 1)}


def between_cliffords(gate: Gate) -> list[Gate]:
    """Return RXX, RYY or RZZ with a rotation of one qubit only, and any other gate as it is."""
    if gate.name not in _REDUCTIONS:
        return [gate]
    clifford, rotation, place = _REDUCTIONS[gate.name]
    around = Gate(clifford, gate.qubits)
    return [around, Gate(rotation, (gate.qubits[place],), gate.angles), around]


TO_Z = {"X": "h", "Y": "sx"}  # the gate after which each letter is Z
