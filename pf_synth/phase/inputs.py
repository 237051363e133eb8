"""The input state of phase estimation: its gates, and what is known about it."""

from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.exceptions import QiskitError

from pf_synth.circuits.building import append_gates
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.determinants import hartree_fock, is_localized
from pf_synth.simulation.ground import ground_levels
from pf_synth.simulation.spectrum import Spectrum, state_spectrum
from pf_synth.simulation.states import (
    HARTREE_FOCK,
    State,
    for_state,
    is_named,
    pure_preparation,
    read_state,
)
from pf_synth.simulation.system import System
from pf_synth.splittings import Gate
from pf_synth.splittings.diagonal import MAX_GIVENS_ORBITALS
from pf_synth.splittings.gates import with_exact_angles
from pf_synth.splittings.slater import determinant_gates
from pf_synth.splittings.terms import bits
from pf_synth.support.errors import InputError, LimitError

FREE_FERMIONS, GROUND = "free-fermions", "ground"
_NAMES = HARTREE_FOCK, FREE_FERMIONS, GROUND
_DETERMINANT = "the Hartree-Fock determinant"
MAX_AMPLITUDE_QUBITS = 12  # their gates grow exponentially
_MOST_SIMULATED_QUBITS = 18  # Qiskit's state vector takes about a second
_ROUNDING = 1e-12  # of an amplitude
_SAME_LEVEL = 1e-7  # of the energies, to which Lanczos iteration has found them
_LABEL_GATES = {"0": "", "1": "x", "+": "h", "-": "x h", "r": "h s", "l": "h sdg"}
_BASIS = ["cx", "cz", "h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "rx", "ry", "rz", "p", "u"]


class Input(NamedTuple):
    """A state to prepare from all zeros.

    Attributes:
        name: What reports call it.
        gates: The gates that prepare it, up to a phase.
        state: Its amplitudes, if they are few enough to find.
        density: <a+_q a_p> for all modes p and q, if it is known to be a Slater determinant.
        assumed: Whether it is the ground state, which nothing prepares.
    """

    name: str
    gates: list[Gate]
    state: State | None = None
    density: np.ndarray | None = None
    assumed: bool = False

    @property
    def is_known(self) -> bool:
        return bool(self.gates or self.state)

    @property
    def exact_gates(self) -> list[Gate]:
        """The `gates`, with rotations by multiples of pi / 4 as Clifford and T gates."""
        return with_exact_angles(self.gates)


def read_input(state: Any, h: Hamiltonian) -> Input:
    """Read the forms that `read_state` takes, "free-fermions", "ground", or None."""
    if is_named(state, GROUND):
        # Where the ground state cannot be found, a molecule's estimates take its determinant.
        stand_in = read_state(HARTREE_FOCK, h) if is_molecule(h) else None
        return Input("the ground state (assumed)", [], stand_in, assumed=True)
    if state is None:
        if h.electrons is None:
            return Input("not given", [])
        state = FREE_FERMIONS if _is_lattice_model(h) else HARTREE_FOCK
    if is_named(state, FREE_FERMIONS):
        return _free_fermions(h)
    if isinstance(state, str) and len(state) == h.num_qubits and set(state) <= set(_LABEL_GATES):
        names = (_LABEL_GATES[letter].split() for letter in reversed(state))
        gates = [Gate(name, (qubit,)) for qubit, own in enumerate(names) for name in own]
        return _prepared("the given product state", gates, h)
    if isinstance(state, QuantumCircuit) and "initialize" not in state.count_ops():
        if state.num_qubits != h.num_qubits:
            raise InputError(
                f"state has {state.num_qubits} qubits and the Hamiltonian {h.num_qubits}"
            )
        return _prepared("the given circuit", _translated(state), h)
    if isinstance(state, str) and state not in _NAMES and state.strip("01+-rl"):
        raise InputError(
            f"state must be {', '.join(map(repr, _NAMES))} or a label of {h.num_qubits} letters "
            f"from 01+-rl, not {state!r:.80}"
        )
    if isinstance(state, str) and is_localized(h):
        determinant = hartree_fock(h)
        gates = determinant_gates(determinant, h.encoding)
        return Input(_DETERMINANT, gates, read_state(state, h), determinant.density)
    known = _pruned(read_state(state, h))
    if len(known.basis) > 1:
        return Input("the given amplitudes", _amplitude_gates(known, h.num_qubits), known)
    gates = [Gate("x", (qubit,)) for qubit in bits(int(known.basis[0]))]
    if isinstance(state, str):
        return Input(_DETERMINANT, gates, known, np.diag(h.occupations).astype(float))
    return Input("the given basis state", gates, known)


def ground_weight(h: Hamiltonian, given: Input, spectrum: Spectrum | None) -> float | None:
    """Return an input's weight on the lowest level, or None unless both can be simulated.

    The input's `spectrum` is found here if it is not known yet.
    """
    if given.state is None:
        return None
    try:
        lowest = ground_levels(h)[1][0].energy
        energies, weights, _, _ = spectrum or state_spectrum(System(h, given.state))
    except LimitError:
        return None
    is_lowest = np.abs(energies - lowest) <= _SAME_LEVEL * np.abs(energies).max()
    weight = float(weights[is_lowest].sum())
    return min(weight, 1.0) if weight > _ROUNDING else 0.0


def has_the_electrons(state: Any) -> bool:
    """Say whether a user's state is sure to have the Hamiltonian's number of electrons."""
    return state is None or is_named(state, *_NAMES)


def held_by(h: Hamiltonian, given: Input) -> Hamiltonian:
    """Return the Hamiltonian, with its number of electrons only if the input has that."""
    return h if given.assumed or given.density is not None else for_state(h, given.state)


def is_molecule(h: Hamiltonian) -> bool:
    """Say whether it has two-electron integrals and a number of electrons."""
    return h.electrons is not None and getattr(h, "two_body", None) is not None


def _is_lattice_model(h: Hamiltonian) -> bool:
    """Say whether the modes are sites, so that filling some of them is no mean-field state."""
    return (
        isinstance(h, FermionicHamiltonian)
        and h.two_body is None
        and len(h.species[0]) <= MAX_GIVENS_ORBITALS
        and bool(np.triu(h.one_body, 1).any())
    )


def _free_fermions(h: Hamiltonian) -> Input:
    """Fill the lowest orbitals of the one-body part."""
    if not isinstance(h, FermionicHamiltonian) or not _is_lattice_model(h):
        raise InputError(
            f"the state {FREE_FERMIONS!r} needs a fermionic operator with hopping, a diagonal "
            f"interaction and at most {MAX_GIVENS_ORBITALS} orbitals; try {HARTREE_FOCK!r}"
        )
    orbitals = [np.linalg.eigh(h.one_body[np.ix_(modes, modes)])[1] for modes in h.species]
    lowest = hartree_fock(h)._replace(orbitals=orbitals)
    gates = determinant_gates(lowest, h.encoding)
    name = "the ground state without the interaction"
    return _prepared(name, gates, h)._replace(density=lowest.density)


def _prepared(name: str, gates: list[Gate], h: Hamiltonian) -> Input:
    if h.num_qubits > _MOST_SIMULATED_QUBITS and any(gate.name != "x" for gate in gates):
        return Input(name, gates)
    circuit = QuantumCircuit(h.num_qubits)
    append_gates(circuit, gates)
    return Input(name, gates, _pruned(read_state(circuit, h)))


def _pruned(state: State) -> State:
    """Drop rounding noise, which would seem to reach into every symmetry sector."""
    kept = np.abs(state.amplitudes) > _ROUNDING
    return State(state.basis[kept], state.amplitudes[kept] / np.linalg.norm(state.amplitudes))


def _amplitude_gates(state: State, qubits: int) -> list[Gate]:
    if qubits > MAX_AMPLITUDE_QUBITS:
        raise LimitError(
            f"amplitudes are turned into gates on at most {MAX_AMPLITUDE_QUBITS} qubits, and state "
            f"has {qubits}; give it as a circuit"
        )
    circuit = QuantumCircuit(qubits)
    amplitudes = state.on(np.arange(1 << qubits))[:, 0]
    circuit.append(StatePreparation(amplitudes, normalize=True), range(qubits))
    return _translated(circuit)


def _translated(circuit: QuantumCircuit) -> list[Gate]:
    try:
        flat = transpile(pure_preparation(circuit), basis_gates=_BASIS, optimization_level=0)
    except QiskitError as error:
        raise InputError(f"the state's circuit cannot be written in gates: {error}") from error
    return [
        Gate(op.name, tuple(flat.find_bit(q).index for q in op.qubits), (*map(float, op.params),))
        for op in flat.data
        if op.name not in ("barrier", "delay")
    ]
