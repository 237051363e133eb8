"""From a Hamiltonian and a precision to the cheapest phase estimation."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

from pf_synth import formulae
from pf_synth.circuits import Accuracy
from pf_synth.circuits.control import Control, is_reversible
from pf_synth.circuits.schedule import is_exact, schedule
from pf_synth.formulae import Formula, FormulaLike
from pf_synth.hamiltonians import Hamiltonian, as_hamiltonian
from pf_synth.planning.objectives import Objective
from pf_synth.planning.phase.budget import Goal
from pf_synth.planning.phase.candidate import Choice
from pf_synth.planning.phase.estimation import PhaseEstimation
from pf_synth.planning.phase.gauges import energy_gauges, simulated_spectrum
from pf_synth.planning.phase.inputs import read_input
from pf_synth.planning.phase.search import Search
from pf_synth.planning.phase.windows import (
    check_window,
    derive_window,
    read_window,
    spectral_bounds,
)
from pf_synth.planning.planner import affordable
from pf_synth.simulation.problem import Problem
from pf_synth.splittings import Options, Splitter, Splitting
from pf_synth.support.checks import finite, positive
from pf_synth.support.errors import InputError, LimitError

_SUZUKI = ("S4m2", "S6m2", "S8m2")
MIN_RELATIVE_PRECISION = 1e-12
_CONFIDENCES = (0.5, 0.9999)
_TRUNCATED_SHARE = 0.03
_MARGIN = 4  # precisions, to either side of the window
_PILOT = "BM4M6"
_TIE_BREAK = 1e-3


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
        precision, self._objective = positive("precision", precision), Objective(minimize)
        if not _CONFIDENCES[0] <= finite("confidence", confidence) <= _CONFIDENCES[1]:
            raise InputError(f"confidence must be between 0.5 and 0.9999, not {confidence}")
        edges = None if window is None else read_window(window)
        self._formula, self._input = formula, read_input(state, h)
        self._problem = Problem(h, self._input.state)
        self._spectrum = simulated_spectrum(self._problem)
        known = h, self._input, self._spectrum
        self._window = derive_window(*known) if edges is None else check_window(edges, *known)
        low, high = self._window.low, self._window.high
        if precision < (floor := MIN_RELATIVE_PRECISION * max(abs(low), abs(high))):
            raise LimitError(
                f"precision must be at least {floor:.2g} for energies from {low:.3g} to "
                f"{high:.3g}, not {precision:g}: angles in double precision are no more accurate"
            )
        self._goal = Goal(precision, float(confidence), high - low + 2 * _MARGIN * precision)
        options = Options(True, minimize == "two_qubit", _TRUNCATED_SHARE * precision)
        self._splittings = affordable(Splitter(h, options).candidates(splitting), self._objective)
        self._control = cache(lambda splitting, backward: Control(splitting, backward=backward))
        self._step_cost = cache(self._count_step)

    def best(self) -> PhaseEstimation:
        """Return the cheapest plan with the formula given, or with any."""
        if self._formula is not None:
            return self._result(self._choose([self._formula]))
        return self._result(self._choose(formulae.formulas(), self._suzuki))

    def second_order(self) -> PhaseEstimation:
        return self._result(self._second_order)

    def best_suzuki(self) -> PhaseEstimation:
        return self._result(self._suzuki)

    @cached_property
    def _second_order(self) -> Choice | None:
        return self._choose([formulae.formula("Strang")])

    @cached_property
    def _suzuki(self) -> Choice | None:
        return self._choose([formulae.formula(name) for name in _SUZUKI], self._second_order)

    def _choose(self, formulas: Sequence[Formula], best: Choice | None = None) -> Choice | None:
        if is_exact(self._splittings[0]):
            return best or self._exact(formulas[0])
        return self._search.run(formulas, best)

    @cached_property
    def _search(self) -> Search:
        gauges = energy_gauges(self._problem, self._splittings, self._spectrum, self._goal.leak)
        low, high = spectral_bounds(self._problem.hamiltonian)
        step = min(self._problem.hamiltonian.num_qubits / (high - low), self._goal.longest_step)
        pilot = self._formula or formulae.formula(_PILOT)
        return Search(gauges, self._goal, self._cost, pilot, step)

    def _exact(self, formula: Formula) -> Choice | None:
        splitting = self._splittings[0]
        error = Accuracy(splitting.truncation, "bound", "exact, but for any dropped terms")
        layout = self._goal.layout(self._goal.longest_step, error.value)
        return layout and Choice(0.0, splitting, formula, layout, error)

    def _cost(self, splitting: Splitting, formula: Formula, effort: float) -> float:
        steps = effort if is_reversible(splitting, formula) else 2 * effort
        processor = formula.processor_stages / formula.stages
        return self._step_cost(splitting, formula) * (steps + processor)

    def _count_step(self, splitting: Splitting, formula: Formula) -> float:
        control = self._control(splitting, is_reversible(splitting, formula))
        one, two = (control.counts(schedule(splitting, formula, r, bare=True)) for r in (1, 2))
        own = getattr(two, self._objective.name) - getattr(one, self._objective.name)
        return own + _TIE_BREAK * (two.cx - one.cx + two.rotations - one.rotations)

    def _result(self, choice: Choice | None) -> PhaseEstimation:
        if choice is None:
            raise LimitError(
                f"no step reaches the precision {self._goal.precision:g}: rounding errors grow "
                "past it first; ask for a coarser precision, or a formula of higher order"
            )
        h = self._problem.hamiltonian
        return PhaseEstimation(h, self._window, self._goal, self._input, choice)
