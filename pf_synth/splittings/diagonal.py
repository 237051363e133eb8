"""Splittings whose fragments are diagonal in some basis of orbitals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.tensors import on_modes
from pf_synth.splittings.costs import CostModel
from pf_synth.splittings.energy_cut import Cut, cut_by_energy
from pf_synth.splittings.factorization import factorize, mean_density
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.gates import Cost, Gate
from pf_synth.splittings.orbitals import OrbitalRotation, Orbitals, decompose, into_front
from pf_synth.splittings.splitting import (
    Fragment,
    LinearFragment,
    NotApplicableError,
    PastLimitError,
    Requirements,
    Splitting,
)
from pf_synth.splittings.synthesis import ising_cost, piece_gates
from pf_synth.splittings.terms import Piece, Term, read_terms

MAX_GIVENS_ORBITALS = 512
_ROUNDING = 1e-15


class DiagonalPart(NamedTuple):
    """sum_p levels[p] n_p + sum_{p<q} pairs[p, q] n_p n_q, over the columns of `bases`.

    These are each species' first modes. Any others have no part in it.
    """

    bases: Sequence[np.ndarray]
    levels: np.ndarray
    pairs: np.ndarray | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class CoulombSplitting(Splitting):
    """One fragment is a diagonal interaction V, and the others are one-body operators.

    Attributes:
        hamiltonian: What was split.
        hoppings: For each fragment its matrix over modes, or None for V.
    """

    hamiltonian: FermionicHamiltonian
    hoppings: Sequence[np.ndarray | None]

    @property
    def interaction(self) -> DiagonalPart:
        """V, as its gates apply it."""
        pairs = zip(self.fragments, self.hoppings, strict=True)
        (fragment,) = (own for own, hopping in pairs if hopping is None)
        assert isinstance(fragment, Diagonal)
        return fragment.part

    @property
    def site_energies(self) -> np.ndarray:
        """Those that V holds: all that the one-body fragments leave."""
        held = sum(own.diagonal() for own in self.hoppings if own is not None)
        return (self.hamiltonian.one_body.diagonal() - held).real

    def fragment_terms(self) -> list[list[Term]]:
        if (terms := super().fragment_terms()) is not None:
            return terms
        h = self.hamiltonian
        return [
            [term for piece in fragment.pieces for term in piece]
            if hopping is None
            else read_terms(replace(h, one_body=hopping, coulomb=0 * hopping.real).to_pauli())[0]
            for fragment, hopping in zip(self.fragments, self.hoppings, strict=True)
        ]


def split_operator(
    name: str,
    h: FermionicHamiltonian,
    requirements: Requirements,
    site_energies: np.ndarray | None = None,
) -> Splitting:
    """H = V + T: the diagonal interaction, and the one-body part in its own eigenbasis.

    The `site_energies` move from T to V.
    """
    if h.coulomb is None:
        raise NotApplicableError("the interaction is not diagonal; use 'double-factorized'")
    if len(h.species[0]) > MAX_GIVENS_ORBITALS:
        raise PastLimitError(f"it takes at most {MAX_GIVENS_ORBITALS} orbitals")
    levels = np.zeros(h.num_qubits) if site_energies is None else site_energies
    hopping = h.one_body - np.diag(levels)
    matrices = [hopping[np.ix_(modes, modes)] for modes in h.species]
    unrotated = [np.eye(len(matrix)) for matrix in matrices]
    if not (h.one_body - np.diag(h.one_body.diagonal())).any():
        part = DiagonalPart(unrotated, h.one_body.diagonal().real, h.coulomb)
        return _assemble(name, h, [part], requirements)
    parts = [DiagonalPart(unrotated, levels, h.coulomb)] * bool(h.coulomb.any() or levels.any())
    parts.append(_one_body_part(h, matrices))
    whole = _assemble(name, h, parts, requirements, fuse_last=not requirements.linear)
    if whole.exact:
        return whole
    row = name, h.num_qubits, whole.constant, whole.fragments, whole.links
    return CoulombSplitting(*row, hamiltonian=h, hoppings=[None, hopping])


def double_factorized(name: str, h: FermionicHamiltonian, requirements: Requirements) -> Splitting:
    """H = constant + F + sum_l w_l (L_l - <L_l>)² / 2 for one-body operators F and L_l.

    Centring each square on its Hartree-Fock mean leaves the Fock operator in F and keeps the
    other fragments small on the states that matter. Half of F opens the sweep and half closes it,
    which lowers the error by more than the one extra fragment costs.
    """
    if h.two_body is None:
        return split_operator(name, h, requirements)
    factors = factorize(h, requirements.tolerance)
    density, matrices, parts = mean_density(h), factors.one_body, []
    cut = Cut(factors.levels, np.zeros_like(matrices), 0.0, 0.0)
    if requirements.energy_tolerance and h.electrons is not None and len(factors.weights):
        cut = cut_by_energy(h, factors, requirements.energy_tolerance, requirements.energy_spread)
    constant = cut.constant
    for weight, whole, bases, kept in zip(*factors[1:4], cut.levels, strict=True):
        operators = [(bases * own[:, None]) @ bases.conj().mT for own in (whole, kept)]
        whole_mean, mean = (np.vdot(density, on_modes(own, h.species)).real for own in operators)
        matrices = matrices + weight * whole_mean * operators[0]
        constant += weight * (mean**2 - whole_mean**2) / 2
        columns, values, _ = _eigenpart(h, kept, bases)
        if values.any():
            levels = weight * values * (values / 2 - mean)
            parts.append(DiagonalPart(columns, levels, weight * np.outer(values, values)))
    half = _one_body_part(h, (matrices + cut.one_body) / 2)
    splitting = _assemble(name, h, [half, *parts, half], requirements)
    return replace(
        splitting,
        constant=splitting.constant + float(constant),
        truncation=factors.truncation,
        truncated="the weakest squares of the double factorisation",
        energy_shift=cut.shift,
    )


def _one_body_part(h: FermionicHamiltonian, matrices: Any) -> DiagonalPart:
    return _eigenpart(h, *np.linalg.eigh(matrices))


def _eigenpart(h: FermionicHamiltonian, values: np.ndarray, vectors: np.ndarray) -> DiagonalPart:
    """Leave out the eigenvectors whose values are zero: the others take a shorter rotation."""
    levels, bases = np.zeros(h.num_qubits), []
    for modes, own, basis in zip(h.species, values, vectors, strict=True):
        kept = np.abs(own) > _ROUNDING * np.abs(own).max()
        levels[modes[: kept.sum()]] = own[kept]
        bases.append(basis[:, kept])
    return DiagonalPart(bases, levels)


def _assemble(
    name: str,
    h: FermionicHamiltonian,
    parts: Sequence[DiagonalPart],
    requirements: Requirements,
    *,
    fuse_last: bool = False,
) -> Splitting:
    """Join the parts by one orbital rotation each, from one part's basis straight to the next."""
    orbitals = Orbitals(Frame(h.encoding, h.species), h.species)
    bases: Sequence[np.ndarray] = [np.eye(len(modes)) for modes in h.species]
    links: list[OrbitalRotation] = []
    for part in parts:
        givens, bases = zip(*map(into_front, bases, part.bases), strict=True)
        virtual = fuse_last and part is parts[-1]
        links.append(OrbitalRotation(orbitals, givens, enters=not links, virtual=virtual))
    diagonals = [Diagonal(orbitals, part, requirements.model) for part in parts]
    constant = h.constant + sum(diagonal.constant for diagonal in diagonals)
    fragments: list[Fragment] = list(diagonals)
    if fuse_last:
        fragments[-1] = OneBody(orbitals, diagonals[-1])
    return Splitting(name, h.num_qubits, float(constant), fragments, links)


