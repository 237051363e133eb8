"""Input states, kept as their non-zero amplitudes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Clifford, Statevector

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.determinants import hartree_fock, is_localized
from pf_synth.hamiltonians.expansions import Expansion, ci_shape_hint, read_expansion
from pf_synth.simulation.program import state_type
from pf_synth.simulation.register import MAX_REGISTER_QUBITS
from pf_synth.simulation.subspace import locate
from pf_synth.support.errors import InputError, LimitError

HARTREE_FOCK = "hartree-fock"
_MOST_LISTED = 1 << 22  # amplitudes of a determinant; enough for any that a state vector holds
_MOST_DETERMINANTS = 1 << 24  # of a CI vector, which then takes about a gigabyte
_ROUNDING = 1e-13  # of a state that gates have made
_LABEL_HINT = "; for occupations, give a label such as '01', with qubit 0 on the right"


class State(NamedTuple):
    """Sorted basis states, and their amplitudes. See `hartree_fock_input` for one with none."""

    basis: np.ndarray
    amplitudes: np.ndarray

    def on(self, basis: np.ndarray) -> np.ndarray:
        """Return the amplitudes on other sorted basis states, as one column."""
        places, found = locate(self.basis, basis)
        return np.where(found, self.amplitudes[places], 0)[:, None]

    def heaviest(self, count: int) -> "State":
        """Return at most so many basis states, normalised."""
        # Partners under a symmetry differ by rounding, which must not choose among them.
        order = np.argsort(-np.abs(self.amplitudes).astype(np.float32), kind="stable")
        kept = np.sort(order[:count])
        return State(
            self.basis[kept], self.amplitudes[kept] / np.linalg.norm(self.amplitudes[kept])
        )


def is_named(state: Any, *names: str) -> bool:
    """Say whether a user's state is one of some names. Arrays cannot be compared with those."""
    return isinstance(state, str) and state in names


def hartree_fock_input(h: Hamiltonian) -> State:
    """Return the Hartree-Fock state, with no amplitudes if it has too many to list."""
    if not is_localized(h):
        return read_state(h.hartree_fock_bits(), h)
    determinant = hartree_fock(h)
    if determinant.size > _MOST_LISTED:
        return State(np.zeros(0, int), np.zeros(0, complex))
    basis, amplitudes = determinant.amplitudes(h.encoding)
    return State(basis.astype(state_type(h.num_qubits)), amplitudes)


def hartree_fock_weight(state: State, h: Hamiltonian) -> float:
    """Return how much of a state is the Hartree-Fock determinant."""
    if not len(state.basis):
        return 1.0
    own = hartree_fock_input(h)
    return float(abs(np.vdot(state.on(own.basis), own.amplitudes)) ** 2)


def occupations(basis: np.ndarray, h: Hamiltonian) -> np.ndarray:
    """Return a row for each basis state, with 0 or 1 for each mode."""
    columns = [(basis >> qubit & 1).astype(np.int8) for qubit in range(h.num_qubits)]
    return h.encoding.decode(np.stack(columns, axis=-1))


def for_state(h: Hamiltonian, state: State | None) -> Hamiltonian:
    """Return the Hamiltonian, with its number of electrons only if the state surely has it."""
    if h.electrons is None:
        return h
    if state is not None:
        outside = occupations(state.basis, h).sum(axis=1) != h.electrons
        if np.linalg.norm(state.amplitudes[outside]) <= _ROUNDING:
            return h
    return replace(h, electrons=None)


