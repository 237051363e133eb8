"""A Hamiltonian and the input states over which an error is taken."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.tensors import pair_energies
from pf_synth.simulation.determinant_space import (
    DeterminantExact,
    Determinants,
    DeterminantSpace,
    runs_on_determinants,
)
from pf_synth.simulation.program import MAX_WORD_QUBITS, Program, TermTable, state_type, tabulate
from pf_synth.simulation.register import MAX_REGISTER_QUBITS, Register, RegisterExact
from pf_synth.simulation.spaces import Exact
from pf_synth.simulation.states import State, occupations
from pf_synth.simulation.subspace import Subspace, SubspaceExact, find_subspaces, holds
from pf_synth.splittings import Splitting, TermGroup
from pf_synth.splittings.drive import Drive
from pf_synth.splittings.splitting import from_groups
from pf_synth.splittings.terms import combined, group_by_x_mask, read_terms
from pf_synth.support.errors import LimitError

MAX_SUBSPACE_STATES = 1 << 20
# Determinants need no tables, so a limit on states allows so many times as many. The few that
# dense matrices hold are left to tables.
_WITHOUT_TABLES, _MOST_DETERMINANTS, _FEW_DETERMINANTS = 4, 1 << 22, 128
_SMALL_TABLE_STATES = 1 << 16
_MOST_TABLE_WORK = 1.5e11
_TABULATED_FIT = 8  # qubits
# To find and tabulate what one term does to one state, by the type that holds the state.
_TABLE_WORK = {np.int64: 200, object: 2000}


class Sector(NamedTuple):
    """One space, the Hamiltonian on it, and the inputs that lie in it.

    `inputs` lists the places of the basis states that may be superposed at will. If `state` is
    given, that is the only input.
    """

    space: Subspace | Register | DeterminantSpace
    exact: Exact
    inputs: np.ndarray
    state: np.ndarray | None

    @property
    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The energies and eigenvectors of a small sector."""
        assert isinstance(self.exact, SubspaceExact)
        return self.exact.spectrum


