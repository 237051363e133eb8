"""Input states of any size, as products of the states of a few qubits each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple, Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.expansions import read_expansion
from pf_synth.simulation.states import (
    HARTREE_FOCK,
    State,
    basis_state,
    encoded,
    is_named,
    pure_preparation,
    read_state,
)

MOST_VECTOR_QUBITS = 22  # for which a label or a circuit becomes one vector
_MOST_FACTOR_QUBITS = 12
_PURE = 1e-14


class Factor(NamedTuple):
    """Qubits that are entangled with no others, and their state unless they are too many."""

    qubits: tuple[int, ...]
    vector: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Preparation:
    """An input state.

    Attributes:
        factors: Together they hold every qubit.
        whole: The state, if it is a list of basis states or has few qubits.
        circuit: Its gates, if it was given so.
    """

    factors: Sequence[Factor]
    whole: State | None
    circuit: QuantumCircuit | None = None

    @classmethod
    def read(cls, state: Any, hamiltonian: Hamiltonian) -> Self:
        """Read the forms that `read_state` takes, with no limit on labels and circuits."""
        qubits = hamiltonian.num_qubits
        if expansion := read_expansion(state, hamiltonian):
            whole = encoded(expansion, hamiltonian)
            return cls(list(_listed_factors(whole, qubits)), whole)
        if (index := basis_state(state, hamiltonian)) is not None:
            vectors = (np.eye(2)[index >> qubit & 1] for qubit in range(qubits))
            return cls(
                [Factor((q,), v) for q, v in enumerate(vectors)], read_state(state, hamiltonian)
            )
        if is_named(state, HARTREE_FOCK):
            circuit = hamiltonian.hartree_fock_circuit()
            return cls(list(_circuit_factors(circuit)), read_state(state, hamiltonian), circuit)
        if not isinstance(state, str | QuantumCircuit):
            whole = read_state(state, hamiltonian)
            return cls(list(_factors(range(qubits), np.ravel(np.asarray(state, complex)))), whole)
        small = read_state(state, hamiltonian) if qubits <= MOST_VECTOR_QUBITS else None
        if isinstance(state, str):
            letters = enumerate(reversed(state))
            return cls([Factor((q,), Statevector.from_label(c).data) for q, c in letters], small)
        state = pure_preparation(state)
        return cls(list(_circuit_factors(state)), small, state)

    @cached_property
    def lone(self) -> dict[int, np.ndarray]:
        """The state of each qubit that has one of its own."""
        return {q[0]: vector for q, vector in self.factors if len(q) == 1 and vector is not None}

    @cached_property
    def factor_of(self) -> dict[int, Factor]:
        return {qubit: factor for factor in self.factors for qubit in factor.qubits}

    def on(self, qubits: Sequence[int]) -> State:
        """Return the state of some whole factors, with their qubits numbered as they are listed."""
        factors = list({self.factor_of[q].qubits: self.factor_of[q] for q in qubits}.values())
        vector = reduce(np.kron, (np.asarray(factor.vector) for factor in reversed(factors)))
        axes = [qubit for factor in factors for qubit in factor.qubits][::-1]
        order = [axes.index(qubit) for qubit in reversed(qubits)]
        vector = vector.reshape([2] * len(qubits)).transpose(order).ravel()
        return State(basis := np.flatnonzero(vector), vector[basis].astype(complex))


def _listed_factors(state: State, qubits: int) -> Iterator[Factor]:
    """Yield each qubit that has the same bit in all basis states, and then the others."""
    first = int(state.basis[0])
    differing = int(np.bitwise_or.reduce(state.basis ^ state.basis[0]))
    rest = [qubit for qubit in range(qubits) if differing >> qubit & 1]
    yield from (Factor((q,), np.eye(2)[first >> q & 1]) for q in range(qubits) if q not in rest)
    if len(rest) > _MOST_FACTOR_QUBITS:
        yield Factor(tuple(rest), None)
    elif rest:
        places = sum((state.basis >> qubit & 1) << place for place, qubit in enumerate(rest))
        vector = np.zeros(1 << len(rest), complex)
        vector[np.asarray(places, int)] = state.amplitudes
        yield from _factors(rest, vector)


def _circuit_factors(circuit: QuantumCircuit) -> Iterator[Factor]:
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    steps = [
        (step.operation, [circuit.find_bit(qubit).index for qubit in step.qubits])
        for step in circuit.data
        if step.qubits and step.name != "barrier"
    ]
    joined = DisjointSet(range(circuit.num_qubits))
    for _, qubits in steps:
        for qubit in qubits:
            joined.merge(qubits[0], qubit)
    for group in map(sorted, joined.subsets()):
        if len(group) > _MOST_FACTOR_QUBITS:
            yield Factor(tuple(group), None)
            continue
        own = QuantumCircuit(len(group))
        for operation, qubits in steps:
            if qubits[0] in group:
                own.append(operation, list(map(group.index, qubits)))
        yield from _factors(group, Statevector(own).data)


def _factors(qubits: Sequence[int], vector: np.ndarray) -> Iterator[Factor]:
    """Yield each qubit that is in a pure state, and then the others together."""
    rest: list[int] = []
    for qubit in qubits:
        rows = vector.reshape(-1, 2, 1 << len(rest)).swapaxes(0, 1).reshape(2, -1)
        own = rows[:, np.abs(rows).sum(axis=0).argmax()]
        own = own / np.linalg.norm(own)
        if np.linalg.norm(own[0] * rows[1] - own[1] * rows[0]) < _PURE:
            yield Factor((qubit,), np.where(np.abs(own) < _PURE, 0, own))
            vector = own.conj() @ rows
        else:
            rest.append(qubit)
    if rest:
        yield Factor(tuple(rest), vector if len(rest) <= _MOST_FACTOR_QUBITS else None)
