"""Extrapolation from active spaces of a molecule.

The error at practical steps comes from the widest gaps, between core orbitals and high virtual
ones, which an active space round the Fermi level lacks. So the spaces are placed where
perturbation theory expects the error.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pf_synth.formulae import Formula
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian, QubitHamiltonian
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER
from pf_synth.hamiltonians.tensors import antisymmetrized, map_blocks, pair_energies
from pf_synth.planning.estimates.bounds import has_pauli_fragments
from pf_synth.planning.estimates.excitations import Excitations
from pf_synth.planning.estimates.restriction import Restriction, operator_of
from pf_synth.planning.estimates.samples import PACES, Extrapolation, Sample, Size
from pf_synth.simulation.problem import Problem
from pf_synth.simulation.states import read_state
from pf_synth.splittings import Options, Splitter, Splitting
from pf_synth.splittings.splitting import NotApplicableError

ENERGY_SAFETY, EVOLUTION_SAFETY = 2.0, 3.5
SPREAD = (0.02, 3.0)

_MODES, _SKETCH_MODES = 10, 8
_POWERS = (5, 1, 3, 5)  # of the gaps, in the weight by which each space is chosen
_USED = 0.3  # what is left of an orbital's weight once a space has held it


def extrapolate_molecule(
    problem: Problem, splitting: Splitting, *, energy: bool
) -> Extrapolation | None:
    """Return the extrapolation, or None if no active space has this splitting."""
    h = problem.hamiltonian
    assert isinstance(h, FermionicHamiltonian)
    ground = hartree_fock_weight(problem) > 1 - 1e-9
    if h.electrons is None or not 2 <= h.electrons <= h.num_qubits - 2:
        h, ground = replace(h, electrons=h.num_qubits // 2, spin=None), False
    sketches = samples = _samples(h, splitting, ground, _SKETCH_MODES)
    # Pauli splittings need more orbitals to show how excitations fail to commute with each other.
    if has_pauli_fragments(splitting):
        samples = _samples(h, splitting, ground, _MODES)
    if not samples:
        return None
    inputs = "the Hartree-Fock state" if ground else problem.describe().removeprefix("over ")
    method = (
        f"measured at this step on {len(samples)} active spaces of "
        f"{samples[0].splitting.num_qubits} qubits that join core and high orbitals, and scaled "
        f"to {h.num_qubits} qubits by perturbation theory, for "
        f"{inputs if ground or problem.state is None else 'the worst input'}"
    )
    whole = Excitations(h, ground, splitting.name).size
    safety = ENERGY_SAFETY if energy else EVOLUTION_SAFETY
    return Extrapolation(whole, samples, sketches or samples, method, safety, SPREAD)


def hartree_fock_weight(problem: Problem) -> float:
    """Return the share of the Hartree-Fock determinant in the state; 0 if either is unknown."""
    h, state = problem.hamiltonian, problem.state
    if state is None or h.electrons is None:
        return 0.0
    return float((np.abs(state.amplitudes[state.basis == h.hartree_fock_bits()]) ** 2).sum())


def _samples(
    h: FermionicHamiltonian, splitting: Splitting, ground: bool, modes: int
) -> list[Sample]:
    samples = []
    for pace, (orbitals, heaviest) in zip(PACES, _spaces(h, modes), strict=False):
        with suppress(NotApplicableError):
            samples.append(_sample(h, splitting, ground, orbitals, heaviest, pace))
    return samples


def _sample(
    h: FermionicHamiltonian,
    splitting: Splitting,
    ground: bool,
    orbitals: list[int],
    heaviest: list[int],
    pace: float,
) -> Sample:
    part = h.active_space(orbitals)
    if part.two_body is None:
        raise NotApplicableError("these orbitals have no excitations")
    # The worst input also rearranges the frozen electrons, which widens the gaps.
    own_gap = _widest_gap(part, [orbitals.index(orbital) for orbital in heaviest])
    stretch = 1.0 if ground or not own_gap else min(max(_widest_gap(h, heaviest) / own_gap, 1), 3)
    excitations = Excitations(_scaled(part, pace), ground, splitting.name)

    def proxy(formula: Formula, step: float) -> Size:
        mixing, drift = excitations.size(formula, step)
        return Size(stretch * mixing, stretch**2 * drift)

    if has_pauli_fragments(splitting) and h.encoding == JORDAN_WIGNER:
        # The order of the fragments matters, and a new splitting would choose another.
        modes = np.concatenate([species[orbitals] for species in h.species]).tolist()
        restriction = Restriction(splitting, [1 << mode for mode in modes], h.hartree_fock_bits())
        split = restriction.splitting(pace * stretch)
        small: Hamiltonian = QubitHamiltonian(terms=operator_of(split), electrons=part.electrons)
    else:
        small = _scaled(part, pace * stretch)
        split = Splitter(small, Options()).split(splitting.name)
    state = read_state(part.hartree_fock_bits(), small) if ground else None
    return Sample(Problem(small, state), split, proxy)


def _scaled(h: FermionicHamiltonian, factor: float) -> FermionicHamiltonian:
    assert h.two_body is not None
    two_body = map_blocks(lambda block: factor * block, h.two_body)
    return replace(h, constant=0.0, one_body=factor * h.one_body, two_body=two_body)


def _widest_gap(h: FermionicHamiltonian, excitation: list[int]) -> float:
    """Return the most energy that a double excitation (a, i, b, j) takes, in any determinant."""
    assert h.two_body is not None and h.electrons is not None
    (a, i), (b, j) = h.species[0][excitation[:2]], h.species[-1][excitation[2:]]
    levels, pairs = h.one_body.diagonal().real, pair_energies(h.two_body, h.species)
    gap = levels[[a, b]].sum() + pairs[a, b] - levels[[i, j]].sum() - pairs[i, j]
    others = np.sort(np.delete(pairs[a] + pairs[b] - pairs[i] - pairs[j], [a, b, i, j]))
    return float(max(abs(gap + ends[: h.electrons - 2].sum()) for ends in (others, others[::-1])))


def _spaces(h: FermionicHamiltonian, modes: int) -> Iterator[tuple[list[int], list[int]]]:
    """Yield sets of orbitals, each with the heavy double excitation that it was grown from."""
    assert h.two_body is not None
    first, last = h.species[0], h.species[-1]
    block = h.two_body[0, len(h.species) - 1]
    block = antisymmetrized(block) if len(h.species) == 1 else block
    full, energies = h.occupations.astype(bool), h.orbital_energies()
    a, i, b, j = np.ix_(
        *(np.flatnonzero(held) for m in (first, last) for held in (~full[m], full[m]))
    )
    squares = np.abs(block[a, i, b, j]) ** 2
    gaps = np.abs(energies[first[a]] - energies[first[i]] + energies[last[b]] - energies[last[j]])
    members = np.stack(np.broadcast_arrays(a, i, b, j), axis=-1)[squares > 0]
    squares, gaps = squares[squares > 0], gaps[squares > 0]
    size, freshness = min(modes // len(h.species), len(first)), np.ones(len(first))
    for power in _POWERS if len(squares) else ():
        weights = squares * gaps**power * freshness[members].prod(axis=1)
        chosen = _grow(members, weights, size, len(first))
        freshness[chosen] *= _USED
        yield chosen, members[weights.argmax()].tolist()


def _grow(members: np.ndarray, weights: np.ndarray, size: int, available: int) -> list[int]:
    """Start from the heaviest excitation, and add the orbitals that complete most weight."""
    inside = np.zeros(available, dtype=bool)
    inside[members[weights.argmax()]] = True
    while inside.sum() < size:
        missing = np.where(inside[members], -1, members)
        newcomer = missing.max(axis=1)
        alone = ((missing == newcomer[:, None]) | (missing < 0)).all(axis=1) & (newcomer >= 0)
        gains = np.bincount(newcomer[alone], weights[alone], available)
        inside[np.where(inside, -1, gains).argmax()] = True
    return np.flatnonzero(inside).tolist()
