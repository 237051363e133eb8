"""The cheapest phase estimation that is one coherent run."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from pf_synth import formulae
from pf_synth.accuracy import Stage, estimators
from pf_synth.accuracy.commutators.pauli import exact_accuracy
from pf_synth.circuits import GateSequence
from pf_synth.fault_tolerant import FaultTolerantCounts
from pf_synth.formulae import Formula
from pf_synth.phase import shares
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.coherent.clock import MOST_BITS
from pf_synth.phase.coherent.setting import CoherentSetting
from pf_synth.phase.compressed import CompressedSearch
from pf_synth.phase.costing import ReadoutPlanner, no_step
from pf_synth.phase.estimation import PhaseEstimation
from pf_synth.phase.moments import spectral_bounds
from pf_synth.phase.step_size import PrecisionGoal
from pf_synth.phase.target import Target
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
        self._search = CoherentSearch([self._request.target(self._h)], self._request, self.orbitals)
        return self._search.best()[0]

    def second_order(self) -> PhaseEstimation:
        return self._search.cheapest(formulae.formula("Strang"))[0]

    def best_suzuki(self) -> PhaseEstimation:
        return self._search.best_suzuki()[0]


class CompressedCoherentPlanner(ReadoutPlanner):
    """The same run on fitted fragments, with the corrected interaction's processor."""

    description = "one coherent run on a compressed factorisation"

    def best(self, limit: float) -> PhaseEstimation | None:
        plans = compressed_plans([self._request.target(self._h)], self._request, self.orbitals)
        return plans[0] if plans else None


def compressed_plans(
    targets: Sequence[Target], request: PhaseRequest, orbitals: str
) -> list[PhaseEstimation]:
    """Return a plan for each target on the same fitted fragments, or none at all."""
    if any(own.system.hamiltonian.electrons is None for own in targets):
        return []
    setting = CoherentSetting(targets, request)
    # What a loss excites is far off, but an outcome cannot be: a short period limits its harm.
    widest = math.inf if request.confidence else shares.WIDEST_PERIOD * setting.readout.width
    readout = replace(setting.readout, widest_period=widest)
    goal = PrecisionGoal(request, readout, readout.longest_step)
    metric = setting.metric((widest + setting.doubt) / 2)
    plan = CompressedSearch(request, metric, lambda own: (goal, own), readout).best()
    if plan is None:
        return []
    return setting.plans(
        readout, plan.formula, plan.sequence, plan.accuracy, orbitals, plan.estimator
    )


class CoherentSearch:
    """Plans each of some targets with the same step. It keeps the errors that it has found."""

    def __init__(self, targets: Sequence[Target], request: PhaseRequest, orbitals: str) -> None:
        self._request = request
        self._orbitals = orbitals
        self._splitter = _splitter(targets, request)
        first = targets[0]
        self._setting = CoherentSetting(
            [own.in_form(self._splitter.hamiltonian, first.hamiltonian) for own in targets], request
        )
        is_unknown = (first.given.assumed or first.sought is not None) and not first.levels
        self._splittings = _splittings(self._splitter, is_unknown, request)
        surcharge = _surcharge(self._splittings[0], request)
        self._readout = replace(self._setting.readout, surcharge=surcharge)
        self._metric = self._setting.metric()
        self._budget = WorkBudget(tuning.WORK - self._metric.system.tabulated)
        self._search: Search | None = None
        self.cheapest = cache(self._cheapest)

    def best(self) -> list[PhaseEstimation]:
        options = [self.cheapest(*self._request.formulas)]
        if self._request.only_formula or self._request.bound:
            return options[0]
        # A search among so many can pass over Suzuki's, which are the ones that users compare.
        with suppress(LimitError):
            options.append(self.best_suzuki())
        return min(options, key=lambda plans: sum(map(self._request.price, plans)))

    def best_suzuki(self) -> list[PhaseEstimation]:
        return self.cheapest(*map(formulae.formula, tuning.SUZUKI[1:]))

    def _cheapest(self, *formulas: Formula) -> list[PhaseEstimation]:
        splitting, readout = self._splittings[0], self._readout
        if splitting.exact:
            chosen = formulas[0] if len(formulas) == 1 else formulae.formula("Strang")
            length = self._request.only_step or readout.longest_step
            step = GateSequence.from_formula(splitting, chosen, length, 1)
            trotter = exact_accuracy(self._metric, step)
            if not readout.register(length, trotter.value):
                raise no_step(self._request.precision)
            return self._setting.plans(readout, chosen, step, trotter, self._orbitals)
        with one_blas_thread():
            plan = self._searched(formulas)
        self._budget.left = tuning.WORK  # a comparison is a plan of its own
        return self._setting.plans(
            readout, plan.formula, plan.sequence, plan.accuracy, self._orbitals, plan.estimator
        )

    def _searched(self, formulas: Sequence[Formula]) -> Solution:
        plan = self._search.run(formulas) if self._search else None
        if plan:
            return plan
        h = self._metric.system.hamiltonian
        low, high = spectral_bounds(h)
        first_step = min(h.num_qubits / (high - low), self._readout.longest_step)
        goal = PrecisionGoal(self._request, self._readout, first_step)
        pilot = self._request.formulas[0]
        if not (self._request.only_formula or self._request.bound):
            pilot = formulae.formula(tuning.PHASE_PILOT)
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


def _surcharge(splitting: Splitting, request: PhaseRequest) -> float:
    """Return the steps that a register is worth more if its size is no power of two."""
    if splitting.exact:  # a power then costs no more than a step
        return 2.0**MOST_BITS
    step = request.step_price(splitting, formulae.formula("Strang"))
    return request.model.price(_ODD_REGISTER) / max(step, 1.0)


def _splitter(targets: Sequence[Target], request: PhaseRequest) -> Splitter:
    first, *others = targets
    given = first.given
    is_low = given.assumed or given.density is not None or first.sought is not None
    near_ground = is_low and not (request.bound or first.is_excited or others)
    needs = Requirements(
        linear=True,
        model=request.model,
        tolerance=tuning.TRUNCATED_SHARE * request.precision,
        fixed_number=all(own.has_the_electrons for own in targets),
        energy_tolerance=shares.ENERGY_CUT_SHARE * request.precision if near_ground else 0.0,
        energy_spread=request.confidence is None,
    )
    splitter = Splitter(first.hamiltonian, needs)
    lattice_may_win = request.splitting == "auto" and (given.assumed or request.model.ancillas)
    if lattice_may_win or request.splitting in LATTICE_SPLITTINGS:
        return splitter.as_lattice()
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


def _uniform_lattices(splitter: Splitter) -> list[Splitting]:
    """Return the splittings for lattices, if any of them sees the same at every site."""
    found = list(filter(None, map(splitter.attempt, splitter.lattice_names)))
    return found if any(isinstance(own, LatticeSplitting) and own.bulk for own in found) else []
