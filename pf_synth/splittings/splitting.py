"""What every splitting provides to circuits, counts and simulation."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.bulk import Bulk
from pf_synth.splittings.costs import CX_COST, CostModel
from pf_synth.splittings.drive import Drive
from pf_synth.splittings.gates import Cost, Gate, cost_of, total
from pf_synth.splittings.projector_terms import ProjectorTerm
from pf_synth.splittings.synthesis import group_cost, group_gates
from pf_synth.splittings.tail import Tail
from pf_synth.splittings.terms import Term, TermGroup, read_terms
from pf_synth.support.errors import InputError, LimitError

if TYPE_CHECKING:  # they bring SciPy's optimisers, which are slow to import
    from pf_synth.hamiltonians.loss import Loss
    from pf_synth.splittings.compressed.factorization import Factorization


class NotApplicableError(InputError):
    """The Hamiltonian has no splitting of the kind asked for."""


class PastLimitError(NotApplicableError, LimitError):
    """It would have one, if it were smaller."""


@dataclass(frozen=True)
class Requirements:
    """What a splitting must respect.

    Attributes:
        linear: Every angle must be proportional to the time, as a symbolic time and a control
            qubit need.
        model: What chooses between constructions of one fragment.
        tolerance: The largest norm that the dropped part of the Hamiltonian may have.
        energy_tolerance: How far a truncation by energy may shift the ground energy besides.
        energy_spread: Whether that shift is a root mean square, with what strays to other levels.
        spread_fields: Whether fused blocks may share fields by layer; see `bond_layers`.
        varying: Fragments must take new coefficients for their terms.
        fixed_number: Every input has the Hamiltonian's number of electrons, if it states one.
        line: Fragments that are diagonal in orbitals must act on neighbours of a line.
    """

    linear: bool = False
    model: CostModel = CX_COST
    tolerance: float = 0.0
    spread_fields: bool = True
    varying: bool = False
    fixed_number: bool = True
    energy_tolerance: float = 0.0
    energy_spread: bool = False
    line: bool = False


class DiagonalPart(NamedTuple):
    """sum_p levels[p] n_p + sum_{p<q} pairs[p, q] n_p n_q, over the columns of `bases`.

    These are each species' first modes. Any others have no part in it.
    """

    bases: Sequence[np.ndarray]
    levels: np.ndarray
    pairs: np.ndarray | None = None


class Fragment(ABC):
    """An operator F whose exponential has an exact circuit, with a cost that no angle changes.

    Besides its Pauli `groups`, it offers F in any shorter form that it has, up to a constant.

    Attributes:
        fermionic: F on the user's modes, if it is a one-body operator or is diagonal in them.
        diagonal_form: F in the orbitals in which it is diagonal.
        projector_terms: F as products of Paulis and projectors.
    """

    fermionic: FermionicHamiltonian | None = None
    diagonal_form: DiagonalPart | None = None
    projector_terms: Sequence[ProjectorTerm] = ()

    @property
    @abstractmethod
    def groups(self) -> Sequence[TermGroup]:
        """Groups that commute with each other and add up to F, for the simulator."""

    @property
    @abstractmethod
    def cost(self) -> Cost: ...

    @property
    def fixed_rotations(self) -> int:
        """How many of the rotations are `FixedGate`s, which need no control."""
        return 0

    @abstractmethod
    def gates(self, time: Any) -> tuple[list[Gate], Any]:
        """Return the gates and the global phase of exp(-i time F)."""

    def rotations(self, time: Any) -> Iterator[Term]:
        """Yield terms T such that the exp(-i T), in order, make exp(-i time F)."""
        return (term.scaled(time) for group in self.groups for term in group)

    def rescaled(self, factor: Callable[[Term], Any]) -> "Fragment":
        """Return the fragment with each term times its factor, if its splitting is `varying`."""
        raise NotImplementedError


class LinearFragment(Fragment):
    """A fragment whose gates only scale their angles with the time."""

    @property
    @abstractmethod
    def template(self) -> Sequence[Gate]:
        """The gates for a time of 1."""

    @property
    def commuting_form(self) -> tuple[Sequence[Gate], Sequence[TermGroup]] | None:
        """Fixed gates, and the commuting terms that it is between those and their inverse."""
        return None

    def gates(self, time: Any) -> tuple[list[Gate], Any]:
        return [
            Gate(gate.name, gate.qubits, (gate.angles[0] * time,)) if gate.turns else gate
            for gate in self.template
        ], 0.0


class PauliFragment(LinearFragment):
    """Commuting Pauli terms. `framed` gives them as the gates see them, past any Cliffords."""

    def __init__(
        self,
        groups: Sequence[TermGroup],
        framed: Sequence[TermGroup] | None = None,
        model: CostModel = CX_COST,
    ) -> None:
        self._groups = groups
        self._framed = groups if framed is None else framed
        self._model = model

    @property
    def groups(self) -> Sequence[TermGroup]:
        return self._groups

    @cached_property
    def cost(self) -> Cost:
        return total(group_cost(group, self._model) for group in self._framed)

    @cached_property
    def template(self) -> Sequence[Gate]:
        return [gate for group in self._framed for gate in group_gates(group, self._model)]

    @property
    def commuting_form(self) -> tuple[Sequence[Gate], Sequence[TermGroup]]:
        return (), self._framed

    def rescaled(self, factor: Callable[[Term], Any]) -> Fragment:
        factors = [list(map(factor, group)) for group in self._groups]
        groups, framed = (
            [tuple(map(Term.scaled, group, own)) for group, own in zip(side, factors, strict=True)]
            for side in (self._groups, self._framed)
        )
        return PauliFragment(groups, framed, self._model)


class BasisChange:
    """A fixed change of basis between two fragments, which a backward sweep undoes.

    The simulator skips a Clifford basis change, because fragments give their groups without it.
    """

    clifford = True

    def __init__(self, cliffords: Sequence[Gate] = ()) -> None:
        self._cliffords = cliffords

    @property
    def groups(self) -> Sequence[TermGroup]:
        """Groups P such that the simulator applies each exp(-i P), in order."""
        return ()

    @property
    def cost(self) -> Cost:
        return cost_of(self._cliffords)

    def gates(self) -> Sequence[Gate]:
        return self._cliffords

    def rotations(self) -> Sequence[Term]:
        """Return terms T whose exp(-i T) make it, unless the fragments' rotations hold it."""
        return ()


