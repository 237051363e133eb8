"""What robust phase estimation knows of the level that it seeks."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.hadamard import CRITICAL_OVERLAP
from pf_synth.phase.inputs import Input, ground_weight, held_by, read_input
from pf_synth.phase.shares import ASSUMED_OVERLAP, LEAST_OVERLAP, ROBUST_LEAKS
from pf_synth.phase.windows import Window, check_window, derive_window, ground_window
from pf_synth.planning.heads import UnsuitedError
from pf_synth.simulation.ground import ground_levels
from pf_synth.simulation.spectrum import Level, Spectrum, state_spectrum
from pf_synth.simulation.states import HARTREE_FOCK, State
from pf_synth.simulation.system import System
from pf_synth.splittings import Piece
from pf_synth.splittings.tail import Tail
from pf_synth.support.errors import LimitError

_MOST_RIVALS = 4  # levels of their own in a Monte Carlo; the lighter ones count as one


class Overlap(NamedTuple):
    """The weight on the ground state that a plan `needs`, and the input's if it is `known`."""

    needs: float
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
        return min(self.most_leak, (self.weights[0] - CRITICAL_OVERLAP) / 2)

    @property
    def kept_weights(self) -> tuple[float, ...]:
        """The weights after the leak, which is taken to join the heaviest of the other levels."""
        ground, rival, *others = (*self.weights, 0.0)
        lost = self.leak * ground
        return ground - lost, rival + lost, *filter(None, others)

    def echo(self, tail: Tail) -> float:
        """Return the mean of <P>^2 over the sampled terms P, by which they damp the signal more."""
        if not tail.terms:
            return 0.0
        if not (self.levels and tail.listed):
            return float(self.most_echo(np.array(tail.cut), np.array(tail.one_norm)))
        sums = (sum(_echo(piece, own.vector) for piece in tail.pieces) for own in self.levels)
        return max(sums) / tail.one_norm

    def most_echo(self, cuts: np.ndarray, one_norms: np.ndarray) -> np.ndarray:
        """Return a cap on `echo`: the squares of a determinant's one- and two-body terms."""
        h = self.system.hamiltonian
        if not isinstance(h, FermionicHamiltonian):
            return np.ones_like(cuts)
        most = math.comb(h.num_qubits + 1, 2) * cuts
        return most / np.maximum(most, one_norms)


def read_signal(h: Hamiltonian, request: PhaseRequest) -> Signal:
    """Return the signal of a request's input, unless it has too little of the ground state."""
    given = read_input(request.state, h)
    system, levels, spectrum, known = System(held_by(h, given), given.state), None, None, None
    with suppress(LimitError):
        if given.assumed:
            known = 1.0
            system, levels = ground_levels(h, work=effort.TABLE_WORK)
        elif given.state is not None:
            spectrum = state_spectrum(system, work=effort.TABLE_WORK)
            levels, known = spectrum.levels[:1], ground_weight(h, given, spectrum)
    seen = levels[0].weight if known is None and levels else known
    if seen is not None and seen < (least := request.overlap or LEAST_OVERLAP) - 1e-9:
        reached = ""
        if levels and not seen:
            reached = (
                f", since that has another spin or symmetry than the lowest level that it reaches "
                f"({levels[0].energy:.6g}, with a weight of {levels[0].weight:.3g})"
            )
        raise UnsuitedError(
            f"robust phase estimation needs a weight of {least:g} on the ground state, and "
            f"{given.name} has {seen:.3g}{reached}; give a better state, or leave randomized out"
        )
    needs = request.overlap or seen or ASSUMED_OVERLAP
    weights: tuple[float, ...] = needs, 1 - needs
    if spectrum is not None and request.overlap is None:
        heaviest = np.sort(spectrum.weights)[::-1][1 : 1 + _MOST_RIVALS].tolist()
        weights = needs, *heaviest, max(1 - needs - sum(heaviest), 0.0)
    window = _window(h, request, given, spectrum, levels[0].energy if levels else None)
    request.check_precision(window)
    return Signal(given, system, levels, window, Overlap(needs, known), weights)


def _window(
    h: Hamiltonian,
    request: PhaseRequest,
    given: Input,
    spectrum: Spectrum | None,
    energy: float | None,
) -> Window:
    """Return energies that hold the ground level, without looking at an assumed state's own."""
    if request.window is not None:
        if given.assumed or energy is not None:
            return ground_window(request.window, h, energy, request.precision)[0]
        return check_window(request.window, h, given, None)
    if not given.assumed:
        return derive_window(h, given, spectrum)
    if h.electrons is not None and getattr(h, "two_body", None) is not None:
        near = derive_window(h, read_input(HARTREE_FOCK, h), None)
        if near.aliasing and (energy is None or near.low <= energy):
            method = (
                "ten standard deviations round the Hartree-Fock determinant's energy, which hold "
                "every level on which that has a weight of 1%"
            )
            return Window(near.low, near.high, 0.0, method)
    return derive_window(h, Input("", []), None)


def _echo(piece: Piece, state: State) -> float:
    """Return the sum of |coefficient| <P>^2 over the terms of a flip."""
    products = state.amplitudes * state.on(state.basis ^ piece[0].x)[:, 0].conj()
    basis, products = state.basis[products != 0], products[products != 0]
    signs = (np.where(np.bitwise_count(basis & term.z) % 2, -1, 1) for term in piece)
    return sum(
        abs(t.coefficient) * abs(s @ products) ** 2 for t, s in zip(piece, signs, strict=True)
    )
