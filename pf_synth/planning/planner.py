"""From a Hamiltonian, a time and an error to the cheapest evolution."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from pf_synth.circuits import Evolution
from pf_synth.circuits.schedule import is_exact
from pf_synth.formulae import Formula, formula, formulas
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.planning.estimates import estimated_gauges
from pf_synth.planning.gauges import ExactGauge, Gauge, MeasuredGauge, TooCostlyError
from pf_synth.planning.objectives import Objective
from pf_synth.planning.race import Plan, Race
from pf_synth.simulation.problem import Problem
from pf_synth.simulation.states import State
from pf_synth.splittings import Options, Splitter, Splitting
from pf_synth.support.errors import InputError, LimitError

SUZUKI = ("LieTrotter", "Strang", "S4m2", "S6m2", "S8m2")
MIN_ERROR = 1e-12
_ANGLE_PRECISION = 1e-15
_TRUNCATED_SHARE = 0.02
_PILOT = "BM6M10"
_DEAREST_STAGE = 2.2  # times the cheapest; no splitting's lower error has made up for more


class Planner:
    """Plans one evolution, and keeps its simulations for comparisons with other formulas."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        time: float,
        error: float,
        *,
        splitting: str = "auto",
        minimize: str = "cx",
        state: State | None = None,
        truncate: bool = True,
    ) -> None:
        check_error(hamiltonian, time, error)
        self._problem, self._time, self._error = Problem(hamiltonian, state), time, error
        self._objective = Objective(minimize)
        tolerance = _TRUNCATED_SHARE * error / abs(time) if time and truncate else 0.0
        options = Options(native_rzz=minimize == "two_qubit", tolerance=tolerance)
        self._splittings = affordable(
            Splitter(hamiltonian, options).candidates(splitting), self._objective
        )
        self._race: Race | None = None

    def best(
        self, choices: Sequence[Formula] | None = None, *, like: Evolution | None = None
    ) -> Evolution:
        """Return the cheapest evolution with one of the formulas, on any splitting or `like`'s."""
        if not self._time or is_exact(self._splittings[0]):
            return self._exact(choices[0] if choices else formula("LieTrotter"), 1)
        if choices is None:
            choices = [f for f in formulas() if not f.kernel_only]
        for race in self._races(choices[0] if len(choices) == 1 else formula(_PILOT)):
            gauges = (p.gauge for p in race.pilots if like and p.gauge.splitting is like._splitting)
            if plan := race.run(choices, only=next(gauges, None)):
                self._race = self._race or race
                return self._evolution(plan)
        raise LimitError(
            f"no number of repetitions reaches the error {self._error:g}: rounding errors grow "
            "past it first; allow a larger error or a formula of higher order"
        )

    def best_suzuki(self, like: Evolution) -> Evolution:
        """Return the cheapest of Suzuki's formulas on the splitting of `like`."""
        return self.best([formula(name) for name in SUZUKI], like=like)

    def at(self, time: float, like: Evolution) -> Evolution:
        """Return the cheapest evolution to a time no longer, with `like`'s formula and splitting."""
        planner = copy.copy(self)
        for name in ("_measured", "_estimated"):
            vars(planner).pop(name, None)
        planner._time, planner._splittings, planner._race = time, [like._splitting], None
        return planner.best([like.formula])

    def gauge(self, like: Evolution) -> Gauge:
        """Return the source of the error figure of an evolution that `best` returned."""
        pilots = self._race.pilots if self._race else []
        gauges = (plan.gauge for plan in pilots if plan.gauge.splitting is like._splitting)
        return next(gauges, ExactGauge(like._splitting, self._time))

    def with_reps(self, reps: int, choices: Sequence[Formula] | None = None) -> Evolution:
        """Return the cheapest evolution that meets the error with exactly `reps` repetitions."""
        if not self._time or is_exact(self._splittings[0]):
            return self._exact(choices[0] if choices else formula("LieTrotter"), reps)
        choices = choices or [f for f in formulas() if not f.kernel_only]
        lowest = np.inf
        for gauges in self._gauges():
            pairs = [(gauge, f) for gauge in gauges for f in choices]
            pairs.sort(key=lambda pair: self._objective(pair[0].splitting, pair[1], reps))
            for gauge, f in pairs:
                with suppress(TooCostlyError):
                    reached = gauge.probe(f, reps)
                    if reached <= self._error or len(choices) == 1:
                        accuracy = gauge.accuracy(f, reps)
                        reached = accuracy.value * gauge.margin(f, reps)
                        if reached <= self._error:
                            return self._evolution(Plan(gauge, f, reps, 0, accuracy))
                    lowest = min(lowest, reached)
            if lowest < np.inf:
                break
        raise InputError(
            f"with reps={reps} the error is at least {lowest:.3g}, above the {self._error:g} "
            "asked for; leave reps out, and the fewest that suffice are chosen"
        )

    def _races(self, pilot: Formula) -> Iterator[Race]:
        if self._race:
            yield self._race
        for gauges in self._gauges():
            race = Race(gauges, self._error, self._objective, pilot, self._objective.rounding)
            if race.pilots:
                yield race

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

    def _exact(self, chosen: Formula, reps: int) -> Evolution:
        gauge = ExactGauge(self._splittings[0], self._time)
        return self._evolution(Plan(gauge, chosen, reps, 0, gauge.accuracy(chosen, reps)))

    def _evolution(self, plan: Plan) -> Evolution:
        h = self._problem.hamiltonian
        return Evolution(
            h, self._time, plan.formula, plan.reps, plan.gauge.splitting, plan.accuracy
        )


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
    if not isinstance(h, FermionicHamiltonian):
        return float(np.abs(h.to_pauli().coeffs).sum())
    interaction = [h.coulomb] if h.two_body is None else h.two_body.values()
    return abs(h.constant) + sum(float(np.abs(a).sum()) for a in (h.one_body, *interaction)) / 2
