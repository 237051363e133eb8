"""The cheapest phase estimation that is one coherent run."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from pf_synth import formulae
from pf_synth.accuracy import EnergyMetric, Stage, estimators
from pf_synth.accuracy.commutators.pauli import exact_accuracy
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.fault_tolerant import FaultTolerantCounts
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.unmapping import as_fermions
from pf_synth.phase import shares
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.coherent.clock import MOST_BITS
from pf_synth.phase.coherent.estimation import CoherentEstimation
from pf_synth.phase.coherent.readout import CoherentReadout
from pf_synth.phase.compressed import CompressedSearch
from pf_synth.phase.costing import ReadoutPlanner, SimulatedInput, no_step, simulate_input
from pf_synth.phase.estimation import Choice, PhaseEstimation
from pf_synth.phase.inputs import Input, has_the_electrons, read_input
from pf_synth.phase.moments import spectral_bounds
from pf_synth.phase.step_size import PrecisionGoal
from pf_synth.phase.windows import Window, check_window, derive_window, ground_window
from pf_synth.planning import tuning
from pf_synth.planning.goals import Solution
from pf_synth.planning.pricer import Pricer
from pf_synth.planning.search import Search
from pf_synth.planning.splitting_choice import affordable
from pf_synth.splittings import CostModel, Requirements, Splitter, Splitting
from pf_synth.splittings.cuts import Cutter
from pf_synth.splittings.lattices import LatticeSplitting
from pf_synth.splittings.registry import LATTICE_SPLITTINGS, MOST_AUTO_PAULI_TERMS
from pf_synth.support.errors import LimitError
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import OverBudgetError, WorkBudget

# About what a register takes more if its size is no power of two.
_ODD_REGISTER = FaultTolerantCounts(exponentials=0, rotations=90, cx=150, two_qubit=130)
_TINY = 0.01  # a step times the width of the spectrum, at which a formula has next to no error


class CoherentPlanner(ReadoutPlanner):
    """Does no work until `best` is called. After that, Suzuki's formulas can be compared."""

    description = "one coherent run"

    def guess(self) -> float | None:
        """Return how many Pauli terms are left after truncation."""
        if self._h.estimated_terms > MOST_AUTO_PAULI_TERMS and self._request.splitting == "auto":
            return None  # it is double-factorised, which is the same in all orbitals
        table = Cutter.of(self._h).table()
        terms = table.deterministic_terms
        negligible = table.one_norms <= tuning.TRUNCATED_SHARE * self._request.precision
        return float(terms[negligible].min(initial=terms[0]))

    def best(self, limit: float) -> PhaseEstimation:
        self._cheapest = cache(_CoherentSearch(self._h, self._request, self.orbitals).cheapest)
        if self._request.only_formula:
            return self._cheapest(self._request.only_formula)
        plans = [self._cheapest(*formulae.formulas())]
        # A search among so many can pass over Suzuki's, which are the ones that users compare.
        with suppress(LimitError):
            plans.append(self.best_suzuki())
        return min(plans, key=self._request.price)

    def second_order(self) -> PhaseEstimation:
        return self._cheapest(formulae.formula("Strang"))

    def best_suzuki(self) -> PhaseEstimation:
        return self._cheapest(*map(formulae.formula, tuning.SUZUKI[1:]))


class CompressedCoherentPlanner(ReadoutPlanner):
    """The same run on fitted fragments, with the corrected interaction's processor."""

    description = "one coherent run on a compressed factorisation"

    def best(self, limit: float) -> PhaseEstimation | None:
        h, request = self._h, self._request
        given = read_input(request.state, h)
        simulated = simulate_input(h, given)
        system, levels, spectrum = simulated
        if system.hamiltonian.electrons is None:
            return None
        window, period = _window(h, given, simulated, request)
        request.check_precision(window)
        # What a loss excites is far off, but an outcome cannot be: a short period limits its harm.
        widest = math.inf if request.confidence else shares.WIDEST_PERIOD * period
        readout = CoherentReadout(
            request.precision, request.confidence, period, request.synthesis, widest_period=widest
        )
        farthest = (widest + _doubt(window, request.precision)) / 2
        metric = EnergyMetric(system, levels, readout.leak, ground=given.assumed, farthest=farthest)
        goal = PrecisionGoal(request, readout, readout.longest_step)
        plan = CompressedSearch(request, metric, lambda own: (goal, own), readout).best()
        if plan is None:
            return None
        register = readout.register(plan.sequence.step, plan.accuracy.value)
        assert register is not None
        choice = Choice(request.lowered(plan.sequence.splitting), plan.formula, plan.accuracy)
        spectrum = spectrum and spectrum._replace(levels=[])
        return request.finished(
            CoherentEstimation(
                h, window, readout, given, choice, register, spectrum, orbitals=self.orbitals
            )
        )


