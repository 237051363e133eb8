"""The cheapest phase estimation that is one coherent run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from pf_synth import formulae
from pf_synth.accuracy import (
    GAUGE_SOURCES,
    EnergyMetric,
    Gauge,
    Metric,
    OverBudgetError,
    WorkBudget,
    effort,
    estimated_gauges,
    measured_gauges,
)
from pf_synth.accuracy.bounds import energy_bounds, exact_accuracy
from pf_synth.accuracy.ground_gauge import ground_gauges
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.unmapping import as_fermions
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.budget import Demand
from pf_synth.phase.clock import MOST_BITS
from pf_synth.phase.coherent import CoherentEstimation
from pf_synth.phase.estimation import Choice, PhaseEstimation
from pf_synth.phase.inputs import Input, has_the_electrons, held_by, read_input
from pf_synth.phase.lowering import Tally
from pf_synth.phase.moments import spectral_bounds
from pf_synth.phase.shares import ENERGY_CUT_SHARE, GROUND_REACH, MARGIN_POWER, WINDOW_MARGIN
from pf_synth.phase.step_size import PrecisionGoal
from pf_synth.phase.windows import (
    Window,
    check_window,
    derive_window,
    ground_window,
)
from pf_synth.planning import tuning
from pf_synth.planning.goals import Plan
from pf_synth.planning.prices import Tariff
from pf_synth.planning.search import Search
from pf_synth.planning.task import affordable
from pf_synth.simulation.ground import ground_levels
from pf_synth.simulation.spectrum import Level, Spectrum, state_spectrum
from pf_synth.simulation.system import System
from pf_synth.splittings import Requirements, Splitter, Splitting
from pf_synth.splittings.lattices import LatticeSplitting
from pf_synth.splittings.registry import LATTICE_SPLITTINGS
from pf_synth.support.errors import LimitError
from pf_synth.support.threads import one_blas_thread

_ODD_REGISTER = Tally(0, 90, 150, 130)  # about what one takes whose size is no power of two
_TINY = 0.01  # a step times the width of the spectrum, at which a formula has next to no error


class PhasePlanner:
    """Plans one phase estimation, and keeps its errors for comparisons with Suzuki's formulas."""

    def __init__(self, h: Hamiltonian, request: PhaseRequest) -> None:
        precision, chance, state = request.precision, request.confidence, request.state
        splitting, rotations = request.splitting, request.synthesis
        self._machine, self._formula, self._bound = request.machine, request.formula, request.bound
        model, ancillas = self._machine.model, self._machine.ancillas
        self._input = read_input(state, h)
        tolerance, fixed = tuning.TRUNCATED_SHARE * precision, has_the_electrons(state)
        near_ground = not self._bound and (self._input.assumed or self._input.density is not None)
        shift = ENERGY_CUT_SHARE * precision * near_ground
        needs = Requirements(
            True,
            model,
            tolerance,
            fixed_number=fixed,
            energy_tolerance=shift,
            energy_spread=chance is None,
        )
        splitter = Splitter(h, needs)
        if splitting in LATTICE_SPLITTINGS or (
            splitting == "auto" and (self._input.assumed or ancillas)
        ):
            splitter = _as_lattice(splitter)
        h = self._h = splitter.hamiltonian
        system, levels, spectrum = _simulated(held_by(h, self._input), self._input)
        self._window, width = _located(h, self._input, levels, spectrum, request)
        self._spectrum = spectrum and spectrum._replace(levels=[])  # a plan needs no vectors
        request.check_precision(self._window)
        uniform = _uniform(splitter) if splitting == "auto" and self._input.assumed else []
        # Nothing else has the ground state's own estimate, or so tight a bound.
        found = uniform if uniform and not levels else splitter.candidates(splitting)
        self._uncut = Splitter(h, replace(needs, energy_tolerance=0.0))
        self._splittings, step = self._affordable(found)
        surcharge = self._machine.price(_ODD_REGISTER) / step
        if self._splittings[0].exact:  # a power then costs no more than a step
            surcharge = 2.0**MOST_BITS
        self._demand = Demand(precision, chance, width, rotations, surcharge)
        self._metric = EnergyMetric(system, levels, self._demand.leak, ground=self._input.assumed)
        self._budget = WorkBudget(tuning.WORK - system.tabulated)
        self._search: Search | None = None

    def best(self) -> PhaseEstimation:
        """Return the cheapest plan with the formula given, or with any."""
        if self._bound or self._formula:
            return self._cheapest([self._formula or formulae.formula("Strang")])
        plans = [self._cheapest(formulae.formulas())]
        # A search among so many can pass over Suzuki's, which are the ones that users compare.
        with suppress(LimitError):
            plans.append(self.best_suzuki)
        return min(plans, key=lambda plan: self._machine.price(plan.counts))

    def second_order(self) -> PhaseEstimation:
        return self._cheapest([formulae.formula("Strang")])

    @cached_property
    def best_suzuki(self) -> PhaseEstimation:
        return self._cheapest([formulae.formula(name) for name in tuning.SUZUKI[1:]])

    def _affordable(self, found: Sequence[Splitting]) -> tuple[list[Splitting], float]:
        """Return the splittings that can compete, cheapest first, and the price of its step."""
        machine, strang = self._machine, formulae.formula("Strang")
        if not machine.ancillas and not any(isinstance(own, LatticeSplitting) for own in found):
            found = affordable(found, Tariff(machine.model))  # which needs none of their gates
            return list(found), max(machine.step_price(found[0], strang), 1.0)
        prices = {own: machine.step_price(own, strang) for own in found}
        ranked = sorted(found, key=lambda own: (not own.exact, prices[own]))
        least = max(prices[ranked[0]], 1.0)
        return [own for own in ranked if prices[own] <= tuning.DEAREST_STAGE * least], least

    def _cheapest(self, formulas: Sequence[Formula]) -> PhaseEstimation:
        if (splitting := self._splittings[0]).exact:
            chosen = formulas[0] if len(formulas) == 1 else formulae.formula("Strang")
            step = GateSequence.from_formula(splitting, chosen, self._demand.longest_step, 1)
            return self._result(chosen, step, exact_accuracy(self._metric, step))
        with one_blas_thread():
            plan = self._searched(formulas)
        self._budget.left = tuning.WORK  # a comparison is a plan of its own
        return self._result(plan.formula, plan.sequence, plan.accuracy)

    def _searched(self, formulas: Sequence[Formula]) -> Plan:
        if self._search and (plan := self._search.run(formulas)):
            return plan
        h = self._metric.system.hamiltonian
        pilot = self._formula or formulae.formula("Strang" if self._bound else tuning.PHASE_PILOT)
        low, high = spectral_bounds(h)
        goal = PrecisionGoal(
            self._demand, self._machine, min(h.num_qubits / (high - low), self._demand.longest_step)
        )
        for source in self._sources():
            search = Search(
                goal, source(self._metric, self._splittings, self._budget), pilot, self._budget
            )
            if plan := search.run(formulas):
                self._search = self._search or search
                return plan
            if source is measured_gauges and (wrong := self._wrongly_cut(_TINY / (high - low))):
                self._splittings[self._splittings.index(wrong)] = self._uncut.split(wrong.name)
                return self._searched(formulas)
        raise no_step(self._demand.precision)

    def _wrongly_cut(self, step: float) -> Splitting | None:
        """Return a splitting whose cut by energy, when measured, does more than was estimated."""
        cut = [own for own in self._splittings if own.energy_shift]
        for gauge in measured_gauges(self._metric, cut, WorkBudget(tuning.WORK)):
            short = GateSequence.from_formula(gauge.splitting, formulae.formula("Strang"), step, 1)
            with suppress(OverBudgetError):
                if gauge.accuracy(short).value > self._metric.of_dropped_terms(short):
                    return gauge.splitting
        return None

    def _sources(self) -> list[Callable[..., Iterable[Gauge]]]:
        if self._bound:
            return [energy_bounds]
        if not self._input.assumed:
            return list(GAUGE_SOURCES)
        # With no levels, a measurement would be of all of them, and needs a small system.
        return [measured_gauges, _lattice_gauges, estimated_gauges]

    def _result(self, formula: Formula, step: GateSequence, trotter: Accuracy) -> PhaseEstimation:
        readout = self._demand.readout(step.step, trotter.value)
        assert readout is not None
        choice = Choice(self._machine.lowered(step.splitting), formula, trotter)
        shared = self._h, self._window, self._demand, self._input, choice
        return CoherentEstimation(*shared, readout, self._spectrum)


