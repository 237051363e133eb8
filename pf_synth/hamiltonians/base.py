"""What every Hamiltonian offers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from pf_synth import __version__
from pf_synth.hamiltonians.electrons import alpha_and_beta
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER, Encoding
from pf_synth.hamiltonians.level import Origin
from pf_synth.hamiltonians.limits import MAX_STATE_QUBITS
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.records import Record, record

SPIN_LAYOUTS = {
    "interleaved": "even modes are alpha and odd modes are beta",
    "blocked": "all alpha modes come first, then all beta modes",
}


def species_of(modes: int, spins: str | None) -> tuple[np.ndarray, ...]:
    """Return the modes of each spin in orbital order, or all modes if there is no layout."""
    mode = np.arange(modes)
    if spins is None:
        return (mode,)
    return (mode[::2], mode[1::2]) if spins == "interleaved" else tuple(np.split(mode, 2))


def no_such_layout(spins: str) -> InputError:
    """Return the error for a spin layout that a Hamiltonian cannot be given."""
    return InputError(
        f"the modes of this Hamiltonian do not form two {spins} spins that are each conserved; "
        "leave out spins= (--spins)"
    )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Hamiltonian(ABC):
    r"""An immutable Hermitian operator, made by `load`, `as_hamiltonian` or `from_integrals`.

    It is either a sum of Pauli strings, $H = \sum_j c_j P_j$ with real $c_j$, or an operator on
    fermionic modes, a constant plus $\sum h_{pq} a^\dagger_p a_q$ and a two-body interaction. The
    latter also has `active_space`, `orbital_energies` and `with_spins`. For both, `to_pauli()` is
    the operator whose exp(-iHt) the circuits approximate, and against which every error is stated.

    Qubit 0 is the lowest bit of a state's index, as in Qiskit. Under Jordan-Wigner, qubit j is 1
    if mode j is occupied.

    Attributes:
        electrons: The total number of electrons, or None if it is not known.
        spin: Alpha minus beta electrons, or None if it is not known.
        encoding: How the occupations of modes are stored in qubits.
        spins: "interleaved" or "blocked", or None if the modes are not divided by spin.
        numbering: The layout by which the input's spin orbitals became modes, if the input named
            their spins. Unlike `spins`, it does not say that each spin is conserved.
        labels: PennyLane's wire or Cirq's qubit for each qubit, unless they were numbered.
        remarks: What was assumed, repaired or discarded while reading the input.
    """

    electrons: int | None = None
    spin: int | None = None
    encoding: Encoding = JORDAN_WIGNER
    spins: str | None = None
    numbering: str | None = None
    labels: tuple[Hashable, ...] | None = None
    remarks: tuple[str, ...] = ()
    _origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        if self.electrons is None:
            return
        if not 0 <= self.electrons <= self.num_modes:
            raise InputError(
                f"{self.electrons} electrons do not fit in {self.num_modes} spin orbitals; "
                "give the right number with electrons= (--electrons)"
            )
        if self.spin is not None:
            alpha, beta = alpha_and_beta(self.electrons, self.spin)
            if min(alpha, beta) < 0 or max(alpha, beta) > self.num_modes // 2:
                raise InputError(
                    f"{alpha} alpha and {beta} beta electrons do not fit in {self.num_modes // 2} "
                    "orbitals; give the right numbers with electrons= (--electrons)"
                )

    @property
    @abstractmethod
    def num_qubits(self) -> int:
        """The number of qubits that the operator acts on."""

    @property
    def num_modes(self) -> int:
        """The number of fermionic modes: one for each qubit, also for any that was removed."""
        return self.num_qubits + 2 if self.encoding.reduced else self.num_qubits

    @property
    @abstractmethod
    def estimated_terms(self) -> int:
        """An upper estimate of the length of `to_pauli()`, found without building it."""

    @abstractmethod
    def to_pauli(self) -> SparsePauliOp:
        """Return exactly the operator that is evolved, with its identity term.

        Raises:
            LimitError: If the sum would be too large to hold.
        """

    @abstractmethod
    def _fill(self, counts: tuple[int, ...]) -> np.ndarray:
        """Return the Hartree-Fock occupation of each mode, for these electrons per species."""

    @property
    def _is_fermionic(self) -> bool:
        return True

    @cached_property
    def species(self) -> tuple[np.ndarray, ...]:
        """The modes of each spin species in orbital order: two arrays, or one of all modes."""
        return species_of(self.num_modes, self.spins)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on the conventions in force and on what was done to the input."""
        notes = list(self.remarks)
        if self._is_fermionic:
            notes.append(f"Fermionic modes are stored in qubits by the {self.encoding} encoding.")
        if self.encoding.removed is not None:
            alpha, total = (("even", "odd")[bit] for bit in self.encoding.removed)
            notes.append(
                f"The last qubit of each spin was removed, so {self.num_qubits} qubits hold "
                f"{self.num_modes} modes, with an {alpha} number of alpha electrons and an {total} "
                "total."
            )
        if layout := self.spins or self.numbering:
            notes.append(f"Spins are {layout}: {SPIN_LAYOUTS[layout]}.")
        return tuple(notes)

    @cached_property
    def occupations(self) -> np.ndarray:
        """The occupation, 0 or 1, of each mode in the Hartree-Fock determinant.

        It is the input's own determinant if that names one. Otherwise the first orbitals are filled
        if they solve the Hartree-Fock equations, and failing that it is a determinant whose energy
        no exchange of two orbitals lowers. The orbitals are never optimised.

        Raises:
            InputError: If the number of electrons is not known.
        """
        if self.electrons is None:
            raise InputError(
                "the Hartree-Fock state needs the number of electrons, which this Hamiltonian "
                "does not state; give it with electrons= (--electrons)"
            )
        if self.spins is None:
            occupations = self._fill((self.electrons,))
        else:
            occupations = self._fill(alpha_and_beta(self.electrons, self.spin))
        occupations.flags.writeable = False
        return occupations

    def hartree_fock_bits(self) -> int:
        """Return the encoded Hartree-Fock determinant as an integer whose bit j is qubit j.

        Raises:
            InputError: If the number of electrons is not known.
        """
        return sum(1 << qubit for qubit in self._hartree_fock_qubits())

    def hartree_fock_circuit(self) -> QuantumCircuit:
        """Return the X gates that prepare the Hartree-Fock determinant from all zeros.

        Raises:
            InputError: If the number of electrons is not known.
        """
        circuit = QuantumCircuit(self.num_qubits, name="hartree_fock")
        for qubit in self._hartree_fock_qubits():
            circuit.x(qubit)
        return circuit

    def hartree_fock_state(self) -> Statevector:
        """Return the Hartree-Fock determinant as a state vector.

        Raises:
            InputError: If the number of electrons is not known.
            LimitError: If the vector would be too large to hold.
        """
        if self.num_qubits > MAX_STATE_QUBITS:
            raise LimitError(
                f"a state vector is limited to {MAX_STATE_QUBITS} qubits and this Hamiltonian has "
                f"{self.num_qubits}; use hartree_fock_circuit() or hartree_fock_bits()"
            )
        basis, amplitudes = self._hartree_fock_amplitudes()
        vector = np.zeros(2**self.num_qubits, complex)
        vector[basis] = amplitudes
        return Statevector(vector)

    def localized(self) -> "Hamiltonian":
        r"""Return a molecule in localised orbitals, with the same energies and Hartree-Fock state.

        The orbitals maximise $\sum_p (pp|pp)$, as in Edmiston and Ruedenberg, Rev. Mod. Phys. 35,
        457.

        Raises:
            InputError: If the Hamiltonian has no integrals to find them from.
        """
        raise InputError(
            "localised orbitals are found from a molecule's integrals, which a Pauli sum does not "
            "have; load the integrals or the fermionic operator instead, in an encoding that "
            "keeps all qubits"
        )

    def _hartree_fock_amplitudes(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([self.hartree_fock_bits()]), np.ones(1, complex)

    def _hartree_fock_qubits(self) -> list[int]:
        return np.flatnonzero(self.encoding.encode(self.occupations)).tolist()

    def _describe(self, *details: str) -> str:
        parts = [f"{self.num_qubits} qubits", *details]
        if self.electrons is not None:
            parts.append(f"{self.electrons} electrons")
        if self.spins is not None:
            parts.append(f"{self.spins} spins")
        if self._is_fermionic:
            parts.append(str(self.encoding))
        return f"<{type(self).__name__}: {', '.join(parts)}>"


H = TypeVar("H", bound=Hamiltonian)


def origin_of(hamiltonian: Hamiltonian) -> Origin:
    """Return what the input has said of its basis, its active space and its level."""
    return hamiltonian._origin


def describe(hamiltonian: Hamiltonian) -> Record:
    """Return what a row of a table says of its Hamiltonian, and of the version that made it."""
    origin = hamiltonian._origin
    return record(
        system_qubits=hamiltonian.num_qubits,
        electrons=hamiltonian.electrons,
        encoding=hamiltonian.encoding if hamiltonian._is_fermionic else None,
        basis=origin.basis,
        active_space=origin.active_space,
        version=__version__,
    )


def with_origin(hamiltonian: H, origin: Origin) -> H:
    return replace(hamiltonian, _origin=origin)


def with_remarks(hamiltonian: H, *remarks: str) -> H:
    """Return a Hamiltonian with more sentences for its `notes`. None is repeated."""
    return replace(hamiltonian, remarks=tuple(dict.fromkeys([*hamiltonian.remarks, *remarks])))
