"""The one fragment of the splitting, and the change to its modes that the simulator makes."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pf_synth.splittings.frames import Frame
from pf_synth.splittings.free_fermions.chains import Chain, find_chains
from pf_synth.splittings.free_fermions.lifting import is_negated
from pf_synth.splittings.free_fermions.matchgates import Matchgates, Modes
from pf_synth.splittings.gates import Cost, Gate
from pf_synth.splittings.splitting import BasisChange, Fragment
from pf_synth.splittings.synthesis import canonical_gates, rotation
from pf_synth.splittings.terms import Term, TermGroup, bits


def free_fermions(terms: Sequence[Term], frame: Frame) -> tuple[list[Fragment], list[BasisChange]]:
    """Return the fragment and the basis change, for terms that a frame takes to Jordan-Wigner.

    Raises:
        NotApplicableError: If they are not quadratic there.
    """
    fragment = _Exponential(find_chains(frame.enter([tuple(terms)])[0] if terms else ()), frame)
    return [fragment], [_ToModes(fragment)]


class _Exponential(Fragment):
    """Its gates are the whole evolution. Its groups are the energies of the modes."""

    def __init__(self, chains: Sequence[Chain], frame: Frame) -> None:
        self.chains = chains
        self.frame = frame
        self._circuit = lru_cache(maxsize=2)(self._decomposed)

    @cached_property
    def modes(self) -> list[Modes]:
        return [Modes.of(chain.generator) for chain in self.chains]

    @property
    def groups(self) -> Sequence[TermGroup]:
        turns = [
            _turn(qubit, rate)
            for chain, modes in zip(self.chains, self.modes, strict=True)
            for qubit, rate in zip(chain.qubits, modes.rates.tolist(), strict=True)
        ]
        return self.frame.leave(turns)

    @cached_property
    def cost(self) -> Cost:
        cx = sum(len(chain.qubits) * (len(chain.qubits) - 1) for chain in self.chains)
        lone = sum(len(chain.qubits) + 2 * len(_tilts(chain)) for chain in self.chains)
        return Cost(2 * cx + lone, cx, cx)

    def gates(self, time: Any) -> tuple[list[Gate], Any]:
        groups, phase = self._circuit(time)
        gates = list[Gate]()
        for group in groups:
            if len(group) == 1:
                gates.append(rotation(group[0]))
            else:
                a, b = bits(group[0].x)
                xx, zz = (2 * term.coefficient for term in group)
                gates += canonical_gates(a, b, xx, zz)
        return gates, phase

    def rotations(self, time: Any) -> Iterator[Term]:
        groups, phase = self._circuit(time)
        yield from (term for group in self.frame.leave(groups) for term in group)
        yield Term(0, 0, -phase)

    def _decomposed(self, time: float) -> tuple[list[TermGroup], float]:
        groups: list[TermGroup] = []
        negated = False
        for chain, modes in zip(self.chains, self.modes, strict=True):
            gates = Matchgates.of(modes.rotation(time))
            tilts = _tilts(chain)
            groups += [*tilts, *_groups(gates, chain.qubits)]
            groups += [(term.scaled(-1),) for (term,) in reversed(tilts)]
            negated ^= is_negated(gates, modes, time)
        return groups, np.pi if negated else 0.0


class _ToModes(BasisChange):
    """Its only gates are the frame's, since the fragment's hold the rest."""

    clifford = False

    def __init__(self, fragment: _Exponential) -> None:
        super().__init__(fragment.frame.gates)
        self._fragment = fragment

    @property
    def groups(self) -> Sequence[TermGroup]:
        groups = list[TermGroup]()
        for chain, modes in zip(self._fragment.chains, self._fragment.modes, strict=True):
            groups += [*_tilts(chain), *_groups(Matchgates.of(modes.basis.T), chain.qubits)]
        turns = [(term,) for group in groups for term in group if term.coefficient]
        return self._fragment.frame.leave(turns)


def _tilts(chain: Chain) -> list[TermGroup]:
    return [
        (Term(x << qubit, z << qubit, angle / 2),)
        for qubit, angles in zip(chain.qubits, chain.tilts.tolist(), strict=True)
        for (x, z), angle in zip(((0, 1), (1, 0)), angles, strict=True)
        if angle
    ]


def _groups(gates: Matchgates, qubits: Sequence[int]) -> Iterator[TermGroup]:
    """Yield the rotations, with x, y and z along Z, X and Y."""

    def block(place: float, a: float, b: float, xx: float, yy: float) -> list[TermGroup]:
        low, high = qubits[int(place)], qubits[int(place) + 1]
        both = 1 << low | 1 << high
        return [_turn(low, a), _turn(high, b), (Term(both, 0, yy / 2), Term(0, both, xx / 2))]

    yield from (group for row in gates.before.tolist() for group in block(*row))
    yield from map(_turn, qubits, gates.turns.tolist())
    yield from (group for row in gates.after.tolist() for group in reversed(block(*row)))


def _turn(qubit: int, angle: float) -> TermGroup:
    return (Term(1 << qubit, 1 << qubit, angle / 2),)
