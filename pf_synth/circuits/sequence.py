"""The one description of a circuit that gates, counts, control and simulation read.

A splitting is a row of cells: basis change 0, fragment 0, basis change 1, fragment 1, and so on.
A sequence walks up and down that row. Neighbouring exponentials of one fragment merge wherever the
walk turns.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple, Self

import numpy as np

from pf_synth.formulae import Formula
from pf_synth.splittings import BasisChange, Fragment, Splitting

_OUTSIDE = -1  # the user's basis, before basis change 0
ONE_WAY = (1.0, 0.0)  # the kernel of the first-order formula


class Block(NamedTuple):
    """Weights of alternating sweeps, forwards first, and how often they all run.

    Attributes:
        ends: For each sweep the weights of the first and the last fragment, if those differ.
    """

    sweeps: tuple[float, ...]
    repeats: int = 1
    ends: tuple[tuple[float, float], ...] = ()

    @property
    def weights(self) -> list[tuple[float, float, float]]:
        """For each sweep, those of the first fragment, of the inner ones and of the last."""
        ends = self.ends or [(weight, weight) for weight in self.sweeps]
        return [(a, weight, b) for weight, (a, b) in zip(self.sweeps, ends, strict=True)]

    def inverse(self) -> "Block":
        """Return the block that undoes an even number of sweeps."""
        ends = tuple((-first, -last) for first, last in reversed(self.ends))
        return Block(tuple(-weight for weight in reversed(self.sweeps)), self.repeats, ends)


# Half of F is each end of a sweep, so this is F(s) V(-a) F(-2s) V(a) F(s). It makes the commutator
# of F and V by which a corrected interaction's eigenvectors are off, for which a s = 1 / 96.
_CORRECTED_PROCESSOR = Block((-1 / 12, 1 / 12), ends=((1 / 4, -1 / 4), (1 / 4, -1 / 4)))


class Segment(NamedTuple):
    """Cells to pass in order. Fragments run for `weight` steps, or are skipped if it is None."""

    cells: range
    weight: float | None
    clock: float = 0.0  # in steps; the time at which a drive is read


@dataclass(frozen=True, eq=False)
class Walk:
    """Segments that follow each other. Sequences of one shape share their walks."""

    segments: Sequence[Segment]

    @cached_property
    def passes(self) -> Counter[tuple[range, bool]]:
        """How often each run of cells is passed, with its fragments and without."""
        return Counter((cells, weight is not None) for cells, weight, _ in self.segments)


@dataclass(frozen=True)
class GateSequence:
    """Repeated blocks on a splitting, without the phase of its constant.

    Attributes:
        splitting: The cells.
        time: The time that it stands for: a number or a parameter expression.
        step: The time of a sweep of weight 1.
        blocks: In the order of application.
        order: The power of the step in the error of energies.
        state_order: The same for states.
    """

    splitting: Splitting
    time: Any
    step: Any
    blocks: tuple[Block, ...]
    order: int
    state_order: int

    @classmethod
    def from_formula(cls, splitting: Splitting, formula: Formula, time: Any, reps: int) -> Self:
        """Return the processor, the kernel `reps` times, and the inverse processor."""
        blocks: tuple[Block, ...] = (Block(formula.kernel, reps),)
        if isinstance(time, float) and time == 0:
            blocks = ()
        elif splitting.exact:
            blocks = (Block((float(reps),)),)
        elif splitting.permuting and formula.kernel == ONE_WAY:
            # The way back has to pass the swaps anyway, so it takes the next step.
            blocks = Block((1.0, 1.0), reps // 2), Block(ONE_WAY, reps % 2)
            blocks = tuple(block for block in blocks if block.repeats)
        elif splitting.processed:
            blocks = (_CORRECTED_PROCESSOR, *blocks, _CORRECTED_PROCESSOR.inverse())
        elif formula.processor:
            blocks = (Block(formula.processor), *blocks, Block(formula.processor).inverse())
        return cls(splitting, time, time / reps, blocks, formula.order, formula.state_order)

    @property
    def members(self) -> list[tuple[float, "GateSequence"]]:
        """The circuits that are run for it, each after the weight of its results."""
        return [(1.0, self)]

    @property
    def mirrored(self) -> "GateSequence":
        """The same formula on the fragments in the opposite order."""
        blocks = tuple(Block((0.0, *block.sweeps, 0.0), block.repeats) for block in self.blocks)
        return replace(self, blocks=blocks)

    @cached_property
    def opening(self) -> "GateSequence":
        """The first block if the last one undoes it, or else nothing. It needs no control."""
        undone = len(self.blocks) > 2 and self.blocks[0].inverse() == self.blocks[-1]
        return replace(self, blocks=self.blocks[:1] if undone else ())

    @cached_property
    def core(self) -> "GateSequence":
        """What lies between the opening and its inverse. It alone decides the energies."""
        return replace(self, blocks=self.blocks[1:-1] if self.opening.blocks else self.blocks)

    @property
    def shortened(self) -> "GateSequence":
        """The blocks, each run once."""
        return replace(self, blocks=tuple(block._replace(repeats=1) for block in self.blocks))

    def frozen(self, step: float) -> "GateSequence":
        """Return a sequence with gates of the same kinds: at another step, and with no drive."""
        return replace(self, step=step, splitting=self.splitting.envelope)

    @property
    def reversible(self) -> bool:
        """Whether the core with the opposite step is its inverse."""
        backwards = tuple(Block(b.sweeps[::-1], b.repeats) for b in reversed(self.core.blocks))
        return self.splitting.exact or self.core.blocks == backwards

    @cached_property
    def sweeps(self) -> int:
        """How many sweeps run in all."""
        return sum(len(block.sweeps) * block.repeats for block in self.blocks)

    @cached_property
    def distinct_sweeps(self) -> int:
        """How many run if no block repeats and the opening is not undone."""
        return sum(len(block.sweeps) for block in self.opening.blocks + self.core.blocks)

    @property
    def once(self) -> tuple[float, ...]:
        """The sweeps of every block, without their repeats."""
        return tuple(weight for block in self.blocks for weight in block.sweeps)

    def parts(self) -> Iterator[tuple[Walk, int]]:
        """Yield the merged walk in parts, each with how often it runs. Repeats add no length."""
        shape = tuple(block._replace(repeats=min(block.repeats, 2)) for block in self.blocks)
        for walk, index in _parts(len(self.splitting.fragments), shape):
            if walk.segments:
                yield walk, 1 if index is None else self.blocks[index].repeats - 1

    def unrolled(self) -> Iterator[Segment]:
        """Yield every segment in turn, with its clock.

        The clock is one more fragment, right after the first. So the first reads the time for which
        the last has run, all others that for which the first has, and both ends still merge.
        """
        ends = 1, len(self.splitting.cells) - 1
        before = np.zeros(2)
        for walk, times in self.parts():
            runs = [
                [(weight or 0.0) if end in cells else 0.0 for end in ends]
                for cells, weight, _ in walk.segments
            ]
            elapsed = np.cumsum(runs, axis=0)
            for repeat in range(times):
                clocks = (before + repeat * elapsed[-1] + elapsed).tolist()
                for (cells, weight, _), (first, last) in zip(walk.segments, clocks, strict=True):
                    yield Segment(cells, weight, last if ends[0] in cells else first)
            before = before + times * elapsed[-1]

    def walks(self) -> Iterator[tuple[Walk, int]]:
        """Yield the parts as gates need them: nothing repeats if the terms depend on time."""
        return iter([(Walk(list(self.unrolled())), 1)]) if self.splitting.timed else self.parts()

    def cells(self, segment: Segment) -> Iterator[BasisChange | Fragment]:
        """Yield a segment's basis changes, and the fragments that run, as they are at its clock."""
        drive = self.splitting.drive
        runs = segment.weight is not None
        factor = partial(drive.factor, self.drive_at(segment.clock)) if drive and runs else None
        for cell in map(self.splitting.cells.__getitem__, segment.cells):
            if isinstance(cell, BasisChange):
                yield cell
            elif runs:
                yield cell.rescaled(factor) if factor else cell

    def drive_at(self, clock: float) -> np.ndarray:
        """Return the values of the drive's profiles at a clock."""
        assert self.splitting.drive is not None
        profiles = self.splitting.drive.profiles
        if not self.splitting.timed:
            return profiles.means
        return profiles.continued(clock * self.step, self._overshoot * abs(self.step), self.order)

    @cached_property
    def _overshoot(self) -> float:
        """How many steps the clock may run before the start or past the end."""
        clocks = np.cumsum([0.0, *self.once])
        return float(max(-clocks.min(), clocks.max() - clocks[-1]))


