"""Which of a device's qubits hold those of a circuit."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np
import rustworkx as rx

from pf_synth.hardware.device import Device, Pair
from pf_synth.hardware.routing import routed_layout

_MOST_EMBEDDINGS, _MOST_MATCHING_STEPS = 300, 1_000_000  # about a second where there is none
_PATH_STARTS, _PATH_STEPS, _ENOUGH_PATHS = 60, 20_000, 20
_REGIONS = 4


def embedding(device: Device, num_qubits: int, pairs: Collection[Pair]) -> list[int] | None:
    """Return a layout in which all pairs are coupled, with low errors; None if none is found."""
    if device.errors is None:
        return list(range(num_qubits))
    as_numbered = all(device.graph.has_edge(a, b) for a, b in pairs)
    if device.pinned:
        return list(range(num_qubits)) if as_numbered else None
    graph: rx.PyGraph = rx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(num_qubits))
    graph.add_edges_from_no_data(sorted(pairs))
    found = [
        [places[qubit] for qubit in range(num_qubits)] for places in _embeddings(device, graph)
    ]
    if as_numbered:
        found.insert(0, list(range(num_qubits)))
    return min(found, key=lambda layout: _error(device, layout, pairs), default=None)


def layout_for_routing(device: Device, num_qubits: int, pairs: Sequence[Pair]) -> list[int]:
    """Return connected qubits, among which the router needs few swaps for these gates."""
    if device.pinned:
        return list(range(num_qubits))
    lines = list(islice(_paths(device, num_qubits), 1))
    options = []
    for region in [*_balls(device, num_qubits), *lines]:
        swaps, places = routed_layout(device.restricted(region), pairs)
        options.append((swaps, [region[place] for place in places]))
    return min(options)[1]


def _error(device: Device, layout: Sequence[int], pairs: Collection[Pair]) -> float:
    return sum(device.graph.get_edge_data(layout[a], layout[b]) for a, b in pairs)


def _embeddings(device: Device, graph: rx.PyGraph) -> Iterator[dict[int, int]]:
    if (line := _as_line(graph)) is not None:
        paths = list(islice(_paths(device, len(line)), _ENOUGH_PATHS))
        yield from (dict(zip(line, path, strict=True)) for path in paths)
        if paths:
            return
    matches = rx.graph_vf2_mapping(
        device.graph,
        graph,
        id_order=False,
        subgraph=True,
        induced=False,
        call_limit=_MOST_MATCHING_STEPS,
    )
    for match in islice(matches, _MOST_EMBEDDINGS):
        yield {qubit: place for place, qubit in match.items()}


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
    near = [sorted(graph.neighbors(qubit)) for qubit in graph.node_indices()]
    working = [[b for b in own if graph.get_edge_data(a, b) < 1] for a, own in enumerate(near)]
    for attempt in range(_PATH_STARTS):
        neighbours = working if attempt < _PATH_STARTS // 2 else near
        path = [int(rng.integers(len(near)))]
        held, best = set(path), list(path)
        for _ in range(min(_PATH_STEPS, 200 * length)):
            if len(path) == length:
                yield path
                break
            if free := [q for q in neighbours[path[-1]] if q not in held]:
                onward = [sum(n not in held for n in neighbours[q]) or len(near) for q in free]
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


def _balls(device: Device, size: int) -> list[list[int]]:
    """Return the connected regions, grown round single qubits, whose qubits are closest."""
    graph = device.graph
    distances = rx.distance_matrix(graph, null_value=np.inf)
    balls = {
        tuple(sorted(nearest.tolist()))
        for row in distances
        if np.isfinite(row[(nearest := np.argsort(row, kind="stable")[:size])[-1]])
    }

    def spread(ball: tuple[int, ...]) -> tuple[float, float, tuple[int, ...]]:
        own = graph.subgraph(list(ball))
        return sum(error >= 1 for error in own.edges()), rx.distance_matrix(own).sum(), ball

    return [list(ball) for ball in sorted(balls, key=spread)[:_REGIONS]]
