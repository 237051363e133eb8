"""Gates that prepare a sum of a few basis states, with no ancillas.

They are the inverse of a circuit that merges two basis states into one until only one is left, as
in Gleinig and Hoefler, Proc. 58th DAC, 433 (2021). CX gates make the two differ in a single qubit.
A reflection of that qubit then joins them, under the control of a few qubits on which no other
state agrees with them. Those are about log2 of the number of states.
"""

import cmath
import math
from functools import cache

import numpy as np
from qiskit.synthesis import synth_mcx_1_dirty_kg24, synth_mcx_noaux_v24

from pf_synth.circuits.building import gates_of
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import inverse

_BASIS = ["cx", "h", "x", "s", "sdg", "t", "tdg", "p", "rz"]
_REAL = 1e-12  # the sine of a phase that differs from 0 or pi by rounding


def sparse_state_gates(bits: np.ndarray, amplitudes: np.ndarray) -> list[Gate]:
    """Return gates that make a state from all zeros, up to a phase.

    Args:
        bits: A row for each basis state, with 0 or 1 for each qubit. No two are alike.
        amplitudes: Theirs, of norm 1.
    """
    bits, amplitudes = bits.astype(bool), amplitudes.astype(complex)
    merging: list[Gate] = []
    while len(bits) > 1:
        pair = _rare_pair(bits)
        target, *others = np.flatnonzero(bits[pair[0]] ^ bits[pair[1]]).tolist()
        merging += [Gate("cx", (target, other)) for other in others]
        bits[:, others] ^= bits[:, [target]]
        kept, gone = pair[::-1] if bits[pair[0], target] else pair
        controls = _controls(bits, kept, gone, target)
        flips = [Gate("x", (qubit,)) for qubit in controls if not bits[kept, qubit]]
        turn, amplitudes[kept] = _turn(amplitudes[kept], amplitudes[gone], target)
        flip = _controlled_x(controls, target, bits.shape[1])
        merging += [*flips, *turn, *flip, *inverse(turn), *flips]
        bits, amplitudes = np.delete(bits, gone, axis=0), np.delete(amplitudes, gone)
    return [Gate("x", (qubit,)) for qubit in np.flatnonzero(bits[0]).tolist()] + inverse(merging)


def _rare_pair(bits: np.ndarray) -> np.ndarray:
    """Return two rows that few qubits tell from all others: those with their rarest values."""
    rows = np.arange(len(bits))
    while len(rows) > 2:
        ones = bits[rows].sum(axis=0)
        sizes = np.array([len(rows) - ones, ones])
        sizes[(sizes < 2) | (sizes == len(rows))] = len(bits) + 1
        value, qubit = np.unravel_index(sizes.argmin(), sizes.shape)
        rows = rows[bits[rows, qubit] == value]
    return rows


def _controls(bits: np.ndarray, kept: int, gone: int, target: int) -> list[int]:
    """Return few qubits such that every other state differs from the pair in one of them."""
    differing = np.delete(bits ^ bits[kept], [kept, gone], axis=0)
    differing[:, target] = False
    controls = []
    while len(differing):
        controls.append(int(differing.sum(axis=0).argmax()))
        differing = differing[~differing[:, controls[-1]]]
    return controls


def _turn(zero: complex, one: complex, qubit: int) -> tuple[list[Gate], complex]:
    """Return gates A such that A† X A takes two amplitudes into the first, and the result."""
    phase = cmath.phase(one / zero)
    angle = math.atan2(abs(one), abs(zero))
    gates = []
    if abs(math.sin(phase)) > _REAL:
        gates.append(Gate("rz", (qubit,), (-phase,)))
    else:
        angle *= round(math.cos(phase))
    gates.append(Gate("ry", (qubit,), (math.pi / 2 - angle,)))
    return gates, zero / abs(zero) * math.hypot(abs(zero), abs(one))


def _controlled_x(controls: list[int], target: int, width: int) -> list[Gate]:
    """Borrow an idle qubit in whatever state it is, if there is one."""
    idle = [qubit for qubit in range(width) if qubit != target and qubit not in controls]
    qubits = [*controls, target, *idle[:1]]
    return [
        Gate(name, tuple(map(qubits.__getitem__, own)), angles)
        for name, own, angles in _controlled_x_template(len(controls), bool(idle))
    ]


@cache
def _controlled_x_template(controls: int, borrows: bool) -> list[Gate]:
    if not controls:
        return [Gate("x", (0,))]
    synthesis = synth_mcx_1_dirty_kg24 if borrows else synth_mcx_noaux_v24
    return gates_of(synthesis(controls), _BASIS)
