"""The exact error of an evolution of free fermions, at any size.

Each term is a product of two Majorana operators, so every gate is a rotation of the 2n Majoranas.
Only the terms of each fragment are taken from pf_synth. `sites` lists the qubits along the
Jordan-Wigner string, and `axes` the letters that play X, Y and Z.
"""

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.integrate import solve_ivp

from pf_synth.evolution import sequence_of
from pf_synth.splittings import Fragment
from pf_synth.splittings.terms import bits, read_terms


def random_chain(sites, rng, draw=lambda rng, size: rng.uniform(0.5, 1.5, size)):
    """Return the couplings and the fields of a transverse-field Ising chain, as two operators."""
    bonds = [("ZZ", [j, j + 1], value) for j, value in enumerate(draw(rng, sites - 1))]
    fields = [("X", [j], value) for j, value in enumerate(draw(rng, sites))]
    return [SparsePauliOp.from_sparse_list(terms, sites) for terms in (bonds, fields)]


def spectral_error(evolution, sites=None, axes="YZX", parts=None):
    """`parts` are the pairs (operator, f) of a driven Hamiltonian."""
    circuit, exact = _Model(evolution, sites, axes).rotations(evolution, parts)
    # Each rotation angle appears twice, and the largest phase is half the sum of the angles.
    chords = np.linalg.svd(circuit - exact, compute_uv=False)
    phase = (2 * np.arcsin(np.minimum(chords / 2, 1))).sum() / 4
    return 2 * np.sin(min(phase, np.pi) / 2)


def field_error(evolution, signs=None, sites=None, axes="YZX", parts=None):
    """Return the largest error of a qubit's `axes[2]`: from its `signs` at first, or at worst."""
    rotations = np.array(_Model(evolution, sites, axes).rotations(evolution, parts))
    left, right = rotations[:, ::2], rotations[:, 1::2]
    if signs is None:
        halves = (np.outer(a, b) - np.outer(c, d) for a, c, b, d in zip(*left, *right, strict=True))
        return max(np.linalg.norm(half - half.T, "nuc") / 2 for half in halves)
    ordered = np.asarray(signs)[slice(None) if sites is None else sites]
    ours, exact = (left[..., ::2] * right[..., 1::2] - left[..., 1::2] * right[..., ::2]) @ ordered
    return np.abs(ours - exact).max()


def largest_level_shift(evolution, sites=None, axes="YZX"):
    """For steps so short that no mode's phase passes pi."""
    model = _Model(evolution, sites, axes)
    angles = np.angle(np.linalg.eigvals(model.sweeps(evolution.formula.kernel)))
    energies = np.linalg.eigvalsh(1j * model.generator(evolution.hamiltonian.to_pauli()))
    return np.abs(np.sort(angles) / model.step - energies).sum() / 4


def _exponential(spectrum, time):
    values, vectors = spectrum
    turned = vectors * np.exp(-1j * time * values)[..., None, :]
    return (turned @ vectors.conj().swapaxes(-1, -2)).real


class _Model:
    def __init__(self, evolution, sites, axes):
        self.size, self.step = 2 * evolution.num_qubits, evolution.time / evolution.reps
        self._places = np.argsort(range(evolution.num_qubits) if sites is None else sites)
        self._letters = dict(zip(axes, "XYZ", strict=True))
        self._fragments = [self._batches(f.groups) for f in evolution._splitting.fragments]

    def generator(self, operator):
        return _generator(map(self._pair, read_terms(operator)[0]), range(self.size))

    def rotations(self, evolution, parts):
        """Return how the circuit and the exact evolution turn the Majoranas."""
        if parts:
            return self._driven(sequence_of(evolution)), self._time_ordered(parts, evolution.time)
        formula, whole = evolution.formula, self.generator(evolution.hamiltonian.to_pauli())
        kernel, processor = self.sweeps(formula.kernel), self.sweeps(formula.processor)
        circuit = processor.T @ np.linalg.matrix_power(kernel, evolution.reps) @ processor
        return circuit, _exponential(np.linalg.eigh(1j * whole), evolution.time)

    def sweeps(self, weights):
        product = np.eye(self.size)
        for index, weight in enumerate(weights):
            for batches in self._fragments[:: -1 if index % 2 else 1]:
                self._apply(batches, weight, product)
        return product

    def _apply(self, batches, weight, product):
        for rows, spectrum in batches:
            product[rows] = _exponential(spectrum, weight * self.step) @ product[rows]

    def _driven(self, sequence):
        product = np.eye(self.size)
        for segment in sequence.unrolled():
            for cell in sequence.cells(segment):
                if isinstance(cell, Fragment):
                    self._apply(self._batches(cell.groups), segment.weight, product)
        return product

    def _time_ordered(self, parts, time):
        generators = [(self.generator(operator), f) for operator, f in parts]

        def slope(t, flat):
            return (sum(f(t) * g for g, f in generators) @ flat.reshape(self.size, -1)).ravel()

        start = np.eye(self.size).ravel()
        end = solve_ivp(slope, (0, time), start, "DOP853", [time], rtol=1e-12, atol=1e-13).y
        return end.reshape(self.size, -1)

    def _batches(self, groups):
        """Stack a fragment's generators by their size. They act on disjoint Majoranas."""
        by_size = {}
        for group in groups:
            commuting = len({term.x for term in group}) == 1
            for terms in [[term] for term in group] if commuting else [group]:
                pairs = list(map(self._pair, terms))
                rows = sorted({row for pair in pairs for row in pair[:2]})
                by_size.setdefault(len(rows), []).append((rows, _generator(pairs, rows)))
        stacks = (map(np.array, zip(*batch, strict=True)) for batch in by_size.values())
        return [(rows, np.linalg.eigh(1j * matrices)) for rows, matrices in stacks]

    def _pair(self, term):
        """Return a < b and c for the term -i c g_a g_b, with g_2j = Z..ZX and g_2j+1 = Z..ZY."""
        places, letters = zip(
            *sorted((self._places[q], self._letters[term.axis(q)]) for q in bits(term.support)),
            strict=True,
        )
        if letters == ("Z",):
            return 2 * places[0], 2 * places[0] + 1, term.coefficient
        assert letters[1:-1] == ("Z",) * (places[-1] - places[0] - 1)
        first, last = ("XY".index(letters[end]) for end in (0, -1))
        return 2 * places[0] + 1 - first, 2 * places[-1] + last, (-1) ** first * term.coefficient


def _generator(pairs, rows):
    matrix = np.zeros((len(rows),) * 2)
    for a, b, value in pairs:
        matrix[rows.index(a), rows.index(b)] -= 2 * value
    return matrix - matrix.T
