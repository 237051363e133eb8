"""Running the attempts of a search in rounds, on any executor."""

import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any

import numpy as np

from pf_synth.discovery.checkpoint import Checkpoint
from pf_synth.discovery.problem import Problem, Solution
from pf_synth.discovery.shapes import Shape
from pf_synth.discovery.solver import polish
from pf_synth.formulae import Formula
from pf_synth.support.checks import limited
from pf_synth.support.errors import InputError
from pf_synth.support.threads import default_workers

_logger = logging.getLogger(__name__)

LEADERS = 8
MAX_WIDTH = 10_000
MAX_WORKERS = 256


def run_rounds(
    problem: Problem,
    *,
    rounds: int,
    width: int,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> list[Solution]:
    """Return the best distinct solutions, best first.

    An attempt depends only on its number and on earlier rounds, so the result is the same on
    every executor and after any number of interruptions.
    """
    saved = Checkpoint(checkpoint, problem, width)
    leaders: list[Solution] = []
    with _default_to_all_cores(executor, width) as pool:
        for first in range(0, rounds * width, width):
            attempts = range(first, first + width)
            bar = leaders[-1].score if len(leaders) == LEADERS else math.inf
            missing = [number for number in attempts if number not in saved.outcomes]
            futures = {pool.submit(problem.attempt, n, leaders, bar): n for n in missing}
            try:
                for done, future in enumerate(as_completed(futures), first + width - len(missing)):
                    saved.record(futures[future], future.result())
                    best = f", error {math.exp(leaders[0].score):.3g}" if leaders else ""
                    _logger.info("search: attempt %d of %d%s", done + 1, rounds * width, best)
            finally:
                for future in futures:
                    future.cancel()
            arrivals = [outcome for n in attempts if (outcome := saved.outcomes[n])]
            leaders = _distinct(problem.shape, leaders + arrivals)[:LEADERS]
    return leaders


def best_formula(shape: Shape, leaders: list[Solution], **details: Any) -> Formula:
    """Return the best solution that can be polished to 30 digits."""
    for leader in leaders:
        exact = polish(shape, np.array(leader.unknowns))
        if exact is not None:
            kernel, processor = shape.split(exact)
            build = Formula.from_s2 if shape.s2 else Formula
            return build(kernel, processor=processor, order=shape.order, **details)
    raise InputError(
        f"no attempt solved the {len(shape.conditions)} order conditions with {shape.unknowns} "
        "unknowns; allow more stages or more rounds, or start from a known formula"
    )


def local_pool(workers: int) -> Executor:
    """Return an executor on `workers` cores of this machine."""
    if limited("workers", workers, MAX_WORKERS) == 1:
        return ThreadPoolExecutor(1)
    # Forked workers spare the user's script a __main__ guard.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    return ProcessPoolExecutor(workers, mp_context=context, initializer=_follow_parent)


@contextmanager
def _default_to_all_cores(executor: Executor | None, width: int) -> Iterator[Executor]:
    if executor is not None:
        yield executor
        return
    with local_pool(min(default_workers(), width, MAX_WORKERS)) as pool:
        yield pool


def _follow_parent() -> None:
    """Leave interrupts to the parent, and end when it is killed."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _distinct(shape: Shape, solutions: list[Solution]) -> list[Solution]:
    """Keep the best of each group with nearly one kernel, so that the leaders stay diverse."""
    kept: list[Solution] = []
    for solution in sorted(solutions):
        gaps = (np.subtract(solution.unknowns, other.unknowns) for other in kept)
        if all(
            abs(gap[: shape.kernel_unknowns or None]).max() > 0.15 / shape.stages for gap in gaps
        ):
            kept.append(solution)
    return kept
