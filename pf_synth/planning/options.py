"""The arguments of `evolve` that can be checked before there is a Hamiltonian."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pf_synth import formulae
from pf_synth.circuits.sampling import read_randomized
from pf_synth.fault_tolerant import SYNTHESES, SynthesisModel
from pf_synth.fitting.fit_file import SavedFit, read_fit
from pf_synth.formulae import Formula, FormulaLike
from pf_synth.hamiltonians.limits import MAX_QUBITS
from pf_synth.planning.budgets import GateBudget
from pf_synth.planning.time_grid import TimeGrid
from pf_synth.planning.weights import Extrapolation
from pf_synth.splittings import CostModel
from pf_synth.splittings.compressed.files import SavedFactorization, read_factorization
from pf_synth.splittings.costs import T_GATES
from pf_synth.support.advice import warn
from pf_synth.support.checks import integer, one_of, positive
from pf_synth.support.errors import InputError, LimitError

_MOST_REPS = 10**30  # its products and squares still fit in a double


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """What a plan must meet, and the choices that the user has made. See `evolve`."""

    error: float | None = None
    budget: GateBudget | None = None
    formula: Formula | None = None
    reps: int | None = None
    splitting: str = "auto"
    model: CostModel = CostModel()  # noqa: RUF009  (it is frozen)
    fit: bool | SavedFit = False
    randomized: bool | float | str = False
    seed: int | None = None
    executor: Executor | None = None
    factorization: SavedFactorization | None = None
    synthesis: SynthesisModel | None = None  # if T gates are minimised
    # Only `experiment` gives these.
    extrapolation: Extrapolation | None = None
    grid: TimeGrid | None = None  # if all times take one step

    @property
    def has_target(self) -> bool:
        """Whether there is an error or a budget to meet, so that plans can be compared."""
        return self.error is not None or self.budget is not None


def read_options(
    *,
    error: Any = None,
    formula: Any = None,
    reps: Any = None,
    splitting: str = "auto",
    minimize: str = "cx",
    max_depth: Any = None,
    max_two_qubit: Any = None,
    fit: Any = False,
    randomized: Any = False,
    seed: Any = None,
    executor: Any = None,
    factorization: Any = None,
    synthesis: Any = None,
    ancillas: Any = 0,
) -> Options:
    """Check each of a user's arguments, and refuse or warn of those that do not go together."""
    if isinstance(fit, str | os.PathLike):
        given = {"formula": formula, "reps": reps, "splitting": splitting != "auto"}
        if names := [name for name, value in given.items() if value]:
            raise InputError(
                f"a saved fit is a whole circuit, so it takes no {' or '.join(names)}; leave "
                "one of them out"
            )
    options = Options(
        error=None if error is None else positive("error", error),
        formula=None if formula is None else read_formula(formula),
        reps=_read_reps(reps),
        budget=GateBudget.read(max_depth, max_two_qubit),
        splitting=splitting_with(factorization, splitting),
        model=CostModel.named(minimize),
        randomized=read_randomized(randomized),
        seed=None if seed is None else integer("seed", seed, minimum=0),
        fit=_read_fit(fit),
        executor=_read_executor(executor),
        factorization=None if factorization is None else read_factorization(factorization),
    )
    options = _with_t_gates(options, synthesis, ancillas)
    if options.factorization and (options.fit or options.randomized):
        raise InputError("factorization does not work with fit or randomized; leave one out")
    if options.fit and not isinstance(options.randomized, bool):
        raise InputError("a fit samples no terms, so it can only compete with randomized=True")
    if options.fit is True and not options.has_target:
        raise InputError("fit=True needs the error to meet, or a budget")
    if executor is not None and not options.fit:
        warn("executor has no effect without fit")
    return options


def _with_t_gates(options: Options, synthesis: Any, ancillas: Any) -> Options:
    """Return the options with the prices of a fault-tolerant target, if they minimise T gates."""
    model = SYNTHESES[
        one_of("synthesis", "gridsynth" if synthesis is None else synthesis, SYNTHESES)
    ]
    ancillas = min(integer("ancillas", ancillas, minimum=0), MAX_QUBITS)
    if options.model.count != T_GATES:
        if synthesis is not None or ancillas:
            name = "ancillas" if ancillas else "synthesis"
            raise InputError(
                f"{name} serves only T gates; give minimize='t_gates' (--minimize) too"
            )
        return options
    if options.error is None:
        raise InputError("minimize='t_gates' needs the error, a share of which decides the T gates")
    others = {
        "fit": options.fit,
        "randomized": options.randomized,
        "max_depth or max_two_qubit": options.budget,
        f"the splitting {options.splitting!r}": "swap-network" in str(options.splitting),
    }
    if given := [name for name, value in others.items() if value]:
        raise InputError(f"minimize='t_gates' does not work with {given[0]}; leave one of them out")
    prices = CostModel("rotations", model.typical_t_gates, ancillas)
    return replace(options, model=prices, synthesis=model)


def splitting_with(factorization: Any, splitting: str) -> str:
    """Return the name of the splitting, which a saved factorisation implies."""
    if factorization is None:
        return splitting
    if splitting not in ("auto", "compressed"):
        raise InputError(f"factorization is for the splitting 'compressed', not {splitting!r:.80}")
    return "compressed"


def read_formula(formula: FormulaLike) -> Formula:
    """Look a formula up, and warn if it does not have its full order for states."""
    chosen = formulae.formula(formula)
    if chosen.kernel_only:
        warn(
            f"{chosen.name} is a kernel without a processor: its eigenvalues have order "
            f"{chosen.order}, but states only order {chosen.state_order}"
        )
    return chosen


def _read_reps(reps: Any) -> int | None:
    if reps is None:
        return None
    if integer("reps", reps) > _MOST_REPS:
        raise LimitError(f"reps must be at most {_MOST_REPS:.0e}")
    return int(reps)


def _read_fit(fit: Any) -> bool | SavedFit:
    if isinstance(fit, str | os.PathLike):
        return read_fit(fit)
    if not isinstance(fit, bool | np.bool_):
        raise TypeError(f"fit must be True, False or a file from save_fit, not {fit!r:.80}")
    return bool(fit)


def _read_executor(executor: Any) -> Executor | None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as that of Dask's "
            f"client.get_executor(), not {executor!r:.80}"
        )
    return executor
