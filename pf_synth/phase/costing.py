"""What the planners of all readouts share."""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import ClassVar, NamedTuple

from pf_synth.accuracy import effort
from pf_synth.accuracy.exclusions import is_excluded
from pf_synth.accuracy.state_vector import state_vector
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.estimation import PhaseEstimation
from pf_synth.phase.inputs import Input, held_by
from pf_synth.simulation.ground import ground_levels
from pf_synth.simulation.spectrum import Level, Spectrum, state_spectrum
from pf_synth.simulation.system import System
from pf_synth.support.errors import LimitError


class ReadoutPlanner(ABC):
    """Finds the cheapest phase estimation with one readout, in one set of `orbitals`."""

    description: ClassVar[str]  # of the readout, for the log

    def __init__(self, h: Hamiltonian, request: PhaseRequest, orbitals: str) -> None:
        self._h = h
        self._request = request
        self.orbitals = orbitals

    def guess(self) -> float | None:
        """Return a rough measure of the cost to compare orbitals by, or None if it ignores them."""
        return None

    @abstractmethod
    def best(self, limit: float) -> PhaseEstimation | None:
        """Return the cheapest plan. If it cannot cost less than `limit`, None will do."""


def no_step(precision: float) -> LimitError:
    return LimitError(
        f"no step reaches the precision {precision:g}: rounding errors grow past it first, or no "
        "estimate suits the splitting; ask for a coarser precision, a formula of higher order, "
        "another splitting or a smaller active space"
    )


class SimulatedInput(NamedTuple):
    """A `system`, and as far as they can be simulated, its input's `levels` and `spectrum`."""

    system: System
    levels: list[Level] | None = None
    spectrum: Spectrum | None = None

    @property
    def lowest_energy(self) -> float | None:
        return self.levels[0].energy if self.levels else None


def simulate_input(h: Hamiltonian, given: Input) -> SimulatedInput:
    """Find the ground levels if the input is assumed to be one, and else the input's spectrum."""
    system = System(held_by(h, given), given.state)
    if is_excluded(state_vector):
        return SimulatedInput(system)
    with suppress(LimitError):
        if given.assumed:
            return SimulatedInput(*ground_levels(h, work=effort.TABLE_WORK))
        if given.state is not None:
            spectrum = state_spectrum(system, work=effort.TABLE_WORK)
            return SimulatedInput(system, spectrum.levels, spectrum)
    return SimulatedInput(system)
