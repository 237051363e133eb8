"""What matters of a device: its two-qubit gate, and where that runs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import rustworkx as rx
from qiskit.transpiler import CouplingMap, Target

from pf_synth.support.errors import InputError

Pair = tuple[int, int]
CLIFFORD_GATES = ("cz", "ecr", "cx")
NATIVE_GATES = ("rzz", *CLIFFORD_GATES)  # of those on equally many pairs, the first is used


@dataclass(frozen=True, eq=False)
class Device:
    """Qubits, and the pairs on which `gate` runs.

    Attributes:
        size: How many qubits there are, or None if there is no limit.
        pinned: Whether a circuit's qubits already sit on those of the same number.
        errors: The gate's error on each pair, lower qubit first; 0 if it is not known. None if
            all pairs are coupled.
    """

    gate: str
    size: int | None
    errors: dict[Pair, float] | None
    pinned: bool = False

    @classmethod
    def read(cls, device: Any) -> Self:
        """Read a backend, a `Target`, or a `CouplingMap`, whose gate is CX."""
        if isinstance(device, cls):
            return device
        if isinstance(device, dict) and device.keys() == {"gate", "size", "pairs", "pinned"}:
            pairs = device["pairs"]
            errors = None if pairs is None else {(a, b): error for a, b, error in pairs}
            return cls(device["gate"], device["size"], errors, device["pinned"])
        if isinstance(device, CouplingMap):
            return cls("cx", device.size(), {(min(p), max(p)): 0.0 for p in device.get_edges()})
        target = getattr(device, "target", device)
        if not isinstance(target, Target):
            raise TypeError(
                f"device must be a backend, a Target or a CouplingMap, not {device!r:.80}"
            )
        found = {name: _errors(target, name) for name in NATIVE_GATES if _has(target, name)}
        if not found:
            raise InputError(
                f"the device has none of the two-qubit gates {', '.join(NATIVE_GATES)}; give its "
                "CouplingMap to plan in CX"
            )
        gate = max(found, key=lambda name: (found[name] is None, len(found[name] or ())))
        return cls(gate, target.num_qubits or None, found[gate])

    def to_dict(self) -> dict[str, Any]:
        """Return JSON values that `read` takes."""
        pairs = None if self.errors is None else [[*p, error] for p, error in self.errors.items()]
        return {"gate": self.gate, "size": self.size, "pairs": pairs, "pinned": self.pinned}

    def __repr__(self) -> str:
        return f"<Device: {self.size or 'any number of'} qubits, {self.gate.upper()}>"

    @property
    def turns(self) -> bool:
        """Whether the gate takes an angle. The others each stand for one CX."""
        return self.gate == "rzz"

    @cached_property
    def graph(self) -> rx.PyGraph:
        """The qubits, with each coupled pair's error on its edge."""
        assert self.errors is not None and self.size is not None
        graph: rx.PyGraph = rx.PyGraph()
        graph.add_nodes_from(range(self.size))
        graph.add_edges_from([(*pair, error) for pair, error in self.errors.items()])
        return graph

    def check_room(self, num_qubits: int) -> None:
        """Refuse a Hamiltonian that no connected part of the device can hold."""
        if self.size is not None and self.size < num_qubits:
            raise InputError(
                f"the device is too small: it has {self.size} qubits, and the Hamiltonian "
                f"{num_qubits}"
            )
        if self.errors is None:
            return
        if (largest := max(map(len, rx.connected_components(self.graph)))) < num_qubits:
            raise InputError(
                f"the device is disconnected: the largest part that its {self.gate.upper()} gates "
                f"connect has {largest} qubits, and the Hamiltonian {num_qubits}. If it mixes "
                "gates, give its CouplingMap"
            )

    def restricted(self, qubits: list[int]) -> Self:
        """Return the device that some qubits form, numbered in that order."""
        if self.errors is None:
            return type(self)(self.gate, len(qubits), None)
        places = {qubit: place for place, qubit in enumerate(qubits)}
        inside = {
            (min(places[a], places[b]), max(places[a], places[b])): error
            for (a, b), error in self.errors.items()
            if a in places and b in places
        }
        return type(self)(self.gate, len(qubits), inside)

    def coupling_map(self) -> CouplingMap:
        """Return the pairs in both directions, as Qiskit's router takes them."""
        coupling = CouplingMap()
        for qubit in range(self.size or 0):
            coupling.add_physical_qubit(qubit)
        for pair in self.errors or ():
            coupling.add_edge(*pair)
        coupling.make_symmetric()
        return coupling


def _has(target: Target, name: str) -> bool:
    """Say whether a target has a gate, at any angle if it takes one."""
    if name not in target:
        return False
    operation = target.operation_from_name(name)
    return isinstance(operation, type) or not operation.params or operation.is_parameterized()


def _errors(target: Target, name: str) -> dict[Pair, float] | None:
    if None in target[name]:
        return None
    return {
        (min(pair), max(pair)): getattr(properties, "error", None) or 0.0
        for pair, properties in target[name].items()
    }
