"""Small, uneven Hamiltonians of every kind, each with a matrix that pf_synth had no part in."""

from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import openfermion as of
from openfermion.chem.molecular_data import spinorb_from_spatial
from qiskit.quantum_info import SparseObservable, SparsePauliOp

import pf_synth as pf

PAULI_SPLITTINGS = [
    *("terms", "groups", "groups-reversed", "groups-centred", "groups-halved", "network"),
    *("network-halved", "free-network", "free-network-halved", "projectors"),
]
PAIR_SPLITTINGS = [*PAULI_SPLITTINGS, "bonds", "bonds-reversed", "swap-network"]
LATTICE_SPLITTINGS = ["split-operator", "fourier", "plaquettes", "plaquettes-centred", "tiles"]


class Model(NamedTuple):
    """`numbers` has the electrons of each basis state, if the matrix conserves them."""

    operator: Any
    matrix: np.ndarray
    splittings: list[str]
    numbers: np.ndarray | None = None
    spinful: bool = False

    @property
    def qubits(self):
        return len(self.matrix).bit_length() - 1


def pick(rng, options):
    return options[rng.integers(len(options))]


def size(rng):
    return float(rng.uniform(0.3, 1.3) * pick(rng, [1, -1]))


def _pauli_model(rng, terms, qubits, splittings, conserving=False):
    if rng.random() < 0.5:
        terms.append(("", [], 3 * size(rng)))
    operator = SparsePauliOp.from_sparse_list(terms, qubits)
    numbers = np.bitwise_count(np.arange(2**qubits)) if conserving else None
    if rng.random() < 0.15 and len(operator) > 1:
        cut = rng.integers(1, len(operator))
        return Model([operator[:cut], operator[cut:]], operator.to_matrix(), ["given"], numbers)
    return Model(operator, operator.to_matrix(), splittings, numbers)


def _bonds(rng, sites):
    """A chain, a ring or any graph, with a bond missing now and then."""
    every = list(combinations(sites, 2))
    chain = list(pairwise(sites))
    ring = chain + [(sites[-1], sites[0])] * (len(sites) > 2)
    bonds = pick(rng, [chain, ring, [bond for bond in every if rng.random() < 0.6] or chain])
    return bonds[1:] if len(bonds) > 2 and rng.random() < 0.3 else bonds


def spin_lattice(rng, most):
    qubits = int(rng.integers(2, most + 1))
    sites = rng.permutation(qubits).tolist()[: qubits - (qubits > 2 and rng.random() < 0.3)]
    couplings = pick(rng, [["ZZ"], ["XX", "YY", "ZZ"], ["XY", "ZZ"], ["XX", "ZY"]])
    fields = pick(rng, ["X", "XZ", "Z", "XYZ"])
    terms = [(label, bond, size(rng)) for bond in _bonds(rng, sites) for label in couplings]
    terms += [(axis, [site], size(rng)) for site in sites for axis in fields if rng.random() < 0.9]
    if rng.random() < 0.3:
        terms.append(("Y", [sites[0]], pick(rng, [1e-7, 1e-4, 4.0])))
    return _pauli_model(rng, terms, qubits, PAIR_SPLITTINGS)


def hopping_chain(rng, most):
    """Free fermions, but for a stray or a real interaction."""
    qubits = int(rng.integers(2, most + 1))
    terms = [("Z", [site], size(rng)) for site in range(qubits)]
    for bond in pairwise(range(qubits)):
        hop = size(rng)
        terms += [("XX", bond, hop), ("YY", bond, hop)]
    terms += [("ZZ", [0, 1], pick(rng, [1e-7, 1e-4, 0.8]))] * (rng.random() < 0.6)
    return _pauli_model(rng, terms, qubits, ["free-fermions", *PAIR_SPLITTINGS[-4:]], True)


def pauli_sum(rng, most):
    qubits, letters = int(rng.integers(1, most + 1)), pick(rng, ["IXYZ", "IXYZ", "IIXZ", "IZ"])
    labels = ["".join(rng.choice(list(letters), qubits)) for _ in range(rng.integers(2, 9))]
    terms = [(label, range(qubits), size(rng) * pick(rng, [1, 1, 0.02])) for label in labels]
    return _pauli_model(rng, [*terms, ("Z", [0], 0.5)], qubits, PAULI_SPLITTINGS)


def projectors(rng, most):
    qubits = int(rng.integers(2, min(most, 4) + 1))
    labels = ["".join(rng.choice(list("IXZ01+-rl"), qubits)) for _ in range(rng.integers(2, 5))]
    operator = SparseObservable.from_list([(label, size(rng)) for label in labels])
    matrix = SparsePauliOp.from_sparse_observable(operator).to_matrix()
    return Model(operator, matrix, ["projectors", "projectors", "groups"])


