"""Free fermions: a splitting whose terms are all quadratic, simulated at any size.

Under Jordan-Wigner, along any one axis, such a term is a product of two of the 2n Majorana
operators. Every gate then rotates those operators, and so does exp(-iHt).
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from pf_synth.circuits.sequence import GateSequence
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER
from pf_synth.simulation.program import Program
from pf_synth.simulation.simulator import ErrorSimulator
from pf_synth.simulation.spaces import PRODUCT_WORK
from pf_synth.simulation.system import System
from pf_synth.simulation.tables import BondTable, TabulatedSpace
from pf_synth.splittings import Splitting, Term, TermGroup
from pf_synth.splittings.terms import cycled

_CONSERVED = 1e-6  # the part of an error that may change the electron number and count as none


class MajoranaSimulator(ErrorSimulator):
    """The spectral norm of circuit - exp(-iHt). Made by `majorana_simulator`.

    With a known electron number that the circuit conserves, it is over those states alone.
    """

    def __init__(self, system: System, space: "_MajoranaSpace") -> None:
        h = system.hamiltonian
        self._system, self._space = system, space
        self._electrons = h.electrons if h.encoding == JORDAN_WIGNER and not space.turns else None
        self.method = "spectral norm from exp(-iHt) by simulation as free fermions"

    def error(self, sequence: GateSequence) -> float:
        energies, modes = self._spectrum
        exact = ((modes * np.exp(-1j * sequence.time * energies)) @ modes.conj().T).real
        rotation = exact.T @ self._space.unitary(sequence, real=True)
        phase = self._conserved_phase(rotation)
        if phase is None:
            # Each angle appears twice, and the largest phase is half the sum of the angles.
            chords = np.linalg.svd(rotation - np.eye(len(rotation)), compute_uv=False)
            phase = np.arcsin(np.minimum(chords / 2, 1)).sum() / 2
        return float(2 * np.sin(min(phase, np.pi) / 2))

    def work(self, sequence: GateSequence) -> float:
        return self._space.unitary_work(sequence) + 10 * PRODUCT_WORK * self._space.dimension**3

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        terms = tuple(term for group in self._system.groups for term in group)
        return np.linalg.eigh(self._space.generator(terms).toarray())

    def _conserved_phase(self, rotation: np.ndarray) -> float | None:
        """Return the largest phase with the system's electrons, unless their number changes."""
        if self._electrons is None:
            return None
        xx, xy, yx, yy = (rotation[a::2, b::2] for a in (0, 1) for b in (0, 1))
        defect = np.linalg.norm(rotation - np.eye(len(rotation)))
        if np.linalg.norm([xx - yy, xy + yx]) > _CONSERVED * defect + 1e-12:
            return None
        phases = np.sort(np.angle(np.linalg.eigvals(xx + 1j * yx)))
        filled = (ends[: self._electrons].sum() for ends in (phases, phases[::-1]))
        return float(max(abs(phase - phases.sum() / 2) for phase in filled))


def majorana_simulator(system: System, splitting: Splitting) -> MajoranaSimulator | None:
    """Return the simulator, or None unless H and all fragments are quadratic along one axis."""
    if not splitting.in_pauli_terms:
        return None
    groups = [*system.groups, *(p for fragment in splitting.fragments for p in fragment.groups)]
    for turns in range(3):
        if all(_majoranas(cycled(term, turns)) for group in groups for term in group):
            return MajoranaSimulator(system, _MajoranaSpace(Program(splitting), turns))
    return None


def _majoranas(term: Term) -> tuple[int, int, float] | None:
    """Return a < b and c if the term is c i g_a g_b, with g_2j = Z..ZX and g_2j+1 = Z..ZY."""
    x, z, value = term
    first = (term.support & -term.support).bit_length() - 1
    last = term.support.bit_length() - 1
    if first == last:
        return None if x else (2 * first, 2 * first + 1, -value)
    ends = 1 << first | 1 << last
    if x != ends or z & ~ends != (1 << last) - (2 << first):
        return None
    starts_with_y = z >> first & 1
    return (
        2 * first + 1 - starts_with_y,
        2 * last + (z >> last & 1),
        value * (2 * starts_with_y - 1),
    )


class _MajoranaSpace(TabulatedSpace):
    """The Majorana operators, after the axes are cycled `turns` times."""

    def __init__(self, program: Program, turns: int) -> None:
        self.program, self.turns = program, turns
        self.dimension = 2 * program.num_qubits

    def generator(self, group: TermGroup) -> sparse.csr_array:
        """Return the Hermitian matrix by which the terms turn the Majorana operators."""
        pairs, elements = self._rows(group)
        lower = sparse.csr_array((elements, pairs.T[::-1]), shape=(self.dimension,) * 2)
        return lower + lower.conj().T

    def _rows(self, group: TermGroup) -> tuple[np.ndarray, np.ndarray]:
        rows = np.array([_majoranas(cycled(term, self.turns)) for term in group]).reshape(-1, 3)
        return rows[:, :2].astype(np.uint32), -2j * rows[:, 2]

    def _pair_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        groups = self.program.pair_groups
        owners = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        return owners, *self._rows(tuple(term for group in groups for term in group))

    def _bond_tables(self) -> Iterator[BondTable]:
        for shape, (a, b, _) in self.program.bonds.items():
            quad = np.array([2 * a, 2 * a + 1, 2 * b, 2 * b + 1])
            matrix = self.generator(self.program.groups[shape])[quad][:, quad].toarray()
            yield BondTable(shape, quad[None], *np.linalg.eigh(matrix))
