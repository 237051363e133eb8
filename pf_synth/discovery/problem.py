"""What a search looks for, and one attempt at it."""

import hashlib
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from pf_synth.discovery import moves
from pf_synth.discovery.objectives import Case, FiniteStepError, LeadingError
from pf_synth.discovery.shapes import Shape
from pf_synth.discovery.solver import Objective, descend, roam, score, solve
from pf_synth.formulae import Formula
from pf_synth.formulae.ensembles import Fragments, sample

# Each Hamiltonian gets its own step, up to this far from the chosen one on a log scale.
STEP_SPREAD = 0.15
_SCOUTING_SAMPLES = 3
# A scouted point this far behind the leaders, in the logarithm of the error, seldom catches up.
_HOPELESS = 0.5


class Solution(NamedTuple):
    """Unknowns that meet the order conditions, and the logarithm of their error."""

    score: float
    unknowns: tuple[float, ...]


@dataclass(frozen=True)
class Problem:
    """Everything that an attempt depends on. `search` describes the fields."""

    shape: Shape
    step: float | None = None
    reps: int = 1
    ensembles: tuple[str, ...] = ("random",)
    samples: int = 8
    starts: tuple[Formula, ...] = ()
    seed: int = 0
    hamiltonians: tuple[Fragments, ...] = field(default=(), compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        matrices = b"".join(np.array(fragments).tobytes() for fragments in self.hamiltonians)
        object.__setattr__(self, "digest", hashlib.sha256(matrices).hexdigest())

    def attempt(self, number: int, leaders: list[Solution], bar: float) -> Solution | None:
        """Return the solution that attempt `number` reaches, if its score is below `bar`."""
        with _thread_pools().limit(limits=1):
            rng = np.random.default_rng([self.seed, 1, number])
            unknowns = solve(self.shape, self._start(number, leaders, rng))
            if unknowns is None:
                return None
            scouting, full = _objectives(self)
            unknowns, _ = descend(self.shape, scouting, unknowns, iterations=16)
            if not score(full.errors(unknowns)) < bar + _HOPELESS:
                return None
            unknowns, reached = descend(self.shape, full, unknowns, iterations=40)
        return Solution(reached, tuple(unknowns.tolist())) if reached < bar else None

    def _start(self, number: int, leaders: list[Solution], rng: np.random.Generator) -> np.ndarray:
        if leaders and self.shape.unknowns > len(self.shape.conditions) and rng.random() < 0.85:
            parent = leaders[int(len(leaders) * rng.random() ** 2)]
            return moves.mutation(self.shape, np.array(parent.unknowns), rng)
        if self.starts:
            return moves.known_start(self.shape, self.starts[number % len(self.starts)], rng)
        return roam(self.shape, moves.random_start(self.shape, rng))


@lru_cache(maxsize=1)
def _objectives(problem: Problem) -> tuple[Objective, Objective]:
    """Return a quick objective on a few Hamiltonians, and the one on all of them."""
    shape = problem.shape
    rng = np.random.default_rng([problem.seed, 0])
    hamiltonians = [
        problem.hamiltonians[i % len(problem.hamiltonians)]
        if problem.hamiltonians
        else sample(problem.ensembles[i % len(problem.ensembles)], rng)
        for i in range(problem.samples)
    ]
    if problem.step is None:
        return (LeadingError(shape, hamiltonians),) * 2
    # Golden-ratio offsets cover the range of steps evenly, however few of them are taken.
    offsets = 2 * ((0.5 + 0.618034 * np.arange(problem.samples)) % 1) - 1
    largest = max(map(abs, map(float, shape.fixed_kernel)), default=0.0)
    reach = max(min(2, 12 / shape.stages), 1.01 * largest)
    cases = [
        Case(fragments, problem.step * np.exp(STEP_SPREAD * offset), problem.reps, reach)
        for fragments, offset in zip(hamiltonians, offsets, strict=True)
    ]
    return FiniteStepError(shape, cases[:_SCOUTING_SAMPLES]), FiniteStepError(shape, cases)


@cache
def _thread_pools() -> ThreadpoolController:
    """Return the BLAS libraries, whose threads only slow matrices this small."""
    import scipy.linalg  # noqa: F401  (brings the BLAS that Numba calls)

    return ThreadpoolController()
