"""The eigenstates of one level, among the states with a Hamiltonian's electrons."""

from collections.abc import Iterator, Sequence
from heapq import merge
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from pf_synth.hamiltonians import Hamiltonian, Level
from pf_synth.hamiltonians.spin import SPIN_TOLERANCE, SpinBrokenError
from pf_synth.simulation.krylov import Operator
from pf_synth.simulation.program import MAX_WORD_QUBITS
from pf_synth.simulation.spectrum import MAX_SPECTRUM_STATES, Eigenstate
from pf_synth.simulation.states import State
from pf_synth.simulation.subspace import SubspaceExact
from pf_synth.simulation.system import Sector, System
from pf_synth.simulation.total_spin import spin_projector, spins_of
from pf_synth.splittings.compressed.factorization import obstacle
from pf_synth.support.errors import InputError, LimitError

_MOST_DIAGONALISED, _MOST_DEGENERATE = 300, 7
_PRODUCTS = 500  # with the Hamiltonian, for a level and for the sight of the next
_MOST_LISTED = 6e6  # states times qubits; of so many, the spin may leave few enough
_DEGENERATE = 1e-9  # relative to the energies
_TOLERANCE = 1e-11  # of an eigenvector's residual, relative to its energy
_NOISE = 1e-8  # the most that the amplitudes which are only rounding may have of an eigenvector
_SAME_LEVEL, _MOST_SEARCHED = 1e-5, 12  # in hartree, and in roots, to find a calculation's level


class Root(NamedTuple):
    """A `level`, a basis of its `eigenstates`, and a `system` that holds them."""

    level: Level
    eigenstates: list[Eigenstate]
    system: System


def find_root(h: Hamiltonian, level: Level, energy: float | None = None, **limits: Any) -> Root:
    """Solve for a level. If one of its multiplicity has the `energy`, that is taken instead.

    Raises:
        InputError: If there is no such level.
        LimitError: If there are too many states.
    """
    system, sectors = _sectors(h, **limits)
    if level.multiplicity is None:
        blocks = [_eigenstates([own], system.constant, None) for own in sectors]
    else:
        basis = np.concatenate([own.space.basis for own in sectors])
        onto_spin = spin_projector(basis, h, level.multiplicity)
        blocks = [_eigenstates(sectors, system.constant, onto_spin)]
    rising = merge(*blocks, key=attrgetter("energy"))
    found = list(islice(rising, level.root + 1))
    if len(found) <= level.root:
        kind = "" if level.multiplicity is None else f" of multiplicity {level.multiplicity}"
        raise InputError(
            f"there is no root {level.root}{kind}: the last is root {len(found) - 1}, since "
            "roots are counted from 0"
        )
    if energy is not None:
        while found[-1].energy < energy - _SAME_LEVEL and len(found) < _MOST_SEARCHED:
            if not (following := next(rising, None)):
                break
            found.append(following)
        if abs(found[level.root].energy - energy) > _SAME_LEVEL:
            near = [k for k, own in enumerate(found) if abs(own.energy - energy) <= _SAME_LEVEL]
            level = Level(level.multiplicity, near[0]) if near else level
    own_energy = found[level.root].energy
    reach = _DEGENERATE * abs(own_energy - system.constant) + _TOLERANCE
    while found[-1].energy <= own_energy + reach and len(found) < level.root + _MOST_DEGENERATE:
        if not (following := next(rising, None)):
            break
        found.append(following)
    partners = [own for own in found if abs(own.energy - own_energy) <= reach]
    held = system.with_inputs(np.unique(np.concatenate([own.vector.basis for own in partners])))
    return Root(level, [own._replace(weight=1 / len(partners)) for own in partners], held)


