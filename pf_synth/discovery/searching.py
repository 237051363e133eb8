"""Searching for formulas, kernels and processors."""

import os
import shlex
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

from pf_synth.discovery.problem import Problem
from pf_synth.discovery.rounds import MAX_WIDTH, best_formula, run_rounds
from pf_synth.discovery.shapes import Shape
from pf_synth.formulae import Formula, FormulaLike, formula
from pf_synth.formulae.ensembles import ENSEMBLES
from pf_synth.formulae.weights import is_s2, s2_from_sweeps
from pf_synth.support.checks import integer, limited, one_of, positive
from pf_synth.support.errors import InputError

MAX_ORDER = 10
MAX_STAGES = 200
MAX_SAMPLES = 256


def search(
    *,
    order: int | None = None,
    stages: int | None = None,
    form: str | None = None,
    processor_stages: int | None = None,
    kernel_only: bool = False,
    kernel: FormulaLike | None = None,
    step: float | None = None,
    reps: int = 10,
    ensemble: str | Iterable[str] = "random",
    samples: int = 8,
    start: FormulaLike | Iterable[FormulaLike] = (),
    rounds: int = 8,
    width: int = 16,
    seed: int = 0,
    name: str = "found",
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Formula:
    """Return the best formula that a seeded search finds, with 30 correct digits.

    Each attempt solves the order conditions by Levenberg-Marquardt, then spends the free
    parameters on the error over random Hamiltonians. Later rounds vary the best solutions so far.

    The kernel is symmetric. The conditions are the coefficients of Lyndon words in the formula's
    series, so the order holds for any number of fragments. What is minimised is the size of the
    error's term of degree `order` + 1 or, with `step`, the geometric mean over the Hamiltonians
    of the root mean square error. Morales et al., arXiv:2210.15817, describe such searches. The
    result does not depend on the executor.

    Args:
        order: An even order up to 10. With `kernel`, by default that kernel's.
        stages: The kernel's length.
        form: "sweeps", or "s2" for products of Strang steps, which have half the unknowns and far
            fewer conditions. By default "s2" from order 8 on, where the given formulas allow it.
        processor_stages: The processor's length. By default 0, unless `kernel` is given.
        kernel_only: Seek the order, and a low error, for eigenvalues alone.
        kernel: Keep this formula's kernel, and search only for a processor.
        step: Minimise the error within 15% of this step, on the scale of two fragments of norm 1.
            By default the leading error is minimised.
        reps: With `step`, the repetitions whose total error counts.
        ensemble: The kind of splitting to train on, or several: "random", "brickwork", "ising",
            "free", "layers", "terms", "staircase", "hubbard", "molecule" or "sandwich".
        samples: The number of Hamiltonians.
        start: Formulas to start from, of any length. By default the starts are random.
        rounds: The number of rounds.
        width: The attempts in a round, which run side by side.
        seed: Fixes the Hamiltonians and the attempts.
        name: The name of the result.
        executor: Runs the attempts. By default every core of this machine does.
        checkpoint: A file that records each attempt, and from which the same search resumes.

    Returns:
        The formula. Its `command` repeats the search from a shell.

    Raises:
        InputError: If the options contradict each other or leave fewer unknowns than conditions,
            if no attempt solves the conditions, or if the checkpoint is of another search.
        LimitError: If a number is past its limit, or `step` is too long for any formula.
    """
    given = [start] if isinstance(start, Formula | str | os.PathLike) else list(start)
    starts = tuple(map(formula, given))
    fixed = None if kernel is None else formula(kernel)
    shape = _shape(order, stages, form, processor_stages, bool(kernel_only), fixed, starts)
    ensembles = (ensemble,) if isinstance(ensemble, str) else tuple(ensemble)
    problem = Problem(
        shape,
        step=None if step is None else positive("step", step),
        reps=limited("reps", reps, 10**12),
        ensembles=tuple(one_of("ensemble", kind, ENSEMBLES) for kind in ensembles or [None]),
        samples=limited("samples", samples, MAX_SAMPLES),
        starts=starts,
        seed=integer("seed", seed, minimum=0),
    )
    rounds = integer("rounds", rounds)
    width = limited("width", width, MAX_WIDTH)
    command = _command(problem, kernel, given, rounds=rounds, width=width, seed=seed, name=name)
    citation = "pf_synth" + (f", on the kernel of {fixed.name}" if fixed else "")
    Formula([1], name=name)  # Refuses a bad name before the work begins.
    leaders = run_rounds(
        problem, rounds=rounds, width=width, executor=executor, checkpoint=checkpoint
    )
    reconstructed = bool(fixed and fixed.reconstructed)
    return best_formula(
        shape, leaders, name=name, citation=citation, command=command, reconstructed=reconstructed
    )


def _command(
    problem: Problem, kernel: FormulaLike | None, starts: list[FormulaLike], **others: object
) -> str:
    """Return the shell command that runs the same search."""
    shape = problem.shape
    options: list[tuple[str, object]] = [
        ("order", shape.order),
        ("kernel", _label(kernel)) if kernel else ("stages", shape.stages),
        ("form", "s2" if shape.s2 else "sweeps"),
    ]
    if shape.processor_stages:
        options.append(("processor-stages", shape.processor_stages))
    if problem.step is not None:
        options += [("step", problem.step), ("reps", problem.reps)]
    options += [("ensemble", kind) for kind in problem.ensembles]
    options += [("start", _label(known)) for known in starts]
    options += [("samples", problem.samples), *others.items()]
    words = [word for option, value in options for word in (f"--{option}", str(value))]
    if shape.kernel_only:
        words.append("--kernel-only")
    return shlex.join(["pf-synth", "search", *words])


def _label(known: FormulaLike) -> str:
    return known.name if isinstance(known, Formula) else os.fspath(known)


def _shape(
    order: int | None,
    stages: int | None,
    form: str | None,
    processor_stages: int | None,
    kernel_only: bool,
    fixed: Formula | None,
    starts: tuple[Formula, ...],
) -> Shape:
    """Return the family that the options describe, or say why it holds no formula."""
    if fixed:
        if stages not in (None, fixed.stages):
            raise InputError(f"{fixed.name} has {fixed.stages} stages, not {stages}; omit stages")
        stages = fixed.stages
        order = fixed.order if order is None else order
    if order is None or stages is None:
        raise InputError("give order and stages, or a kernel to find a processor for")
    order = limited("order", order, MAX_ORDER)
    stages = limited("stages", stages, MAX_STAGES)
    if fixed and order > fixed.order:
        raise InputError(f"no processor lifts {fixed.name} past order {fixed.order}, to {order}")
    if order % 2 and not fixed:
        raise InputError(f"order must be even, as kernels are symmetric, not {order}")
    kernels = [known for known in (fixed, *starts) if known]
    in_sweeps = [known.name for known in kernels if not is_s2(known.kernel)]
    if form is None:
        form = "s2" if order >= 8 and not in_sweeps else "sweeps"
    s2 = one_of("form", form, ("s2", "sweeps")) == "s2"
    if s2 and in_sweeps:
        raise InputError(f"{in_sweeps[0]} is not made of S2 stages; use the form 'sweeps'")

    shape = Shape(order, stages, s2, kernel_only=kernel_only)
    if fixed:
        weights = s2_from_sweeps(fixed.exact_kernel) if s2 else fixed.exact_kernel
        shape = replace(shape, fixed_kernel=weights, processor_stages=1)
        if processor_stages is None:
            processor_stages = len(shape.conditions) // (1 if s2 else 2) + order // 2 + 1
    if processor_stages is not None:
        length = limited(
            "processor_stages", processor_stages, MAX_STAGES, minimum=1 if fixed else 0
        )
        shape = replace(shape, processor_stages=length)
    if kernel_only and shape.processor_stages:
        raise InputError("kernel_only means no processor; omit it, or kernel and processor_stages")
    if shape.unknowns < len(shape.conditions):
        raise InputError(
            f"order {order} in the form {form!r} has {len(shape.conditions)} conditions, and these "
            f"stages give only {shape.unknowns} unknowns; allow more stages"
        )
    return shape