class _CoherentSearch:
    """Keeps the errors that it finds from one set of formulas to the next."""

    def __init__(self, h: Hamiltonian, request: PhaseRequest, orbitals: str) -> None:
        self._request = request
        self._orbitals = orbitals
        self._input = given = read_input(request.state, h)
        self._splitter = _splitter(h, given, request)
        simulated = simulate_input(self._splitter.hamiltonian, given)
        system, levels, spectrum = simulated
        self._spectrum = spectrum and spectrum._replace(levels=[])  # a plan needs no vectors
        self._window, period = _window(self._splitter.hamiltonian, given, simulated, request)
        request.check_precision(self._window)
        self._splittings = _splittings(self._splitter, given.assumed and not levels, request)
        self._readout = _readout(period, self._splittings[0], request)
        self._metric = EnergyMetric(
            system, levels, self._readout.leak, ground=given.assumed, bound=request.bound
        )
        self._budget = WorkBudget(tuning.WORK - system.tabulated)
        self._search: Search | None = None

    def cheapest(self, *formulas: Formula) -> PhaseEstimation:
        splitting = self._splittings[0]
        if splitting.exact:
            chosen = formulas[0] if len(formulas) == 1 else formulae.formula("Strang")
            step = GateSequence.from_formula(splitting, chosen, self._readout.longest_step, 1)
            return self._result(chosen, step, exact_accuracy(self._metric, step))
        with one_blas_thread():
            plan = self._searched(formulas)
        self._budget.left = tuning.WORK  # a comparison is a plan of its own
        return self._result(plan.formula, plan.sequence, plan.accuracy)

    def _searched(self, formulas: Sequence[Formula]) -> Solution:
        plan = self._search.run(formulas) if self._search else None
        if plan:
            return plan
        h = self._metric.system.hamiltonian
        low, high = spectral_bounds(h)
        first_step = min(h.num_qubits / (high - low), self._readout.longest_step)
        goal = PrecisionGoal(self._request, self._readout, first_step)
        pilot = self._request.only_formula or formulae.formula(tuning.PHASE_PILOT)
        for stage in Stage:
            found = estimators(stage, self._metric, self._splittings, self._budget)
            search = Search(goal, found, pilot, self._budget)
            plan = search.run(formulas)
            if plan:
                self._search = self._search or search
                return plan
            if stage is Stage.EXACT and self._undo_a_wrong_cut(_TINY / (high - low)):
                return self._searched(formulas)
        raise no_step(self._request.precision)

    def _undo_a_wrong_cut(self, step: float) -> bool:
        """Give up a cut by energy whose measured shift exceeds its share, if there is one."""
        cut = [own for own in self._splittings if own.loss]
        strang, needs = formulae.formula("Strang"), self._splitter.requirements
        for estimator in estimators(Stage.EXACT, self._metric, cut, WorkBudget(tuning.WORK)):
            splitting = estimator.splitting
            short = GateSequence.from_formula(splitting, strang, step, 1)
            with suppress(OverBudgetError):
                if estimator.accuracy(short).value > needs.energy_tolerance + splitting.truncation:
                    needs = replace(needs, energy_tolerance=0.0)
                    uncut = Splitter(self._splitter.hamiltonian, needs).split(splitting.name)
                    self._splittings[self._splittings.index(splitting)] = uncut
                    return True
        return False

    def _result(self, formula: Formula, step: GateSequence, trotter: Accuracy) -> PhaseEstimation:
        register = self._readout.register(step.step, trotter.value)
        assert register is not None
        plan = CoherentEstimation(
            self._splitter.hamiltonian,
            self._window,
            self._readout,
            self._input,
            Choice(self._request.lowered(step.splitting), formula, trotter),
            register,
            self._spectrum,
            orbitals=self._orbitals,
        )
        return self._request.finished(plan)


