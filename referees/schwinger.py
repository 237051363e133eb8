"""The Schwinger model, with truths at any size that use only Qiskit and NumPy.

States are lists of tensors, with the axes left bond, qubit and right bond.
"""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Pauli, SparsePauliOp

SPINS = np.array([1, -1])
_IDLE = np.array([np.eye(2), np.eye(2)])


class Schwinger(NamedTuple):
    """Hops (XX + YY) / 2, a staggered mass, and the energy of the field on each link."""

    size: int
    mass: float = 0.25
    coupling: float = 0.5

    def hamiltonian(self):
        size = self.size
        terms = [(pair, [q, q + 1], 0.5) for q in range(size - 1) for pair in ("XX", "YY")]
        terms += [("Z", [q], (-1) ** q * self.mass) for q in range(size)]
        h = SparsePauliOp.from_sparse_list(terms, size)
        for link in range(size - 1):
            charges = [("Z", [q], 0.5) for q in range(link + 1)] + [("", [], _background(link))]
            field = SparsePauliOp.from_sparse_list(charges, size)
            h = (h + self.coupling * (field @ field)).simplify()
        return h

    def evolved(self, label, time, steps=16):
        """Return a basis state after Suzuki's fourth-order steps."""
        state = ChargedState(label)

        def diagonal(duration):
            for q in range(self.size):
                field = (state.charges[q + 1] + _background(q)) * (q < self.size - 1)
                energy = (-1) ** q * self.mass * SPINS[:, None] + self.coupling * field**2
                state.tensors[q] = state.tensors[q] * np.exp(-1j * duration * energy)

        def hops(first, duration):
            for q in range(first, self.size - 1, 2):
                state.hop(q, duration)

        outer, waiting = 1 / (4 - 4 ** (1 / 3)), 0.0
        for share in [outer, outer, 1 - 4 * outer, outer, outer] * steps:
            half = share * time / steps / 2
            hops(0, waiting + half)
            diagonal(half)
            hops(1, 2 * half)
            diagonal(half)
            waiting = half
        hops(0, waiting)
        return state.tensors


class ChargedState:
    """Every state of a bond has a definite charge on its left, so the field is a phase there."""

    def __init__(self, label):
        bits = [int(bit) for bit in reversed(label)]
        self.tensors = [np.eye(2, dtype=complex)[bit].reshape(1, 2, 1) for bit in bits]
        self.charges = [np.array([total]) for total in np.cumsum([0, *SPINS[bits] / 2])]
        self._weights = [np.ones(1)] * len(bits)

    def hop(self, q, angle):
        """Apply exp(-i angle (XX + YY) / 2) to a qubit and the next."""
        gate, left = np.eye(4, dtype=complex), len(self.tensors[q])
        gate[1:3, 1:3] = np.cos(angle) * np.eye(2) - 1j * np.sin(angle) * np.eye(2)[::-1]
        pair = gate @ np.tensordot(*self.tensors[q : q + 2], 1).reshape(left, 4, -1)
        pair = pair.reshape(2 * left, -1)
        rows = np.add.outer(self.charges[q], SPINS / 2).ravel()
        weighted = np.repeat(self._weights[q], 2)[:, None] * pair
        self._weights[q + 1], vectors, self.charges[q + 1] = _schmidt(weighted, rows)
        self.tensors[q] = (pair @ vectors.conj().T).reshape(left, 2, -1)
        self.tensors[q + 1] = vectors.reshape(len(vectors), 2, -1)

    def couple(self, angles):
        """Apply exp(-i angles[p, q] Z_p Z_q / 2) for p < q, and Z rotations from the diagonal."""
        for q, column in enumerate(angles.T):
            assert np.allclose(column[:q], column[0], atol=1e-12, rtol=0)
            field = column[q] + 2 * column[0] * self.charges[q]
            self.tensors[q] = self.tensors[q] * np.exp(-0.5j * np.outer(field, SPINS))[..., None]


def after_layers(circuit, label):
    """Return `after_gates` in seconds, if the gates make whole hops and layers of the field."""
    state, angles = ChargedState(label), np.zeros((len(label), len(label)))
    rotations = _rotations(circuit)
    for string, angle in rotations:
        qubits = np.flatnonzero(string.x | string.z)
        if not string.x.any():
            assert len(qubits) <= 2
            angles[qubits[0], qubits[-1]] += angle
            continue
        if angles.any():
            state.couple(angles)
            angles[:] = 0
        partner, own_angle = next(rotations)
        assert {own[qubits].to_label() for own in (string, partner)} == {"XX", "YY"}
        assert np.array_equal(string.x | string.z, partner.x | partner.z)
        assert qubits[1] == qubits[0] + 1 and np.isclose(angle, own_angle, atol=1e-12, rtol=0)
        state.hop(qubits[0], angle)
    state.couple(angles)
    return [state.tensors[0] * np.exp(1j * circuit.global_phase), *state.tensors[1:]]


