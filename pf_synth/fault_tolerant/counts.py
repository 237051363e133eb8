"""Counts with T gates, Toffoli gates and qubits."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pf_synth.circuits.counts import Counts
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import cost_of
from pf_synth.support.extras import require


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

    def to_qdk(self) -> Any:
        """Return the counts as the input of the resource estimator in Microsoft's QDK.

        The rotations are among the T gates already, so it is told of none. Each Toffoli gate comes
        with the measurement that undoes it.

        Returns:
            A `qdk.estimator.LogicalCounts`, whose `estimate()` gives physical qubits and run time.

        Raises:
            ImportError: If the extra `qdk` is not installed.
        """
        require("qdk", "qdk", "to_qdk()")
        from qdk.estimator import LogicalCounts

        counts = {"numQubits": self.qubits, "tCount": self.t_gates, "cczCount": self.toffolis}
        return LogicalCounts(counts | {"rotationCount": 0, "measurementCount": self.toffolis})

    def to_qualtran(self) -> Any:
        """Return the counts as the input of Qualtran's models of the surface code.

        The rotations are among the T gates already, so it is told of none. Each Toffoli gate comes
        with the measurement that undoes it.

        Returns:
            A `qualtran.surface_code.AlgorithmSummary`, as a `PhysicalCostModel` takes it.

        Raises:
            ImportError: If the extra `qualtran` is not installed.
        """
        require("qualtran", "qualtran", "to_qualtran()")
        from qualtran.resource_counting import GateCounts
        from qualtran.surface_code import AlgorithmSummary

        gates = GateCounts(t=self.t_gates, toffoli=self.toffolis, measurement=self.toffolis)
        return AlgorithmSummary(n_algo_qubits=self.qubits, n_logical_gates=gates)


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