def _window(
    h: Hamiltonian, given: Input, simulated: SimulatedInput, request: PhaseRequest
) -> tuple[Window, float]:
    """Return the window, and the least period, which adds a margin to either side."""
    precision = request.precision
    if given.assumed:
        window, doubt = ground_window(request.window, h, simulated.lowest_energy, precision)
        margins = 2 * shares.GROUND_REACH * precision
        if request.confidence is None:
            margins *= max(doubt / margins, 1) ** shares.MARGIN_POWER
        return window, doubt + margins
    if request.window is None:
        window = derive_window(h, given, simulated.spectrum)
    else:
        window = check_window(request.window, h, given, simulated.spectrum)
    width = (window.high - window.low) / precision
    margin: float = shares.WINDOW_MARGIN
    if request.confidence is None:
        margin = max(margin, 2 * width**shares.MARGIN_POWER)
    return window, precision * (width + 2 * margin)


def _doubt(window: Window, precision: float) -> float:
    """Return the width of the range in which the level is known to lie."""
    is_assumed = window.aliasing == 1
    return 2 * shares.GROUND_REACH * precision if is_assumed else window.high - window.low


def _readout(period: float, splitting: Splitting, request: PhaseRequest) -> CoherentReadout:
    if splitting.exact:  # a power then costs no more than a step
        surcharge = 2.0**MOST_BITS
    else:
        step = request.step_price(splitting, formulae.formula("Strang"))
        surcharge = request.model.price(_ODD_REGISTER) / max(step, 1.0)
    return CoherentReadout(
        request.precision, request.confidence, period, request.synthesis, surcharge
    )


def _splitter(h: Hamiltonian, given: Input, request: PhaseRequest) -> Splitter:
    near_ground = not request.bound and (given.assumed or given.density is not None)
    needs = Requirements(
        linear=True,
        model=request.model,
        tolerance=tuning.TRUNCATED_SHARE * request.precision,
        fixed_number=has_the_electrons(request.state),
        energy_tolerance=shares.ENERGY_CUT_SHARE * request.precision if near_ground else 0.0,
        energy_spread=request.confidence is None,
    )
    splitter = Splitter(h, needs)
    lattice_may_win = request.splitting == "auto" and (given.assumed or request.model.ancillas)
    if lattice_may_win or request.splitting in LATTICE_SPLITTINGS:
        return _as_lattice(splitter)
    return splitter


def _splittings(splitter: Splitter, unknown_ground: bool, request: PhaseRequest) -> list[Splitting]:
    """Return those that can compete, cheapest first."""
    found = []
    if request.splitting == "auto" and unknown_ground:
        # Nothing else has the ground state's own estimate, or so tight a bound.
        found = _uniform_lattices(splitter)
    found = found or list(splitter.candidates(request.splitting))
    if not (request.model.ancillas or any(isinstance(own, LatticeSplitting) for own in found)):
        # Plain counts then rank them as well, and need none of their gates.
        return list(affordable(found, Pricer(CostModel(request.model.count))))
    prices = {own: request.step_price(own, formulae.formula("Strang")) for own in found}
    ranked = sorted(found, key=lambda own: (not own.exact, prices[own]))
    highest = tuning.COSTLIEST_STAGE * max(prices[ranked[0]], 1.0)
    return [own for own in ranked if prices[own] <= highest]


def _as_lattice(given: Splitter) -> Splitter:
    """Return the splitter of a Pauli sum as fermions, if it then has a splitting for lattices."""
    fermions = as_fermions(given.hamiltonian)
    if fermions is given.hamiltonian:
        return given
    splitter = Splitter(fermions, given.requirements)
    return splitter if any(map(splitter.attempt, splitter.lattice_names)) else given


def _uniform_lattices(splitter: Splitter) -> list[Splitting]:
    """Return the splittings for lattices, if any of them sees the same at every site."""
    found = list(filter(None, map(splitter.attempt, splitter.lattice_names)))
    return found if any(isinstance(own, LatticeSplitting) and own.bulk for own in found) else []
