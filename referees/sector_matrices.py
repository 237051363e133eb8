"""Drawn lattices of fermions, and the exact errors of their product formulas by dense matrices."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
import openfermion as of
from numpy.linalg import eigh  # SciPy's default can give a degenerate level skew vectors
from scipy.linalg import schur
from scipy.optimize import linear_sum_assignment

import pf_synth as pf

MOST_STATES = 450


def lattice_bonds(kind, rows, columns):
    """Return the bonds of an open "square", "hexagonal" or "triangular" lattice."""
    sites = np.arange(rows * columns).reshape(rows, columns)
    along = zip(sites[:, :-1].flat, sites[:, 1:].flat, strict=True)
    down = zip(sites[:-1].flat, sites[1:].flat, strict=True)
    if kind == "hexagonal":
        down = (bond for bond in down if sum(divmod(bond[0], columns)) % 2 == 0)
    slanted = zip(sites[:-1, :-1].flat, sites[1:, 1:].flat, strict=True)
    return [
        (int(a), int(b)) for a, b in (*along, *down, *(slanted if kind == "triangular" else ()))
    ]


def fermions(hopping, repulsion, u, spins=2):
    """Return the operator with interleaved spins, where `repulsion` is between sites."""
    one_body = np.kron(hopping, np.eye(spins))
    on_site = np.kron(np.diag(np.broadcast_to(u, len(hopping))), 1 - np.eye(spins))
    pairs = np.kron(repulsion, np.ones((spins, spins))) + on_site
    return of.DiagonalCoulombHamiltonian(one_body, pairs / 2)


class Lattice(NamedTuple):
    name: str
    hamiltonian: pf.Hamiltonian
    counts: tuple


def draw_lattice(seed, most_modes=16):
    """Any shape and numbering, with tilts, impurities, signs, and longer hops and interactions."""
    rng = np.random.default_rng([4, seed])
    spins, kind = rng.choice([1, 2, 2]), rng.choice(["square", "hexagonal", "triangular"])
    shapes = [(r, c) for r in range(1, 5) for c in range(2, 9) if 3 <= r * c <= most_modes // spins]
    rows, columns = shapes[rng.integers(len(shapes))]
    size, traits = (
        rows * columns,
        [own for own in ("tilt", "impurity", "signs", "next", "bonds") if rng.random() < 0.3],
    )
    hopping, distances = np.zeros((size, size)), np.ones((size, size))
    for a, b in lattice_bonds(kind, rows, columns):
        sign = rng.choice([-1, 1]) if "signs" in traits else -1
        hopping[a, b] = hopping[b, a] = sign * (rng.choice([1, 1, 0.6]) if "bonds" in traits else 1)
    neighbours = hopping != 0
    if "next" in traits:
        hopping += 0.25 * (neighbours @ neighbours & ~neighbours & ~np.eye(size, dtype=bool))
    u = np.full(size, rng.choice([-4.0, 2.0, 4.0, 8.0, 16.0]))
    places = np.transpose(np.divmod(np.arange(size), columns))
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    interaction = rng.choice(["Hubbard", "Hubbard", "extended", "PPP"][2 * (spins == 1) :])
    ranges = {
        "Hubbard": 0 * distances,
        "extended": 0.3 * neighbours,
        "PPP": (distances > 0) / np.hypot(1, distances),
    }
    repulsion = u[0] * ranges[interaction]
    hopping += np.diag(("tilt" in traits) * rng.uniform(0.2, 1.5) * places[:, 1])
    if "impurity" in traits:
        hopping[0, 0], u[-1] = hopping[0, 0] + rng.uniform(-4, 4), u[-1] * rng.uniform(0, 2)
    order = rng.permutation(size)
    operator = fermions(
        hopping[np.ix_(order, order)], repulsion[np.ix_(order, order)], u[order], spins
    )
    fillings = [(n,) if spins == 1 else (n - n // 2, n // 2) for n in range(2, spins * size - 1)]
    fillings = [
        own for own in fillings if math.prod(math.comb(size, n) for n in own) <= MOST_STATES
    ]
    counts = fillings[rng.integers(len(fillings))] if fillings else (2,)
    h = pf.as_hamiltonian(operator, electrons=sum(counts))
    return Lattice(f"{kind} {rows}x{columns}, {interaction}, {spins} spins, {traits}", h, counts)


class Sector:
    """The states with the lattice's electrons of each spin."""

    def __init__(self, lattice):
        spins, modes = len(lattice.counts), lattice.hamiltonian.num_qubits
        self._states = [0]
        for spin, count in enumerate(lattice.counts):
            own = [sum(1 << m for m in c) for c in combinations(range(spin, modes, spins), count)]
            self._states = [state | more for state in self._states for more in own]
        self._filled = np.array(self._states)[:, None] >> np.arange(modes) & 1
        self.energies, self.vectors = eigh(self.matrix(lattice.hamiltonian))

    def matrix(self, h):
        """Return that of a one-body operator with a diagonal interaction."""
        diagonal = self._filled @ h.one_body.diagonal().real
        diagonal = diagonal + np.vecdot(self._filled @ h.coulomb, self._filled) / 2
        matrix, index = np.diag(diagonal), {state: k for k, state in enumerate(self._states)}
        for p, q in np.argwhere(np.triu(h.one_body, 1)).tolist():
            for k, state in enumerate(self._states):
                if state >> q & 1 and not state >> p & 1:
                    j, crossed = index[state ^ 1 << p ^ 1 << q], self._filled[k, p:q].sum()
                    matrix[j, k] = matrix[k, j] = (-1) ** crossed * h.one_body[p, q].real
        return matrix

    def errors(self, fragments, formula, step):
        """Return the norm of one step less the exact one, and the largest error of an energy."""
        matrices = list(map(self.matrix, fragments))
        left = (self.vectors * self.energies) @ self.vectors.T - sum(matrices)
        assert np.allclose(left, left[0, 0] * np.eye(len(left)), atol=1e-9)
        spectra = list(map(eigh, matrices))

        def product(sweeps):
            unitary = np.eye(len(left), dtype=complex)
            for index, weight in enumerate(sweeps):
                for levels, frame in spectra[:: -1 if index % 2 else 1] if weight else ():
                    unitary = (frame * np.exp(-1j * weight * step * levels)) @ (frame.T @ unitary)
            return self.vectors.T @ unitary @ self.vectors

        kernel, processor = product(formula.kernel), product(formula.processor)
        phases = np.exp(-1j * step * (self.energies - left[0, 0]))
        norm = np.linalg.norm(processor.conj().T @ kernel @ processor - np.diag(phases), 2)
        triangle, frame = schur(kernel, output="complex")
        partners = linear_sum_assignment(np.abs(frame) ** 2, maximize=True)[1]
        shifts = -np.angle(triangle.diagonal()[partners] / phases) / step
        return norm, np.abs(np.sort(self.energies + shifts) - self.energies).max()
