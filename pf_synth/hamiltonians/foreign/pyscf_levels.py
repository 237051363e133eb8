"""The basis, the active space and the level of a PySCF calculation.

CASCI and CASSCF name the level with their energy, and of several roots the lowest. Before a run, or
beyond simulation, they name their spin and root. RHF and ROHF name the lowest level of their
multiplicity. Other `electrons` drop the level. It gives way, with a warning, to a state with no
weight on it, or to a circuit or amplitudes with under 5%. `wfnsym` is known only through the
energy, and so warns before a run.
"""

from typing import Any

import numpy as np

from pf_synth.hamiltonians.level import MAX_ROOT, Level, Origin
from pf_synth.support.advice import warn

_PURE = 0.02  # of a multiplicity; degenerate spins come out mixed


def mean_field_origin(calculation: Any, spin: int | None) -> Origin:
    """Return that of a determinant with so many unpaired electrons, or None if unrestricted."""
    return Origin(_basis(calculation), level=None if spin is None else Level(abs(spin) + 1))


def active_space_origin(calculation: Any, energy: float | None) -> Origin:
    """Return that of a calculation whose first state has an `energy`, if that was confirmed."""
    solver = calculation.fcisolver
    frozen = 2 * np.mean(calculation.ncore)
    active_space = (
        f"{sum(calculation.nelecas)} electrons in {calculation.ncas} orbitals, with {frozen:.0f} "
        "electrons frozen"
    )
    # A run fills the symmetry in by itself.
    if calculation.ci is None and getattr(solver, "wfnsym", None) is not None:
        warn(
            "the PySCF calculation chooses its state by its symmetry, which is no part of the "
            "operator; run it first, so that its energy names the level, or give level="
        )
    level = Level(_multiplicity(calculation), min(getattr(solver, "state", 0) or 0, MAX_ROOT))
    is_named = energy is not None or level != Level()
    has_one_spin = hasattr(solver, "ss_value") or _is_for_singlets(solver)
    return Origin(
        _basis(calculation),
        active_space,
        level if is_named else None,
        energy,
        counts_all_spins=level.root > 0 and not has_one_spin,
    )


def _basis(calculation: Any) -> str | None:
    basis = calculation.mol.basis
    if not calculation.mol.nbas:
        return None
    if isinstance(basis, dict) and all(isinstance(name, str) for name in basis.values()):
        return ", ".join(f"{name} on {atom}" for atom, name in basis.items())
    return basis if isinstance(basis, str) and "\n" not in basis else None


def _multiplicity(calculation: Any) -> int | None:
    """Return that of the lowest state that was solved for, or else the one that is asked for."""
    from pyscf.fci import cistring, spin_op

    if np.ndim(calculation.mo_coeff) == 3:
        return None
    solver, orbitals, vector = calculation.fcisolver, calculation.ncas, calculation.ci
    if isinstance(vector, list | tuple):
        energies = getattr(solver, "e_states", None)
        vector = vector[0 if energies is None else int(np.argmin(energies))]
    shape = tuple(cistring.num_strings(orbitals, count) for count in calculation.nelecas)
    if isinstance(vector, np.ndarray) and vector.shape == shape:
        found = spin_op.spin_square0(np.asarray(vector), orbitals, calculation.nelecas)[1]
        return round(found) if abs(found - round(found)) < _PURE else None
    if getattr(solver, "ss_value", None) is not None:
        return round((1 + 4 * solver.ss_value) ** 0.5)
    if hasattr(solver, "ss_value"):  # it then asks for the least that its electrons allow
        return int(abs(np.subtract(*calculation.nelecas))) + 1
    return 1 if _is_for_singlets(solver) else None


def _is_for_singlets(solver: Any) -> bool:
    return any("spin0" in kind.__module__ for kind in type(solver).__mro__)
