"""Textbook models as lists of real dense fragments, built without pf_synth."""

import itertools

import numpy as np
from qiskit.quantum_info import SparsePauliOp


def spins(sites, terms):
    return SparsePauliOp.from_sparse_list(terms, sites).to_matrix().real


def exchange(sites, layers, couplings=(1, 1, 1), fields=None):
    """Return one fragment per layer of bonds. A site's field joins its first bond."""
    remaining = dict(enumerate(fields or ()))
    fragments = []
    for layer in layers:
        terms = [(2 * p, bond, c) for bond in layer for p, c in zip("XYZ", couplings, strict=True)]
        terms += [("Z", [i], remaining.pop(i)) for bond in layer for i in bond if i in remaining]
        fragments.append(spins(sites, terms))
    return fragments


def brickwork(sites, *, ring=False):
    return [[(i, (i + 1) % sites) for i in range(first, sites - 1 + ring, 2)] for first in (0, 1)]


def grid(rows, columns):
    """Return the bonds of an open grid, in layers."""
    site = np.arange(rows * columns).reshape(rows, columns)
    layers = [
        [(int(line[i]), int(line[j])) for line in lines for i, j in layer]
        for lines in (site, site.T)
        for layer in brickwork(lines.shape[1])
    ]
    return [layer for layer in layers if layer]


def ising(sites, layers, transverse, longitudinal=0.0):
    """Return the couplings and the field, with the field along Z so that parity is diagonal."""
    couplings = [("XX", bond, 1) for bond in itertools.chain(*layers)]
    couplings += [("X", [i], longitudinal) for i in range(sites)]
    return [spins(sites, couplings), spins(sites, [("Z", [i], transverse) for i in range(sites)])]


def hubbard(sites, layers, repulsion):
    """Return layers of hopping and then the repulsion, for every filling."""

    def hop(p, q):
        p, q = sorted((p, q))
        return [(end + "Z" * (q - p - 1) + end, range(p, q + 1), -0.5) for end in "XY"]

    hops = [
        [term for p, q in layer for spin in (0, sites) for term in hop(p + spin, q + spin)]
        for layer in layers
    ]
    doubles = [
        term
        for i in range(sites)
        for term in (("ZZ", [i, i + sites], 1), ("Z", [i], -1), ("Z", [i + sites], -1))
    ]
    return [*(spins(2 * sites, terms) for terms in hops), repulsion / 4 * spins(2 * sites, doubles)]


def molecule(atoms, *, basis="sto-3g", active=None, sandwich=False):
    """Return the diagonal and each excitation, on the states with Sz = 0.

    Args:
        atoms: The geometry, in angstroms.
        basis: The basis set.
        active: The numbers of active orbitals and electrons. By default all are active.
        sandwich: Put half of the diagonal at each end of the sweep.
    """
    from pyscf import fci, gto, mcscf

    system = gto.M(atom=atoms, basis=basis, symmetry=True, verbose=0)
    orbitals, electrons = active or (system.nao, system.nelectron)
    space = mcscf.CASCI(system.RHF().run(), orbitals, electrons)
    strings = fci.cistring.make_strings(range(orbitals), electrons // 2)
    occupations = (strings[:, None] << orbitals | strings).ravel()
    order, matrix = fci.direct_spin1.pspace(
        space.get_h1eff()[0], space.get_h2eff(), orbitals, electrons, np=len(occupations)
    )
    flips = occupations[order, None] ^ occupations[order]
    masks = np.unique(flips[np.abs(matrix) > 1e-10])
    diagonal, *excitations = (matrix * (flips == mask) for mask in masks)
    return [diagonal / 2, *excitations, diagonal / 2] if sandwich else [diagonal, *excitations]
