"""A first cut of the gates that some qubits cannot feel, by connections alone.

Trimming finds a narrower cone from the gates' matrices. This spares it the rest of a large system.
"""

from collections.abc import Iterable

from pf_synth.splittings import Gate

Repeated = tuple[list[Gate], int]


def within_light_cone(parts: Iterable[Repeated], observed: Iterable[int]) -> list[Repeated]:
    """Return repeated runs of gates without those on any qubit that never reaches the observed."""
    parts = list(parts)
    return within(parts, light_cone(parts, observed))


def light_cone(parts: Iterable[Repeated], observed: Iterable[int]) -> set[int]:
    """Return the qubits that reach the observed ones."""
    reached = set(observed)
    for gates, times in reversed(list(parts)):
        pairs = [gate.qubits for gate in reversed(gates) if len(gate.qubits) > 1]
        for _ in range(times):
            before = len(reached)
            for qubits in pairs:
                if not reached.isdisjoint(qubits):
                    reached.update(qubits)
            if len(reached) == before:
                break
    return reached


def within(parts: Iterable[Repeated], qubits: set[int]) -> list[Repeated]:
    return [([g for g in gates if qubits.issuperset(g.qubits)], times) for gates, times in parts]
