"""What the error estimators ask of a simulation."""

from copy import copy
from typing import Protocol, Self

from pf_synth.circuits.sequence import GateSequence


class ErrorSimulator(Protocol):
    """A simulation that gives one kind of error for the sequences of one splitting.

    A subclass needs only `method`, `error` and `work`.

    Attributes:
        method: How the error is found, in words for the user.
        tolerance: The relative change at which an iteration stops, if there is one.
    """

    method: str
    tolerance: float = 0.0

    def error(self, sequence: GateSequence) -> float: ...

    def work(self, sequence: GateSequence) -> float:
        """Return what `error` costs, in amplitude updates."""

    def probe(self, sequence: GateSequence) -> float:
        """Return a number that is roughly proportional to `error`, and may be much cheaper."""
        return self.error(sequence)

    def probe_work(self, sequence: GateSequence) -> float:
        return self.work(sequence)

    def start_work(self, sequence: GateSequence) -> float:
        """Return what the next probe costs beyond `probe_work`, for what later ones reuse."""
        return 0.0

    def margin(self, sequence: GateSequence) -> float:
        """Return the factor by which `error` may be too low."""
        return 1.0

    def converged(self, tolerance: float) -> Self:
        """Return the same simulator with another `tolerance`."""
        other = copy(self)
        other.tolerance = tolerance
        return other
