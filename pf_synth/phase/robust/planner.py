"""The cheapest robust phase estimation with a partly random formula."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pf_synth import formulae
from pf_synth.accuracy import Stage, estimators
from pf_synth.circuits.sampling import length, rotation_gates, stages
from pf_synth.circuits.sequence import Block
from pf_synth.fault_tolerant import FaultTolerantCounts, count_gates
from pf_synth.fault_tolerant.gradient import Gradient
from pf_synth.fault_tolerant.gradient_lowering import NOMINAL_BITS
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian, as_hamiltonian
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.compressed import CompressedSearch
from pf_synth.phase.costing import ReadoutPlanner, no_step
from pf_synth.phase.estimation import Choice, PhaseEstimation, with_gradient
from pf_synth.phase.robust.estimation import RobustEstimation
from pf_synth.phase.robust.readout import RobustReadout
from pf_synth.phase.robust.signal import Signal, read_signal
from pf_synth.phase.shares import ROBUST_LEAKS
from pf_synth.phase.step_size import PrecisionGoal
from pf_synth.planning import tuning
from pf_synth.planning.goals import Solution
from pf_synth.planning.partitions import Partitions, UnsuitedError
from pf_synth.planning.search import Search
from pf_synth.splittings import CostModel, Requirements, Splitting
from pf_synth.splittings.costs import T_PER_TOFFOLI
from pf_synth.splittings.division import Division
from pf_synth.splittings.tail import MOST_LISTED_TERMS, Tail
from pf_synth.support.errors import LimitError
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import WorkBudget

_LEAST_STEP_PRICE = 1e-3  # a step is the unit of price, so even an empty one must have a price


class _RobustGoal(PrecisionGoal):
    """Prices the mean splittings of some `divisions` that share a tail.

    Attributes:
        decay: The tail's rate of damping, over the tangent of its angle.
        rotation_price: That of a sampled rotation.
    """

    readout: RobustReadout

    def __init__(
        self,
        request: PhaseRequest,
        signal: Signal,
        first_step: float,
        divisions: Sequence[Division],
    ) -> None:
        super().__init__(request, _readout(request, signal), first_step)
        tail = divisions[0].tail
        self.divisions = {own.mean: own for own in divisions}
        self.decay = tail.one_norm * (1 + signal.mean_square(tail))
        self.rotation_price = _rotation_price(request.model, *rotation_gates(tail, controlled=True))
        if any(own.bits for own in request.lowerings(divisions[0].deterministic)):
            self.rotation_price = min(self.rotation_price, float(_added_price(request, self.decay)))
        self._preparation = _preparation_price(request.model, signal)

    def pricing(self, splitting: Splitting, formula: Formula) -> tuple[RobustReadout, float]:
        division = self.divisions[splitting]
        kernel = Block(formula.kernel)
        step = max(self.deterministic_price(division, kernel), _LEAST_STEP_PRICE)
        shot = self._preparation + self.deterministic_price(division, Block(formula.processor))
        tail = self.rotation_price * division.tail.one_norm * self.decay * length([kernel]) ** 2
        return replace(self.readout, shot_effort=shot / step, tail_effort=tail / step), step

    def deterministic_price(self, division: Division, block: Block) -> float:
        model, kinds = self._request.model, list(stages(division.deterministic, [block]))
        return min(
            sum(n * model.price(lowering.typical_counts(own, backward=True)) for own, n in kinds)
            for lowering in self._request.lowerings(division.deterministic)
        )


class _Trial(NamedTuple):
    """The best `plan` at one `place` in the table of cuts, for one `signal`."""

    place: int
    signal: Signal
    goal: _RobustGoal
    plan: Solution

    @property
    def division(self) -> Division:
        return self.goal.divisions[self.plan.estimator.splitting]


class RobustPlanner(ReadoutPlanner):
    """Guesses the cut from a model of costs, searches there, and lets the result move the cut."""

    description = "a partly random formula"

    def __init__(self, h: Hamiltonian, request: PhaseRequest, orbitals: str) -> None:
        super().__init__(h, request, orbitals)
        self._formulas = _symmetric_formulas(request)
        self._signal = read_signal(h, request)
        self._readout = _readout(request, self._signal)
        self._preparation = _preparation_price(request.model, self._signal)
        needs = Requirements(linear=True, model=request.model)
        partitions = Partitions(h, request.randomized, request.splitting, needs)
        self._table = partitions.table
        self._divisions = cache(partitions.divisions)
        # At most, for each cut: the tail's `decay` over its one-norm.
        self._decays = 1 + self._signal.most_mean_square(self._table.cuts, self._table.one_norms)
        # The time in which a mean qubit's terms turn it by half a radian.
        half_radian = h.num_qubits / (2 * partitions.one_norm or 1)
        self._first_step = min(half_radian, self._readout.longest_step)
        self._guesses = self._prices(
            self._readout,
            self._first_step,
            self._readout.ideal_error(2),
            term=2 * _rotation_price(request.model, 3, 3),
            rotation=self._decays * _rotation_price(request.model, h.num_qubits, h.num_qubits),
        )

    def guess(self) -> float:
        """Return what a plan may cost, without a search."""
        return float(self._guesses.min())

    def best(self, limit: float) -> PhaseEstimation | None:
        limit *= tuning.ROTATION_SLACK
        # The tail alone, with no Trotter error to share the precision with.
        rotation = np.full(len(self._table.cuts), _rotation_price(self._request.model, 2, 1))
        if self._request.model.ancillas > Gradient(NOMINAL_BITS).qubits:
            rotation = np.minimum(rotation, _added_price(self._request, self._table.one_norms))
        least = self._prices(self._readout, self._readout.longest_step, 0.0, 0.0, rotation)
        if least.min() >= limit:
            return None
        with one_blas_thread():
            first = self._searched(int(self._guesses.argmin()), self._signal)
            best = self._at_best_cut(self._at_best_leak(first, limit), limit)
        return _result(self._request, best, self.orbitals) if best.plan.cost < limit else None

    def _at_best_leak(self, best: _Trial, limit: float) -> _Trial:
        """Trade shots for longer steps, which in a large system are limited by the leak."""
        if (
            self._signal.target.levels
            or self._request.bound
            or best.plan.cost > tuning.LEAK_HOPE * limit
        ):
            return best
        for leak in ROBUST_LEAKS[1:]:
            trial = self._searched(best.place, replace(self._signal, most_leak=leak))
            if trial.plan.cost >= best.plan.cost:
                break
            best = trial
        return best

    def _at_best_cut(self, best: _Trial, limit: float) -> _Trial:
        last = best
        tried = {best.place}
        while len(tried) < tuning.CUT_SEARCHES:
            prices = self._prices_like(last)
            place = int(prices.argmin())
            hope = last.plan.cost * prices[place] / prices[last.place]
            if place in tried or hope > tuning.WORTH_A_CUT * min(limit, best.plan.cost):
                break
            tried.add(place)
            last = self._searched(place, best.signal)
            best = min(best, last, key=lambda trial: trial.plan.cost)
        return best

    def _prices(
        self,
        readout: RobustReadout,
        step: float,
        error: float,
        term: float,
        rotation: float | np.ndarray,
    ) -> np.ndarray:
        """Model each cut's cost, from the price of a term in a step and of a sampled rotation."""
        steps = np.maximum(term * self._table.deterministic_terms, _LEAST_STEP_PRICE)
        tails = rotation * self._table.one_norms**2
        readout = replace(readout, shot_effort=self._preparation / steps, tail_effort=tails / steps)
        return steps * readout.efforts(step, error).min(axis=1)

    def _prices_like(self, trial: _Trial) -> np.ndarray:
        """Model each cut's cost, if its steps were like those of a trial."""
        place, _, goal, plan = trial
        terms = self._table.deterministic_terms[place]
        if not terms:
            return self._guesses
        kernel = Block(plan.formula.kernel)
        term = goal.deterministic_price(trial.division, kernel) / terms
        decay = goal.decay / (trial.division.tail.one_norm or 1)
        decays = self._decays / self._decays[place] * decay
        rotation = goal.rotation_price * length([kernel]) ** 2 * decays
        return self._prices(goal.readout, plan.sequence.step, plan.accuracy.value, term, rotation)

    def _searched(self, place: int, signal: Signal) -> _Trial:
        request = self._request
        spread = tuning.EQUALISED_SPREAD if request.model.ancillas else 0.0
        divisions = self._divisions(place, spread)
        tail = divisions[0].tail
        if request.bound and not tail.listed:
            raise LimitError(
                f"the Trotter error has no bound with more than {MOST_LISTED_TERMS:,} sampled "
                f"terms, and the best cut leaves {tail.terms:,}; leave bound or randomized out"
            )
        goal = _RobustGoal(request, signal, self._first_step, divisions)
        metric = signal.metric(bound=request.bound)
        pilot = request.only_formula or formulae.formula("Strang")
        means = sorted(goal.divisions, key=lambda own: goal.pricing(own, pilot)[1])
        for stage in Stage:
            budget = WorkBudget(tuning.WORK)
            search = Search(goal, estimators(stage, metric, means, budget), pilot, budget)
            plan = search.run(self._formulas)
            if plan:
                return _Trial(place, signal, goal, plan)
        raise no_step(request.precision)


