"""Hopping on a square lattice, as two layers of disjoint plaquettes."""

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.bulk import Bulk, Shift
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.lattices.lattice_splitting import are_alike, hopping_of, interaction
from pf_synth.splittings.lattices.tile_layer import TileSplitting, layers_of
from pf_synth.splittings.lattices.tiling import tile_layers
from pf_synth.splittings.orbitals import Orbitals
from pf_synth.splittings.splitting import SAME_BASIS, BasisChange, Fragment, Requirements, Splitting


def plaquettes(
    name: str, h: FermionicHamiltonian, requirements: Requirements, *, centred: bool = False
) -> Splitting:
    """V and then the layers of hopping; or if `centred`, V after the first of them."""
    frame = Frame(h.encoding, h.species)
    layers = layers_of(h, frame, tile_layers)
    diagonal, constant, lacking = interaction(h, Orbitals(frame, h.species), requirements)
    fragments: list[Fragment] = list(layers)
    fragments.insert(1 if centred else 0, diagonal)
    return TileSplitting(
        name,
        h.num_qubits,
        constant,
        fragments,
        [BasisChange(frame.gates), *[SAME_BASIS] * len(layers)],
        number_terms=lacking,
        bulk=_bulk(h, hopping_of(h).real, centred) if len(layers) == 2 else None,
    )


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
