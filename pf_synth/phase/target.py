"""The level that is sought and the input, as far as simulation knows them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pf_synth.accuracy import EnergyMetric, effort
from pf_synth.accuracy.exclusions import is_excluded
from pf_synth.accuracy.state_vector import state_vector
from pf_synth.hamiltonians import Hamiltonian, Level
from pf_synth.hamiltonians.base import origin_of
from pf_synth.hamiltonians.electrons import alpha_and_beta
from pf_synth.hamiltonians.spin import with_multiplicity
from pf_synth.phase import shares
from pf_synth.phase.inputs import Input, basis_input, held_by, read_input
from pf_synth.simulation.roots import Root, find_root, suits_determinants
from pf_synth.simulation.spectrum import (
    Eigenstate,
    Spectrum,
    projection,
    state_spectrum,
    with_level,
)
from pf_synth.simulation.states import State
from pf_synth.simulation.system import System
from pf_synth.simulation.total_spin import spins_of, weight_of_spin
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError

_ABSENT = 1e-10  # a weight that is only rounding
_SAME_LEVEL = 1e-7  # of the energies, to which Lanczos iteration has found them


class Sought(NamedTuple):
    """A `level`, and as far as they are known its `energy`, and the input's `weight` on it.

    Attributes:
        spectrum: The input's, without vectors.
        needed: The weight that is planned for: the known one, or one that is assumed.
        most: The most that a weight can be which is not known.
    """

    level: Level
    energy: float | None = None
    weight: float | None = None
    spectrum: Spectrum | None = None
    needed: float | None = None
    most: float = 1.0


@dataclass(frozen=True, eq=False)
class Target:
    """An input, and the levels whose Trotter error counts.

    Attributes:
        hamiltonian: With the alpha and beta electrons of the level.
        given: The input.
        system: What holds those levels.
        levels: Their eigenstates, if they can be simulated.
        spectrum: The input's, if it can be.
        sought: The one level, if one is named. Else a run may pick any of the input's.
    """

    hamiltonian: Hamiltonian
    given: Input
    system: System
    levels: list[Eigenstate] | None = None
    spectrum: Spectrum | None = None
    sought: Sought | None = None

    @property
    def energy(self) -> float | None:
        """That of the level sought, or else of the input's lowest."""
        return self.levels[0].energy if self.levels else None

    @property
    def needed(self) -> float | None:
        return self.sought.needed if self.sought else None

    @property
    def has_the_electrons(self) -> bool:
        """Whether the input is sure to have the Hamiltonian's number of them."""
        h, given = self.hamiltonian, self.given
        return given.is_by_name or (given.determinants > 0 and held_by(h, given) is h)

    @property
    def is_excited(self) -> bool:
        return self.sought is not None and self.sought.level.root > 0

    @property
    def name(self) -> str:
        return str(self.sought.level if self.sought else Level())

    def metric(
        self, leak: float | None, *, is_lowest: bool = False, **options: Any
    ) -> EnergyMetric:
        """Return the error of the levels that count. With `is_lowest`, only one ever does."""
        level, near = Level() if is_lowest or self.given.assumed else None, None
        if self.sought:
            level = self.sought.level
        if self.sought and self.levels:
            near = self.levels[0].vector
        elif self.sought and self.given.determinants:
            near = self.given.state
        return EnergyMetric(self.system, self.levels, leak, level=level, near=near, **options)

    def in_form(self, h: Hamiltonian, former: Hamiltonian) -> "Target":
        """Return the same for another form of the `former` operator."""
        if h is former:
            return self
        h = replace(h, spin=self.hamiltonian.spin)
        held = h if self.system.hamiltonian.electrons is not None else replace(h, electrons=None)
        return replace(self, hamiltonian=h, system=System(held, self.system.inputs))


Solver = Callable[[Hamiltonian, Level, float | None], Root | None]


def solve(h: Hamiltonian, level: Level, energy: float | None) -> Root | None:
    """Return a level that is named, unless there are too many states."""
    with suppress(LimitError):
        if not is_excluded(state_vector):
            return find_root(h, level, energy, work=effort.ROOT_WORK)
    return None


