"""Fitting fragments to two-electron integrals, by L-BFGS on their orbitals and couplings.

ffsim's compressed factorisation has the same form, but needs JAX, weighs all integrals alike, and
keeps the terms that the number of electrons makes trivial.
"""

import logging
from typing import NamedTuple

import numpy as np

# On the couplings, against the residual. Large fragments that cancel have a large Trotter error.
# It is this share of the relative residual, up to a limit, so that close fits stay possible.
_RIDGE_SHARE, _MOST_RIDGE = 0.05, 3e-4
_MOST_DOUBLE_PRECISION = 24  # orbitals; more are never fitted closely enough to need it
_NUDGE = 0.01  # of a new fragment, off the saddle that a point group makes
_ROUND = 100  # iterations between rescalings of the variables
_HISTORY = 12
_LEAST_CURVATURE = 0.03  # as a share of the mean, by which a variable is scaled

_log = logging.getLogger(__name__)


class Fragments(NamedTuple):
    """Fragment l is sum_km couplings[l, k, m] n_k n_m / 2, in the columns of `orbitals[l]`.

    Here n_k counts the electrons of both spins.
    """

    orbitals: np.ndarray
    couplings: np.ndarray

    def orthonormalised(self) -> "Fragments":
        """Return them in the nearest orthonormal orbitals, and with exactly symmetric couplings."""
        left, _, right = np.linalg.svd(self.orbitals)
        return Fragments(left @ right, (self.couplings + self.couplings.mT) / 2)

    def integrals(self) -> np.ndarray:
        """Return the (pq|rs) of their sum."""
        count, size, _ = self.orbitals.shape
        rows = self.orbitals.mT
        pairs = (rows[..., None] * rows[..., None, :]).reshape(count, size, size**2)
        weighted = (self.couplings @ pairs).reshape(-1, size**2)
        return (pairs.reshape(-1, size**2).T @ weighted).reshape((size,) * 4)


