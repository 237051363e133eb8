"""A user's arguments, checked: what to evolve, what must be right, and where it will run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from qiskit.circuit import Parameter, ParameterExpression

from pf_synth.accuracy import NormMetric
from pf_synth.accuracy.observable_metric import ObservableMetric
from pf_synth.circuits import Accuracy, Evolution
from pf_synth.circuits.finishing import Finish
from pf_synth.formulae import Formula, formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.unmapping import as_fermions
from pf_synth.hamiltonians.varying import VaryingHamiltonian, read_hamiltonian
from pf_synth.hardware import Device, Ends
from pf_synth.planning import tuning
from pf_synth.planning.prices import Tariff
from pf_synth.simulation.driven import system_of
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.preparation import Preparation
from pf_synth.simulation.register import MAX_REGISTER_QUBITS
from pf_synth.simulation.states import HARTREE_FOCK, for_state, is_named, read_state
from pf_synth.splittings import CostModel, Requirements, Splitter, Splitting
from pf_synth.splittings.registry import LATTICE_SPLITTINGS
from pf_synth.support.advice import warn
from pf_synth.support.checks import finite
from pf_synth.support.errors import LimitError

_LONGEST_TIME = 1e100  # its products and squares still fit in a double
_TRIMMED = (
    "Only the given observables are measured: the gates that cannot change them are left out."
)


@dataclass(frozen=True, eq=False)
class Task:
    """An evolution to plan, but for the error and the budgets that it must meet."""

    hamiltonian: Hamiltonian
    time: Any
    splitting: str = "auto"
    model: CostModel = CostModel()  # noqa: RUF009  (it is frozen)
    state: Any = None
    observables: Observables | None = None
    device: Device | None = None

    @classmethod
    def read(
        cls,
        hamiltonian: Any,
        time: Any,
        *,
        splitting: str = "auto",
        minimize: str = "cx",
        electrons: Any = None,
        state: Any = None,
        observables: Any = None,
        device: Any = None,
        time_parameter: Parameter | None = None,
    ) -> Self:
        """Check the arguments of `evolve`."""
        time, model = read_time(time), CostModel.named(minimize)
        h = read_hamiltonian(hamiltonian, time, electrons=electrons, time_parameter=time_parameter)
        h = as_fermions(h) if splitting in LATTICE_SPLITTINGS else h
        if device is not None:
            device = Device.read(device)
            device.check_room(h.num_qubits)
            model = CostModel("two_qubit") if minimize == "cx" and device.turns else model
        seen = None if observables is None else Observables.read(observables, h)
        task = cls(h, time, splitting, model, state, seen, device)
        if electrons is not None and state is not None and not task.symbolic:
            system = task.metric.system
            if system.state is not None and system.hamiltonian.electrons is None:
                warn(
                    f"electrons has no effect: the state does not have {h.electrons} of them, and "
                    "the error is that of the state"
                )
        return task

    def at(self, time: float) -> Self:
        """Return the same task for another time. What does not depend on it is shared."""
        h = read_hamiltonian(self.hamiltonian, time)
        task = replace(self, hamiltonian=h, time=time)
        shared = ("preparation", "finish", "metric")[: 2 + (h is self.hamiltonian)]
        vars(task).update({name: vars(self)[name] for name in shared if name in vars(self)})
        return task

    def minimizing(self, count: str) -> Self:
        """Return the same task with another count to minimise."""
        task = replace(self, model=CostModel(count))
        vars(task).update(preparation=self.preparation, metric=self.metric)
        return task

    @property
    def symbolic(self) -> bool:
        """Whether the time or a coefficient has free parameters."""
        h = self.hamiltonian
        varies = isinstance(h, VaryingHamiltonian) and h.profiles.symbolic
        return varies or isinstance(self.time, ParameterExpression)

    @cached_property
    def preparation(self) -> Preparation | None:
        wanted = self.state is not None and self.observables
        return Preparation.read(self.state, self.hamiltonian) if wanted else None

    @cached_property
    def metric(self) -> NormMetric:
        h, state = self.hamiltonian, self.state
        if state is None:
            whole = None
        elif self.observables or h.num_qubits > MAX_REGISTER_QUBITS:
            whole = (self.preparation or Preparation.read(state, h)).whole
        else:
            whole = read_state(state, h)
        if state is not None and not is_named(state, HARTREE_FOCK):
            h = for_state(h, whole)
        system = system_of(h, whole)
        if self.observables:
            return ObservableMetric(system, self.observables, self.preparation)
        return NormMetric(system, has_state=state is not None)

    @cached_property
    def finish(self) -> Finish:
        inputs = self.preparation.lone if self.preparation else {}
        ends = Ends(inputs, self.observables.letters) if self.observables else None
        turns = self.device.turns if self.device else self.model.count == "two_qubit"
        return Finish(self.device, ends, turns)

    @cached_property
    def tariff(self) -> Tariff:
        return Tariff(self.model, self.finish, self.time)

    def splitter(self, tolerance: float) -> Splitter:
        symbolic = isinstance(self.time, ParameterExpression)
        fixed = self.state is None or is_named(self.state, HARTREE_FOCK)
        needs = Requirements(symbolic, self.model, tolerance, fixed_number=fixed)
        return Splitter(self.hamiltonian, needs)

    def splittings(self, *, tolerance: float = 0.0, compared: bool) -> list[Splitting]:
        """Return the splittings to choose from. See `Splitter.candidates`."""
        splitter = self.splitter(tolerance)
        found = splitter.candidates(self.splitting, compared=compared)
        if self.device is None or self.splitting != "auto":
            return found
        routed = [s for s in found if self.finish.site(s).needs_routing]
        direct = [s for s in found if s not in routed]
        network = None if direct else splitter.attempt("swap-network")
        # Routing takes long, so few splittings are worth a try: none if others cost less without.
        unrouted = Tariff(self.model, Finish(None, self.finish.ends, self.finish.turns), self.time)
        limit = min((_stage_price(self.tariff, s) for s in [*direct, network] if s), default=None)
        routed.sort(key=lambda s: _stage_price(unrouted, s))
        routed = [s for s in routed if limit is None or _stage_price(unrouted, s) < limit]
        return [*direct, *filter(None, [network]), *routed[: tuning.MOST_ROUTED]]

    def evolution(
        self, chosen: Formula, reps: int, splitting: Splitting, accuracy: Accuracy | None = None
    ) -> Evolution:
        if self.device and (dead := self.finish.site(splitting).dead_pairs):
            message = f"the device reports no working gate: {dead}, and the layout needs these"
            warn(message)
        if accuracy and self.finish.ends and _TRIMMED not in accuracy.assumptions:
            accuracy = replace(accuracy, assumptions=(*accuracy.assumptions, _TRIMMED))
        h = self.hamiltonian
        return Evolution(h, self.time, chosen, reps, splitting, accuracy, self.finish)


def affordable(splittings: Sequence[Splitting], tariff: Tariff) -> list[Splitting]:
    """Return the splittings whose stages are cheap enough to compete, cheapest first."""
    costs = {splitting: _stage_price(tariff, splitting) for splitting in splittings}
    ranked = sorted(splittings, key=costs.__getitem__)
    return [s for s in ranked if costs[s] <= tuning.DEAREST_STAGE * costs[ranked[0]]]


def _stage_price(tariff: Tariff, splitting: Splitting) -> float:
    # A light cone would take long to tabulate over many stages.
    return tariff.price(splitting, formula("Strang"), 6 if tariff.finish.ends else 100)


def read_time(time: Any) -> float | ParameterExpression:
    """Return a float, or an expression that still has free parameters."""
    if isinstance(time, ParameterExpression):
        if time.parameters:
            return time
        time = time.numeric()
    if abs(finite("time", time)) > _LONGEST_TIME:
        raise LimitError(f"time must be at most {_LONGEST_TIME:g} in size, not {time:g}")
    return float(time)
