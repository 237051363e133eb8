"""From a Hamiltonian and a precision to the cheapest phase estimation, in any orbitals."""

import logging
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from pf_synth.fault_tolerant import count_gates
from pf_synth.formulae import FormulaLike
from pf_synth.hamiltonians import Hamiltonian, Level, as_hamiltonian
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.coherent.planner import CoherentPlanner, CompressedCoherentPlanner
from pf_synth.phase.compressed import may_compress, warn_of_lossless
from pf_synth.phase.costing import ReadoutPlanner, with_calmer_steps
from pf_synth.phase.estimation import PhaseEstimation, input_of, warn_of_idle_ancillas
from pf_synth.phase.inputs import has_the_electrons
from pf_synth.phase.robust.planner import CompressedRobustPlanner, RobustPlanner
from pf_synth.phase.shares import FEW_DETERMINANTS, WORTH_TRUNCATING
from pf_synth.planning import tuning
from pf_synth.planning.partitions import UnsuitedError, warn_unused
from pf_synth.splittings.registry import MOST_AUTO_PAULI_TERMS
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError

_log = logging.getLogger(__name__)


def phase_estimation(
    hamiltonian: Any,
    precision: float,
    *,
    state: Any = None,
    electrons: int | tuple[int, int] | None = None,
    confidence: float | str = 0.95,
    window: tuple[float, float] | None = None,
    formula: FormulaLike | None = None,
    splitting: str = "auto",
    minimize: str = "rotations",
    synthesis: str = "gridsynth",
    ancillas: int = 0,
    bound: bool = False,
    orbitals: str = "given",
    randomized: bool | float | str = False,
    overlap: float | None = None,
    seed: int | None = None,
    factorization: str | os.PathLike[str] | None = None,
    level: Level | None = None,
) -> PhaseEstimation:
    """Plan the cheapest phase estimation that gives an energy to a precision.

    A step of length t of a product formula has the eigenvalues exp(-i E' t), where each E' is
    within the Trotter error of a level E. That error, the resolution of the readout and the shift
    from rotation synthesis add up to no more than `precision`. The splitting, the formula, the step
    and the readout are chosen for the least cost.

    The readout is one coherent run, with a sine window and a Fourier transform. As a root mean
    square it resolves about pi / (2 T) after evolving for a time T. With `randomized` it can be
    robust phase estimation instead: Hadamard tests at doubling times, with the small terms sampled
    as in qDRIFT (Günther et al., arXiv:2503.05647). Ancillas serve Hamming-weight phasing, its
    catalysts, and additions into a phase gradient (Gidney, Quantum 2, 74).

    Args:
        hamiltonian: Anything that `as_hamiltonian` takes.
        precision: The most by which the energy from one run may differ from that of the level
            which the run has picked, in the Hamiltonian's unit.
        state: The input: any form that `simulate` takes, or "free-fermions" for the ground state
            of a lattice model without its interaction. If the electrons are known, the default is
            that for a lattice model and "hartree-fock" for others. If they are not, the default is
            to prepare nothing, and to meet the precision for every level. "ground" assumes the
            level itself, as papers do, and prepares nothing. Of a CI vector or a dict with over 64
            determinants, the heaviest are prepared, as many as make all runs cheapest.
        electrons: The number of electrons, or (alpha, beta), if the Hamiltonian does not state it.
        confidence: The probability that one run keeps to the precision, or "rms" if the precision
            is a root-mean-square error.
        window: Energies (low, high) that hold the state's levels. By default they are derived.
        formula: A name from `formulas()`, a formula file or a `Formula`. By default all compete.
        splitting: As for `evolve`, but for "bonds", whose blocks cannot be reversed by a control.
        minimize: The count to minimise: "t_gates" or "rotations", which both mean the T gates
            plus twice the Toffoli gates, "cx" or "two_qubit".
        synthesis: The model of a rotation's T gates: "gridsynth", "repeat-until-success" or
            "mixed-fallback".
        ancillas: How many more qubits may be spent, to turn many rotations together.
        bound: Whether the Trotter error must be a rigorous bound. It takes more gates.
        orbitals: A molecule's orbitals: "given", "localized", or "auto" for the cheaper.
        randomized: True to let partly random formulas compete, with robust phase estimation of the
            level. "always" forces them, and so does a number: terms with smaller
            coefficients are then sampled.
        overlap: The least weight that the input has on the level: anything above 0, or from 0.54
            for a robust readout. By default it is simulated. Beyond that, a CI vector is taken to
            be the level, and a robust readout assumes 0.75 of any other input.
        seed: For the fit of a compressed factorisation. The default is 0.
        factorization: A file from `save_factorization`, for the splitting "compressed". If its
            fragments miss the precision, they are the start of a new fit.
        level: The one level that is wanted. The window, the overlap, the Trotter error and the
            default input are then its own, and all the runs that find it are made cheapest. The
            default is that of a PySCF calculation. Else `overlap` or a state of determinants names
            the ground level, and with neither, one run is planned for the input's main levels.

    Returns:
        The plan, with its counts, its error budget, its circuits and their decoder.

    Raises:
        InputError: If an argument is wrong, there is no such level, the window misses the state's
            energies, or the input has too little of the level.
        LimitError: If the precision cannot be met with the choices given.
        TypeError: If an argument has the wrong type.
    """
    request = PhaseRequest(
        precision,
        state=state,
        confidence=confidence,
        window=window,
        formula=formula,
        splitting=splitting,
        minimize=minimize,
        synthesis=synthesis,
        ancillas=ancillas,
        bound=bound,
        orbitals=orbitals,
        randomized=randomized,
        overlap=overlap,
        seed=seed,
        factorization=factorization,
        level=level,
    )
    return cheapest_plan(as_hamiltonian(hamiltonian, electrons=electrons), request)


