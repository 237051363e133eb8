"""From a Hamiltonian, a time and an error to the cheapest evolution."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from pf_synth.circuits import Evolution
from pf_synth.circuits.schedule import is_exact
from pf_synth.formulae import Formula, formula, formulas
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.observable import ProjectorHamiltonian
from pf_synth.planning.estimates import estimated_gauges
from pf_synth.planning.gauges import ExactGauge, Gauge, MeasuredGauge, TooCostlyError
from pf_synth.planning.objectives import Objective
from pf_synth.planning.race import Plan, Race
from pf_synth.simulation.problem import Problem
from pf_synth.simulation.states import read_state
from pf_synth.splittings import Options, Splitter, Splitting
from pf_synth.support.checks import positive
from pf_synth.support.errors import InputError, LimitError

SUZUKI = ("LieTrotter", "Strang", "S4m2", "S6m2", "S8m2")
MIN_ERROR = 1e-12
_ANGLE_PRECISION = 1e-15
_TRUNCATED_SHARE = 0.02
_MOST_QUBITS_TO_CONFIRM = 10  # an exact splitting is measured all the same while that is quick
_MOST_SINGLE_THREAD_QUBITS = 8
_PILOT = "BM6M10"
_DEAREST_STAGE = 2.2  # times the cheapest; no splitting's lower error has made up for more


class Planner:
    """Plans one evolution, and keeps its simulations for comparisons with other formulas."""

    def __init__(
        self,
        problem: Problem,
        splittings: Sequence[Splitting],
        time: float,
        error: float,
        objective: Objective,
    ) -> None:
        self._problem, self._time, self._error, self._objective = problem, time, error, objective
        self._exact = [s for s in splittings if is_exact(s) or not time]
        self._splittings = affordable([s for s in splittings if s not in self._exact], objective)
        self._race: Race | None = None

    @classmethod
    def create(
        cls,
        hamiltonian: Hamiltonian,
        time: float,
        error: float,
        *,
        splitting: str = "auto",
        minimize: str = "cx",
        state: Any = None,
    ) -> Self:
        """Return the planner for `evolve`'s arguments."""
        objective = Objective(minimize)
        check_error(hamiltonian, time, positive("error", error))
        problem = Problem(hamiltonian, None if state is None else read_state(state, hamiltonian))
        tolerance = _TRUNCATED_SHARE * error / abs(time) if time else 0.0
        options = Options(native_rzz=minimize == "two_qubit", tolerance=tolerance)
        splittings = Splitter(hamiltonian, options).candidates(splitting, compared=bool(time))
        return cls(problem, splittings, time, error, objective)

    def best(self, chosen: Formula | None = None, reps: int | None = None) -> Evolution:
        """Return the cheapest evolution, with the formula and the repetitions if they are given."""
        choices = [chosen] if chosen else [f for f in formulas() if not f.kernel_only]
        shortest = chosen or formula("LieTrotter")
        plans = [self._exact_plan(s, shortest, reps or 1) for s in self._exact]
        limit = min((plan.cost for plan in plans), default=math.inf)
        if any(self._objective(s, shortest, reps or 1) < limit for s in self._splittings):
            try:
                # On small matrices, BLAS threads cost more than they save.
                small = self._problem.hamiltonian.num_qubits <= _MOST_SINGLE_THREAD_QUBITS
                with threadpool_limits(1 if small else None):
                    plans.append(self._with_reps(choices, reps) if reps else self._raced(choices))
            except InputError:
                if not plans:
                    raise
        return self._evolution(min(plans, key=lambda plan: plan.cost))

    def best_suzuki(self, like: Evolution) -> Evolution:
        """Return the cheapest of Suzuki's formulas, on the splitting of `like` if it can be."""
        if like._splitting in self._exact:
            return replace(like, formula=formula("LieTrotter"))
        return self._evolution(self._raced([formula(name) for name in SUZUKI], like._splitting))

    def at(self, time: float, like: Evolution) -> Evolution:
        """Return the cheapest evolution to a shorter time, with `like`'s formula and splitting."""
        planner = Planner(self._problem, [like._splitting], time, self._error, self._objective)
        return planner.best(like.formula)

    def gauge(self, like: Evolution) -> Gauge:
        """Return the source of the error figure of an evolution that `best` returned."""
        pilots = self._race.pilots if self._race else []
        gauges = (plan.gauge for plan in pilots if plan.gauge.splitting is like._splitting)
        return next(gauges, ExactGauge(like._splitting, self._time))

    def _raced(self, choices: Sequence[Formula], splitting: Splitting | None = None) -> Plan:
        for race in self._races(choices[0] if len(choices) == 1 else formula(_PILOT)):
            gauges = (plan.gauge for plan in race.pilots if plan.gauge.splitting is splitting)
            if plan := race.run(choices, only=next(gauges, None)):
                self._race = self._race or race
                return plan
        raise LimitError(
            f"no number of repetitions reaches the error {self._error:g}: rounding errors grow "
            "past it first; allow a larger error or a formula of higher order"
        )

    def _races(self, pilot: Formula) -> Iterator[Race]:
        if self._race:
            yield self._race
        for gauges in self._gauges():
            race = Race(gauges, self._error, self._objective, pilot, self._objective.rounding)
            if race.pilots:
                yield race

    def _with_reps(self, choices: Sequence[Formula], reps: int) -> Plan:
        """Try the candidates from the cheapest up."""
        lowest = math.inf
        for gauges in self._gauges():
            plans = [
                Plan(g, f, reps, self._objective(g.splitting, f, reps))
                for g in gauges
                for f in choices
            ]
            for plan in sorted(plans, key=lambda plan: plan.cost):
                with suppress(TooCostlyError):
                    reached = plan.gauge.probe(plan.formula, reps)
                    if reached <= self._error or len(choices) == 1:
                        accuracy = plan.gauge.accuracy(plan.formula, reps)
                        reached = accuracy.value * plan.gauge.margin(plan.formula, reps)
                        if reached <= self._error:
                            return replace(plan, accuracy=accuracy)
                    lowest = min(lowest, reached)
            if lowest < math.inf:
                break
        raise InputError(
            f"with reps={reps} the error is about {lowest:.3g} or more, above the {self._error:g} "
            "asked for; leave reps out, and the fewest that suffice are chosen"
        )

    def _exact_plan(self, splitting: Splitting, chosen: Formula, reps: int) -> Plan:
        small = splitting.num_qubits <= _MOST_QUBITS_TO_CONFIRM and self._time
        gauge = (
            MeasuredGauge(self._problem, splitting, self._time)
            if small
            else ExactGauge(splitting, self._time)
        )
        return Plan(
            gauge,
            chosen,
            reps,
            self._objective(splitting, chosen, reps),
            gauge.accuracy(chosen, reps),
        )

    def _gauges(self) -> Iterator[list[Gauge]]:
        """Yield the gauges of every splitting that can be simulated, and then estimates for all."""
        yield self._measured
        yield self._estimated

    @cached_property
    def _measured(self) -> list[Gauge]:
        gauges: list[Gauge] = []
        for splitting in self._splittings:
            with suppress(LimitError):
                gauges.append(MeasuredGauge(self._problem, splitting, self._time))
        return gauges

    @cached_property
    def _estimated(self) -> list[Gauge]:
        if gauges := estimated_gauges(self._problem, self._splittings, self._time):
            return gauges
        raise LimitError(
            "this evolution is too large to simulate, and no small part of it shows its error; "
            "choose another splitting, or give formula and reps instead of error"
        )

    def _evolution(self, plan: Plan) -> Evolution:
        h, splitting = self._problem.hamiltonian, plan.gauge.splitting
        return Evolution(h, self._time, plan.formula, plan.reps, splitting, plan.accuracy)


