"""An error, with all that a reader needs to quote it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class DroppedTerms:
    """A part of the Hamiltonian that has no gates.

    Attributes:
        terms: Which part.
        charge: The most that it adds to the error. A bound or an estimate includes all of that,
            and a measurement the effect that it really has. Near Hartree-Fock, what a molecule's
            compression or cut loses is only estimated, and joins a state's error in quadrature.
    """

    terms: str
    charge: float


@dataclass(frozen=True)
class Accuracy:
    r"""An error, how it is known, and what it covers.

    For a circuit $V$ and the exact $U = e^{-iHt}$, the error is the spectral norm $\|V - U\|$ on
    the inputs that it `covers`, or $\|(V - U) \psi\|$ for a given state $\psi$. With observables it
    is the error of their expectation values, and in phase estimation that of an energy.

    Attributes:
        value: The error.
        kind: "measured" by simulating this very evolution, "estimated", or a rigorous "bound".
            Unlike a bound, an estimate can be exceeded.
        method: How the error was found.
        range: For an estimate, the interval in which the true error is expected.
        covers: The inputs for which it holds: all states, those of one number of electrons, or
            the given one. For phase estimation, the levels.
        dropped: The parts of the Hamiltonian that have no gates: the `terms` and their `charge`.
        assumptions: What else must be true for it to hold, in one sentence each.
    """

    value: float
    kind: Literal["measured", "estimated", "bound"]
    method: str
    range: tuple[float, float] | None = None
    covers: str = ""
    dropped: tuple[DroppedTerms, ...] = ()
    assumptions: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.value:.3g} ({self.kind})"
