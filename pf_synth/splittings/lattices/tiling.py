"""Finding the plaquettes and the paths in a graph of hops, whatever the numbering of its sites."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np
import rustworkx as rx

from pf_synth.splittings.lattices.lattice_splitting import ALIKE

Tile = tuple[int, ...]  # the four sites round a plaquette, the three along a path, or two
_SEEDS = 8  # plaquettes from which a tiling is grown; an edge leaves some better than others
_PAIRINGS, _PAIRED_BONDS = 32, 4000  # that are tried for the fewest layers, and the bonds in all


def tile_layers(hopping: np.ndarray) -> list[list[Tile]]:
    """Return layers of disjoint tiles that hold every bond once, with the most plaquettes."""
    bonds = [(a, b) for a, b in np.argwhere(np.triu(hopping)).tolist()]
    sizes = np.abs(hopping[tuple(np.transpose(bonds))])
    # The first bond wins a tie, so that nearest neighbours do against as many diagonal ones.
    commonest, _ = Counter(np.round(sizes / sizes.max(), 11).tolist()).most_common(1)[0]
    size = sizes[np.abs(sizes / sizes.max() - commonest).argmin()]
    near: list[set[int]] = [set() for _ in hopping]
    for (a, b), own in zip(bonds, sizes, strict=True):
        if abs(own - size) <= ALIKE * size:
            near[a].add(b)
            near[b].add(a)

    def squares(corner: int, among: set[int]) -> Iterator[Tile]:
        for left, right in combinations(sorted(among), 2):
            for far in sorted(near[left] & near[right] - {corner}):
                ring = corner, left, far, right
                if np.prod(np.sign(hopping[ring, np.roll(ring, 1)])) > 0:  # no flux
                    yield ring

    def grown(seed: Tile) -> list[list[Tile]]:
        """The two other bonds at each corner start a plaquette of the other layer."""
        layers, used = [list[Tile](), list[Tile]()], [set[int](), set[int]()]
        left = set(bonds)
        for start in (seed, *every):
            waiting = deque([(start, 0), (start, 1)])
            while waiting:
                ring, side = waiting.popleft()
                if used[side].isdisjoint(ring) and left >= _sides(ring):
                    layers[side].append(ring)
                    used[side].update(ring)
                    left -= _sides(ring)
                    for corner in ring:
                        others = squares(corner, near[corner] - set(ring))
                        waiting.extendleft((other, 1 - side) for other in others)
        for bond in sorted(left):
            if all(not own.isdisjoint(bond) for own in used):
                layers.append([])
                used.append(set())
            side = next(k for k, own in enumerate(used) if own.isdisjoint(bond))
            layers[side].append(bond)
            used[side].update(bond)
        return [sorted(layer) for layer in layers if layer]

    every = [ring for a in range(len(near)) for ring in squares(a, near[a]) if a == min(ring)]
    options = map(grown, islice(every, _SEEDS))
    return min(options, key=lambda layers: (len(layers), sum(map(len, layers))), default=[])


def path_layers(hopping: np.ndarray) -> list[list[Tile]]:
    """Return the plaquettes' layers, with the other bonds paired into paths where they can be."""
    layers = [[own for own in layer if len(own) == 4] for layer in tile_layers(hopping)]
    layers = list(filter(None, layers))
    covered = {bond for layer in layers for ring in layer for bond in _sides(ring)}
    bonds = [(a, b) for a, b in np.argwhere(np.triu(hopping)).tolist() if (a, b) not in covered]
    seeds = range(max(min(_PAIRINGS, _PAIRED_BONDS // (len(bonds) + 1)), 1) if bonds else 1)
    options = (_coloured(layers, _paired(bonds, np.abs(hopping), seed)) for seed in seeds)
    return min(options, key=len)


def _coloured(layers: Sequence[Sequence[Tile]], tiles: list[Tile]) -> list[list[Tile]]:
    """Tiles that share a site need different layers, and the plaquettes have theirs already."""
    rings = {ring: side for side, layer in enumerate(layers) for ring in layer}
    every = [*rings, *tiles]
    preset = list(rings.values()) + [None] * len(tiles)
    colours = rx.graph_greedy_color(
        _touching(every), preset.__getitem__, strategy=rx.ColoringStrategy.Saturation
    )
    sides = range(max(colours.values()) + 1)
    return [sorted(tile for k, tile in enumerate(every) if colours[k] == side) for side in sides]


def _paired(bonds: list[tuple[int, int]], sizes: np.ndarray, seed: int) -> list[Tile]:
    """Join bonds of one size that meet in a site. Of a connected set, at most one is left."""
    graph = _touching(bonds)
    for first, second in graph.edge_list():
        if abs(sizes[bonds[first]] - sizes[bonds[second]]) > ALIKE * sizes[bonds[first]]:
            graph.remove_edge(first, second)
    paths, single = list[Tile](), set(bonds)
    # Rustworkx breaks ties differently in each call, so the seed's weights leave it none.
    weights = np.random.default_rng(seed).integers(1, 1 << 30, graph.num_edges()).tolist()
    for index, weight in zip(graph.edge_indices(), weights, strict=True):
        graph.update_edge_by_index(index, weight)
    for first, second in sorted(map(sorted, rx.max_weight_matching(graph, True, int))):
        one, other = set(bonds[first]), set(bonds[second])
        paths.append((*(one - other), *(one & other), *(other - one)))
        single -= {bonds[first], bonds[second]}
    return [*paths, *sorted(single)]


def _touching(tiles: Sequence[Tile]) -> rx.PyGraph:
    """Return the graph that joins the tiles which share a site."""
    graph, holders = rx.PyGraph(multigraph=False), defaultdict(list)
    graph.add_nodes_from(tiles)
    for place, tile in enumerate(tiles):
        for site in tile:
            holders[site].append(place)
    graph.add_edges_from_no_data(
        [pair for own in holders.values() for pair in combinations(own, 2)]
    )
    return graph


def _sides(ring: Tile) -> set[tuple[int, int]]:
    return {(min(pair), max(pair)) for pair in zip(ring, (*ring[1:], ring[0]), strict=True)}
