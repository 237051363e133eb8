"""From a Hamiltonian and two levels to the cheapest estimation of their gap."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from pf_synth.formulae import FormulaLike
from pf_synth.hamiltonians import Hamiltonian, Level, as_hamiltonian
from pf_synth.phase import shares
from pf_synth.phase.arguments import PhaseRequest, read_level
from pf_synth.phase.coherent.planner import CoherentSearch, compressed_plans
from pf_synth.phase.compressed import may_compress
from pf_synth.phase.costing import with_calmer_steps
from pf_synth.phase.estimation import PhaseEstimation, input_of
from pf_synth.phase.gap import EnergyGap
from pf_synth.phase.planner import cheapest_plan, orbital_sets
from pf_synth.planning import tuning
from pf_synth.support.errors import InputError, LimitError

_log = logging.getLogger(__name__)

_Pair = Sequence[PhaseEstimation]


def energy_gap(
    hamiltonian: Any,
    precision: float,
    *,
    levels: Sequence[Level],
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
    overlap: float | tuple[float, float] | None = None,
    seed: int | None = None,
    factorization: str | os.PathLike[str] | None = None,
) -> EnergyGap:
    """Plan the cheapest pair of phase estimations that gives the gap between two levels.

    Both use one formula and one step, which move the levels by s1 and s2. Low levels move nearly
    alike (Bay-Smidt et al., arXiv:2605.00745), so that |s2 - s1| allows a longer step than either
    shift would. That difference is charged where both levels can be simulated. Beyond that, and
    with `bound` or a robust readout, |s1| + |s2| is.

    Args:
        hamiltonian: Anything that `as_hamiltonian` takes.
        precision: The most by which the decoded gap may be off, in the Hamiltonian's unit.
        levels: The lower and the upper `Level`. The gap is the second's energy less the first's,
            and negative if they lie the other way round.
        state: As for `phase_estimation`: one input for both levels, or a pair.
        electrons: As for `phase_estimation`.
        confidence: The probability that all runs together keep to the precision, or "rms".
        window: Energies (low, high) that hold the levels of both inputs.
        formula: As for `phase_estimation`.
        splitting: As for `phase_estimation`.
        minimize: As for `phase_estimation`.
        synthesis: As for `phase_estimation`.
        ancillas: As for `phase_estimation`.
        bound: As for `phase_estimation`.
        orbitals: As for `phase_estimation`.
        randomized: As for `phase_estimation`.
        overlap: The least weight of each input on its level: one number, or a pair.
        seed: As for `phase_estimation`.
        factorization: As for `phase_estimation`.

    Returns:
        The two estimations, their total counts, the gap's error and its decoder.

    Raises:
        InputError: If an argument is wrong, the two levels are the same, or as `phase_estimation`.
        LimitError: If the precision cannot be met with the choices given.
        TypeError: If an argument has the wrong type.
    """
    requests = [
        PhaseRequest(
            precision,
            state=own_state,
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
            overlap=own_overlap,
            seed=seed,
            factorization=factorization,
            level=level,
        )
        for level, own_state, own_overlap in zip(
            _read_levels(levels), _states(state), _overlaps(overlap), strict=True
        )
    ]
    check_distinct(requests)
    return plan_gap(as_hamiltonian(hamiltonian, electrons=electrons), requests)


def check_distinct(requests: Sequence[PhaseRequest]) -> None:
    first, second = (own.level for own in requests)
    if first == second:
        raise InputError(f"both levels are {first}; give another multiplicity or root")


def plan_gap(h: Hamiltonian, requests: Sequence[PhaseRequest]) -> EnergyGap:
    """Return the gap between the levels of two requests, each of which has the whole precision."""
    whole = requests[0]
    halves = [own.changed(precision=whole.precision / 2) for own in requests]

    def together(first: PhaseRequest) -> list[_Pair]:
        return list(_together(h, [first, halves[1]]))

    def cheapest(pairs: list[_Pair]) -> _Pair:
        return min(pairs, key=lambda pair: sum(map(whole.price, pair)), default=[])

    pairs: list[_Pair] = []
    if not whole.bound and isinstance(whole.randomized, bool):
        pairs += with_calmer_steps(together, halves[0], cheapest)
    if not pairs or whole.randomized:
        # The two readouts are independent, and both must succeed.
        confidence = whole.confidence and whole.confidence**0.5
        pairs += _apart(h, [own.changed(confidence=confidence) for own in halves])
    first, second = cheapest(pairs)
    is_shared = requests[0].state is requests[1].state and input_of(first).determinants
    if is_shared and (first.needed_overlap or 0) + (second.needed_overlap or 0) > shares.ALL_WEIGHT:
        raise InputError(
            f"one state cannot lie mostly on both {first.level} and {second.level}; give a pair of "
            "states, or the weight on each level with overlap="
        )
    return EnergyGap((first, second), whole.precision, whole.confidence or "rms")


def _together(h: Hamiltonian, requests: Sequence[PhaseRequest]) -> Iterator[_Pair]:
    """Yield plans for which the difference of the two shifts is measured."""
    request = requests[0]
    allowed = dict(orbital_sets(h, requests[1]))
    sets = {name: own for name, own in orbital_sets(h, request) if name in allowed}
    for place, (orbitals, own) in enumerate(sets.items()):
        targets = [each.target(own) for each in requests]
        if not all(target.levels for target in targets):
            return
        _log.info("Planning both levels in the %s orbitals", orbitals)
        compresses = not place and may_compress(own, request)
        if compresses and (plans := compressed_plans(targets, request, orbitals)):
            yield plans
        if request.splitting != "compressed":
            with suppress(LimitError):
                yield CoherentSearch(targets, request, orbitals).best()


def _apart(h: Hamiltonian, requests: Sequence[PhaseRequest]) -> list[_Pair]:
    """Plan each level alone, and the other with its formula and step."""

    def like(leader: PhaseEstimation, request: PhaseRequest, step: float) -> PhaseEstimation:
        splitting = "compressed" if leader.splitting == "compressed" else request.splitting
        fixed = request.changed(only_formula=leader.formula, only_step=step, splitting=splitting)
        return cheapest_plan(h, fixed)

    leaders = [cheapest_plan(h, own) for own in requests]
    pairs: list[_Pair] = []
    for place, leader in enumerate(leaders):
        with suppress(LimitError):
            follower = like(leader, requests[1 - place], leader.time_step)
            pairs.append([follower, leader] if place else [leader, follower])
    leader = max(leaders, key=requests[0].price)
    for retreat in range(1, shares.MOST_GAP_RETREATS) if not pairs else ():
        step = min(own.time_step for own in leaders) * tuning.RETREAT ** (2 * retreat)
        with suppress(LimitError):
            return [[like(leader, own, step) for own in requests]]
    if not pairs:
        raise LimitError(
            "no one step of one formula reaches the precision for both levels; name a formula, or "
            "estimate each level on its own"
        )
    return pairs


def _read_levels(levels: Any) -> list[Level]:
    if not isinstance(levels, list | tuple) or len(levels) != 2:
        raise TypeError(f"levels must be two Levels, the lower and the upper, not {levels!r:.80}")
    return [read_level("each of levels", own) for own in levels]


def _states(state: Any) -> Sequence[Any]:
    """Two numbers that are not both indices are the amplitudes of a qubit."""
    if not isinstance(state, list | tuple) or len(state) != 2:
        return state, state
    return (state, state) if any(isinstance(own, float | complex) for own in state) else state


def _overlaps(overlap: Any) -> Sequence[Any]:
    is_pair = isinstance(overlap, list | tuple) and len(overlap) == 2
    return overlap if is_pair else (overlap, overlap)
