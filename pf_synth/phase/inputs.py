"""The input state of phase estimation: its gates, and what is known about it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits.amplitudes import amplitude_gates, determinant_sum_gates
from pf_synth.circuits.building import append_gates, state_gates
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.determinants import hartree_fock, is_localized
from pf_synth.hamiltonians.expansions import read_expansion
from pf_synth.phase import shares
from pf_synth.simulation.states import (
    HARTREE_FOCK,
    State,
    encoded,
    for_state,
    is_named,
    pure_preparation,
    read_state,
)
from pf_synth.splittings import Gate
from pf_synth.splittings.diagonal import MAX_GIVENS_ORBITALS
from pf_synth.splittings.gates import with_exact_angles
from pf_synth.splittings.slater import determinant_gates
from pf_synth.splittings.terms import bits
from pf_synth.support.errors import InputError

FREE_FERMIONS, GROUND = "free-fermions", "ground"
_NAMES = HARTREE_FOCK, FREE_FERMIONS, GROUND
_DETERMINANT = "the Hartree-Fock determinant"
MAX_AMPLITUDE_QUBITS = 12  # on more, the heaviest amplitudes are prepared as determinants
_MOST_SIMULATED_QUBITS = 18  # Qiskit's state vector takes about a second
_ROUNDING = 1e-12  # of an amplitude
# What an iteration leaves of an amplitude that is 0, and of the weight of all those.
_SOLVER_NOISE, _WHOLE = 1e-7, 1e-10
_LABEL_GATES = {"0": "", "1": "x", "+": "h", "-": "x h", "r": "h s", "l": "h sdg"}


@dataclass(frozen=True, eq=False)
class Input:
    """A state to prepare from all zeros.

    Attributes:
        name: What reports call it.
        gates: The gates that prepare it, up to a phase.
        state: Its amplitudes, if they are few enough to find.
        density: <a+_q a_p> for all modes p and q, if it is known to be a Slater determinant.
        assumed: Whether it is the level sought, which nothing prepares.
        is_by_name: Whether it is the default or has a name, and so follows the Hamiltonian.
        determinants: How many are prepared, if it was given as a sum of them.
        kept_weight: Their share of that sum.
    """

    name: str
    gates: list[Gate]
    state: State | None = None
    density: np.ndarray | None = None
    assumed: bool = False
    is_by_name: bool = False
    determinants: int = 0
    kept_weight: float = 1.0

    @property
    def is_known(self) -> bool:
        return bool(self.gates or self.state)

    @cached_property
    def exact_gates(self) -> list[Gate]:
        """The `gates`, with rotations by multiples of pi / 4 as Clifford and T gates."""
        return with_exact_angles(self.gates)

    def circuit(self, qubits: int) -> QuantumCircuit:
        circuit = QuantumCircuit(qubits, name="state")
        append_gates(circuit, self.exact_gates)
        return circuit


def read_input(state: Any, h: Hamiltonian, most: int | None = None) -> Input:
    """Read the forms that `read_state` takes, "free-fermions", "ground", or None.

    Of a long sum of determinants, the `most` heaviest are kept, or else all that matter.
    """
    return replace(_read(state, h, most), is_by_name=has_the_electrons(state))


def _read(state: Any, h: Hamiltonian, most: int | None) -> Input:
    if expansion := read_expansion(state, h):
        part, share = expansion.heaviest(shares.MOST_DETERMINANTS)
        return _from_determinants(encoded(part, h), share, len(expansion.amplitudes), h, most)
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
        return _prepared("the given circuit", state_gates(pure_preparation(state)), h)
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
        return _from_amplitudes(known, h, most)
    given = basis_input("the given basis state", int(known.basis[0]), h)
    if isinstance(state, str):
        return replace(given, name=_DETERMINANT, density=np.diag(h.occupations).astype(float))
    return given


def basis_input(name: str, index: int, h: Hamiltonian) -> Input:
    return Input(name, [Gate("x", (qubit,)) for qubit in bits(index)], read_state(index, h))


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
    return replace(_prepared(name, gates, h), density=lowest.density)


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


def _from_amplitudes(state: State, h: Hamiltonian, most: int | None) -> Input:
    if h.num_qubits > MAX_AMPLITUDE_QUBITS:
        return _from_determinants(state, 1.0, len(state.basis), h, most)
    amplitudes = state.on(np.arange(1 << h.num_qubits))[:, 0]
    return Input("the given amplitudes", amplitude_gates(amplitudes), state)


def _from_determinants(
    state: State, share: float, total: int, h: Hamiltonian, most: int | None
) -> Input:
    """Keep the `most` heaviest of some determinants, which are a `share` of the user's `total`."""
    weights = np.sort(np.abs(state.amplitudes) ** 2)[::-1]
    count = int(np.count_nonzero(weights > _SOLVER_NOISE**2))
    if most is None and count > shares.FEW_DETERMINANTS:
        lost = 1 - share * weights.cumsum()
        count = min(int(np.count_nonzero(lost > shares.NEGLIGIBLE_WEIGHT)) + 1, count)
    count = min(count, most or shares.MOST_DETERMINANTS)
    state, weight = state.heaviest(count), min(share * float(weights[:count].sum()), 1.0)
    name = "the given determinant" if total == 1 else f"the {total:,} given determinants"
    weight = weight if weight < 1 - _WHOLE else 1.0
    if weight < 1:
        name = f"the {count:,} heaviest of {name} ({weight:.4%} of their weight)"
    elif count < total:
        name = f"the {count:,} given determinants that are not 0"
    gates = determinant_sum_gates(*state, h.num_qubits)
    return Input(name, gates, state, determinants=count, kept_weight=weight)
