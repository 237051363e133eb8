"""PySCF's mean-field and active-space calculations."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.foreign import pyscf_energies
from pf_synth.hamiltonians.integrals import from_integrals
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.hamiltonians.tensors import SPIN_PAIRS
from pf_synth.support.errors import InputError

_NEARLY = 1e-6  # How near occupations must be to whole numbers, and overlaps to 0 or 1.


def from_mean_field(calculation: Any) -> Hamiltonian:
    """Convert a Hartree-Fock or Kohn-Sham calculation, in its own orbitals."""
    orbitals = _orbitals(calculation)
    check_orbitals(orbitals.shape[-1])
    occupied = _occupied(calculation, orbitals)
    transform, adjoint = _two_body_source(calculation), orbitals.swapaxes(-1, -2)
    overlaps = adjoint @ calculation.get_ovlp() @ orbitals
    if not np.abs(overlaps - np.eye(orbitals.shape[-1])).max() <= _NEARLY:
        raise InputError("the PySCF calculation's orbitals are not orthonormal; run it again")
    two_body: np.ndarray | list[np.ndarray]
    if orbitals.ndim == 2:
        two_body = transform([orbitals] * 4)
    else:
        two_body = [transform([orbitals[s]] * 2 + [orbitals[t]] * 2) for s, t in SPIN_PAIRS]
    hamiltonian = from_integrals(
        adjoint @ calculation.get_hcore() @ orbitals,
        two_body,
        constant=calculation.energy_nuc(),
        electrons=tuple(occupied.sum(axis=1)),
        notation="chemist",
    )
    rank = np.arange(occupied.shape[1]) + occupied.shape[1] * ~occupied
    hamiltonian = replace(hamiltonian, filling_order=rank.T.ravel())
    return pyscf_energies.match_mean_field(hamiltonian, calculation)


def from_active_space(calculation: Any) -> Hamiltonian:
    """Convert a CASCI or CASSCF calculation."""
    _orbitals(calculation)
    check_orbitals(calculation.ncas)
    (one_body, core_energy), two_body = calculation.get_h1eff(), calculation.get_h2eff()
    hamiltonian = from_integrals(
        one_body,
        two_body,
        constant=core_energy,
        electrons=tuple(calculation.nelecas),
        notation="chemist",
    )
    remarks = pyscf_energies.check_active_space(calculation, one_body, two_body, core_energy)
    return replace(hamiltonian, remarks=(*hamiltonian.remarks, *remarks))


def _orbitals(calculation: Any) -> np.ndarray:
    """Return the orbital coefficients, if the calculation is of a kind that can be converted."""
    if calculation.mo_coeff is None:
        raise InputError("the PySCF calculation has no orbitals yet; call its run() first")
    kinds = {kind.__name__ for kind in type(calculation).__mro__}
    if (
        kinds & {"GHF", "DHF"}
        or hasattr(calculation.mol, "lattice_vectors")
        or np.iscomplexobj(calculation.mo_coeff)
    ):
        raise InputError(
            f"a PySCF {type(calculation).__name__} with spinors, complex orbitals or a periodic "
            "cell is not supported; give its integrals to from_integrals, or as an FCIDUMP file"
        )
    if "_Solvation" in kinds:
        raise InputError(
            f"the PySCF calculation has a solvent, {type(calculation.with_solvent).__name__}, "
            "which responds to the electrons' state, so no fixed Hamiltonian has its energies; "
            "give its undo_solvent() for the molecule alone, in the same orbitals"
        )
    return np.asarray(calculation.mo_coeff)


def _occupied(calculation: Any, orbitals: np.ndarray) -> np.ndarray:
    """Mark, for each spin, the orbitals that the determinant fills."""
    if np.shape(calculation.mo_occ) != (*orbitals.shape[:-2], orbitals.shape[-1]):
        raise InputError(
            "the PySCF calculation needs one occupation in mo_occ for each orbital in mo_coeff; "
            "call its run(), or choose fewer orbitals with active_space or CASCI"
        )
    numbers = np.asarray(calculation.mo_occ)
    # A closed-shell method reads an occupation of 1 as half an electron of each spin.
    is_closed = orbitals.ndim == 2 and not calculation.istype("ROHF") and numbers.sum() > 1.5
    filling = numbers / 2 if is_closed else numbers
    if np.abs(filling - filling.round()).max() > _NEARLY:
        raise InputError(
            "the PySCF calculation has fractional occupations, so it is no single determinant; "
            "run it without smearing or frac_occ, and an open shell with ROHF or UHF"
        )
    if orbitals.ndim == 3:
        return numbers > 0.5
    occupied = np.array([numbers > 0.5, numbers > 1.5])
    return occupied[::-1] if calculation.mol.spin < 0 else occupied


def _two_body_source(calculation: Any) -> Callable[[Sequence[np.ndarray]], np.ndarray]:
    """Return what gives the two-electron integrals over four sets of orbitals."""
    from pyscf import ao2mo

    # PySCF itself prefers `_eri`, its documented place for integrals of the user's own.
    if isinstance(calculation._eri, np.ndarray):
        return partial(ao2mo.kernel, calculation._eri)
    if calculation.mol.nbas:
        return partial(ao2mo.kernel, calculation.mol)
    if getattr(calculation, "with_df", None):
        return calculation.with_df.ao2mo
    raise InputError(
        "the PySCF calculation has neither a basis nor an array of integrals in _eri; "
        "set _eri, or give the integrals to from_integrals"
    )
