"""Splittings whose fragments are diagonal in some basis of orbitals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import repeat, zip_longest
from typing import Any

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.givens import decompose, into_front
from pf_synth.hamiltonians.tensors import on_modes
from pf_synth.splittings.costs import CostModel
from pf_synth.splittings.factorization import factorize, mean_density
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.gates import Cost, Gate
from pf_synth.splittings.line import ising_line_cx, ising_line_gates
from pf_synth.splittings.orbitals import OrbitalRotation, Orbitals
from pf_synth.splittings.splitting import (
    DiagonalPart,
    Fragment,
    LinearFragment,
    NotApplicableError,
    PastLimitError,
    Requirements,
    Splitting,
    has_hopping,
)
from pf_synth.splittings.synthesis import group_gates, ising_cost
from pf_synth.splittings.terms import Term, TermGroup

MAX_GIVENS_ORBITALS = 512
_ROUNDING = 1e-15


def split_operator(name: str, h: FermionicHamiltonian, requirements: Requirements) -> Splitting:
    """H = V + T: the diagonal interaction, and the one-body part in its own eigenbasis."""
    if h.coulomb is None:
        raise NotApplicableError("the interaction is not diagonal; use 'double-factorized'")
    if len(h.species[0]) > MAX_GIVENS_ORBITALS:
        raise PastLimitError(f"it takes at most {MAX_GIVENS_ORBITALS} orbitals")
    if has_hopping(h) and h.coulomb.any():
        potential = replace(h, constant=0.0, one_body=np.zeros(h.coulomb.shape))
        operators = [potential, one_body_operator(h, h.one_body)]
    else:
        operators = [h]
    splitting = from_operators(operators, requirements)
    return replace(splitting, name=name, constant=splitting.constant + h.constant)


def from_operators(
    operators: Sequence[FermionicHamiltonian], requirements: Requirements
) -> Splitting:
    """Return the splitting into operators that are each one-body or diagonal, less constants."""
    parts = []
    for own in operators:
        if has_hopping(own):
            parts.append(one_body_part(own, [own.one_body[np.ix_(m, m)] for m in own.species]))
        else:
            unrotated = [np.eye(len(modes)) for modes in own.species]
            parts.append(DiagonalPart(unrotated, own.one_body.diagonal().real, own.coulomb))
    fuse_last = has_hopping(operators[-1]) and not requirements.linear
    return assemble(operators[0], parts, requirements, operators, fuse_last=fuse_last)


def one_body_operator(h: FermionicHamiltonian, matrix: np.ndarray) -> FermionicHamiltonian:
    """Return sum_pq matrix[p, q] a+_p a_q, on the modes of `h`."""
    return replace(h, constant=0.0, one_body=matrix, coulomb=np.zeros(matrix.shape))


def double_factorized(name: str, h: FermionicHamiltonian, requirements: Requirements) -> Splitting:
    """H = constant + F + sum_l w_l (L_l - <L_l>)² / 2 for one-body operators F and L_l.

    Centring each Cholesky vector L_l on its Hartree-Fock mean leaves the Fock operator in F and
    keeps the other fragments small on the states that matter. Half of F opens the sweep and half
    closes it, which lowers the error by more than the one extra fragment costs.
    """
    if h.two_body is None:
        return split_operator(name, h, requirements)
    factors, loss = factorize(h, requirements.tolerance), None
    if requirements.energy_tolerance and h.electrons is not None and len(factors.weights):
        from pf_synth.splittings.energy_cut import cut_by_energy  # it is slow to import

        tolerance, rms = requirements.energy_tolerance, requirements.energy_spread
        factors, loss = cut_by_energy(h, factors, tolerance, rms)
    density = mean_density(h)
    matrices = factors.one_body
    parts = []
    for weight, kept, bases in zip(factors.weights, factors.levels, factors.bases, strict=True):
        operator = (bases * kept[:, None]) @ bases.conj().mT
        mean = np.vdot(density, on_modes(operator, h.species)).real
        matrices = matrices + weight * mean * operator
        columns, values, _ = _eigenpart(h, kept, bases)
        if values.any():
            levels = weight * values * (values / 2 - mean)
            parts.append(DiagonalPart(columns, levels, weight * np.outer(values, values)))
    half = one_body_part(h, matrices / 2)
    splitting = assemble(h, [half, *parts, half], requirements)
    return replace(
        splitting,
        name=name,
        constant=splitting.constant + h.constant + (loss.constant if loss else 0.0),
        truncation=factors.truncation,
        truncated="the weakest terms of the double factorisation",
        loss=loss,
    )


def one_body_part(h: FermionicHamiltonian, matrices: Any) -> DiagonalPart:
    """Return a one-body operator, given as a matrix for each species, in its eigenbasis."""
    return _eigenpart(h, *np.linalg.eigh(matrices))


def _eigenpart(h: FermionicHamiltonian, values: np.ndarray, vectors: np.ndarray) -> DiagonalPart:
    """Leave out the eigenvectors whose values are zero: the others take a shorter rotation."""
    levels = np.zeros(h.num_qubits)
    bases = []
    for modes, own, basis in zip(h.species, values, vectors, strict=True):
        kept = np.abs(own) > _ROUNDING * np.abs(own).max()
        levels[modes[: kept.sum()]] = own[kept]
        bases.append(basis[:, kept])
    return DiagonalPart(bases, levels)


def assemble(
    h: FermionicHamiltonian,
    parts: Sequence[DiagonalPart],
    requirements: Requirements,
    operators: Sequence[FermionicHamiltonian] = (),
    *,
    fuse_last: bool = False,
    grid: float = 0.0,
) -> Splitting:
    """Join the parts by one orbital rotation each, from one part's basis straight to the next.

    The `operators` are the same parts on the user's modes. With a `grid`, the Givens angles between
    inner parts are multiples of it, and those parts move to the orbitals that such angles reach.
    """
    frame = Frame(h.encoding, h.species, line=requirements.line)
    orbitals = Orbitals(frame, [frame.places[modes] for modes in h.species])
    parts = list(parts)
    bases: Sequence[np.ndarray] = [np.eye(len(modes)) for modes in h.species]
    basis_changes: list[OrbitalRotation] = []
    for index, part in enumerate(parts):
        spacing = grid if 1 < index < len(parts) - 1 else 0.0
        givens, bases = zip(*map(into_front, bases, part.bases, repeat(spacing)), strict=True)
        if spacing:
            parts[index] = part._replace(bases=bases)
        virtual = fuse_last and index == len(parts) - 1
        basis_changes.append(
            OrbitalRotation(orbitals, givens, enters=not basis_changes, virtual=virtual)
        )
    diagonals = [
        Diagonal(orbitals, part, requirements.model, operator)
        for part, operator in zip_longest(parts, operators)
    ]
    constant = sum(diagonal.constant for diagonal in diagonals)
    fragments: list[Fragment] = list(diagonals)
    if fuse_last:
        fragments[-1] = OneBody(orbitals, parts[-1], diagonals[-1])
    return Splitting("", h.num_qubits, float(constant), fragments, basis_changes)


class Diagonal(LinearFragment):
    """A `part` in its own orbitals, less its `constant` Pauli term."""

    def __init__(
        self,
        orbitals: Orbitals,
        part: DiagonalPart,
        model: CostModel,
        fermionic: FermionicHamiltonian | None,
    ) -> None:
        self._orbitals = orbitals
        self._model = model
        self.diagonal_form = part
        self.fermionic = fermionic
        _, levels, pairs = part
        modes = np.argsort(orbitals.frame.places)  # on each qubit
        self._couplings = np.zeros((0, 0))
        if pairs is not None:
            self._couplings = np.triu(pairs[np.ix_(modes, modes)], 1) / 4
        self._fields = -levels[modes] / 2
        if pairs is not None:
            self._fields -= (self._couplings + self._couplings.T).sum(axis=1)
        self.constant = float(levels.sum() / 2 + self._couplings.sum())

    @property
    def groups(self) -> Sequence[TermGroup]:
        terms = self._terms([self._orbitals.parity(mode) for mode in range(len(self._fields))])
        return [terms] if terms else []

    @property
    def cost(self) -> Cost:
        coupled = self._couplings != 0
        modes = int(np.count_nonzero(coupled.any(axis=0) | coupled.any(axis=1)))
        pairs = ising_cost(modes, int(coupled.sum()), self._model)
        if self._orbitals.frame.line:
            cx = ising_line_cx(self._couplings)
            pairs = pairs._replace(cx=cx, two_qubit=cx)
        return pairs._replace(rotations=pairs.rotations + int(np.count_nonzero(self._fields)))

    @cached_property
    def template(self) -> Sequence[Gate]:
        if self._orbitals.frame.line:
            fields = [
                (q, 2 * float(self._fields[q])) for q in np.flatnonzero(self._fields).tolist()
            ]
            return [Gate("rz", (q,), (a,)) for q, a in fields] + ising_line_gates(self._couplings)
        return [
            gate for terms in self.commuting_form[1] for gate in group_gates(terms, self._model)
        ]

    @cached_property
    def commuting_form(self) -> tuple[Sequence[Gate], Sequence[TermGroup]]:
        terms = self._terms([1 << mode for mode in range(len(self._fields))])
        return (), [terms] if terms else []

    def _terms(self, masks: list[int]) -> TermGroup:
        fields = [Term(0, masks[p], float(self._fields[p])) for p in np.flatnonzero(self._fields)]
        pairs = np.argwhere(self._couplings).tolist()
        return (
            *fields,
            *(Term(0, masks[p] ^ masks[q], float(self._couplings[p, q])) for p, q in pairs),
        )


class OneBody(Fragment):
    """A one-body operator as one orbital rotation: half the gates of a basis change and back."""

    def __init__(self, orbitals: Orbitals, part: DiagonalPart, diagonal: Diagonal) -> None:
        self._orbitals = orbitals
        self._part = part
        self._diagonal = diagonal
        self.fermionic = diagonal.fermionic

    @property
    def groups(self) -> Sequence[TermGroup]:
        return self._diagonal.groups

    @property
    def cost(self) -> Cost:
        modes = len(self._part.levels)
        turns = sum(len(basis) * (len(basis) - 1) // 2 for basis in self._part.bases)
        return Cost(3 * turns + modes, 2 * turns, 2 * turns)

    def gates(self, time: Any) -> tuple[list[Gate], Any]:
        unitaries = []
        for basis, modes in zip(self._part.bases, self._orbitals.species, strict=True):
            changes = np.expm1(-1j * time * self._part.levels[modes[: basis.shape[1]]])
            unitaries.append(np.eye(len(basis)) + (basis * changes) @ basis.conj().T)
        gates = self._orbitals.gates(decompose(np.array(unitaries)), skip_zeros=False)
        return gates, time * self._diagonal.constant
