"""The hopping on disjoint tiles: plaquettes, paths of two bonds, and single bonds.

A tile hops only between the sums of its alternate sites. A Fourier gate, of two T gates, leads to
each sum. So any tile takes two rotations, where each of its bonds would take as many (Campbell,
Quantum Sci. Technol. 7, 015007; Bay-Smidt et al., arXiv:2501.10314).
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise, zip_longest

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.diagonal import one_body_operator
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.gates import Cost, Gate, cost_of, inverse, with_exact_angles
from pf_synth.splittings.lattices.lattice_splitting import LatticeSplitting, hopping_of, reordering
from pf_synth.splittings.lattices.tiling import Tile
from pf_synth.splittings.orbitals import givens_gates
from pf_synth.splittings.splitting import (
    SAME_BASIS,
    LinearFragment,
    NotApplicableError,
    PauliFragment,
    Splitting,
)
from pf_synth.splittings.synthesis import group_gates
from pf_synth.splittings.terms import Term, TermGroup

_MOST_HOPS = 12  # from one site; a denser graph has many more bonds than tiles can hold


def layers_of(
    h: FermionicHamiltonian, frame: Frame, tiling: Callable[[np.ndarray], list[list[Tile]]]
) -> list["TileLayer"]:
    """Return the layers that a tiling finds, each with those of both spins."""
    hopping = hopping_of(h)
    if hopping.imag.any() or np.count_nonzero(hopping, axis=1).max() > _MOST_HOPS:
        raise NotApplicableError(f"it needs real hopping, to at most {_MOST_HOPS} neighbours")
    by_species = []
    for modes in h.species:
        block = hopping.real[np.ix_(modes, modes)]
        if block.any():
            layers = tiling(block)
            by_species.append([[tuple(modes[list(t)].tolist()) for t in own] for own in layers])
    if not by_species or not all(by_species):
        raise NotApplicableError("the hopping has no square of four equal bonds; try 'tiles'")
    return [
        TileLayer([tile for own in tiles for tile in own], h, frame)
        for tiles in zip_longest(*by_species, fillvalue=())
    ]


class TileSplitting(LatticeSplitting):
    @cached_property
    def termwise(self) -> Splitting:
        """The two bonds of a path do not commute, so this is a finer splitting if there are any."""
        fragments = [
            part
            for own in self.fragments
            for part in (
                map(PauliFragment, own.directions) if isinstance(own, TileLayer) else [own]
            )
        ]
        basis_changes = [SAME_BASIS] * len(fragments)
        return Splitting(self.name, self.num_qubits, self.constant, fragments, basis_changes)


class TileLayer(LinearFragment):
    """The hopping of `h` on disjoint tiles, in a `frame` with one species after the other."""

    def __init__(self, tiles: Sequence[Tile], h: FermionicHamiltonian, frame: Frame) -> None:
        self._tiles = tiles
        self._frame = frame
        self._order = np.concatenate(h.species).tolist()
        self._hopping = np.zeros(h.one_body.shape)
        for tile in tiles:
            for a, b in pairwise((*tile, tile[0]) if len(tile) == 4 else tile):
                self._hopping[a, b] = self._hopping[b, a] = h.one_body[a, b].real
        self.fermionic = one_body_operator(h, self._hopping)
        self.paths = [tile for tile in tiles if len(tile) == 3]
        self._places = {mode: place for place, mode in enumerate(self._order)}

    @cached_property
    def directions(self) -> list[list[TermGroup]]:
        """The bonds along the tiles, and those across. On plaquettes the two sums commute."""
        along, across = self._directions(self._tiles)
        return [self._frame.leave(own) for own in (along, across) if own]

    @property
    def groups(self) -> Sequence[TermGroup]:
        """A path is one bond here, once the simulator has applied `onto_sums`."""
        along, across = self._directions([tile for tile in self._tiles if len(tile) != 3])
        merged = [self._bond(a, b, 2**0.5) for a, b, _ in self.paths]
        return self._frame.leave([*along, *across, *merged])

    def onto_sums(self, way: int) -> list[TermGroup]:
        """Return what generates the rotations that put the sum of a path's ends on the first."""
        groups = []
        for a, b, c in self.paths:
            sign = np.sign(self._hopping[a, b] * self._hopping[c, b])
            half = float(way * sign * np.pi / 8)
            both, string = 1 << a | 1 << c, self._string(a, c)
            groups.append((Term(both, string | 1 << a, half), Term(both, string | 1 << c, -half)))
        return self._frame.leave(groups)

    def _directions(self, tiles: Sequence[Tile]) -> tuple[list[TermGroup], list[TermGroup]]:
        along = [self._bond(*tile[k : k + 2]) for tile in tiles for k in range(0, len(tile) - 1, 2)]
        across = [self._bond(own[0], own[3]) for own in tiles if len(own) == 4]
        across += [self._bond(own[1], own[2]) for own in tiles if len(own) > 2]
        return along, across

    def _bond(self, a: int, b: int, factor: float = 1.0) -> TermGroup:
        return _hop(a, b, factor * self._hopping[a, b], self._string(a, b))

    def _string(self, a: int, b: int) -> int:
        low, high = sorted((self._places[a], self._places[b]))
        return sum(1 << mode for mode in self._order[low + 1 : high])

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.template)

    @cached_property
    def template(self) -> Sequence[Gate]:
        opening, groups = self.commuting_form
        inner = [gate for group in groups for gate in group_gates(group)]
        return [*opening, *inner, *inverse(opening)]

    @cached_property
    def commuting_form(self) -> tuple[Sequence[Gate], Sequence[TermGroup]]:
        # Each tile becomes a run of the string, with the sums of its corners in the middle.
        runs = [(*tile[2:3], *tile[:2], *tile[3:]) for tile in self._tiles]
        homes = {mode: run for run in runs for mode in run}
        starts = dict.fromkeys(homes.get(mode, (mode,)) for mode in self._order)
        gates = reordering(self._order, [mode for run in starts for mode in run])
        groups = []
        for a, b, *others in self._tiles:
            amplitude = self._hopping[a, b]
            for c in others[:1]:
                gates += givens_gates(c, a, -np.sign(self._hopping[c, b] * amplitude) * np.pi / 4)
            for d in others[1:]:
                gates += givens_gates(b, d, np.sign(self._hopping[a, d] * amplitude) * np.pi / 4)
            groups.append(_hop(a, b, amplitude * 2 ** (len(others) / 2)))
        return with_exact_angles(gates), groups


def _hop(a: int, b: int, amplitude: float, string: int = 0) -> TermGroup:
    both, half = 1 << a | 1 << b, float(amplitude) / 2
    return Term(both, string, half), Term(both, both | string, half)
