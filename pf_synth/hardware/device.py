"""What matters of a device: its two-qubit gate, where that runs, and how well."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import rustworkx as rx
from qiskit.transpiler import CouplingMap, Target

from pf_synth.hardware.targets import (
    CLIFFORD_GATES,
    ROTATIONS,
    Bounds,
    GateSet,
    Pair,
    best_gate_set,
    qubit_errors,
)
from pf_synth.support.errors import InputError

__all__ = ["CLIFFORD_GATES", "Device", "Pair"]

_KEYS = {"gate", "size", "pairs", "pinned"}
_OPTIONAL_KEYS = {"directions", "qubit_errors", "angle_bounds"}


@dataclass(frozen=True, eq=False)
class Device:
    """Qubits, and the pairs on which `gate` runs.

    Attributes:
        gate: Its name, or names such as "ecr/cx" if they differ between pairs.
        size: How many qubits there are, or None if there is no limit.
        errors: The gate's error on each pair, lower qubit first; 0 if it is not known. None if
            all pairs are coupled.
        pinned: Whether a circuit's qubits already sit on those of the same number.
        directions: The gate on each directed pair, where no other gate or direction is better.
            Empty if there is one gate, and its direction never matters.
        qubit_errors: Of one-qubit gates and readout, where they are known.
        angle_bounds: The angles to use, if the gate does not take all: 0 is one end, or both are
            pi/2.
    """

    gate: str
    size: int | None
    errors: dict[Pair, float] | None
    pinned: bool = False
    directions: dict[Pair, str] = field(default_factory=dict)
    qubit_errors: dict[int, float] = field(default_factory=dict)
    angle_bounds: Bounds | None = None

    @classmethod
    def read(cls, device: Any) -> Self:
        """Read a backend, a `Target`, or a `CouplingMap`, whose gate is CX."""
        if isinstance(device, cls):
            return device
        if isinstance(device, dict) and device.keys() - _OPTIONAL_KEYS == _KEYS:
            return cls._from_dict(device)
        if isinstance(device, CouplingMap):
            return cls("cx", device.size(), {(min(p), max(p)): 0.0 for p in device.get_edges()})
        target = getattr(device, "target", device)
        if not isinstance(target, Target):
            raise TypeError(
                f"device must be a backend, a Target or a CouplingMap, not {device!r:.80}"
            )
        gate_set = best_gate_set(target)
        errors, directions = _best_gates(gate_set)
        used = [name for name in gate_set.names if name in directions.values()]
        gate = "/".join(used) or gate_set.names[0]
        size, qubits = target.num_qubits or None, qubit_errors(target)
        return cls(gate, size, errors, False, directions, qubits, gate_set.angle_bounds)

    @classmethod
    def _from_dict(cls, values: dict[str, Any]) -> Self:
        pairs, bounds = values["pairs"], values.get("angle_bounds")
        return cls(
            values["gate"],
            values["size"],
            None if pairs is None else {(a, b): error for a, b, error in pairs},
            values["pinned"],
            {(a, b): name for a, b, name in values.get("directions", ())},
            dict(values.get("qubit_errors", ())),
            bounds and (bounds[0], bounds[1]),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return JSON values that `read` takes."""
        pairs = None if self.errors is None else [[*p, error] for p, error in self.errors.items()]
        return {
            "gate": self.gate,
            "size": self.size,
            "pairs": pairs,
            "pinned": self.pinned,
            "directions": [[*pair, name] for pair, name in self.directions.items()],
            "qubit_errors": list(map(list, self.qubit_errors.items())),
            "angle_bounds": self.angle_bounds and list(self.angle_bounds),
        }

    def __repr__(self) -> str:
        return f"<Device: {self.size or 'any number of'} qubits, {self.gate.upper()}>"

    @property
    def turns(self) -> bool:
        """Whether the gate takes a range of angles."""
        return self.gate in ROTATIONS and (self.angle_bounds is None or 0 in self.angle_bounds)

    @cached_property
    def graph(self) -> rx.PyGraph:
        """The qubits, with each coupled pair's error on its edge."""
        assert self.errors is not None and self.size is not None
        graph: rx.PyGraph = rx.PyGraph()
        graph.add_nodes_from(range(self.size))
        graph.add_edges_from([(*pair, error) for pair, error in self.errors.items()])
        return graph

    @cached_property
    def room(self) -> float:
        """How many qubits the largest connected part has."""
        if self.errors is None:
            return self.size or float("inf")
        return max(map(len, rx.connected_components(self.graph)), default=0)

    @cached_property
    def working(self) -> Self:
        """The same qubits, without the pairs that are dead or hold a dead qubit."""
        if self.errors is None:
            return self
        errors = {
            (a, b): error
            for (a, b), error in self.errors.items()
            if max(self.error(a), self.error(b), error) < 1
        }
        return self if errors == self.errors else replace(self, errors=errors)

    def usable(self, num_qubits: int) -> Self:
        """Return what is `working` if that connects enough qubits, and else the whole device."""
        return self.working if self.working.room >= num_qubits else self

    def error(self, *qubits: int) -> float:
        """Return the error of one qubit, or of the gate on a coupled pair. At 1 it is dead."""
        if len(qubits) == 1:
            return self.qubit_errors.get(qubits[0], 0.0)
        return 0.0 if self.errors is None else self.errors[min(qubits), max(qubits)]

    def check_room(self, num_qubits: int) -> None:
        """Refuse a Hamiltonian that no connected part of the device can hold."""
        if self.size is not None and self.size < num_qubits:
            raise InputError(
                f"the device is too small: it has {self.size} qubits, and the Hamiltonian "
                f"{num_qubits}"
            )
        if self.room < num_qubits:
            raise InputError(
                f"the device is disconnected: the largest part that its {self.gate.upper()} gates "
                f"connect has {self.room} qubits, and the Hamiltonian {num_qubits}. If other "
                "gates connect the rest, give its CouplingMap"
            )

    def restricted(self, qubits: Sequence[int]) -> Self:
        """Return the device that some qubits form, numbered in that order."""
        places = {qubit: place for place, qubit in enumerate(qubits)}

        def inside(table: dict[Pair, Any]) -> dict[Pair, Any]:
            kept = ((a, b) for a, b in table if a in places and b in places)
            return {(places[a], places[b]): table[a, b] for a, b in kept}

        errors = {(min(p), max(p)): error for p, error in inside(self.errors or {}).items()}
        return replace(
            self,
            size=len(qubits),
            errors=None if self.errors is None else errors,
            pinned=False,
            directions=inside(self.directions),
            qubit_errors={places[q]: e for q, e in self.qubit_errors.items() if q in places},
        )

    def coupling_map(self) -> CouplingMap:
        """Return the pairs in both directions, as Qiskit's router takes them."""
        coupling = CouplingMap()
        for qubit in range(self.size or 0):
            coupling.add_physical_qubit(qubit)
        for pair in self.errors or ():
            coupling.add_edge(*pair)
        coupling.make_symmetric()
        return coupling


def _best_gates(gate_set: GateSet) -> tuple[dict[Pair, float] | None, dict[Pair, str]]:
    """Return the least error on each pair, and the first gate that has it in either direction."""
    if gate_set.errors is None:
        return None, {}
    best: dict[Pair, tuple[float, int]] = {}
    for (name, (a, b)), error in gate_set.errors.items():
        pair, rank = (min(a, b), max(a, b)), (error, gate_set.names.index(name))
        best[pair] = min(best.get(pair, rank), rank)
    directions = {
        (a, b): name
        for (name, (a, b)), error in sorted(gate_set.errors.items())
        if best[min(a, b), max(a, b)] == (error, gate_set.names.index(name))
    }
    return {pair: best[pair][0] for pair in sorted(best)}, directions
