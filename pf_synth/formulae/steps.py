"""A formula's steps as small dense matrices, in the eigenbasis of the Hamiltonian."""

from collections.abc import Sequence

import numpy as np


class Sweeps:
    """The sweeps over a list of Hermitian matrices.

    Attributes:
        energies: The eigenvalues of the sum, in the order of the basis.
    """

    def __init__(self, fragments: Sequence[np.ndarray]) -> None:
        self.energies, basis = np.linalg.eigh(sum(fragments))
        self._spectra, bases = np.linalg.eigh(np.array(fragments))
        bases = basis.conj().T @ bases
        # One Newton step makes the bases unitary to rounding, so that long products stay so.
        self._bases = bases @ (1.5 * np.eye(len(basis)) - 0.5 * bases.conj().mT @ bases)

    def forward(self, times: np.ndarray) -> np.ndarray:
        """Return the forward sweep for each of `times`."""
        product = np.eye(len(self.energies), dtype=complex)
        for spectrum, basis in zip(self._spectra, self._bases, strict=True):
            change = np.expm1(-1j * np.multiply.outer(times, spectrum))
            product = product + (basis * change[..., None, :]) @ basis.conj().T @ product
        return product

    def product(self, weights: Sequence[float], steps: np.ndarray) -> np.ndarray:
        """Return the product of alternating sweeps for each of `steps`."""
        identity = np.eye(len(self.energies), dtype=complex)
        product = np.tile(identity, (len(steps), 1, 1))
        known: dict[float, np.ndarray] = {}
        for position, weight in enumerate(weights):
            # A backward sweep is the inverse of the forward sweep of the opposite weight.
            signed = -weight if position % 2 else weight
            if signed not in known:
                known[signed] = self.forward(signed * steps)
            product = (known[signed].conj().mT if position % 2 else known[signed]) @ product
        return product


def eigenphase_errors(step: np.ndarray, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far each eigenphase of `step` is from `phases`, and the eigenvectors.

    Eigenvalues are paired by the overlap of their vectors, so that phases beyond pi cannot mislead.
    """
    from scipy.optimize import linear_sum_assignment

    # A unitary shares its vectors with its Hermitian part, whose symmetries the turn breaks.
    turned = np.exp(0.7j) * step
    vectors = np.linalg.eigh(turned + turned.conj().T)[1]
    pairing = linear_sum_assignment(np.abs(vectors), maximize=True)[1]
    vectors = np.ascontiguousarray(vectors[:, pairing])
    return np.angle(np.vecdot(vectors.T, (step @ vectors).T) / phases), vectors


def growth(phases: np.ndarray, reps: float) -> np.ndarray:
    """Return the typical factor by which each entry of one step's error grows in `reps` steps.

    An error between two levels adds up only for as long as their phases agree.
    """
    agreement = (phases.conj()[:, None] * phases).real
    return reps / np.sqrt(1 + (reps**2 - 1) * np.maximum(1 - agreement, 0))
