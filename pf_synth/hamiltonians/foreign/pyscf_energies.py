"""Checking that a Hamiltonian has the energy of the PySCF calculation that it came from.

Add-ons and users change a calculation by overriding its methods, which only the energy shows.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import with_remarks
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian, hartree_fock_energy
from pf_synth.hamiltonians.foreign.pyscf_cells import is_periodic, with_madelung
from pf_synth.support.errors import InputError

# All in hartree.
_SAME_DETERMINANT = 1e-7
_SAME_EIGENVALUE = 1e-6
_FITTING_ERROR = 1e-2  # For each electron. An auxiliary basis meant for J alone stays below it.
_MOST_DETERMINANTS = 10**6  # Up to here, solving again from the known state takes seconds.


def match_mean_field(hamiltonian: FermionicHamiltonian, calculation: Any) -> FermionicHamiltonian:
    """Return `hamiltonian` with the calculation's constant corrections, if their energies agree.

    The energy is computed afresh, since users often replace the orbitals after a run.
    """
    # PySCF records what it computes on the object, and the user's own must stay as it is.
    own = calculation.copy()
    own.scf_summary = dict(calculation.scf_summary)
    own.mo_occ = np.round(calculation.mo_occ)
    is_kohn_sham = calculation.istype("KohnShamDFT")
    energy_of = _energy_without_functional if is_kohn_sham else lambda own: own.energy_tot()
    reference = energy_of(own)
    remarks = _unconverged(calculation)
    if is_kohn_sham:
        remarks.append("The orbitals are Kohn-Sham's; the functional is no part of the operator.")
    elif shift := sum(own.scf_summary.get(name, 0) for name in ("dispersion", "gcp")):
        hamiltonian = replace(hamiltonian, constant=hamiltonian.constant + float(shift))
        remarks.append(f"The constant includes a dispersion or basis correction of {shift:.6g}.")
    energy = hartree_fock_energy(hamiltonian)
    if is_periodic(own):
        own.exxdiv = None
        shift = reference - energy_of(own) if calculation.exxdiv else 0.0
        hamiltonian = with_madelung(hamiltonian, float(shift))
        energy += shift
    elif getattr(own, "with_df", None) and own.mol.nbas:
        gap = abs(energy - reference)
        if not is_kohn_sham and gap > _FITTING_ERROR * own.mo_occ.sum():
            raise _mismatch(energy, reference, "its fitted integrals are not those of its basis")
        remarks.append(
            f"Exact integrals replace the fitted ones, which moves the energy by {gap:.1e}."
        )
        own.with_df = None
        reference = energy_of(own)
    if not math.isclose(energy, reference, rel_tol=1e-10, abs_tol=_SAME_DETERMINANT):
        cause = (
            f"this {type(calculation).__name__} has a potential or an energy beyond get_hcore, "
            "_eri and energy_nuc, as when get_veff or get_jk is replaced"
        )
        raise _mismatch(energy, reference, cause)
    return with_remarks(hamiltonian, *remarks)


def check_active_space(
    calculation: Any, one_body: Any, two_body: Any, core: float
) -> tuple[float | None, list[str]]:
    """Refuse integrals that do not have the calculation's energy.

    Returns:
        The lowest energy among its states, if that was confirmed, and any remarks.
    """
    remarks = [] if calculation.ci is None else _unconverged(calculation)
    is_solved = calculation.ci is not None and not remarks
    if hasattr(calculation._scf, "with_solvent"):
        remarks.append("The solvent shaped the orbitals, but is no part of the operator.")
    if not is_solved:
        return None, remarks
    solver, orbitals, electrons = calculation.fcisolver, calculation.ncas, calculation.nelecas
    is_exact = any(kind.__name__ == "FCIBase" for kind in type(solver).__mro__) and not any(
        "selected_ci" in kind.__module__ for kind in type(solver).__mro__
    )
    if not is_exact or math.prod(math.comb(orbitals, n) for n in electrons) > _MOST_DETERMINANTS:
        remarks.append("The energy was not checked, for the solver or the size of the space.")
        return None, remarks
    energies, _ = solver.copy().kernel(
        one_body, two_body, orbitals, electrons, ci0=calculation.ci, ecore=core, verbose=0
    )
    # Pair-density functional theory keeps the wave function's energy apart from its own.
    reference = np.min(getattr(calculation, "e_mcscf", calculation.e_tot))
    if not math.isclose(np.min(energies), reference, rel_tol=1e-10, abs_tol=_SAME_EIGENVALUE):
        cause = (
            "its orbitals or integrals changed after it ran (run it again), or it has an energy "
            "beyond get_h1eff and get_h2eff"
        )
        raise _mismatch(np.min(energies), reference, cause)
    is_averaged = hasattr(solver, "weights")
    return float(np.min(solver.e_states) if is_averaged else reference), remarks


def _energy_without_functional(calculation: Any) -> float:
    """Return the Hartree-Fock energy of a Kohn-Sham determinant, by PySCF's own J and K."""
    density, core = np.asarray(calculation.make_rdm1()), np.asarray(calculation.get_hcore())
    density = np.array([density / 2] * 2) if density.ndim == core.ndim else density
    coulomb, exchange = calculation.get_jk(calculation.mol, density)
    field = core + (coulomb.sum(axis=0) - exchange) / 2
    return float(calculation.energy_nuc() + (field * density).sum().real)


def _unconverged(calculation: Any) -> list[str]:
    if getattr(calculation, "converged", True):  # UCASCI does not say.
        return []
    return ["The PySCF calculation has not converged; its orbitals were used as they are."]


def _mismatch(energy: float, reference: float, cause: str) -> InputError:
    return InputError(
        f"the PySCF calculation has the energy {reference:.8f}, but its integrals give "
        f"{energy:.8f}: {cause}; from_integrals takes the integrals that you mean"
    )
