"""Phase estimation in one run, with a clock register and a Fourier transform."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.building import append_gates, build
from pf_synth.circuits.counts import check_circuit_size, count, with_depth
from pf_synth.circuits.depth import cx_steps, depth_of
from pf_synth.circuits.sampling import generator
from pf_synth.phase.aer_fusion import add_block
from pf_synth.phase.assumptions import coherent_assumptions
from pf_synth.phase.budget import Budget, Demand, Readout
from pf_synth.phase.clock import Clock
from pf_synth.phase.estimation import PhaseCounts, PhaseEstimation
from pf_synth.phase.inputs import ground_weight
from pf_synth.phase.lowering import Tally
from pf_synth.phase.outcomes import read_counts, read_outcome
from pf_synth.simulation.spectrum import Spectrum
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import with_exact_angles
from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError

_PEAK_REACH = 3  # outcomes to either side; they hold 99% of a peak


@dataclass(frozen=True, eq=False, repr=False)
class CoherentEstimation(PhaseEstimation):
    """One circuit, whose outcome is the energy of the level that it picks."""

    _demand: Demand
    _readout: Readout
    _spectrum: Spectrum | None = None

    @cached_property
    def overlap(self) -> float | None:
        given = self._input
        return 1.0 if given.assumed else ground_weight(self.hamiltonian, given, self._spectrum)

    @property
    def expected_runs(self) -> float | None:
        return None if self.overlap is None else 1 / self.overlap if self.overlap else math.inf

    @property
    def assumptions(self) -> dict[str, str]:
        given, switched = self._input, sum(steps for _, both, steps in self._powers if both)
        return coherent_assumptions(
            self, given.assumed, given.is_known, self._readout, switched, self._rotations[0]
        )

    @property
    def time_step(self) -> float:
        return self._readout.step

    @property
    def steps(self) -> int:
        return sum(steps for *_, steps in self._powers)

    @property
    def period(self) -> float:
        return self._readout.period

    @cached_property
    def budget(self) -> Budget:
        readout, trotter = self._readout, self._choice.trotter
        once, repeated = self._rotations
        per_time = repeated / (self.steps * readout.step)
        return self._demand.budget(readout, trotter, per_time, once, once + repeated)

    @property
    def accuracy(self) -> Accuracy:
        trotter = self.budget.trotter
        rest = self.budget.resolution + self.budget.synthesis
        method = (
            f"{self._sense}: resolution {self.budget.resolution:.2g}, "
            f"rotation synthesis {self.budget.synthesis:.2g} and Trotter error "
            f"{trotter.value:.2g} ({trotter.method})"
        )
        spread = trotter.range and (trotter.range[0] + rest, trotter.range[1] + rest)
        return self._whole_error(Accuracy(trotter.value + rest, trotter.kind, method, spread))

    @cached_property
    def counts(self) -> PhaseCounts:
        gates = Tally.sum(self._parts)
        qubits = self._register.stop + self.ancillas
        counts = PhaseCounts(*gates[:4], qubits, self._t_gates(gates), gates.toffolis)
        return with_depth(counts, self._depth)

    def circuit(self) -> QuantumCircuit:
        self._check_size()
        register, width = self._register, self.hamiltonian.num_qubits
        outcome = ClassicalRegister(len(register), "outcome")
        sizes = {"system": width, "clock": len(register), "ancilla": self.ancillas}
        registers = (QuantumRegister(size, name) for name, size in sizes.items() if size)
        circuit = QuantumCircuit(*registers, outcome, name="phase_estimation")
        # Ancillas are measured into the first bit of the outcome, which is overwritten at the end.
        evolved, (opening, closing) = self._evolved, self._fixed_gates
        append_gates(circuit, opening)
        circuit.compose(build(self._sequence(1).opening), evolved, inplace=True, copy=False)
        for qubit, backward, steps in self._powers:
            block = self._choice.lowering.control(backward).circuit(self._sequence(steps).core)
            add_block(circuit, block, [*evolved, qubit])
        append_gates(circuit, closing)
        circuit.measure(register[::-1], outcome)
        return circuit

    def circuits(self, *, seed: int | None = None) -> list[QuantumCircuit]:
        generator(seed)
        return [self.circuit()]

    def decode(self, counts: Any) -> float:
        (seen,) = read_counts(counts, 1)
        return self.energy(max(seen, key=seen.__getitem__))

    def energy(self, key: str | int) -> float:
        return self._decode(self._outcome(key))

    def levels(
        self, counts: Mapping[str, float] | Mapping[int, float], *, least: float = 0.02
    ) -> list[tuple[float, float]]:
        size, least = 2 ** len(self._register), finite("least", least)
        left = {self._outcome(key): float(seen) for key, seen in counts.items() if seen > 0}
        total, peaks = sum(left.values()), []
        for top in sorted(left, key=left.__getitem__, reverse=True):
            if top in left:
                near = range(-_PEAK_REACH, _PEAK_REACH + 1)
                seen = {shift: left.pop((top + shift) % size, 0.0) for shift in near}
                weight = sum(seen.values())
                centre = top + sum(shift * number for shift, number in seen.items()) / weight
                peaks.append((self._decode(centre), weight / total))
        return sorted(peak for peak in peaks if peak[1] >= least)

    def _check_member(self, name: str) -> None:
        if name != "circuit" and self._input.assumed and self.window.aliasing:
            raise InputError(
                "an outcome gives the energy only up to a period, and the ground energy is not "
                "known that well; plan with window=(low, high) around your best guess"
            )

    def _decode(self, outcome: float) -> float:
        energy = self.offset + self.period * outcome / 2 ** len(self._register)
        return energy - self.period * round((energy - self._middle) / self.period)

    def _outcome(self, key: str | int) -> int:
        return read_outcome(key, len(self._register))

    @property
    def _clock(self) -> Clock:
        return Clock(self._readout.points, self.hamiltonian.num_qubits)

    @property
    def _register(self) -> range:
        return self._clock.qubits

    @property
    def _evolved(self) -> list[int]:
        """The system's qubits and the ancillas."""
        start = self._register.stop
        return [*range(self.hamiltonian.num_qubits), *range(start, start + self.ancillas)]

    def _depth(self) -> int:
        width, evolved = self.counts.qubits, self._evolved
        opening, closing = (QuantumCircuit(width, 1) for _ in self._fixed_gates)
        for circuit, gates in zip((opening, closing), self._fixed_gates, strict=True):
            append_gates(circuit, gates)
        check_circuit_size(count(self._sequence(1)), "a smaller Hamiltonian")
        opening.compose(build(self._sequence(1).opening), evolved, inplace=True, copy=False)
        parts = [(cx_steps(opening, range(width)), 1)]
        for qubit, backward, steps in self._powers:
            control = self._choice.lowering.control(backward)
            for circuit, times in control.parts(self._sequence(steps).core):
                parts.append((cx_steps(circuit, [*evolved, qubit]), times))
        return depth_of([*parts, (cx_steps(closing, range(width)), 1)], width)

    @property
    def _rotations(self) -> tuple[int, int]:
        """Those that run once, and those that recur. An exact evolution has no step to recur."""
        once, repeated = (part.rotations for part in self._parts)
        return (once + repeated, 0) if self._splitting.exact else (once, repeated)

    def _sequence(self, steps: int) -> GateSequence:
        return GateSequence.from_formula(
            self._splitting, self.formula, self.time_step * steps, steps
        )

    @cached_property
    def _fixed_gates(self) -> list[list[Gate]]:
        parts = self._input.gates + self._clock.opening(), self._clock.closing()
        return list(map(with_exact_angles, parts))

    @cached_property
    def _powers(self) -> list[tuple[int, bool, int]]:
        """Each block's control, whether that switches to the backward evolution, and its steps."""
        blocks, reversible = [], self._sequence(1).reversible
        for qubit, weight in zip(self._register, self._clock.weights, strict=False):
            total = weight * self._readout.reps
            both, plain = divmod(total, 2) if reversible else (0, total)
            blocks += [(qubit, True, both), (qubit, False, plain)]
        return [block for block in blocks if block[2]]

    @cached_property
    def _parts(self) -> tuple[Tally, Tally]:
        """The gates of what runs once, and of the controlled kernels."""
        tally = self._choice.lowering.tally
        once = [*map(Tally.of, self._fixed_gates), tally(self._sequence(1).opening)]
        blocks = (tally(self._sequence(n).core, backward=both) for _, both, n in self._powers)
        return Tally.sum(once), Tally.sum(blocks)
