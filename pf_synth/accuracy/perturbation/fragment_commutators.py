"""What the two-body fragments of a factorisation lose by not commuting with each other.

A sweep through them is exp(-iτV - τ²A - iτ³B), to third order. They nearly commute, but no longer
once they are projected onto a few levels. So A and B are taken whole, on a determinant: a product
of three fragments only needs its single and double excitations.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.perturbation.fragment_fields import action_of_part, runs_of
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians.correlation import MeanField
from pf_synth.hamiltonians.coupled_cluster import Amplitudes, Interaction, mirrored, overlap
from pf_synth.hamiltonians.determinants import Determinant
from pf_synth.hamiltonians.loss import Lines
from pf_synth.hamiltonians.tensors import antisymmetrized
from pf_synth.splittings import Splitting
from pf_synth.splittings.splitting import DiagonalPart
from pf_synth.support import margins

_contract = partial(np.einsum, optimize=True)


class Commutators(NamedTuple):
    """The `lines` that A excites, and the `mean` of B."""

    lines: Lines
    mean: float

    @classmethod
    def of(cls, splitting: Splitting, field: MeanField) -> "Commutators":
        """With X the fragments before one less those after it, A is the sum of V_l X_l / 2."""
        parts = _interacting(splitting)
        sizes = np.array([np.linalg.norm(part.pairs) for part in parts if part.pairs is not None])
        edges = [*runs_of(sizes, effort.COMMUTED_RUNS), len(parts)]
        operator = partial(_Operator, determinant=field.determinant)
        whole = operator(parts)
        total = whole.excited()
        mean = total.dot(whole.applied(total)) / 12
        excited, before = total.plus(total, -1), total.plus(total, -1.5)
        for first, end in pairwise(edges):
            run = operator(parts[first:end])
            own = run.excited()
            middle = before.plus(own, 0.5)
            image = run.applied(middle)
            mean -= middle.dot(image) + own.dot(run.applied(own)) / 12
            excited, before = excited.plus(image), before.plus(own)
        return cls(excited.lines(field), -mean)

    @staticmethod
    def can_be_found(splitting: Splitting) -> bool:
        """Say whether it is a factorisation, with few enough orbitals in all its fragments."""
        parts = [] if splitting.in_pauli_terms else _interacting(splitting)
        if not parts or len(parts) != len(splitting.fragments) - 2:
            return False
        ranks = sum(part.bases[0].shape[1] for part in parts)
        return ranks * len(parts[0].bases[0]) ** 4 <= effort.COMMUTED_WORK

    def phase(self, sequence: GateSequence) -> float:
        return -self.mean * _cubed(sequence)

    def doubt(self, sequence: GateSequence) -> float:
        """Return about what correlation adds to the `phase`. It grows with A, of either sign."""
        strengths, gaps = self.lines
        return abs(_cubed(sequence)) * float(
            np.sum(strengths / np.hypot(gaps, strengths**0.25 + 1e-9))
        )

    def chances(self, sequence: GateSequence) -> np.ndarray:
        """Return that of each line after a sequence, in the mean over the doubt in its gap."""
        doubts = 1 + margins.GAP_DOUBT * np.linspace(-1, 1, 9)
        angles = np.outer(doubts, self.lines.gaps) * sequence.step
        amplitudes, start = np.zeros(angles.shape, complex), 0.0
        for block in sequence.blocks:
            weights = np.array(block.sweeps)
            middles = start + np.cumsum(weights) - weights / 2
            signed = weights**2 * (-1.0) ** np.arange(len(weights))  # backwards, A is negated
            turn = np.angle(np.exp(1j * angles * weights.sum()))
            repeated = np.sinc(block.repeats * turn / (2 * np.pi)) / np.sinc(turn / (2 * np.pi))
            repeated = block.repeats * repeated * np.exp(0.5j * (block.repeats - 1) * turn)
            amplitudes += np.exp(1j * angles[..., None] * middles) @ signed * repeated
            start += block.repeats * weights.sum()
        return self.lines.strengths * sequence.step**4 * np.mean(np.abs(amplitudes) ** 2, axis=0)


def _interacting(splitting: Splitting) -> list[DiagonalPart]:
    forms = (fragment.diagonal_form for fragment in splitting.fragments[1:-1])
    return [part for part in forms if part and part.pairs is not None]


def _cubed(sequence: GateSequence) -> float:
    cubes = sum(block.repeats * np.power(block.sweeps, 3).sum() for block in sequence.blocks)
    return float(cubes * sequence.step**3)


class _Excitations(NamedTuple):
    """The amplitudes of `singles`, on the axes (a, i) for each species, and of `doubles`."""

    singles: list[np.ndarray]
    doubles: Amplitudes

    def plus(self, other: "_Excitations", factor: float = 1.0) -> "_Excitations":
        singles = [a + factor * b for a, b in zip(self.singles, other.singles, strict=True)]
        doubles = {
            (s, t): own + factor * other.doubles[s, t]
            for (s, t), own in self.doubles.items()
            if s <= t
        }
        return _Excitations(singles, mirrored(doubles))

    def dot(self, other: "_Excitations") -> float:
        singles = sum(map(np.vdot, self.singles, other.singles))
        return float(np.real(singles)) + overlap(self.doubles, other.doubles)

    def lines(self, field: MeanField) -> Lines:
        gaps = field.single_gaps
        strengths = [np.abs(own) ** 2 for own in self.singles]
        strengths += [
            np.abs(own) ** 2 / (4 if s == t else 2) for (s, t), own in self.doubles.items()
        ]
        return Lines.binned(
            strengths, gaps + [np.add.outer(gaps[s], gaps[t]) for s, t in self.doubles]
        )


class _Operator(Interaction):
    """The sum of some fragments, less its mean in a determinant."""

    def __init__(self, parts: Sequence[DiagonalPart], determinant: Determinant) -> None:
        species = range(len(determinant.species))
        super().__init__({(s, t): np.empty(0) for s in species for t in species[s:]}, determinant)
        self._fragments, self._determinant = parts, determinant
        none = np.zeros((0, 4), int)
        self._fields = sum(action_of_part(part, determinant, none)[0] for part in parts)

    def excited(self) -> _Excitations:
        """Return what it makes of the determinant."""
        return _Excitations([self._field(s, "vo") for s in self.species], self.couplings())

    def applied(self, state: _Excitations) -> _Excitations:
        """Return the single and double excitations that it makes of some."""
        scattered = self.scattered(state.doubles)
        halves = dict(self._halves(state))
        doubles = {
            (s, t): scattered[s, t] + halves[s, t] + halves[t, s].transpose(2, 3, 0, 1)
            for s, t in self._blocks
        }
        singles = enumerate(self.scattered_singles(state.singles))
        return _Excitations(
            [own + self._singles(s, state) for s, own in singles], mirrored(doubles)
        )

    def _singles(self, s: int, state: _Excitations) -> np.ndarray:
        own = state.singles[s]
        found = self._field(s, "vv") @ own - own @ self._field(s, "oo")
        for t in self.species:
            doubles = state.doubles[s, t]
            found = found + _contract("jb,aibj->ai", self._field(t, "ov"), doubles)
            found = found + _contract("abjc,bicj->ai", self.part(s, t, "vvov"), doubles)
            found = found - _contract("kijc,akcj->ai", self.part(s, t, "ooov"), doubles)
        return found

    def _halves(self, state: _Excitations) -> Iterator[tuple[tuple[int, int], np.ndarray]]:
        """Yield the doubles that come from singles and from the field, less their mirror image."""
        for s, t in product(self.species, repeat=2):
            single, double = state.singles[t], state.doubles[s, t]
            found = (
                np.multiply.outer(self._field(s, "vo"), single) + self.part(s, t, "vovv") @ single
            )
            found = found - single @ self.part(s, t, "vooo")
            found = antisymmetrized(found) if s == t else found
            found = found + np.tensordot(self._field(s, "vv"), double, 1)
            yield (s, t), found - _contract("ki,akbj->aibj", self._field(s, "oo"), double)

    def _field(self, s: int, kinds: str) -> np.ndarray:
        count = self._determinant.counts[s]
        rows, columns = (slice(count) if kind == "o" else slice(count, None) for kind in kinds)
        return self._fields[s][rows, columns]  # type: ignore[index]

    def _transformed(self, s: int, t: int, sides: Sequence[np.ndarray]) -> np.ndarray:
        """The fragments give it without all the integrals."""
        modes = self._determinant.species
        lefts, rights = [], []
        for bases, _, pairs in self._fragments:
            assert pairs is not None
            p, q, r, u = (
                bases[k].conj().T @ own for k, own in zip((s, s, t, t), sides, strict=True)
            )
            between = pairs[np.ix_(modes[s][: len(p)], modes[t][: len(r)])]
            lefts.append(p.conj()[:, :, None] * q[:, None])
            rights.append(np.tensordot(between, r.conj()[:, :, None] * u[:, None], 1))
        return np.tensordot(np.concatenate(lefts), np.concatenate(rights), (0, 0))
