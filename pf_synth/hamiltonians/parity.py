"""The parity encoding without the two qubits that the electrons of each spin fix.

With blocked spins, the last alpha qubit holds the parity of the alpha electrons and the last qubit
of all that of the total. Qiskit Nature's `ParityMapper(num_particles=...)` removes both.

With `encoding="parity"`, a Pauli sum has the form in which it conserves `electrons`. One that fits
both is refused if it is diagonal, and else taken as full with a warning. For the reduced form, a
total of `electrons` means the lowest spin.
"""

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from pf_synth.hamiltonians.base import Hamiltonian, origin_of
from pf_synth.hamiltonians.conservation import find_conserved
from pf_synth.hamiltonians.determinants import is_localized
from pf_synth.hamiltonians.electrons import alpha_and_beta
from pf_synth.hamiltonians.encoding import FULL_PARITY, Encoding, removed_qubits
from pf_synth.hamiltonians.mapping import add_equal_rows
from pf_synth.hamiltonians.qubit import QubitHamiltonian, term_name
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError


def reduced_for(electrons: int, spin: int | None) -> Encoding:
    """Return the reduced encoding for some electrons, with the lowest spin if none is given."""
    alpha, _ = alpha_and_beta(electrons, spin)
    return Encoding("parity", reduced=True, removed=(alpha % 2, electrons % 2))


def detect_reduction(terms: SparsePauliOp, electrons: int, spin: int | None) -> Encoding:
    """Return the one form of the parity encoding in which `terms` conserve these electrons."""
    qubits = terms.num_qubits
    whole = FULL_PARITY
    reduced = reduced_for(electrons, spin)
    if qubits % 2:
        return whole
    culprit = find_conserved(terms, whole).culprit
    fits_whole = culprit is None and electrons + abs(spin or 0) <= qubits
    fits_reduced = "blocked" in find_conserved(terms, reduced).layouts
    if fits_whole and fits_reduced:
        doubt = (
            f"these Pauli terms conserve the electrons both as {qubits} modes and as {qubits + 2} "
            "modes with two qubits removed"
        )
        advice = "say which with encoding='parity-full' or 'parity-reduced' (--encoding)"
        if not terms.paulis.x.any():
            raise InputError(f"{doubt}; {advice}")
        # In the reduced form no electron could reach the last orbital, as in no molecule.
        warn(f"{doubt}, and were taken as {qubits}; {advice}")
        return whole
    if culprit is not None and not fits_reduced:
        raise InputError(
            "this Hamiltonian does not conserve the number of electrons in the parity encoding, "
            f"either with all qubits, where the term {term_name(terms, culprit)} changes it, or "
            "with two removed; if two were removed for another charge or spin, give alpha and "
            "beta with electrons= (--electrons), and if more were tapered off, leave electrons out"
        )
    return reduced if fits_reduced else whole


def remove_qubits(hamiltonian: Hamiltonian, encoding: Encoding) -> QubitHamiltonian:
    """Return an operator on all qubits of the parity encoding in the reduced `encoding`."""
    if is_localized(hamiltonian):
        raise InputError(
            "without two qubits, a molecule in localised orbitals would lose its Hartree-Fock "
            "state; use encoding='parity', or the canonical orbitals"
        )
    groups = getattr(hamiltonian, "groups", None)
    parts = tuple(_reduced(part, encoding) for part in groups or [hamiltonian.to_pauli()])
    return QubitHamiltonian(
        terms=SparsePauliOp.sum(parts),
        groups=groups and parts,
        encoded=True,
        encoding=encoding,
        electrons=hamiltonian.electrons,
        spin=hamiltonian.spin,
        numbering="blocked",
        filling_order=getattr(hamiltonian, "filling_order", None),
        remarks=hamiltonian.remarks,
        _origin=origin_of(hamiltonian),
    )


def _reduced(terms: SparsePauliOp, encoding: Encoding) -> SparsePauliOp:
    modes, x, z = terms.num_qubits, terms.paulis.x, terms.paulis.z
    gone = removed_qubits(modes)
    if modes < 4 or modes % 2 or x[:, gone].any():
        raise InputError(
            "two qubits can be removed only with two or more orbitals and blocked spins that are "
            "each conserved; use encoding='parity'"
        )
    signs = 1 - 2 * (z[:, gone] @ np.array(encoding.removed) % 2)
    rows = np.hstack([np.delete(bits, gone, axis=1) for bits in (z, x)])
    rows, weights = add_equal_rows(rows, signs * terms.coeffs.real)
    if not len(weights):
        return SparsePauliOp("I" * (modes - 2), 0)
    return SparsePauliOp(PauliList.from_symplectic(*np.hsplit(rows, 2)), weights)
