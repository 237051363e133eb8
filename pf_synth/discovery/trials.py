"""A user's Hamiltonian as matrices to fit on, and as a test of formulas."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pf_synth.formulae import Formula
from pf_synth.formulae.ensembles import Fragments
from pf_synth.formulae.letters import letter_matrices
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.simulation.meter import Meter
from pf_synth.simulation.problem import Problem
from pf_synth.splittings import Options, Piece, Splitter
from pf_synth.splittings.terms import to_operator
from pf_synth.support.errors import InputError, LimitError

MAX_FIT_DIMENSION = 128
MAX_TRIAL_STATES = 1 << 14
MAX_TRIAL_STAGES = 1 << 17
_BLOCKS = 3


class Choice(NamedTuple):
    """A formula and its repetitions."""

    formula: Formula
    reps: int

    @property
    def stages(self) -> int:
        """The stages in all, processors included."""
        return self.reps * self.formula.stages + 2 * self.formula.processor_stages


class Trial:
    """One Hamiltonian in one splitting, with a time and an allowed error."""

    def __init__(self, hamiltonian: Hamiltonian, splitting: str, time: float, error: float) -> None:
        self._problem, self._error = Problem(hamiltonian), error
        self._splitting = Splitter(hamiltonian, Options()).split(splitting)
        self._meter = Meter(self._problem, self._splitting, time, limit=MAX_TRIAL_STATES)

    def blocks(self) -> list[Fragments]:
        """Return the fragments on the largest symmetry blocks in which they do not commute."""
        spaces = [sector.space for sector in self._problem.sectors(self._splitting)]
        spaces.sort(key=lambda space: -space.dimension)
        if spaces[0].dimension > MAX_FIT_DIMENSION:
            raise LimitError(
                f"a fit takes symmetry blocks of up to {MAX_FIT_DIMENSION} states, and this "
                f"Hamiltonian has one of {spaces[0].dimension}; give a family of smaller ones"
            )
        blocks = [self._fragments(space.basis) for space in spaces[:_BLOCKS]]
        blocks = [fragments for fragments in blocks if not _commute(fragments)]
        if not blocks:
            raise InputError("the fragments commute, so one sweep is exact; use LieTrotter")
        return blocks

    def cheapest(self, candidates: Sequence[Formula], likely: Iterable[Choice] = ()) -> Choice:
        """Return the candidate that meets the error with the fewest stages.

        The `likely` choices are tried as well, because bisection can miss a narrow dip.
        """
        best, budget = None, 16
        while best is None:
            if (budget := 2 * budget) > MAX_TRIAL_STAGES:
                raise LimitError(
                    f"no formula reaches the error {self._error:g} within {MAX_TRIAL_STAGES} "
                    "stages; tailor to a shorter time or a larger error"
                )
            for formula in candidates:
                most = (budget - 1 - 2 * formula.processor_stages) // formula.stages
                if reps := self._fewest_reps(formula, most):
                    best = Choice(formula, reps)
                    budget = best.stages
        met = [choice for choice in likely if self._meets(*choice)]
        return min([best, *met], key=lambda choice: choice.stages)

    def _fewest_reps(self, formula: Formula, most: int) -> int | None:
        """Bisect below `most`, unless even that many repetitions miss the error."""
        if most < 1 or not self._meets(formula, most):
            return None
        failing = 0
        while most - failing > 1:
            middle = (failing + most + 1) // 2
            failing, most = (failing, middle) if self._meets(formula, middle) else (middle, most)
        return most

    def _meets(self, formula: Formula, reps: int) -> bool:
        measures = (self._meter.probe, self._meter.error)
        return all(measure(formula, reps) <= self._error for measure in measures)

    def _fragments(self, basis: np.ndarray) -> Fragments:
        """Return each fragment in the user's basis, on the given basis states."""
        from scipy.linalg import expm

        def matrix(pieces: Iterable[Piece]) -> np.ndarray:
            terms = [term for piece in pieces for term in piece]
            operator = to_operator(terms, self._splitting.num_qubits).to_matrix(sparse=True)
            return operator[basis][:, basis].toarray()

        frame, fragments = np.eye(len(basis)), []
        for link, fragment in zip(self._splitting.links, self._splitting.fragments, strict=True):
            for piece in link.pieces:
                frame = expm(-1j * matrix([piece])) @ frame
            fragments.append(frame.conj().T @ matrix(fragment.pieces) @ frame)
        return fragments


def _commute(fragments: Fragments) -> bool:
    _, total, _, defect = np.linalg.norm(letter_matrices(fragments, 3, s2=True), axis=(1, 2))
    return defect <= 1e-14 * total**3
