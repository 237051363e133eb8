"""PySCF's mean-field and active-space calculations.

RHF, ROHF, UHF, their Kohn-Sham forms, CASCI and CASSCF are read in their own orbitals. The
Hamiltonian must reproduce the energy, to 1e-7 hartree for a mean field and 1e-6 for an active
space.

- An own `_eri` or `get_hcore`, X2C and QM/MM charges are used as PySCF uses them, and dispersion
  joins the constant.
- A density-fitted mean field of a molecule gets exact integrals, with a note. An active space or a
  cell keeps the fitted ones.
- A cell must be at the gamma point. The Madelung correction is in the constant, and holds for its
  own electrons only. Truncated exchange and `jk_method("RS")` are refused.
- Of Kohn-Sham only the orbitals are used, and their Hartree-Fock energy is checked.
- A calculation that has not converged gets a note. So does an active space that is not checked: one
  of over a million determinants, or with another solver than FCI.
- A solvent, fractional occupations, a replaced `get_veff` or `get_jk`, and an active space changed
  since its run are refused.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian, with_origin, with_remarks
from pf_synth.hamiltonians.foreign import pyscf_energies
from pf_synth.hamiltonians.foreign.pyscf_cells import at_gamma, check_cell, is_periodic
from pf_synth.hamiltonians.foreign.pyscf_levels import active_space_origin, mean_field_origin
from pf_synth.hamiltonians.integrals import from_integrals
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.hamiltonians.tensors import SPIN_PAIRS
from pf_synth.support.errors import InputError

_NEARLY = 1e-6  # How near occupations must be to whole numbers, and overlaps to 0 or 1.


def from_mean_field(calculation: Any) -> Hamiltonian:
    """Convert a Hartree-Fock or Kohn-Sham calculation, in its own orbitals."""
    _check_kind(calculation)
    orbitals = at_gamma(calculation, calculation.mo_coeff, -3)
    check_orbitals(orbitals.shape[-1])
    occupied = _occupied(calculation, orbitals)
    transform = _two_body_source(calculation)
    adjoint = orbitals.swapaxes(-1, -2)
    overlaps = adjoint @ at_gamma(calculation, calculation.get_ovlp(), -3) @ orbitals
    if not np.abs(overlaps - np.eye(orbitals.shape[-1])).max() <= _NEARLY:
        raise InputError("the PySCF calculation's orbitals are not orthonormal; run it again")
    two_body: np.ndarray | list[np.ndarray]
    if orbitals.ndim == 2:
        two_body = transform([orbitals] * 4)
    else:
        two_body = [transform([orbitals[s]] * 2 + [orbitals[t]] * 2) for s, t in SPIN_PAIRS]
    hamiltonian = from_integrals(
        adjoint @ at_gamma(calculation, calculation.get_hcore(), -3) @ orbitals,
        two_body,
        constant=calculation.energy_nuc(),
        electrons=tuple(occupied.sum(axis=1)),
        notation="chemist",
    )
    rank = np.arange(occupied.shape[1]) + np.where(occupied, 0, occupied.shape[1])
    hamiltonian = replace(hamiltonian, filling_order=rank.T.ravel())
    origin = mean_field_origin(calculation, hamiltonian.spin if orbitals.ndim == 2 else None)
    return pyscf_energies.match_mean_field(with_origin(hamiltonian, origin), calculation)


def from_active_space(calculation: Any) -> Hamiltonian:
    """Convert a CASCI or CASSCF calculation."""
    _check_kind(calculation)
    check_orbitals(calculation.ncas)
    one_body, core_energy = calculation.get_h1eff()
    two_body = calculation.get_h2eff()
    hamiltonian = from_integrals(
        one_body,
        two_body,
        constant=core_energy,
        electrons=tuple(calculation.nelecas),
        notation="chemist",
    )
    energy, remarks = pyscf_energies.check_active_space(
        calculation, one_body, two_body, core_energy
    )
    origin = active_space_origin(calculation, energy)
    return with_remarks(with_origin(hamiltonian, origin), *remarks)


def _check_kind(calculation: Any) -> None:
    """Refuse a calculation of a kind that cannot be converted."""
    if is_periodic(calculation):
        check_cell(calculation)
    if calculation.mo_coeff is None:
        raise InputError("the PySCF calculation has no orbitals yet; call its run() first")
    kinds = {kind.__name__ for kind in type(calculation).__mro__}
    if kinds & {"GHF", "KGHF", "DHF"} or np.iscomplexobj(calculation.mo_coeff):
        raise InputError(
            f"a PySCF {type(calculation).__name__} with spinors or complex orbitals is not "
            "supported; give its integrals to from_integrals, or as an FCIDUMP file"
        )
    if "_Solvation" in kinds:
        raise InputError(
            f"the PySCF calculation has a solvent, {type(calculation.with_solvent).__name__}, "
            "which responds to the electrons' state, so no fixed Hamiltonian has its energies; "
            "give its undo_solvent() for the molecule alone, in the same orbitals"
        )


def _occupied(calculation: Any, orbitals: np.ndarray) -> np.ndarray:
    """Mark, for each spin, the orbitals that the determinant fills."""
    numbers = at_gamma(calculation, calculation.mo_occ, -2)
    if numbers.shape != (*orbitals.shape[:-2], orbitals.shape[-1]):
        raise InputError(
            "the PySCF calculation needs one occupation in mo_occ for each orbital in mo_coeff; "
            "call its run(), or choose fewer orbitals with active_space or CASCI"
        )
    # A closed-shell method reads an occupation of 1 as half an electron of each spin.
    is_open = calculation.istype("ROHF") or calculation.istype("KROHF")
    is_closed = orbitals.ndim == 2 and not is_open and numbers.sum() > 1.5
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
    if calculation.mol.nbas and not is_periodic(calculation):
        return partial(ao2mo.kernel, calculation.mol)
    if getattr(calculation, "with_df", None):
        return partial(calculation.with_df.ao2mo, compact=False)
    raise InputError(
        "the PySCF calculation has neither a basis nor an array of integrals in _eri; "
        "set _eri, or give the integrals to from_integrals"
    )