class CompressedRobustPlanner(ReadoutPlanner):
    """The same readout on fitted fragments. Nothing is sampled, and the leak is allowed for."""

    description = "a robust readout on a compressed factorisation"

    def best(self, limit: float) -> PhaseEstimation | None:
        h, request = self._h, self._request
        _symmetric_formulas(request)
        signal = read_signal(h, request)
        if signal.target.system.hamiltonian.electrons is None:
            return None
        nothing = Tail(0.0, 0, 0.0, 0.0, as_hamiltonian(SparsePauliOp("I" * h.num_qubits, 0)))

        def goal_for(splitting: Splitting) -> tuple[_RobustGoal, Splitting]:
            plain = replace(splitting, processed=False) if splitting.processed else splitting
            division = Division(plain, nothing)
            return _RobustGoal(request, signal, 1.0, [division]), division.mean

        plan = CompressedSearch(
            request, signal.metric(), goal_for, _readout(request, signal)
        ).best()
        if plan is None:
            return None
        goal, _ = goal_for(plan.estimator.splitting)
        return _result(request, _Trial(0, signal, goal, plan), self.orbitals)


def _result(request: PhaseRequest, trial: _Trial, orbitals: str) -> PhaseEstimation:
    """Compare no phase gradient, one for the formula, and one for the tail too."""
    _, signal, goal, plan = trial

    def estimation(*, adds_tail: bool) -> RobustEstimation:
        readout, _ = goal.pricing(plan.estimator.splitting, plan.formula)
        readout = replace(readout, adds_tail=adds_tail)
        return RobustEstimation(
            signal.target.hamiltonian,
            signal.window,
            readout,
            signal.target.given,
            Choice(request.lowered(trial.division.deterministic), plan.formula, plan.accuracy),
            readout.schedule(plan.formula, plan.sequence.step, plan.accuracy.value, goal.decay),
            trial.division.tail,
            signal.overlap,
            orbitals=orbitals,
            _named=signal.target.sought,
        )

    plain = estimation(adds_tail=False)
    plans = [plain, with_gradient(plain, request.model.ancillas)]
    if plans[-1] and trial.division.tail.terms:
        plans.append(with_gradient(estimation(adds_tail=True), request.model.ancillas))
    return min(filter(None, plans), key=request.price)


