"""How the terms of a splitting vary with the time or with parameters.

The clock is one more fragment, and each other fragment reads it as it runs. High orders step
backwards, so it can leave the interval. A user's function is never called there: a polynomial
through its values near that end stands in.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pf_synth.hamiltonians.profiles import Profiles
from pf_synth.hamiltonians.varying import VaryingHamiltonian
from pf_synth.splittings.terms import Term, term_masks


@dataclass(frozen=True, eq=False)
class Drive:
    """A term is its coefficient in the splitting, times a combination of the profiles.

    Attributes:
        shares: By a term's two masks, the profiles in that combination and their weights.
    """

    profiles: Profiles
    shares: Mapping[tuple[int, int], Mapping[int, float]]

    @classmethod
    def of(cls, hamiltonian: VaryingHamiltonian) -> Self:
        """Return the drive for the splittings of the Hamiltonian's envelope."""
        envelope, matrix = hamiltonian.envelope
        rows = matrix.tolil()
        shares = (dict(zip(*row, strict=True)) for row in zip(rows.rows, rows.data, strict=True))
        masks = zip(*term_masks(envelope.terms), strict=True)
        return cls(hamiltonian.profiles, dict(zip(masks, shares, strict=True)))

    def factor(self, values: np.ndarray, term: Term) -> Any:
        """Return what multiplies a term, for the profiles' values. Those may be rows."""
        return sum(values[k] * share for k, share in self.shares[term.x, term.z].items())

    def average(self, constant: float) -> Any:
        """Return the identity's mean coefficient, given that in the envelope."""
        return constant and constant * self.factor(self.profiles.means, Term(0, 0, 1.0))
