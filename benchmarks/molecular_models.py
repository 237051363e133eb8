"""Molecules of 16 to 24 qubits that played no part in the design of the estimates."""

import numpy as np
from pyscf import ao2mo, gto, scf

import pf_synth as pf


def chain(atoms, spacing, alternation=0.0):
    return "; ".join(f"H 0 0 {spacing * k + alternation * (k % 2)}" for k in range(atoms))


# Atoms in angstrom, the basis, and alpha less beta electrons.
HELD_OUT = {
    "N2": ("N 0 0 0; N 0 0 1.1", "sto-3g", 0),
    "N2, stretched": ("N 0 0 0; N 0 0 1.8", "sto-3g", 0),
    "O2, triplet": ("O 0 0 0; O 0 0 1.21", "sto-3g", 2),
    "BH3": ("B 0 0 0; H 0 1.19 0; H 1.0306 -.595 0; H -1.0306 -.595 0", "sto-3g", 0),
    "HCl": ("Cl 0 0 0; H 0 0 1.27", "sto-3g", 0),
    "BeO": ("Be 0 0 0; O 0 0 1.33", "sto-3g", 0),
    "HF, stretched": ("F 0 0 0; H 0 0 1.8", "6-31g", 0),
    "C2H2": ("H 0 0 -1.66; C 0 0 -.6; C 0 0 .6; H 0 0 1.66", "sto-3g", 0),
    "H9, doublet": (chain(9, 1.2), "sto-3g", 1),
    "H10, dimerised": (chain(10, 1.1, -0.25), "sto-3g", 0),
    "H10, stretched": (chain(10, 1.7), "sto-3g", 0),
    "H6, 6-31G": (chain(6, 1.05), "6-31g", 0),
}

# The same and the frozen orbitals, for perturbation theory on orbital splittings. The list was
# fixed before that was written, and none of them has set a constant.
_RING = "; ".join(f"H {2.4 * np.cos(a)} {2.4 * np.sin(a)} 0" for a in np.arange(10) * np.pi / 5)
HELD_OUT_AT_SCALE = {
    "HCN": ("H 0 0 -1.07; C 0 0 0; N 0 0 1.16", "sto-3g", 0, 0),
    "CO, stretched": ("C 0 0 0; O 0 0 1.6", "sto-3g", 0, 0),
    "H10 ring, stretched": (_RING, "sto-3g", 0, 0),
    "BeH2": ("H 0 0 -1.33; Be 0 0 0; H 0 0 1.33", "6-31g", 0, 0),
    "NH2, doublet": ("N 0 0 0; H 0 .80 .63; H 0 -.80 .63", "6-31g", 1, 1),
    "NH, triplet": ("N 0 0 0; H 0 0 1.04", "6-31g", 2, 0),
    "BH": ("B 0 0 0; H 0 0 1.23", "cc-pvdz", 0, 1),
    "LiH, stretched": ("Li 0 0 0; H 0 0 2.8", "cc-pvdz", 0, 0),
    "H4 rectangle": ("H 0 0 0; H 0 0 1; H 0 1.4 0; H 0 1.4 1", "cc-pvdz", 0, 0),
    "He2": ("He 0 0 0; He 0 0 1.5", "cc-pvtz", 0, 0),
}


def molecule(atoms, basis, spin=0, frozen=0):
    field = scf.RHF(gto.M(atom=atoms, basis=basis, spin=spin, symmetry=True, verbose=0)).run()
    orbitals = field.mo_coeff[:, np.argsort(-field.mo_occ, kind="stable")]
    one_body = orbitals.T @ field.get_hcore() @ orbitals
    two_body = ao2mo.restore(1, ao2mo.full(field.mol, orbitals), len(one_body))
    # Integrals that symmetry forbids come out as rounding noise, which would join the sectors.
    one_body, two_body = (np.where(np.abs(a) > 1e-10, a, 0) for a in (one_body, two_body))
    h = pf.from_integrals(
        one_body, two_body, constant=field.energy_nuc(), electrons=field.mol.nelec
    )
    if not frozen:
        return h
    return h.active_space(range(frozen, len(one_body)), tuple(n - frozen for n in field.mol.nelec))
