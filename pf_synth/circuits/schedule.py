"""The one schedule behind gates, counts and simulation.

A splitting is a row of cells: link 0, fragment 0, link 1, fragment 1, and so on. A formula walks
up and down that row. Neighbouring exponentials of one fragment merge wherever the walk turns.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from pf_synth.formulae import Formula
from pf_synth.splittings import Splitting

_OUTSIDE = -1  # the user's basis, before link 0


class Segment(NamedTuple):
    """Cells to pass in order. Fragments run for `weight` steps, or are skipped if it is None."""

    cells: range
    weight: float | None


class Schedule(NamedTuple):
    """`head`, then `body` repeated `repeats` times, then `tail`."""

    head: Sequence[Segment]
    body: Sequence[Segment] = ()
    repeats: int = 0
    tail: Sequence[Segment] = ()

    def parts(self) -> Iterator[tuple[Sequence[Segment], int]]:
        """Yield each part that is not empty, with how often it runs."""
        parts = ((self.head, 1), (self.body, self.repeats), (self.tail, 1))
        return ((segments, times) for segments, times in parts if segments and times)


class _Run(NamedTuple):
    first: int
    last: int
    weight: float


def is_exact(splitting: Splitting) -> bool:
    """Say whether one sweep is the whole evolution, whatever the formula."""
    return splitting.commuting or len(splitting.fragments) <= 1


def schedule(splitting: Splitting, formula: Formula, reps: int, *, bare: bool = False) -> Schedule:
    """Return processor, kernel x reps, inverse processor, at a size that `reps` does not change.

    If `bare`, the processor is left out.
    """
    if is_exact(splitting):
        return Schedule(walk(splitting, [float(reps)]))
    processor = () if bare else formula.processor
    return _once(len(splitting.fragments), formula.kernel, processor)._replace(repeats=reps - 1)


@lru_cache(maxsize=256)
def _once(size: int, kernel: tuple[float, ...], processor: tuple[float, ...]) -> Schedule:
    *opening, closing = _merged(_runs(kernel, size))
    head = _merged([*_runs(processor, size), *opening])
    body = _merged([closing, *opening])
    tail = _merged([closing, *_runs(inverse_weights(processor), size)])
    here = opening[-1].last
    return Schedule(_route(head, _OUTSIDE), _route(body, here), 0, _route(tail, here, leave=True))


def processor_schedule(splitting: Splitting, formula: Formula) -> Schedule:
    """Return the processor alone: what a bare schedule lacks at its start."""
    return Schedule(() if is_exact(splitting) else walk(splitting, formula.processor))


def walk(splitting: Splitting, weights: Sequence[float]) -> Sequence[Segment]:
    """Return the segments of some alternating sweeps, from the user's basis and back to it."""
    return _walk(len(splitting.fragments), tuple(weights))


@lru_cache(maxsize=256)
def _walk(size: int, weights: tuple[float, ...]) -> Sequence[Segment]:
    return _route(_merged(_runs(weights, size)), _OUTSIDE, leave=True)


def inverse_weights(weights: Sequence[float]) -> list[float]:
    """Return the sweeps that undo an even number of sweeps."""
    return [-weight for weight in reversed(weights)]


def _runs(weights: Sequence[float], size: int) -> Iterator[_Run]:
    """Yield each sweep with its two outer fragments set apart, so that they can merge."""
    forward = [(0, 0), (1, size - 2), (size - 1, size - 1)]
    forward = forward if size > 2 else [(j, j) for j in range(size)]
    backward = [(last, first) for first, last in reversed(forward)]
    for index, weight in enumerate(weights):
        if weight:
            yield from (_Run(*ends, weight) for ends in (backward if index % 2 else forward))


def _merged(runs: Iterable[_Run]) -> list[_Run]:
    merged: list[_Run] = []
    for run in runs:
        if merged and merged[-1].first == merged[-1].last == run.first == run.last:
            run = run._replace(weight=merged.pop().weight + run.weight)
        merged.append(run)
    return merged


def _route(runs: Sequence[_Run], here: int, *, leave: bool = False) -> list[Segment]:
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
    return [segment for segment in segments if segment.cells]


def _travel(start: int, end: int) -> Segment:
    """Pass the links from the basis of one fragment to that of another."""
    if end >= start:
        return Segment(range(2 * start + 2, 2 * end + 1), None)
    return Segment(range(2 * start, 2 * end + 1, -1), None)
