"""From CX and RZZ to the very gates of a device: their names, directions and angle bounds."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from qiskit.circuit import ParameterExpression

from pf_synth.hardware.bricks import Brick
from pf_synth.hardware.device import Device
from pf_synth.hardware.native import native_gates
from pf_synth.hardware.targets import QUARTER_TURN, Bounds
from pf_synth.splittings import Cost, Gate
from pf_synth.splittings.gates import cost_of, inverse
from pf_synth.splittings.swap_network import swap_gates

Phased = tuple[list[Gate], Any]  # gates, and a global phase

# Each gate is CZ, or RZZ if it has an angle, between these: on its two qubits before, then after.
_FRAMES = {
    "cz": ("", "", "", ""),
    "cx": ("", "h", "", "h"),
    "cy": ("", "sdg h", "", "h s"),
    "ecr": ("s", "sx h", "x", "h"),
    "rzz": ("", "", "", ""),
    "rxx": ("h", "h", "h", "h"),
    "ryy": ("sx", "sx", "sxdg", "sxdg"),
    "rzx": ("", "h", "", "h"),
}
_ECR_PHASE = math.pi / 4  # by which its frame differs from it


def device_gates(brick: Brick, device: Device) -> Phased:
    """Return a brick with as many two-qubit gates as the device needs, at angles that it takes."""
    if len(brick.qubits) == 1 or not (device.angle_bounds or device.gate == "iswap"):
        return native_gates(brick, turns=device.turns)
    key = device.gate, device.angle_bounds
    if key not in brick.known:
        gates, phase = native_gates(brick, turns=device.turns)
        if device.angle_bounds is None:
            brick.known[key] = _in_iswap(brick)
        elif device.turns:
            brick.known[key] = _replaced(gates, phase, partial(_folded, device.angle_bounds))
        else:
            brick.known[key] = _replaced(*_in_cz(gates, phase), _as_quarter_turn)
    return brick.known[key]


def device_cost(brick: Brick, device: Device) -> Cost:
    cost = cost_of(device_gates(brick, device)[0])
    return cost._replace(cx=2 * cost.two_qubit) if device.gate == "iswap" else cost


def as_run(gates: list[Gate], phase: Any, device: Device) -> Phased:
    """Give each of `device_gates` the name and the direction that are best on its pair.

    That adds only Cliffords on one qubit, so it changes no count.
    """

    def best(gate: Gate) -> Phased:
        backwards = device.directions and gate.qubits not in device.directions
        a, b = gate.qubits[:: -1 if backwards else 1]
        name = device.directions.get((a, b), device.gate)
        return _rewritten(gate, Gate(name, (a, b), gate.angles))

    return _replaced(gates, phase, best)


def _replaced(gates: Iterable[Gate], phase: Any, rule: Callable[[Gate], Phased]) -> Phased:
    """Apply a rule to each two-qubit gate."""
    result = list[Gate]()
    for gate in gates:
        own, own_phase = rule(gate) if len(gate.qubits) == 2 else ([gate], 0.0)
        result += own
        phase = phase + own_phase if own_phase != 0 else phase
    return result, phase


def _rewritten(old: Gate, new: Gate) -> Phased:
    """Return one gate in terms of another of its kind, on the same pair."""
    if old == new or new.name == "iswap":  # which is symmetric
        return [new], 0.0
    (before, after), (undone, redone) = _frame(old), _frame(new)
    gates = [*before, *inverse(undone), new, *inverse(redone), *after]
    return gates, _ECR_PHASE * (new.name == "ecr")


def _frame(gate: Gate) -> tuple[list[Gate], list[Gate]]:
    sides = zip(_FRAMES[gate.name], gate.qubits * 2, strict=True)
    runs = [[Gate(name, (qubit,)) for name in names.split()] for names, qubit in sides]
    return runs[0] + runs[1], runs[2] + runs[3]


def _in_cz(gates: list[Gate], phase: float) -> Phased:
    return _replaced(gates, phase, lambda gate: _rewritten(gate, Gate("cz", gate.qubits)))


def _on_each(name: str, qubits: tuple[int, ...], *angles: Any) -> list[Gate]:
    return [Gate(name, (qubit,), angles) for qubit in qubits]


def _as_quarter_turn(cz: Gate) -> Phased:
    return [Gate("rzz", cz.qubits, (QUARTER_TURN,)), *_on_each("sdg", cz.qubits)], math.pi / 4


def _folded(bounds: Bounds, rzz: Gate) -> Phased:
    """Return an RZZ whose angle is symbolic, or from 0 to pi/2, at angles within the bounds."""
    qubits, (angle,) = rzz.qubits, rzz.angles
    reach = sum(bounds)  # one of them is 0
    # X on one qubit changes the sign of the angle.
    if not isinstance(angle, ParameterExpression):
        around = [Gate("x", qubits[:1])] if reach < 0 else []
        count = max(math.ceil(angle / abs(reach)), 1)
        share = Gate("rzz", qubits, (math.copysign(min(angle / count, abs(reach)), reach),))
        return [*around, *[share] * count, *around], 0.0
    # Whole multiples of pi are gates on each qubit.
    rest = angle.tan().arctan()
    count = math.ceil(QUARTER_TURN / abs(reach))
    share = Gate("rzz", qubits, (abs(rest) * math.copysign(1 / count, reach),))
    pi_or_zero = QUARTER_TURN * (1 - rest.sign() * math.copysign(1, reach))
    around = [Gate("rx", qubits[:1], (pi_or_zero,))]
    gates = [*around, *[share] * count, *inverse(around), *_on_each("rz", qubits, angle - rest)]
    return gates, (angle - rest) / 2


def _in_iswap(brick: Brick) -> Phased:
    """Return the fewest iSWAP gates. Each is a CZ and a swap, so an odd number leaves a swap."""
    swapped = Brick(brick.qubits, [*brick.gates, *swap_gates(*brick.qubits)])
    options = [_swapping(brick, odd=False), _swapping(swapped, odd=True)]
    return min(options, key=lambda option: cost_of(option[0]).two_qubit)


def _swapping(brick: Brick, *, odd: bool) -> Phased:
    """Return a brick with an iSWAP for each CZ: an even number, or an odd one and then a swap."""
    a, b = pair = brick.qubits
    gates, phase = _in_cz(*native_gates(brick, turns=False))
    if cost_of(gates).two_qubit % 2 != odd:
        gates += [] if cost_of(gates).two_qubit else [Gate("cz", pair)] * 2
        first = next(place for place, gate in enumerate(gates) if len(gate.qubits) == 2)
        twice = [Gate("cx", pair), Gate("s", (b,)), Gate("cx", pair), *_on_each("sdg", pair)]
        gates[first : first + 1] = _in_cz(twice, 0.0)[0]
    result, place = list[Gate](), {a: a, b: b}
    for gate in gates:
        if len(gate.qubits) == 2:
            result += [*_on_each("sdg", pair), Gate("iswap", pair)]
            place = {a: place[b], b: place[a]}
        else:
            result.append(gate._replace(qubits=(place[gate.qubits[0]],)))
    return result, phase
