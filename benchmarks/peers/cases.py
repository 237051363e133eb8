"""The Hamiltonians of the comparison."""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf

GEOMETRIES = {
    "H4": "H 0 0 0; H 0 0 0.9; H 0 0 1.8; H 0 0 2.7",
    "LiH": "Li 0 0 0; H 0 0 1.55",
    "H2O": "O 0 0 0.117; H 0 0.757 -0.469; H 0 -0.757 -0.469",
}


class Case(NamedTuple):
    name: str
    family: str
    hamiltonian: pf.Hamiltonian
    time: float


def grid(rows, columns):
    sites = np.arange(rows * columns).reshape(rows, columns)
    pairs = [(sites[:, :-1], sites[:, 1:]), (sites[:-1], sites[1:])]
    return [
        (int(a), int(b))
        for left, right in pairs
        for a, b in zip(left.flat, right.flat, strict=True)
    ]


def spin_model(couplings, field, rows, columns):
    """Return unit couplings on a grid, with a field drawn from [-1, 1] on each site."""
    rng, sites = np.random.default_rng(7), rows * columns
    terms = [(label, bond, 1.0) for bond in grid(rows, columns) for label in couplings]
    terms += [(field, [site], rng.uniform(-1, 1)) for site in range(sites)]
    return SparsePauliOp.from_sparse_list(terms, sites)


def ising(rows, columns):
    return spin_model(["ZZ"], "X", rows, columns)


def tilted_ising(sites):
    """A field along Z too keeps the chain from being free fermions, which need no formula."""
    tilt = [("Z", [site], 0.5) for site in range(sites)]
    return ising(1, sites) + SparsePauliOp.from_sparse_list(tilt, sites)


def ising_ring(sites):
    terms = [("ZZ", [site, (site + 1) % sites], 1.0) for site in range(sites)]
    terms += [(axis, [site], h) for site in range(sites) for axis, h in (("X", 0.9), ("Z", 0.5))]
    return SparsePauliOp.from_sparse_list(terms, sites)


def heisenberg(rows, columns):
    return spin_model(["XX", "YY", "ZZ"], "Z", rows, columns)


def hubbard(sites):
    """Return a chain with U = 4 and blocked spins, the layout that suits Qiskit best."""
    from openfermion import fermi_hubbard

    return pf.as_hamiltonian(fermi_hubbard(sites, 1, 1.0, 4.0, periodic=False), spins="blocked")


def molecule(name):
    from pyscf import gto, scf

    basis = gto.M(atom=GEOMETRIES[name], basis="sto-3g", symmetry=True, verbose=0)
    return pf.as_hamiltonian(scf.RHF(basis).run())


_CASES = {
    "Ising-8": ("lattice", lambda: tilted_ising(8), 10.0),
    "Ring-6": ("ring", lambda: ising_ring(6), 10.0),
    "Heisenberg-8": ("lattice", lambda: heisenberg(1, 8), 10.0),
    "Heisenberg-3x3": ("lattice", lambda: heisenberg(3, 3), 10.0),
    "Hubbard-4": ("lattice", lambda: hubbard(4), 10.0),
    **{name: ("molecule", lambda name=name: molecule(name), 5.0) for name in GEOMETRIES},
}
NAMES = list(_CASES)


def case(name):
    family, make, time = _CASES[name]
    return Case(name, family, pf.as_hamiltonian(make()), time)
