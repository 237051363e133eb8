"""The exact error of an evolution of free fermions, at any size.

Each term is a product of two Majorana operators, so every gate is a rotation of the 2n Majoranas.
Only the terms of each fragment are taken from pf_synth. `sites` lists the qubits along the
Jordan-Wigner string, and `axes` the letters that play X, Y and Z.
"""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pf_synth.splittings.terms import bits, read_terms


def random_chain(sites, rng, draw=lambda rng, size: rng.uniform(0.5, 1.5, size)):
    """Return the couplings and the fields of a transverse-field Ising chain, as two operators."""
    bonds = [("ZZ", [j, j + 1], value) for j, value in enumerate(draw(rng, sites - 1))]
    fields = [("X", [j], value) for j, value in enumerate(draw(rng, sites))]
    return [SparsePauliOp.from_sparse_list(terms, sites) for terms in (bonds, fields)]


def spectral_error(evolution, sites=None, axes="YZX"):
    model = _Model(evolution, sites, axes)
    kernel, processor = map(model.sweeps, (evolution.formula.kernel, evolution.formula.processor))
    circuit = processor.T @ np.linalg.matrix_power(kernel, evolution.reps) @ processor
    exact = _exponential(np.linalg.eigh(1j * model.whole), evolution.time)
    # Each rotation angle appears twice, and the largest phase is half the sum of the angles.
    chords = np.linalg.svd(circuit - exact, compute_uv=False)
    phase = (2 * np.arcsin(np.minimum(chords / 2, 1))).sum() / 4
    return 2 * np.sin(min(phase, np.pi) / 2)


def largest_level_shift(evolution, sites=None, axes="YZX"):
    """For steps so short that no mode's phase passes pi."""
    model = _Model(evolution, sites, axes)
    angles = np.angle(np.linalg.eigvals(model.sweeps(evolution.formula.kernel)))
    return np.abs(np.sort(angles) / model.step - np.linalg.eigvalsh(1j * model.whole)).sum() / 4


def _exponential(spectrum, time):
    values, vectors = spectrum
    turned = vectors * np.exp(-1j * time * values)[..., None, :]
    return (turned @ vectors.conj().swapaxes(-1, -2)).real


class _Model:
    def __init__(self, evolution, sites, axes):
        self.size, self.step = 2 * evolution.num_qubits, evolution.time / evolution.reps
        self._places = np.argsort(range(evolution.num_qubits) if sites is None else sites)
        self._letters = dict(zip(axes, "XYZ", strict=True))
        self._fragments = [self._batches(f.pieces) for f in evolution._splitting.fragments]
        terms, _ = read_terms(evolution.hamiltonian.to_pauli())
        self.whole = _generator(map(self._pair, terms), range(self.size))

    def sweeps(self, weights):
        product = np.eye(self.size)
        for index, weight in enumerate(weights):
            for batches in self._fragments[:: -1 if index % 2 else 1]:
                for rows, spectrum in batches:
                    product[rows] = _exponential(spectrum, weight * self.step) @ product[rows]
        return product

    def _batches(self, pieces):
        """Stack a fragment's generators by their size. They act on disjoint Majoranas."""
        by_size = {}
        for piece in pieces:
            commuting = len({term.x for term in piece}) == 1
            for terms in [[term] for term in piece] if commuting else [piece]:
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
