"""What robust phase estimation knows of the level that it seeks."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import EnergyMetric
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.inputs import Input, is_molecule, read_input
from pf_synth.phase.robust.decoder import CRITICAL_OVERLAP
from pf_synth.phase.shares import ASSUMED_OVERLAP, LEAST_OVERLAP, ROBUST_LEAKS
from pf_synth.phase.target import Target, ground_level
from pf_synth.phase.windows import Window, check_window, derive_window, level_window
from pf_synth.planning.partitions import UnsuitedError
from pf_synth.simulation.states import HARTREE_FOCK, State
from pf_synth.splittings import TermGroup
from pf_synth.splittings.tail import Tail

_MOST_OTHER_LEVELS = 4  # that a Monte Carlo keeps apart; the lighter ones count as one


class Overlap(NamedTuple):
    """The weight on the level that is `needed`, and the input's if it is `known`."""

    needed: float
    known: float | None


@dataclass(frozen=True, eq=False)
class Signal:
    """A `target` with its one level, and the `weights` of that and of the input's others."""

    target: Target
    window: Window
    overlap: Overlap
    weights: tuple[float, ...]
    most_leak: float = ROBUST_LEAKS[0]

    def metric(self, *, bound: bool = False) -> EnergyMetric:
        return self.target.metric(self.leak, is_lowest=True, bound=bound)

    @property
    def leak(self) -> float:
        """The share that the level may lose to the kernel's other eigenvectors."""
        return min(self.most_leak, (self.weights[0] - CRITICAL_OVERLAP) / 2)

    @property
    def kept_weights(self) -> tuple[float, ...]:
        """The weights after the leak, which is taken to join the heaviest of the other levels."""
        ground, second, *others = self.weights
        lost = self.leak * ground
        return ground - lost, second + lost, *filter(None, others)

    def mean_square(self, tail: Tail) -> float:
        """Return the mean of <P>^2 over the sampled terms P, by which they damp the signal more."""
        if not tail.terms:
            return 0.0
        if not (self.target.levels and tail.listed):
            return float(self.most_mean_square(np.array(tail.cut), np.array(tail.one_norm)))
        sums = (
            sum(_squared_expectations(group, level.vector) for group in tail.groups)
            for level in self.target.levels
        )
        return max(sums) / tail.one_norm

    def most_mean_square(self, cuts: np.ndarray, one_norms: np.ndarray) -> np.ndarray:
        """Return a cap on `mean_square`, from the sum of <P>^2 over a determinant's terms."""
        h = self.target.hamiltonian
        if not isinstance(h, FermionicHamiltonian):
            return np.ones_like(cuts)
        most = math.comb(h.num_qubits + 1, 2) * cuts
        return most / np.maximum(most, one_norms)


def read_signal(h: Hamiltonian, request: PhaseRequest) -> Signal:
    """Return the signal of a request's input, unless it has too little of the level."""
    target = request.target(h)
    given, spectrum = target.given, target.spectrum
    if target.sought is None and spectrum is not None:
        target = replace(target, levels=spectrum.levels[:1])
    sought = target.sought or (
        ground_level(h, given, spectrum) if spectrum or given.assumed else None
    )
    known = sought.weight if sought else None
    taken = sought.needed if sought else None
    if taken is None and spectrum is not None:  # the input's lowest level is taken for the ground
        taken = spectrum.levels[0].weight
    if taken is not None and taken < LEAST_OVERLAP - 1e-9:
        raise UnsuitedError(_too_light(target, taken, is_stated=taken != known))
    needed = taken or ASSUMED_OVERLAP * given.kept_weight
    others = []
    if spectrum is not None and request.overlap is None:
        others = np.sort(spectrum.weights)[::-1][1 : 1 + _MOST_OTHER_LEVELS].tolist()
    weights = needed, *others, max(1 - needed - sum(others), 0.0)
    window = _window(target, request)
    request.check_precision(window)
    return Signal(target, window, Overlap(needed, known), weights)


def _too_light(target: Target, weight: float, *, is_stated: bool) -> str:
    name = target.name if target.sought else "the ground state"
    has = "is taken to have" if is_stated else "has"
    reached = ""
    if target.levels and not weight:
        reached = (
            f", since that has another spin or symmetry than the lowest level that it reaches "
            f"({target.levels[0].energy:.6g}, with a weight of {target.levels[0].weight:.3g})"
        )
    return (
        f"robust phase estimation needs a weight of {LEAST_OVERLAP:g} on {name}, and "
        f"{target.given.name} {has} {weight:.3g}{reached}; give a better state, or leave "
        "randomized out"
    )


def _window(target: Target, request: PhaseRequest) -> Window:
    """Return energies that hold the level, without looking at an assumed state's own."""
    h, given, energy = target.hamiltonian, target.given, target.energy
    if request.window is not None:
        if given.assumed or energy is not None:
            return level_window(request.window, h, energy, request.precision, target.name)[0]
        return check_window(request.window, h, given, None)
    if not given.assumed:
        return derive_window(h, given, target.spectrum)
    if is_molecule(h):
        near = derive_window(h, read_input(HARTREE_FOCK, h), None)
        if near.aliasing and (energy is None or near.low <= energy <= near.high):
            method = (
                "ten standard deviations round the Hartree-Fock determinant's energy, which hold "
                "every level on which that has a weight of 1%"
            )
            return Window(near.low, near.high, 0.0, method)
    return derive_window(h, Input("", []), None)


def _squared_expectations(group: TermGroup, state: State) -> float:
    """Return the sum of |coefficient| <P>^2 over terms P with one X mask."""
    products = state.amplitudes * state.on(state.basis ^ group[0].x)[:, 0].conj()
    basis, products = state.basis[products != 0], products[products != 0]
    total = 0.0
    for term in group:
        signs = np.where(np.bitwise_count(basis & term.z) % 2, -1, 1)
        total += abs(term.coefficient) * abs(signs @ products) ** 2
    return total
