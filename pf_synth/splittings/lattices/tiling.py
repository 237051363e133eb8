"""Finding the plaquettes in a graph of hops, whatever the numbering of its sites."""

from collections import Counter, deque
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from pf_synth.splittings.lattices.lattice_splitting import ALIKE

Tile = tuple[int, ...]  # the four sites round a plaquette, or the two of a bond
_SEEDS = 8  # plaquettes from which a tiling is grown; an edge leaves some better than others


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


def _sides(ring: Tile) -> set[tuple[int, int]]:
    return {(min(pair), max(pair)) for pair in zip(ring, (*ring[1:], ring[0]), strict=True)}
