"""Bricks in layers, within which they can run in any order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pf_synth.hardware.bricks import Brick
from pf_synth.splittings import Gate

_AXES = {
    **dict.fromkeys(("rzz", "cz", "rz", "p", "s", "sdg"), "Z"),
    **dict.fromkeys(("rxx", "rx"), "X"),
    **dict.fromkeys(("ryy", "ry"), "Y"),
}


class Layer(NamedTuple):
    """Bricks on pairs that commute, and the one-qubit gates that follow them."""

    bricks: list[Brick]
    after: list[Gate]


def is_diagonal(brick: Brick) -> bool:
    """Say whether all of a brick's gates turn about Z."""
    return all(_AXES.get(gate.name) == "Z" for gate in brick.gates)


def commuting_layers(bricks: Iterable[Brick]) -> list[Layer]:
    """Put each pair's gates in the earliest layer that they can reach. The first has no bricks."""
    layers = [Layer([], [])]
    level: dict[int, int] = defaultdict(int)
    axes: dict[int, str | None] = {}  # about which all has turned on a qubit since its level began
    for brick in _peeled(bricks):
        found = {_AXES.get(gate.name) for gate in brick.gates}
        axis = found.pop() if len(found) == 1 else None
        if len(brick.qubits) == 1:
            (qubit,) = brick.qubits
            layers[level[qubit]].after.extend(brick.gates)
            axes[qubit] = axis if axes.get(qubit) == axis else None
            continue
        own = max(level[q] if axis and axes.get(q) == axis else level[q] + 1 for q in brick.qubits)
        if own == len(layers):
            layers.append(Layer([], []))
        layers[own].bricks.append(brick)
        for qubit in brick.qubits:
            level[qubit], axes[qubit] = own, axis
    return layers


def _peeled(bricks: Iterable[Brick]) -> Iterator[Brick]:
    """Set apart the one-qubit gates at the end of each brick."""
    for brick in bricks:
        end = max((k + 1 for k, gate in enumerate(brick.gates) if len(gate.qubits) == 2), default=0)
        if end:
            yield Brick(brick.qubits, brick.gates[:end])
        yield from (Brick(gate.qubits, [gate]) for gate in brick.gates[end:])
