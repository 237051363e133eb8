"""Hopping that is the same at every site of a torus, in the basis of its plane waves.

The fermionic Fourier transform follows Cooley and Tukey. A factor of two in a side takes two T
gates for each pair of modes, and an odd factor Givens rotations.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import dft

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.givens import decompose
from pf_synth.splittings.bulk import Bulk, Shift
from pf_synth.splittings.diagonal import Diagonal, one_body_operator
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.gates import Cost, Gate, cost_of, with_exact_angles
from pf_synth.splittings.lattices.lattice_splitting import (
    ALIKE,
    LatticeSplitting,
    are_alike,
    hopping_of,
    interaction,
    reordering,
)
from pf_synth.splittings.orbitals import Orbitals
from pf_synth.splittings.splitting import (
    BasisChange,
    DiagonalPart,
    NotApplicableError,
    Requirements,
    Splitting,
)
from pf_synth.splittings.terms import TermGroup

# Sets of sites that each get a small transform, as rows, and the phase of each site after that.
Stage = tuple[np.ndarray, np.ndarray]


def fourier(name: str, h: FermionicHamiltonian, requirements: Requirements) -> Splitting:
    """V on the sites, and T between a Fourier transform and its inverse."""
    hopping = hopping_of(h)
    blocks = [hopping[np.ix_(modes, modes)] for modes in h.species]
    shape = _torus(blocks)
    if shape is None:
        raise NotApplicableError(
            "the hopping is not the same at every site of a ring, or of a torus numbered by rows"
        )
    orbitals = Orbitals(Frame(h.encoding, h.species), h.species)
    change = _Transform(orbitals, list(_stages(shape)))
    levels = np.zeros(h.num_qubits)
    for modes, block in zip(h.species, blocks, strict=True):
        levels[modes] = np.vecdot(change.matrix, change.matrix @ block).real
    levels[np.abs(levels) <= ALIKE * np.abs(levels).max()] = 0
    potential, constant, lacking = interaction(h, orbitals, requirements)
    waves = DiagonalPart((), levels)
    kinetic = Diagonal(orbitals, waves, requirements.model, one_body_operator(h, hopping))
    return LatticeSplitting(
        name,
        h.num_qubits,
        constant + kinetic.constant,
        [potential, kinetic],
        [BasisChange(orbitals.frame.gates), change],
        number_terms=lacking,
        bulk=_uniform_bulk(h),
    )


def _uniform_bulk(h: FermionicHamiltonian) -> Bulk | None:
    """Return the model as V and T, if both are the same at every site of a torus."""
    assert h.coulomb is not None
    one_body = [h.one_body[np.ix_(modes, modes)] for modes in h.species]
    pairs = [h.coulomb[np.ix_(h.species[0], modes)] for modes in h.species]
    last = h.coulomb[np.ix_(h.species[-1], h.species[-1])]
    symmetric = are_alike(one_body[0], one_body[-1]) and are_alike(pairs[0], last)
    shape = _torus([*one_body, *pairs]) if symmetric else None
    if shape is None:
        return None
    hops = _by_shift(one_body[0], shape, 0.5)
    potential = hops.pop((0,) * len(shape), 0).real
    repulsions = [{s: value.real for s, value in _by_shift(own, shape, 1).items()} for own in pairs]
    return Bulk([None, hops], [None, None], repulsions, potential)


class _Transform(BasisChange):
    clifford = False

    def __init__(self, orbitals: Orbitals, stages: Sequence[Stage]) -> None:
        super().__init__()
        self._orbitals, self._stages = orbitals, stages

    @cached_property
    def matrix(self) -> np.ndarray:
        """What it does to one electron."""
        matrix = np.eye(len(self._orbitals.species[0]), dtype=complex)
        for sets, phases in self._stages:
            matrix[sets] = dft(sets.shape[1], "sqrtn") @ matrix[sets]
            matrix *= np.exp(1j * phases)[:, None]
        return matrix

    @property
    def groups(self) -> Sequence[TermGroup]:
        return self._orbitals.groups(decompose(self.matrix[None]) * len(self._orbitals.species))

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self._gates)

    def gates(self) -> Sequence[Gate]:
        return self._gates

    @cached_property
    def _gates(self) -> list[Gate]:
        gates = list[Gate]()
        for modes in map(np.array, self._orbitals.species):
            order = modes.tolist()
            for stage, (sets, phases) in enumerate(self._stages, 1):
                (givens,) = decompose(dft(sets.shape[1], "sqrtn")[None])
                regrouped = modes[sets].ravel().tolist()
                gates += reordering(order, regrouped)
                order = regrouped
                # Its last phases join the next ones, or at the end commute with the energies.
                inner = givens._replace(last=0 * givens.last)
                turns = phases.copy()
                turns[sets] += givens.last
                small = Orbitals(self._orbitals.frame, list(modes[sets]))
                gates += small.gates([inner] * len(sets), skip_zeros=True)
                if stage < len(self._stages):
                    angles = zip(modes.tolist(), turns.tolist(), strict=True)
                    gates += [Gate("p", (mode,), (angle,)) for mode, angle in angles]
        return with_exact_angles(gates)


def _stages(shape: Shift) -> Iterator[Stage]:
    sites = np.arange(math.prod(shape)).reshape(shape)
    for axis, length in enumerate(shape):
        lines = np.moveaxis(sites, axis, -1).reshape(-1, length)
        while length > 1:
            factor = next(p for p in range(2, length + 1) if length % p == 0)
            parts = lines.reshape(-1, factor, length // factor)
            phases = np.zeros(sites.size)
            phases[parts] = -2 * np.pi * np.outer(*map(np.arange, parts.shape[1:])) / length
            yield parts.transpose(0, 2, 1).reshape(-1, factor), phases
            length //= factor


def _torus(matrices: Sequence[np.ndarray]) -> Shift | None:
    """Return sides, up to three, along which the matrices do not change."""
    size = len(matrices[0])
    sides = [side for side in range(2, size + 1) if size % side == 0]
    boxes = [(a, b, size // a // b) for a in sides for b in sides if size % (a * b) == 0]
    shapes = [tuple(side for side in shape if side > 1) for shape in boxes] + [(size,)]
    for shape in sorted(shapes, key=len, reverse=True):
        sites = np.arange(size).reshape(shape)
        moves = [np.roll(sites, 1, axis).ravel() for axis in range(len(shape))]
        # A few rows rule most shapes out.
        if all(
            np.abs(own[move[rows]][:, move] - own[rows]).max() <= ALIKE * np.abs(own[:4]).max()
            for rows in (slice(4), slice(None))
            for own in matrices
            for move in moves
        ):
            return shape
    return None


def _by_shift(matrix: np.ndarray, shape: Shift, power: float) -> dict[Shift, complex]:
    """Return the first column by the shortest shifts.

    Half a side is shared between both ways. Energies add up there, and hops do in squares: a value
    is divided by that `power` of the ways.
    """
    found: dict[Shift, complex] = {}
    for place, value in np.ndenumerate(matrix[:, 0].reshape(shape)):
        ways = [
            [own for own in (k, k - side) if 2 * abs(own) <= side]
            for k, side in zip(place, shape, strict=True)
        ]
        if value:
            found |= dict.fromkeys(
                product(*ways), complex(value) / math.prod(map(len, ways)) ** power
            )
    return found
