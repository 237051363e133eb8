"""What robust phase estimation knows of the level that it seeks."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.costing import SimulatedInput, simulate_input
from pf_synth.phase.inputs import Input, ground_weight, is_molecule, read_input
from pf_synth.phase.robust.decoder import CRITICAL_OVERLAP
from pf_synth.phase.shares import ASSUMED_OVERLAP, LEAST_OVERLAP, ROBUST_LEAKS
from pf_synth.phase.windows import Window, check_window, derive_window, ground_window
from pf_synth.planning.partitions import UnsuitedError
from pf_synth.simulation.spectrum import Level
from pf_synth.simulation.states import HARTREE_FOCK, State
from pf_synth.simulation.system import System
from pf_synth.splittings import TermGroup
from pf_synth.splittings.tail import Tail

_MOST_OTHER_LEVELS = 4  # that a Monte Carlo keeps apart; the lighter ones count as one


class Overlap(NamedTuple):
    """The weight on the ground state that is `needed`, and the input's if it is `known`."""

    needed: float
    known: float | None


@dataclass(frozen=True, eq=False)
class Signal:
    """An input, the `levels` of its ground state if they can be simulated, and all `weights`."""

    given: Input
    system: System
    levels: list[Level] | None
    window: Window
    overlap: Overlap
    weights: tuple[float, ...]
    most_leak: float = ROBUST_LEAKS[0]

    @property
    def leak(self) -> float:
        """The share that the ground state may lose to the kernel's other eigenvectors."""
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
        if not (self.levels and tail.listed):
            return float(self.most_mean_square(np.array(tail.cut), np.array(tail.one_norm)))
        sums = (
            sum(_squared_expectations(group, level.vector) for group in tail.groups)
            for level in self.levels
        )
        return max(sums) / tail.one_norm

    def most_mean_square(self, cuts: np.ndarray, one_norms: np.ndarray) -> np.ndarray:
        """Return a cap on `mean_square`, from the sum of <P>^2 over a determinant's terms."""
        h = self.system.hamiltonian
        if not isinstance(h, FermionicHamiltonian):
            return np.ones_like(cuts)
        most = math.comb(h.num_qubits + 1, 2) * cuts
        return most / np.maximum(most, one_norms)


def read_signal(h: Hamiltonian, request: PhaseRequest) -> Signal:
    """Return the signal of a request's input, unless it has too little of the ground state."""
    given = read_input(request.state, h)
    simulated = simulate_input(h, given)
    system, levels, spectrum = simulated
    # Where the ground state is not found, the input's lowest level is `taken` for it.
    known = taken = 1.0 if given.assumed else None
    if spectrum is not None:
        levels = spectrum.levels[:1]
        known = ground_weight(h, given, spectrum)
        taken = levels[0].weight if known is None else known
    least = request.overlap or LEAST_OVERLAP
    if taken is not None and taken < least - 1e-9:
        reached = ""
        if levels and not taken:
            reached = (
                f", since that has another spin or symmetry than the lowest level that it reaches "
                f"({levels[0].energy:.6g}, with a weight of {levels[0].weight:.3g})"
            )
        raise UnsuitedError(
            f"robust phase estimation needs a weight of {least:g} on the ground state, and "
            f"{given.name} has {taken:.3g}{reached}; give a better state, or leave randomized out"
        )
    needed = request.overlap or taken or ASSUMED_OVERLAP
    others = []
    if spectrum is not None and request.overlap is None:
        others = np.sort(spectrum.weights)[::-1][1 : 1 + _MOST_OTHER_LEVELS].tolist()
    weights = needed, *others, max(1 - needed - sum(others), 0.0)
    window = _window(h, given, simulated, request)
    request.check_precision(window)
    return Signal(given, system, levels, window, Overlap(needed, known), weights)


def _window(
    h: Hamiltonian, given: Input, simulated: SimulatedInput, request: PhaseRequest
) -> Window:
    """Return energies that hold the ground level, without looking at an assumed state's own."""
    energy = simulated.lowest_energy
    if request.window is not None:
        if given.assumed or energy is not None:
            return ground_window(request.window, h, energy, request.precision)[0]
        return check_window(request.window, h, given, None)
    if not given.assumed:
        return derive_window(h, given, simulated.spectrum)
    if is_molecule(h):
        near = derive_window(h, read_input(HARTREE_FOCK, h), None)
        if near.aliasing and (energy is None or near.low <= energy):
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
