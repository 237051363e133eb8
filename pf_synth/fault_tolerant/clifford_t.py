"""Circuits whose rotations are Clifford and T gates, by Ross and Selinger's synthesis in Qiskit."""

import logging
import math
from collections import Counter
from collections.abc import Iterable
from functools import cache, partial

from qiskit import QuantumCircuit
from qiskit.synthesis import gridsynth_rz

from pf_synth.circuits.building import append_gates
from pf_synth.circuits.counts import MAX_CIRCUIT_GATES
from pf_synth.fault_tolerant.synthesis_models import LARGEST_ERROR, SYNTHESES
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import ROTATIONS, about_z, exact_angles, inverse
from pf_synth.support.errors import InputError, LimitError

_log = logging.getLogger(__name__)

GRIDSYNTH = SYNTHESES["gridsynth"]
_GATES_PER_T = 2.6  # with the Cliffords between them
_FEW_ANGLES = 48  # each takes about 10 ms
_LEAST_ERROR = 1e-14  # of a rotation; angles in double precision hold no more


def check_gridsynth(synthesis: str) -> None:
    if synthesis != GRIDSYNTH.name:
        raise InputError(
            f"a Clifford+T circuit needs synthesis='gridsynth', and {synthesis!r} is only a model "
            "of its T gates"
        )


def check_synthesizable(rotations: int, error: float) -> None:
    """Refuse so many rotations, each with some error, before any of them is built."""
    if rotations and error < _LEAST_ERROR:
        raise LimitError(
            f"each rotation would need an error of {error:.1e}, and angles in double precision "
            f"allow {_LEAST_ERROR:g}; use the counts, or allow a larger error"
        )
    gates = rotations and rotations * _GATES_PER_T * GRIDSYNTH.t_gates(error)
    if gates > MAX_CIRCUIT_GATES:
        raise LimitError(
            f"the Clifford+T circuit would have about {gates:.2g} gates, and the limit is "
            f"{MAX_CIRCUIT_GATES:,}; use its counts, or allow a larger error"
        )


def t_gates_of_few(angles: Iterable[tuple[float, int]], error: float) -> int | None:
    """Return the T gates of so many rotations by each angle, unless there are many angles.

    A model is the mean over angles, which few of them may miss. One near pi / 4 takes next to none.
    """
    numbers = Counter[float]()
    for angle, times in angles:
        numbers[abs(angle)] += times
        if len(numbers) > _FEW_ANGLES or error < _LEAST_ERROR:
            return None
    gates = {angle: _rz(angle, error).count_ops() for angle in numbers}
    return sum(numbers[a] * (own.get("t", 0) + own.get("tdg", 0)) for a, own in gates.items())


def in_clifford_t(circuit: QuantumCircuit, error: float) -> QuantumCircuit:
    """Return the circuit with each rotation replaced, to within a spectral norm, phase included."""
    positive = cache(partial(_rz, error=error))

    @cache
    def synthesized(angle: float) -> QuantumCircuit:
        return positive(angle) if angle > 0 else positive(-angle).inverse()

    result, phase = circuit.copy_empty_like(), 0.0
    for step in circuit.data:
        if step.name not in ROTATIONS:
            result.append(step, copy=False)
            continue
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        gates, lacking = exact_angles([Gate(step.name, qubits, tuple(map(float, step.params)))])
        phase = (phase + lacking) % math.tau
        for gate in gates:
            if not gate.angles:
                append_gates(result, [gate])
                continue
            around, lacking = about_z(gate)
            phase += lacking
            append_gates(result, around)
            result.compose(synthesized(gate.angles[0]), gate.qubits[-1:], inplace=True, copy=False)
            append_gates(result, inverse(around))
    result.global_phase += phase
    return result


def _rz(angle: float, error: float) -> QuantumCircuit:
    _log.info("Synthesising the angle %.6g", angle)
    return gridsynth_rz(angle, 2 * min(error, LARGEST_ERROR))  # its epsilon is twice the norm