def _readout(request: PhaseRequest, signal: Signal) -> RobustReadout:
    width = signal.window.high - signal.window.low
    return RobustReadout(
        request.precision, request.confidence, width, request.synthesis, signal.kept_weights
    )


def _symmetric_formulas(request: PhaseRequest) -> list[Formula]:
    """Return the formulas that may compete. A control can reverse no others."""
    offered = request.formulas[
        : 1 if request.bound else None
    ]  # a tail is too many fragments for a series
    symmetric = [own for own in offered if own.kernel == own.kernel[::-1]]
    if not symmetric:
        raise UnsuitedError(
            f"a partly random formula needs a symmetric kernel, and {offered[0].name} has none; "
            "choose another formula, or leave randomized out"
        )
    return symmetric


def _preparation_price(model: CostModel, signal: Signal) -> float:
    return model.price(count_gates(signal.target.given.exact_gates))


def _added_price(request: PhaseRequest, decay: float | np.ndarray) -> np.ndarray:
    """Return about what a sampled rotation costs as an addition into a phase gradient."""
    # The last round adds an angle of about precision / decay. It has about two bits after its
    # first, and an adder has as many for free.
    return T_PER_TOFFOLI * np.log2(np.maximum(2 * np.pi * decay / request.precision, 4))


def _rotation_price(model: CostModel, cx: float, two_qubit: float) -> float:
    """Return the price of a rotation with so many two-qubit gates, on average."""
    many = 1000  # counts are whole numbers
    counts = FaultTolerantCounts(0, many, round(many * cx), round(many * two_qubit))
    return model.price(counts) / many
