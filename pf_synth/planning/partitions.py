"""The cuts that a plan may choose from, and the splittings of the terms above each."""

from dataclasses import replace

import numpy as np

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.planning import tuning
from pf_synth.splittings import Requirements, Splitter
from pf_synth.splittings.cuts import CutTable, Cutter
from pf_synth.splittings.division import Division
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError

_LAYERS = ("groups", "groups-reversed", "groups-centred", "groups-halved")
# Free networks would part the terms of one X mask, and so break its symmetries.
_FOR_CX = ("bonds", "bonds-reversed", "network", "network-halved")


class UnsuitedError(InputError):
    """The other arguments leave no partly random plan. That is no error where one only competes."""


def warn_unused(reason: InputError) -> None:
    """Tell the caller of `evolve` or `phase_estimation` why no partly random plan has competed."""
    warn(f"randomized has no effect, since {reason}")


class Partitions:
    """A Hamiltonian as a deterministic part and a qDRIFT tail, for a user's choices.

    Attributes:
        table: The cut that the user has fixed, or else those that leave a tail and few others.
        terms: How many the whole Hamiltonian has, without its constant.
        one_norm: Theirs.
    """

    def __init__(
        self, h: Hamiltonian, randomized: bool | float | str, splitting: str, needs: Requirements
    ) -> None:
        self._cutter, self._splitting = Cutter.of(h), splitting
        self._needs = replace(needs, fixed_number=False)
        fixed = randomized if isinstance(randomized, float) else None
        table = self._cutter.table(fixed)
        whole = self._cutter.table(np.inf) if fixed else table
        self.terms, self.one_norm = int(whole.tail_terms[-1]), float(whole.one_norms[-1])
        allowed = table.deterministic_terms <= tuning.MOST_DETERMINISTIC_TERMS
        if not allowed.any():
            raise LimitError(
                f"the cut {randomized:g} leaves {table.deterministic_terms[0]:,} terms to the "
                f"formula, and the limit is {tuning.MOST_DETERMINISTIC_TERMS:,}; raise it, or give "
                "randomized=True"
            )
        if fixed is None:
            allowed &= np.diff(table.one_norms, prepend=0) != 0
        if not allowed.any():
            raise UnsuitedError("the Hamiltonian has no terms to sample; leave randomized out")
        self.table = CutTable(*(column[allowed] for column in table))

    def divisions(self, index: int, spread: float = 0.0) -> list[Division]:
        """Return the candidates at one of the table's cuts, and a `spread` in units of that."""
        cut = float(self.table.cuts[index])
        large, tail = self._cutter.divide(cut, spread * cut)
        splitter = Splitter(large, self._needs)
        if self._splitting != "auto":
            try:
                return [Division(own, tail) for own in splitter.candidates(self._splitting)]
            except NotApplicableError as error:
                raise UnsuitedError(f"for the terms that are not sampled, {error}") from None
        names: tuple[str, ...] = _LAYERS[:1]
        if self.table.deterministic_terms[index]:
            names = _LAYERS if self._needs.model.count == "rotations" else _LAYERS + _FOR_CX
        return [Division(own, tail) for own in map(splitter.attempt, names) if own]
