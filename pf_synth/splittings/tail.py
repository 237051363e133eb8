"""The tail of a partly random formula: small terms, which are sampled as in qDRIFT."""

from dataclasses import dataclass, field
from functools import cached_property

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.splittings.terms import TermGroup, group_by_x_mask, read_terms

MOST_LISTED_TERMS = 30_000  # of a tail whose groups an estimator gets one by one


@dataclass(frozen=True, eq=False)
class Tail:
    """The Pauli terms that are sampled.

    Attributes:
        cut: The coefficient from which on a term belongs to the formula instead.
        terms: How many there are.
        one_norm: The sum of their coefficients' sizes.
        weight: The mean number of qubits in a sampled term. Beyond `MOST_LISTED_TERMS` terms of a
            molecule, it is the mean of a sample.
        operator: Their sum, which has no trace.
    """

    cut: float
    terms: int
    one_norm: float
    weight: float
    operator: Hamiltonian = field(repr=False)

    @property
    def listed(self) -> bool:
        """Whether a sweep keeps the order of `groups`. If not, its rotations are shuffled."""
        return self.terms <= MOST_LISTED_TERMS

    @cached_property
    def groups(self) -> list[TermGroup]:
        """The terms, with those of one X mask together."""
        return group_by_x_mask(read_terms(self.operator.to_pauli())[0])
