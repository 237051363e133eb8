"""Sort bonds into layers of disjoint bonds, and groups into layers that commute."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import rustworkx as rx
from scipy import sparse

from pf_synth.splittings.terms import TermGroup, anticommutation, bits

T = TypeVar("T")

_MOST_BONDS_TO_MATCH = 3000


def edge_layers(bonds: Sequence[int]) -> list[list[int]]:
    """Return few layers of disjoint bonds, as indices into the distinct two-bit masks given."""
    graph = _graph(bonds)
    if rx.is_bipartite(graph):
        return _classes(rx.graph_bipartite_edge_color(graph))
    return _classes(rx.graph_misra_gries_edge_color(graph))


def sweep_layers(bonds: Sequence[int], costs: Sequence[int]) -> list[list[int]]:
    """Return `edge_layers` with as much cost as possible in the first and the last layer."""
    options = [costliest_outside(edge_layers(bonds), lambda layer: sum(costs[i] for i in layer))]
    if len(options[0]) > 2 and len(bonds) <= _MOST_BONDS_TO_MATCH:
        rest = list(range(len(bonds)))
        outer = []
        for _ in range(2):
            graph = _graph([bonds[index] for index in rest], [costs[index] for index in rest])
            chosen = {1 << a | 1 << b for a, b in rx.max_weight_matching(graph, weight_fn=int)}
            outer.append([index for index in rest if bonds[index] in chosen])
            rest = [index for index in rest if bonds[index] not in chosen]
        inner = [[rest[i] for i in layer] for layer in edge_layers([bonds[i] for i in rest])]
        options.append([outer[0], *inner, outer[1]])
    if len(options) == 1:
        return options[0]
    return max(options, key=lambda layers: sum(costs[index] for index in layers[0] + layers[-1]))


def commuting_layers(groups: Sequence[TermGroup]) -> list[list[int]]:
    """Return few layers of commuting groups; one group each if there are too many to compare."""
    if not groups:
        return []
    conflicts = anticommutation([term for group in groups for term in group])
    if conflicts is None:
        return [[index] for index in range(len(groups))]
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    members = sparse.csr_array((np.ones(len(owners)), (np.arange(len(owners)), owners)))
    rows, columns = sparse.triu(members.T @ conflicts @ members, k=1).nonzero()
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(len(groups)))
    graph.add_edges_from_no_data(list(zip(rows.tolist(), columns.tolist(), strict=True)))
    strategy = rx.ColoringStrategy.Saturation if len(groups) < 5000 else rx.ColoringStrategy.Degree
    return _classes(rx.graph_greedy_color(graph, strategy=strategy))


def costliest_outside(layers: Iterable[T], cost: Callable[[T], Any]) -> list[T]:
    """Put the two costliest layers first and last, where neighbouring sweeps share them."""
    ranked = sorted(layers, key=cost, reverse=True)
    return ranked[:1] + ranked[2:] + ranked[1:2]


def _graph(bonds: Sequence[int], weights: Sequence[int] | None = None) -> rx.PyGraph:
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(max(bonds, default=0).bit_length()))
    for index, bond in enumerate(bonds):
        a, b = bits(bond)
        graph.add_edge(a, b, weights[index] if weights else 1)
    return graph


def _classes(colours: dict[int, int]) -> list[list[int]]:
    classes: dict[int, list[int]] = {}
    for index, colour in sorted(colours.items()):
        classes.setdefault(colour, []).append(index)
    return list(classes.values())
