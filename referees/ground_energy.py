"""A kernel's error on the exact ground state, by ffsim. Only the layers of hopping are ours."""

import ffsim
import numpy as np
from scipy.linalg import expm, schur
from scipy.sparse.linalg import LinearOperator, eigsh

ARNOLDI_STEPS = 5


class Model:
    """H = V + T with as many electrons of one spin as of the other, or with no spin."""

    def __init__(self, h):
        self.modes, self.size = h.species[0], len(h.species[0])
        half = h.electrons // 2 * (len(h.species) == 2)
        self.electrons = h.electrons - half, half
        strings = [
            ffsim.addresses_to_strings(range(ffsim.dim(self.size, n)), self.size, n)
            for n in self.electrons
        ]
        filled = [np.array(own)[:, None] >> np.arange(self.size) & 1 for own in strings]
        levels, same = h.one_body.diagonal().real[self.modes], self.block(h.coulomb)
        within = [own @ levels + np.vecdot(own @ same, own) / 2 for own in filled]
        between = filled[0] @ h.coulomb[np.ix_(self.modes, h.species[-1])] @ filled[1].T
        self.potential = (np.add.outer(*within) + between).ravel()
        self.hopping = h.one_body - np.diag(h.one_body.diagonal())

    def block(self, matrix):
        return matrix[np.ix_(self.modes, self.modes)]

    def ground(self):
        kinetic = ffsim.contract.one_body_linop(self.block(self.hopping), self.size, self.electrons)
        whole = LinearOperator(
            kinetic.shape, lambda v: (kinetic @ (v + 0j)).real + self.potential * v, dtype=float
        )
        start = np.random.default_rng(0).normal(size=whole.shape[0])
        (energy,), vector = eigsh(whole, 1, which="SA", v0=start, tol=1e-9)
        return energy, vector[:, 0] + 0j

    def swept(self, vector, layers, weights, step):
        runs = []
        for index, weight in enumerate(weights):
            for layer in range(len(layers))[:: -1 if index % 2 else 1]:
                merged = runs.pop()[1] if runs and runs[-1][0] == layer else 0
                runs.append((layer, merged + weight * step))
        for layer, time in runs:
            if layers[layer] is None:
                vector = vector * np.exp(-1j * time * self.potential)
            else:
                turn = expm(-1j * time * self.block(layers[layer]))
                vector = ffsim.apply_orbital_rotation(vector, turn, self.size, self.electrons)
        return vector


def ground_error(h, plans):
    """Yield each plan's error: a root mean square, or the distance that holds all but its leak."""
    model = Model(h)
    energy, ground = model.ground()
    for qpe in plans:
        # With ancillas, a plan's own splitting holds only gates.
        splitting = qpe._splitting if qpe._splitting.hoppings else qpe._choice.lowering.original
        layers, step = splitting.hoppings, qpe.time_step
        assert layers, "the splitting is not one of V and hopping"
        basis = [model.swept(ground, layers, qpe.formula.processor, step)]
        projected = np.zeros((ARNOLDI_STEPS + 1, ARNOLDI_STEPS), complex)
        for k in range(ARNOLDI_STEPS):
            vector = model.swept(basis[k], layers, qpe.formula.kernel, step)
            for row in [*range(k + 1)] * 2:
                projected[row, k] += (overlap := np.vdot(basis[row], vector))
                vector = vector - overlap * basis[row]
            projected[k + 1, k] = np.linalg.norm(vector)
            basis.append(vector / projected[k + 1, k])
        projected *= np.exp(1j * energy * step)
        triangle, vectors = schur(projected[:-1], output="complex")
        errors, weights = np.abs(np.angle(triangle.diagonal())) / step, np.abs(vectors[0]) ** 2
        if qpe.confidence == "rms":
            chord = np.linalg.norm(projected[:2, 0] - [1, 0]) / step
            yield max(np.sqrt(weights @ errors**2), chord)
        else:
            order = np.argsort(-errors)
            yield errors[order][weights[order].cumsum() > 0.2 * (1 - qpe.confidence)].max()
