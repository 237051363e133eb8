"""The entry point, and the checks of its arguments."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from qiskit.circuit import Parameter
from qiskit.transpiler import Target

from pf_synth.evolution import sequence_of
from pf_synth.evolution.problem import Problem
from pf_synth.experiments.least_total import least_total
from pf_synth.experiments.noise import reports_errors
from pf_synth.experiments.planning import Plans, planned
from pf_synth.experiments.preparation import preparation_gates
from pf_synth.experiments.problem import BITSTRINGS, EXPECTATION, MEASURES, OVERLAP
from pf_synth.experiments.pubs import labelled
from pf_synth.experiments.question import Question
from pf_synth.experiments.records import Lazy, Summary
from pf_synth.experiments.result import Experiment
from pf_synth.formulae import FormulaLike
from pf_synth.formulae import formula as named_formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.varying import VaryingHamiltonian
from pf_synth.planning.options import Options, read_options
from pf_synth.planning.request import Request, read_request, read_time, warn_of_other_electrons
from pf_synth.planning.time_grid import TimeGrid
from pf_synth.planning.weights import Extrapolation
from pf_synth.simulation.observable_input import read_operators
from pf_synth.splittings import Term
from pf_synth.splittings.terms import combined, read_terms
from pf_synth.support.advice import warn
from pf_synth.support.checks import finite, one_of
from pf_synth.support.errors import InputError, LimitError

MAX_TIMES = 1000
_AMPLIFICATION, _LEAST_COEFFICIENT = 2.0, 1e-8


def experiment(
    hamiltonian: Any,
    times: float | Iterable[float],
    *,
    state: Any = None,
    observables: Any = None,
    device: Any = None,
    error: float | None = None,
    measure: str = "expectation",
    same_step: bool = False,
    extrapolate: bool | str = False,
    max_amplification: float | None = None,
    formula: FormulaLike | None = None,
    reps: int | None = None,
    fit: bool | str | os.PathLike[str] | None = None,
    max_depth: int | None = None,
    max_two_qubit: int | None = None,
    minimize: str = "cx",
    electrons: int | tuple[int, int] | None = None,
    time_parameter: Parameter | None = None,
    seed: int | None = None,
) -> Experiment:
    """Return the circuits that measure something of U(t)|ψ⟩ on a device, for U = exp(-iHt).

    `evolve` plans a unitary, and this plans only what is measured. So it is free to put fermionic
    modes in any order, to use spare qubits, and to leave the qubits wherever its last layer has
    them. Run `Experiment.pubs` on a V2 primitive, and give the result to `Experiment.values`.

    Args:
        hamiltonian: As for `evolve`, but with no free parameters besides the time.
        times: A number, or numbers of either sign in any order.
        state: The input ψ, as for `evolve`. The circuits prepare it. The default is all zeros.
        observables: As for `evolve`, on the Hamiltonian's own qubits or modes.
        device: A backend, `Target` or `CouplingMap`. With none, all pairs of qubits are coupled.
        error: The formula's largest error in any value, at any of the times. With None, a device
            that reports its errors gets the least sum of that and its noise, unless `reps` are
            given. Any other device then needs a `formula` or a budget.
        measure: "expectation" for ⟨ψ|U† O U|ψ⟩, on an Estimator. "overlap" for ⟨ψ|U|ψ⟩
            and each ⟨ψ|O U|ψ⟩, on an Estimator, with one more qubit. "bitstrings" for counts
            of all qubits, on a Sampler; `error` is then a total variation distance.
        same_step: Give all times one formula and one step, and keep every layer whole. They then
            share a few two-qubit layers, which stand between barriers.
        extrapolate: True to let a multi-product formula compete: several shallower circuits, whose
            values are added with weights that suit this state. "static" for Richardson's weights.
        max_amplification: The largest one-norm of those weights, which multiplies the noise of
            shots. The default is 2.
        formula: As for `evolve`.
        reps: The repetitions for the longest time. No other time takes a longer step.
        fit: As for `evolve`. By default it is tried only for the least sum with the noise: on up
            to 12 qubits, and on the models where it gains most.
        max_depth: The largest two-qubit depth of any circuit, with its preparation.
        max_two_qubit: The most two-qubit gates of any circuit.
        minimize: "cx", which on a device is its own gate, "two_qubit", "depth" or "rotations".
        electrons: As for `evolve`. The state "hartree-fock" needs their number.
        time_parameter: As for `evolve`.
        seed: As for `evolve`.

    Returns:
        The pubs with their counts and errors, and what turns their result into the answer.

    Raises:
        ValueError: If an argument is wrong, or the error cannot be met with the choices given.

    References:
        Yoshioka et al., arXiv:2407.14431, for overlaps. Zhuk, Robertson and Bravyi,
        arXiv:2306.12569, for multi-product formulas.
    """
    times = _read_times(times)
    ranked = sorted({time for time in times if time}, key=lambda own: (abs(own), own), reverse=True)
    one_of("minimize", minimize, ("cx", "two_qubit", "depth", "rotations"))
    target = getattr(device, "target", device)
    target = target if isinstance(target, Target) else None
    weighs_noise = error is None and reps is None and reports_errors(target)
    options = read_options(
        error=1.0 if weighs_noise else error,  # each rung of the search has its own
        formula=formula,
        reps=reps,
        minimize=minimize,
        max_depth=max_depth,
        max_two_qubit=max_two_qubit,
        fit=False if fit is None else fit,
        seed=seed,
    )
    options = replace(
        options,
        error=None if weighs_noise else options.error,
        extrapolation=_read_extrapolation(extrapolate, max_amplification),
        grid=TimeGrid.of(ranked) if _flag("same_step", same_step) and ranked else None,
    )
    _check_together(options, one_of("measure", measure, MEASURES), len(ranked), weighs_noise)
    request = read_request(
        hamiltonian,
        ranked[0] if ranked else 0.0,
        options,
        electrons=electrons,
        device=device,
        time_parameter=time_parameter,
    )
    h = request.hamiltonian
    _check_hamiltonian(request, measure)
    state = _read_state(state, h)
    operators = _read_operators(observables, h, measure)
    preparation = preparation_gates(state, h)
    question = Question(request, times, measure, state, preparation, operators, target)
    if electrons is not None:
        warn_of_other_electrons(Problem(h, state))
    names = _names(observables, len(operators) - (measure == OVERLAP))
    if weighs_noise:
        may_fit = fit is None and formula is None and measure == EXPECTATION
        may_fit &= not (same_step or extrapolate)
        return _made(*least_total(question, ranked, may_fit=may_fit), names)
    return _made(*planned(question, ranked), names)


def _names(observables: Any, count: int) -> list[str]:
    return (
        list(map(str, observables))
        if type(observables) is dict and len(observables) == count
        else []
    )


def _made(question: Question, by_time: Plans, names: Sequence[str]) -> Experiment:
    if 0 in question.times:
        request, like = question.request.at(0.0), next(reversed(by_time.values()), None)
        splitting = (
            sequence_of(like).splitting
            if like
            else request.splitter(0.0).candidates("auto", compared=False)[0]
        )
        chosen = like.formula if like else named_formula("LieTrotter")
        by_time = {**by_time, 0.0: request.evolution(chosen, 1, splitting)}
    plans = [by_time[time] for time in question.times]
    decoder = replace(question.decoder(plans), names=names)
    pubs_at = cache(lambda row: question.pubs(plans[row]))
    rows, is_noisy = range(len(plans)), reports_errors(question.target)
    summary = Summary(
        tuple(question.times),
        tuple(plan.formula.name for plan in plans),
        tuple(plan.reps if plan.time else 0 for plan in plans),
        tuple(plan.counts for plan in plans),
    )
    lazy = Lazy(
        lambda: labelled((pub for row in rows for pub in pubs_at(row)), decoder.labels),
        lambda: list(map(question.accuracy, plans)),
        lambda: [question.noise(plans[row], pubs_at(row)) if is_noisy else None for row in rows],
    )
    return Experiment(summary, decoder, lazy)


def _read_times(times: Any) -> list[float]:
    times = np.atleast_1d(times).tolist() if isinstance(times, np.ndarray) else times
    is_list = isinstance(times, Iterable) and not isinstance(times, str)
    times = [
        float(read_time(finite("each of times", own))) for own in (times if is_list else [times])
    ]
    if not times:
        raise InputError("times is empty; give at least one time")
    if len(times) > MAX_TIMES:
        raise LimitError(f"times has {len(times):,} entries, and the limit is {MAX_TIMES:,}")
    return times


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r:.80}")
    return bool(value)


def _read_extrapolation(extrapolate: Any, limit: Any) -> Extrapolation | None:
    is_static = isinstance(extrapolate, str)
    if is_static and extrapolate != "static":
        raise InputError(f"extrapolate must be True, False or 'static', not {extrapolate!r:.80}")
    if not (is_static or _flag("extrapolate", extrapolate)):
        if limit is not None:
            warn("max_amplification has no effect without extrapolate")
        return None
    if limit is not None and finite("max_amplification", limit) < 1:
        raise InputError(f"max_amplification must be at least 1, not {limit}")
    return Extrapolation(_AMPLIFICATION if limit is None else float(limit), is_static)


def _check_together(options: Options, measure: str, num_times: int, weighs_noise: bool) -> None:
    clashes = {
        "same_step does not work with extrapolate, whose circuits differ in their steps": (
            options.grid and options.extrapolation
        ),
        "same_step does not work with fit, whose layers differ from time to time": (
            options.grid and options.fit
        ),
        "measure='bitstrings' does not work with extrapolate, since a weight may be negative": (
            measure == BITSTRINGS and options.extrapolation
        ),
        "measure='overlap' does not work with fit, which leaves the phase open": (
            measure == OVERLAP and options.fit
        ),
        "error does not work with reps at several times, whose repetitions differ": (
            options.error and options.reps and num_times > 1
        ),
    }
    for clash in (text for text, holds in clashes.items() if holds):
        raise InputError(f"{clash}; leave one of them out")
    if not (options.has_target or options.formula or options.fit or weighs_noise):
        raise InputError(
            "give the error to meet, a budget, or a formula and its reps. With none of these, the "
            "device must report its errors, and reps be left open"
        )


def _check_hamiltonian(request: Request, measure: str) -> None:
    h, device = request.hamiltonian, request.compiler.device
    if request.symbolic:
        raise InputError(
            "an experiment needs numbers, and the coefficients hold free parameters; bind them, or "
            "name the one that is the time with time_parameter="
        )
    if measure == OVERLAP and isinstance(h, VaryingHamiltonian):
        raise InputError("measure='overlap' needs a Hamiltonian that does not depend on time")
    if measure == OVERLAP and device and device.room <= h.num_qubits:
        raise InputError(
            f"the device is too small: measure='overlap' needs {h.num_qubits + 1} connected "
            f"qubits, one of them for the control, and it has {device.room}"
        )


def _read_state(state: Any, h: Hamiltonian) -> Any:
    if state is None and h.electrons:
        raise InputError(
            f"give the state to start from, such as 'hartree-fock': the default of all zeros has "
            f"none of the Hamiltonian's {h.electrons} electrons"
        )
    return 0 if state is None else state


def _read_operators(observables: Any, h: Hamiltonian, measure: str) -> Sequence[Sequence[Term]]:
    """Return the terms of each column of the answer."""
    if measure == BITSTRINGS and observables is not None:
        raise InputError("measure='bitstrings' reads every qubit, and takes no observables")
    if measure == EXPECTATION and observables is None:
        raise InputError("give the observables to measure, or measure='bitstrings' or 'overlap'")
    read = map(read_terms, [] if observables is None else read_operators(observables, h))
    operators = [combined([Term(0, 0, constant), *terms]) for terms, constant in read]
    if measure == EXPECTATION and not any(term.support for own in operators for term in own):
        raise InputError("every observable is a multiple of the identity, so none needs a circuit")
    if any(abs(t.coefficient) <= _LEAST_COEFFICIENT for own in operators for t in own if t.support):
        warn(
            f"Qiskit's Estimators drop an observable's terms of {_LEAST_COEFFICIENT:g} or less, "
            "which the error does not include; give the observables in a smaller unit"
        )
    return [[Term(0, 0, 1.0)], *operators] if measure == OVERLAP else operators