def read_state(state: Any, hamiltonian: Hamiltonian) -> State:
    """Read amplitudes, determinants, a circuit, a label, an index or "hartree-fock"."""
    if expansion := read_expansion(state, hamiltonian):
        return encoded(expansion, hamiltonian)
    if is_named(state, HARTREE_FOCK):
        return hartree_fock_input(hamiltonian)
    qubits = hamiltonian.num_qubits
    index = basis_state(state, hamiltonian)
    if index is not None:
        return State(np.array([index], dtype=state_type(qubits)), np.ones(1, complex))
    if qubits > MAX_REGISTER_QUBITS and not (isinstance(state, np.ndarray) and hamiltonian.spins):
        raise LimitError(
            f"above {MAX_REGISTER_QUBITS} qubits, state must be a basis state: a string of 0s and "
            f"1s, a circuit of X gates or {HARTREE_FOCK!r}; or a dict of determinants"
        )
    if isinstance(state, str):
        state = Statevector.from_label(state)
    elif isinstance(state, QuantumCircuit):
        state = Statevector(pure_preparation(state))
    try:
        vector = np.asarray(state, dtype=complex)
    except (TypeError, ValueError) as error:
        raise TypeError(
            "state must be a Statevector, amplitudes, a circuit, a label, a CI vector or a dict of "
            f"determinants, not {state!r:.80}"
        ) from error
    if vector.shape not in ((2**qubits,), (2**qubits, 1)):
        raise InputError(
            f"state has the shape {vector.shape}, but {qubits} qubits need {2**qubits} amplitudes"
            + (_LABEL_HINT if vector.size <= qubits else ci_shape_hint(hamiltonian))
        )
    norm = np.linalg.norm(vector)
    if not abs(norm - 1) < 1e-6:
        raise InputError(f"state must have norm 1, not {norm:.6g}; divide it by its norm")
    basis = np.flatnonzero(vector)
    return State(basis, vector.ravel()[basis])


def encoded(expansion: Expansion, h: Hamiltonian) -> State:
    """Return a sum of determinants as a state of the Hamiltonian's qubits."""
    if len(expansion.amplitudes) > _MOST_DETERMINANTS:
        raise LimitError(
            f"state has {len(expansion.amplitudes):,} determinants, and the limit is "
            f"{_MOST_DETERMINANTS:,}; set the smallest amplitudes to 0, and normalise the rest"
        )
    dtype = state_type(h.num_qubits)
    powers = np.array([1 << qubit for qubit in range(h.num_qubits)], dtype)
    parts = [
        (h.encoding.encode(filled).astype(dtype) @ powers, amplitudes)
        for filled, amplitudes in expansion.batches()
    ]
    basis, amplitudes = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(basis)
    return State(basis[order], amplitudes[order].astype(complex))


def pure_preparation(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return a state's circuit as gates alone, or refuse one that prepares no pure state."""
    if circuit.parameters:
        raise InputError("the state's circuit must have no free parameters")
    flat = QuantumCircuit(circuit.num_qubits)
    _append_gates(flat, circuit, range(circuit.num_qubits), set())
    return flat


def _append_gates(
    flat: QuantumCircuit, circuit: QuantumCircuit, qubits: Sequence[int], used: set[int]
) -> None:
    flat.global_phase += circuit.global_phase
    for step in circuit.data:
        own = [qubits[circuit.find_bit(qubit).index] for qubit in step.qubits]
        if step.name in ("barrier", "delay") or (step.name == "reset" and used.isdisjoint(own)):
            continue
        if isinstance(step.operation, Gate | Clifford):
            flat.append(step.operation, own)
            used.update(own)
        elif not step.is_control_flow() and getattr(step.operation, "definition", None):
            _append_gates(flat, step.operation.definition, own, used)
        else:
            raise InputError(
                f"the state's circuit must prepare one pure state, and it has a {step.name!r}: "
                "leave out measurements, control flow, noise, and resets of qubits that are in use"
            )


def basis_state(state: Any, hamiltonian: Hamiltonian) -> int | None:
    """Return the index of a state that is given as a basis state, and check labels and widths."""
    qubits = hamiltonian.num_qubits
    if isinstance(state, int | np.integer):
        if not 0 <= state < 2**qubits:
            raise InputError(f"state {state} is no basis state of {qubits} qubits")
        return int(state)
    if isinstance(state, str):
        if state == HARTREE_FOCK:
            return None if is_localized(hamiltonian) else hamiltonian.hartree_fock_bits()
        if len(state) != qubits or set(state) - set("01+-rl"):
            raise InputError(
                f"state must be {HARTREE_FOCK!r} or {qubits} of the characters 0 1 + - r l, with "
                f"qubit 0 on the right, not {state!r:.80}"
            )
        return int(state, 2) if set(state) <= set("01") else None
    if isinstance(state, QuantumCircuit):
        if state.num_qubits != qubits:
            raise InputError(f"state has {state.num_qubits} qubits and the Hamiltonian {qubits}")
        if set(state.count_ops()) <= {"x"} and state.global_phase == 0:
            index = 0
            for instruction in state.data:
                index ^= 1 << state.find_bit(instruction.qubits[0]).index
            return index
    return None