SAME_BASIS = BasisChange()


class NumberTerms(NamedTuple):
    """Terms that depend only on the number of electrons, and were replaced by a constant.

    Attributes:
        electrons: The number at which that constant is their value.
        norm: The most by which it is wrong at another number.
    """

    electrons: int
    norm: float


@dataclass(frozen=True, eq=False)
class Splitting:
    """H = constant + the sum of the fragments, up to an operator of norm `truncation` at most.

    Basis change j leads to the basis of fragment j, from that of fragment j - 1 or the user's.

    Attributes:
        name: What the user passes to get it. Nothing else may depend on it.
        truncated: What that operator is, in words.
        number_terms: What else the fragments lack, though not at one number of electrons.
        commuting: Whether all fragments commute.
        permuting: Whether the basis changes move qubits. The way back then costs about as much as
            a sweep, and a swap can share its gates with the interaction before it.
        parallel: Whether they do so on several lines, between which only diagonal gates act.
        drive: What multiplies the terms, if they vary. The constant is then their average.
        fitted_to: If the fragments are fitted gates, which do not add up to H, a splitting whose
            fragments do. Only forward sweeps of the fitted length then mean anything.
        clbits: 1 if its gates measure ancillas.
        tail: The rest of H, if it has too many terms to be among the fragments. It acts as one more
            fragment, before basis change 0.
        loss: What the fragments lack besides, if a compression or a cut has kept only what some
            states feel.
        factorization: The fitted fragments of a compression.
        processed: Whether Strang's formula gets the processor of a corrected interaction.
        whole_excitations: Whether the terms of each excitation run together, and so keep the
            number of electrons.
        bulk: The fragments on any lattice, if the model is the same at every site but for edges.
    """

    name: str
    num_qubits: int
    constant: float
    fragments: Sequence[Fragment]
    basis_changes: Sequence[BasisChange]
    truncation: float = 0.0
    commuting: bool = False
    permuting: bool = False
    parallel: bool = False
    drive: Drive | None = None
    fitted_to: "Splitting | None" = None
    clbits: int = 0
    tail: Tail | None = None
    loss: "Loss | None" = None
    factorization: "Factorization | None" = None
    processed: bool = False
    whole_excitations: bool = True
    truncated: str = "the weakest terms"
    number_terms: NumberTerms | None = None
    bulk: Bulk | None = None

    @property
    def exact(self) -> bool:
        """Whether one sweep is the whole evolution, whatever the formula."""
        return not self.tail and (self.commuting or len(self.fragments) <= 1)

    @property
    def description(self) -> str:
        """Its name, and what was fitted."""
        if self.factorization is None:
            return self.name
        count = self.factorization.count
        text = f"{self.name} to {count} fitted {'fragment' if count == 1 else 'fragments'}"
        if self.corrected_for:
            text += f", whose interaction is corrected for a step of {2 * self.corrected_for:.4g}"
        return f"{text}, with its processor" if self.processed else text

    @property
    def corrected_for(self) -> float:
        """The length of the sweep whose error the fragments are made to cancel, or 0."""
        return self.factorization.sweep if self.factorization else 0.0

    @cached_property
    def envelope(self) -> "Splitting":
        """The same fragments without their drive."""
        return replace(self, drive=None) if self.drive else self

    @cached_property
    def termwise(self) -> "Splitting":
        """The same sweep, in fragments whose groups still commute when some are cut away."""
        return self

    @property
    def timed(self) -> bool:
        """Whether each exponential depends on when it is applied."""
        return self.drive is not None and self.drive.profiles.timed and not self.exact

    @cached_property
    def in_pauli_terms(self) -> bool:
        """Whether the fragments' groups add up to H as they are, with no change of orbitals."""
        return all(change.clifford for change in self.basis_changes)

    def fragment_terms(self) -> list[list[Term]] | None:
        """Return each fragment as Pauli terms in the user's basis, unless they are too many."""
        if self.in_pauli_terms:
            return [[term for group in own.groups for term in group] for own in self.fragments]
        return [read_terms(own.to_pauli())[0] for own in self.fermionic_fragments] or None

    @cached_property
    def fermionic_fragments(self) -> list[FermionicHamiltonian]:
        """For H = T + V, each fragment as an operator on the user's modes. Otherwise empty."""
        operators = [own.fermionic for own in self.fragments if own.fermionic is not None]
        return operators if len(operators) == len(self.fragments) else []

    @cached_property
    def hoppings(self) -> list[np.ndarray | None]:
        """For each of the `fermionic_fragments` its matrix over modes, or None for V."""
        return [own.one_body if has_hopping(own) else None for own in self.fermionic_fragments]

    @cached_property
    def linear(self) -> bool:
        """Whether every angle is proportional to the time. If not, some are found numerically."""
        return all(isinstance(fragment, LinearFragment) for fragment in self.fragments)

    @cached_property
    def cells(self) -> list[BasisChange | Fragment]:
        """Basis changes and fragments in a forward sweep's order: basis change j is cell 2j."""
        return [
            cell for pair in zip(self.basis_changes, self.fragments, strict=True) for cell in pair
        ]

    def cost(self, cells: range, *, changes_only: bool) -> tuple[Cost, Cost]:
        """Return the cost of the fragments and that of the basis changes in a run of cells."""
        low, high = min(cells[0], cells[-1]), max(cells[0], cells[-1]) + 1
        fragments, changes = self._running_costs
        of_changes = Cost(*(changes[(high + 1) // 2] - changes[(low + 1) // 2]).tolist())
        if changes_only:
            return Cost(), of_changes
        return Cost(*(fragments[high // 2] - fragments[low // 2]).tolist()), of_changes

    @cached_property
    def _running_costs(self) -> list[np.ndarray]:
        return [
            np.cumsum([Cost(), *(cell.cost for cell in cells)], axis=0)
            for cells in (self.fragments, self.basis_changes)
        ]


def from_groups(fragments: Sequence[Sequence[TermGroup]], num_qubits: int) -> Splitting:
    """Return a splitting to simulate, without the groups and fragments that are empty."""
    filled = (list(filter(None, groups)) for groups in fragments)
    kept = [PauliFragment(groups) for groups in filled if groups]
    return Splitting("", num_qubits, 0.0, kept, [SAME_BASIS] * len(kept))


def has_hopping(operator: FermionicHamiltonian) -> bool:
    """Say whether the one-body part has an element off its diagonal."""
    matrix = operator.one_body
    return bool(np.count_nonzero(matrix) > np.count_nonzero(matrix.diagonal()))
