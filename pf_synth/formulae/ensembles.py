"""Small random Hamiltonians, already split into fragments, on which formulas are measured.

Each structured ensemble imitates one kind of splitting. Its members are symmetry sectors of
systems of 4 to 8 sites, so that matrices of dimension 12 to 32 have the frequencies of a bulk.

- `random`: two Gaussian Hermitian matrices.
- `brickwork`, `layers`: two layers of exchange bonds with fields, or three or four.
- `ising`, `free`: Ising couplings against a field, or two layers of uniform hopping.
- `terms`, `staircase`: chains as single Pauli terms, or bond after bond.
- `hubbard`: hopping and a repulsion.
- `molecule`, `sandwich`: a dominant diagonal and weak excitations, or with that diagonal halved.

Steps are on the scale of two random matrices of norm 1. Multiply a physical one by about 4 for a
Heisenberg chain, 3 for Ising and Hubbard chains, and 0.6 to 2 for small molecules. Useful steps are
then 0.15 to 0.3 for each stage at an error of 1e-3, and 0.05 to 0.1 at 1e-6.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pf_synth.formulae.letters import letter_matrices
from pf_synth.support.checks import one_of

Fragments = list[np.ndarray]
Rng = np.random.Generator

# What `frequency` gives for pairs of large random matrices of norm 1.
_STANDARD_FREQUENCY = 0.31


def sample(ensemble: str, rng: Rng) -> Fragments:
    """Return one member of an ensemble, on the time scale of two random matrices of norm 1."""
    if one_of("ensemble", ensemble, ENSEMBLES) == "random":
        return random_pair(rng)
    fragments = ENSEMBLES[ensemble](rng)
    scale = _STANDARD_FREQUENCY / frequency(fragments)
    return [scale * fragment for fragment in fragments]


def frequency(fragments: Fragments) -> float:
    """Return the rate at which the terms of a Strang step's error grow with their degree."""
    letters = letter_matrices(fragments, 5, s2=True)
    return float(np.sqrt(np.linalg.norm(letters[5]) / np.linalg.norm(letters[3])))


def random_pair(rng: Rng, dimension: int = 12) -> Fragments:
    """Return two complex Gaussian Hermitian matrices of norm 1."""
    real, imaginary = rng.normal(size=(2, 2, dimension, dimension))
    hermitian = [matrix + matrix.conj().T for matrix in real + 1j * imaginary]
    return [matrix / np.linalg.norm(matrix, 2) for matrix in hermitian]


