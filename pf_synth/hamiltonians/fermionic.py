"""Number-conserving Hamiltonians with one- and two-body terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from pf_synth.hamiltonians.active_space import restrict_integrals, select_orbitals
from pf_synth.hamiltonians.aufbau import fill_in_order, is_self_consistent, lowest_determinant
from pf_synth.hamiltonians.base import SPIN_LAYOUTS, Hamiltonian, no_such_layout, species_of
from pf_synth.hamiltonians.determinants import hartree_fock, is_localized
from pf_synth.hamiltonians.limits import check_pauli_size
from pf_synth.hamiltonians.mapping import Products, map_to_pauli
from pf_synth.hamiltonians.tensors import (
    SpinBlocks,
    antisymmetrized,
    is_diagonal,
    mean_field,
    on_modes,
    pair_energies,
)
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FermionicHamiltonian(Hamiltonian):
    """H = constant + sum_pq one_body[p, q] a+_p a_q + an interaction, in one of two forms.

    Attributes:
        constant: The constant energy.
        one_body: A Hermitian matrix over modes.
        coulomb: If the interaction is diagonal or absent, the real symmetric matrix over modes,
            with a zero diagonal, for which it is sum_{p<q} coulomb[p, q] n_p n_q. Otherwise None.
        two_body: Otherwise, the chemists' integrals (pq|rs) over orbitals for each pair of
            species s <= t. The interaction is half the sum, over all ordered pairs of species,
            of (pq|rs) a+_ps a+_rt a_st a_qs. Restricted integrals are one shared array.
        filling_order: A value for each mode, if the input says that low ones are occupied first.
        former_orbitals: After `localized`, the orbitals of each species that `occupations` and
            `filling_order` refer to, as columns.
    """

    constant: float
    one_body: np.ndarray
    coulomb: np.ndarray | None = None
    two_body: SpinBlocks | None = None
    filling_order: np.ndarray | None = None
    former_orbitals: tuple[np.ndarray, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for array in (self.one_body, self.coulomb, self.filling_order, *self._blocks.values()):
            if array is not None:
                array.flags.writeable = False

    @property
    def num_qubits(self) -> int:
        """The number of modes, which is the number of qubits."""
        return len(self.one_body)

    @property
    def restricted(self) -> bool:
        """Whether both spins share one array of two-electron integrals."""
        return len(self._blocks) > 1 and len({id(block) for block in self._blocks.values()}) == 1

    @cached_property
    def estimated_terms(self) -> int:
        """An upper estimate of the length of `to_pauli()`, found without building it."""
        hopping = np.count_nonzero(self.one_body.real) + np.count_nonzero(self.one_body.imag)
        terms = 1 + self.num_qubits + hopping
        if self.coulomb is not None:
            return int(terms + np.count_nonzero(self.coulomb) // 2)
        for (s, t), block in self._blocks.items():
            if np.iscomplexobj(block):
                strings = 8
            else:
                strings = 1 if np.array_equal(block, block.transpose(1, 0, 2, 3)) else 4
            terms += strings * np.count_nonzero(block) // (2 if s == t else 1)
            terms += 2 * len(block) ** 2  # the one-body strings of terms with a repeated index
        return int(terms)

    def to_pauli(self) -> SparsePauliOp:
        """Return the encoded operator. Terms that share an X mask are neighbours.

        A term is left out only if its contributions cancel to within their rounding error.

        Raises:
            LimitError: If the sum would be too large to hold.
        """
        return self._pauli.copy()

    def orbital_energies(self) -> np.ndarray:
        """Return, for each mode, the diagonal of the Hartree-Fock determinant's Fock matrix.

        With the occupations n_q, that is h_pp + sum_q n_q ((pp|qq) - (pq|qp)), in which only modes
        of the same spin have the exchange integral.

        Raises:
            InputError: If the number of electrons is not known.
        """
        if not is_localized(self):
            return self._levels + self._repulsion @ self.occupations
        field = mean_field(self._blocks, self.species, hartree_fock(self).density)
        return self._levels + field.diagonal().real

    def localized(self) -> "FermionicHamiltonian":
        r"""Return the same molecule in Edmiston and Ruedenberg's localised orbitals.

        They maximise $\sum_p (pp|pp)$ (Rev. Mod. Phys. 35, 457). The energies stay the same, and so
        does the Hartree-Fock state, which is then no basis state. A model whose interaction is
        diagonal is local already, and is returned as it is.

        Raises:
            InputError: If the integrals are complex, or do not keep two spins apart.
        """
        if self.two_body is None or is_localized(self):
            return self
        if self.spins is None or any(map(np.iscomplexobj, (self.one_body, *self._blocks.values()))):
            raise InputError(
                "localised orbitals need real integrals that keep the two spins apart; "
                "keep the given orbitals"
            )
        # Numba is slow to import.
        from pf_synth.hamiltonians.localization import localized_orbitals, rotated_blocks

        orbitals = localized_orbitals(self.two_body, self.restricted)
        rotation = on_modes(orbitals, self.species)
        one_body = rotation.T @ self.one_body @ rotation
        return replace(
            self,
            one_body=(one_body + one_body.T) / 2,
            two_body=rotated_blocks(self.two_body, orbitals, self.restricted),
            filling_order=_filling_order(self),
            former_orbitals=tuple(own.T for own in orbitals),
            remarks=(*self.remarks, "The orbitals are localised, as by Edmiston and Ruedenberg."),
        )

    def hartree_fock_bits(self) -> int:
        """Return the encoded Hartree-Fock determinant as an integer whose bit j is qubit j.

        Raises:
            InputError: If the number of electrons is not known, or the orbitals are localised.
        """
        if is_localized(self):
            raise InputError(
                "in localised orbitals the Hartree-Fock determinant is no basis state; use "
                "hartree_fock_circuit() or hartree_fock_state()"
            )
        return super().hartree_fock_bits()

    def hartree_fock_circuit(self) -> QuantumCircuit:
        """Return X gates, and in localised orbitals Givens rotations, that prepare the determinant.

        Raises:
            InputError: If the number of electrons is not known.
        """
        if not is_localized(self):
            return super().hartree_fock_circuit()
        from pf_synth.hamiltonians.slater import determinant_instructions  # it brings Numba

        circuit = QuantumCircuit(self.num_qubits, name="hartree_fock")
        for name, qubits, angles in determinant_instructions(hartree_fock(self), self.encoding):
            getattr(circuit, name)(*angles, *qubits)
        return circuit

    def _hartree_fock_amplitudes(self) -> tuple[np.ndarray, np.ndarray]:
        if is_localized(self):
            return hartree_fock(self).amplitudes(self.encoding)
        return super()._hartree_fock_amplitudes()

    def active_space(
        self, orbitals: int | Sequence[int], electrons: int | tuple[int, int] | None = None
    ) -> "FermionicHamiltonian":
        """Keep some orbitals, and freeze the others at their Hartree-Fock occupation.

        The result is P H P, for the projector P on the states with those occupations. The frozen
        electrons add their Coulomb and exchange potential to the one-body part.

        Args:
            orbitals: How many orbitals to keep around the Fermi level, or their indices from 0.
            electrons: The active electrons, as a total or as (alpha, beta). By default a count
                of orbitals is as near half filled as it can be.

        Returns:
            The Hamiltonian of the active orbitals, whose constant includes the frozen core.

        Raises:
            InputError: If the number of electrons is not known, or the choice is impossible.
        """
        if is_localized(self):
            raise InputError("localised orbitals have no Fermi level; take the active space first")
        species = list(self.species)
        order = self.orbital_energies() if self.filling_order is None else self.filling_order
        active = select_orbitals(
            self.occupations[species],
            order[species],
            orbitals,
            electrons,
            restricted=self.restricted,
        )
        return self._frozen_outside(active)

    def with_spins(self, spins: str) -> "FermionicHamiltonian":
        """Return the same Hamiltonian with its modes renumbered to the layout `spins`.

        Args:
            spins: "interleaved" or "blocked".

        Raises:
            InputError: If the modes are not divided into two spins that are each conserved.
        """
        one_of("spins", spins, SPIN_LAYOUTS)
        if self.spins is None:
            raise no_such_layout(spins)
        source = np.empty(self.num_qubits, dtype=np.intp)
        source[np.concatenate(species_of(self.num_qubits, spins))] = np.concatenate(self.species)
        square = np.ix_(source, source)
        return replace(
            self,
            spins=spins,
            numbering=self.numbering and spins,
            one_body=self.one_body[square],
            coulomb=None if self.coulomb is None else self.coulomb[square],
            filling_order=None if self.filling_order is None else self.filling_order[source],
        )

    @property
    def _blocks(self) -> SpinBlocks:
        return self.two_body or {}

    @property
    def _levels(self) -> np.ndarray:
        return self.one_body.diagonal().real

    @cached_property
    def _repulsion(self) -> np.ndarray:
        return pair_energies(self._blocks, self.species) if self.coulomb is None else self.coulomb

    @cached_property
    def _pauli(self) -> SparsePauliOp:
        check_pauli_size(self.estimated_terms, self.num_qubits)
        return map_to_pauli(self._products(), self.num_qubits, self.encoding, hermitian_part=True)

    def _frozen_outside(self, active: list[np.ndarray]) -> "FermionicHamiltonian":
        """Project onto the states in which every other orbital has its Hartree-Fock occupation."""
        species = self.species
        order = -self.occupations if self.filling_order is None else self.filling_order
        by_species = np.array(
            [modes[chosen] for modes, chosen in zip(species, active, strict=True)]
        )
        kept = by_species.ravel(order="F" if self.spins == "interleaved" else "C")
        core = self.occupations.copy()
        core[kept] = 0
        two_body, coulomb = None, self.coulomb
        if self.two_body is None:
            field = np.diag(self._repulsion @ core)
        else:
            field = mean_field(self.two_body, species, np.diag(core))
            two_body = restrict_integrals(self.two_body, active, restricted=self.restricted)
            if is_diagonal(two_body):
                two_body, coulomb = None, self._repulsion
        energy = (self._levels + field.diagonal().real / 2) @ core
        held = self.occupations[by_species].sum(axis=1)
        space = f"{held.sum()} electrons in {len(active[0])} of {len(species[0])} orbitals"
        remark = (
            f"The active space has {space}; {core.sum()} electrons are frozen, and their energy "
            "is in the constant."
        )
        return replace(
            self,
            constant=self.constant + float(energy),
            one_body=(self.one_body + field)[np.ix_(kept, kept)],
            two_body=two_body,
            coulomb=None if coulomb is None else coulomb[np.ix_(kept, kept)],
            filling_order=order[kept],
            electrons=int(held.sum()),
            spin=None if self.spin is None else int(held[0] - held[-1]),
            remarks=(*self.remarks, remark),
            _origin=self._origin.narrowed(space),
        )

    def _products(self) -> Iterator[Products]:
        """Yield terms whose Hermitian part is H: one of each conjugate pair, at twice its size."""
        yield Products((), np.empty((1, 0), dtype=np.intp), np.array([self.constant]))
        p, q = np.nonzero(np.triu(self.one_body))
        yield Products((True, False), np.c_[p, q], self.one_body[p, q] * np.where(p == q, 1, 2))
        pattern = (True, True, False, False)
        if self.coulomb is not None:
            p, q = np.nonzero(np.triu(self.coulomb))
            yield Products(pattern, np.c_[p, q, q, p], self.coulomb[p, q])
        for (first, second), block in self._blocks.items():
            left, right = self.species[first], self.species[second]
            size = len(block)
            if first == second:
                block = antisymmetrized(block)
            for row, entries in enumerate(block):
                q, r, s = np.nonzero(entries)
                p = np.full_like(q, row)
                created, removed = p * size + r, q * size + s
                kept = created <= removed
                if first == second:
                    kept &= (p < r) & (q < s)
                modes = np.c_[left[p], right[r], right[s], left[q]]
                weights = entries[q, r, s] * np.where(created == removed, 1, 2)
                yield Products(pattern, modes[kept], weights[kept])

    def _fill(self, counts: tuple[int, ...]) -> np.ndarray:
        if self.filling_order is not None:
            return fill_in_order(self.filling_order, self.species, counts)
        if self.two_body is not None:
            first = fill_in_order(np.arange(self.num_qubits), self.species, counts)
            fock = self.one_body + mean_field(self.two_body, self.species, np.diag(first))
            if is_self_consistent(fock, first):
                return first
        return lowest_determinant(
            self._levels, self._repulsion, self.species, counts, paired=self.restricted
        )

    def __repr__(self) -> str:
        if self.coulomb is None:
            return self._describe("two-body interaction")
        return self._describe("diagonal interaction" if self.coulomb.any() else "no interaction")


def _filling_order(h: FermionicHamiltonian) -> np.ndarray:
    """Fix which of the given orbitals are filled first, while their energies are at hand."""
    if h.filling_order is not None:
        return h.filling_order
    if h.electrons is None:
        h = replace(h, electrons=h.num_qubits // 2)
    return np.lexsort((h.orbital_energies(), -h.occupations)).argsort()


def hartree_fock_energy(h: FermionicHamiltonian) -> float:
    """Return the determinant's energy, in orbitals that are not localised."""
    levels = h.one_body.diagonal().real + h.orbital_energies()
    return float(h.constant + levels @ h.occupations / 2)
