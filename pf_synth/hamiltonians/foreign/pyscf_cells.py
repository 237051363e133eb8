"""What is particular to PySCF's periodic calculations, at the gamma point."""

from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import with_remarks
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.support.errors import InputError

_AT_GAMMA = 1e-9  # In inverse bohr.


def is_periodic(calculation: Any) -> bool:
    return hasattr(calculation.mol, "lattice_vectors")


def check_cell(calculation: Any) -> None:
    """Refuse a periodic calculation that has no Hamiltonian of real orbitals in one cell."""
    if not hasattr(calculation, "exxdiv"):
        raise InputError(
            f"a {type(calculation).__name__} from PySCF's molecular code is not read for a "
            "periodic cell; convert a mean field of pyscf.pbc, and call active_space on the result"
        )
    points = np.reshape(getattr(calculation.kpts, "kpts", calculation.kpts), (-1, 3))
    if len(points) > 1 or np.abs(points).max() > _AT_GAMMA:
        found = f"{len(points)} k-points" if len(points) > 1 else f"the k-point {points[0]}"
        raise InputError(
            f"the periodic PySCF calculation has {found}, and only the gamma point alone is read; "
            "run a supercell (pyscf.pbc.tools.super_cell) at the gamma point"
        )
    if calculation.rsjk:
        raise InputError(
            "with jk_method('RS'), a periodic calculation has no two-electron integrals to read; "
            "run it with density_fit() or rs_density_fit()"
        )
    if calculation.exxdiv not in (None, False, "ewald"):
        raise InputError(
            f"with exxdiv={calculation.exxdiv!r}, exchange and repulsion have different "
            "interactions, so no Hamiltonian has this energy; run it with exxdiv='ewald' or None"
        )


def at_gamma(calculation: Any, values: Any, axis: int) -> np.ndarray:
    """Return an array of any calculation, without the `axis` of k-points that some have."""
    return np.squeeze(values, axis) if calculation.istype("KSCF") else np.asarray(values)


def with_madelung(hamiltonian: FermionicHamiltonian, shift: float) -> FermionicHamiltonian:
    """Add what PySCF's correction for the divergence of exchange adds to the energy."""
    remark = (
        "The integrals are the periodic calculation's own, for one cell at the gamma point, and "
        "leave out the divergent term G = 0. The constant holds the nuclei's Ewald energy"
    )
    if shift:
        remark += (
            f" and the Madelung correction (exxdiv='ewald') of {shift:.9g}, which is right for "
            f"{hamiltonian.electrons} electrons only."
        )
    else:
        remark += ", and no Madelung correction, as in the calculation."
    return with_remarks(replace(hamiltonian, constant=hamiltonian.constant + shift), remark)
