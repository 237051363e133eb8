"""The true errors of plans on rotated number operators, by ffsim and PySCF's full CI."""

from functools import cached_property, partial

import ffsim
import numpy as np
from pyscf import fci
from scipy.linalg import null_space

from benchmarks.molecular_referee import lanczos
from pf_synth.hamiltonians.determinants import hartree_fock

ARNOLDI_STEPS = 12


def full_ci(one_body, two_body, size):
    absorbed = fci.direct_spin1.absorb_h1e(one_body, two_body, *size, 0.5)
    return lambda vector: fci.direct_spin1.contract_2e(absorbed, vector, *size).ravel()


def two_pairs(one_body, two_body, size):
    """The same for two electrons of each spin, in first quantisation, which is far faster."""
    high, low = np.tril_indices(size[0], -1)
    contract = partial(np.einsum, optimize=True)

    def multiply(vector):
        state = np.zeros(two_body.shape)
        state[high[:, None], low[:, None], high, low] = vector.reshape(len(high), -1)
        state = state - state.swapaxes(0, 1)
        state = state - state.swapaxes(2, 3)
        image = contract("ap,pbcd->abcd", one_body, state) + state @ one_body
        image = image / 2 + contract("apcq,pbqd->abcd", two_body, state)
        image += contract("apbq,pqcd->abcd", two_body, state) / 4
        image += contract("cpdq,abpq->abcd", two_body, state) / 4
        image = image - image.swapaxes(0, 1)
        return (image - image.swapaxes(2, 3))[high, low][:, high, low].ravel()

    probe = np.random.default_rng(0).normal(size=len(high) ** 2)
    assert np.allclose(multiply(probe), full_ci(one_body, two_body, size)(probe))
    return multiply


class OrbitalReferee:
    """For a restricted Hamiltonian with interleaved spins, from Hartree-Fock."""

    def __init__(self, h, steps=120):
        determinant = hartree_fock(h)
        self.constant = h.constant
        self.size = size = h.num_qubits // 2, tuple(determinant.counts)
        start = ffsim.hartree_fock_state(*size)
        start = ffsim.apply_orbital_rotation(start, determinant.orbitals[0], *size).real
        multiplier = two_pairs if size[1] == (2, 2) else full_ci
        multiply = multiplier(h.one_body[::2, ::2], h.two_body[0, 1], size)
        self.energies, self.ritz, self.rows = lanczos(multiply, start, steps)

    def evolve(self, vector, sequence):
        """Apply a sequence's fragments, without the phase of its constant."""
        vector, here = vector.astype(complex), [np.eye(self.size[0])] * 2
        for walk, times in sequence.parts():
            for cells, weight, _ in list(walk.segments) * times:
                for index in (own for own in cells if own % 2 and weight):
                    part = sequence.splitting.cells[index].diagonal_form
                    bases = [np.c_[own, null_space(own.conj().T)] for own in part.bases]
                    vector = self._rotated(vector, here, bases)
                    vector *= np.exp(-1j * weight * sequence.step * self._energies(part))
                    here = bases
        return self._rotated(vector, here, [np.eye(self.size[0])] * 2)

    def state_error(self, sequence):
        amplitudes = self.ritz @ (np.exp(-1j * sequence.time * self.energies) * self.ritz[0])
        assert abs(amplitudes[-1]) < 1e-8, "the time needs more Lanczos steps"
        phase = np.exp(-1j * sequence.time * (sequence.splitting.constant - self.constant))
        ours = phase * self.evolve(self.rows[0], sequence)
        return np.linalg.norm(ours - amplitudes @ self.rows)

    def energy_errors(self, step, farthest=np.inf):
        """Return the shift of the lowest level, and the root mean square that a readout sees."""
        level = int(np.argmax(self.ritz[0] ** 2 >= 1e-3))
        assert abs(self.ritz[-1, level]) < 1e-4, "the level needs more Lanczos steps"
        basis = [self.evolve(self.ritz[:, level] @ self.rows, step.opening)]
        matrix = np.zeros((ARNOLDI_STEPS + 1, ARNOLDI_STEPS), complex)
        for k in range(ARNOLDI_STEPS):
            vector = self.evolve(basis[k], step.core)
            for j, own in 2 * list(enumerate(basis)):
                share = np.vdot(own, vector)
                matrix[j, k] += share
                vector -= share * own
            matrix[k + 1, k] = np.linalg.norm(vector)
            basis.append(vector / matrix[k + 1, k])
        # The nearest unitary keeps the first moments of the spectrum, and has orthogonal vectors.
        left, _, right = np.linalg.svd(matrix[:-1])
        phases, vectors = np.linalg.eig(left @ right)
        energy = self.energies[level] + self.constant - step.splitting.constant
        errors = np.abs(np.angle(phases * np.exp(1j * step.time * energy))) / step.time
        weights = np.abs(vectors[0]) ** 2
        return errors[weights.argmax()], np.sqrt(weights @ np.minimum(errors, farthest) ** 2)

    def _rotated(self, vector, old, new):
        turns = tuple(b.conj().T @ a for a, b in zip(old, new, strict=True))
        return ffsim.apply_orbital_rotation(vector, turns, *self.size, copy=False)

    def _energies(self, part):
        """Return each determinant's energy under a fragment, which has no trace."""
        pairs = np.zeros((len(part.levels),) * 2) if part.pairs is None else part.pairs.copy()
        np.fill_diagonal(pairs, 0)
        alpha, beta = (
            own @ part.levels[s::2] + np.sum(own @ pairs[s::2, s::2] * own, axis=1) / 2
            for s, own in enumerate(self._filled)
        )
        between = self._filled[0] @ pairs[::2, 1::2] @ self._filled[1].T
        return (alpha[:, None] + beta + between).ravel() - part.levels.sum() / 2 - pairs.sum() / 8

    @cached_property
    def _filled(self):
        orbitals, counts = self.size
        strings = (fci.cistring.make_strings(range(orbitals), count) for count in counts)
        return [(own[:, None] >> np.arange(orbitals) & 1).astype(float) for own in strings]
