"""Robust phase estimation with a partly random formula (Günther et al., arXiv:2503.05647)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from pf_synth.circuits import Accuracy
from pf_synth.circuits.building import append_gates, build
from pf_synth.circuits.sampling import (
    StageWriter,
    generator,
    length,
    mean_rotations,
    rotation_gates,
    stages,
)
from pf_synth.circuits.sequence import Block
from pf_synth.phase.assumptions import robust_assumptions
from pf_synth.phase.budget import Budget
from pf_synth.phase.estimation import PhaseCounts, PhaseEstimation
from pf_synth.phase.ground_signal import Overlap
from pf_synth.phase.hadamard import posterior_means, shortfall
from pf_synth.phase.lowering import Tally
from pf_synth.phase.outcomes import read_counts, read_outcome
from pf_synth.phase.schedules import Lap, RobustDemand, Timetable
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import with_exact_angles
from pf_synth.splittings.tail import Tail
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError

_IMPLAUSIBLE = 2.5  # standard deviations, each taken at its largest
_MANY_CIRCUITS = (
    "robust phase estimation has many circuits and gives one energy, so it has no {}; run "
    "circuits(seed=...) for one shot each, and give their counts to decode()"
)


@dataclass(frozen=True, eq=False, repr=False)
class RobustEstimation(PhaseEstimation):
    """Hadamard tests whose control switches between forward and backward evolution."""

    _demand: RobustDemand
    _schedule: Timetable
    _tail: Tail
    _overlap: Overlap

    @property
    def overlap(self) -> float | None:
        return self._overlap.known

    @property
    def needed_overlap(self) -> float:
        return self._overlap.needs

    @property
    def expected_runs(self) -> float:
        return 1.0

    @property
    def assumptions(self) -> dict[str, str]:
        given, (laps, _, trials) = self._input, self._schedule
        return robust_assumptions(self, given.assumed, given.is_known, laps, trials)

    @property
    def tail(self) -> Tail | None:
        return self._tail if self._tail.terms else None

    @property
    def shots(self) -> int:
        return sum(lap.round.shots for lap in self._laps)

    @property
    def time_step(self) -> float:
        return self._laps[-1].step

    @property
    def steps(self) -> int:
        return sum(lap.round.shots * lap.steps for lap in self._laps)

    @property
    def period(self) -> float:
        return 2 * math.pi / self._laps[0].round.time

    @cached_property
    def budget(self) -> Budget:
        # An error of the circuit moves the signal by as much, or twice that if it is a spectral
        # norm. Over the contrast, that is a phase, and over the time, an energy.
        demand, last = self._demand, self._laps[-1]
        contrast = demand.weights[0] * math.exp(-last.round.damping)
        whole = demand.synthesis_bias * last.round.time * contrast / (2 - demand.synthesis.mixed)
        each = whole / float(self._gates(last)[1])
        return Budget(self._choice.trotter, self._schedule.resolution, demand.synthesis_bias, each)

    @property
    def accuracy(self) -> Accuracy:
        budget, combined = self.budget, self._demand.combined
        trotter, noise = budget.trotter, budget.resolution
        method = (
            f"{self._sense}: shot noise {noise:.2g} (estimated from {self._schedule.trials:,} "
            f"simulated runs), rotation synthesis {budget.synthesis:.2g} (allowed for) and Trotter "
            f"error {trotter} ({trotter.method})"
        )
        ends = trotter.range or (0.0, trotter.value)
        spread = combined(ends[0], noise), combined(ends[1], noise)
        return self._whole_error(
            Accuracy(combined(trotter.value, noise), "estimated", method, spread),
            f"The input has a weight of at least {self.needed_overlap:.3g} on the ground state.",
            "The gap above the ground level is well above the precision.",
            "Each circuit runs for one shot, and is drawn afresh for each energy.",
        )

    @cached_property
    def counts(self) -> PhaseCounts:
        return self._counts(sum(lap.round.shots * self._gates(lap) for lap in self._laps))

    @cached_property
    def deepest(self) -> PhaseCounts:
        return self._counts(self._gates(self._laps[-1]))

    def circuits(self, *, seed: int | None = None) -> list[QuantumCircuit]:
        rng, circuits = generator(seed), list[QuantumCircuit]()
        self._check_size()
        (opening, core), control = self._writers(), self._splitting.num_qubits
        for lap, phase in self._tests():
            circuit = self._start.copy()
            opening.append(circuit, Block(self.formula.processor), lap.step, lap.angle, rng)
            core.append(circuit, Block(self.formula.kernel, lap.steps), lap.step, lap.angle, rng)
            circuit.p(phase, control)
            circuit.h(control)
            circuit.measure(control, 0)
            circuit.metadata = {"shots": 1, "time": lap.round.time}
            circuit.name = f"hadamard_test_{len(circuits)}"
            circuits.append(circuit)
        return circuits

    def decode(self, counts: Any) -> float:
        shares = [
            sum(share for key, share in seen.items() if not read_outcome(key, 1))
            for seen in read_counts(counts, self.shots)
        ]
        rounds = [lap.round for lap in self._laps]
        sizes = [own.phases(index)[1] for index, own in enumerate(rounds)]
        sums = np.add.reduceat(shares, np.cumsum([0, *np.concatenate(sizes)])[:-1])
        zeros = np.hsplit(sums[None], np.cumsum(list(map(len, sizes)))[:-1])
        overlap = self._demand.weights[0]
        energy = float(posterior_means(rounds, zeros, overlap)[0])
        if shortfall(rounds, zeros, overlap, energy) > _IMPLAUSIBLE:
            warn(
                "these outcomes fit no energy: check that they are in the order of the circuits, "
                "that each shot had random numbers of its own, and that the input has the overlap"
            )
        return self._middle + energy

    def _check_member(self, name: str) -> None:
        if name != "decode":
            raise InputError(_MANY_CIRCUITS.format(f"{name}()"))

    @property
    def _laps(self) -> list[Lap]:
        return self._schedule.laps

    def _tests(self) -> Iterator[tuple[Lap, float]]:
        """Yield each shot's round and phase. That also counts its energy from the middle."""
        for index, lap in enumerate(self._laps):
            shift = (self._middle - self.offset) * lap.round.time
            phases = (np.repeat(*lap.round.phases(index)) + shift) % (2 * math.pi)
            yield from ((lap, phase) for phase in phases.tolist())

    def _writers(self) -> tuple[StageWriter, StageWriter]:
        """Return those of the processor, which needs no control, and of the kernel."""
        head, controlled = self._splitting, self._choice.lowering.control(True).circuit
        return (
            StageWriter(head, self._tail, build),
            StageWriter(head, self._tail, controlled, head.num_qubits),
        )

    @cached_property
    def _preparation(self) -> list[Gate]:
        return with_exact_angles(self._input.gates)

    @cached_property
    def _start(self) -> QuantumCircuit:
        sizes = {"system": self.hamiltonian.num_qubits, "ancilla": self.ancillas, "control": 1}
        sizes["synthesis"] = int(self._demand.synthesis.ancilla)
        registers = (QuantumRegister(size, name) for name, size in sizes.items() if size)
        circuit = QuantumCircuit(*registers, ClassicalRegister(1, "outcome"))
        append_gates(circuit, self._preparation)
        circuit.h(self._splitting.num_qubits)
        return circuit

    def _gates(self, lap: Lap) -> np.ndarray:
        """Return the mean `Tally` of one of a round's circuits."""
        tally, gates = self._choice.lowering.tally, np.array(Tally.of(self._preparation), float)
        gates += Tally(rotations=1)  # the phase
        blocks = {None: Block(self.formula.processor), True: Block(self.formula.kernel, lap.steps)}
        for backward, block in blocks.items():
            for stage, times in stages(self._splitting, [block]):
                gates += times * np.array(tally(stage, backward=backward), float)
            drawn = mean_rotations(self._tail, lap.step * length([block]), lap.angle)
            gates[1:4] += drawn * np.array(
                [1, *rotation_gates(self._tail, controlled=bool(backward))]
            )
        return gates

    def _counts(self, mean: Any) -> PhaseCounts:
        gates, synthesis = Tally(*map(round, mean.tolist())), self._demand.synthesis
        qubits = self._splitting.num_qubits + 1 + synthesis.ancilla
        return PhaseCounts(*gates[:4], qubits, self._t_gates(gates), gates.toffolis)
