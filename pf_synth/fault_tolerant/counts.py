"""Counts with T gates, Toffoli gates and qubits."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pf_synth.circuits.counts import Counts
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import cost_of


@dataclass(frozen=True)
class FaultTolerantCounts(Counts):
    """What a circuit costs on a fault-tolerant computer.

    Attributes:
        qubits: All qubits, with any ancillas. A part of a circuit leaves this at 0.
        t_gates: The circuit's own T gates. A plan's counts add those that synthesise its
            `rotations`. The Toffoli gates are not included.
        toffolis: Toffoli gates. Each counts as 6 in `cx` and `two_qubit`.
    """

    qubits: int = 0
    t_gates: int = 0
    toffolis: int = 0


def count_gates(gates: Sequence[Gate]) -> FaultTolerantCounts:
    """Return the counts of some fixed gates, before their rotations are synthesised."""
    names = Counter(gate.name for gate in gates)
    return FaultTolerantCounts(
        0, *cost_of(gates), t_gates=names["t"] + names["tdg"], toffolis=names["ccx"]
    )


def synthesized(
    counts: FaultTolerantCounts, *, t_per_rotation: float, qubits: int
) -> FaultTolerantCounts:
    """Return the counts of a whole circuit, with the T gates of its rotations."""
    t_gates = counts.t_gates + math.ceil(counts.rotations * t_per_rotation)
    return replace(counts, qubits=qubits, t_gates=t_gates)