def read_target(
    h: Hamiltonian,
    state: Any,
    level: Level | None,
    *,
    overlap: float | None = None,
    is_sought: bool = False,
    determinants: int | None = None,
    solver: Solver = solve,
) -> Target:
    """Return the target for a user's arguments.

    With no `level`, that of the Hamiltonian's calculation is implied, or the ground level by an
    `overlap`, by determinants or if one `is_sought`. With neither of those two arguments, an
    implied level gives way to an input that is meant for another.
    """
    given, origin = read_input(state, h, determinants), origin_of(h)
    is_asked = is_sought or level is not None or overlap is not None
    if not (is_asked or origin.level or given.determinants):
        return _of_any_level(h, given)
    implied = origin.level or Level()
    target = _of_level(h, state, given, level or implied, None if level else origin.energy, solver)
    if not (level or target.levels) and origin.counts_all_spins:
        target = _of_level(h, state, given, Level(root=implied.root), None, solver)
    assert target.sought is not None
    weight = target.sought.weight
    is_vector = given.determinants > 0 and not isinstance(state, Mapping)
    kept = given.kept_weight
    if is_vector and target.sought.most < min(1 - kept + shares.NEGLIGIBLE_WEIGHT, kept / 2):
        weight = 0.0  # the little of that spin comes from leaving determinants out
    if is_asked and weight == 0:
        raise InputError(
            f"no run would find {target.name}, since it has no weight in {target.given.name}; give "
            "a state of its spin and symmetry, or leave state out"
        )
    if given.determinants or given.is_by_name:
        is_meant = weight != 0
    else:
        is_meant = weight is not None and weight > shares.MEANT_WEIGHT
    if is_asked or is_meant:
        needed = _needed(target, overlap, is_vector)
        return replace(target, sought=target.sought._replace(needed=needed))
    if weight is not None and (origin.level or given.determinants):
        warn(
            f"{'the calculation is of' if origin.level else 'the default is'} {target.name}, "
            f"whose weight in {target.given.name} is {weight:.2g}, so the plan is for the state's "
            "own levels; name one with level="
        )
    return _of_any_level(h, given)


def _needed(target: Target, overlap: float | None, is_vector: bool) -> float | None:
    """Return the weight to plan for. Beyond simulation, a CI vector is taken for the level."""
    assert target.sought is not None
    known, kept = target.sought.weight, target.given.kept_weight
    most = target.sought.most if known is None else known
    if overlap is None:
        return min(kept, most) if known is None and is_vector else known
    if most < shares.OVERLAP_ROUNDING * overlap * kept:
        raise InputError(
            f"overlap is {overlap:g}, but {target.name} has a weight of "
            f"{'at most' if known is None else 'only'} {most:.3g} in {target.given.name}; give a "
            "better state, or leave overlap out"
        )
    is_hidden = known is None and target.is_excited and overlap <= shares.CLEAR_MAJORITY
    if is_hidden and target.given.is_by_name:
        raise InputError(
            f"{target.given.name} is mostly on lower levels than {target.name}, and no decoder can "
            "tell them apart at this size; give the level's CI vector or determinants as the state"
        )
    return min(overlap * kept, most)


def ground_level(h: Hamiltonian, given: Input, spectrum: Spectrum | None) -> Sought:
    """Return what is known of the ground level, for a plan that names none.

    The input's `spectrum` is found here if it is not known yet.
    """
    if given.assumed:
        return Sought(Level(), weight=1.0, needed=1.0)
    with suppress(LimitError):
        if given.state is not None:
            energy = find_root(h, Level()).eigenstates[0].energy
            spectrum = spectrum or state_spectrum(System(h, given.state))
            weight = _weight_at(energy, spectrum)
            return Sought(Level(), energy, weight, spectrum, weight)
    return Sought(Level())


