"""An evolution whose small terms are sampled."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits.building import build
from pf_synth.circuits.counts import Counts, add_up, count, repeated
from pf_synth.circuits.sampling import (
    StageWriter,
    generator,
    length,
    rotation_gates,
    sampled_counts,
    stages,
)
from pf_synth.circuits.sequence import Block
from pf_synth.evolution.result import Evolution
from pf_synth.formulae import Formula
from pf_synth.splittings.division import Division
from pf_synth.splittings.tail import Tail


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledEvolution(Evolution):
    """Random circuits, whose average channel has the `accuracy`. The tail turns by one angle."""

    _division: Division
    _angle: float
    _draws: np.random.Generator | None = field(repr=False)

    @property
    def tail(self) -> Tail:
        return self._division.tail

    @cached_property
    def counts(self) -> Counts:
        gates = rotation_gates(self.tail, controlled=False)
        return mean_counts(self._division, self._blocks, self._step, self._angle, gates)

    def _gates(self, seed: int | None) -> QuantumCircuit:
        circuit = QuantumCircuit(self.num_qubits)
        writer = StageWriter(self._division.deterministic, self.tail, build)
        rng = self._draws if seed is None and self._draws else generator(seed)
        for block in self._blocks:
            writer.append(circuit, block, self._step, self._angle, rng)
        return circuit

    def _description(self) -> str:
        return f"{super()._description()} and {self.tail.terms:,} sampled terms"

    @property
    def _blocks(self) -> list[Block]:
        return blocks_of(self.formula, self.reps)

    @property
    def _step(self) -> float:
        return float(self.time / self.reps)


def blocks_of(formula: Formula, reps: int) -> list[Block]:
    return [
        Block(formula.processor),
        Block(formula.kernel, reps),
        Block(formula.processor).inverse(),
    ]


def mean_counts(
    division: Division, blocks: list[Block], step: float, angle: float, gates: tuple[float, float]
) -> Counts:
    """Return them to the nearest gate, if a sampled rotation has these two-qubit `gates`."""
    sampled = sampled_counts(division.tail, abs(step) * length(blocks), angle, gates)
    fixed = (repeated(count(own), times) for own, times in stages(division.deterministic, blocks))
    return add_up(sampled, *fixed)
