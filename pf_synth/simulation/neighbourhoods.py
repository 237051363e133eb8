"""Small systems cut out round some qubits, which run the same steps for the same time."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians import QubitHamiltonian
from pf_synth.simulation.driven import DrivenSystem
from pf_synth.simulation.preparation import Preparation
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting, Term, TermGroup
from pf_synth.splittings.drive import Drive
from pf_synth.splittings.splitting import SAME_BASIS, NotApplicableError, PauliFragment
from pf_synth.splittings.terms import bits, combined, packed, to_operator

_FADING = 0.5  # of a qubit's pull on its neighbours, for each step from the centre
_MOST_PAIRS = 1e7  # of terms that are compared: a few seconds


class _Anchors:
    """Gives the qubits that a cut must hold to keep a term: all but its Jordan-Wigner string.

    Leaving that out restricts an operator on fermions to some modes. A Z is more than such a sign
    if only some terms of a hop have it, or if it keeps the hop from commuting with a term on other
    qubits, as on the link of a gauge theory.
    """

    def __init__(self, terms: Iterable[Term], observed: Iterable[Term]) -> None:
        some, every = defaultdict[int, int](int), defaultdict[int, int](lambda: -1)
        for x, z, _ in terms:
            some[x] |= z
            every[x] &= z
        strings = [(string.x, string.z) for string in observed]
        if all(_is_fermionic(x, z) for x, z in (*some.items(), *strings)):
            self._signs = {x: _string(x) & z for x, z in every.items()}
        else:
            self._signs = _commuting_signs({x: z & ~x for x, z in every.items() if x}, strings)

    def __call__(self, term: Term) -> int:
        return term.support & ~self._signs.get(term.x, 0)


class Neighbourhood(NamedTuple):
    """Some `qubits`, and the `system` of the terms among them, which has them in that order.

    Its terms that couple qubits are multiplied by `boost`.
    """

    qubits: tuple[int, ...]
    system: System
    boost: float


class Neighbourhoods:
    """Cuts a system. Equal cuts are one object, whose exact evolution is then found once."""

    def __init__(
        self, system: System, preparation: Preparation | None, observed: Iterable[Term] = ()
    ) -> None:
        self._preparation = preparation
        self._drive = system.drive
        terms = [term for group in system.groups for term in group]
        self.anchors = _Anchors(terms, observed)
        self._terms = _TermIndex(((term,) for term in terms), self.anchors)
        self.couplings: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        # On each qubit, by the anchors of the terms that pull.
        self._pulls: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self.loads = np.zeros(system.hamiltonian.num_qubits)
        for term in terms:
            anchors = self.anchors(term)
            held = list(bits(anchors))
            self.loads[held] += abs(term.coefficient)
            for qubit in held:
                self._pulls[qubit][anchors] += abs(term.coefficient) * (len(held) - 1)
            for a, b in ((a, b) for a in held for b in held if a != b):
                self.couplings[a][b] += abs(term.coefficient)
        self._systems: dict[Hashable, System] = {}
        self._by_qubits: dict[frozenset[int], Neighbourhood] = {}
        self._by_system: dict[System, tuple[System, Sequence[int]]] = {}
        self.grown = cache(self._grown)
        self.around = cache(self._around)
        self.shared = cache(self._shared)

    def coverage(self, qubits: Sequence[int], core: int) -> float:
        """Return the share of the couplings of the first `core` qubits that the others hold."""
        outside = ~sum(1 << qubit for qubit in qubits)
        pulls = [pair for qubit in qubits[:core] for pair in self._pulls[qubit].items()]
        total = sum(pull for _, pull in pulls)
        return sum(pull for mask, pull in pulls if not mask & outside) / total if total else 1.0

    def pace(self, core: Sequence[int], qubits: Sequence[int]) -> float:
        """Return the most that a qubit of `core` is coupled to `qubits`, over the most in all.

        It is low beside a hub, whose many neighbours give it frequencies that no cut has.
        """
        rows = [self.couplings[qubit] for qubit in core]
        inside = max(sum(pull for b, pull in row.items() if b in qubits) for row in rows)
        return inside / max(sum(row.values()) for row in rows) if inside else 1.0

    def _around(self, centre: int, size: int, boost: float = 1.0) -> Neighbourhood:
        """Return up to `size` qubits round those of a mask, the nearest first."""
        qubits = self.grown(centre, size)
        found = [pair for _, group in self._terms.inside(qubits, boost) for pair in group]
        terms = sorted(combined(new for _, new in found))
        drive = self._drive and _cut_drive(self._drive, found)
        key = (
            len(qubits),
            tuple(terms),
            self._input_on(qubits),
            drive and tuple(tuple(drive.shares[t.x, t.z].items()) for t in terms),
        )
        if key not in self._systems:
            state = self._preparation.on(qubits) if self._preparation else None
            h = QubitHamiltonian(terms=to_operator(terms, len(qubits)))
            self._systems[key] = (
                DrivenSystem(h, state, drive) if drive and terms else System(h, state)
            )
        return Neighbourhood(qubits, self._systems[key], boost)

    def _input_on(self, qubits: Sequence[int]) -> Hashable:
        """Return what tells the input on some qubits from others, without its whole vector."""
        if self._preparation is None:
            return None
        factors = (self._preparation.factor_of[qubit] for qubit in qubits)
        return frozenset(
            (tuple(map(qubits.index, factor.qubits)), np.asarray(factor.vector, complex).tobytes())
            for factor in factors
        )

    def _shared(self, centre: int, size: int) -> Neighbourhood:
        """Return the qubits of `around`, in an order that lets many centres share one system.

        Near a boundary, many centres have the same qubits, each in an order of its own.
        """
        own = self.around(centre, size)
        qubits = frozenset(own.qubits)
        if qubits not in self._by_qubits:
            system, places = self._by_system.get(own.system, (own.system, range(len(qubits))))
            order = tuple(own.qubits[place] for place in places)
            self._by_qubits[qubits] = Neighbourhood(order, system, own.boost)
        shared = self._by_qubits[qubits]
        places = [own.qubits.index(qubit) for qubit in shared.qubits]
        self._by_system.setdefault(own.system, (shared.system, places))
        return shared

    def _grown(self, centre: int, size: int) -> tuple[int, ...]:
        """Add the qubits that pull most, with those that the input entangles them with.

        Ties go by the order of discovery, so that places which look alike give equal cuts.
        """
        taken: dict[int, None] = {}
        pulls = dict.fromkeys(bits(centre), 2.0)
        while pulls:
            qubit = max(pulls, key=lambda q: round(pulls[q], 12))
            group = self._preparation.factor_of[qubit].qubits if self._preparation else (qubit,)
            if len(taken) + len(group) > size:
                break
            reach = min(pulls[qubit], 1.0)
            taken |= dict.fromkeys((qubit, *group))
            for member in group:
                pulls.pop(member, None)
                couplings = self.couplings[member]
                strongest = max(couplings.values(), default=0.0)
                for other in self._neighbours(member):
                    if other not in taken and not centre >> other & 1:
                        share = _FADING * reach * math.sqrt(couplings[other] / strongest)
                        pulls[other] = max(pulls.get(other, 0.0), share)
        if any(qubit not in taken for qubit in bits(centre)):
            raise NotApplicableError("an observable or the input's entanglement is too wide")
        return tuple(taken)

    def _neighbours(self, qubit: int) -> list[int]:
        """Return the qubits that are coupled to one, those with most couplings first."""
        return sorted(self.couplings[qubit], key=lambda q: (-len(self.couplings[q]), q))


class SplittingCutter:
    """Cuts one splitting to neighbourhoods. Equal cuts of one system are one object."""

    def __init__(self, splitting: Splitting, neighbourhoods: Neighbourhoods) -> None:
        if not splitting.in_pauli_terms:
            raise NotApplicableError("its fragments are in other orbitals")
        splitting = splitting.termwise
        groups = [(k, group) for k, own in enumerate(splitting.fragments) for group in own.groups]
        self._homes = [home for home, _ in groups]
        self._last = max(len(splitting.fragments) - 1, 1)
        self._groups = _TermIndex((group for _, group in groups), neighbourhoods.anchors)
        self._splitting = splitting
        self._cuts: dict[Hashable, Splitting] = {}

    def cut(self, neighbourhood: Neighbourhood) -> Splitting:
        # The outer fragments stay even if they are empty, since sweeps and clocks turn there.
        fragments: dict[int, list[TermGroup]] = {0: [], self._last: []}
        for index, pairs in self._groups.inside(neighbourhood.qubits, neighbourhood.boost):
            group = tuple(sorted(combined(new for _, new in pairs)))
            if group:
                fragments.setdefault(self._homes[index], []).append(group)
        row = tuple(tuple(sorted(fragments[home])) for home in sorted(fragments))
        key = neighbourhood.system, row
        if key not in self._cuts:
            self._cuts[key] = replace(
                self._splitting,
                num_qubits=len(neighbourhood.qubits),
                constant=0.0,
                fragments=[PauliFragment(groups) for groups in row],
                basis_changes=[SAME_BASIS] * len(row),
                drive=self._splitting.drive and neighbourhood.system.drive,
            )
        return self._cuts[key]


class _TermIndex:
    """Lists each term, with the number of its group, under its last anchor."""

    def __init__(self, groups: Iterable[TermGroup], anchors: _Anchors) -> None:
        self._anchors = anchors
        self._terms: dict[int, list[tuple[int, Term]]] = defaultdict(list)
        for index, group in enumerate(groups):
            for term in group:
                self._terms[anchors(term).bit_length() - 1].append((index, term))

    def inside(
        self, qubits: Sequence[int], boost: float
    ) -> Iterator[tuple[int, list[tuple[Term, Term]]]]:
        """Yield each group's number, with its terms on these qubits as they are and as cut."""
        outside = ~sum(1 << qubit for qubit in qubits)
        groups = defaultdict(list)
        for index, term in (entry for qubit in qubits for entry in self._terms.get(qubit, ())):
            if not self._anchors(term) & outside:
                value = term.coefficient * (boost if term.weight > 1 else 1.0)
                cut = Term(packed(term.x, qubits), packed(term.z, qubits), value)
                groups[index].append((term, cut))
        return iter(groups.items())


