"""The exact error of an evolution of an open transverse-field Ising chain, at any length.

X_j and Z_j Z_j+1 are products of neighbouring Majorana operators, so every gate is a rotation of
the 2n Majoranas. Only the terms of each fragment are taken from pf_synth.
"""

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from pf_synth.splittings.terms import read_terms


def random_chain(sites, rng, draw=lambda rng, size: rng.uniform(0.5, 1.5, size)):
    """Return the couplings and the fields, as two operators."""
    bonds = [("ZZ", [j, j + 1], value) for j, value in enumerate(draw(rng, sites - 1))]
    fields = [("X", [j], value) for j, value in enumerate(draw(rng, sites))]
    return [SparsePauliOp.from_sparse_list(terms, sites) for terms in (bonds, fields)]


def spectral_error(evolution):
    formula, step = evolution.formula, evolution.time / evolution.reps
    kernel, processor = (_sweeps(evolution, w, step) for w in (formula.kernel, formula.processor))
    circuit = processor.T @ np.linalg.matrix_power(kernel, evolution.reps) @ processor
    energies, modes = np.linalg.eigh(1j * _whole_generator(evolution))
    exact = ((modes * np.exp(-1j * evolution.time * energies)) @ modes.conj().T).real
    # Each rotation angle appears twice, and the largest phase is half the sum of the angles.
    chords = np.linalg.svd(circuit - exact, compute_uv=False)
    phase = (2 * np.arcsin(np.minimum(chords / 2, 1))).sum() / 4
    return 2 * np.sin(min(phase, np.pi) / 2)


def largest_level_shift(evolution):
    """For steps so short that no mode's phase passes pi."""
    step = evolution.time / evolution.reps
    angles = np.angle(np.linalg.eigvals(_sweeps(evolution, evolution.formula.kernel, step)))
    energies = np.linalg.eigvalsh(1j * _whole_generator(evolution))
    return np.abs(np.sort(angles) / step - energies).sum() / 4


def _whole_generator(evolution):
    terms, _ = read_terms(evolution.hamiltonian.to_pauli())
    return _generator(terms, range(2 * evolution.num_qubits))


def _first_majorana(term):
    site = (term.support & -term.support).bit_length() - 1
    assert (term.x, term.z) in [(1 << site, 0), (0, 3 << site)]
    return 2 * site + bool(term.z)


def _generator(terms, majoranas):
    matrix = np.zeros((len(majoranas),) * 2)
    for term in terms:
        place = majoranas.index(_first_majorana(term))
        matrix[place, place + 1] += 2 * term.coefficient
    return matrix - matrix.T


def _sweeps(evolution, weights, step):
    blocks = []
    for piece in (p for fragment in evolution._splitting.fragments for p in fragment.pieces):
        for terms in [piece] if any(t.x for t in piece) else [[term] for term in piece]:
            rows = sorted({_first_majorana(t) + k for t in terms for k in (0, 1)})
            blocks.append((rows, _generator(terms, rows)))
    product = np.eye(2 * evolution.num_qubits)
    for index, weight in enumerate(weights):
        for rows, generator in blocks[:: -1 if index % 2 else 1]:
            product[rows] = expm(weight * step * generator) @ product[rows]
    return product