def no_step(precision: float) -> LimitError:
    return LimitError(
        f"no step reaches the precision {precision:g}: rounding errors grow past it first, or no "
        "estimate suits the splitting; ask for a coarser precision, a formula of higher order, "
        "another splitting or a smaller active space"
    )


def _simulated(h: Hamiltonian, given: Input) -> tuple[System, list[Level] | None, Spectrum | None]:
    """Return the system, and as far as they can be simulated, its levels and its spectrum."""
    system, levels, spectrum = System(h, given.state), None, None
    with suppress(LimitError):
        if given.assumed:
            system, levels = ground_levels(h, work=effort.TABLE_WORK)
        elif given.state is not None:
            levels = (spectrum := state_spectrum(system, work=effort.TABLE_WORK)).levels
    return system, levels, spectrum


def _located(
    h: Hamiltonian,
    given: Input,
    levels: list[Level] | None,
    spectrum: Spectrum | None,
    request: PhaseRequest,
) -> tuple[Window, float]:
    """Return the window and the least period."""
    edges, precision = request.window, request.precision
    if given.assumed:
        window, doubt = ground_window(edges, h, levels[0].energy if levels else None, precision)
        wider = 1 if request.confidence else doubt / (2 * GROUND_REACH * precision)
        return window, doubt + 2 * GROUND_REACH * precision * max(wider, 1) ** MARGIN_POWER
    known = h, given, spectrum
    window = derive_window(*known) if edges is None else check_window(edges, *known)
    width = (window.high - window.low) / precision
    margin = max(WINDOW_MARGIN, 0 if request.confidence else 2 * width**MARGIN_POWER)
    return window, precision * (width + 2 * margin)


def _as_lattice(given: Splitter) -> Splitter:
    """Return the splitter of a Pauli sum as fermions, if it then has a splitting for lattices."""
    if (fermions := as_fermions(given.hamiltonian)) is given.hamiltonian:
        return given
    splitter = Splitter(fermions, given.requirements)
    return splitter if any(map(splitter.attempt, splitter.lattice_names)) else given


def _uniform(splitter: Splitter) -> list[Splitting]:
    """Return the splittings for lattices, if any of them sees the same at every site."""
    found = list(filter(None, map(splitter.attempt, splitter.lattice_names)))
    return found if any(isinstance(own, LatticeSplitting) and own.bulk for own in found) else []


def _lattice_gauges(
    metric: Metric, splittings: Sequence[Splitting], budget: WorkBudget
) -> Iterator[Gauge]:
    """Yield the ground level's estimates, and the worst level's for what no torus holds."""
    if own := list(ground_gauges(metric, splittings, budget)):
        others = [s for s in splittings if isinstance(s, LatticeSplitting) and not s.bulk]
        yield from own
        yield from estimated_gauges(metric, others, budget)