class LeastSquares:
    """The distance of fragments from `integrals`, with `weights` on each pair in (pq|rs).

    Terms (pq|rs) = δ_pq B_rs + B_pq δ_rs are left out. At a fixed number of electrons they are
    one-body terms.
    """

    def __init__(self, integrals: np.ndarray, weights: np.ndarray) -> None:
        size = len(weights)
        self._p, self._q = p, q = np.triu_indices(size)
        self._places = np.zeros((size, size), int)
        self._places[p, q] = self._places[q, p] = np.arange(len(p))
        self._type = np.float64 if size <= _MOST_DOUBLE_PRECISION else np.float32
        self._weights = (weights[p, q] * np.where(p == q, 1, np.sqrt(2))).astype(self._type)
        trace = self._weights * (p == q)
        self._trace = trace / np.linalg.norm(trace)
        target = integrals[p, q][:, p, q] * np.outer(self._weights, self._weights)
        self._target = self._traceless(self._traceless(target).T).astype(self._type)
        self._unit = float(np.linalg.norm(self._target)) or 1.0

    def distance(self, fragments: Fragments) -> float:
        return float(np.linalg.norm(self._residual(fragments)[0]))

    def grown(self, fragments: Fragments, count: int, rng: np.random.Generator) -> Fragments:
        """Return `count` fragments: these, and the largest Cholesky vectors of their residual."""
        size, new = len(self._places), count - len(fragments.orbitals)
        values, vectors = np.linalg.eigh(self._residual(fragments)[0])
        largest = np.argsort(-np.abs(values))[np.arange(new) % len(values)]
        operators = (vectors.T[largest] / self._weights)[:, self._places].astype(float)
        nudge = rng.normal(size=operators.shape) * _NUDGE / size
        levels, orbitals = np.linalg.eigh(operators + nudge + nudge.mT)
        couplings = values[largest, None, None] * levels[:, :, None] * levels[:, None]
        return Fragments(*map(np.concatenate, zip(fragments, (orbitals, couplings), strict=True)))

    def descended(self, fragments: Fragments, iterations: int) -> Fragments:
        """Return closer fragments."""
        for done in range(0, iterations, _ROUND):
            fragments = self._round(fragments, min(_ROUND, iterations - done), (done, iterations))
        return fragments

    def _round(self, start: Fragments, iterations: int, progress: tuple[int, int]) -> Fragments:
        """One matrix holds a fragment's variables: a Cayley rotation, and a change of couplings."""
        from scipy.optimize import minimize  # slow to import

        identity = np.eye(len(self._places))
        turns, mixing = self._scales(start)
        done, total = progress
        ridge = min(_RIDGE_SHARE * self.distance(start) / self._unit, _MOST_RIDGE)

        def unpacked(x: np.ndarray) -> tuple[Fragments, np.ndarray]:
            x = x.reshape(start.orbitals.shape) * self._unit
            resolvent = np.linalg.inv(identity - turns * (x - x.mT) / 4)
            couplings = start.couplings + mixing @ (x + x.mT) @ mixing / 2
            return Fragments(start.orbitals @ (2 * resolvent - identity), couplings), resolvent

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            fragments, resolvent = unpacked(x)
            value, by_orbitals, by_couplings = self._slopes(fragments, ridge)
            by_turns = turns * (resolvent.mT @ start.orbitals.mT @ by_orbitals @ resolvent.mT)
            slope = (by_turns - by_turns.mT) / 2 + mixing @ by_couplings @ mixing
            return value / self._unit**2, slope.ravel() / self._unit

        def report(_: np.ndarray) -> None:
            nonlocal done
            done += 1
            _log.info("Fitting %d fragments: iteration %d of %d", len(turns), done, total)

        options = {"maxiter": iterations, "ftol": 0.0, "gtol": 0.0, "maxcor": _HISTORY}
        zeros = np.zeros(start.orbitals.size)
        found = minimize(
            objective, zeros, jac=True, method="L-BFGS-B", callback=report, options=options
        )
        return unpacked(found.x)[0]

    def _scales(self, fragments: Fragments) -> tuple[np.ndarray, np.ndarray]:
        """Return what gives every variable about the same curvature."""
        pairs = self._pairs(fragments.orbitals).astype(float)
        overlaps = pairs @ pairs.mT
        values, vectors = np.linalg.eigh(overlaps)
        mixing = (
            vectors / np.sqrt(values + _LEAST_CURVATURE * values.mean())[:, None]
        ) @ vectors.mT
        gram = fragments.couplings @ overlaps @ fragments.couplings
        squares = np.einsum("lkk->lk", gram)
        weights = np.square(self._weights / np.where(self._p == self._q, 1, np.sqrt(2)))
        shares = np.square(fragments.orbitals)
        curvatures = (squares[:, :, None] + squares[:, None] - 2 * gram).clip(min=0)
        curvatures *= 2 * shares.mT @ weights[self._places] @ shares
        floor = _LEAST_CURVATURE * curvatures.mean() or self._unit**2
        return (curvatures + floor) ** -0.5, mixing

    def _slopes(self, fragments: Fragments, ridge: float) -> tuple[float, np.ndarray, np.ndarray]:
        """Return half the squared distance with the ridge, and its derivatives."""
        orbitals, couplings = fragments
        residual, pairs = self._residual(fragments)
        pulled = (pairs.reshape(-1, len(residual)) @ residual).reshape(pairs.shape)
        by_couplings = ridge * couplings - pulled @ pairs.mT
        by_pairs = couplings.astype(self._type) @ pulled
        by_pairs *= self._weights * np.where(self._p == self._q, -4, -2).astype(self._type)
        by_orbitals = by_pairs.take(self._places, 2) @ orbitals.mT[..., None].astype(self._type)
        value = np.square(residual).sum(dtype=float) + ridge * np.square(couplings).sum()
        return float(value) / 2, by_orbitals[..., 0].mT, (by_couplings + by_couplings.mT) / 2

    def _residual(self, fragments: Fragments) -> tuple[np.ndarray, np.ndarray]:
        pairs = self._pairs(fragments.orbitals)
        coupled = fragments.couplings.astype(self._type) @ pairs
        shape = -1, len(self._target)
        return self._target - coupled.reshape(shape).T @ pairs.reshape(shape), pairs

    def _pairs(self, orbitals: np.ndarray) -> np.ndarray:
        """Return each orbital's number operator, as a weighted vector over p <= q."""
        rows: np.ndarray = np.ascontiguousarray(orbitals.mT, self._type)
        return self._traceless(rows.take(self._p, 2) * rows.take(self._q, 2) * self._weights)

    def _traceless(self, vectors: np.ndarray) -> np.ndarray:
        return vectors - (vectors @ self._trace)[..., None] * self._trace
