"""The main entry points: one evolution, or one for each of many times."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from qiskit.circuit import ParameterExpression

from pf_synth import formulae
from pf_synth.circuits import Evolution
from pf_synth.formulae import Formula, FormulaLike
from pf_synth.hamiltonians import as_hamiltonian
from pf_synth.planning import tuning
from pf_synth.planning.error_goal import price
from pf_synth.planning.planner import Planner
from pf_synth.splittings import CostModel, Requirements, Splitter
from pf_synth.support.checks import finite, integer, positive
from pf_synth.support.errors import InputError, LimitError

_ROUNDING = 1e-12  # of a share of the repetitions that should be whole
_MOST_REPS, _LONGEST_TIME = 10**30, 1e100  # their products and squares still fit in a double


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
) -> Evolution:
    """Return a product-formula approximation of exp(-iHt).

    With `error`, whatever of splitting, formula and repetitions is left open is chosen for the
    fewest gates. Without it, `formula` is needed, and nothing is simulated or dropped.

    Args:
        hamiltonian: Anything that `as_hamiltonian` takes. A list of operators is its own splitting.
        time: A number of either sign, or a Qiskit parameter if no error is asked.
        error: The largest spectral norm of circuit - exp(-iHt), for the whole evolution.
        formula: A name from `formulas()`, a formula file or a `Formula`.
        reps: How often the kernel runs. Without `error`, the default is 1.
        splitting: "auto", "terms", "groups", "bonds", "network", "split-operator",
            "double-factorized", or a variant of these that `Evolution.splitting` has named.
        minimize: The count to minimise: "cx", "rotations", or "two_qubit" for hardware with RZZ.
        electrons: The error need only hold for inputs with this many electrons.
        state: The error need only hold for this input. See `simulate` for the forms it can take.

    Raises:
        ValueError: If an argument is wrong, or the error cannot be met with the choices given.
    """
    time = read_time(time)
    error = None if error is None else positive("error", error)
    reps = None if reps is None else integer("reps", reps)
    if reps is not None and reps > _MOST_REPS:
        raise LimitError(f"reps must be at most {_MOST_REPS:.0e}")
    chosen = None if formula is None else read_formula(formula)
    model = CostModel.named(minimize)
    h = as_hamiltonian(hamiltonian, electrons=electrons)
    symbolic = isinstance(time, ParameterExpression)
    if error is None:
        if chosen is None:
            raise InputError("give the error to meet, or a formula and its reps")
        if state is not None:
            warnings.warn("state has no effect unless an error is asked for", stacklevel=2)
        splitter = Splitter(h, Requirements(linear=symbolic, model=model))
        options = splitter.candidates(splitting, compared=False)
        cheapest = min(options, key=lambda option: price(model, option, chosen, reps or 1))
        return Evolution(h, time, chosen, reps or 1, cheapest)
    if symbolic:
        raise InputError(
            f"an error cannot be checked for the symbolic time {time}; plan for the longest time "
            "that you will bind, and give that plan's formula and reps"
        )
    planner = Planner.create(h, time, error, splitting=splitting, minimize=minimize, state=state)
    return planner.best([chosen] if chosen else (), reps)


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
    """
    if not isinstance(times, Iterable):
        raise TypeError(f"times must be a sequence of numbers, not {times!r}")
    times = [read_time(finite("each of times", time)) for time in times]
    if not times:
        raise InputError("times is empty; give at least one time")
    longest = max(times, key=abs)
    h = as_hamiltonian(hamiltonian, electrons=electrons)
    if error is None:
        last = evolve(
            h,
            longest,
            formula=formula,
            reps=reps,
            splitting=splitting,
            minimize=minimize,
            state=state,
        )
        shares = [last.reps * abs(time / longest) if time else 0 for time in times]
        counts = [max(math.ceil(share * (1 - _ROUNDING)), 1) for share in shares]
        return [replace(last, time=time, reps=n) for time, n in zip(times, counts, strict=True)]
    if reps is not None:
        raise InputError("give error or reps, not both: the repetitions differ from time to time")
    planner = Planner.create(h, longest, error, splitting=splitting, minimize=minimize, state=state)
    choices = [] if formula is None else [read_formula(formula)]
    searched = planner.best(choices)
    plans = {longest: searched}
    for time in sorted(set(times) - {longest}, key=abs, reverse=True):
        if abs(time) > tuning.NEAR_TIME * abs(searched.time):
            plans[time] = planner.at(time, searched).best([searched.formula])
        else:
            plans[time] = searched = planner.at(time).best(choices)
    return [plans[time] for time in times]


def read_time(time: Any) -> float | ParameterExpression:
    """Return a float, or an expression that still has free parameters."""
    if isinstance(time, ParameterExpression):
        if time.parameters:
            return time
        time = time.numeric()
    if abs(finite("time", time)) > _LONGEST_TIME:
        raise LimitError(f"time must be at most {_LONGEST_TIME:g} in size, not {time:g}")
    return float(time)


def read_formula(formula: FormulaLike) -> Formula:
    """Look a formula up, and warn if it does not have its full order for states."""
    chosen = formulae.formula(formula)
    if chosen.kernel_only:
        warnings.warn(
            f"{chosen.name} is a kernel without a processor: its eigenvalues have order "
            f"{chosen.order}, but states only order {chosen.state_order}",
            stacklevel=3,
        )
    return chosen
