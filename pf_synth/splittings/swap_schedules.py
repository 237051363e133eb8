"""Swaps on a line that make given pairs of modes neighbours, each at some point."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import accumulate, chain, zip_longest
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

Pair = tuple[int, int]
_SPARSE_DEGREE = 4  # with more pairs for each mode, only the full network is tried
_PASSES = 3  # each starts from the order in which the one before has ended


class Round(NamedTuple):
    """Pairs interact, and then pairs swap. Place i stands for the line's places i and i + 1."""

    meetings: list[int]
    swaps: list[int]


class Schedule(NamedTuple):
    """The modes in their order on the line, at the `start` and at the `end` of the `rounds`."""

    start: list[int]
    rounds: list[Round]
    end: list[int]

    def cost(self, lone_swap: int, fused_swap: int = 1) -> int:
        """Return the swaps' CX. One that follows its pair's interaction shares that one's gates."""
        fused = sum(len(set(r.swaps) & set(r.meetings)) for r in self.rounds)
        return fused_swap * fused + lone_swap * (sum(len(r.swaps) for r in self.rounds) - fused)


def schedules(pairs: Collection[Pair], size: int) -> Iterator[Schedule]:
    """Yield schedules to choose from: odd-even networks, and greedy ones for sparse pairs."""
    graph = sparse.csr_array((np.ones(len(pairs)), np.transpose(list(pairs))), shape=(size, size))
    half = (size + 1) // 2
    zipped = sorted(range(size), key=lambda mode: (mode % half, mode))  # two spins, side by side
    for order in (list(range(size)), zipped, reverse_cuthill_mckee(graph).tolist()):
        yield from schedules_from(pairs, order)
    yield from zipped_schedules(pairs, list(range(size)))


def schedules_from(pairs: Collection[Pair], order: list[int]) -> Iterator[Schedule]:
    """Yield the schedules that start from one order, or from where such a one has ended."""
    yield _run(pairs, order, None)
    for patient in (True, False) if len(pairs) <= _SPARSE_DEGREE * len(order) else ():
        start = order
        for _ in range(_PASSES):
            schedule = _run(pairs, start, patient)
            yield schedule
            start = schedule.end


def zipped_schedules(pairs: Collection[Pair], modes: Sequence[int]) -> Iterator[Schedule]:
    """Yield schedules for a planar lattice, in which each diagonal meets its two neighbours.

    Each is first zipped with the one before it and then with the one after it, or the other way
    round (Hagge, arXiv:2001.08324).
    """
    if len(pairs) > _SPARSE_DEGREE * len(modes):
        return
    partners = _Line(pairs, modes).waiting
    corner = min(modes, key=lambda mode: len(partners[mode]))
    for mirrored in (1, -1):
        diagonals = _levels(partners, corner, modes[::mirrored])
        if sum(map(len, diagonals)) < len(modes):
            return
        even, odd = (_zipped([*[[]] * skip, *diagonals], partners) for skip in (0, 1))
        yield from (_run(pairs, even, True, odd), _run(pairs, odd, True, even))


def _levels(partners: dict[int, set[int]], root: int, modes: Sequence[int]) -> list[list[int]]:
    """Return the modes at each distance from one, in the order of their partners before them."""
    levels, seen = [[root]], {root}
    while level := [m for m in modes if m not in seen and not partners[m].isdisjoint(levels[-1])]:
        levels.append(sorted(level, key=lambda mode: _middle(partners[mode], levels[-1])))
        seen.update(level)
    return levels


def _zipped(levels: Sequence[list[int]], partners: dict[int, set[int]]) -> list[int]:
    """Merge the first level with the second, the third with the fourth, and so on."""
    order = []
    for low, high in zip_longest(levels[::2], levels[1::2], fillvalue=list[int]()):
        keys = {mode: (float(rank), 0.0) for rank, mode in enumerate(low)}
        for rank, mode in enumerate(high):
            keys[mode] = _middle(partners[mode], low), rank - (len(high) - 1) / 2
        order += sorted(keys, key=keys.__getitem__)
    return order


def _middle(partners: set[int], level: Sequence[int]) -> float:
    return fmean([rank for rank, mode in enumerate(level) if mode in partners] or [0])