class Diagonal(LinearFragment):
    """A `part` in its own orbitals, less its `constant` Pauli term."""

    def __init__(self, orbitals: Orbitals, part: DiagonalPart, model: CostModel) -> None:
        self._orbitals, self.part, self._model = orbitals, part, model
        _, levels, pairs = part
        self._couplings = np.zeros((0, 0)) if pairs is None else np.triu(pairs, 1) / 4
        self._fields = -levels / 2
        if pairs is not None:
            self._fields -= (self._couplings + self._couplings.T).sum(axis=1)
        self.constant = float(levels.sum() / 2 + self._couplings.sum())

    @property
    def pieces(self) -> Sequence[Piece]:
        terms = self._terms([self._orbitals.parity(mode) for mode in range(len(self._fields))])
        return [terms] if terms else []

    @property
    def cost(self) -> Cost:
        coupled = self._couplings != 0
        modes = int(np.count_nonzero(coupled.any(axis=0) | coupled.any(axis=1)))
        pairs = ising_cost(modes, int(coupled.sum()), self._model)
        return pairs._replace(rotations=pairs.rotations + int(np.count_nonzero(self._fields)))

    @cached_property
    def template(self) -> Sequence[Gate]:
        return [
            gate for terms in self.commuting_form[1] for gate in piece_gates(terms, self._model)
        ]

    @cached_property
    def commuting_form(self) -> tuple[Sequence[Gate], Sequence[Piece]]:
        terms = self._terms([1 << mode for mode in range(len(self._fields))])
        return (), [terms] * bool(terms)

    def _terms(self, masks: list[int]) -> Piece:
        fields = [Term(0, masks[p], float(self._fields[p])) for p in np.flatnonzero(self._fields)]
        pairs = np.argwhere(self._couplings).tolist()
        return (
            *fields,
            *(Term(0, masks[p] ^ masks[q], float(self._couplings[p, q])) for p, q in pairs),
        )


class OneBody(Fragment):
    """A one-body operator as one orbital rotation: half the gates of a basis change and back."""

    def __init__(self, orbitals: Orbitals, diagonal: Diagonal) -> None:
        self._orbitals, self._part, self._diagonal = orbitals, diagonal.part, diagonal

    @property
    def pieces(self) -> Sequence[Piece]:
        return self._diagonal.pieces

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
