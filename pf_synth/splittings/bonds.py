"""Lattices: all terms on a pair of qubits, fields included, fused into one block.

A block takes at most 3 CX, or 2 for XX + YY or for ZZ with any fields. It is decomposed
numerically, so the time must be a number. Neighbouring sweeps share their outermost layers, so the
costliest go there. A qubit's blocks share its fields equally. At an edge that would detune a hop,
so the part of a field that the neighbours have too is spread over all layers alike.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition

from pf_synth.splittings.colouring import sweep_layers
from pf_synth.splittings.gates import Cost, Gate, total
from pf_synth.splittings.one_qubit import MATRICES, Y_TO_Z, one_qubit_gate
from pf_synth.splittings.splitting import Fragment
from pf_synth.splittings.synthesis import canonical_gates
from pf_synth.splittings.terms import Term, TermGroup, bits, combined, support

_PAIRS = {a + b: np.kron(MATRICES[b], MATRICES[a]) for a in MATRICES for b in MATRICES}


def bond_layers(terms: Sequence[Term], *, spread_fields: bool = True) -> list[Fragment] | None:
    """Return layers of disjoint blocks, or None if a term acts on more than two qubits.

    A qubit's blocks share its fields equally. A qubit at an edge has no block in some layers, so
    each of its blocks would hold more of a field than at the other end, which detunes a hop. With
    `spread_fields`, the part that it has in common with its neighbours goes to every layer alike.
    """
    if any(term.weight > 2 for term in terms):
        return None
    bonds: dict[int, list[Term]] = {}
    for term in (term for term in terms if term.weight == 2):
        bonds.setdefault(term.support, []).append(term)
    bonds_at: dict[int, list[int]] = {}
    for bond in bonds:
        for qubit in bits(bond):
            bonds_at.setdefault(1 << qubit, []).append(bond)
    fields = [term for term in terms if term.weight == 1]
    common = _common_parts(fields, bonds, bonds_at) if spread_fields else []
    lone: dict[int, list[Term]] = {}
    for field in fields:
        if field.support not in bonds_at:
            lone.setdefault(field.support, []).append(field)
        for bond in bonds_at.get(field.support, ()):
            bonds[bond].append(field.scaled(1 / len(bonds_at[field.support])))
    masks = list(bonds)
    colours = sweep_layers(masks, [_cx_needed(_labels(group)) for group in bonds.values()])
    layers = [{masks[index]: bonds[masks[index]] for index in colour} for colour in colours] or [{}]
    for field in common:
        own = bonds_at[field.support]
        for layer in layers if len(own) < len(layers) else ():
            home = next((bond for bond in own if bond in layer), field.support)
            held = 1 / len(own) if home in own else 0
            layer[home] = combined([*layer.get(home, ()), field.scaled(1 / len(layers) - held)])
    layers[0] |= lone
    return [BlockLayer([FusedBlock(tuple(p)) for p in layer.values()]) for layer in layers]


def _common_parts(
    fields: Sequence[Term], bonds: dict[int, list[Term]], bonds_at: dict[int, list[int]]
) -> list[Term]:
    """Return the part of each field that all neighbours have too, if bonds hop across its axis."""
    sizes = {(f.support, f.axis(f.support.bit_length() - 1)): abs(f.coefficient) for f in fields}
    parts = []
    for field in fields:
        qubit = field.support.bit_length() - 1
        own = bonds_at.get(field.support, [])
        axis = field.axis(qubit)
        if len({term.axis(qubit) for bond in own for term in bonds[bond]} - {axis}) == 2:
            least = min(sizes.get((bond ^ field.support, axis), 0.0) for bond in own)
            if least:
                parts.append(field.scaled(min(least / abs(field.coefficient), 1)))
    return parts


def _labels(terms: Sequence[Term]) -> frozenset[str]:
    a, b = bits(support(terms))
    return frozenset(term.axis(a) + term.axis(b) for term in terms)


def block_matrix(group: TermGroup, a: int, b: int) -> np.ndarray:
    """Return the 4x4 matrix of terms on the qubits a (the low bit) and b."""
    return np.sum([t.coefficient * _PAIRS[t.axis(a) + t.axis(b)] for t in group], axis=0)


class FusedBlock:
    """Any terms on one qubit or on two, exponentiated through the Weyl decomposition."""

    def __init__(self, group: TermGroup) -> None:
        self.group = group
        self._qubits = tuple(bits(support(group)))
        if len(self._qubits) == 1:
            self._cx = 0
            matrix = sum(t.coefficient * MATRICES[t.axis(self._qubits[0])] for t in group)
        else:
            self._cx = _cx_needed(_labels(group))
            matrix = block_matrix(group, *self._qubits)
        self._spectrum = np.linalg.eigh(matrix)
        self.cost = Cost(12 + self._cx if self._cx else 3, self._cx, self._cx)

    def gates(self, time: float) -> tuple[list[Gate], float]:
        before, interaction, after, phase = self._decompose(time)
        middle = canonical_gates(self._qubits[0], self._qubits[1], *interaction) if self._cx else []
        return [*before, *middle, *after], phase

    def rotations(self, time: float) -> Iterator[Term]:
        before, interaction, after, phase = self._decompose(time)
        yield Term(0, 0, -phase)
        yield from _euler_rotations(before)
        both = support(self.group)
        for (x, z), angle in zip(((both, 0), (0, both), (both, both)), interaction, strict=False):
            yield Term(x, z, angle / 2)
        yield from _euler_rotations(after)

    def _decompose(self, time: float) -> tuple[list[Gate], list[float], list[Gate], float]:
        """Return one-qubit gates, the angles of RXX, RZZ and RYY, more gates, and the phase."""
        unitary = _exponential(self._spectrum, time)
        if not self._cx:
            gates, phase = self._local_gates([unitary])
            return gates, [], [], phase
        # With a fidelity, Qiskit would round small rotations away.
        weyl = TwoQubitWeylDecomposition(unitary, fidelity=None)
        before, first = self._local_gates([Y_TO_Z @ weyl.K2r, Y_TO_Z @ weyl.K2l])
        after, second = self._local_gates([weyl.K1r @ Y_TO_Z, weyl.K1l @ Y_TO_Z])
        angles = [-2 * weyl.a, -2 * weyl.b, -2 * weyl.c][: self._cx]
        return before, angles, after, weyl.global_phase + first + second

    def _local_gates(self, unitaries: list[np.ndarray]) -> tuple[list[Gate], float]:
        gates, phases = zip(*map(one_qubit_gate, unitaries, self._qubits), strict=True)
        return list(gates), sum(phases)


class BlockLayer(Fragment):
    """Blocks on disjoint qubits."""

    def __init__(self, blocks: list[FusedBlock]) -> None:
        self._blocks = blocks

    @cached_property
    def groups(self) -> Sequence[TermGroup]:
        return [block.group for block in self._blocks]

    @cached_property
    def cost(self) -> Cost:
        return total(block.cost for block in self._blocks)

    def gates(self, time: Any) -> tuple[list[Gate], Any]:
        parts = [block.gates(time) for block in self._blocks]
        return [gate for gates, _ in parts for gate in gates], sum(phase for _, phase in parts)

    def rotations(self, time: Any) -> Iterator[Term]:
        return (term for block in self._blocks for term in block.rotations(time))

    def rescaled(self, factor: Callable[[Term], Any]) -> Fragment:
        groups = (tuple(term.scaled(factor(term)) for term in group) for group in self.groups)
        return BlockLayer(list(map(FusedBlock, groups)))


def _exponential(spectrum: tuple[np.ndarray, np.ndarray], time: float) -> np.ndarray:
    values, vectors = spectrum
    return (vectors * np.exp(-1j * time * values)) @ vectors.conj().T


@cache
def _cx_needed(labels: frozenset[str]) -> int:
    """Return 2 if the third Weyl coordinate vanishes whatever the coefficients, else 3."""
    rng = np.random.default_rng(0)
    for _ in range(4):
        matrix = sum(rng.uniform(0.2, 1) * _PAIRS[label] for label in sorted(labels))
        unitary = _exponential(np.linalg.eigh(matrix), 1.0)
        if abs(TwoQubitWeylDecomposition(unitary, fidelity=None).c) > 1e-10:
            return 3
    return 2


def _euler_rotations(gates: list[Gate]) -> Iterator[Term]:
    for _, (qubit,), (theta, phi, lam) in gates:
        bit = 1 << qubit
        yield from (Term(0, bit, lam / 2), Term(bit, bit, theta / 2), Term(0, bit, phi / 2))
        yield Term(0, 0, -(phi + lam) / 2)
