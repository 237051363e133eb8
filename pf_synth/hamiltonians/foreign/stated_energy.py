"""Comparing integrals with the Hartree-Fock energy that comes with them."""

from pf_synth.hamiltonians.base import with_remarks
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian, hartree_fock_energy
from pf_synth.support.advice import warn

SAME_ENERGY = 1e-6
FITTING_ERROR = 1e-2  # In hartree. A misread matrix moves the energy by far more.


def with_energy_checked(
    hamiltonian: FermionicHamiltonian, name: str, stated: float, causes: str
) -> FermionicHamiltonian:
    """Note an energy that the determinant does not have, and warn if it is far off.

    It is no error, since effective integrals and other orbitals are valid and move the energy too.
    """
    energy = hartree_fock_energy(hamiltonian)
    if abs(energy - stated) <= SAME_ENERGY:
        return hamiltonian
    doubt = f"{name} is {stated:.8f}, but the integrals give {energy:.8f} for Hartree-Fock"
    if abs(energy - stated) > FITTING_ERROR:
        warn(f"{doubt}; {causes}")
    return with_remarks(hamiltonian, f"The stated {doubt}.")