@dataclass(frozen=True)
class MultiProduct(GateSequence):
    """Sequences on one splitting, whose expectation values are added with weights that sum to 1.

    To all that does not read its `members`, it is the longest of them.
    """

    weights: tuple[float, ...]
    sequences: tuple[GateSequence, ...]

    @classmethod
    def of(cls, weights: Iterable[float], sequences: Sequence[GateSequence]) -> Self:
        longest = max(sequences, key=lambda own: own.sweeps)
        shared = (getattr(longest, field.name) for field in fields(GateSequence))
        return cls(*shared, tuple(map(float, weights)), tuple(sequences))  # type: ignore[call-arg]

    @property
    def members(self) -> list[tuple[float, GateSequence]]:
        pairs = zip(self.weights, self.sequences, strict=True)
        return [(weight, replace(own, splitting=self.splitting)) for weight, own in pairs]


class _Run(NamedTuple):
    first: int
    last: int
    weight: float


@lru_cache(maxsize=1024)
def _parts(size: int, blocks: tuple[Block, ...]) -> list[tuple[Walk, int | None]]:
    """Return parts that run once, and between them the loop of each repeated block, by index."""
    parts: list[tuple[Walk, int | None]] = []
    here, waiting = _OUTSIDE, list[_Run]()
    for index, block in enumerate(blocks):
        runs = _merged(_runs(block, size))
        if block.repeats <= 1:
            waiting += runs
            continue
        # The loop starts at the block's last exponential, which can merge with the first.
        *leading, last = runs
        parts.append((_route(_merged(waiting + leading), here), None))
        here, waiting = leading[-1].last, [last]
        parts.append((_route(_merged([last, *leading]), here), index))
    return [*parts, (_route(_merged(waiting), here, leave=True), None)]


