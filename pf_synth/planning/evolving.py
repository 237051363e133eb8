"""The main entry points: one evolution, or one for each of many times."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from pf_synth.evolution import Evolution
from pf_synth.formulae import FormulaLike
from pf_synth.planning.options import read_options
from pf_synth.planning.planner import Planner
from pf_synth.planning.request import read_request, read_time
from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError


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
    factorization: str | os.PathLike[str] | None = None,
    synthesis: str | None = None,
    ancillas: int = 0,
) -> Evolution:
    r"""Return a product-formula approximation of exp(-iHt).

    H is split into fragments, $H = H_1 + \dots + H_L$, whose exponentials are circuits. A formula's
    kernel $K(d)$ is a product of such exponentials, and equals $e^{-iHd}$ up to $O(d^{p+1})$ at
    order $p$. The circuit is $P^{-1} K(t/r)^r P$, where the processor $P$ is the identity for most
    formulas.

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
            "swap-network", "parallel-swap-networks", "double-factorized", "compressed",
            "free-fermions", "plaquettes", "tiles", "fourier", "projectors", "given", or a variant.
        minimize: The count to minimise: "cx", "rotations", "depth", or "two_qubit" for hardware
            with RZZ. On a device, "cx" means its own two-qubit gate. "t_gates" means the T gates
            plus twice the Toffoli gates, and shares `error` between the formula and the synthesis.
        electrons: The circuit and its error need only hold for inputs with this many electrons.
        state: The error need only hold for this input. See `simulate` for the forms it can take.
        observables: Operators in a list or by name in a dict, or one. The error is then that of
            each one's expectation value, and the circuit keeps only the gates that can change
            these, from `state` if it is given. Each is a Pauli label or anything that
            `as_hamiltonian` takes, and fermionic ones get the Hamiltonian's encoding.
        device: A backend, `Target` or `CouplingMap`. The circuit runs on it without further swaps,
            on the qubits of `Evolution.layout`, and is counted in its two-qubit gate.
        max_depth: The largest two-qubit depth.
        max_two_qubit: The most two-qubit gates.
        time_parameter: The parameter in the coefficients that is the time.
        fit: True to let a circuit whose every angle is fitted compete with the formulas. It suits
            lattices of one- and two-qubit terms, and takes up to minutes. Or a file from
            `Evolution.save_fit`, which serves any multiple of its step, and leaves no formula, reps
            or splitting to give.
        seed: For a fit of angles or of a compressed factorisation, where the default is 0, and for
            the draws of a sampled tail, which are otherwise independent of all others.
        executor: Works on a fit's patches. By default every core of this machine does.
        randomized: True to let formulas that sample the small terms compete. `error` is then the
            trace distance of the output, averaged over the circuits that `Evolution.circuit`
            draws. "always" forces them, and so does a number: terms with smaller coefficients
            are then sampled.
        factorization: A file from `save_factorization`, for the splitting "compressed". If its
            fragments miss the error, they are the start of a new fit.
        synthesis: With "t_gates", the model of a rotation's T gates: "gridsynth", the default,
            "repeat-until-success" or "mixed-fallback".
        ancillas: With "t_gates", how many more qubits may be spent, to turn equal angles together.

    Returns:
        The plan, which gives the circuit, its counts and its accuracy.

    Raises:
        ValueError: If an argument is wrong, or the error cannot be met with the choices given.

    References:
        Morales, Costa, Pantaleoni, Burgarth, Sanders and Berry, arXiv:2210.15817.
    """
    options = read_options(
        error=error,
        formula=formula,
        reps=reps,
        splitting=splitting,
        minimize=minimize,
        max_depth=max_depth,
        max_two_qubit=max_two_qubit,
        fit=fit,
        randomized=randomized,
        seed=seed,
        executor=executor,
        factorization=factorization,
        synthesis=synthesis,
        ancillas=ancillas,
    )
    request = read_request(
        hamiltonian,
        time,
        options,
        electrons=electrons,
        state=state,
        observables=observables,
        device=device,
        time_parameter=time_parameter,
    )
    return Planner().plan(request)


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
    factorization: str | os.PathLike[str] | None = None,
    synthesis: str | None = None,
    ancillas: int = 0,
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
        factorization: As for `evolve`.
        synthesis: As for `evolve`.
        ancillas: As for `evolve`.

    Returns:
        The approximations of exp(-iHt), in the order of `times`.

    Raises:
        ValueError: As for `evolve`, or if both `error` and `reps` are given.
    """
    if not isinstance(times, Iterable):
        raise TypeError(f"times must be a sequence of numbers, not {times!r}")
    times = [read_time(finite("each of times", time)) for time in times]
    if not times:
        raise InputError("times is empty; give at least one time")
    options = read_options(
        error=error,
        formula=formula,
        reps=reps,
        splitting=splitting,
        minimize=minimize,
        max_depth=max_depth,
        max_two_qubit=max_two_qubit,
        fit=fit,
        randomized=randomized,
        seed=seed,
        executor=executor,
        factorization=factorization,
        synthesis=synthesis,
        ancillas=ancillas,
    )
    if error is not None and reps is not None:
        raise InputError("give error or reps, not both: the repetitions differ from time to time")
    longest, *shorter = sorted(dict.fromkeys(times), key=abs, reverse=True)
    request = read_request(
        hamiltonian,
        longest,
        options,
        electrons=electrons,
        state=state,
        observables=observables,
        device=device,
        time_parameter=time_parameter,
    )
    planner = Planner()
    plans = {longest: planner.plan(request)}
    for time in shorter:
        plans[time] = planner.plan(request.at(time))
    return [plans[time] for time in times]