def _sectors(h: Hamiltonian, **limits: Any) -> tuple[System, list[Sector]]:
    """Return sectors that hold each multiplet once, if the spin is known."""
    system = System(h)
    if h.spin is not None and h.spins and system.num_inputs * h.num_qubits <= _MOST_LISTED:
        system = System(h, system.seeds[spins_of(system.seeds, h) == h.spin])
    system.by_determinants = suits_determinants(h) and system.num_inputs <= MAX_SPECTRUM_STATES
    sectors = system.own_sectors(limit=MAX_SPECTRUM_STATES, **limits)
    solving = _PRODUCTS * sum(own.exact.work for own in sectors if system.by_determinants)
    if solving > limits.get("work", np.inf):
        raise LimitError("there are too many determinants to solve for a level")
    if any(len(sector.inputs) < sector.space.dimension for sector in sectors):
        raise LimitError("the inputs fill no symmetry sectors of their own")
    return system, sectors


def suits_determinants(h: Hamiltonian) -> bool:
    """Say whether a Hamiltonian can be applied as in full CI, which takes no tables."""
    return h.electrons is not None and h.num_qubits <= MAX_WORD_QUBITS and not obstacle(h)


def _eigenstates(
    sectors: Sequence[Sector], constant: float, project: Operator | None
) -> Iterator[Eigenstate]:
    """Yield those of some sectors that a projector keeps, the lowest first."""
    basis = np.concatenate([own.space.basis for own in sectors])
    ends = np.cumsum([own.space.dimension for own in sectors])[:-1]
    products = list(map(_product, sectors))

    def multiply(vectors: np.ndarray) -> np.ndarray:
        parts = np.split(vectors, ends)
        return np.concatenate([own(part) for own, part in zip(products, parts, strict=True)])

    bounds = np.array([own.exact.bounds for own in sectors])
    lift = float(max(bounds.max(), 0) + np.ptp(bounds) / 10) or 1.0  # above every energy
    if project:
        probe = np.random.default_rng(0).normal(size=(len(basis), 1))
        broken = np.linalg.norm(multiply(project(probe)) - project(multiply(probe)))
        if broken > SPIN_TOLERANCE * np.abs(bounds).max() * np.linalg.norm(probe):
            raise SpinBrokenError
    solve = _diagonalised if len(basis) <= _MOST_DIAGONALISED else _by_deflation
    order = np.argsort(basis)
    for energy, vector in solve(multiply, project or np.asarray, len(basis), lift):
        kept = order[np.abs(vector[order]) > _NOISE / len(basis) ** 0.5]
        yield Eigenstate(energy + constant, 1.0, State(basis[kept], vector[kept].astype(complex)))


def _product(sector: Sector) -> Operator:
    """Return the product with the Hamiltonian, which keeps real vectors real if it can."""
    exact = sector.exact
    if isinstance(exact, SubspaceExact):
        return exact.matrix.__matmul__
    return lambda vectors: np.real_if_close(exact.multiply(vectors), tol=1e-300)


_Pairs = Iterator[tuple[float, np.ndarray]]


def _diagonalised(multiply: Operator, project: Operator, size: int, _: float) -> _Pairs:
    kept, frame = np.linalg.eigh(project(np.eye(size)))
    frame = frame[:, kept > 0.5]
    energies, vectors = np.linalg.eigh(frame.T @ multiply(frame))
    return zip(energies.tolist(), (frame @ vectors).T, strict=True)


def _by_deflation(multiply: Operator, project: Operator, size: int, lift: float) -> _Pairs:
    """Find the states one by one, since an iteration from one start holds only one of a level."""
    rng = np.random.default_rng(0)
    dtype = multiply(rng.normal(size=(size, 1))).dtype
    found = np.empty((size, 0), dtype)

    def left(vector: np.ndarray) -> np.ndarray:
        return project(vector - found @ (found.conj().T @ vector))

    def lowered(vector: np.ndarray) -> np.ndarray:
        """Apply H, with the states that are left moved under all others, which get 0."""
        own = left(vector.reshape(-1, 1))
        return multiply(own) - lift * own

    operator = LinearOperator((size, size), lowered, dtype=dtype)
    while np.linalg.norm(start := left(rng.normal(size=(size, 1)).astype(dtype))) > _NOISE**0.5:
        (energy,), vector = eigsh(operator, 1, which="SA", v0=start[:, 0], tol=_TOLERANCE)
        found = np.c_[found, vector]
        yield float(energy + lift), vector[:, 0]
