"""A planned robust phase estimation: its counts, its Hadamard tests and their decoding."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits import Accuracy
from pf_synth.circuits.building import append_gates
from pf_synth.circuits.counts import add_up, repeated
from pf_synth.circuits.sampling import (
    StageWriter,
    generator,
    length,
    mean_rotations,
    rotation_gates,
    sampled_counts,
    timed_stages,
)
from pf_synth.circuits.sequence import Block
from pf_synth.fault_tolerant import FaultTolerantCounts, count_gates
from pf_synth.fault_tolerant.gradient_lowering import GradientLowering
from pf_synth.phase.assumptions import GradientUse, robust_assumptions
from pf_synth.phase.budget import Budget
from pf_synth.phase.estimation import PhaseEstimation
from pf_synth.phase.outcomes import blank_circuit, read_counts, read_outcome
from pf_synth.phase.robust.decoder import posterior_means, shortfall
from pf_synth.phase.robust.readout import RobustReadout, Schedule, TrotterRound
from pf_synth.phase.robust.signal import Overlap
from pf_synth.phase.shares import ROUNDING_SHARE
from pf_synth.splittings import Gate
from pf_synth.splittings.tail import Tail
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError

_IMPLAUSIBLE = 2.5  # standard deviations, each taken at its largest
_PHASE_GATE = FaultTolerantCounts(exponentials=0, rotations=1, cx=0, two_qubit=0)


@dataclass(frozen=True, eq=False, repr=False)
class RobustEstimation(PhaseEstimation):
    """Hadamard tests whose control switches between forward and backward evolution."""

    _readout: RobustReadout
    _schedule: Schedule
    _tail: Tail
    _overlap: Overlap

    @property
    def overlap(self) -> float | None:
        return self._overlap.known

    @property
    def needed_overlap(self) -> float:
        return self._overlap.needed

    @property
    def runs(self) -> int:
        return 1

    @property
    def expected_runs(self) -> float:
        return 1.0

    @property
    def assumptions(self) -> dict[str, str]:
        times = [own.time for own in self._rounds]
        gradient = GradientUse(self._choice.lowering.bits, self._rounding_shift, bool(self._adder))
        return robust_assumptions(self, self._input, gradient, times, self._schedule.trials)

    @property
    def tail(self) -> Tail | None:
        return self._tail if self._tail.terms else None

    @property
    def shots(self) -> int:
        return sum(own.shots for own in self._rounds)

    @property
    def time_step(self) -> float:
        return self._rounds[-1].step

    @property
    def steps(self) -> int:
        return sum(own.shots * own.steps for own in self._rounds)

    @property
    def period(self) -> float:
        return 2 * math.pi / self._rounds[0].time

    @cached_property
    def budget(self) -> Budget:
        readout = self._readout
        spare = (readout.synthesis_bias - self._rounding_shift) * self._signal_per_shift
        of_circuit = spare if readout.synthesis.mixed else spare / 2
        each = of_circuit / self._counts(self._rounds[-1], 1).rotations
        return Budget(self._choice.trotter, self._schedule.resolution, readout.synthesis_bias, each)

    @property
    def accuracy(self) -> Accuracy:
        trotter, noise = self.budget.trotter, self.budget.resolution
        method = (
            f"{self._sense}: shot noise {noise:.2g} (estimated from {self._schedule.trials:,} "
            f"simulated runs), rotation synthesis {self.budget.synthesis:.2g} (allowed for) and "
            f"Trotter error {trotter} ({trotter.method})"
        )
        combined = self._readout.combined
        low, high = trotter.range or (0.0, trotter.value)
        spread = combined(low, noise), combined(high, noise)
        return self._whole_error(
            Accuracy(combined(trotter.value, noise), "estimated", method, spread),
            f"The input has a weight of at least {self.needed_overlap:.3g} on {self._level_name}.",
            "The gap to the input's other levels is well above the precision.",
            "Each circuit runs for one shot, and is drawn afresh for each energy.",
        )

    @cached_property
    def counts(self) -> FaultTolerantCounts:
        total = add_up(*(self._counts(own, own.shots) for own in self._rounds))
        return self._synthesized(total, self._blank.num_qubits)

    @cached_property
    def deepest(self) -> FaultTolerantCounts:
        return self._synthesized(self._counts(self._rounds[-1], 1), self._blank.num_qubits)

    def circuits(self, *, seed: int | None = None) -> list[QuantumCircuit]:
        rng = generator(seed)
        self._check_size()
        splitting, formula = self._splitting, self.formula
        control = splitting.num_qubits
        plain = self._choice.lowering.circuit
        added = self._adder.rotation if self._adder else None
        processor = StageWriter(splitting, self._tail, plain, None, added)
        kernel = StageWriter(splitting, self._tail, partial(plain, backward=True), control, added)
        start = self._blank.copy()
        append_gates(start, self._opening_gates)
        start.h(control)
        circuits = []
        for index, (own, phase) in enumerate(self._tests()):
            circuit = start.copy(f"hadamard_test_{index}")
            processor.append(circuit, Block(formula.processor), own.step, own.angle, rng)
            kernel.append(circuit, Block(formula.kernel, own.steps), own.step, own.angle, rng)
            circuit.p(phase, control)
            circuit.h(control)
            circuit.measure(control, 0)
            circuit.metadata = {"shots": 1, "time": own.time}
            circuits.append(circuit)
        return circuits

    def decode(self, counts: Any) -> float:
        zero_shares = (
            sum(n for key, n in seen.items() if not read_outcome(key, 1)) / sum(seen.values())
            for seen in read_counts(counts, self.shots)
        )
        zeros = []
        for index, own in enumerate(self._rounds):
            _, shots = own.phases(index)
            zeros.append(np.array([[sum(islice(zero_shares, n)) for n in shots]], float))
        overlap = self._readout.weights[0]
        energy = float(posterior_means(self._rounds, zeros, overlap)[0])
        if shortfall(self._rounds, zeros, overlap, energy) > _IMPLAUSIBLE:
            warn(
                "these outcomes fit no energy: check that they are in the order of the circuits, "
                "that each shot had random numbers of its own, and that the input has the overlap"
            )
        return self._middle + energy

    def _check_decoding(self, name: str) -> None:
        if name != "decode":
            raise InputError(
                "robust phase estimation has many circuits and gives one energy, so it has no "
                f"{name}(); run circuits(seed=...) for one shot each, and give their counts to "
                "decode()"
            )

    @property
    def _rounds(self) -> list[TrotterRound]:
        return self._schedule.rounds

    def _tests(self) -> Iterator[tuple[TrotterRound, float]]:
        """Yield each shot's round and phase. That also counts its energy from the middle."""
        for index, own in enumerate(self._rounds):
            shift = (self._middle - self.offset) * own.time
            phases = (np.repeat(*own.phases(index)) + shift) % (2 * math.pi)
            yield from ((own, phase) for phase in phases.tolist())

    @cached_property
    def _blank(self) -> QuantumCircuit:
        return blank_circuit(
            1,
            system=self.hamiltonian.num_qubits,
            ancilla=self.ancillas,
            control=1,
            synthesis=self._readout.synthesis.ancillas,
        )

    @property
    def _signal_per_shift(self) -> float:
        """An error of the signal over its contrast is a phase, and over the time, an energy."""
        last = self._rounds[-1]
        return last.time * self._readout.weights[0] * math.exp(-last.damping)

    @cached_property
    def _rounding_shift(self) -> float:
        """What rounded angles do to the energy, if the last round had the worst of any round."""
        lowering = self._choice.lowering
        errors = []
        for own in self._rounds:
            errors.append(0.0)
            for block, backward in self._blocks(own):
                for stage, times in timed_stages(self._splitting, block, own.step):
                    errors[-1] += times * lowering.rounding(stage, backward=backward)
                if self._adder:
                    drawn = mean_rotations(self._tail, own.step * length([block]), own.angle)
                    errors[-1] += drawn * self._adder.rotation_tally(own.angle).error
        return 2 * max(errors) / self._signal_per_shift  # a spectral norm counts twice

    @property
    def _rounding_excess(self) -> float:
        return self._rounding_shift / (ROUNDING_SHARE * self._readout.synthesis_bias)

    @property
    def _adder(self) -> GradientLowering | None:
        """The lowering, if its gradient turns the sampled rotations too."""
        lowering = self._choice.lowering
        if self._readout.adds_tail and isinstance(lowering, GradientLowering):
            return lowering
        return None

    def _blocks(self, own: TrotterRound) -> list[tuple[Block, bool | None]]:
        """Return the processor, which needs no control, and the kernel, which is switched."""
        return [
            (Block(self.formula.processor), None),
            (Block(self.formula.kernel, own.steps), True),
        ]

    def _counts(self, own: TrotterRound, shots: int) -> FaultTolerantCounts:
        """Return the mean counts of so many of a round's circuits, before synthesis."""
        parts = [repeated(self._fixed_counts, shots)]
        for block, backward in self._blocks(own):
            for stage, times in timed_stages(self._splitting, block, own.step):
                counts = self._choice.lowering.counts(stage, backward=backward)
                parts.append(repeated(counts, shots * times))
            time = shots * own.step * length([block])
            parts.append(self._sampled_counts(time, own.angle, controlled=bool(backward)))
        return add_up(*parts)

    def _sampled_counts(self, time: float, angle: float, controlled: bool) -> FaultTolerantCounts:
        tail = self._tail
        if not self._adder:
            gates = rotation_gates(tail, controlled=controlled)
            return FaultTolerantCounts(**asdict(sampled_counts(tail, time, angle, gates)))
        drawn, each = mean_rotations(tail, time, angle), self._adder.rotation_tally(angle)
        cx = round(drawn * (each.cx + 2 * (tail.weight + controlled)))
        return FaultTolerantCounts(0, 0, cx, cx, toffolis=round(drawn * each.toffolis))

    @property
    def _opening_gates(self) -> list[Gate]:
        return self._input.exact_gates + self._choice.lowering.preparation

    @cached_property
    def _fixed_counts(self) -> FaultTolerantCounts:
        return add_up(count_gates(self._opening_gates), _PHASE_GATE)
