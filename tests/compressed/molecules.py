"""Small, uneven molecules, with their exact dynamics and energies."""

from functools import cache

from pyscf import fci, gto, scf
from qiskit.quantum_info import Statevector
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf


@cache
def solved(atoms, spin=0, spacing=0.95):
    chain = "; ".join(f"H 0 {0.2 * (k % 3)} {spacing * k + 0.03 * k**2}" for k in range(atoms))
    return scf.RHF(gto.M(atom=chain, spin=spin, verbose=0)).run()


def hydrogens(atoms, spin=0, spacing=0.95, **options):
    return pf.as_hamiltonian(solved(atoms, spin, spacing), **options)


def fci_energy(atoms, spin=0):
    return fci.FCI(solved(atoms, spin)).kernel()[0]


def true_error(evolution):
    """Return that of the real gates from Hartree-Fock, by Qiskit and SciPy."""
    h = evolution.hamiltonian
    start = Statevector(h.hartree_fock_state())
    matrix = -1j * evolution.time * h.to_pauli().to_matrix(sparse=True)
    difference = start.evolve(evolution.circuit()).data - expm_multiply(matrix, start.data)
    return float(abs(difference @ difference.conj()) ** 0.5)
