"""Gates as plain tuples, and what they cost."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pf_synth.splittings.terms import Term


class Gate(NamedTuple):
    """One of Qiskit's standard gates. Every angle is one rotation; the rest are Cliffords."""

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


def cost_of(gates: Iterable[Gate]) -> Cost:
    rotations = two_qubit = two_qubit_rotations = 0
    for _, qubits, angles in gates:
        rotations += len(angles)
        if len(qubits) == 2:
            two_qubit += 1
            two_qubit_rotations += len(angles)
    return Cost(rotations, two_qubit + two_qubit_rotations, two_qubit)


def total(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))


_INVERSE_NAMES = {"s": "sdg", "sdg": "s", "sx": "sxdg", "sxdg": "sx"}


def inverse(gates: Sequence[Gate]) -> list[Gate]:
    """Return the inverse of Cliffords and of rotations about a single axis."""
    return [
        Gate(_INVERSE_NAMES.get(name, name), qubits, angles and (-angles[0],))
        for name, qubits, angles in reversed(gates)
    ]


# G P G† for P = I, X, Z, Y, as (index of the image, sign).
CONJUGATION = {
    "h": ((0, 1), (2, 1), (1, 1), (3, -1)),
    "s": ((0, 1), (3, 1), (2, 1), (1, -1)),
    "sx": ((0, 1), (1, 1), (3, -1), (2, 1)),
}


def conjugate(term: Term, gates: Iterable[Gate]) -> Term:
    """Return C term C† for the circuit C of `h`, `s`, `sx` and `cx` gates."""
    x, z, coefficient = term
    for name, qubits, _ in gates:
        a = qubits[0]
        xa, za = x >> a & 1, z >> a & 1
        if name == "cx":
            b = qubits[1]
            xb, zb = x >> b & 1, z >> b & 1
            if xa and zb and xb == za:
                coefficient = -coefficient
            x, z = x ^ xa << b, z ^ zb << a
        else:
            image, sign = CONJUGATION[name][xa + 2 * za]
            x, z = x ^ (xa ^ image & 1) << a, z ^ (za ^ image >> 1) << a
            coefficient *= sign
    return Term(x, z, coefficient)
