"""Paulis under one control qubit, which a tree of CX gates spreads along the device.

Until then each is a gate on its target alone, named "cx", "cy" or "cz", so that it follows that
qubit through routing.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import rustworkx as rx

from pf_synth.splittings import Gate
from pf_synth.splittings.gates import inverse

_ONTO_X = {"cx": (), "cy": ("sdg",), "cz": ("h",)}


def controlled(letter: str, qubit: int) -> Gate:
    """Return the gate that stands for a controlled X, Y or Z."""
    return Gate(f"c{letter.lower()}", (qubit,))


def is_controlled(gate: Gate) -> bool:
    return len(gate.qubits) == 1 and gate.name in _ONTO_X


def tree_from(control: int, graph: rx.PyGraph) -> dict[int, int]:
    """Return each qubit's parent on a shortest path from the control, the nearest qubits first."""
    parents: dict[int, int] = {}
    for layer in rx.bfs_layers(graph, [control])[1:]:
        earlier = {control, *parents}
        parents |= {q: min(earlier.intersection(graph.neighbors(q))) for q in sorted(layer)}
    return parents


def fanned_out(gates: Iterable[Gate], control: int, tree: Mapping[int, int] | None) -> list[Gate]:
    """Join the controlled Paulis into few strings. Without a `tree`, all qubits are coupled."""
    passed: dict[int, int] = defaultdict(int)  # how many strings each qubit is past
    plain: dict[int, list[Gate]] = defaultdict(list)
    strings: dict[int, list[Gate]] = defaultdict(list)
    for gate in gates:
        level = max(passed[qubit] for qubit in gate.qubits)
        (strings if is_controlled(gate) else plain)[level].append(gate)
        passed |= dict.fromkeys(gate.qubits, level + is_controlled(gate))
    result = list[Gate]()
    for level in range(len(strings) + 1):
        turns = [Gate(name, own.qubits) for own in strings[level] for name in _ONTO_X[own.name]]
        flips = _flips({own.qubits[0] for own in strings[level]}, control, tree)
        result += [*plain[level], *turns, *flips, *inverse(turns)]
    return result


def _flips(targets: set[int], control: int, tree: Mapping[int, int] | None) -> list[Gate]:
    """Return CX gates that flip the targets if the control is 1.

    Between the gates that spread it and their inverse, a flip of one qubit is that of them all. The
    inverse comes first, so it does nothing to qubits that are still zero.
    """
    if tree is None:
        return [Gate("cx", (control, qubit)) for qubit in sorted(targets)]
    children: dict[int, list[int]] = defaultdict(list)
    for qubit in reversed(list(tree)):
        if qubit in targets or qubit in children:
            children[tree[qubit]].append(qubit)
    spreading = list[Gate]()
    for qubit in (qubit for qubit in tree if qubit in children):
        spreading += [Gate("cx", (qubit, child)) for child in children[qubit]]
        if qubit not in targets:
            spreading.append(Gate("cx", (children[qubit][0], qubit)))
    return [*spreading[::-1], *(Gate("cx", (control, q)) for q in children[control]), *spreading]
