"""Splittings of H = V + T for fermions on a lattice, with few rotations of few distinct angles.

See Campbell, Quantum Sci. Technol. 7, 015007 (2022), and Kivlichan et al., Quantum 4, 296 (2020).
"""

from pf_synth.splittings.lattices.fourier import fourier
from pf_synth.splittings.lattices.lattice_splitting import LatticeSplitting
from pf_synth.splittings.lattices.plaquettes import plaquettes
from pf_synth.splittings.lattices.tiles import has_paths, tiles

__all__ = ["LatticeSplitting", "fourier", "has_paths", "plaquettes", "tiles"]
