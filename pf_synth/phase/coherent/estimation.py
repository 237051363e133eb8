"""A planned coherent phase estimation: its counts, its circuit and its decoding."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.building import append_gates
from pf_synth.circuits.counts import add_up, check_circuit_size, with_depth
from pf_synth.circuits.depth import cx_steps, depth_of
from pf_synth.circuits.sampling import generator
from pf_synth.fault_tolerant import FaultTolerantCounts, count_gates
from pf_synth.fault_tolerant.step_lowering import StepLowering, with_catalysts
from pf_synth.phase.assumptions import GradientUse, coherent_assumptions
from pf_synth.phase.budget import Budget
from pf_synth.phase.coherent.aer_fusion import add_block
from pf_synth.phase.coherent.clock import Clock
from pf_synth.phase.coherent.readout import CoherentReadout, Register, Rounding
from pf_synth.phase.coherent.runs import Runs, Sampling, described
from pf_synth.phase.estimation import PhaseEstimation
from pf_synth.phase.outcomes import blank_circuit, read_counts, read_outcome
from pf_synth.phase.target import Sought, ground_level
from pf_synth.simulation.spectrum import Spectrum
from pf_synth.simulation.system import System
from pf_synth.splittings import CostModel, Gate
from pf_synth.splittings.gates import with_exact_angles
from pf_synth.support.advice import warn
from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError

_PEAK_REACH = 3  # outcomes to either side; they hold 99% of a peak


class _Power(NamedTuple):
    """So many `steps` under a control `qubit`, whose 0 runs them `backward` or else not at all."""

    qubit: int
    backward: bool
    steps: int


class GapShare(NamedTuple):
    """The `shift` that two levels have in common, and half of their gap's other errors."""

    shift: float
    trotter: Accuracy
    resolution: float


