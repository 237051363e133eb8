"""An evolution whose small terms are sampled."""

from dataclasses import astuple, dataclass, field
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits.building import build
from pf_synth.circuits.counts import Counts, count
from pf_synth.circuits.evolution import Evolution
from pf_synth.circuits.sampling import (
    StageWriter,
    generator,
    length,
    mean_rotations,
    rotation_gates,
    stages,
)
from pf_synth.circuits.sequence import Block
from pf_synth.formulae import Formula
from pf_synth.splittings.tail import Division, Tail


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
        writer = StageWriter(self._division.head, self.tail, build)
        rng = self._draws if seed is None and self._draws else generator(seed)
        for block in self._blocks:
            writer.append(circuit, block, self._step, self._angle, rng)
        return circuit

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
    drawn = mean_rotations(division.tail, abs(step) * length(blocks), angle)
    head = (n * np.array(astuple(count(own)), float) for own, n in stages(division.head, blocks))
    return Counts(*map(round, sum(head, drawn * np.array([0, 1, *gates])).tolist()))
