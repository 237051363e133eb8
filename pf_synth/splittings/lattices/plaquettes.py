"""Hopping on a square lattice, as two layers of disjoint plaquettes.

A plaquette hops only between the sums of its opposite corners. Two Fourier gates lead to those, so
it takes two rotations and eight T gates, where its four bonds would take eight rotations.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.bulk import Bulk, Shift
from pf_synth.splittings.diagonal import one_body_operator
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.gates import Cost, Gate, cost_of, inverse, with_exact_angles
from pf_synth.splittings.lattices.lattice_splitting import (
    LatticeSplitting,
    are_alike,
    hopping_of,
    interaction,
    reordering,
)
from pf_synth.splittings.lattices.tiling import Tile, tile_layers
from pf_synth.splittings.orbitals import Orbitals, givens_gates
from pf_synth.splittings.splitting import (
    SAME_BASIS,
    BasisChange,
    Fragment,
    LinearFragment,
    NotApplicableError,
    PauliFragment,
    Requirements,
    Splitting,
)
from pf_synth.splittings.synthesis import group_gates
from pf_synth.splittings.terms import Term, TermGroup

_MOST_HOPS = 12  # from one site; a denser graph has many more bonds than plaquettes can hold


def plaquettes(
    name: str, h: FermionicHamiltonian, requirements: Requirements, *, centred: bool = False
) -> Splitting:
    """V and then the layers of hopping; or if `centred`, V after the first of them."""
    hopping = hopping_of(h)
    if hopping.imag.any() or np.count_nonzero(hopping, axis=1).max() > _MOST_HOPS:
        raise NotApplicableError(f"it needs real hopping, to at most {_MOST_HOPS} neighbours")
    hopping = hopping.real
    frame = Frame(h.encoding, h.species)
    by_species = []
    for modes in h.species:
        block = hopping[np.ix_(modes, modes)]
        if block.any():
            by_species.append(
                [[tuple(modes[list(t)].tolist()) for t in layer] for layer in tile_layers(block)]
            )
    if not by_species or not all(by_species):
        raise NotApplicableError("the hopping has no square of four equal bonds")
    layers = [
        _Tiles([tile for own in tiles for tile in own], h, frame)
        for tiles in zip_longest(*by_species, fillvalue=())
    ]
    diagonal, constant, lacking = interaction(h, Orbitals(frame, h.species), requirements)
    fragments: list[Fragment] = list(layers)
    fragments.insert(1 if centred else 0, diagonal)
    return _PlaquetteSplitting(
        name,
        h.num_qubits,
        constant,
        fragments,
        [BasisChange(frame.gates), *[SAME_BASIS] * len(layers)],
        number_terms=lacking,
        bulk=_bulk(h, hopping, centred) if len(layers) == 2 else None,
    )


class _PlaquetteSplitting(LatticeSplitting):
    @cached_property
    def termwise(self) -> Splitting:
        fragments = [
            part
            for own in self.fragments
            for part in (map(PauliFragment, own.directions) if isinstance(own, _Tiles) else [own])
        ]
        basis_changes = [SAME_BASIS] * len(fragments)
        return Splitting(self.name, self.num_qubits, self.constant, fragments, basis_changes)


class _Tiles(LinearFragment):
    """The hopping of `h` on disjoint tiles, in a `frame` with one species after the other."""

    def __init__(self, tiles: Sequence[Tile], h: FermionicHamiltonian, frame: Frame) -> None:
        self._tiles = tiles
        self._frame = frame
        self._order = np.concatenate(h.species).tolist()
        self._hopping = np.zeros(h.one_body.shape)
        for tile in tiles:
            for bonds in ((tile, np.roll(tile, 1)), (np.roll(tile, 1), tile)):
                self._hopping[bonds] = h.one_body[bonds].real
        self.fermionic = one_body_operator(h, self._hopping)

    @cached_property
    def directions(self) -> list[list[TermGroup]]:
        """The bonds along the tiles, and those across. The sums commute; single bonds do not."""
        places = {mode: place for place, mode in enumerate(self._order)}

        def hop(a: int, b: int) -> TermGroup:
            low, high = sorted((places[a], places[b]))
            string = sum(1 << mode for mode in self._order[low + 1 : high])
            return _hop(a, b, self._hopping[a, b], string)

        rings = [tile for tile in self._tiles if len(tile) == 4]
        along = [hop(*tile[k : k + 2]) for tile in self._tiles for k in range(0, len(tile), 2)]
        across = [hop(ring[k], ring[3 - k]) for ring in rings for k in (0, 1)]
        return [self._frame.leave(own) for own in (along, across) if own]

    @property
    def groups(self) -> Sequence[TermGroup]:
        return [group for own in self.directions for group in own]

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
        runs = [t if len(t) == 2 else (t[2], t[0], t[1], t[3]) for t in self._tiles]
        homes = {mode: run for run in runs for mode in run}
        starts = dict.fromkeys(homes.get(mode, (mode,)) for mode in self._order)
        gates = reordering(self._order, [mode for run in starts for mode in run])
        groups = []
        for a, b, *others in self._tiles:
            amplitude = self._hopping[a, b]
            if others:
                c, d = others
                signs = np.sign(self._hopping[[c, a], [b, d]] * amplitude)
                gates += givens_gates(c, a, -signs[0] * np.pi / 4)
                gates += givens_gates(b, d, signs[1] * np.pi / 4)
                amplitude *= 2
            groups.append(_hop(a, b, amplitude))
        return with_exact_angles(gates), groups


def _hop(a: int, b: int, amplitude: float, string: int = 0) -> TermGroup:
    both, half = 1 << a | 1 << b, float(amplitude) / 2
    return Term(both, string, half), Term(both, both | string, half)


def _bulk(h: FermionicHamiltonian, hopping: np.ndarray, centred: bool) -> Bulk | None:
    """Return the model, if it is Hubbard's with the same parameters everywhere."""
    assert h.coulomb is not None
    if len(h.species) != 2:
        return None
    sizes, levels = np.abs(hopping[hopping != 0]), h.one_body.diagonal().real
    repulsions = h.coulomb[h.species]
    if np.count_nonzero(h.coulomb) > 2 * np.count_nonzero(repulsions) or not all(
        are_alike(own, own[0]) for own in (sizes, levels, repulsions)
    ):
        return None
    hops: dict[Shift, complex] = dict.fromkeys(
        [(1, 0), (-1, 0), (0, 1), (0, -1)], complex(-sizes[0])
    )
    layers = [hops, None, hops] if centred else [None, hops, hops]
    parities = [0, None, 1] if centred else [None, 0, 1]
    return Bulk(layers, parities, [{}, {(0, 0): float(repulsions[0])}], float(levels[0]))
