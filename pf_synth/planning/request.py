"""All arguments of `evolve`, checked: what to evolve, what must be right, and where it will run."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

from qiskit.circuit import Parameter, ParameterExpression

from pf_synth.accuracy import NormMetric
from pf_synth.circuits import Accuracy
from pf_synth.circuits.compiler import PLAIN, Compiler
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.evolution.problem import Problem
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.unmapping import as_fermions
from pf_synth.hamiltonians.varying import VaryingHamiltonian, read_hamiltonian
from pf_synth.hardware import Device
from pf_synth.planning.compression import orbitals_of
from pf_synth.planning.options import Options
from pf_synth.planning.pricer import Pricer
from pf_synth.simulation.observables import Observables
from pf_synth.splittings import CostModel, Requirements, Splitter, Splitting
from pf_synth.splittings.registry import LATTICE_SPLITTINGS
from pf_synth.support.advice import warn
from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError, LimitError

_LONGEST_TIME = 1e100  # its products and squares still fit in a double
_ROUNDING = 1e-12  # of a share of the repetitions that should be whole


@dataclass(frozen=True, eq=False, kw_only=True)
class Request(Options):
    """The options, with a `problem` to solve at a `time`, and the `compiler` for its gates."""

    problem: Problem
    time: Any
    compiler: Compiler

    @property
    def hamiltonian(self) -> Hamiltonian:
        return self.problem.hamiltonian

    @property
    def observables(self) -> Observables | None:
        return self.problem.observables

    @property
    def metric(self) -> NormMetric:
        return self.problem.metric

    @property
    def symbolic(self) -> bool:
        """Whether the time or a coefficient has free parameters."""
        h = self.hamiltonian
        varies = isinstance(h, VaryingHamiltonian) and h.profiles.symbolic
        return varies or isinstance(self.time, ParameterExpression)

    @property
    def needs_neighbours(self) -> bool:
        """Whether there is a device, and some pairs of its qubits are not coupled."""
        device = self.compiler.device
        if device is None or device.errors is None:
            return False
        return len(device.errors) < math.comb(device.size or 0, 2)

    @cached_property
    def pricer(self) -> Pricer:
        return Pricer(self.model, self.compiler, self.time)

    def at(self, time: float) -> Self:
        """Return the request for a shorter time, with no longer a step if `reps` are fixed."""
        problem = self.problem.with_hamiltonian(read_hamiltonian(self.hamiltonian, time))
        reps = self.reps and shorter_reps(self.reps, time, self.time)
        return replace(self, problem=problem, time=time, reps=reps)

    def minimizing(self, count: str) -> Self:
        """Return the request with another count to minimise."""
        model = CostModel(count)
        turns = _compiler(self.problem, self.compiler.device, model).turns
        is_same = turns == self.compiler.turns  # it then keeps the gates that it has made
        compiler = self.compiler if is_same else replace(self.compiler, turns=turns)
        return replace(self, model=model, compiler=compiler)

    def splitter(self, tolerance: float) -> Splitter:
        """Return what splits the Hamiltonian, and may drop terms up to some norm."""
        linear = isinstance(self.time, ParameterExpression) or self.compiler.controls
        fixed = self.problem.has_the_electrons
        needs = Requirements(linear, self.model, tolerance, fixed_number=fixed)
        if self.splitting == "compressed":
            needs = replace(needs, line=self.needs_neighbours)
        return Splitter(self.hamiltonian, needs)

    def evolution(
        self, formula: Formula, reps: int, splitting: Splitting, accuracy: Accuracy | None = None
    ) -> Evolution:
        """Return a candidate that runs a formula on a splitting."""
        h = self.hamiltonian
        return Evolution(h, self.time, formula, reps, splitting, accuracy, self.compiler)

    def allows(self, plan: Evolution) -> bool:
        """Say whether a plan is within the budget."""
        return self.budget is None or self.budget.fits(plan.counts)

    def ranked(self, plans: Iterable[Evolution]) -> list[Evolution]:
        """Return those that are allowed: the cheapest first, or with no error the most accurate."""
        allowed = list(filter(self.allows, plans))
        return sorted(allowed, key=self._rank) if len(allowed) > 1 else allowed  # counts take time

    def _rank(self, plan: Evolution) -> tuple[float, float]:
        if self.synthesis:
            return self.pricer.price(sequence_of(plan).splitting, plan.formula, plan.reps), 0.0
        price = self.model.price(plan.counts)
        if self.error is None:
            return plan.accuracy.value if plan.accuracy else math.inf, price
        return getattr(plan.counts, self.model.count), price


def read_request(
    hamiltonian: Any,
    time: Any,
    options: Options | None = None,
    *,
    electrons: Any = None,
    state: Any = None,
    observables: Any = None,
    device: Any = None,
    time_parameter: Parameter | None = None,
) -> Request:
    """Check the arguments of `evolve` that depend on the Hamiltonian."""
    options, time = options or Options(), read_time(time)
    h = read_hamiltonian(hamiltonian, time, electrons=electrons, time_parameter=time_parameter)
    if options.splitting in LATTICE_SPLITTINGS:
        h = as_fermions(h)
    if options.synthesis and options.splitting == "auto" and not isinstance(h, VaryingHamiltonian):
        h = Splitter(h, Requirements(model=options.model)).as_lattice().hamiltonian
    if options.synthesis and device is not None:
        raise InputError("minimize='t_gates' does not work with a device; leave one of them out")
    if device is not None:
        device = Device.read(device)
        device.check_room(h.num_qubits)
        if device.turns and options.model.count == "cx":
            options = replace(options, model=CostModel("two_qubit"))
    problem = Problem.read(h, state, observables)
    request = Request(
        **{field.name: getattr(options, field.name) for field in fields(Options)},
        problem=problem,
        time=time,
        compiler=_compiler(problem, device, options.model),
    )
    is_seed_spare = options.seed is not None and not (options.fit or options.randomized)
    if is_seed_spare and not (options.splitting in ("auto", "compressed") and orbitals_of(h)):
        warn("seed has no effect without fit or randomized, or a molecule to compress")
    if electrons is not None and state is not None and not request.symbolic:
        warn_of_other_electrons(problem)
    return request


def warn_of_other_electrons(problem: Problem) -> None:
    """Say so if the state does not have the electrons that the user gave."""
    system = problem.metric.system
    if system.state is not None and system.hamiltonian.electrons is None:
        warn(
            f"electrons has no effect: the state does not have {problem.hamiltonian.electrons} of "
            "them, and the error is that of the state"
        )


def read_time(time: Any) -> float | ParameterExpression:
    """Return a float, or an expression that still has free parameters."""
    if isinstance(time, ParameterExpression):
        if time.parameters:
            return time
        time = time.numeric()
    if abs(finite("time", time)) > _LONGEST_TIME:
        raise LimitError(f"time must be at most {_LONGEST_TIME:g} in size, not {time:g}")
    return float(time)


def shorter_reps(reps: int, time: float, longest: float) -> int:
    """Return the fewest repetitions whose step is no longer than `longest / reps`."""
    return max(math.ceil(reps * abs(time / longest) * (1 - _ROUNDING)), 1) if time else 1


def _compiler(problem: Problem, device: Device | None, model: CostModel) -> Compiler:
    if model.t_per_rotation:  # to fuse and trim gates would leave none of their angles equal
        return PLAIN
    return Compiler(device, problem.ends, device.turns if device else model.count == "two_qubit")
