"""Fitting a formula to one Hamiltonian or family, and judging it on a case the fit did not see."""

import logging
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from pf_synth.discovery.checkpoint import belongs_to
from pf_synth.discovery.fit_matrices import fit_matrices
from pf_synth.discovery.judging import Entry, Judge
from pf_synth.discovery.problem import Problem
from pf_synth.discovery.rounds import MAX_WIDTH, best_formula, run_rounds
from pf_synth.discovery.shapes import Shape
from pf_synth.formulae import Formula, formula, formulas
from pf_synth.formulae.ensembles import Fragments
from pf_synth.hamiltonians import Hamiltonian, as_hamiltonian
from pf_synth.simulation.system import System
from pf_synth.splittings import Requirements, Splitter
from pf_synth.support.checks import finite, integer, limited, positive
from pf_synth.support.errors import InputError
from pf_synth.support.records import Record, fields_of, record

_logger = logging.getLogger(__name__)

# One search aims at each of these savings over the catalogue.
_SAVINGS = (1.0, 1.12, 1.3)
_LONGER = 2
_SHORTEST_KERNEL = 4
_LONGEST_KERNEL = 40


@dataclass(frozen=True)
class Tailoring:
    """A tailored formula, and its measured cost on a case that the fit did not see.

    Attributes:
        formula: The tailored formula.
        reps: The repetitions that meet the error for the Hamiltonian and the time asked for.
        splitting: The splitting that it is for.
        unseen_case: That case, in words.
        stages: The stages that meet the error there, processors included.
        rival: The cheapest catalogue formula there.
        rival_stages: Its stages.
    """

    formula: Formula
    reps: int
    splitting: str
    unseen_case: str
    stages: int
    rival: Formula
    rival_stages: int

    @property
    def gain(self) -> float:
        """How many times fewer stages than the catalogue. Below 1, the catalogue is better."""
        return self.rival_stages / self.stages

    def to_dict(self) -> Record:
        """Return one flat record of plain values, with the formulas by name."""
        names = record(formula=self.formula.name, rival=self.rival.name, gain=self.gain)
        return fields_of(self, self) | names

    def __str__(self) -> str:
        return (
            f"On {self.unseen_case}, "
            f"{self.formula.name} needs {self.stages} stages and the best "
            f"catalogue formula, {self.rival.name}, needs {self.rival_stages}: a measured gain of "
            f"{self.gain:.2f}x. For the time asked for, use {self.reps} repetitions and the "
            f"splitting {self.splitting!r}."
        )


