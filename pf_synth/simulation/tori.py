"""The ground state of a uniform lattice model on a small twisted torus, under a kernel.

Every site of a torus has all its neighbours, and twists let it sample other momenta. A state is a
matrix, with a row for each configuration of one spin and a column for each of the other.
ffsim holds states alike, but takes several times as long to find so small a ground state.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from pf_synth.circuits.sequence import GateSequence
from pf_synth.simulation.krylov import arnoldi
from pf_synth.splittings.bulk import Bulk, Shift

_MOST_DIAGONALISED = 64
_SPECTRAL_NODES = 8  # of the quadrature for the energies to which a step excites
_LEAST_CHORD = 0.05  # of an excitation's phase; nearer to resonance, a node says little


class Disturbance(NamedTuple):
    """What a step does to a ground state. Each part adds up over independent regions.

    Attributes:
        mean: Of the energy that the kernel's phases give, less the true one.
        variance: Of that energy.
        weight: The state's weight off the kernel's own nearest eigenvector.
        repulsion: At most how far that eigenvector's energy lies from the mean.
    """

    mean: float
    variance: float
    weight: float
    repulsion: float


class Torus:
    """A model with some `electrons` of each spin, on the lattice modulo the rows of `periods`."""

    def __init__(
        self, bulk: Bulk, periods: np.ndarray, twist: np.ndarray, electrons: tuple[int, int]
    ) -> None:
        self.size = round(abs(np.linalg.det(periods)))
        self._dual = np.rint(np.linalg.inv(periods) * self.size).astype(int)
        points = product(range(self.size), repeat=len(periods))
        self._sites = dict(sorted({self._key(point): point for point in points}.items()))
        self._places = {key: place for place, key in enumerate(self._sites)}
        self._bulk, self._twist, self._electrons = bulk, twist, electrons
        self._filled = [_configurations(self.size, count) for count in electrons]
        self.shape = len(self._filled[0]), len(self._filled[1])

    @property
    def energy(self) -> float:
        """That of the ground state."""
        return self._ground[0] + self._bulk.potential * sum(self._electrons)

    def disturbance(self, sequence: GateSequence) -> Disturbance:
        energy, ground = self._ground
        time = sequence.time
        start = self._run(ground, sequence.opening)
        image = self._run(start, sequence.core) * np.exp(1j * time * energy)
        overlap = np.vdot(start, image)
        gaps, weights = self._excitations(image - overlap * start)
        phases = np.angle(np.exp(1j * time * (gaps - energy)))
        chords = np.maximum(2 * np.abs(np.sin(phases / 2)), min(_LEAST_CHORD, abs(time)))
        arcs = weights / np.sinc(phases / (2 * np.pi)) ** 2
        return Disturbance(
            -np.angle(overlap).item() / time,
            arcs.sum() / time**2,
            (weights / chords**2).sum(),
            (weights / chords).sum() / abs(time),
        )

    def _run(self, state: np.ndarray, sequence: GateSequence) -> np.ndarray:
        for cells, weight, _ in sequence.unrolled():
            if weight is not None:
                for layer in (cell // 2 for cell in cells if cell % 2):
                    state = self._apply(state, layer, -1j * weight * sequence.step)
        return state

    def _apply(self, state: np.ndarray, layer: int, factor: complex) -> np.ndarray:
        """Return exp(factor layer) times a state."""
        spectra = self._spectra[layer]
        if spectra is None:
            return state * np.exp(factor * self._interaction)
        up, down = self._electrons
        if self.shape[1] == 1:  # two products with a vector are cheaper than one of matrices
            levels, modes = spectra[up]
            return modes @ (np.exp(factor * levels) * (state.conj().T @ modes).conj()).T
        unitaries = {
            n: (modes * np.exp(factor * levels)) @ modes.conj().T
            for n, (levels, modes) in spectra.items()
        }
        return unitaries[up] @ state @ unitaries[down].T

    def _excitations(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the energies and the weights of Gauss's quadrature for a state."""
        *_, space = arnoldi(self._multiply, state.reshape(-1, 1), _SPECTRAL_NODES)
        energies, ritz = space.ritz_pairs()
        return energies, (np.linalg.norm(state) * ritz[0]) ** 2

    def _multiply(self, vector: np.ndarray) -> np.ndarray:
        up, down = self._kinetic
        state = vector.reshape(self.shape)
        return (self._interaction * state + up @ state + (down @ state.T).T).reshape(vector.shape)

    @cached_property
    def _ground(self) -> tuple[float, np.ndarray]:
        size = math.prod(self.shape)
        operator = LinearOperator((size, size), self._multiply, dtype=complex)
        if size <= _MOST_DIAGONALISED:
            energies, states = np.linalg.eigh(operator @ np.eye(size))
        else:
            start = np.random.default_rng(0).normal(size=size) + 0j
            energies, states = eigsh(operator, 1, which="SA", v0=start, ncv=12, tol=1e-7)
        return float(energies[0]), states[:, 0].reshape(self.shape)

    @cached_property
    def _kinetic(self) -> list[sparse.csr_array]:
        hopping = sum(own for own in self._hoppings if own is not None)
        return [_many_body(np.asarray(hopping), filled) for filled in self._filled]

    @cached_property
    def _spectra(self) -> list[dict[int, tuple[np.ndarray, np.ndarray]] | None]:
        """For each layer of hopping, its eigenvalues and eigenvectors by the electrons."""
        spaces = dict(zip(self._electrons, self._filled, strict=True))
        return [
            None
            if own is None
            else {n: np.linalg.eigh(_many_body(own, f).toarray()) for n, f in spaces.items()}
            for own in self._hoppings
        ]

    @cached_property
    def _hoppings(self) -> list[np.ndarray | None]:
        pairs = zip(self._bulk.layers, self._bulk.parities, strict=True)
        return [None if own is None else self._folded(own, self._twist, p) for own, p in pairs]

    @cached_property
    def _interaction(self) -> np.ndarray:
        up, down = self._filled
        same, *other = (self._folded(own, 0 * self._twist).real for own in self._bulk.repulsions)
        np.fill_diagonal(same, 0)
        within = [np.vecdot(own @ same, own) / 2 for own in (up, down)]
        return np.add.outer(*within) + sum(up @ own @ down.T for own in other)

    def _folded(
        self, values: Mapping[Shift, complex], twist: np.ndarray, parity: int | None = None
    ) -> np.ndarray:
        matrix = np.zeros((self.size, self.size), complex)
        for column, site in enumerate(self._sites.values()):
            for shift, value in values.items():
                target = np.add(site, shift)
                if parity is None or np.minimum(site, target)[_axis(shift)] % 2 == parity:
                    row = self._places[self._key(target)]
                    matrix[row, column] += value * np.exp(1j * twist @ shift)
        return matrix

    def _key(self, point: Shift | np.ndarray) -> Shift:
        return tuple((point @ self._dual % self.size).tolist())


def _axis(shift: Shift) -> int:
    return int(np.flatnonzero(shift)[0])


def _configurations(sites: int, electrons: int) -> np.ndarray:
    """Return each way to fill some sites as a row, in the order of their binary numbers."""
    numbers = sorted(
        sum(1 << site for site in own) for own in combinations(range(sites), electrons)
    )
    return np.array(numbers)[:, None] >> np.arange(sites) & 1


def _many_body(matrix: np.ndarray, filled: np.ndarray) -> sparse.csr_array:
    """Return the sum of matrix[p, q] a†_p a_q on some configurations."""
    numbers = filled @ (1 << np.arange(len(matrix)))
    below = np.cumsum(filled, axis=1) - filled
    vacant = (filled[:, :, None] == 0) | np.eye(len(matrix), dtype=bool)  # p, once q is emptied
    column, p, q = np.nonzero((matrix != 0) & vacant & (filled[:, None] == 1))
    row = np.searchsorted(numbers, numbers[column] - (1 << q) + (1 << p))
    signs = (-1) ** (below[column, q] + below[column, p]) * np.where(q < p, -1, 1)
    return sparse.csr_array((signs * matrix[p, q], (row, column)), shape=(len(filled),) * 2)