def _is_fermionic(x: int, z: int) -> bool:
    """Say whether a term is an even product of fermions that are in the order of the qubits."""
    return x.bit_count() % 2 == 0 and not _string(x) & ~z


def _commuting_signs(hops: dict[int, int], observed: Sequence[tuple[int, int]]) -> dict[int, int]:
    """Return, by X mask, the Zs that act as those of fermions do, whatever the qubits' order."""
    flipping = defaultdict[int, list[tuple[int, int]]](list)
    for x, z in (*hops.items(), *observed):
        for qubit in bits(x):
            flipping[qubit].append((x, z))
    signs = {x: z for x, z in hops.items() if z and x.bit_count() > 1}
    if sum(len(flipping[qubit]) for z in signs.values() for qubit in bits(z)) > _MOST_PAIRS:
        return {}
    for x, z in signs.items():
        for qubit in bits(z):
            for other_x, other_z in flipping[qubit]:
                if not x & other_x and ((other_x & z) ^ (x & other_z)).bit_count() % 2:
                    signs[x] &= ~other_x
    return signs


def _string(x: int) -> int:
    """Return the qubits on which the Jordan-Wigner encoding puts Z when those of `x` flip."""
    below = 0
    for qubit in bits(x):
        below ^= (1 << qubit) - 1
    return below & ~x


def _cut_drive(drive: Drive, terms: Sequence[tuple[Term, Term]]) -> Drive:
    return Drive(drive.profiles, {(n.x, n.z): drive.shares[old.x, old.z] for old, n in terms})
