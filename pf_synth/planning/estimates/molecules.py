"""Extrapolation from active spaces of a molecule.

The error at practical steps comes from the widest gaps, between core orbitals and high virtual
ones, which an active space round the Fermi level lacks. So the spaces are placed where
perturbation theory expects the error.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.tensors import antisymmetrized
from pf_synth.planning.estimates.excitations import Excitations
from pf_synth.planning.estimates.samples import Extrapolation, Sample
from pf_synth.simulation.problem import Problem
from pf_synth.simulation.states import HARTREE_FOCK, read_state
from pf_synth.splittings import Options, Splitter, Splitting
from pf_synth.splittings.splitting import NotApplicableError

SAFETY = 2.0
SPREAD = (0.1, 2.0)

_MODES = 8
_POWERS = (5, 1, 3, 5)  # of the gaps, in the weight by which each space is chosen
_SKETCHES = 2
_USED = 0.3  # what is left of an orbital's weight once a space has held it


def extrapolate_molecule(problem: Problem, splitting: Splitting) -> Extrapolation | None:
    """Return the extrapolation, or None if no active space has this splitting."""
    h = problem.hamiltonian
    assert isinstance(h, FermionicHamiltonian)
    ground = _is_hartree_fock(problem)
    if h.electrons is None or not 2 <= h.electrons <= h.num_qubits - 2:
        h, ground = replace(h, electrons=h.num_qubits // 2, spin=None), False
    symmetric = splitting.name == "double-factorized" or splitting.name.endswith("halved")
    placements = [0.5] if symmetric else [0.0, 1.0]
    samples = []
    for orbitals in _spaces(h):
        part = h.active_space(orbitals)
        if part.two_body is None:
            continue
        try:
            split = Splitter(part, Options()).split(splitting.name)
        except NotApplicableError:
            continue
        state = read_state(HARTREE_FOCK, part) if ground else None
        samples.append(
            Sample(Problem(part, state), split, Excitations(part, ground, placements).size)
        )
    if not samples:
        return None
    inputs = "the Hartree-Fock state" if ground else f"states of {h.electrons} electrons"
    method = (
        f"measured at this step on {len(samples)} active spaces of {part.num_qubits} qubits, from "
        f"the core to the highest orbitals, and scaled to {h.num_qubits} qubits by perturbation "
        f"theory for {inputs}"
    )
    whole = Excitations(h, ground, placements).size
    return Extrapolation(whole, samples, samples[:_SKETCHES], method, SAFETY, SPREAD)


def _is_hartree_fock(problem: Problem) -> bool:
    """Say whether the state is mostly the Hartree-Fock determinant."""
    h, state = problem.hamiltonian, problem.state
    if state is None or h.electrons is None:
        return False
    return bool((np.abs(state.amplitudes[state.basis == h.hartree_fock_bits()]) ** 2 > 0.5).any())


def _spaces(h: FermionicHamiltonian) -> Iterator[list[int]]:
    """Yield sets of orbitals that hold the heaviest double excitations of the determinant."""
    assert h.two_body is not None
    first, last = h.species[0], h.species[-1]
    block = h.two_body[0, len(h.species) - 1]
    block = antisymmetrized(block) if len(h.species) == 1 else block
    full, energies = h.occupations.astype(bool), h.orbital_energies()
    axes = [np.flatnonzero(held) for m in (first, last) for held in (~full[m], full[m])]
    a, i, b, j = np.ix_(*axes)
    squares = np.abs(block[a, i, b, j]) ** 2
    gaps = np.abs(energies[first[a]] - energies[first[i]] + energies[last[b]] - energies[last[j]])
    members = np.stack(np.broadcast_arrays(a, i, b, j), axis=-1)[squares > 0]
    squares, gaps = squares[squares > 0], gaps[squares > 0]
    size, freshness = min(_MODES // len(h.species), len(first)), np.ones(len(first))
    for power in islice(_POWERS, 1 if size == len(first) else None if len(squares) else 0):
        weights = squares * gaps**power * freshness[members].prod(axis=1)
        chosen = _heaviest(members, weights, size, len(first))
        freshness[chosen] *= _USED
        yield chosen


def _heaviest(members: np.ndarray, weights: np.ndarray, size: int, available: int) -> list[int]:
    """Start from the heaviest excitation, and add the orbitals that complete most weight."""
    inside = np.zeros(available, dtype=bool)
    inside[members[weights.argmax()] if len(weights) else 0] = True
    while inside.sum() < size:
        missing = np.where(inside[members], -1, members)
        newcomer = missing.max(axis=1)
        alone = ((missing == newcomer[:, None]) | (missing < 0)).all(axis=1) & (newcomer >= 0)
        gains = np.bincount(newcomer[alone], weights[alone], available)
        inside[np.where(inside, -1, gains).argmax()] = True
    return np.flatnonzero(inside).tolist()