def _runs(block: Block, size: int) -> Iterator[_Run]:
    """Yield each sweep with its two outer fragments set apart, so that they can merge."""
    forward = [(0, 0), (1, size - 2), (size - 1, size - 1)]
    forward = forward if size > 2 else [(j, j) for j in range(size)]
    for index, weights in enumerate(block.weights):
        runs = [
            _Run(*ends, weight) for ends, weight in zip(forward, weights, strict=False) if weight
        ]
        yield from [_Run(b, a, weight) for a, b, weight in reversed(runs)] if index % 2 else runs


def _merged(runs: Iterable[_Run]) -> list[_Run]:
    merged: list[_Run] = []
    for run in runs:
        if merged and merged[-1].first == merged[-1].last == run.first == run.last:
            run = run._replace(weight=merged.pop().weight + run.weight)
        merged.append(run)
    return merged


def _route(runs: Sequence[_Run], here: int, *, leave: bool = False) -> Walk:
    segments = []
    for first, last, weight in runs:
        step = 1 if last >= first else -1
        segments += [
            _travel(here, first),
            Segment(range(2 * first + 1, 2 * last + 1 + step, step), weight),
        ]
        here = last
    if leave:
        segments.append(_travel(here, _OUTSIDE))
    return Walk([segment for segment in segments if segment.cells])


@lru_cache(maxsize=1024)
def _travel(start: int, end: int) -> Segment:
    """Pass the basis changes from the basis of one fragment to that of another."""
    if end >= start:
        return Segment(range(2 * start + 2, 2 * end + 1), None)
    return Segment(range(2 * start, 2 * end + 1, -1), None)
