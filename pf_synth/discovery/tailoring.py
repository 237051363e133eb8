"""Fitting a formula to one Hamiltonian or family, and judging it on a case the fit did not see."""

import logging
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from pf_synth.discovery.limits import limited
from pf_synth.discovery.problem import Problem
from pf_synth.discovery.rounds import MAX_WIDTH, best_formula, run_rounds
from pf_synth.discovery.shapes import Shape
from pf_synth.discovery.trials import Choice, Trial
from pf_synth.formulae import Formula, formula, formulas
from pf_synth.hamiltonians import as_hamiltonian
from pf_synth.support.checks import finite, integer, positive
from pf_synth.support.errors import InputError

_logger = logging.getLogger(__name__)

# One search aims at each of these savings over the catalogue.
_AMBITIONS = (1.0, 1.12, 1.3)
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
    """
    time, error = positive("the size of time", abs(finite("time", time))), positive("error", error)
    rounds, width = integer("rounds", rounds), limited("width", width, MAX_WIDTH)
    seed = integer("seed", seed, minimum=0)
    Formula([1], name=name)  # Refuses a bad name before the work begins.
    if not isinstance(family, list | tuple):
        raise TypeError(f"family must be a list of Hamiltonians, not {type(family).__name__}")
    target = as_hamiltonian(hamiltonian)
    seen = [
        # Errors grow with the size, so a smaller relative has to do better.
        Trial(member, splitting, time, error * min(member.num_qubits / target.num_qubits, 1) ** 2)
        for member in map(as_hamiltonian, family or [target])
    ]
    scale = 1 if family else _LONGER
    unseen = Trial(target, splitting, scale * time, scale * error)
    blocks = tuple(block for trial in seen for block in trial.blocks())

    rivals = [f for f in formulas() if f.stages <= _LONGEST_KERNEL and not f.kernel_only]
    _logger.info("tailor: measuring the catalogue")
    incumbent = seen[-1].cheapest(rivals)
    fitted = []
    for number, ambition in enumerate(_AMBITIONS, 1):
        shape, reps = _shorter(incumbent, ambition)
        problem = Problem(
            shape,
            step=time / reps,
            reps=reps,
            samples=max(len(blocks), 3),
            starts=(incumbent.formula, formula("MO6M14")),
            seed=seed,
            hamiltonians=blocks,
        )
        saved = None if checkpoint is None else f"{os.fspath(checkpoint)}.{number}"
        leaders = run_rounds(
            problem, rounds=rounds, width=width, executor=executor, checkpoint=saved
        )
        if leaders:
            citation = f"pf_synth, tailored to time {time:g}, error {error:g} and seed {seed}"
            fitted.append(Choice(best_formula(shape, leaders, name=name, citation=citation), reps))
    if not fitted:
        raise InputError("no attempt solved the order conditions; allow more rounds")

    _logger.info("tailor: measuring the gain")
    winner = seen[-1].cheapest([choice.formula for choice in fitted], fitted)
    ours = unseen.cheapest([winner.formula], [winner._replace(reps=scale * winner.reps)])
    rival = unseen.cheapest(rivals, [incumbent._replace(reps=scale * incumbent.reps)])
    which = "the Hamiltonian left out of the fit" if family else "the same Hamiltonian"
    case = f"{which} at time {scale * time:g} and error {scale * error:g}"
    reps = ours.reps if family else winner.reps
    return Tailoring(
        winner.formula, reps, splitting, case, ours.stages, rival.formula, rival.stages
    )


def _shorter(incumbent: Choice, ambition: float) -> tuple[Shape, int]:
    """Return a shape like the incumbent's, and repetitions, that save the factor `ambition`."""
    known = incumbent.formula
    budget = incumbent.stages / ambition - 2 * known.processor_stages
    reps = max(round(budget / max(known.stages, _SHORTEST_KERNEL)), 1)
    stages = max(int(budget / reps), _SHORTEST_KERNEL)
    # Each order given up frees weights, which do more good at the step that is really used.
    order = 4 if known.order >= 4 else 2
    return Shape(order, stages, False, known.processor_stages), reps
