"""Orbital rotations as gates, and as Pauli terms for the simulator."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from pf_synth.hamiltonians.givens import Givens, Step, step_instructions
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.gates import Cost, Gate
from pf_synth.splittings.splitting import BasisChange
from pf_synth.splittings.terms import Term, TermGroup


class Orbitals:
    """The orbitals of each spin species, and their rotations as gates and for the simulator."""

    def __init__(self, frame: Frame, species: Sequence[np.ndarray]) -> None:
        self.frame = frame
        self.species = [modes.tolist() for modes in species]

    def gates(self, rotations: Sequence[Givens], *, skip_zeros: bool) -> list[Gate]:
        return [
            Gate(*instruction)
            for modes, angle in self._steps(rotations)
            if angle or not skip_zeros
            for instruction in step_instructions(modes, angle)
        ]

    def groups(self, rotations: Sequence[Givens]) -> list[TermGroup]:
        return [
            tuple(term.scaled(angle) for term in self._generators[modes])
            for modes, angle in self._steps(rotations)
            if angle
        ]

    def parity(self, mode: int) -> int:
        """Return the qubits whose Z string is 1 - 2 n for a mode, in the user's encoding."""
        return self._generators[(mode,)][0].z

    def _steps(self, rotations: Sequence[Givens]) -> Iterator[Step]:
        for modes, givens in zip(self.species, rotations, strict=True):
            yield from givens.steps(modes)

    @cached_property
    def _generators(self) -> dict[tuple[int, ...], TermGroup]:
        """-n_a for each mode a, and i (a+_a a_b - a+_b a_a) for each pair of neighbours."""
        framed: dict[tuple[int, ...], TermGroup] = {}
        for modes in self.species:
            for mode in modes:
                framed[(mode,)] = Term(0, 1 << mode, 0.5), Term(0, 0, -0.5)
            for a, b in pairwise(modes):
                both = 1 << a | 1 << b
                framed[a, b] = Term(both, 1 << a, 0.5), Term(both, 1 << b, -0.5)
        return dict(zip(framed, self.frame.leave(list(framed.values())), strict=True))


class OrbitalRotation(BasisChange):
    """A rotation of each species' orbitals. If `virtual`, only the simulator performs it."""

    clifford = False

    def __init__(
        self,
        orbitals: Orbitals,
        rotations: Sequence[Givens],
        *,
        enters: bool,
        virtual: bool = False,
    ) -> None:
        super().__init__(orbitals.frame.gates if enters else ())
        self.orbitals = orbitals
        self._rotations = rotations
        self._virtual = virtual

    @property
    def entry(self) -> Sequence[Gate]:
        """The Cliffords that come before the rotation."""
        return super().gates()

    @property
    def shared_givens(self) -> Givens | None:
        """The rotation that gates perform on each of two species, if it is the same for both."""
        if self._virtual or len(self._rotations) != 2:
            return None
        return self._rotations[0] if all(map(np.array_equal, *self._rotations)) else None

    @property
    def groups(self) -> Sequence[TermGroup]:
        return self.orbitals.groups(self._rotations)

    @property
    def cost(self) -> Cost:
        _, cx, _ = super().cost
        rotations = () if self._virtual else self._rotations
        givens = sum(int(np.count_nonzero(r.angles)) for r in rotations)
        phases = sum(int(np.count_nonzero(r.phases) + np.count_nonzero(r.last)) for r in rotations)
        return Cost(2 * givens + phases, 2 * givens + cx, 2 * givens + cx)

    def gates(self) -> Sequence[Gate]:
        own = [] if self._virtual else self.orbitals.gates(self._rotations, skip_zeros=True)
        return [*self.entry, *own]


def givens_gates(a: int, b: int, angle: float) -> list[Gate]:
    """Return the rotation of two modes that are neighbours on the string."""
    return [Gate(*instruction) for instruction in step_instructions((a, b), angle)]