def _fermion_model(rng, operator, modes, splittings, spinful):
    encoding = pick(rng, ["jordan-wigner"] * 4 + ["bravyi-kitaev"])
    number = of.number_operator(modes)
    matrix, counter = (_matrix(own, modes, encoding) for own in (operator, number))
    given = (
        operator if encoding == "jordan-wigner" else pf.as_hamiltonian(operator, encoding=encoding)
    )
    return Model(given, matrix, splittings, counter.diagonal().real.round().astype(int), spinful)


def _matrix(operator, modes, encoding):
    mapped = (
        of.jordan_wigner(operator)
        if encoding == "jordan-wigner"
        else of.bravyi_kitaev(operator, modes)
    )
    terms = [
        ("".join(axis for _, axis in term), [qubit for qubit, _ in term], value)
        for term, value in mapped.terms.items()
    ]
    return SparsePauliOp.from_sparse_list(terms, modes).to_matrix()


def fermion_lattice(rng, most):
    """Half of these are rings with equal hops, which the lattice splittings take."""
    spins = 1 + (rng.random() < 0.6)
    sites = int(rng.integers(2, 5)) if spins == 2 else int(rng.integers(3, 7))
    sites = 4 if rng.random() < 0.4 else sites
    sites = min(sites, (most + 2 * (most > 4)) // spins)
    modes, regular = sites * spins, rng.random() < 0.5
    ring = [(p, (p + 1) % sites) for p in range(sites if sites > 2 else 1)]
    twist = np.exp(0.7j) if rng.random() < 0.25 else 1
    operator, hop = of.FermionOperator("", pick(rng, [0, size(rng)])), size(rng)
    for p, q in ring if regular else _bonds(rng, list(range(sites))):
        amplitude = twist * (hop if regular else size(rng))
        for a, b in ((spins * p + spin, spins * q + spin) for spin in range(spins)):
            operator += of.FermionOperator(f"{a}^ {b}", amplitude)
            operator += of.FermionOperator(f"{b}^ {a}", np.conj(amplitude))
    levels = pick(rng, [np.zeros(sites), np.full(sites, 0.6), rng.uniform(-1, 1, sites)])
    for mode in range(modes):
        operator += of.number_operator(modes, mode, levels[mode // spins])
    near = [(2 * p, 2 * p + 1) for p in range(sites)] if spins == 2 else ring
    repulsions = pick(rng, [np.zeros(sites), np.full(sites, 3.0), rng.uniform(0.5, 3, sites)])
    everywhere = [(pair, 0.4) for pair in combinations(range(modes), 2)] * (rng.random() < 0.2)
    for (a, b), repulsion in [*zip(near, repulsions, strict=False), *everywhere]:
        operator += of.FermionOperator(f"{a}^ {a} {b}^ {b}", repulsion)
    operator += of.number_operator(modes, modes - 1, 1e-3 * (not regular))
    names = LATTICE_SPLITTINGS if regular else ["split-operator", "swap-network", "groups", "terms"]
    return _fermion_model(rng, operator, modes, names, spins == 2)


def molecule(rng, most):
    orbitals = int(rng.integers(2, min(most // 2, 3) + 1))
    one_body = np.diag(np.linspace(-1.2, 0.3, orbitals)) + rng.normal(0, 0.1, (orbitals,) * 2)
    squares = rng.normal(0, 1, (3, orbitals, orbitals)) * np.array([0.3, 0.1, 2e-3])[:, None, None]
    squares += squares.mT
    two_body = np.einsum("lpq,lrs->prsq", squares, squares)
    one, two = spinorb_from_spatial((one_body + one_body.T) / 2, two_body)
    operator = of.get_fermion_operator(of.InteractionOperator(size(rng), one, two / 2))
    names = ["double-factorized"] * 5 + PAULI_SPLITTINGS
    return _fermion_model(rng, operator, 2 * orbitals, names, True)


KINDS = [
    *[spin_lattice] * 3,
    hopping_chain,
    pauli_sum,
    projectors,
    *[fermion_lattice] * 4,
    molecule,
]


def draw_model(rng, most=6):
    """Return a model on at most so many qubits; past four, a lattice may have two more."""
    return pick(rng, KINDS)(rng, most)


def draw_splitting(rng, model):
    every = [*PAIR_SPLITTINGS, *LATTICE_SPLITTINGS, "free-fermions", "double-factorized", "given"]
    return pick(rng, pick(rng, [["auto"]] * 7 + [model.splittings] * 12 + [every]))


def draw_electrons(rng, model):
    """Return the argument, open shells included, and the number."""
    if model.spinful and rng.random() < 0.4:
        alpha, beta = rng.integers(1, model.qubits // 2 + 1), rng.integers(model.qubits // 2)
        return (int(alpha), int(beta)), int(alpha + beta)
    return (int(rng.integers(1, model.qubits)),) * 2
