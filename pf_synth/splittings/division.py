"""A Hamiltonian divided between a product formula and qDRIFT."""

from dataclasses import dataclass, replace
from functools import cached_property

from pf_synth.splittings.splitting import SAME_BASIS, PauliFragment, Splitting
from pf_synth.splittings.tail import Tail


@dataclass(frozen=True, eq=False)
class Division:
    """H as a `deterministic` part, for a formula, and a `tail`, which opens each forward sweep."""

    deterministic: Splitting
    tail: Tail

    @cached_property
    def mean(self) -> Splitting:
        """The splitting whose formulas the sampled circuits average to, up to a damping."""
        rest = self.deterministic
        if not self.tail.terms:
            return rest
        if not self.tail.listed:
            return replace(rest, commuting=False, tail=self.tail)
        sampled = [PauliFragment([group]) for group in self.tail.groups]
        return replace(
            rest,
            fragments=[*sampled, *rest.fragments],
            basis_changes=[*[SAME_BASIS] * len(sampled), *rest.basis_changes],
            commuting=False,
        )
