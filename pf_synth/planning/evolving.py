"""The main entry points: one evolution, or one for each of many times."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from pf_synth import formulae
from pf_synth.circuits import Evolution, sequence_of
from pf_synth.formulae import Formula, FormulaLike
from pf_synth.planning import tuning
from pf_synth.planning.budgets import GateBudget, lowest_error, meeting_both
from pf_synth.planning.planner import Planner
from pf_synth.planning.rivals import Aim, Rivals
from pf_synth.planning.sampled_plans import Sampling
from pf_synth.planning.task import Task, read_time
from pf_synth.support.advice import warn
from pf_synth.support.checks import finite, integer, positive
from pf_synth.support.errors import InputError, LimitError

_ROUNDING = 1e-12  # of a share of the repetitions that should be whole
_MOST_REPS = 10**30  # its products and squares still fit in a double


def evolve(
    hamiltonian: Any,
    time: float | ParameterExpression,
    *,
    error: float | None = None,
    formula: FormulaLike | None = None,
    reps: int | None = None,
    splitting: str = "auto",
    minimize: str = "cx",
    electrons: int | tuple[int, int] | None = None,
    state: Any = None,
    observables: Any = None,
    device: Any = None,
    max_depth: int | None = None,
    max_two_qubit: int | None = None,
    time_parameter: Parameter | None = None,
    fit: bool | str | os.PathLike[str] = False,
    seed: int | None = None,
    executor: Executor | None = None,
    randomized: bool | float | str = False,
) -> Evolution:
    """Return a product-formula approximation of exp(-iHt).

    With `error`, whatever of splitting, formula and repetitions is left open is chosen for the
    fewest gates. With a budget alone, it is chosen for the lowest error. With neither, `formula` is
    needed, and nothing is simulated and no term dropped for being small.

    Args:
        hamiltonian: Anything that `as_hamiltonian` takes. A list of operators is its own splitting.
            It may hold pairs (operator, f), for the operator times f(t), with t from 0 to `time`.
            The coefficients of a `SparsePauliOp` may hold parameters.
        time: A number of either sign, or a Qiskit parameter if no error is asked.
        error: The largest spectral norm of circuit - exp(-iHt), for the whole evolution.
        formula: A name from `formulas()`, a formula file or a `Formula`.
        reps: How often the kernel runs. Without `error`, the default is 1.
        splitting: "auto", "terms", "groups", "bonds", "network", "split-operator",
            "swap-network", "double-factorized", "free-fermions", "plaquettes", "fourier",
            "projectors", "given", or a variant of one.
        minimize: The count to minimise: "cx", "rotations", "depth", or "two_qubit" for hardware
            with RZZ. On a device, "cx" means its own two-qubit gate.
        electrons: The circuit and its error need only hold for inputs with this many electrons.
        state: The error need only hold for this input. See `simulate` for the forms it can take.
        observables: Operators in a list or by name in a dict, or one. The error is then that of
            each one's expectation value, and the circuit keeps only the gates that can change
            these, from `state` if it is given.
        device: A backend, `Target` or `CouplingMap`. The circuit runs on it without further swaps,
            on the qubits of `Evolution.layout`, and is counted in its two-qubit gate.
        max_depth: The largest two-qubit depth.
        max_two_qubit: The most two-qubit gates.
        time_parameter: The parameter in the coefficients that is the time.
        fit: True to let a circuit whose every angle is fitted compete with the formulas. It suits
            lattices of one- and two-qubit terms, and takes up to minutes. Or a file from
            `Evolution.save_fit`, which serves any multiple of its step, and leaves no formula, reps
            or splitting to give.
        seed: For the random inputs of a fit, where the default is 0, and for the draws of a sampled
            tail, which are otherwise independent of all others.
        executor: Works on a fit's patches. By default every core of this machine does.
        randomized: True to let formulas that sample the small terms compete. `error` is then the
            trace distance of the output, averaged over the circuits that `Evolution.circuit`
            draws. "always" forces them, and so does a number: terms with smaller coefficients
            are then sampled.

    Raises:
        ValueError: If an argument is wrong, or the error cannot be met with the choices given.
    """
    error = None if error is None else positive("error", error)
    choices = [] if formula is None else [read_formula(formula)]
    reps, budget = read_reps(reps), GateBudget.read(max_depth, max_two_qubit)
    sampling = Sampling.read(randomized, seed, fit)
    rivals = Rivals.read(fit, seed, executor, formula, reps, splitting, draws=bool(randomized))
    task = Task.read(
        hamiltonian,
        time,
        splitting=splitting,
        minimize=minimize,
        electrons=electrons,
        state=state,
        observables=observables,
        device=device,
        time_parameter=time_parameter,
    )
    by_formula = partial(planned, task, error, budget, choices, reps)
    aim = Aim(error, budget, reps)
    return sampling.winner(task, aim, choices, partial(rivals.winner, task, aim, by_formula))


def snapshots(
    hamiltonian: Any,
    times: Iterable[float],
    *,
    error: float | None = None,
    formula: FormulaLike | None = None,
    reps: int | None = None,
    splitting: str = "auto",
    minimize: str = "cx",
    electrons: int | tuple[int, int] | None = None,
    state: Any = None,
    observables: Any = None,
    device: Any = None,
    max_depth: int | None = None,
    max_two_qubit: int | None = None,
    time_parameter: Parameter | None = None,
    fit: bool | str | os.PathLike[str] = False,
    seed: int | None = None,
    executor: Executor | None = None,
    randomized: bool | float | str = False,
) -> list[Evolution]:
    """Return an evolution for each of `times`, each with the processors at its own ends only.

    Args:
        hamiltonian: As for `evolve`.
        times: Numbers of either sign, in any order.
        error: The error that every evolution meets. Each is planned for its own time, except that
            times within 15% of each other share their formula and splitting.
        formula: As for `evolve`.
        reps: The repetitions for the longest time, if no error is asked. No other evolution takes
            a longer step.
        splitting: As for `evolve`.
        minimize: As for `evolve`.
        electrons: As for `evolve`.
        state: As for `evolve`.
        observables: As for `evolve`.
        device: As for `evolve`.
        max_depth: As for `evolve`, for each evolution.
        max_two_qubit: As for `evolve`, for each evolution.
        time_parameter: As for `evolve`.
        fit: As for `evolve`. Each time gets a fit of its own, unless the step of one divides it.
        seed: As for `evolve`.
        executor: As for `evolve`.
        randomized: As for `evolve`. Each time gets a cut of its own.
    """
    if not isinstance(times, Iterable):
        raise TypeError(f"times must be a sequence of numbers, not {times!r}")
    times = [read_time(finite("each of times", time)) for time in times]
    if not times:
        raise InputError("times is empty; give at least one time")
    error = None if error is None else positive("error", error)
    choices = [] if formula is None else [read_formula(formula)]
    reps, budget = read_reps(reps), GateBudget.read(max_depth, max_two_qubit)
    sampling = Sampling.read(randomized, seed, fit)
    rivals = Rivals.read(fit, seed, executor, formula, reps, splitting, draws=bool(randomized))
    if error is not None and reps is not None:
        raise InputError("give error or reps, not both: the repetitions differ from time to time")
    task = Task.read(
        hamiltonian,
        max(times, key=abs),
        splitting=splitting,
        minimize=minimize,
        electrons=electrons,
        state=state,
        observables=observables,
        device=device,
        time_parameter=time_parameter,
    )
    shared = cache(partial(_sharing_searches, task, set(times), choices))
    last = cache(partial(planned, task, None, budget, choices, reps))

    def by_formula(own: Task) -> Evolution:
        if error is not None and budget is None:
            return shared(error)[own.time]
        if budget is not None and reps is None:
            return planned(own, error, budget, choices, None)
        return _shortened(own, last())

    plans: dict[float, Evolution] = {}
    for time in sorted(dict.fromkeys(times), key=abs, reverse=True):
        own = task.at(time) if plans else task
        aim = Aim(error, budget, reps and _fewer_reps(reps, time, task.time))
        otherwise = partial(rivals.winner, own, aim, partial(by_formula, own))
        plans[time] = sampling.winner(own, aim, choices, otherwise)
    return [plans[time] for time in times]


def planned(
    task: Task,
    error: float | None,
    budget: GateBudget | None,
    choices: list[Formula],
    reps: int | None,
) -> Evolution:
    """Return the evolution for arguments that are checked already."""
    if task.symbolic and (error is not None or budget is not None):
        if error is not None or not (choices and reps):
            raise InputError(
                f"an error cannot be checked for the symbolic time {task.time}; plan for the "
                "longest time that you will bind, and give that plan's formula and reps"
                if isinstance(task.time, ParameterExpression)
                else "an error cannot be checked for symbolic coefficients; plan for typical "
                "values, and give that plan's formula and reps. If one of them is the time, "
                "name it with time_parameter="
            )
    elif budget and error is not None:
        return meeting_both(task, error, budget, choices, reps)
    elif budget:
        return lowest_error(task, budget, choices, reps)
    elif error is not None:
        return Planner.for_error(task, error).best(choices, reps)
    options = task.splittings(compared=False) if choices or task.splitting != "auto" else []
    if not (choices or (options and options[0].exact)):
        raise InputError("give the error to meet, a budget, or a formula and its reps")
    choices = choices or [read_formula("LieTrotter")]
    if task.state is not None and not task.observables:
        warn("state has no effect unless an error is asked for")
    cheapest = min(options, key=lambda option: task.tariff.price(option, choices[0], reps or 1))
    evolution = task.evolution(choices[0], reps or 1, cheapest)
    if budget and budget.share(evolution.counts) >= 1:
        raise budget.refusal("fits", [evolution])
    return evolution


def _sharing_searches(
    task: Task, times: set[float], choices: list[Formula], error: float
) -> dict[float, Evolution]:
    planner = Planner.for_error(task, error)
    searched = planner.best(choices)
    plans = {task.time: searched}
    for time in sorted(times - {task.time}, key=abs, reverse=True):
        if abs(time) > tuning.NEAR_TIME * abs(searched.time):
            plans[time] = planner.at(time, searched).best([searched.formula])
        else:
            plans[time] = searched = planner.at(time).best(choices)
    return plans


def _shortened(task: Task, last: Evolution) -> Evolution:
    """Return the evolution for a task with a shorter time, with no longer a step."""
    time = task.time
    reps = _fewer_reps(last.reps, time, last.time)
    splitting = sequence_of(last).splitting
    if splitting.drive:
        (splitting,) = replace(task, splitting=last.splitting).splittings(compared=False)
    return task.evolution(
        last.formula, reps, splitting, last.accuracy if time == last.time else None
    )


def _fewer_reps(reps: int, time: float, longest: float) -> int:
    return max(math.ceil(reps * abs(time / longest) * (1 - _ROUNDING)), 1) if time else 1


def read_reps(reps: Any) -> int | None:
    if reps is not None and integer("reps", reps) > _MOST_REPS:
        raise LimitError(f"reps must be at most {_MOST_REPS:.0e}")
    return None if reps is None else int(reps)


def read_formula(formula: FormulaLike) -> Formula:
    """Look a formula up, and warn if it does not have its full order for states."""
    chosen = formulae.formula(formula)
    if chosen.kernel_only:
        warn(
            f"{chosen.name} is a kernel without a processor: its eigenvalues have order "
            f"{chosen.order}, but states only order {chosen.state_order}"
        )
    return chosen