class System:
    """A Hamiltonian with its inputs: one state, or all that some sorted basis states span.

    By default those are all basis states with the Hamiltonian's electrons, or all of them.

    Attributes:
        tabulated: The work that `sectors` has taken, and that its tables will take.
        by_determinants: Whether a molecule's own sectors are those of a compressed splitting.
    """

    drive: Drive | None = None
    by_determinants = False

    def __init__(self, hamiltonian: Hamiltonian, inputs: State | np.ndarray | None = None) -> None:
        self.hamiltonian = hamiltonian
        self.tabulated = 0.0
        self.state = inputs if isinstance(inputs, State) else None
        self.inputs = inputs
        self._given = inputs.basis if isinstance(inputs, State) else inputs
        self._exact: dict[tuple[int, ...], Exact] = {}
        self._determinants: dict[tuple[int, ...], tuple[Determinants, Exact]] = {}
        self._known_to_fit: dict[int, bool] = {}

    def with_inputs(self, inputs: State | np.ndarray | None) -> "System":
        """Return the same Hamiltonian with other inputs. What is tabulated of it is shared."""
        other = System(self.hamiltonian, inputs)
        other.tabulated = self.tabulated
        other._exact, other._determinants = self._exact, self._determinants
        return other

    @property
    def num_inputs(self) -> int:
        """How many basis states the inputs span."""
        h = self.hamiltonian
        if self._given is not None:
            return len(self._given)
        if h.electrons is None:
            return 2**h.num_qubits
        return h.encoding.count_states(h.num_modes, h.electrons)

    def describe(self) -> str:
        if self.state is not None:
            return "on the given state"
        electrons = self.hamiltonian.electrons
        if electrons is None:
            return "over all states"
        return f"over states of {electrons} {'electron' if electrons == 1 else 'electrons'}"

    def few_excitations(self, work: float = _MOST_TABLE_WORK) -> list["System"]:
        """Return the systems with one or two electrons or holes, if H keeps their number."""
        h, size = self.hamiltonian, self.hamiltonian.num_qubits
        if h.electrons is not None or size < 4 or h.encoding.reduced:
            return []
        if size * h.estimated_terms * _TABLE_WORK[state_type(size)] > work:
            return []  # not even one electron could be tabulated
        systems = [System(replace(h, electrons=count)) for count in (1, size - 1, 2)]
        return systems if find_subspaces(self.groups, systems[0].seeds, size) else []

    @property
    def constant(self) -> float:
        h = self.hamiltonian
        if isinstance(h, FermionicHamiltonian) and h.two_body is not None:  # spares its Pauli terms
            pairs = pair_energies(h.two_body, h.species)
            return float(h.constant + h.one_body.trace().real / 2 + pairs.sum() / 8)
        return self._terms[1]

    @property
    def groups(self) -> list[TermGroup]:
        """The Hamiltonian's other terms, grouped by their X masks."""
        return self._terms[0]

    def sectors(
        self,
        splitting: Splitting,
        *,
        limit: int = 1 << MAX_REGISTER_QUBITS,
        work: float = _MOST_TABLE_WORK,
    ) -> list[Sector]:
        """Return the sectors that hold the inputs.

        Raises:
            LimitError: If they have more than `limit` states, or neither a state vector nor tables
                that take at most `work` can hold them.
        """
        qubits = splitting.num_qubits
        if not self.num_inputs:
            raise LimitError("the Hartree-Fock state has too many amplitudes in these orbitals")
        suits = self.by_determinants or runs_on_determinants(splitting)
        if suits and (sectors := self._of_determinants(splitting, limit)):
            return sectors
        fits = 1 << qubits <= min(limit, 1 << MAX_REGISTER_QUBITS)
        # Tables pay while they are small, or if they spare most of the register.
        most = min(limit, MAX_SUBSPACE_STATES, max(_SMALL_TABLE_STATES, 2**qubits // 4))
        each = self.hamiltonian.estimated_terms * _TABLE_WORK[state_type(qubits)]
        most = min(most, int(work / each))
        if splitting.fitted_to and fits and self.state is not None and qubits > _TABULATED_FIT:
            most = 0  # fitted gates keep no symmetry, and each would need a table of its own
        # What H alone does not fit in, no splitting does.
        if self.num_inputs <= most and self._fits(most):
            program = Program(splitting)
            bases = find_subspaces([*program.groups, *self.groups], self.seeds, most)
            self.tabulated += each * (sum(map(len, bases)) if bases else most / 4)
            if bases:
                return [self._sector(Subspace(program, b), self._on_subspace(b)) for b in bases]
        if fits:
            return [self._sector(Register(Program(splitting), qubits), self._on_register)]
        raise LimitError(
            f"{qubits} qubits are too many to simulate {self.describe()}: the limits are "
            f"{MAX_REGISTER_QUBITS} qubits, or {MAX_SUBSPACE_STATES:,} states within a symmetry "
            "sector, and fewer if there are many terms"
        )

    def own_sectors(self, **limits: Any) -> list[Sector]:
        """Return the `sectors` of the Hamiltonian alone, with no gates."""
        return self.sectors(from_groups([], self.hamiltonian.num_qubits), **limits)

    @cached_property
    def _terms(self) -> tuple[list[TermGroup], float]:
        terms, constant = read_terms(self.hamiltonian.to_pauli())
        return group_by_x_mask(combined(terms)), constant

    @cached_property
    def transitions(self) -> TermTable:
        """The `groups` as arrays."""
        return tabulate(self.groups, state_type(self.hamiltonian.num_qubits))

    @cached_property
    def seeds(self) -> np.ndarray:
        """The sorted basis states that the inputs span."""
        h = self.hamiltonian
        if self._given is not None:
            return self._given
        if h.electrons is None:
            return np.arange(1 << h.num_qubits)
        dtype = state_type(h.num_qubits)
        none = np.empty(0, dtype)
        filled = {0: np.zeros(1, dtype)}  # encoded states of the modes so far, by electrons
        for mode, qubits in enumerate(h.encoding.encode(np.eye(h.num_modes, dtype=np.uint8))):
            column = sum(1 << qubit for qubit in np.flatnonzero(qubits).tolist())
            fewest = max(h.electrons - (h.num_modes - mode - 1), 0)
            filled = {
                count: np.concatenate(
                    [filled.get(count, none), filled.get(count - 1, none) ^ column]
                )
                for count in range(fewest, min(h.electrons, mode + 1) + 1)
                if h.encoding.allows(h.num_modes, mode, count)
            }
        return np.sort(filled[h.electrons])

    def _of_determinants(self, splitting: Splitting, limit: int) -> list[Sector]:
        """Return a sector for each number of alpha electrons, or none if tables suit better."""
        h = self.hamiltonian
        assert isinstance(h, FermionicHamiltonian)
        most = min(_WITHOUT_TABLES * limit, _MOST_DETERMINANTS)
        too_many = LimitError(
            f"{h.num_qubits} qubits are too many to simulate {self.describe()}: the limits are "
            f"{MAX_WORD_QUBITS} qubits and {most:,} determinants"
        )
        if h.num_qubits > MAX_WORD_QUBITS or self.num_inputs > most:
            raise too_many
        filled = occupations(self.seeds, h)
        alpha, beta = (filled[:, modes].sum(axis=1).tolist() for modes in h.species)
        kinds = sorted(set(zip(alpha, beta, strict=True)))
        sizes = [math.prod(math.comb(h.num_qubits // 2, n) for n in own) for own in kinds]
        if max(sizes) <= _FEW_DETERMINANTS:
            return []
        if sum(sizes) > most:
            raise too_many
        for counts in set(kinds) - self._determinants.keys():
            own = Determinants(h, counts)
            self._determinants[counts] = own, DeterminantExact(own, h, self.constant)
        pairs = map(self._determinants.__getitem__, kinds)
        return [self._sector(DeterminantSpace(own, splitting), exact) for own, exact in pairs]

    def _fits(self, most: int) -> bool:
        if self.state is None:
            return True
        if most not in self._known_to_fit:
            self._known_to_fit[most] = bool(find_subspaces(self.groups, self.seeds, most))
        return self._known_to_fit[most]

    @cached_property
    def _on_register(self) -> Exact:
        return RegisterExact(self.transitions, self.hamiltonian.num_qubits)

    def _on_subspace(self, basis: np.ndarray) -> Exact:
        key = tuple(basis.tolist())
        if key not in self._exact:
            self._exact[key] = SubspaceExact(self.transitions, basis)
        return self._exact[key]

    def _sector(self, space: Subspace | Register | DeterminantSpace, exact: Exact) -> Sector:
        inputs = np.flatnonzero(holds(self.seeds, space.basis))
        state = None if self.state is None else self.state.on(space.basis)
        return Sector(space, exact, inputs, state)