@dataclass(frozen=True, eq=False, repr=False)
class CoherentEstimation(PhaseEstimation):
    """One circuit, whose outcome is the energy of the level that it picks."""

    _readout: CoherentReadout
    _register: Register
    _spectrum: Spectrum | None
    _named_runs: Runs | None
    _in_gap: GapShare | None

    @property
    def overlap(self) -> float | None:
        sought = self._sought
        return sought.needed if sought.weight is None or self._input.assumed else sought.weight

    @property
    def needed_overlap(self) -> float | None:
        return self._named.needed if self._named else None

    @property
    def runs(self) -> int | None:
        return self._runs.number if self._runs else None

    @property
    def expected_runs(self) -> float | None:
        if self.overlap is None:
            return None
        return 1 / self.overlap if self.overlap else math.inf

    @property
    def assumptions(self) -> dict[str, str]:
        return coherent_assumptions(
            self,
            self._input,
            GradientUse(
                self._choice.lowering.bits,
                self._readout.rounding_shift(self._register, self._rounding),
            ),
            points=self._register.points,
            reps=self._register.reps,
            switched=sum(power.steps for power in self._powers if power.backward),
            once=self._rotations[0],
            sought=self._sought,
            runs=described(self._runs, self._sought, self._level_name, bool(self._named)),
        )

    @property
    def time_step(self) -> float:
        return self._register.step

    @property
    def steps(self) -> int:
        return sum(power.steps for power in self._powers)

    @property
    def period(self) -> float:
        return self._register.period

    @cached_property
    def budget(self) -> Budget:
        once, recurring = self._rotations
        per_time = recurring / (self.steps * self.time_step)
        return self._readout.budget(
            self._register, self._choice.trotter, per_time, once, once + recurring, self._rounding
        )

    @property
    def accuracy(self) -> Accuracy:
        trotter = self.budget.trotter
        rest = self.budget.resolution + self.budget.synthesis
        method = (
            f"{self._sense}: resolution {self.budget.resolution:.2g} (computed), "
            f"rotation synthesis {self.budget.synthesis:.2g} (allowed for) and Trotter error "
            f"{trotter} ({trotter.method})"
        )
        spread = trotter.range and (trotter.range[0] + rest, trotter.range[1] + rest)
        return self._whole_error(Accuracy(trotter.value + rest, trotter.kind, method, spread))

    @cached_property
    def counts(self) -> FaultTolerantCounts:
        total = add_up(self._fixed_counts, self._kernel_counts)
        qubits = self._clock.qubits.stop + self.ancillas
        return with_depth(self._synthesized(total, qubits), self._depth)

    def circuit(self) -> QuantumCircuit:
        self._check_size()
        circuit = self._opening()
        for qubit, backward, steps in self._powers:
            block = self._choice.lowering.circuit(self._sequence(steps).core, backward=backward)
            add_block(circuit, block, [*self._evolved, qubit])
        append_gates(circuit, self._closing_gates)
        circuit.measure(self._clock.qubits[::-1], circuit.clbits)
        return circuit

    def circuits(self, *, seed: int | None = None) -> list[QuantumCircuit]:
        generator(seed)  # only to check it
        return [self.circuit()]

    def decode(self, counts: Any) -> float:
        seen = defaultdict[int, float](float)
        for own in read_counts(counts, None):
            for key, number in own.items():
                seen[read_outcome(key, self._bits)] += number
        shots, runs = sum(seen.values()), self._runs if self._named or len(seen) > 1 else None
        if runs is None or not (self._named or shots == runs.number):
            return self._decode(max(seen, key=seen.__getitem__))
        if shots < runs.number and all(number == round(number) for number in seen.values()):
            warn(
                f"counts has {shots:,.0f} of the {runs.number:,} runs that find {self._level_name} "
                "at the confidence, so the energy may be another level's"
            )
        energies = np.array(list(map(self._decode, seen))) - self._shift
        return runs.choose(energies, np.array(list(seen.values()))) + self._shift

    def energy(self, key: str | int) -> float:
        return self._decode(read_outcome(key, self._bits))

    def levels(
        self, counts: Mapping[str, float] | Mapping[int, float], *, least: float = 0.02
    ) -> list[tuple[float, float]]:
        least = finite("least", least)
        left = {read_outcome(key, self._bits): float(n) for key, n in counts.items() if n > 0}
        total = sum(left.values())
        peaks = []
        for top in sorted(left, key=left.__getitem__, reverse=True):
            if top in left:
                near = range(-_PEAK_REACH, _PEAK_REACH + 1)
                seen = {shift: left.pop((top + shift) % 2**self._bits, 0.0) for shift in near}
                weight = sum(seen.values())
                centre = top + sum(shift * number for shift, number in seen.items()) / weight
                peaks.append((self._decode(centre), weight / total))
        return sorted(peak for peak in peaks if peak[1] >= least)

    def _catalysed(self, model: CostModel) -> "CoherentEstimation | None":
        lowering, step = self._choice.lowering, self._sequence(1)
        forms = (getattr(own, "commuting_form", None) for own in lowering.original.fragments)
        if not lowering.ancillas or lowering.original.exact or not all(forms):
            return None
        whole = replace(self._sequence(self.steps).core, splitting=lowering.original)
        found = with_catalysts(
            StepLowering(lowering.original, model), model, whole, step.reversible
        )
        return (
            replace(self, _choice=self._choice._replace(lowering=found))
            if found.catalysts
            else None
        )

    def _check_decoding(self, name: str) -> None:
        if name != "circuit" and self._input.assumed and self.window.aliasing:
            raise InputError(
                "an outcome gives the energy only up to a period, and the level's energy is not "
                "known that well; plan with window=(low, high) around your best guess"
            )

    def _decode(self, outcome: float) -> float:
        energy = self.offset + self.period * outcome / 2**self._bits
        return energy - self.period * round((energy - self._middle - self._shift) / self.period)

    @property
    def _shift(self) -> float:
        return self._in_gap.shift if self._in_gap else 0.0

    @cached_property
    def _sought(self) -> Sought:
        return self._named or ground_level(self.hamiltonian, self._input, self._spectrum)

    @cached_property
    def _runs(self) -> Runs | None:
        if self._named or not self._sought.needed:
            return self._named_runs
        sampling = Sampling(self._sought, self.window, self.period, self.precision)
        system = System(self.hamiltonian, self._input.state)
        step = GateSequence.from_formula(
            self._choice.lowering.original, self.formula, self.time_step, 1
        )
        sampling = sampling.measured(system, step, self._choice.trotter.value).under(self.period)
        return sampling.runs(self._readout.confidence, self._readout.failures)

    @property
    def _clock(self) -> Clock:
        return Clock(self._register.points, self.hamiltonian.num_qubits)

    @property
    def _bits(self) -> int:
        return len(self._clock.qubits)

    @property
    def _evolved(self) -> list[int]:
        """The system's qubits and the ancillas."""
        start = self._clock.qubits.stop
        return [*range(self.hamiltonian.num_qubits), *range(start, start + self.ancillas)]

    def _opening(self) -> QuantumCircuit:
        """Return the circuit up to the first controlled step."""
        # Ancillas are measured into the first bit of the outcome, which is overwritten at the end.
        circuit = blank_circuit(
            self._bits, system=self.hamiltonian.num_qubits, clock=self._bits, ancilla=self.ancillas
        )
        append_gates(circuit, self._opening_gates)
        lowering = self._choice.lowering
        ancillas = QuantumCircuit(len(self._evolved))
        append_gates(ancillas, lowering.preparation)
        for part in (ancillas, lowering.circuit(self._sequence(1).opening)):
            circuit.compose(part, self._evolved, inplace=True, copy=False)
        return circuit

    def _depth(self) -> int:
        lowering = self._choice.lowering
        check_circuit_size(lowering.counts(self._sequence(1)), "a smaller Hamiltonian")
        opening = self._opening()
        closing = opening.copy_empty_like()
        append_gates(closing, self._closing_gates)
        qubits = range(opening.num_qubits)
        parts = [(cx_steps(opening, qubits), 1)]
        for qubit, backward, steps in self._powers:
            for circuit, times in lowering.parts(self._sequence(steps).core, backward=backward):
                parts.append((cx_steps(circuit, [*self._evolved, qubit]), times))
        return depth_of([*parts, (cx_steps(closing, qubits), 1)], len(qubits))

    @property
    def _rotations(self) -> tuple[int, int]:
        """Those that run once, and those that recur. An exact evolution has no step to recur."""
        once, recurring = self._fixed_counts.rotations, self._kernel_counts.rotations
        return (once + recurring, 0) if self._splitting.exact else (once, recurring)

    @cached_property
    def _rounding(self) -> Rounding:
        lowering = self._choice.lowering
        once = lowering.rounding(self._sequence(1).opening)
        recurring = sum(
            lowering.rounding(self._sequence(steps).core, backward=backward)
            for _, backward, steps in self._powers
        )
        if self._splitting.exact:
            return Rounding(once + recurring, 0.0)
        return Rounding(once, recurring / (self.steps * self.time_step))

    @property
    def _rounding_excess(self) -> float:
        return self._readout.rounding_excess(self._register, self._choice.trotter, self._rounding)

    def _sequence(self, steps: int) -> GateSequence:
        return GateSequence.from_formula(
            self._splitting, self.formula, self.time_step * steps, steps
        )

    @cached_property
    def _opening_gates(self) -> list[Gate]:
        return self._input.exact_gates + with_exact_angles(self._clock.opening())

    @cached_property
    def _closing_gates(self) -> list[Gate]:
        return with_exact_angles(self._clock.closing())

    @cached_property
    def _powers(self) -> list[_Power]:
        reversible = self._sequence(1).reversible
        powers = []
        for qubit, weight in zip(self._clock.qubits, self._clock.weights, strict=False):
            total = weight * self._register.reps
            switched, plain = divmod(total, 2) if reversible else (0, total)
            powers += [_Power(qubit, True, switched), _Power(qubit, False, plain)]
        return [power for power in powers if power.steps]

    @cached_property
    def _fixed_counts(self) -> FaultTolerantCounts:
        """The counts of what runs once: the input, the clock, any gradient and the processor."""
        lowering = self._choice.lowering
        gates = self._opening_gates + lowering.preparation + self._closing_gates
        return add_up(count_gates(gates), lowering.counts(self._sequence(1).opening))

    @cached_property
    def _kernel_counts(self) -> FaultTolerantCounts:
        parts = [
            self._choice.lowering.counts(self._sequence(steps).core, backward=backward)
            for _, backward, steps in self._powers
        ]
        return add_up(*parts)