def tailor(
    hamiltonian: Any,
    time: float,
    *,
    error: float,
    splitting: str,
    family: Sequence[Any] = (),
    rounds: int = 2,
    width: int = 4,
    seed: int = 0,
    name: str = "tailored",
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Tailoring:
    """Fit a formula to a Hamiltonian, or to smaller members of its family.

    With a `family`, the fit sees only that, and the gain is measured on `hamiltonian`. Without
    one, the fit sees `hamiltonian`, and the gain is measured at twice the time and the error.

    The fit starts from the cheapest catalogue formula. It keeps only the conditions of order 4
    (or 2, if that formula has no more), and spends the freed weights on the error at the step that
    is really used. The gain is the ratio of the stages with which the best catalogue formula and
    the new one meet the error, each found by simulation.

    Args:
        hamiltonian: The Hamiltonian that the formula is for.
        time: The time of the evolution.
        error: Its allowed spectral-norm error.
        splitting: The splitting that the formula is for, such as that of a plan from `evolve`.
        family: Similar Hamiltonians, small enough to fit on.
        rounds: The rounds of each of the three searches.
        width: The attempts in a round.
        seed: Fixes the attempts.
        name: The name of the result.
        executor: Runs the attempts. By default every core of this machine does.
        checkpoint: The searches record their attempts in this path with .1, .2 and .3 appended.

    Returns:
        The formula, the repetitions to use it with, and its measured gain.

    Raises:
        InputError: If the time is 0, if the splitting does not apply or its fragments commute,
            or if no attempt solves the order conditions.
        LimitError: If a Hamiltonian to fit on has a symmetry block of more than 128 states, if
            one is too large to simulate, or if no formula can be shown to meet the error.
        TypeError: If `family` is not a list.
    """
    time = positive("the size of time", abs(finite("time", time)))
    error = positive("error", error)
    rounds = integer("rounds", rounds)
    width = limited("width", width, MAX_WIDTH)
    seed = integer("seed", seed, minimum=0)
    Formula([1], name=name)  # Refuses a bad name before the work begins.
    if not isinstance(family, list | tuple):
        raise TypeError(f"family must be a list of Hamiltonians, not {type(family).__name__}")
    target = as_hamiltonian(hamiltonian)
    members = list(map(as_hamiltonian, family or [target]))
    matrices = _matrices(members, splitting, Requirements())
    # Errors grow with the size, so a smaller relative has to do better.
    share = min(members[-1].num_qubits / target.num_qubits, 1) ** 2
    scale = 1 if family else _LONGER
    seen = Judge(members[-1], splitting, time, share * error)
    unseen = Judge(target, splitting, scale * time, scale * error)

    catalogue = [f for f in formulas() if f.stages <= _LONGEST_KERNEL and not f.kernel_only]
    _logger.info("tailor: measuring the catalogue")
    start = _Start(seen.cheapest(catalogue), matrices, time, seed)
    incumbent = start.incumbent
    if checkpoint is not None:
        unspread = _matrices(members, splitting, Requirements(spread_fields=False))
        start = _resumed(start, catalogue, unspread, f"{os.fspath(checkpoint)}.1", width)
    fitted = []
    for number, saving in enumerate(_SAVINGS, 1):
        problem = start.problem(saving)
        saved = None if checkpoint is None else f"{os.fspath(checkpoint)}.{number}"
        leaders = run_rounds(
            problem, rounds=rounds, width=width, executor=executor, checkpoint=saved
        )
        if leaders:
            citation = f"pf_synth, tailored to time {time:g}, error {error:g} and seed {seed}"
            found = best_formula(problem.shape, leaders, name=name, citation=citation)
            fitted.append(Entry(found, problem.reps))
    if not fitted:
        raise InputError("no attempt solved the order conditions; allow more rounds")

    _logger.info("tailor: measuring the gain")
    winner = seen.cheapest_fitted(fitted)
    ours = unseen.cheapest_fitted([winner._replace(reps=scale * winner.reps)])
    rival = unseen.cheapest(catalogue, [incumbent._replace(reps=scale * incumbent.reps)])
    which = "the Hamiltonian left out of the fit" if family else "the same Hamiltonian"
    case = f"{which} at time {scale * time:g} and error {scale * error:g}"
    reps = ours.reps if family else winner.reps
    return Tailoring(
        winner.formula, reps, splitting, case, ours.stages, rival.formula, rival.stages
    )


class _Start(NamedTuple):
    """What the searches of a fit depend on."""

    incumbent: Entry
    matrices: tuple[Fragments, ...]
    time: float
    seed: int

    def problem(self, saving: float) -> Problem:
        """Return the search for a shape like the incumbent's that saves the factor `saving`."""
        known = self.incumbent.formula
        budget = self.incumbent.stages / saving - 2 * known.processor_stages
        reps = max(round(budget / max(known.stages, _SHORTEST_KERNEL)), 1)
        stages = max(int(budget / reps), _SHORTEST_KERNEL)
        # Each order given up frees weights, which do more good at the step that is really used.
        order = 4 if known.order >= 4 else 2
        return Problem(
            Shape(order, stages, False, known.processor_stages),
            step=self.time / reps,
            reps=reps,
            samples=max(len(self.matrices), 3),
            starts=(known, formula("MO6M14")),
            seed=self.seed,
            hamiltonians=self.matrices,
        )


def _matrices(
    members: Sequence[Hamiltonian], splitting: str, requirements: Requirements
) -> tuple[Fragments, ...]:
    split = ((System(h), Splitter(h, requirements).split(splitting)) for h in members)
    return tuple(fragments for pair in split for fragments in fit_matrices(*pair))


def _resumed(
    start: _Start,
    catalogue: Sequence[Formula],
    unspread: tuple[Fragments, ...],
    path: str,
    width: int,
) -> _Start:
    """Return the start that a checkpoint was written for, or else `start`.

    Another release may have found another incumbent, or kept fields within their own blocks.
    """
    belongs = belongs_to(path, width)
    if belongs is None:
        return start
    stages = start.incumbent.stages
    entries = (
        Entry(known, reps)
        for known in catalogue
        for reps in range(max(stages // 2 // known.stages, 1), 2 * stages // known.stages + 1)
    )
    for entry in chain([start.incumbent], entries):
        for matrices in (start.matrices, unspread):
            other = start._replace(incumbent=entry, matrices=matrices)
            if belongs(other.problem(_SAVINGS[0])):
                return other
    return start
