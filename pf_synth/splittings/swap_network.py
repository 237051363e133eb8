"""Terms on any two qubits or fermionic modes, with gates between neighbours on a line only.

Swaps are basis changes, so a backward sweep puts every qubit back. A fermionic swap also keeps the
order of Jordan-Wigner strings, so a hop between modes that it has made neighbours has none.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, starmap

from pf_synth.splittings.costs import CostModel
from pf_synth.splittings.gates import Gate
from pf_synth.splittings.splitting import (
    BasisChange,
    Fragment,
    NotApplicableError,
    PastLimitError,
    PauliFragment,
)
from pf_synth.splittings.swap_schedules import (
    Pair,
    Schedule,
    in_parallel,
    schedules,
    sorting_rounds,
)
from pf_synth.splittings.terms import Term, TermGroup, all_commute, bits, group_by_x_mask

MAX_SWAP_QUBITS = 400
_USUAL_SWEEPS = 20  # over which the way into the starting order is paid


def swap_gates(a: int, b: int, *, fermionic: bool = False) -> list[Gate]:
    there, back = Gate("cx", (a, b)), Gate("cx", (b, a))
    return [Gate("h", (a,)), there, back, Gate("h", (b,))] if fermionic else [there, back, there]


def swap_network(
    terms: Sequence[Term], num_qubits: int, model: CostModel, *, parallel: bool = False
) -> tuple[list[Fragment], list[BasisChange]]:
    """Return a sweep through all pairs, with half of the one-qubit terms at each end.

    If `parallel`, each run of modes that no hop leaves gets a line of its own, as each spin of a
    Hubbard model may. The diagonal terms between these lines open the sweep.
    """
    fermionic = parallel or any(term.weight > 2 for term in terms)
    if fermionic and not all(map(is_on_two_modes, terms)):
        raise NotApplicableError(
            "each term must act on two qubits, or be a Jordan-Wigner hop between two modes"
        )
    if num_qubits > MAX_SWAP_QUBITS:
        raise PastLimitError(f"it takes at most {MAX_SWAP_QUBITS} qubits")
    pairs = terms_by_pair(terms)
    if not pairs:
        raise NotApplicableError("no term couples two qubits")
    lines = _lines(pairs, num_qubits) if parallel else [range(num_qubits)]
    line_of = {mode: line for line in lines for mode in line}
    between = [term for (a, b), own in pairs.items() if b not in line_of[a] for term in own]

    def cost(schedule: Schedule) -> tuple[float, int]:
        entrance = sum(map(len, sorting_rounds(schedule.start))) if fermionic else 0
        swaps = schedule.cost(2 if fermionic else 3, 0 if parallel else 1)
        return swaps + 4 * entrance / _USUAL_SWEEPS, len(schedule.rounds)

    def cheapest(line: range) -> Schedule:
        own = [(a - line.start, b - line.start) for a, b in pairs if a in line and b in line]
        return min(schedules(own, len(line)), key=cost) if own else Schedule([0], [], [0])

    schedule = in_parallel(list(map(cheapest, lines)))
    row = _Row(schedule.start, fermionic, model)
    row.add([(term,) for term in between])
    halves = [term.scaled(0.5) for term in terms if term.weight == 1]
    fields: list[list[TermGroup]] = [
        [(t,) for t in halves if t.axis(t.support.bit_length() - 1) == a] for a in "XYZ"
    ]
    for layer in fields:
        row.add(layer)
    for meetings, swaps in schedule.rounds:
        # Pairs that are about to swap come last, so that each can share one block with its swap.
        lone = [[i for i in meetings if i % 2 == odd and i not in swaps] for odd in (0, 1)]
        for places in (*lone, [i for i in meetings if i in swaps]):
            blocks = [pairs[min(p), max(p)] for p in (row.modes[i : i + 2] for i in places)]
            for layer in _commuting_parts(blocks):
                row.add(layer)
        row.swap(swaps)
    for layer in reversed(fields):
        row.add(layer)
    return row.fragments, row.basis_changes


def terms_by_pair(terms: Sequence[Term]) -> dict[Pair, list[Term]]:
    """Return the terms on each pair of qubits, or of modes with a string between them."""
    pairs: dict[Pair, list[Term]] = {}
    for term in (term for term in terms if term.weight > 1):
        a, b = bits(term.x if term.weight > 2 else term.support)
        pairs.setdefault((a, b), []).append(term)
    return pairs


def _lines(pairs: dict[Pair, list[Term]], size: int) -> list[range]:
    """Return the shortest runs of modes that no hop leaves."""
    hops = (pair for pair, terms in pairs.items() if any(term.x for term in terms))
    inner = {mode for a, b in hops for mode in range(a + 1, b + 1)}
    lines = list(starmap(range, pairwise(mode for mode in range(size + 1) if mode not in inner)))
    if sum(len(line) > 1 for line in lines) < 2:
        raise NotApplicableError("it needs several runs of modes that no hop leaves")
    return lines


def is_on_two_modes(term: Term) -> bool:
    """Say whether a term is diagonal on two modes at most, or a hop with its string."""
    if not term.x:
        return term.weight <= 2
    low, high = term.x & -term.x, 1 << term.x.bit_length() - 1
    return term.x == low + high and term.z & ~term.x == high - 2 * low


def _commuting_parts(blocks: Sequence[Sequence[Term]]) -> Iterator[list[TermGroup]]:
    """Yield layers that each take groups that commute from every block, until none is left."""
    waiting = list(map(group_by_x_mask, blocks))
    while any(waiting):
        layer: list[TermGroup] = []
        for groups in waiting:
            taken: list[Term] = []
            for group in list(groups):
                if all_commute([*taken, *group]):
                    taken += group
                    layer.append(group)
                    groups.remove(group)
        yield layer


class _Row:
    """Fragments and basis changes in the making. The line's place i is the qubit `wires[i]`."""

    def __init__(self, start: list[int], fermionic: bool, model: CostModel) -> None:
        self.fragments: list[Fragment] = []
        self.basis_changes: list[BasisChange] = []
        self._fermionic = fermionic
        self._model = model
        # The layout can order qubits at will, but modes that pass each other need a sign.
        first, *others = (sorting_rounds(start) if fermionic else []) or [[]]
        self.modes = sorted(start) if fermionic else list(start)
        for place in first:
            self.modes[place : place + 2] = place + 1, place
        self._gates = [Gate("cz", (place, place + 1)) for place in first]
        self._wires = list(self.modes)
        for swaps in others:
            self.swap(swaps)

    def swap(self, places: Sequence[int]) -> None:
        for i in places:
            self._gates += swap_gates(*self._wires[i : i + 2], fermionic=self._fermionic)
            self.modes[i : i + 2] = self.modes[i + 1], self.modes[i]

    def add(self, groups: Sequence[TermGroup]) -> None:
        if groups:
            places = {mode: place for place, mode in enumerate(self.modes)}
            framed = [tuple(self._on_wires(term, places) for term in group) for group in groups]
            self.fragments.append(PauliFragment(groups, framed, self._model))
            self.basis_changes.append(BasisChange(self._gates))
            self._gates = []

    def _on_wires(self, term: Term, places: dict[int, int]) -> Term:
        x, z, coefficient = term
        if self._fermionic and x:
            a, b = bits(x)
            z &= x
            if places[a] > places[b]:  # as under a CZ: XX and YY trade places, and XY is -YX
                coefficient *= (-1) ** z.bit_count()
                z ^= x
        x, z = (sum(1 << self._wires[places[q]] for q in bits(mask)) for mask in (x, z))
        return Term(x, z, coefficient)