def hopping_operators(modes: int, particles: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the states with a number of fermions, and a_p^dagger a_q on them at [p, q]."""
    states = [state for state in range(2**modes) if state.bit_count() == particles]
    operators = np.zeros((modes, modes, len(states), len(states)))
    for (column, state), p, q in itertools.product(enumerate(states), range(modes), range(modes)):
        rest = state ^ 1 << q
        if state >> q & 1 and not rest >> p & 1:
            crossed = (rest % 2**q).bit_count() + (rest % 2**p).bit_count()
            operators[p, q, states.index(rest | 1 << p), column] = (-1) ** crossed
    return np.array(states), operators


def _spins(sites: int, terms: Iterable[tuple[str, Sequence[int], float]]) -> np.ndarray:
    """Return a real sum of Pauli strings, each given as letters, sites and a coefficient."""
    states = np.arange(2**sites)
    matrix = np.zeros((2**sites, 2**sites))
    for letters, where, coefficient in terms:
        acting = list(zip(letters, where, strict=True))
        x_mask = sum(1 << site for letter, site in acting if letter != "Z")
        z_mask = sum(1 << site for letter, site in acting if letter != "X")
        phase = coefficient * (-1) ** (letters.count("Y") // 2)
        matrix[states ^ x_mask, states] += phase * (-1.0) ** np.bitwise_count(states & z_mask)
    return matrix


def _sector(fragments: Fragments, keep: Callable[[int], bool], *, shift: int = 0) -> Fragments:
    """Restrict to the states that `keep` accepts and, on a ring, that a shift leaves alone."""
    size = len(fragments[0])
    shifts = range(0, size.bit_length() - 1, shift) if shift else [0]
    orbits = {
        tuple(sorted({(state << n) % size | (state << n) // size for n in shifts}))
        for state in filter(keep, range(size))
    }
    basis = np.zeros((size, len(orbits)))
    for column, orbit in enumerate(sorted(orbits)):
        basis[orbit, column] = len(orbit) ** -0.5
    return [basis.T @ fragment @ basis for fragment in fragments]


def _even(state: int) -> bool:
    return state.bit_count() % 2 == 0


def _bond(pair: Sequence[int], couplings: Iterable[float], fields: Iterable[float]) -> list:
    return [
        *zip(("XX", "YY", "ZZ"), [pair] * 3, couplings, strict=True),
        *zip("ZZ", ([site] for site in pair), fields, strict=True),
    ]


def _exchange_layers(rng: Rng, sites: int, layers: list[list[tuple[int, int]]]) -> Fragments:
    """Return layers of anisotropic exchange, with disorder in the couplings and the fields."""
    anisotropy = np.array([1, 1, rng.uniform(0.4, 1.5)])
    disorder, field = rng.uniform(0, 0.3), rng.uniform(0, 0.8)

    def bond(pair: tuple[int, int]) -> list:
        return _bond(pair, anisotropy * rng.normal(1, disorder), field * rng.uniform(-1, 1, 2))

    return [_spins(sites, itertools.chain(*map(bond, layer))) for layer in layers]


def _brickwork(rng: Rng) -> Fragments:
    kind = rng.integers(4)
    if kind < 2:
        layers = [[(i, i + 1) for i in range(first, 5, 2)] for first in rng.permutation(2)]
        return _sector(_exchange_layers(rng, 6, layers), lambda s: s.bit_count() == 3)
    sites = 8 if kind == 2 else 6
    couplings = [1, 1, rng.uniform(0.4, 1.5)] if kind == 2 else rng.uniform(0.3, 1.3, 3)
    fragments = []
    for first in range(2):
        block = np.multiply(couplings, rng.uniform(0.8, 1.2)), rng.normal(0, 0.2, 2)
        bonds = (_bond((i, (i + 1) % sites), *block) for i in range(first, sites, 2))
        fragments.append(_spins(sites, itertools.chain(*bonds)))
    return _sector(fragments, (lambda s: s.bit_count() == 4) if kind == 2 else _even, shift=2)


def _ising(rng: Rng) -> Fragments:
    """Return a transverse field against couplings, made non-integrable in one of two ways."""
    tilted = rng.random() < 0.5
    sites = 6 if tilted else 8
    extra = ("X", [0], rng.uniform(0.2, 1)) if tilted else ("XX", [0, 2], rng.uniform(0.1, 1))
    cell = [("XX", [0, 1], rng.choice([-1, 1])), extra]
    couplings = [(p, [(i + j) % sites for j in at], c) for p, at, c in cell for i in range(sites)]
    field = rng.uniform(0.5, 2)
    fragments = [_spins(sites, couplings), _spins(sites, [("Z", [i], field) for i in range(sites)])]
    return _sector(
        fragments[:: rng.choice([-1, 1])], (lambda _: True) if tilted else _even, shift=1
    )


def _free(rng: Rng) -> Fragments:
    """Return one particle on a uniform chain, which is all there is to Ising and XY chains."""
    size = rng.integers(10, 17)
    fragments = []
    for first in range(2):
        hops = np.full(size - 1, rng.uniform(0.5, 1.3))
        hops[first::2] = 0
        fragments.append(np.diag(hops, 1) + np.diag(hops, -1))
    return fragments


def _layers(rng: Rng) -> Fragments:
    """Return three or four layers of bonds, on a ladder or a triangular strip."""
    layers = [[(0, 1), (2, 3), (4, 5)], [(0, 2), (1, 3)], [(2, 4), (3, 5)], [(1, 2), (3, 4)]]
    chosen = [layers[i] for i in rng.permutation(rng.integers(3, 5))]
    return _sector(_exchange_layers(rng, 6, chosen), lambda state: state.bit_count() == 3)


def _terms(rng: Rng) -> Fragments:
    """Return a spin chain as single Pauli terms, bond by bond or letter by letter."""
    couplings, field = rng.uniform(0.6, 1.3, 3), rng.uniform(0, 1)
    pairs = [(i, (i + 1) % 5) for i in range(rng.integers(4, 6))]
    terms = [term for pair in pairs for term in _bond(pair, couplings, (0, 0))[:3]]
    terms += [("Z", [site], field * rng.uniform(-1, 1)) for site in range(5)]
    if rng.random() < 0.5:
        terms.sort(key=lambda term: term[0])
    return _sector([_spins(5, [term]) for term in terms], _even)


def _staircase(rng: Rng) -> Fragments:
    """Return a uniform open chain bond after bond, where stages of S2 do unusually well."""
    conserving = rng.random() < 0.6
    sites = 6 if conserving else 5
    couplings = [1, 1, rng.uniform(0.4, 1.5)] if conserving else rng.uniform(0.6, 1.3, 3)
    fragments = [_spins(sites, _bond((i, i + 1), couplings, (0, 0))) for i in range(sites - 1)]
    fields = max(rng.uniform(-0.7, 0.7), 0) * rng.uniform(-1, 1, sites)
    fragments.append(_spins(sites, [("Z", [i], field) for i, field in enumerate(fields)]))
    return _sector(fragments, (lambda state: state.bit_count() == 3) if conserving else _even)


def _hubbard(rng: Rng) -> Fragments:
    """Return four sites, with the hopping in one fragment or two and the repulsion at one end."""
    _, spin = hopping_operators(4, 2)
    one = np.eye(len(spin[0, 0]))
    bonds = [(i, (i + 1) % 4) for i in range(rng.choice([3, 3, 4]))]
    hops = [rng.normal(1, 0.1) * (spin[p, q] + spin[q, p]) for p, q in bonds]
    layers = [sum(hops)] if rng.random() < 0.3 else [sum(hops[::2]), sum(hops[1::2])]
    fragments = [np.kron(layer, one) + np.kron(one, layer) for layer in layers]
    doubles = np.sum([np.kron(spin[i, i], spin[i, i]) for i in range(4)], axis=0)
    repulsion = rng.uniform(1.5, 8) * doubles
    return _exchange_symmetric([*fragments, repulsion][:: rng.choice([-1, 1])])


def _exchange_symmetric(fragments: Fragments) -> Fragments:
    """Restrict to the states that do not change when the two spins swap."""
    size = round(len(fragments[0]) ** 0.5)
    rows, columns = np.triu_indices(size)
    basis = np.zeros((size, size, len(rows)))
    basis[rows, columns, range(len(rows))] = basis[columns, rows, range(len(rows))] = 1
    basis = basis.reshape(size**2, -1) / np.linalg.norm(basis, axis=(0, 1))
    return [basis.T @ fragment @ basis for fragment in fragments]


def _molecule(rng: Rng) -> Fragments:
    """Return four electrons in four orbitals: the diagonal, then each excitation."""
    states, spin = hopping_operators(4, 2)
    one = np.eye(len(states))
    hops = np.array([[np.kron(e, one) + np.kron(one, e) for e in row] for row in spin])
    gaps = rng.uniform(0.15, 0.7, 4)
    gaps[1] *= np.exp(rng.uniform(0, 2.5)) if rng.random() < 0.5 else 1
    parity, strength = rng.permutation([0, 0, 1, 1]), rng.uniform(0.07, 0.17)
    hamiltonian = np.einsum("p,ppij->ij", np.cumsum(gaps), hops)
    for symmetry in (0, 1) * 3:
        factor = rng.normal(0, strength, (4, 4)) * (parity[:, None] ^ parity == symmetry)
        density = np.tensordot(factor + factor.T, hops)
        hamiltonian += density @ density / 2
    occupied = (states[:, None] * 16 + states).ravel()
    odd_orbitals = 17 * int(parity @ 2 ** np.arange(4))
    kept = np.bitwise_count(occupied & odd_orbitals) % 2 == 0
    hamiltonian = hamiltonian[np.ix_(kept, kept)]
    x_masks = occupied[kept, None] ^ occupied[kept]
    return [hamiltonian * (x_masks == mask) for mask in np.unique(x_masks) if mask.bit_count() <= 4]


def _sandwich(rng: Rng) -> Fragments:
    """Return a molecule with half of its diagonal at each end of the sweep."""
    diagonal, *excitations = _molecule(rng)
    return [diagonal / 2, *excitations, diagonal / 2]


ENSEMBLES: dict[str, Callable[[Rng], Fragments]] = {
    "random": random_pair,
    "brickwork": _brickwork,
    "ising": _ising,
    "free": _free,
    "layers": _layers,
    "terms": _terms,
    "staircase": _staircase,
    "hubbard": _hubbard,
    "molecule": _molecule,
    "sandwich": _sandwich,
}