def cheapest_plan(h: Hamiltonian, request: PhaseRequest) -> PhaseEstimation:
    return _cheapest(_with_best_input(h, request), request)


class Comparison(NamedTuple):
    """The `best` plan, and coherent ones with Strang's formula and with Suzuki's best order."""

    best: PhaseEstimation
    second_order: PhaseEstimation | None = None
    suzuki: PhaseEstimation | None = None


def compare_with_suzuki(h: Hamiltonian, request: PhaseRequest) -> Comparison:
    """Return the plan of `phase_estimation`, with the others if a coherent run competed."""
    plans = _with_best_input(h, request)
    comparison = Comparison(_cheapest(plans, request))
    coherent = [planner for planner in plans if isinstance(planner, CoherentPlanner)]
    if coherent and not request.bound:
        planner = min(coherent, key=lambda planner: request.price(plans[planner]))
        with suppress(LimitError):
            comparison = comparison._replace(suzuki=planner.best_suzuki())
            comparison = comparison._replace(second_order=planner.second_order())
    return comparison


_Plans = dict[ReadoutPlanner, PhaseEstimation]


def _cheapest(plans: _Plans, request: PhaseRequest) -> PhaseEstimation:
    best = min(plans.values(), key=request.price)
    if request.model.ancillas:
        warn_of_idle_ancillas(best)
    return best


