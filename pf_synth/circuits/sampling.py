"""Circuits of a partly random formula (after Günther et al., arXiv:2503.05647).

The tail is sampled as in qDRIFT: in each sweep, each of its terms gets a Poisson number of
rotations of one angle. The mean is then exactly the formula on `Division.mean`, times a damping. A
stage is a forward and a backward sweep of the deterministic part, between two such draws.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from numbers import Integral, Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits.building import append_gates
from pf_synth.circuits.counts import Counts
from pf_synth.circuits.sequence import Block, GateSequence
from pf_synth.splittings import Gate, Splitting, Term
from pf_synth.splittings.synthesis import group_gates
from pf_synth.splittings.tail import Tail
from pf_synth.support.checks import finite, integer
from pf_synth.support.errors import InputError

ALWAYS = "always"
# A wider angle saves few rotations, and soon makes the damping no small effect of many.
WIDEST_ANGLE = 0.5


def read_randomized(randomized: Any) -> bool | float | str:
    """Check a user's `randomized`: a truth value, a cut, or "always"."""
    if isinstance(randomized, bool | np.bool_):
        return bool(randomized)
    if isinstance(randomized, str) and randomized == ALWAYS:
        return ALWAYS
    if isinstance(randomized, Integral) and randomized == 1:
        raise InputError("randomized=1 could be True or a cut; give True, or 1.0 for the cut")
    if isinstance(randomized, Real) and finite("randomized", randomized) > 0:
        return float(randomized)
    raise InputError(
        f"randomized must be True, False, {ALWAYS!r} or the positive coefficient under which terms "
        f"are sampled, not {randomized!r:.80}"
    )


def generator(seed: Any) -> np.random.Generator:
    """Return the random numbers for a user's seed. None gives new ones each time."""
    return np.random.default_rng(None if seed is None else integer("seed", seed, minimum=0))


def length(blocks: Sequence[Block]) -> float:
    """Return for how many steps the tail runs, forwards or backwards."""
    return sum(sum(map(abs, block.sweeps)) * block.repeats for block in blocks)


def stages(splitting: Splitting, blocks: Sequence[Block]) -> Iterator[tuple[GateSequence, int]]:
    """Yield a stage for each set of gates that the blocks hold, and how often that runs."""
    kinds = Counter[tuple[float, float]]()
    for block in blocks:
        for forward, backward in _pairs(block):
            kinds[float(forward != 0), float(backward != 0)] += block.repeats
    return ((_stage(splitting, 1.0, kind), times) for kind, times in kinds.items())


def timed_stages(
    splitting: Splitting, block: Block, step: float
) -> Iterator[tuple[GateSequence, int]]:
    """Yield each distinct stage of a block with its true times, and how often that runs."""
    for pair, times in Counter(_pairs(block)).items():
        yield _stage(splitting, step, pair), times * block.repeats


class StageWriter:
    """Appends stages of a partly random formula to circuits.

    Args:
        splitting: That of the deterministic part.
        tail: The terms to draw from.
        circuit_of: Makes the circuit of a deterministic stage.
        control: The qubit, if any, whose 0 turns the sampled rotations backwards.
        gates_of: Makes exp(-i T) for a sampled term T, up to a global phase.
    """

    def __init__(
        self,
        splitting: Splitting,
        tail: Tail,
        circuit_of: Callable[[GateSequence], QuantumCircuit],
        control: int | None = None,
        gates_of: Callable[[Term], list[Gate]] | None = None,
    ) -> None:
        self._tail = tail
        self._control = control
        self._gates_of = gates_of or (lambda term: group_gates((term,)))
        self._terms = [term for group in tail.groups for term in group]
        self._bounds = np.cumsum([abs(term.coefficient) for term in self._terms])
        self._stage = cache(lambda step, pair: circuit_of(_stage(splitting, step, pair)))
        self._rotation = cache(self._find_rotation)

    def append(
        self,
        circuit: QuantumCircuit,
        block: Block,
        step: float,
        angle: float,
        rng: np.random.Generator,
    ) -> None:
        """Add a block, in which the tail turns by `angle` at a time."""
        for forward, backward in _pairs(block) * block.repeats:
            append_gates(circuit, self._drawn(forward * step, 1, angle, rng))
            stage = self._stage(step, (forward, backward))
            circuit.compose(stage, range(stage.num_qubits), inplace=True, copy=False)
            append_gates(circuit, self._drawn(backward * step, -1, angle, rng))

    def _drawn(self, time: float, way: int, angle: float, rng: np.random.Generator) -> list[Gate]:
        number = rng.poisson(mean_rotations(self._tail, abs(time), angle))
        if not number:
            return []
        drawn = np.searchsorted(self._bounds, rng.uniform(0, self._bounds[-1], number))
        ordered = np.sort(drawn)[::way] if self._tail.listed else drawn
        signed = math.copysign(angle, time)
        return [gate for index in ordered.tolist() for gate in self._rotation(index, signed)]

    def _find_rotation(self, index: int, angle: float) -> list[Gate]:
        x, z, coefficient = self._terms[index]
        term = Term(x, z, angle if coefficient > 0 else -angle)
        if self._control is not None:
            term = Term(x, z | 1 << self._control, -term.coefficient)
        return self._gates_of(term)


def mean_rotations(tail: Tail, time: float, angle: float) -> float:
    """Return how many rotations evolve a density matrix at the tail's own speed for a time."""
    return tail.one_norm * time / (math.sin(angle) * math.cos(angle))


def rotation_gates(tail: Tail, *, controlled: bool) -> tuple[float, float]:
    """Return the mean CX of a sampled rotation, and its two-qubit gates where RZZ is native."""
    weight = tail.weight + 1 if controlled else tail.weight
    cx = 2 * (weight - 1)
    two_qubit = cx - 1
    if tail.listed and tail.terms and not controlled:
        # A term on one qubit has no pair of CX for an RZZ to replace.
        terms = (term for group in tail.groups for term in group)
        two_qubit += sum(abs(t.coefficient) for t in terms if t.weight == 1) / tail.one_norm
    return cx, two_qubit


def sampled_counts(tail: Tail, time: float, angle: float, gates: tuple[float, float]) -> Counts:
    """Return the tail's mean counts for a time, if each rotation has these `rotation_gates`."""
    rotations = mean_rotations(tail, time, angle)
    cx, two_qubit = gates
    return Counts(0, round(rotations), round(rotations * cx), round(rotations * two_qubit))


def _pairs(block: Block) -> list[tuple[float, float]]:
    return list(zip(block.sweeps[::2], block.sweeps[1::2], strict=True))


def _stage(splitting: Splitting, step: float, pair: tuple[float, float]) -> GateSequence:
    return GateSequence(splitting, step * sum(pair), step, (Block(pair),), 1, 1)
