"""Catalysed Hamming-weight phasing: one synthesised rotation for a whole batch.

The state with the amplitudes exp(-i phi r) takes the phase exp(i phi w) if w is added to r, and is
otherwise unchanged, but for the carry out of its top bit, which one rotation makes up for (Gidney
and Fowler, Quantum 3, 135; Kan and Symons, npj Quantum Inf. 11, 138). Its upper qubits are such a
state for twice the angle, so one catalyst serves all angles that differ by powers of two.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pf_synth.splittings import CostModel, Gate
from pf_synth.splittings.costs import T_PER_TOFFOLI

_DIGITS = 11  # to which two angles must agree; the rest is rounding


class Use(NamedTuple):
    """The phase `angle` times a weight of so many binary `digits`."""

    angle: float
    digits: int


class Catalyst(NamedTuple):
    """So many `qubits`, of which the k-th has the phase 2^k `angle`."""

    angle: float
    qubits: int

    def preparation(self, first: int) -> list[Gate]:
        gates = []
        for place in range(self.qubits):
            qubit = (first + place,)
            gates += [Gate("h", qubit), Gate("p", qubit, (-self.angle * 2**place,))]
        return gates

    def place_of(self, use: Use) -> int | None:
        """Return the first of the qubits that serve a use, or None if they do not."""
        (mantissa, exponent), (own, least) = _parts(use.angle), _parts(self.angle)
        place = exponent - least
        return place if mantissa == own and 0 <= place <= self.qubits - use.digits else None


def worthwhile_catalysts(uses: Counter[Use], model: CostModel) -> list[Catalyst]:
    """Return those that save T gates, the ones that save the most for each qubit first."""
    families = defaultdict[float, list[Use]](list)
    for use in uses:
        families[_parts(use.angle)[0]].append(use)
    savings = {}
    for family in families.values():
        lowest = min(family)
        top = max(_parts(use.angle)[1] + use.digits for use in family)
        catalyst = Catalyst(lowest.angle, top - _parts(lowest.angle)[1])
        saved = sum(uses[use] * saving(use.digits, model) for use in family)
        savings[catalyst] = saved / catalyst.qubits - 2 * model.t_per_rotation
    return sorted((own for own in savings if savings[own] > 0), key=lambda own: -savings[own])


def saving(digits: int, model: CostModel) -> float:
    """Return the T gates that a catalyst saves on one weight."""
    return (digits - 1) * model.t_per_rotation - T_PER_TOFFOLI * digits


def catalysed_phase(
    digits: Sequence[int], register: Sequence[int], carries: Sequence[int], angle: float
) -> list[Gate]:
    """Return exp(i angle w) for the weight w, on a catalyst's `register` for that angle."""
    up, down = carry_chain(digits, register, carries)
    return [*up, Gate("p", (carries[-1],), (angle * 2 ** len(digits),)), *down]


def carry_chain(
    addend: Sequence[int], register: Sequence[int], carries: Sequence[int]
) -> tuple[list[Gate], list[Gate]]:
    """Return the gates that find so many `carries`, and those that erase them and leave the sum.

    Each takes one Toffoli gate (Gidney, Quantum 2, 74). The lowest bits come first.
    """
    up, down = list[Gate](), list[Gate]()
    for place, (x, k, out) in enumerate(zip(addend, register, carries, strict=False)):
        carried = [carries[place - 1]] if place else []
        onwards = [Gate("cx", (carry, out)) for carry in carried]
        up += [Gate("cx", (carry, qubit)) for carry in carried for qubit in (x, k)]
        up += [Gate("ccx", (x, k, out)), *onwards]
        down += [Gate("cx", (x, k)), *(Gate("cx", (carry, x)) for carry in carried)]
        down += [Gate("erase", (x, k, out)), *onwards]
    return up, down[::-1]


def _parts(angle: float) -> tuple[float, int]:
    """Return a mantissa and an exponent, such that rounding does not part equal angles."""
    exponent = math.floor(math.log2(angle) + 10.0**-_DIGITS)
    return round(angle / 2.0**exponent, _DIGITS), exponent
