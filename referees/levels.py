"""A molecule's levels by PySCF's full CI, and their place among the qubits by OpenFermion."""

from functools import cache

import numpy as np
import openfermion as of
from pyscf import fci, gto, mcscf, scf


@cache
def mean_field(atoms, basis, spin=0):
    molecule = gto.M(atom=atoms, basis=basis, spin=spin, verbose=0)
    return scf.RHF(molecule).run(conv_tol=1e-11, chkfile=None)


def active_space(atoms, basis, orbitals, electrons, spin=0):
    return mcscf.CASCI(mean_field(atoms, basis, spin), orbitals, electrons)


def roots(calculation, multiplicity, electrons=None):
    """Return the energies and CI vectors of one multiplicity, by default with the highest spin."""
    orbitals, total = calculation.ncas, sum(calculation.nelecas)
    electrons = electrons or ((total + multiplicity - 1) // 2, (total - multiplicity + 1) // 2)
    one_body, core = calculation.get_h1eff()
    shape = tuple(fci.cistring.num_strings(orbitals, count) for count in electrons)
    size = shape[0] * shape[1]
    places, block = fci.direct_spin1.pspace(
        one_body, calculation.get_h2eff(), orbitals, electrons, np=size
    )
    matrix = np.empty((size, size))
    matrix[np.ix_(places, places)] = block
    squared = [
        fci.spin_op.contract_ss(own.reshape(shape), orbitals, electrons) for own in np.eye(size)
    ]
    spins, frame = np.linalg.eigh(np.reshape(squared, (size, size)))
    frame = frame[:, np.abs(spins - (multiplicity**2 - 1) / 4) < 1e-6]
    energies, vectors = np.linalg.eigh(frame.T @ matrix @ frame)
    return energies + core, (frame @ vectors).T.reshape(-1, *shape)


def weight_on(vector, energies, vectors, root):
    """Return that on a root and on its degenerate partners."""
    partners = vectors[np.abs(energies - energies[root]) < 1e-7]
    return float(np.sum(np.abs(np.tensordot(partners, vector, 2)) ** 2))


def on_qubits(vector, orbitals, electrons, spins="interleaved"):
    """Return a CI vector's amplitudes under Jordan-Wigner, with qubit 0 as the lowest bit."""
    amplitudes = np.zeros(4**orbitals, complex)
    strings = [fci.cistring.gen_occslst(range(orbitals), count) for count in electrons]
    for (row, column), value in np.ndenumerate(np.asarray(vector)):
        modes = [
            int(2 * orbital + spin if spins == "interleaved" else orbital + spin * orbitals)
            for spin, own in enumerate((strings[0][row], strings[1][column]))
            for orbital in own
        ]
        (sign,) = of.normal_ordered(
            of.FermionOperator([(mode, 1) for mode in modes])
        ).terms.values()
        amplitudes[sum(1 << mode for mode in modes)] = sign * value
    return amplitudes
