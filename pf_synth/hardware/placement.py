"""Which of a device's qubits hold those of a circuit."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice, pairwise
from statistics import median

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate, XGate
from qiskit.converters import circuit_to_dag
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes import VF2Layout

from pf_synth.hardware.bricks import Brick
from pf_synth.hardware.device import Device
from pf_synth.hardware.routing import routed_layouts, sabre_qubits
from pf_synth.hardware.targets import Pair

_STEPS_TO_MATCH, _STEPS_TO_IMPROVE = 1_000_000, 100_000
_PATH_STARTS, _PATH_STEPS, _ENOUGH_PATHS = 60, 20_000, 20
_REGIONS, _DISTANCES = 2, 10_000_000  # the second limits the work of comparing regions
_FIRST_LAYOUTS, _MORE_LAYOUTS = 5, 30  # to try in each region, and then in the best
_MOST_SABRE_QUBITS = 500  # its work grows faster than the device
_DEAD = 1e6  # the loss of what always fails: more than all that works can add up to


@lru_cache(maxsize=16)  # most splittings of one Hamiltonian have the same pairs
def embedding(device: Device, num_qubits: int, pairs: frozenset[Pair]) -> list[int] | None:
    """Return a layout in which all pairs are coupled, with low errors; None if none is found.

    It holds nothing that is dead, unless routing could not avoid that either.
    """
    for part in dict.fromkeys([device.working, device.usable(num_qubits)]):
        layouts = _layouts(part, num_qubits, pairs)
        if not _has_errors(part):
            layouts = islice(layouts, 1)
        best = min(layouts, key=lambda own: _loss(device, own, pairs), default=None)
        if best:
            return best
    return None


def layout_for_routing(device: Device, num_qubits: int, bricks: Sequence[Brick]) -> list[int]:
    """Return connected qubits with low errors, among which these bricks need few swaps."""
    if device.pinned:
        return list(range(num_qubits))
    device = device.usable(num_qubits)
    typical = median((device.errors or {}).values())
    options = []
    for qubits in [*_regions(device, num_qubits), *_sabre_regions(device, num_qubits, bricks)]:
        region = device.restricted(qubits)
        search = routed_layouts(region, bricks)
        *_, (gates, places) = islice(search, _FIRST_LAYOUTS)
        loss = gates * typical + _loss(region, range(num_qubits), region.errors or ())
        options.append((loss, gates, qubits, places, search))
    *_, qubits, places, search = min(options, key=lambda option: option[:2])
    for _, better in islice(search, _MORE_LAYOUTS):
        places = better
    return [qubits[place] for place in places]


def _has_errors(device: Device) -> bool:
    return bool(device.qubit_errors) or any((device.errors or {}).values())


def _loss(device: Device, layout: Sequence[int], pairs: Iterable[Pair]) -> float:
    """Return minus the logarithm of the fidelity, if each qubit and each pair is used once."""
    errors = chain(
        map(device.error, layout), (device.error(layout[a], layout[b]) for a, b in pairs)
    )
    return math.fsum(-math.log1p(-error) if error < 1 else _DEAD for error in errors)


def _layouts(device: Device, num_qubits: int, pairs: Collection[Pair]) -> Iterator[list[int]]:
    """Yield layouts in which all pairs are coupled."""
    if device.errors is None or device.errors.keys() >= set(pairs):
        yield list(range(num_qubits))
    if device.pinned or device.size is None:
        return
    ranked = sorted(range(device.size), key=device.error)
    if device.errors is None:
        yield sorted(ranked[:num_qubits])
        return
    # Qubits in no pair are placed last, lest a search spend its steps on moving only them.
    for places in _embeddings(device, pairs) if pairs else [{}]:
        taken = set(places.values())
        spare = (qubit for qubit in ranked if qubit not in taken)
        yield [places[qubit] if qubit in places else next(spare) for qubit in range(num_qubits)]


def _embeddings(device: Device, pairs: Collection[Pair]) -> Iterator[dict[int, int]]:
    qubits = sorted({qubit for pair in pairs for qubit in pair})
    index = {qubit: place for place, qubit in enumerate(qubits)}
    graph: rx.PyGraph = rx.PyGraph(multigraph=False)
    graph.add_nodes_from(qubits)
    graph.add_edges_from_no_data([(index[a], index[b]) for a, b in sorted(pairs)])
    steps = _STEPS_TO_MATCH
    line = _as_line(graph)
    if line:
        for path in islice(_paths(device, len(line)), _ENOUGH_PATHS):
            yield {qubits[node]: place for node, place in zip(line, path, strict=True)}
            steps = _STEPS_TO_IMPROVE
    places = _matched(device, graph, steps)
    if places:
        yield dict(zip(qubits, places, strict=True))


def _matched(device: Device, graph: rx.PyGraph, steps: int) -> list[int] | None:
    """Return the layout with the lowest errors that Qiskit finds in some steps, if any."""

    def properties(*qubits: int) -> InstructionProperties:
        return InstructionProperties(error=min(device.error(*qubits), 1 - 1e-12))

    target = Target(num_qubits=device.size)
    target.add_instruction(XGate(), {(q,): properties(q) for q in range(device.size or 0)})
    target.add_instruction(CZGate(), {pair: properties(*pair) for pair in device.errors or ()})
    circuit = QuantumCircuit(len(graph))
    circuit.x(circuit.qubits)
    for pair in graph.edge_list():
        circuit.cz(*pair)
    search = VF2Layout(target=target, seed=-1, call_limit=(steps, _STEPS_TO_IMPROVE), max_trials=0)
    search.run(circuit_to_dag(circuit))
    layout = search.property_set["layout"]
    return layout and [layout[qubit] for qubit in circuit.qubits]


def _as_line(graph: rx.PyGraph) -> list[int] | None:
    """Return an order in which all edges join neighbours, if there is one."""
    if rx.cycle_basis(graph) or any(graph.degree(node) > 2 for node in graph.node_indices()):
        return None
    line: dict[int, None] = {}
    for node in (node for node in graph.node_indices() if graph.degree(node) < 2):
        while node not in line:
            line[node] = None
            node = next((other for other in graph.neighbors(node) if other not in line), node)
    return list(line)


def _paths(device: Device, length: int) -> Iterator[list[int]]:
    """Yield paths through the device. General matching finds none that fill most of it.

    A path grows where it leaves the fewest ways on. When stuck, it is cut back, or turned round.
    """
    rng = np.random.default_rng(0)
    graph = device.graph
    neighbours = [sorted(graph.neighbors(qubit)) for qubit in graph.node_indices()]
    starts = sorted(
        q for part in rx.connected_components(graph) if len(part) >= length for q in part
    )
    for _ in range(_PATH_STARTS if starts else 0):
        path = [starts[rng.integers(len(starts))]]
        held, best = set(path), list(path)
        for _ in range(min(_PATH_STEPS, 200 * length)):
            if len(path) == length:
                yield path
                break
            free = [q for q in neighbours[path[-1]] if q not in held]
            if free:
                onward = [sum(n not in held for n in neighbours[q]) or len(graph) for q in free]
                path.append(free[int(np.argmin(onward + 1.5 * rng.random(len(free))))])
                held.add(path[-1])
                continue
            best = path if len(path) >= len(best) - 2 else best
            path = _varied(best[:: rng.choice([1, -1])], neighbours, rng)
            held = set(path)


def _varied(path: list[int], neighbours: list[list[int]], rng: np.random.Generator) -> list[int]:
    """Cut a path back a little, and reverse its tail if the new end has a neighbour on it."""
    path = path[: max(len(path) - int(rng.geometric(0.3)) + 1, 1)]
    joints = [q for q in neighbours[path[-1]] if q in path[:-2]]
    cut = path.index(rng.choice(joints)) + 1 if joints else len(path)
    return path[:cut] + path[cut:][::-1]


def _regions(device: Device, size: int) -> list[list[int]]:
    """Return connected qubits to route on: the most compact, the least noisy, and a line."""
    # Regions whose distances have the same sum mostly have one shape, so one of each is enough.
    shapes: dict[float, tuple[float, tuple[int, ...]]] = {}
    for ball in _balls(device, size):
        own = device.graph.subgraph(list(ball))
        option = _loss(device, own.nodes(), own.edge_list()), ball
        spread = rx.distance_matrix(own).sum()
        shapes[spread] = min(shapes.get(spread, option), option)
    ranked = sorted(shapes, key=lambda spread: (shapes[spread][0] // _DEAD, spread))
    balls = [*(shapes[spread][1] for spread in ranked[:_REGIONS]), min(shapes.values())[1]]
    paths = islice(_paths(device, size), _ENOUGH_PATHS if _has_errors(device) else 1)
    lines = sorted(paths, key=lambda path: _loss(device, path, pairwise(range(size))))[:1]
    return [*map(list, dict.fromkeys(balls)), *lines]


def _sabre_regions(device: Device, size: int, bricks: Sequence[Brick]) -> list[list[int]]:
    """Return the qubits that Qiskit chooses, if they are connected. They often hold a ring."""
    part = max(map(sorted, rx.connected_components(device.graph)), key=len)
    if not size < len(part) <= _MOST_SABRE_QUBITS:
        return []
    qubits = [part[place] for place in sabre_qubits(device.restricted(part), size, bricks)]
    return [qubits] if device.restricted(qubits).room == size else []


def _balls(device: Device, size: int) -> set[tuple[int, ...]]:
    """Return connected regions that are grown round single qubits."""
    graph = device.graph
    centres = sorted(
        q for part in rx.connected_components(graph) if len(part) >= size for q in part
    )
    stride = math.ceil(len(centres) * max(size**2, len(graph)) / _DISTANCES)
    layers = (rx.bfs_layers(graph, [centre]) for centre in centres[::stride])
    return {tuple(sorted(islice(chain.from_iterable(map(sorted, own)), size))) for own in layers}
