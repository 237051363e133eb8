"""A formula's evolution from SciPy's expm."""

import numpy as np
from scipy.linalg import expm


def evolution(f, fragments, step, reps=1):
    def product(weights):
        matrix = np.eye(len(fragments[0]))
        for position, weight in enumerate(weights):
            for fragment in fragments[:: (-1) ** position]:
                matrix = expm(-1j * weight * step * fragment) @ matrix
        return matrix

    processor = product(f.processor)
    return processor.conj().T @ np.linalg.matrix_power(product(f.kernel), reps) @ processor


def spectral_error(f, fragments, step, reps=1):
    exact = expm(-1j * step * reps * sum(fragments))
    return np.linalg.norm(evolution(f, fragments, step, reps) - exact, 2)


def eigenphase_error(f, fragments, step):
    phases = np.sort(-np.angle(np.linalg.eigvals(evolution(f, fragments, step))))
    return abs(phases - step * np.linalg.eigvalsh(sum(fragments))).max()
