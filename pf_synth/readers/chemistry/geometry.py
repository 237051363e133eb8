"""From the positions of atoms to a Hamiltonian, by a Hartree-Fock calculation in PySCF."""

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pf_synth.hamiltonians import Hamiltonian, as_hamiltonian
from pf_synth.hamiltonians.base import origin_of, with_origin
from pf_synth.hamiltonians.limits import MAX_ORBITALS
from pf_synth.readers.request import Request
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.extras import require

_NEAREST = 0.1  # In bohr.
_FARTHEST = 1e6
_NEEDS_CORE_POTENTIAL = re.compile(r"gth|ecp|bfd|z[-_ ]?pp", re.IGNORECASE)
# PySCF's own treatment of these groups cannot fill half of a degenerate pair.
_FINITE_SUBGROUPS = {"SO3": "D2h", "Dooh": "D2h", "Coov": "C2v"}


@dataclass(frozen=True)
class Geometry:
    """Atoms, and what their file says about the calculation.

    Attributes:
        elements: A symbol or an atomic number for each atom, as it was written.
        positions: A row for each atom, in bohr.
        basis: The name of a basis set.
        functions: The size of that basis, which tells Cartesian functions from spherical ones.
        charge: The total charge.
        spin: Alpha minus beta electrons.
        remarks: What the reader assumed.
    """

    elements: list[str]
    positions: np.ndarray
    basis: str | None = None
    functions: int | None = None
    charge: int | None = None
    spin: int | None = None
    remarks: tuple[str, ...] = ()


def solve(geometry: Geometry, request: Request) -> Hamiltonian:
    """Return the Hamiltonian in restricted Hartree-Fock orbitals. Arguments overrule the file."""
    request.warn_of_unused_order()
    geometry = replace(geometry, **request.calculation)
    if geometry.basis is None:
        raise InputError(
            "it holds a geometry but no integrals; name a basis set, such as sto-3g, with basis= "
            "(--basis)"
        )
    require("pyscf", "chemistry", "a geometry")
    molecule = _molecule(geometry, geometry.basis)
    if "basis" not in request.calculation and geometry.functions not in (None, molecule.nao_nr()):
        molecule.cart = True
        if molecule.nao_nr() != geometry.functions:
            raise InputError(
                f"it states {geometry.functions} basis functions, which PySCF's "
                f"{geometry.basis!r} does not have; name a basis with basis= (--basis)"
            )
    if molecule.nao_nr() > MAX_ORBITALS:
        raise LimitError(
            f"the basis {geometry.basis!r} gives {molecule.nao_nr():,} orbitals and the limit is "
            f"{MAX_ORBITALS}; use a smaller basis, or pass a PySCF active space in Python"
        )
    _fill(molecule, geometry.charge or 0, geometry.spin)
    calculation = _hartree_fock(molecule)
    hamiltonian = as_hamiltonian(calculation)
    basis = f"Cartesian {geometry.basis}" if molecule.cart else geometry.basis
    remarks = [
        *geometry.remarks,
        f"The orbitals are PySCF's {'ROHF' if molecule.spin else 'RHF'} in the "
        f"{basis} basis, with charge {molecule.charge} and "
        f"{abs(molecule.spin)} unpaired electrons; the energy is {calculation.e_tot:.8f}.",
    ]
    if molecule.ecp:
        remarks.append(f"The basis has core potentials for {', '.join(molecule.ecp)}.")
    hamiltonian = with_origin(hamiltonian, replace(origin_of(hamiltonian), basis=basis))
    return replace(hamiltonian, remarks=(*remarks, *hamiltonian.remarks))


def check_atoms(count: int) -> None:
    """Refuse more atoms than there may be orbitals."""
    if count > MAX_ORBITALS:
        raise LimitError(
            f"it has {count:,} atoms and the limit is {MAX_ORBITALS} orbitals; pass a PySCF "
            "active space in Python"
        )


def _molecule(geometry: Geometry, basis: str) -> Any:
    """Return the neutral molecule. PySCF is given numbers, since it evaluates text."""
    from pyscf import gto

    check_atoms(len(geometry.elements))
    _check_positions(geometry.positions)
    symbols = [_symbol(element) for element in geometry.elements]
    shells, potentials = _basis_set(basis, sorted(set(symbols)))
    atoms = list(zip(symbols, geometry.positions.tolist(), strict=True))
    return gto.M(atom=atoms, unit="bohr", basis=shells, ecp=potentials, spin=None, verbose=0)