def _with_best_input(h: Hamiltonian, request: PhaseRequest) -> _Plans:
    """Halve the determinants of a long state, for as long as their gates are a part of the cost."""

    def price(plans: _Plans) -> float:
        return min(map(request.price, plans.values()))

    best = last = _undisturbed(h, request)
    while True:
        plan = min(last.values(), key=request.price)
        given = input_of(plan)
        is_long = last is not best or given.kept_weight < 1 or given.determinants > FEW_DETERMINANTS
        share = plan.shots * request.model.price(count_gates(given.exact_gates))
        share /= request.model.price(plan.counts, synthesized=True) or 1
        if not (is_long and plan.level and plan.runs and given.determinants > 1):
            return best
        if share < WORTH_TRUNCATING or price(last) * (1 - share) > price(best):
            return best
        _log.info("Trying %d determinants", given.determinants // 2)
        try:
            with warnings.catch_warnings(action="ignore"):  # they have all been given
                last = _undisturbed(h, request.changed(determinants=given.determinants // 2))
        except InputError:  # so few have too little of the level
            return best
        if all(own.level and own.runs for own in last.values()):
            best = min(best, last, key=price)


def _undisturbed(h: Hamiltonian, request: PhaseRequest) -> _Plans:
    def cheapest(plans: _Plans) -> list[PhaseEstimation]:
        return [min(plans.values(), key=request.price)]

    return with_calmer_steps(partial(_plans, h), request, cheapest)


def _plans(h: Hamiltonian, request: PhaseRequest) -> _Plans:
    """Let each readout that is allowed compete, in each set of orbitals."""
    bases = dict(orbital_sets(h, request))
    plans = _compressed_plans(bases, request)
    failures = []
    for readout in _readouts(request, h, compressed=bool(plans)):
        limit = min(map(request.price, plans.values()), default=math.inf)
        try:
            planners = [readout(own, request, orbitals) for orbitals, own in bases.items()]
            plans |= _plans_under(limit, _promising(planners), request)
        except (LimitError, UnsuitedError) as error:
            failures.append(error)
            if plans:
                warn_unused(error)
    if not plans:
        raise failures[0]
    return plans


def _plans_under(limit: float, planners: Sequence[ReadoutPlanner], request: PhaseRequest) -> _Plans:
    """Return the plans that may cost less than `limit`. A failure is raised only if none does."""
    plans: _Plans = {}
    failures = []
    for planner in planners:
        _log.info("Planning %s in the %s orbitals", planner.description, planner.orbitals)
        try:
            plan = planner.best(limit)
        except (LimitError, UnsuitedError) as error:
            failures.append(error)
            continue
        if plan:
            plans[planner] = plan
            limit = min(limit, request.price(plan))
    if failures and not plans:
        raise failures[0]
    return plans


def _compressed_plans(bases: dict[str, Hamiltonian], request: PhaseRequest) -> _Plans:
    """Return those on fitted fragments. These are the same in all orbitals, so the first serve."""
    orbitals, h = next(iter(bases.items()))
    readouts: list[type[ReadoutPlanner]] = []
    if may_compress(h, request):
        if isinstance(request.randomized, bool):
            readouts.append(CompressedCoherentPlanner)
        if request.randomized is True or (request.randomized and request.splitting != "auto"):
            readouts.append(CompressedRobustPlanner)
    elif request.is_seeded:
        warn("seed has no effect without a molecule to compress")
    plans: _Plans = {}
    for readout in readouts:
        try:
            plans |= _plans_under(math.inf, [readout(h, request, orbitals)], request)
        except UnsuitedError as error:
            if request.splitting == "auto":
                continue  # the partly random formulas give the same reason
            if request.randomized is not True:
                raise
            warn_unused(error)
    if request.splitting == "compressed" and not plans:
        warn_of_lossless(h)
    return plans


def _readouts(
    request: PhaseRequest, h: Hamiltonian, *, compressed: bool
) -> list[type[ReadoutPlanner]]:
    if compressed and request.splitting != "auto":
        return []
    if not isinstance(request.randomized, bool):
        return [RobustPlanner]
    # A molecule with so many terms would only be double-factorised, which a compression beats.
    is_beaten = compressed and h.estimated_terms > MOST_AUTO_PAULI_TERMS
    readouts: list[type[ReadoutPlanner]] = [] if is_beaten else [CoherentPlanner]
    return [*readouts, RobustPlanner] if request.randomized else readouts


def orbital_sets(h: Hamiltonian, request: PhaseRequest) -> Iterator[tuple[str, Hamiltonian]]:
    """Yield the operator in each set of orbitals that may be used."""
    movable = has_the_electrons(request.state)
    if request.orbitals == "localized":
        if not movable:
            raise InputError(
                "a state that is given as bits, a circuit, amplitudes or determinants belongs to "
                "the given orbitals; leave orbitals out, or plan for hamiltonian.localized() with "
                "a state in those orbitals"
            )
        yield "localized", h.localized()
        return
    yield "given", h
    # With no electrons and no state, the user prepares one, and knows only the given orbitals.
    if request.orbitals == "auto" and movable and (request.state or h.electrons is not None):
        with suppress(InputError):  # it has no orbitals
            localized = h.localized()
            if localized is not h:
                yield "localized", localized


def _promising(planners: list[ReadoutPlanner]) -> list[ReadoutPlanner]:
    """Return those whose orbitals are worth a plan, the likeliest winner first."""
    if len(planners) == 1:
        return planners
    guesses = {own: guess for own in planners if (guess := own.guess()) is not None}
    highest = tuning.ORBITAL_SLACK * min(guesses.values(), default=0.0)
    ranked = sorted((own for own in guesses if guesses[own] <= highest), key=guesses.__getitem__)
    # Where orbitals make no difference, the given ones stand for all.
    return ranked if planners[0] in guesses else [planners[0], *ranked]
