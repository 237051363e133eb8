"""Reading the gates, the errors and the angle bounds of a Qiskit `Target`.

A ZZ rotation takes one RZZ, RXX, RYY or RZX, at an angle from 0 to pi/2 as IBM requires. It takes
two CZ, ECR, CX or iSWAP, each in its better direction. The gates that couple the most pairs are
used. Angle bounds must hold pi/2 or reach from 0 to pi/32, and a rotation that does not fit is
split. Symbolic angles are folded to fit at any value, which needs QPY to be saved.
"""

import math
from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from qiskit.transpiler import Target

from pf_synth.support.errors import InputError

Pair = tuple[int, int]
Bounds = tuple[float, float]
ROTATIONS = ("rzz", "rxx", "ryy", "rzx")
CLIFFORD_GATES = ("cz", "ecr", "cx")
NATIVE_GATES = (*ROTATIONS, *CLIFFORD_GATES, "iswap")
QUARTER_TURN = math.pi / 2  # no rotation needs more, and by this much each is as good as a CX
_LEAST_REACH = QUARTER_TURN / 16  # with less, a CX would take too many rotations


class GateSet(NamedTuple):
    """Two-qubit gates that can stand in for each other, one for one.

    Attributes:
        errors: Of each gate on each directed pair. None if the first gate runs on all pairs.
    """

    names: tuple[str, ...]
    errors: dict[tuple[str, Pair], float] | None
    angle_bounds: Bounds | None = None


def best_gate_set(target: Target) -> GateSet:
    """Return the gates that couple the most pairs; in a tie, those that circuits need least."""
    turning, fixed = list[GateSet](), list[GateSet]()
    for name in (name for name in ROTATIONS if name in target):
        if _takes_any(target, name):
            turning.append(_gate_set(target, (name,)))
            continue
        reach = max(_reach(target, name, 1), _reach(target, name, -1), key=abs)
        if reach:
            turning.append(_gate_set(target, (name,), (min(reach, 0.0), max(reach, 0.0))))
        elif _takes(target, name, QUARTER_TURN):
            fixed.append(_gate_set(target, (name,), (QUARTER_TURN, QUARTER_TURN)))
    gate_sets = [*turning, _gate_set(target, CLIFFORD_GATES), *fixed, _gate_set(target, ("iswap",))]
    gate_sets = [gate_set for gate_set in gate_sets if gate_set.names]
    if gate_sets:
        return max(gate_sets, key=_coverage)
    narrow = [name for name in ROTATIONS if name in target]
    if narrow:
        raise InputError(
            f"the device's {narrow[0].upper()} takes too few angles: it must take pi/2, or all "
            "from 0 to at least pi/32 in one direction"
        )
    raise InputError(
        f"the device has none of the two-qubit gates {', '.join(NATIVE_GATES)}; give its "
        "CouplingMap to plan in CX"
    )


def qubit_errors(target: Target) -> dict[int, float]:
    """Return the mean error of each qubit's gates and readout, or 1 if any of them always fails."""
    found = defaultdict(list)
    for name in target.operation_names:
        for qubits, properties in target[name].items():
            error = getattr(properties, "error", None)
            if qubits is not None and len(qubits) == 1 and error is not None:
                found[qubits[0]].append(_probability(error))
    return {q: 1.0 if max(own) >= 1 else fmean(own) for q, own in sorted(found.items()) if any(own)}


def _gate_set(
    target: Target, names: tuple[str, ...], angle_bounds: Bounds | None = None
) -> GateSet:
    names = tuple(name for name in names if name in target)
    everywhere = tuple(name for name in names if None in target[name])
    if everywhere:
        return GateSet(everywhere[:1], None, angle_bounds)
    errors = {
        (name, pair): _probability(getattr(properties, "error", None))
        for name in names
        for pair, properties in target[name].items()
    }
    return GateSet(names, errors, angle_bounds)


def _coverage(gate_set: GateSet) -> float:
    return math.inf if gate_set.errors is None else len({frozenset(p) for _, p in gate_set.errors})


def _probability(error: float | None) -> float:
    """Return an error from 0 to 1. One that is not known counts as 0."""
    return 0.0 if error is None or math.isnan(error) else min(max(float(error), 0.0), 1.0)


def _is_free(target: Target, name: str) -> bool:
    operation = target.operation_from_name(name)
    return isinstance(operation, type) or operation.is_parameterized()


def _takes_any(target: Target, name: str) -> bool:
    return _is_free(target, name) and not target.gate_has_angle_bounds(name)


def _takes(target: Target, name: str, angle: float) -> bool:
    if _is_free(target, name):
        return bool(target.supported_angle_bound(name, [angle]))
    return math.isclose(float(target.operation_from_name(name).params[0]), angle)


def _reach(target: Target, name: str, sign: int) -> float:
    """Return how far from 0 a gate turns one way, or 0. A target only answers yes or no."""
    inside, outside = sign * _LEAST_REACH, sign * QUARTER_TURN
    if not (_takes(target, name, 0.0) and _takes(target, name, inside)):
        return 0.0
    if _takes(target, name, outside):
        return outside
    while (middle := (inside + outside) / 2) not in (inside, outside):
        inside, outside = (middle, outside) if _takes(target, name, middle) else (inside, middle)
    return inside
