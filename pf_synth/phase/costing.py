"""From a Hamiltonian and a precision to the cheapest phase estimation."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pf_synth import formulae
from pf_synth.accuracy import GAUGE_SOURCES, EnergyMetric, WorkBudget, effort, margins
from pf_synth.accuracy.bounds import exact_accuracy
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.formulae import Formula, FormulaLike
from pf_synth.hamiltonians import Hamiltonian, as_hamiltonian
from pf_synth.phase.budget import Demand
from pf_synth.phase.estimation import Choice, PhaseEstimation
from pf_synth.phase.inputs import read_input
from pf_synth.phase.shares import WINDOW_MARGIN
from pf_synth.phase.step_size import PrecisionGoal
from pf_synth.phase.windows import check_window, derive_window, read_window, spectral_bounds
from pf_synth.planning import tuning
from pf_synth.planning.goals import Plan
from pf_synth.planning.prices import Tariff
from pf_synth.planning.search import Search
from pf_synth.planning.task import affordable
from pf_synth.simulation.spectrum import Spectrum, state_spectrum
from pf_synth.simulation.system import System
from pf_synth.splittings import CostModel, Requirements, Splitter
from pf_synth.splittings.costs import GATE_COUNTS
from pf_synth.support.checks import finite, positive
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.threads import one_blas_thread

_CONFIDENCES = (0.5, 0.9999)  # for which the register's tails are tabulated


def phase_estimation(
    hamiltonian: Any,
    precision: float,
    *,
    state: Any = None,
    electrons: int | tuple[int, int] | None = None,
    confidence: float = 0.95,
    window: tuple[float, float] | None = None,
    formula: FormulaLike | None = None,
    splitting: str = "auto",
    minimize: str = "rotations",
) -> PhaseEstimation:
    """Plan the cheapest phase estimation that gives an energy to a precision.

    Args:
        hamiltonian: Anything that `as_hamiltonian` takes.
        precision: The most by which the energy from one run may differ from that of the level
            which the run has picked, in the Hamiltonian's unit.
        state: The input: any form that `simulate` takes, or "free-fermions" for the ground state
            of a lattice model without its interaction. If the electrons are known, the default is
            that for a lattice model and "hartree-fock" for others. If they are not, the default is
            to prepare nothing, and to meet the precision for every level.
        electrons: The number of electrons, or (alpha, beta), if the Hamiltonian does not state it.
        confidence: The probability that one run keeps to the precision.
        window: Energies (low, high) that hold the state's levels. By default they are derived.
        formula: A name from `formulas()`, a formula file or a `Formula`. By default all compete.
        splitting: As for `evolve`, but for "bonds", whose blocks cannot be reversed by a control.
        minimize: The count to minimise: "rotations", and with them T gates, "cx" or "two_qubit".

    Raises:
        ValueError: If an argument is wrong, or the precision cannot be met with the choices given.
    """
    chosen = None if formula is None else formulae.formula(formula)
    planner = PhasePlanner(
        as_hamiltonian(hamiltonian, electrons=electrons),
        precision,
        state=state,
        confidence=confidence,
        window=window,
        formula=chosen,
        splitting=splitting,
        minimize=minimize,
    )
    return planner.best()


class PhasePlanner:
    """Plans one phase estimation, and keeps its errors for comparisons with Suzuki's formulas."""

    def __init__(
        self,
        h: Hamiltonian,
        precision: float,
        *,
        state: Any,
        confidence: float,
        window: tuple[float, float] | None,
        formula: Formula | None,
        splitting: str,
        minimize: str,
    ) -> None:
        precision, self._model = (
            positive("precision", precision),
            CostModel.named(minimize, GATE_COUNTS),
        )
        if not _CONFIDENCES[0] <= finite("confidence", confidence) <= _CONFIDENCES[1]:
            raise InputError(f"confidence must be between 0.5 and 0.9999, not {confidence}")
        edges = None if window is None else read_window(window)
        self._formula, self._input = formula, read_input(state, h)
        system = System(h, self._input.state)
        spectrum = _simulated_spectrum(system)
        known = h, self._input, spectrum
        self._window = derive_window(*known) if edges is None else check_window(edges, *known)
        low, high = self._window.low, self._window.high
        if precision < (floor := margins.MIN_ERROR * max(abs(low), abs(high))):
            raise LimitError(
                f"precision must be at least {floor:.2g} for energies from {low:.3g} to "
                f"{high:.3g}, not {precision:g}: angles in double precision are no more accurate"
            )
        self._demand = Demand(
            precision, float(confidence), high - low + 2 * WINDOW_MARGIN * precision
        )
        requirements = Requirements(True, self._model, tuning.TRUNCATED_SHARE * precision)
        splittings = Splitter(h, requirements).candidates(splitting)
        self._splittings = affordable(splittings, Tariff(self._model))
        self._metric = EnergyMetric(system, spectrum and spectrum.levels, self._demand.leak)
        self._budget = WorkBudget(tuning.WORK - system.tabulated)
        self._search: Search | None = None

    def best(self) -> PhaseEstimation:
        """Return the cheapest plan with the formula given, or with any."""
        return self._cheapest([self._formula] if self._formula else formulae.formulas())

    def second_order(self) -> PhaseEstimation:
        return self._cheapest([formulae.formula("Strang")])

    def best_suzuki(self) -> PhaseEstimation:
        return self._cheapest([formulae.formula(name) for name in tuning.SUZUKI[1:]])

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
        h, pilot = (
            self._metric.system.hamiltonian,
            self._formula or formulae.formula(tuning.PHASE_PILOT),
        )
        low, high = spectral_bounds(h)
        goal = PrecisionGoal(
            self._demand, self._model, min(h.num_qubits / (high - low), self._demand.longest_step)
        )
        for source in GAUGE_SOURCES:
            search = Search(
                goal, source(self._metric, self._splittings, self._budget), pilot, self._budget
            )
            if plan := search.run(formulas):
                self._search = self._search or search
                return plan
        raise LimitError(
            f"no step reaches the precision {self._demand.precision:g}: rounding errors grow past "
            "it first, or no estimate suits the splitting; ask for a coarser precision, a formula "
            "of higher order, another splitting or a smaller active space"
        )

    def _result(self, formula: Formula, step: GateSequence, trotter: Accuracy) -> PhaseEstimation:
        readout = self._demand.readout(step.step, trotter.value)
        assert readout is not None
        choice = Choice(step.splitting, formula, readout, trotter)
        h = self._metric.system.hamiltonian
        return PhaseEstimation(h, self._window, self._demand, self._input, choice)


def _simulated_spectrum(system: System) -> Spectrum | None:
    """Return the spectrum of the system's state, if it has one and simulation is affordable."""
    if system.state is not None:
        with suppress(LimitError):
            return state_spectrum(system, work=effort.TABLE_WORK)
    return None
