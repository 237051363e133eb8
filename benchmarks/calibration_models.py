"""The Hamiltonians on which the estimates are checked."""

import numpy as np
import rustworkx as rx
from openfermion import fermi_hubbard
from pyscf import ao2mo, gto, scf
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf

DISORDER = {
    "uniform 0.5..1.5": lambda rng, size: rng.uniform(0.5, 1.5, size),
    "uniform -1..1": lambda rng, size: rng.uniform(-1, 1, size),
    "normal": lambda rng, size: rng.normal(size=size),
}
MOLECULES = {
    "NH3": ("N 0 0 .11; H 0 .94 -.27; H .814 -.47 -.27; H -.814 -.47 -.27", "sto-3g"),
    "H8": ("; ".join(f"H 0 0 {atom}" for atom in range(8)), "sto-3g"),
    "H4": ("; ".join(f"H 0 0 {0.9 * atom}" for atom in range(4)), "6-31g"),
    "CH4": ("C 0 0 0; H .63 .63 .63; H -.63 -.63 .63; H -.63 .63 -.63; H .63 -.63 -.63", "sto-3g"),
    "CO": ("C 0 0 0; O 0 0 1.13", "sto-3g"),
    "LiF": ("Li 0 0 0; F 0 0 1.56", "sto-3g"),
    "H2": ("H 0 0 0; H 0 0 .74", "cc-pvdz"),
}


def molecule(name):
    atoms, basis = MOLECULES[name]
    field = scf.RHF(gto.M(atom=atoms, basis=basis, symmetry=True, verbose=0)).run()
    orbitals = field.mo_coeff
    one_body = orbitals.T @ field.get_hcore() @ orbitals
    two_body = ao2mo.restore(1, ao2mo.full(field.mol, orbitals), len(one_body))
    # Integrals that symmetry forbids come out as rounding noise, which would join the sectors.
    one_body, two_body = (np.where(np.abs(a) > 1e-10, a, 0) for a in (one_body, two_body))
    return pf.from_integrals(one_body, two_body, electrons=field.mol.nelectron)


def spins(graph, couplings, field, rng=None):
    """Return couplings and fields of 1, or with `rng` between 0.5 and 1.5."""

    def size():
        return 1.0 if rng is None else rng.uniform(0.5, 1.5)

    terms = [(label, list(bond), size()) for bond in graph.edge_list() for label in couplings]
    terms += [(field, [site], size()) for site in graph.node_indices() if field]
    return SparsePauliOp.from_sparse_list(terms, len(graph))


def lattices():
    """Yield a name, a Hamiltonian and a splitting."""
    rng, heisenberg = np.random.default_rng(18), ["XX", "YY", "ZZ"]
    grid, chain = rx.generators.grid_graph, rx.generators.path_graph
    yield "Ising 3x6", spins(grid(3, 6), ["ZZ"], "X"), "auto"
    yield "Heisenberg chain, random", spins(chain(18), heisenberg, "Z", rng), "auto"
    yield "Heisenberg 3x6", spins(grid(3, 6), heisenberg, None), "auto"


def hubbard_models():
    """Yield a name, a Hamiltonian and a splitting."""
    for width, length, repulsion, electrons in [(1, 8, 6.0, 8), (2, 4, 4.0, 6), (2, 5, 1.0, 4)]:
        operator = fermi_hubbard(width, length, 1.0, repulsion, periodic=False)
        h = pf.as_hamiltonian(operator, electrons=electrons)
        for splitting in ("groups", "split-operator"):
            yield f"Hubbard {width}x{length}, U={repulsion:g}, {electrons} electrons", h, splitting
