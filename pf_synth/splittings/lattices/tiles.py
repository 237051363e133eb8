"""Hopping on any lattice, as layers of plaquettes and of paths of two bonds."""

from collections.abc import Sequence
from itertools import pairwise

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.lattices.lattice_splitting import interaction
from pf_synth.splittings.lattices.tile_layer import TileLayer, TileSplitting, layers_of
from pf_synth.splittings.lattices.tiling import path_layers
from pf_synth.splittings.orbitals import Orbitals
from pf_synth.splittings.splitting import SAME_BASIS, BasisChange, Requirements, Splitting
from pf_synth.splittings.terms import TermGroup


def tiles(name: str, h: FermionicHamiltonian, requirements: Requirements) -> Splitting:
    """V, and then the layers of hopping. The costliest is last, where a stage runs it only once."""
    frame = Frame(h.encoding, h.species)
    layers = sorted(layers_of(h, frame, path_layers), key=lambda own: own.cost.rotations)
    diagonal, constant, lacking = interaction(h, Orbitals(frame, h.species), requirements)
    changes = [
        _OntoSums(old, new) if new.paths or (old and old.paths) else SAME_BASIS
        for old, new in pairwise([None, *layers])
        if new
    ]
    return TileSplitting(
        name,
        h.num_qubits,
        constant,
        [diagonal, *layers],
        [BasisChange(frame.gates), *changes],
        number_terms=lacking,
    )


def has_paths(splitting: Splitting | None) -> bool:
    """Say whether there is a splitting into tiles, and it has any that "plaquettes" lacks."""
    return splitting is not None and not splitting.in_pauli_terms


class _OntoSums(BasisChange):
    """Only the simulator performs it. A layer's gates hold their own rotations."""

    clifford = False

    def __init__(self, old: TileLayer | None, new: TileLayer) -> None:
        super().__init__()
        self._old, self._new = old, new

    @property
    def groups(self) -> Sequence[TermGroup]:
        return [*(self._old.onto_sums(-1) if self._old else ()), *self._new.onto_sums(1)]
