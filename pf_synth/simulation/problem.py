"""A Hamiltonian and the input states over which an error is taken."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.simulation.blocks import MAX_BLOCK_QUBITS, Block, BlockExact, find_blocks
from pf_synth.simulation.program import Program, TermTable, tabulate
from pf_synth.simulation.register import MAX_REGISTER_QUBITS, Register, RegisterExact
from pf_synth.simulation.spaces import Exact, Space
from pf_synth.simulation.states import State
from pf_synth.splittings import Piece, Splitting
from pf_synth.splittings.terms import combined, flip_pieces, read_terms
from pf_synth.support.errors import LimitError

MAX_BLOCK_STATES = 1 << 20
_SMALL_TABLE_STATES = 1 << 16


class Sector(NamedTuple):
    """One space, the Hamiltonian on it, and the inputs that lie in it.

    `inputs` lists the places of the basis states that may be superposed at will. If `state` is
    given, that is the only input.
    """

    space: Space
    exact: Exact
    inputs: np.ndarray
    state: np.ndarray | None


class Problem:
    """The inputs are one `state`, or all states with the Hamiltonian's electrons, or all states."""

    def __init__(self, hamiltonian: Hamiltonian, state: State | None = None) -> None:
        self.hamiltonian, self.state = hamiltonian, state
        self._exact: dict[bytes, Exact] = {}

    @property
    def num_inputs(self) -> int:
        """How many basis states the inputs span."""
        h = self.hamiltonian
        if self.state is not None:
            return len(self.state.basis)
        return 2**h.num_qubits if h.electrons is None else math.comb(h.num_qubits, h.electrons)

    def describe(self) -> str:
        if self.state is not None:
            return "on the given state"
        electrons = self.hamiltonian.electrons
        return "over all states" if electrons is None else f"over states of {electrons} electrons"

    @property
    def constant(self) -> float:
        return self._terms[1]

    def sectors(
        self, splitting: Splitting, *, limit: int = 1 << MAX_REGISTER_QUBITS
    ) -> list[Sector]:
        """Return the sectors that hold the inputs.

        Raises:
            LimitError: If they have more than `limit` states, or too many to simulate.
        """
        qubits = splitting.num_qubits
        fits = 1 << qubits <= min(limit, 1 << MAX_REGISTER_QUBITS)
        # Tables pay while they are small, or if they spare most of the register.
        most = min(limit, MAX_BLOCK_STATES, max(_SMALL_TABLE_STATES, 2**qubits // 4))
        if qubits <= MAX_BLOCK_QUBITS and (fits or self.num_inputs <= most):
            program = Program(splitting)
            if self.num_inputs <= most:
                bases = find_blocks([*program.pieces, *self._terms[0]], self._seeds, most)
                if bases is not None:
                    return [self._sector(Block(program, b), self._on_block(b)) for b in bases]
            if fits:
                exact = RegisterExact(self._flips, qubits)
                return [self._sector(Register(program, qubits), exact)]
        raise LimitError(
            f"{qubits} qubits are too many to simulate {self.describe()}: the limits are "
            f"{MAX_REGISTER_QUBITS} qubits, or {MAX_BLOCK_STATES:,} states within a symmetry sector"
        )

    @cached_property
    def _terms(self) -> tuple[list[Piece], float]:
        terms, constant = read_terms(self.hamiltonian.to_pauli())
        return flip_pieces(combined(terms)), constant

    @cached_property
    def _flips(self) -> TermTable:
        return tabulate(self._terms[0])

    @cached_property
    def _seeds(self) -> np.ndarray:
        h = self.hamiltonian
        if self.state is not None:
            return self.state.basis
        if h.electrons is None:
            return np.arange(1 << h.num_qubits)
        filled = {0: np.zeros(1, np.int64)}  # encoded states of the modes so far, by electrons
        columns = (
            h.encoding.matrix(h.num_qubits).T.astype(np.int64) << np.arange(h.num_qubits)
        ).sum(axis=1)
        for mode, column in enumerate(columns):
            fewest = max(h.electrons - (h.num_qubits - mode - 1), 0)
            none = np.empty(0, np.int64)
            filled = {
                count: np.concatenate(
                    [filled.get(count, none), filled.get(count - 1, none) ^ column]
                )
                for count in range(fewest, h.electrons + 1)
            }
        return np.sort(filled[h.electrons])

    def _on_block(self, basis: np.ndarray) -> Exact:
        key = basis.tobytes()
        if key not in self._exact:
            self._exact[key] = BlockExact(self._flips, basis)
        return self._exact[key]

    def _sector(self, space: Space, exact: Exact) -> Sector:
        inputs = np.flatnonzero(np.isin(space.basis, self._seeds))
        return Sector(
            space, exact, inputs, None if self.state is None else self.state.on(space.basis)
        )
