"""A preparation in the branch 1 of a control qubit, while the branch 0 ends as all zeros.

Both branches run its gates. The branch 0 is followed as a product state, and reflections that act
on it alone keep it one. So Givens rotations, which leave the vacuum alone, need no control.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pf_synth.hardware.bricks import Brick, fuse
from pf_synth.hardware.fan_out import controlled, is_controlled
from pf_synth.hardware.native import NEGLIGIBLE
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import about_axes, between_cliffords, inverse


def beside_vacuum(preparation: Sequence[Gate]) -> list[Gate]:
    """Return its gates with `controlled` X gates among them. All of them have an `inverse`."""
    plain = [
        own for gate in preparation for part in between_cliffords(gate) for own in about_axes(part)
    ]
    branch, gates, rest, used = _Branch(), list[Gate](), list[Gate](), set[int]()
    for gate in plain:
        if gate.name == "x" and used.isdisjoint(gate.qubits):
            gates.append(controlled("X", gate.qubits[0]))
        else:
            rest.append(gate)
            used.update(gate.qubits)
    for brick in fuse(rest):
        if branch.passes(brick):
            gates += brick.gates
            continue
        for gate in brick.gates:
            if not branch.passes(Brick(gate.qubits, [gate])):
                gates += branch.reset(gate.qubits[0])  # a control of 0 does nothing
            gates.append(gate)
    return gates + [gate for qubit in sorted(used) for gate in branch.reset(qubit)]


def into_other_branch(opening: Sequence[Gate]) -> list[Gate]:
    """Return gates that make the same state of the vacuum in the branch 0, and spare the other."""
    gates = inverse([gate for gate in opening if not is_controlled(gate)])
    for gate in opening:
        gates += [gate, Gate("x", gate.qubits)] if is_controlled(gate) else [gate]
    return gates


class _Branch:
    """The state of each qubit in the branch 0, up to a phase."""

    def __init__(self) -> None:
        self._states: dict[int, np.ndarray] = defaultdict(lambda: np.array([1.0, 0.0]))

    def passes(self, brick: Brick) -> bool:
        """Apply a brick, unless it would entangle its qubits."""
        assert brick.matrix is not None
        low, *high = (self._states[qubit] for qubit in brick.qubits)
        if not high:
            self._states[brick.qubits[0]] = brick.matrix @ low
            return True
        highs, weights, lows = np.linalg.svd((brick.matrix @ np.kron(high[0], low)).reshape(2, 2))
        if weights[1] > NEGLIGIBLE:
            return False
        self._states.update(zip(brick.qubits, (lows[0], highs[:, 0]), strict=True))
        return True

    def reset(self, qubit: int) -> Iterator[Gate]:
        """Reflect a qubit onto zero, about the axis halfway there."""
        zero, one = self._states.pop(qubit, (1.0, 0.0))
        if abs(one) > NEGLIGIBLE:
            polar, azimuth = np.arctan2(abs(one), abs(zero)), np.angle(one) - np.angle(zero)
            angles = {"rz": -azimuth, "ry": np.pi / 2 - polar}
            onto_x = [Gate(name, (qubit,), (float(angle),)) for name, angle in angles.items()]
            yield from (*onto_x, controlled("X", qubit), Gate("x", (qubit,)), *inverse(onto_x))
