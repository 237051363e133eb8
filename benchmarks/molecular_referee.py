"""The true errors of a molecule's plans, on all determinants with its electrons.

The exact states and dynamics come from Lanczos iteration on PySCF's full CI.
The formula's rotations are applied one by one, with no tables and no selection.
"""

import ffsim
import numpy as np
from numba import njit
from pyscf import fci
from scipy.linalg import eigh_tridiagonal

from pf_synth.hamiltonians.determinants import hartree_fock
from pf_synth.simulation.program import Program

FILTER_STEPS, LANCZOS_STEPS = 10, 220


class Referee:
    """For a restricted Hamiltonian with interleaved spins, under Jordan-Wigner."""

    def __init__(self, h, symmetric=True):
        self.orbitals, determinant = h.num_qubits // 2, hartree_fock(h)
        electrons = tuple(determinant.counts)
        self.constant = h.constant
        start = ffsim.hartree_fock_state(self.orbitals, electrons)
        rotation = determinant.orbitals[0]
        start = ffsim.apply_orbital_rotation(start, rotation, self.orbitals, electrons).real
        integrals = h.one_body[::2, ::2], h.two_body[0, 1], self.orbitals, electrons
        absorbed = fci.direct_spin1.absorb_h1e(*integrals, 0.5)
        self.energies, self.ritz, rows = lanczos(
            lambda v: fci.direct_spin1.contract_2e(absorbed, v, *integrals[2:]).ravel(), start
        )
        # Pauli splittings keep the point group, and so need only the determinants that H reaches.
        reached = np.flatnonzero(np.abs(rows[:30]).max(axis=0) > (1e-13 if symmetric else -1))
        self.rows = rows[:, reached]
        strings = ffsim.addresses_to_strings(reached, self.orbitals, electrons, concatenate=False)
        alpha, beta = (np.array(own)[:, None] >> np.arange(self.orbitals) & 1 for own in strings)
        places = 4 ** np.arange(self.orbitals)
        self.basis = alpha @ places + 2 * beta @ places
        self.signs = 1 - 2 * (np.sum(alpha * (np.cumsum(beta, axis=1) - beta), axis=1) & 1)
        self.index = np.full(4**self.orbitals, -1, np.int32)
        self.index[self.basis] = np.arange(len(reached))

    def evolve(self, vector, sequence):
        program, vector = Program(sequence.splitting), (vector * self.signs).astype(complex)
        for walk, times in sequence.parts():
            shapes, angles = program.steps(walk, sequence.step)
            for _ in range(times):
                _rotate(vector, self.basis, self.index, shapes, angles, *program.transitions)
        phase = np.exp(-1j * sequence.time * (sequence.splitting.constant - self.constant))
        return vector * self.signs * phase

    def state_error(self, sequence):
        amplitudes = self.ritz @ (np.exp(-1j * sequence.time * self.energies) * self.ritz[0])
        assert abs(amplitudes[-1]) < 1e-9, "the time needs more Lanczos steps"
        return np.linalg.norm(self.evolve(self.rows[0], sequence) - amplitudes @ self.rows)

    @property
    def levels(self):
        """Those that phase estimation from Hartree-Fock covers: the lowest, and the heavy ones."""
        weights = self.ritz[0] ** 2
        converged = np.abs(self.ritz[-1]) < 1e-5
        heavy = np.flatnonzero(converged & (weights >= 0.1 * weights.max()))
        return sorted({int(np.argmax(weights >= 1e-3)), *heavy.tolist()})

    def energy_errors(self, sequence, level=0):
        """Return the shift of the kernel's eigenphase, and the root mean square of the error."""
        vector = self.ritz[:, level] @ self.rows
        turn, vectors = np.exp(1j * sequence.step * self.energies[level]), [vector]
        for _ in range(FILTER_STEPS):
            vectors.append(turn * self.evolve(vectors[-1], sequence))
        window = np.hanning(FILTER_STEPS + 2)[1:-1]
        before, after = (window @ np.array(part) for part in (vectors[:-1], vectors[1:]))
        spread = np.linalg.norm(vectors[1] - vector)
        return abs(np.angle(np.vdot(before, after))) / sequence.step, spread / sequence.step


def lanczos(multiply, start, steps=LANCZOS_STEPS):
    rows, diagonal, couplings = np.zeros((steps + 1, len(start))), [], []
    rows[0] = start
    for step in range(steps):
        vector = multiply(rows[step])
        diagonal.append(vector @ rows[step])
        for _ in range(2):
            vector = vector - (rows[: step + 1] @ vector) @ rows[: step + 1]
        couplings.append(np.linalg.norm(vector))
        rows[step + 1] = vector / couplings[-1]
    return *eigh_tridiagonal(diagonal, couplings[:-1]), rows[:-1]


@njit
def _rotate(vector, basis, index, shapes, angles, starts, x, z, values):
    for shape, angle in zip(shapes, angles):  # noqa: B905  (Numba's zip has no strict)
        first, end = starts[shape], starts[shape + 1]
        mask = x[first]
        for i, state in enumerate(basis):
            if state ^ mask < state or index[state ^ mask] < 0:
                continue
            j, element = index[state ^ mask], 0j
            for term in range(first, end):
                odd = state & z[term]
                for shift in (16, 8, 4, 2, 1):
                    odd ^= odd >> shift
                element += values[term] * (1 - 2 * (odd & 1))
            if i == j:
                vector[i] *= np.exp(-1j * angle * element.real)
            elif element != 0:
                size = abs(element)
                cos, sin = np.cos(angle * size), -1j * np.sin(angle * size) / size
                a, b = vector[i], vector[j]
                vector[i] = cos * a + sin * element.conjugate() * b
                vector[j] = cos * b + sin * element * a