def _rotations(circuit):
    """Yield the string and angle of each rotation, if the Clifford gates cancel in the end."""
    units = np.eye(circuit.num_qubits, dtype=bool)
    start = [Pauli((0 * u, u)) for u in units], [Pauli((u, 0 * u)) for u in units]
    xs, zs = map(list, start)
    for step in circuit.data:
        first, last = (circuit.find_bit(step.qubits[k]).index for k in (0, -1))
        if step.name == "cx":
            xs[first], zs[last] = xs[first] @ xs[last], zs[first] @ zs[last]
        elif step.name in ("sx", "sxdg"):
            zs[first] = (1j if step.name == "sx" else -1j) * (xs[first] @ zs[first])
        else:
            string = {"rx": xs, "rz": zs}[step.name][first]
            yield Pauli((string.z, string.x)), (1 - string.phase) * step.params[0]
    assert (xs, zs) == start


def after_gates(circuit, label, cutoff=1e-9):
    """Return a basis state after the very gates of a circuit: CX and those on one qubit.

    Swapping distant qubits together takes hours, so CX gates with one control are applied at once.
    """
    tensors = [np.eye(2, dtype=complex)[int(bit)].reshape(1, 2, 1) for bit in reversed(label)]
    tensors[0] = tensors[0] * np.exp(1j * circuit.global_phase)
    centre, control, branches = 0, None, {}  # each qubit's matrices, by the control's bit
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if branches and (qubits[0] == control) == (len(qubits) == 1):
            centre, branches = _apply_branches(tensors, centre, branches, cutoff), {}
        if len(qubits) == 2:
            assert step.name == "cx"
            control, target = qubits
            branches[control] = np.array([np.diag([1, 0]), np.diag([0, 1])])
            branches[target] = np.array([np.eye(2), np.eye(2)[::-1]]) @ branches.get(target, _IDLE)
        elif qubits[0] in branches:
            branches[qubits[0]] = step.matrix @ branches[qubits[0]]
        else:
            tensors[qubits[0]] = step.matrix @ tensors[qubits[0]]
    if branches:
        _apply_branches(tensors, centre, branches, cutoff)
    return tensors


def _apply_branches(tensors, centre, branches, cutoff):
    """Apply a sum of two products, compress the state again, and return its new centre."""
    first, last = min(branches), max(branches)
    for q in range(first, last + 1):
        zero, one = (matrix @ tensors[q] for matrix in branches.get(q, _IDLE))
        if q in (first, last):
            tensors[q] = np.concatenate([zero, one], axis=2 if q == first else 0)
        else:
            tensors[q] = np.block([[[zero, 0 * zero]], [[0 * one, one]]])
    for q in range(centre, first):
        basis, rest = np.linalg.qr(tensors[q].reshape(2 * len(tensors[q]), -1))
        tensors[q] = basis.reshape(-1, 2, len(rest))
        tensors[q + 1] = np.tensordot(rest, tensors[q + 1], 1)
    end = max(last, centre)
    grams = {first: np.eye(len(tensors[first]))}
    for q in range(first, end):
        image = np.tensordot(grams[q], tensors[q], 1)
        grams[q + 1] = np.tensordot(tensors[q].conj(), image, ([0, 1], [0, 1]))
    for q in range(end, first, -1):
        matrix = tensors[q].reshape(len(tensors[q]), -1)
        weights, vectors = np.linalg.eigh(matrix.conj().T @ grams[q] @ matrix)
        vectors = vectors[:, weights > cutoff]
        tensors[q] = vectors.conj().T.reshape(vectors.shape[1], 2, -1)
        tensors[q - 1] = np.tensordot(tensors[q - 1], matrix @ vectors, 1)
    return first


def overlap(bra, ket):
    product = np.ones((1, 1))
    for own, other in zip(bra, ket, strict=True):
        product = np.tensordot(own.conj(), np.tensordot(product, other, 1), ([0, 1], [0, 1]))
    return product.item()


def distance(first, second):
    cosine = overlap(first, second) / np.sqrt(overlap(first, first) * overlap(second, second))
    return np.sqrt(2 - 2 * cosine.real)


def each_z(state):
    images = ([*state[:q], t * SPINS[:, None], *state[q + 1 :]] for q, t in enumerate(state))
    return np.real([overlap(state, image) for image in images]) / overlap(state, state).real


def _background(link):
    return 0.5 if link % 2 == 0 else 0.0


def _schmidt(matrix, charges, cutoff=1e-14):
    """Return the singular values, right vectors and charges of the blocks of rows."""
    found = []
    for charge in np.unique(charges):
        block = matrix[charges == charge]
        columns = block.any(axis=0)
        _, values, vectors = np.linalg.svd(block[:, columns], full_matrices=False)
        kept = values**2 > cutoff
        wide = np.zeros((kept.sum(), len(columns)), complex)
        wide[:, columns] = vectors[kept]
        found.append((values[kept], wide, np.full(len(wide), charge)))
    return map(np.concatenate, zip(*found, strict=True))