def _of_any_level(h: Hamiltonian, given: Input) -> Target:
    """Find the ground level if the input is assumed to be that, and else the input's spectrum."""
    system = System(held_by(h, given), given.state)
    if is_excluded(state_vector):
        return Target(h, given, system)
    with suppress(LimitError):
        if given.assumed:
            root = find_root(h, Level(), work=effort.TABLE_WORK)
            return Target(h, given, root.system, root.eigenstates)
        if given.state is not None:
            spectrum = state_spectrum(system, work=effort.TABLE_WORK)
            return Target(h, given, system, spectrum.levels, spectrum)
    return Target(h, given, system)


def _of_level(
    whole: Hamiltonian, state: Any, given: Input, level: Level, energy: float | None, solver: Solver
) -> Target:
    h = _with_spin_of(whole, level, None if given.is_by_name else given.state)
    if given.is_by_name and h.spin != whole.spin:
        given = read_input(state, h)
    root = solver(h, level, energy)
    if root is None:
        return Target(h, given, System(h, given.state), sought=_unsolved(h, given, level))
    energy = root.eigenstates[0].energy
    if given.assumed or given.state is None:
        sought = Sought(root.level, energy, 1.0 if given.assumed else None)
        return Target(h, given, root.system, root.eigenstates, sought=sought)
    if state is None:
        given = _better_default(given, root)
    assert given.state is not None
    inside, spectrum = projection(given.state, root.eigenstates), None
    weight = inside.weight if inside.weight > _ABSENT else 0.0
    with suppress(LimitError):
        system = root.system.with_inputs(given.state)
        system.by_determinants = suits_determinants(h)
        spectrum = with_level(system, root.eigenstates, work=effort.ROOT_WORK)
        if level.multiplicity is None:  # the level then has partners of other spins too
            weight = _weight_at(energy, spectrum)
    levels = [inside] if inside.weight > _ABSENT else root.eigenstates
    sought = Sought(root.level, energy, weight, spectrum and spectrum._replace(levels=[]))
    return Target(h, given, root.system, levels, spectrum, sought)


def _unsolved(h: Hamiltonian, given: Input, level: Level) -> Sought:
    """Return what the input's electrons and spin say of its weight on a level."""
    if given.assumed:
        return Sought(level, weight=1.0)
    if given.state is None or not len(given.state.basis) or h.electrons is None:
        return Sought(level)
    most = weight_of_spin(given.state, h, level.multiplicity)
    return Sought(level, weight=None if most > _ABSENT else 0.0, most=max(most, 0.0))


def _with_spin_of(h: Hamiltonian, level: Level, state: State | None) -> Hamiltonian:
    """Return the Hamiltonian with a member of the level's multiplet, the state's if it can be."""
    if level.multiplicity is None:
        if level.root and h.spin is None and h.spins and h.electrons is not None:
            return replace(h, spin=int(np.subtract(*alpha_and_beta(h.electrons, None))))
        return h
    preferred: list[int] = []
    if state is not None and h.spins and len(state.basis):
        spins, owners = np.unique(spins_of(state.basis, h), return_inverse=True)
        preferred = spins[np.argsort(-np.bincount(owners, np.abs(state.amplitudes) ** 2))].tolist()
    return with_multiplicity(h, level.multiplicity, preferred)


def _better_default(given: Input, root: Root) -> Input:
    """Return the usual input, unless one basis state has far more of the level."""
    assert given.state is not None
    basis = root.system.seeds
    weights = sum(np.abs(own.vector.on(basis)[:, 0]) ** 2 for own in root.eigenstates)
    if projection(given.state, root.eigenstates).weight > shares.POOR_DEFAULT * np.max(weights):
        return given
    name = "the determinant with the most weight on the level, found by simulation"
    best = int(basis[np.argmax(np.round(weights, 6))])
    return replace(basis_input(name, best, root.system.hamiltonian), is_by_name=True)


def _weight_at(energy: float, spectrum: Spectrum) -> float:
    is_same = np.abs(spectrum.energies - energy) <= _SAME_LEVEL * np.abs(spectrum.energies).max()
    weight = float(spectrum.weights[is_same].sum())
    return min(weight, 1.0) if weight > _ABSENT else 0.0
