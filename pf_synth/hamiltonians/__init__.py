"""Hamiltonians on qubits and on fermionic modes, and conversions from other libraries."""

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.conversion import as_hamiltonian
from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.integrals import from_integrals
from pf_synth.hamiltonians.level import Level
from pf_synth.hamiltonians.qubit import QubitHamiltonian

__all__ = [
    "Encoding",
    "FermionicHamiltonian",
    "Hamiltonian",
    "Level",
    "QubitHamiltonian",
    "as_hamiltonian",
    "from_integrals",
]
