"""Dropping the gates that cannot change some observables, from some input.

One pass follows the qubits that are still in a state of their own, from the start. Another follows
what the observables see of each qubit, from the end: nothing, one axis, or everything.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pf_synth.hardware.bricks import REMEMBERED, Brick, Part
from pf_synth.hardware.native import NEGLIGIBLE, pair_gates
from pf_synth.splittings import Gate
from pf_synth.splittings.gates import cost_of
from pf_synth.splittings.one_qubit import MATRICES, one_qubit_gate

_PAULIS = np.array([MATRICES[letter] for letter in "IXYZ"])
_PAIRS = np.array([[np.kron(high, low) for high in _PAULIS] for low in _PAULIS])
_ALL_AXES, _NO_AXIS = np.eye(3), np.zeros((0, 3))
_ZERO = np.array([1.0, 0.0])

_Knowledge = tuple[tuple[Any, ...], ...]  # a flattened state, or axes, for each qubit of a brick
# The bricks that replace one, or None if it stays, and what is then known of its qubits.
_Rewriting = tuple[list[Brick] | None, dict[int, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Ends:
    """What is known of a circuit's two ends.

    Attributes:
        inputs: The state of each qubit that starts unentangled.
        observed: The letters X, Y and Z that the observables have on each of their qubits.
    """

    inputs: Mapping[int, np.ndarray]
    observed: Mapping[int, frozenset[str]]

    def covers(self, other: "Ends") -> bool:
        """Say whether a circuit that is trimmed for these ends is right for the others too."""
        return all(
            qubit in other.inputs and _are_parallel(vector, other.inputs[qubit])
            for qubit, vector in self.inputs.items()
        ) and all(self._keeps(qubit, letters) for qubit, letters in other.observed.items())

    def _keeps(self, qubit: int, letters: frozenset[str]) -> bool:
        """Say whether trimming keeps some letters right. With any two, it keeps all three."""
        own = self.observed.get(qubit, frozenset())
        return letters <= own or len(own) > 1

    def trim(self, parts: Sequence[Part]) -> list[Part]:
        """Return parts that give every observable the same expectation value."""
        axes = {
            qubit: _ALL_AXES if len(letters) > 1 else _ALL_AXES[["XYZ".index(min(letters))]]
            for qubit, letters in self.observed.items()
        }
        # Outputs first: a gate that is rewritten for its input no longer commutes with the next.
        seen = _mirrored(_Outputs(axes).through(_mirrored(parts)))
        return _Inputs(dict(self.inputs)).through(seen)


def _mirrored(parts: Sequence[Part]) -> list[Part]:
    return [Part(bricks[::-1], times) for bricks, times in reversed(parts)]


class _Pass(ABC):
    """Rewrites bricks in turn, by what it knows of each qubit so far."""

    def __init__(self, known: dict[int, np.ndarray]) -> None:
        self.known = known

    def through(self, parts: Sequence[Part]) -> list[Part]:
        result = []
        for bricks, times in parts:
            # By then everything has spread, and a qubit that stays special would do so for ever.
            patience = 2 * len({qubit for brick in bricks for qubit in brick.qubits}) + 2
            while times:
                patience -= 1
                if patience < 0:
                    self._give_up()
                before = self._settled(bricks)
                rewritten = [new for brick in bricks for new in self._rewritten(brick)]
                repeats = times if before is not None and before == self._settled(bricks) else 1
                result.append(Part(rewritten, repeats))
                times -= repeats
        return result

    def _by_rule(
        self, rule: Callable[[Brick, _Knowledge], _Rewriting], brick: Brick, known: Sequence[Any]
    ) -> list[Brick]:
        """Apply a rule to the local brick, so that it is worked out once for all equal ones."""
        bricks, learnt = rule(brick.local, tuple(tuple(np.ravel(own).tolist()) for own in known))
        self.known.update((brick.qubits[place], value) for place, value in learnt.items())
        return [brick] if bricks is None else [own.moved(brick.qubits) for own in bricks]

    @abstractmethod
    def _rewritten(self, brick: Brick) -> list[Brick]: ...

    @abstractmethod
    def _settled(self, bricks: Sequence[Brick]) -> Any:
        """Return all that decides how bricks are rewritten, or None if that includes angles."""

    @abstractmethod
    def _give_up(self) -> None: ...


class _Inputs(_Pass):
    """Knows the states of the qubits that are not entangled yet."""

    def _settled(self, bricks: Sequence[Brick]) -> Any:
        return None if any(q in self.known for brick in bricks for q in brick.qubits) else ()

    def _give_up(self) -> None:
        self.known.clear()

    def _rewritten(self, brick: Brick) -> list[Brick]:
        states = {q: self.known.pop(q) for q in brick.qubits if q in self.known}
        if not states or brick.symbolic:
            return [brick]
        return self._by_rule(_for_inputs, brick, [states.get(q, ()) for q in brick.qubits])


class _Outputs(_Pass):
    """Knows the axes along which each qubit is observed, as rows: one, or all three."""

    def _settled(self, bricks: Sequence[Brick]) -> Any:
        axes = (self.known.get(q, _NO_AXIS) for brick in bricks for q in brick.qubits)
        return None if any(len(own) == 1 for own in axes) else len(self.known)

    def _give_up(self) -> None:
        self.known = dict.fromkeys(self.known, _ALL_AXES)

    def _rewritten(self, brick: Brick) -> list[Brick]:
        after = [self.known.get(qubit, _NO_AXIS) for qubit in brick.qubits]
        if not any(map(len, after)):
            return []
        if min(map(len, after)) == 3 or brick.symbolic:
            self.known |= dict.fromkeys(brick.qubits, _ALL_AXES)
            return [brick]
        return self._by_rule(_for_outputs, brick, after)


@lru_cache(maxsize=REMEMBERED)
def _for_inputs(brick: Brick, inputs: _Knowledge) -> _Rewriting:
    """Rewrite a brick for the states of those of its qubits that have one."""
    assert brick.matrix is not None
    states = {qubit: np.array(state) for qubit, state in enumerate(inputs) if state}
    if len(brick.qubits) == 1:
        after = brick.matrix @ states[0]
        return [] if _are_parallel(after, states[0]) else None, {0: after}
    tensor = brick.matrix.reshape(2, 2, 2, 2)
    a, b = brick.qubits
    if a not in states:
        tensor = tensor.transpose(1, 0, 3, 2)
        a, b = b, a
    # Rows are for the qubit a, and columns for all that the brick does to b.
    action = (tensor @ states[a]).transpose(1, 0, 2)
    action = action @ states[b] if b in states else action.reshape(2, 4)
    own, weights, other = np.linalg.svd(action, full_matrices=False)
    if weights[1] > NEGLIGIBLE:
        if b not in states:
            return None, {}
        # Any state of two qubits takes one CX.
        first = [*_turn(a, states[a], weights), *_turn(b, states[b], _ZERO)]
        last = [one_qubit_gate(own, a)[0], one_qubit_gate(other.T, b)[0]]
        return [Brick((a, b), [*first, Gate("cx", (a, b)), *last])], {}
    known = {a: own[:, 0]}
    gates = _turn(a, states[a], own[:, 0])
    if b in states:
        known[b] = other[0]
        gates += _turn(b, states[b], other[0])
    else:
        gates.append(one_qubit_gate(weights[0] * other[0].reshape(2, 2), b)[0])
    return [Brick(gate.qubits, [gate]) for gate in gates], known


@lru_cache(maxsize=REMEMBERED)
def _for_outputs(brick: Brick, observed: _Knowledge) -> _Rewriting:
    """Rewrite a brick for the axes along which its qubits are observed after it."""
    unitary = brick.matrix
    assert unitary is not None
    after = [np.reshape(axes, (-1, 3)) for axes in observed]
    if len(after) == 1:
        seen = unitary.conj().T @ _operators(after[0])[1] @ unitary
        axis = np.einsum("kij,ji", _PAULIS[1:], seen).real[None] / 2
        return [] if np.abs(axis - after[0]).max() < NEGLIGIBLE else None, {0: axis}
    pairs = np.einsum("aij,bkl->abkilj", *map(_operators, after))
    seen = unitary.conj().T @ pairs.reshape(*pairs.shape[:2], 4, 4) @ unitary
    images = np.einsum("pqij,abji->abpq", _PAIRS, seen).real / 4
    before = [_span(images[:, :, 1:].swapaxes(2, 3)), _span(images[..., 1:])]
    known = {qubit: axes for qubit, axes in enumerate(before) if len(axes)}
    if max(map(len, after)) == 3:
        return None, known
    leaks = images[1:, 0, :, 1:], images[0, 1:, 1:]
    if any((np.abs(leak) > NEGLIGIBLE).any() for leak in leaks):
        cheaper = _up_to_diagonal(brick, after)
        return None if cheaper is brick else [cheaper], known
    turns = zip(brick.qubits, [images[1:, 0, 1:, 0], images[0, 1:, 0, 1:]], after, strict=True)
    gates = [g for q, old, new in turns if len(new) for g in _turn(q, _up(old), _up(new))]
    return [Brick(gate.qubits, [gate]) for gate in gates], known


def _up_to_diagonal(brick: Brick, axes: Sequence[np.ndarray]) -> Brick:
    """Add the rotation about both observed axes with which a brick needs two CX at most.

    Shende, Markov and Bullock, Phys. Rev. A 69, 062321: the trace of U YY U^T YY is then real.
    """
    if cost_of(brick.gates).cx < 3:
        return brick
    assert brick.matrix is not None
    low, high = (_operators(own if len(own) else _ALL_AXES[2:])[1] for own in axes)
    unitary, both = brick.matrix / np.linalg.det(brick.matrix) ** 0.25, np.kron(high, low)
    gamma = unitary @ _PAIRS[2, 2] @ unitary.T @ _PAIRS[2, 2]
    if abs(np.trace(gamma).imag) < NEGLIGIBLE:
        return brick
    angle = np.arctan2(-np.trace(gamma).imag, np.trace(both @ gamma).real) / 2
    turned = np.cos(angle) * unitary + 1j * np.sin(angle) * both @ unitary
    return Brick(brick.qubits, pair_gates(turned, brick.qubits, turns=False)[0])


def _operators(axes: np.ndarray) -> np.ndarray:
    """Return the identity, and the Pauli operator along each axis."""
    return np.concatenate([_PAULIS[:1], np.einsum("ak,kij->aij", axes, _PAULIS[1:])])


def _span(vectors: np.ndarray) -> np.ndarray:
    _, weights, axes = np.linalg.svd(vectors.reshape(-1, 3), full_matrices=False)
    rank = int((weights > NEGLIGIBLE).sum())
    return _ALL_AXES if rank > 1 else axes[:rank]


def _up(axis: np.ndarray) -> np.ndarray:
    return np.linalg.eigh(_operators(axis)[1])[1][:, 1]


def _are_parallel(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(abs(first[0] * second[1] - first[1] * second[0]) < NEGLIGIBLE)


def _turn(qubit: int, old: np.ndarray, new: np.ndarray) -> list[Gate]:
    """Return a gate that takes one state to another, or none if they differ by a phase."""
    if _are_parallel(old, new):
        return []
    source, goal = (np.array([[a, -np.conj(b)], [b, np.conj(a)]]) for a, b in (old, new))
    return [one_qubit_gate(goal @ source.conj().T, qubit)[0]]
