"""The amplitudes of double excitations, by coupled cluster on a determinant of any spin.

The equations are those of the distinguishable cluster (Kats, J. Chem. Phys. 141, 061101), which
cost less than CCD's and stay finite at stretched bonds. PySCF is only an extra, and its solver
takes neither complex integrals nor a limit on its work.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import NoConvergence, anderson

from pf_synth.hamiltonians.correlation import MeanField
from pf_synth.hamiltonians.determinants import Determinant
from pf_synth.hamiltonians.tensors import SpinBlocks, antisymmetrized, rotated

# For each ordered pair of species, on the axes (a, i, b, j): i goes to a, and j to b.
Amplitudes = dict[tuple[int, int], np.ndarray]

_MOST_ITERATIONS, _SETTLED = 60, 2e-3  # the latter is a share of the first amplitudes' norm
_MOST_PRODUCTS = 6e11  # of orbitals to the sixth power, times iterations: about 15 seconds
_HISTORY = 6

_log = logging.getLogger(__name__)
_contract = partial(np.einsum, optimize=True)


class Interaction:
    """Two-electron integrals between a determinant's filled (o) and empty (v) orbitals."""

    def __init__(self, blocks: SpinBlocks, determinant: Determinant) -> None:
        self._blocks = blocks
        self._orbitals = [
            {"o": own[:, :count], "v": own[:, count:]}
            for own, count in zip(*determinant[1:], strict=True)
        ]
        self._parts: dict[tuple[int, int, str], np.ndarray] = {}
        self.species = range(len(self._orbitals))

    def part(self, s: int, t: int, kinds: str) -> np.ndarray:
        """Return (pq|rs) for orbitals of some `kinds`, such as "vovo", of species s and t."""
        if s > t:
            return self.part(t, s, kinds[2:] + kinds[:2]).transpose(2, 3, 0, 1)
        if (s, t, kinds) not in self._parts:
            sides = [self._orbitals[u][k] for u, k in zip((s, s, t, t), kinds, strict=True)]
            self._parts[s, t, kinds] = self._transformed(s, t, sides)
        return self._parts[s, t, kinds]

    def couplings(self) -> Amplitudes:
        """Return the elements from the determinant to each double excitation."""
        found = {(s, t): self.part(s, t, "vovo") for s, t in self._blocks}
        return mirrored(
            {(s, t): antisymmetrized(g) if s == t else g for (s, t), g in found.items()}
        )

    def scattered(self, amplitudes: Amplitudes, *, screened: bool = False) -> Amplitudes:
        """Return what the ladders and rings make of the amplitudes, to second order if screened."""
        rings = self._rings(amplitudes, screened)
        found = {}
        for s, t in self._blocks:
            own = amplitudes[s, t]
            total = rings[s, t] + rings[t, s].transpose(2, 3, 0, 1)
            if s == t:
                total = antisymmetrized(total)
            else:
                total -= _contract("ackj,cibk->aibj", self.part(s, t, "vvoo"), own)
                total -= _contract("kibc,akcj->aibj", self.part(s, t, "oovv"), own)
            total += _contract("acbd,cidj->aibj", self.part(s, t, "vvvv"), own)
            found[s, t] = total + _contract("kilj,akbl->aibj", self.part(s, t, "oooo"), own)
        return mirrored(found)

    def scattered_singles(self, singles: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return what it makes of single excitations, on the axes (a, i) for each species."""
        return [
            sum(_contract("aijb,bj->ai", self.part(s, t, "voov"), singles[t]) for t in self.species)
            - _contract("abji,bj->ai", self.part(s, s, "vvoo"), singles[s])
            for s in self.species
        ]

    def shifted(self, amplitudes: Amplitudes) -> Amplitudes:
        """Return what the correlation energy of each orbital makes of the amplitudes."""
        halves = {}
        for s in self.species:
            pairs = [(self.part(s, u, "vovo").conj(), amplitudes[s, u]) for u in self.species]
            holes = sum(_contract("ckdl,cidl->ki", *pair) for pair in pairs) / 2
            particles = sum(_contract("ckdl,akdl->ac", *pair) for pair in pairs) / 2
            for t in self.species:
                halves[s, t] = -_contract("ac,cibj->aibj", particles, amplitudes[s, t])
                halves[s, t] -= _contract("ki,akbj->aibj", holes, amplitudes[s, t])
        return {(s, t): own + halves[t, s].transpose(2, 3, 0, 1) for (s, t), own in halves.items()}

    def _transformed(self, s: int, t: int, sides: Sequence[np.ndarray]) -> np.ndarray:
        return rotated(self._blocks[s, t], *sides)

    def _rings(self, amplitudes: Amplitudes, screened: bool) -> Amplitudes:
        vertices = {}
        for s, u in product(self.species, repeat=2):
            vertex = self.part(s, u, "voov").swapaxes(2, 3)
            if s == u:
                vertex = vertex - self.part(s, s, "vvoo").transpose(0, 3, 1, 2)
            for w in self.species if screened else ():
                returning = self.part(w, u, "vovo").conj()
                vertex = vertex + np.tensordot(amplitudes[s, w], returning) / 2
            vertices[s, u] = vertex
        return {
            (s, t): np.sum(
                [np.tensordot(vertices[s, u], amplitudes[u, t]) for u in self.species], 0
            )
            for s, t in vertices
        }


def mirrored(amplitudes: Amplitudes) -> Amplitudes:
    """Return amplitudes for every ordered pair of species, from those with s <= t."""
    return {(t, s): own.transpose(2, 3, 0, 1) for (s, t), own in amplitudes.items()} | amplitudes


def overlap(left: Amplitudes, right: Amplitudes) -> float:
    """Return the real part of the inner product, in which each excitation counts once."""
    return float(
        sum(np.vdot(own, right[s, t]).real / (4 if s == t else 2) for (s, t), own in left.items())
    )


def solve(field: MeanField) -> tuple[Amplitudes, float]:
    """Return the ground state's amplitudes, and the share by which they have not settled."""
    doubles = list(field.doubles())
    interaction = Interaction(field.h.two_body or {}, field.determinant)
    first = np.concatenate([own.amplitudes.ravel() for own in doubles])
    ends = np.cumsum([own.gaps.size for own in doubles])[:-1]
    size = float(np.linalg.norm(first))

    def unpacked(vector: np.ndarray) -> Amplitudes:
        parts = zip(doubles, np.split(vector, ends), strict=True)
        return mirrored({(own.s, own.t): part.reshape(own.gaps.shape) for own, part in parts})

    iterations = min(_MOST_ITERATIONS, int(_MOST_PRODUCTS / field.fock.shape[1] ** 6))
    if not size or iterations < _HISTORY:
        return unpacked(first), float(size > 0)
    # Gaps that close would make the steps diverge.
    floor = max(float(np.abs(own.couplings).max(initial=0)) for own in doubles)
    best = size, first

    def step(vector: np.ndarray) -> np.ndarray:
        nonlocal best
        _log.info("Solving the coupled-cluster equations")
        amplitudes = unpacked(vector)
        terms = interaction.scattered(amplitudes, screened=True), interaction.shifted(amplitudes)
        steps = []
        for s, t, couplings, gaps in doubles:
            residual = couplings + gaps * amplitudes[s, t] + terms[0][s, t] + terms[1][s, t]
            steps.append((-residual / np.hypot(gaps, floor)).ravel())
        change = np.concatenate(steps)
        best = min(best, (float(np.linalg.norm(change)), vector.copy()), key=lambda pair: pair[0])
        return change

    options = {"alpha": 1.0, "M": _HISTORY, "line_search": None, "tol_norm": np.linalg.norm}
    with suppress(NoConvergence, ValueError, OverflowError):
        anderson(step, first, maxiter=iterations, f_tol=_SETTLED * size, **options)
    return unpacked(best[1]), best[0] / size