def affordable(splittings: Sequence[Splitting], objective: Objective) -> list[Splitting]:
    """Return the splittings whose stages are cheap enough to compete, cheapest first."""
    costs = {splitting: objective(splitting, formula("Strang"), 100) for splitting in splittings}
    ranked = sorted(splittings, key=costs.__getitem__)
    return [s for s in ranked if costs[s] <= _DEAREST_STAGE * costs[ranked[0]]]


def check_error(hamiltonian: Hamiltonian, time: float, error: float) -> None:
    """Refuse an error that angles in double precision cannot honour."""
    floor = max(MIN_ERROR, _ANGLE_PRECISION * abs(time) * _largest_energy(hamiltonian))
    if error < floor:
        raise LimitError(
            f"error must be at least {floor:.2g} for this Hamiltonian and time, not {error:g}: "
            "angles in double precision are no more accurate than that"
        )


def _largest_energy(h: Hamiltonian) -> float:
    if isinstance(h, ProjectorHamiltonian):
        return h.total_size
    if not isinstance(h, FermionicHamiltonian):
        return float(np.abs(h.to_pauli().coeffs).sum())
    interaction = [h.coulomb] if h.two_body is None else h.two_body.values()
    return abs(h.constant) + sum(float(np.abs(a).sum()) for a in (h.one_body, *interaction)) / 2
