"""Orders of fermionic modes from which a swap network is short, whatever their given numbers."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian, reverse_cuthill_mckee

from pf_synth.splittings.swap_network import terms_by_pair
from pf_synth.splittings.swap_schedules import Pair, Schedule, schedules_from, zipped_schedules
from pf_synth.splittings.terms import Term, bits

_DIGITS = 9  # to which modes must agree to count as alike
_FERMIONIC_SWAP = 2  # CX
_MIXTURES = 4  # of two eigenvectors; on a square lattice, only some run along a diagonal


def line_order(terms: Sequence[Term], size: int) -> list[int]:
    """Return the modes in the order of one line. The given order wins a tie."""
    pairs = terms_by_pair(terms)
    return _cheapest_start(pairs, _by_likeness(terms, size), fused_swap=1)


def parallel_order(terms: Sequence[Term], size: int) -> list[int] | None:
    """Return one line after another for the sets of modes that no hop leaves, if there are several.

    A set that is a copy of the first, as one spin is of the other, gets the first one's order.
    """
    pairs = terms_by_pair(terms)
    hops = [pair for pair, own in pairs.items() if any(term.x for term in own)]
    sets = sorted(_components(hops, _by_likeness(terms, size)), key=len, reverse=True)
    if len(sets) < 2 or len(sets[1]) < 2:
        return None
    lines: list[list[int]] = []
    for modes in sets:
        inside = [pair for pair in pairs if set(modes).issuperset(pair)]
        copy = _copied(lines[0], modes, pairs) if lines else None
        lines.append(copy or _cheapest_start(inside, modes, fused_swap=0))
    return [mode for line in lines for mode in line]


def banded_order(terms: Sequence[Term], size: int) -> list[int]:
    """Return an order in which the modes that one term flips are near each other."""
    flipped = {term.x: list(bits(term.x)) for term in terms}.values()
    pairs = {(a, b) for modes in flipped for a in modes for b in modes if a < b}
    orders = _starts(pairs, _by_likeness(terms, size))

    def length(order: list[int]) -> int:
        places = np.argsort(order)
        ends = (np.sort(places[modes]) for modes in flipped if len(modes) % 2 == 0)
        return sum(int(own[1::2].sum() - own[::2].sum()) for own in ends)

    return min([list(range(size)), *orders], key=length)


def _by_likeness(terms: Sequence[Term], size: int) -> list[int]:
    """Sort the modes by their energies and couplings, so that no tie is broken by their numbers."""
    keys = np.zeros((size, 2))
    for term in terms:
        if term.weight == 1:
            keys[term.support.bit_length() - 1, 0] -= term.coefficient
        else:
            keys[list(bits(term.x or term.z)), 1] += abs(term.coefficient)
    return sorted(range(size), key=lambda mode: tuple(keys[mode].round(_DIGITS)))


def _cheapest_start(pairs: Collection[Pair], modes: list[int], fused_swap: int) -> list[int]:
    def cost(schedule: Schedule) -> tuple[int, bool, int]:
        is_moved = schedule.start != sorted(modes)
        return schedule.cost(_FERMIONIC_SWAP, fused_swap), is_moved, len(schedule.rounds)

    starts = dict.fromkeys(map(tuple, [sorted(modes), *_starts(pairs, modes)]))
    greedy = (schedule for own in starts for schedule in schedules_from(pairs, list(own)))
    return min([*greedy, *zipped_schedules(pairs, modes)], key=cost).start


def _starts(pairs: Collection[Pair], modes: list[int]) -> Iterator[list[int]]:
    """Yield Cuthill and McKee's order, and those of the Laplacian's lowest eigenvectors."""
    yield [modes[place] for place in reverse_cuthill_mckee(_graph(pairs, modes))]
    parts = _components(pairs, modes)
    bases = [np.linalg.eigh(laplacian(_graph(pairs, own).toarray()))[1] for own in parts]
    for angle in np.arange(_MIXTURES) * np.pi / _MIXTURES:
        order = []
        for own, basis in zip(parts, bases, strict=True):
            mixture = np.array([0, np.cos(angle), np.sin(angle)])[: len(own)]
            heights = (basis[:, :3] @ mixture).round(_DIGITS)
            order += [own[place] for place in np.argsort(heights, kind="stable")]
        yield order


def _copied(line: list[int], modes: list[int], pairs: Collection[Pair]) -> list[int] | None:
    """Return each mode's one partner among other `modes`, if these are coupled just as they are."""

    def is_coupled(a: int, b: int) -> bool:
        return (min(a, b), max(a, b)) in pairs

    copy = [b for a in line for b in modes if is_coupled(a, b)]
    if len(copy) != len(line) or sorted(copy) != sorted(modes):
        return None
    return None if (_graph(pairs, line) != _graph(pairs, copy)).nnz else copy


def _components(pairs: Collection[Pair], modes: list[int]) -> list[list[int]]:
    count, labels = connected_components(_graph(pairs, modes))
    return [[modes[place] for place in np.flatnonzero(labels == own)] for own in range(count)]


def _graph(pairs: Collection[Pair], modes: Sequence[int]) -> sparse.csr_array:
    """Return the symmetric matrix of the pairs among some modes, in their order."""
    places = {mode: place for place, mode in enumerate(modes)}
    inside = [(places[a], places[b]) for a, b in pairs if a in places and b in places]
    ends = np.array(inside, int).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(len(inside)), ends), shape=(len(modes),) * 2)
    return graph + graph.T
