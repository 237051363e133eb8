"""Splittings of H = V + T for fermions on a lattice, with few rotations of few distinct angles.

See Campbell, Quantum Sci. Technol. 7, 015007 (2022), and Kivlichan et al., Quantum 4, 296 (2020).

`plaquettes` finds rings of four equal bonds in any numbering, and `tiles` also pairs the other
bonds into paths. Their colouring is greedy, so another numbering may change the layers by one or
two. `fourier` needs a ring, or a torus that is numbered row by row. If the electrons are known, all
three leave out the terms that their number makes constant, unless a state other than Hartree-Fock
is given. `auto` tries them only for an error: `fourier` on up to 1,024 modes, and `tiles` only for
T gates.
"""

from pf_synth.splittings.lattices.fourier import fourier
from pf_synth.splittings.lattices.lattice_splitting import LatticeSplitting
from pf_synth.splittings.lattices.plaquettes import plaquettes
from pf_synth.splittings.lattices.tiles import has_paths, tiles

__all__ = ["LatticeSplitting", "fourier", "has_paths", "plaquettes", "tiles"]
