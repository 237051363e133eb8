"""A first cut of the gates that some qubits cannot feel, by connections alone.

Trimming finds a narrower cone from the gates' matrices. This spares it the rest of a large system.
"""

from collections.abc import Iterable

from pf_synth.splittings import Gate

Repeated = tuple[list[Gate], int]


def within_light_cone(parts: Iterable[Repeated], observed: Iterable[int]) -> list[Repeated]:
    """Return repeated runs of gates without those on any qubit that never reaches the observed."""
    parts = list(parts)
    reached = set(observed)
    for gates, times in reversed(parts):
        pairs = [gate.qubits for gate in reversed(gates) if len(gate.qubits) > 1]
        for _ in range(times):
            before = len(reached)
            for qubits in pairs:
                if not reached.isdisjoint(qubits):
                    reached.update(qubits)
            if len(reached) == before:
                break
    return [([g for g in gates if reached.issuperset(g.qubits)], times) for gates, times in parts]