def in_parallel(lines: Sequence[Schedule]) -> Schedule:
    """Return schedules that run at once, on one part of a line each."""
    firsts = list(accumulate((len(line.start) for line in lines), initial=0))

    def joined(lists: Iterable[list[int]]) -> list[int]:
        return [first + own for first, row in zip(firsts, lists, strict=False) for own in row]

    together = zip_longest(*(line.rounds for line in lines), fillvalue=Round([], []))
    rounds = [Round(*map(joined, zip(*own, strict=True))) for own in together]
    return Schedule(joined(line.start for line in lines), rounds, joined(s.end for s in lines))


def sorting_rounds(order: Sequence[int]) -> list[list[int]]:
    """Return rounds of disjoint swaps that lead from the ascending order to `order`."""
    keys = np.argsort(order).tolist()
    rounds: list[list[int]] = []
    while True:
        swaps: list[int] = []
        for place in range(len(keys) - 1):
            if keys[place] > keys[place + 1] and swaps[-1:] != [place - 1]:
                keys[place], keys[place + 1] = keys[place + 1], keys[place]
                swaps.append(place)
        if not swaps:
            return rounds
        rounds.append(swaps)


class _Line:
    """Modes on a line, and the partners that each has yet to meet."""

    def __init__(self, pairs: Collection[Pair], order: Sequence[int]) -> None:
        self.modes = list(order)
        self.places = {mode: place for place, mode in enumerate(order)}
        self.waiting: dict[int, set[int]] = {mode: set() for mode in order}
        for a, b in pairs:
            self.waiting[a].add(b)
            self.waiting[b].add(a)

    def meet(self) -> list[int]:
        modes = self.modes
        ready = [i for i in range(len(modes) - 1) if modes[i + 1] in self.waiting[modes[i]]]
        for a, b in (modes[i : i + 2] for i in ready):
            self.waiting[a].remove(b)
            self.waiting[b].remove(a)
        return ready

    def swap(self, place: int) -> int:
        a, b = self.modes[place : place + 2]
        self.modes[place : place + 2] = b, a
        self.places[a], self.places[b] = place + 1, place
        return place

    def swap_if_useful(self, places: Iterator[int] | Sequence[int]) -> list[int]:
        swaps: dict[int, None] = {}
        for place in places:
            if not swaps.keys() & {place - 1, place, place + 1} and self._gain(place) > 1e-9:
                swaps[self.swap(place)] = None
        return list(swaps)

    def swap_towards(self, goal: Sequence[int], places: Iterable[int]) -> list[int]:
        ranks = {mode: rank for rank, mode in enumerate(goal)}
        swaps: dict[int, None] = {}
        for place in places:
            is_free = not swaps.keys() & {place - 1, place, place + 1}
            if is_free and ranks[self.modes[place]] > ranks[self.modes[place + 1]]:
                swaps[self.swap(place)] = None
        return list(swaps)

    def nearest_partners(self) -> range:
        """Return the swaps that join the nearest two modes that have yet to meet."""
        gaps = (
            range(self.places[a], self.places[b] - 1) for a in self.modes for b in self.waiting[a]
        )
        return min(filter(None, gaps), key=len)

    def _gain(self, place: int) -> float:
        """Return how far a swap lowers the logarithms of all distances between partners."""
        return sum(
            math.log(abs(self.places[partner] - old) / abs(self.places[partner] - new))
            for old, new in ((place, place + 1), (place + 1, place))
            for partner in self.waiting[self.modes[old]]
            if self.places[partner] != new
        )


def _run(
    pairs: Collection[Pair], order: Sequence[int], patient: bool | None, goal: Sequence[int] = ()
) -> Schedule:
    """Swap every pair in turn, or else greedily. If `patient`, lone swaps wait for fused ones.

    The first swaps lead to the order `goal`, if there is one.
    """
    line = _Line(pairs, order)
    rounds: list[Round] = []
    forced: list[int] = []
    everywhere = range(len(order) - 1)
    while True:
        meetings = line.meet()
        if not any(line.waiting.values()):
            return Schedule(list(order), [*rounds, Round(meetings, [])], line.modes)
        goal = () if goal == line.modes else goal
        if goal:
            swaps = line.swap_towards(goal, chain(meetings, everywhere))
        elif patient is None:
            swaps = [line.swap(place) for place in everywhere[len(rounds) % 2 :: 2]]
        elif forced:
            swaps = [line.swap(forced.pop(0))]
        else:
            swaps = line.swap_if_useful(meetings if patient else chain(meetings, everywhere))
            swaps = swaps or line.swap_if_useful(everywhere)
            if not swaps:
                forced = list(line.nearest_partners())
        rounds.append(Round(meetings, swaps))
