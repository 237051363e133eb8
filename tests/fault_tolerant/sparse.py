"""A simulator for circuits of reversible arithmetic, which are too wide for a state vector.

It keeps the basis states that have an amplitude. A phase gradient would double them with each of
its qubits, so it holds one random value instead, and is projected on the state that the circuit
has prepared. That is exact for additions, and gives noise for anything else.
"""

from collections import Counter

import numpy as np


def instructions(circuit):
    """Return names, qubits and operations, with each measured erasure as one."""
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    found = []
    for step in circuit.data:
        qubits = [index[qubit] for qubit in step.qubits]
        if step.name != "if_else":
            found.append((step.name, qubits, step))
            continue
        (measure, target, _), (turn, turned, _) = found.pop(), found.pop()
        body = step.operation.blocks[0]
        fix, reset = ([qubits[body.find_bit(q).index] for q in own.qubits] for own in body.data)
        assert (turn, measure, *(own.name for own in body.data)) == ("h", "measure", "cz", "x")
        assert turned == target == reset
        found.append(("erase", fix + target, None))
    return found


def tallies(steps):
    """Return the rotations, CX, Toffoli gates and T gates of some `instructions`."""
    names = Counter(name for name, _, _ in steps)
    rotations = sum(len(step.params) for _, _, step in steps if step is not None)
    pairs = sum(1 + len(step.params) for _, qubits, step in steps if len(qubits) == 2)
    cx = pairs + 6 * names["ccx"] + names["erase"]
    return rotations, cx, names["ccx"], names["t"] + names["tdg"]


class SparseState:
    """Starts with some amplitudes on the first of `width` qubits."""

    def __init__(self, width, vector, gradient):
        basis = np.flatnonzero(vector)
        self.amplitudes = np.array(vector, complex)[basis]
        self.bits = np.zeros((width, len(basis)), bool)
        for qubit in range(int(basis.max()).bit_length()):
            self.bits[qubit] = basis >> qubit & 1
        self._prepared = {qubit: np.array([1, 0j]) for qubit in gradient}
        self._value = None  # that the gradient was last set to
        self._rng = np.random.default_rng(0)

    def run(self, steps):
        for name, qubits, step in steps:
            if (
                len(qubits) > 1
                and self._value is None
                and not self._prepared.keys().isdisjoint(qubits)
            ):
                self._draw()
            bits = self.bits
            if name == "cx":
                bits[qubits[1]] ^= bits[qubits[0]]
            elif name in ("ccx", "erase"):
                both = bits[qubits[0]] & bits[qubits[1]]
                assert not (bits[qubits[2]] ^ (both if name == "erase" else False)).any()
                bits[qubits[2]] ^= both
            elif name == "x":
                bits[qubits[0]] ^= True
            elif name == "measure":
                continue
            elif qubits[0] in self._prepared and len(qubits) == 1:
                self._prepared[qubits[0]] = step.matrix @ self._prepared[qubits[0]]
            else:
                self._apply(step.matrix, qubits)
        self._project()
        return self

    def values(self, qubits):
        return (1 << np.arange(len(qubits))) @ self.bits[list(qubits)]

    def vector(self, qubits):
        """Return the state of some qubits. All others must be zero."""
        assert not np.delete(self.bits, qubits, axis=0).any()
        vector = np.zeros(2 ** len(qubits), complex)
        np.add.at(vector, self.values(qubits), self.amplitudes)
        return vector

    def _draw(self):
        self._value = self._rng.integers(2, size=len(self._prepared))
        self.bits[list(self._prepared)] = self._value[:, None]

    def _project(self):
        if self._value is not None:
            for (qubit, state), drawn in zip(self._prepared.items(), self._value, strict=True):
                self.amplitudes *= (state / state[drawn]).conj()[self.bits[qubit].astype(int)]
                self.bits[qubit] = False
            self._value = None

    def _apply(self, matrix, qubits):
        columns = self.values(qubits)
        if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
            self.amplitudes *= matrix.diagonal()[columns]
            return
        self._project()
        rows, sources = np.nonzero(matrix[:, columns])
        bits = self.bits[:, sources]
        bits[qubits] = rows >> np.arange(len(qubits))[:, None] & 1
        keys = np.ascontiguousarray(np.packbits(bits, axis=0).T)
        _, firsts, places = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), True, True)
        amplitudes = np.zeros(len(firsts), complex)
        np.add.at(amplitudes, places, matrix[rows, columns[sources]] * self.amplitudes[sources])
        kept = np.abs(amplitudes) > 1e-13
        self.bits, self.amplitudes = np.ascontiguousarray(bits[:, firsts[kept]]), amplitudes[kept]