def _check_positions(positions: np.ndarray) -> None:
    if not np.abs(positions).max() < _FARTHEST:
        raise InputError(f"a coordinate is beyond {_FARTHEST:g} bohr; check the units")
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    for first, second in np.argwhere(np.triu(distances < _NEAREST, 1)):
        raise InputError(
            f"atoms {first + 1} and {second + 1} almost coincide; remove one, or check the units"
        )


def _symbol(element: str) -> str:
    from pyscf.data.elements import ELEMENTS

    symbols = {str(number): symbol for number, symbol in enumerate(ELEMENTS) if number}
    symbol = symbols.get(element, element.capitalize())
    if symbol not in symbols.values():
        raise InputError(f"{element!r:.40} is not an element; write a symbol such as H or Fe")
    return symbol


def _basis_set(name: str, symbols: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the shells of each element, and the core potentials that they were made for."""
    from pyscf import gto

    # PySCF would take anything else as a file or as its content, and evaluate that.
    if not re.fullmatch(r"[\w+*(), -]{1,60}", name, re.ASCII) or Path(name).is_file():
        raise InputError(
            f"the basis must be a name such as sto-3g or cc-pvdz, and no file's, not {name!r:.60}; "
            "for a basis of your own, pass a PySCF calculation in Python"
        )

    def from_library(load: Any, symbol: str) -> Any:
        with warnings.catch_warnings(action="ignore"):
            try:
                return load(name, symbol)
            except (RuntimeError, KeyError, OSError, TypeError):
                return None

    shells = {symbol: from_library(gto.basis.load, symbol) for symbol in symbols}
    if missing := [symbol for symbol in symbols if not shells[symbol]]:
        raise InputError(
            f"PySCF has no basis {name!r} for {', '.join(missing)}; name another with basis= "
            "(--basis), such as sto-3g or def2-svp"
        )
    potentials = {s: found for s in symbols if (found := from_library(gto.basis.load_ecp, s))}
    if _NEEDS_CORE_POTENTIAL.search(name) and not potentials:
        raise InputError(
            f"the basis {name!r} is made for a pseudopotential that it does not include; name "
            "another, or pass a PySCF calculation in Python"
        )
    return shells, potentials


def _fill(molecule: Any, charge: int, spin: int | None) -> None:
    """Give a neutral molecule its charge and spin, by default the lowest."""
    electrons, orbitals = int(molecule.nelectron) - charge, int(molecule.nao_nr())
    if not 0 < electrons <= 2 * orbitals:
        raise InputError(
            f"a charge of {charge} leaves {electrons} electrons for {orbitals} orbitals; give "
            "another with charge= (--charge)"
        )
    spin = electrons % 2 if spin is None else spin
    most = min(electrons, 2 * orbitals - electrons)
    if (electrons + spin) % 2 or spin > most:
        raise InputError(
            f"{electrons} electrons in {orbitals} orbitals cannot have a spin of {spin}; spin= "
            f"(--spin) counts unpaired electrons, here an {'odd' if electrons % 2 else 'even'} "
            f"number up to {most}"
        )
    molecule.charge, molecule.spin = charge, spin


def _hartree_fock(molecule: Any) -> Any:
    """Return a converged calculation, with symmetry if possible: that makes most integrals 0."""
    from pyscf import scf
    from pyscf.lib.exceptions import PointGroupSymmetryError

    for symmetry in (True, False):
        try:
            molecule.build(symmetry=symmetry)
            if symmetry and molecule.topgroup in _FINITE_SUBGROUPS:
                molecule.build(symmetry_subgroup=_FINITE_SUBGROUPS[molecule.topgroup])
        except PointGroupSymmetryError:
            continue
        calculation = scf.RHF(molecule).run(chkfile=None, conv_tol=1e-10)
        if not calculation.converged:
            calculation = calculation.newton().run().undo_soscf()
        if calculation.converged:
            return calculation
    raise InputError(
        "Hartree-Fock does not converge for this geometry; check its units, charge and spin, or "
        "converge it in PySCF and pass the calculation or its checkpoint"
    )
