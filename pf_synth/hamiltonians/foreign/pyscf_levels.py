"""Whether an active-space calculation is of the lowest level of its electrons.

A Hamiltonian keeps the electrons of each spin, but not a solver's total spin, symmetry or root.
"""

import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.support.advice import warn

_MOST_DETERMINANTS = 10**5  # Up to here, solving from nothing takes seconds.
_SAME_LEVEL = 1e-5  # In hartree.
_RESIDUAL = 1e-6  # The energy's error is about its square.
_START = 50  # Determinants in the first guess.


def level_remarks(calculation: Any, energy: float | None, conventions: Conventions) -> list[str]:
    """Warn if the ground state is not the calculation's state, whose `energy` may be unknown."""
    orbitals, electrons = calculation.ncas, tuple(map(int, calculation.nelecas))
    alpha, beta = electrons
    same_total = conventions.electrons in (None, alpha + beta)
    if not same_total or conventions.spin not in (None, alpha - beta):
        return []  # The user has asked for other states anyway.
    is_small = math.prod(math.comb(orbitals, n) for n in electrons) <= _MOST_DETERMINANTS
    if energy is not None and is_small:
        lowest, multiplicity = _lowest_level(calculation, orbitals, electrons)
        if energy - lowest <= _SAME_LEVEL:
            return []
        doubt = (
            f"the PySCF calculation's energy is {energy:.6f}, but the lowest level of its "
            f"{electrons} electrons is {lowest:.6f}{multiplicity}"
        )
    elif choice := _choice(calculation):
        doubt = (
            f"the PySCF calculation chooses its state by {choice}, which is no part of the "
            f"operator, so the lowest level of its {electrons} electrons may be another"
        )
    else:
        return []
    doubt += '; state="ground" means that level'
    warn(f"{doubt}. For the calculation's own, give a state that overlaps it")
    return [f"T{doubt[1:]}."]


def _choice(calculation: Any) -> str | None:
    """Name what may keep the solver from the lowest level."""
    solver = calculation.fcisolver
    is_singlet = any("spin0" in kind.__module__ for kind in type(solver).__mro__)
    if is_singlet or hasattr(solver, "ss_value"):
        return "its total spin"
    if getattr(solver, "state", 0):
        return "its root"
    # A run fills this in by itself.
    is_chosen = calculation.ci is None and getattr(solver, "wfnsym", None) is not None
    return "its symmetry" if is_chosen else None


def _lowest_level(calculation: Any, orbitals: int, electrons: tuple[int, ...]) -> tuple[float, str]:
    """Return the lowest energy, and words on its total spin if that is known."""
    from pyscf import fci

    one_body, core = calculation.get_h1eff()
    two_body = calculation.get_h2eff()
    is_restricted = np.ndim(one_body) == 2
    solver = (fci.direct_spin1 if is_restricted else fci.direct_uhf).FCISolver()
    tensor = solver.absorb_h1e(one_body, two_body, orbitals, electrons, 0.5)
    diagonal = np.ravel(solver.make_hdiag(one_body, two_body, orbitals, electrons))
    size = len(diagonal)
    operator = LinearOperator(
        (size, size),
        lambda vector: np.ravel(solver.contract_2e(tensor, vector, orbitals, electrons)),
        dtype=float,
    )
    if size <= _START:
        energies, states = np.linalg.eigh(operator @ np.eye(size))
    else:
        # PySCF's own search can stay within one symmetry, or settle on an excited level.
        start = np.zeros(size)
        start[np.argsort(diagonal)[:_START]] = np.random.default_rng(0).normal(size=_START)
        energies, states = eigsh(operator, 1, which="SA", v0=start, tol=_RESIDUAL)
    energy = float(energies[0] + core)
    if not is_restricted:
        return energy, ""
    multiplicity = solver.spin_square(states[:, 0].copy(), orbitals, electrons)[1]
    is_pure = abs(multiplicity - round(multiplicity)) < 1e-2  # Degenerate spins come out mixed.
    return energy, f", of multiplicity {multiplicity:.0f}" if is_pure else ""
