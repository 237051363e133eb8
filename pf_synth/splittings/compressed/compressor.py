"""From a molecule to fitted fragments, and from those to a splitting."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from pf_synth.hamiltonians.correlated import CorrelatedState
from pf_synth.hamiltonians.givens import into_front
from pf_synth.hamiltonians.loss import Loss
from pf_synth.hamiltonians.tensors import SPIN_PAIRS, rotated
from pf_synth.splittings.compressed.correction import Correction
from pf_synth.splittings.compressed.factorization import Factorization, fingerprint
from pf_synth.splittings.compressed.least_squares import Fragments, LeastSquares
from pf_synth.splittings.diagonal import assemble, one_body_part
from pf_synth.splittings.splitting import DiagonalPart, NumberTerms, Requirements, Splitting

# The squared weight of a pair of orbitals that are both filled or both empty, against one of each.
_IDLE_WEIGHT = 0.1
# Rounding the Givens angles may add so much to the fit's residual, in quadrature. One more bit
# costs about as much as the fragments that would make up for that.
_ROUNDING_SHARE, _TRIAL_BITS, _MOST_BITS = 0.5, 12, 30
_SAME_SPINS = 1e-14  # the share by which rounding lets their one-body parts differ


class Compressor:
    """Fits a molecule's interaction where a correlated `state` feels it, or else `evenly`."""

    def __init__(self, state: CorrelatedState, seed: int, *, evenly: bool = False) -> None:
        self.state = state
        self._h = state.field.h
        self._rng = np.random.default_rng(seed)
        self._density = state.spin_free_density
        filled, self._natural = np.linalg.eigh(self._density)
        moves = np.outer(filled, 1 - filled)
        weights = np.sqrt(moves + moves.T + _IDLE_WEIGHT)
        self._weights = np.ones_like(weights) if evenly else weights / weights.max()
        self._correction = Correction(self._h, self._density)
        self._least_squares = lru_cache(maxsize=1)(self._least_squares_for)
        self.mismatch = lru_cache(maxsize=4)(self._mismatch)

    @cached_property
    def nothing(self) -> Factorization:
        """No fragment yet: the mean field alone."""
        none = np.zeros((0, *self._density.shape))
        return Factorization(Fragments(none, none), 0.0, fingerprint(self._h))

    def fitted(
        self, start: Factorization, count: int, sweep: float, iterations: int
    ) -> Factorization:
        """Return `count` fragments, no fewer than those of `start`, for another sweep."""
        problem, fragments = self._least_squares(sweep), self._in_natural(start.fragments)
        if count > start.count:
            fragments = problem.grown(fragments, count, self._rng)
        orbitals, couplings = problem.descended(fragments, iterations)
        # Rounding errors would otherwise add up, from fit to fit.
        fragments = Fragments(self._natural @ orbitals, couplings).orthonormalised()
        return start._replace(fragments=fragments, sweep=sweep)

    def distance(self, factorization: Factorization) -> float:
        """Return the weighted norm of what the fragments lack."""
        fragments = self._in_natural(factorization.fragments)
        return self._least_squares(factorization.sweep).distance(fragments)

    def thinned(self, factorization: Factorization, share: float) -> Factorization:
        """Return it without a share of its couplings: those that add least to the `distance`."""
        fragments = factorization.fragments
        filled = np.square(self._in_natural(fragments).orbitals)
        sizes = np.sqrt(np.einsum("lpk,pq,lqk->lk", filled, self._weights**2, filled))
        worth = np.abs(fragments.couplings) * (sizes[:, :, None] * sizes[:, None])
        kept = np.where(worth > np.quantile(worth, share), fragments.couplings, 0.0)
        return factorization._replace(fragments=fragments._replace(couplings=kept))

    def splitting(self, factorization: Factorization, requirements: Requirements) -> Splitting:
        """Return H = F / 2 + the fragments + F / 2, with their loss made up for in F."""
        h, (fragments, sweep, _) = self._h, factorization
        assert h.electrons is not None
        grid = self._grid(factorization) if requirements.model.ancillas else 0.0
        residual = _on_grid(fragments, grid).integrals() - self._correction.exact(sweep)
        by_number = self._number_terms(residual)
        diagonal = np.einsum("ppqr->pqr", residual), np.einsum("qrpp->pqr", residual)
        for view in diagonal:
            view -= by_number
        loss = Loss(dict.fromkeys(SPIN_PAIRS, residual), self.state, self.mismatch(sweep)[0])
        shared = self._correction.one_body(sweep) - (h.electrons - 1) * by_number
        parts = []
        for wanted, own, couplings in zip(
            fragments.orbitals, *_on_grid(fragments, grid), strict=True
        ):
            # Centred on the density, a fragment is small on the states that matter.
            means = 2 * np.einsum("pk,pq,qk->k", own, self._density, own)
            levels = couplings.diagonal() / 2 - couplings @ means
            shared = shared - (own * levels) @ own.T
            parts.append(self._part(wanted, levels, couplings))
        matrices = [(h.one_body + loss.one_body)[np.ix_(m, m)] + shared for m in h.species]
        if np.abs(matrices[0] - matrices[1]).max() <= _SAME_SPINS * np.abs(matrices).max():
            matrices[1] = matrices[0]  # rounding would turn degenerate orbitals differently
        half = one_body_part(h, np.array(matrices) / 2)
        splitting = assemble(h, [half, *parts, half], requirements, grid=grid)
        reach = 2 * h.num_qubits * np.abs(np.linalg.eigvalsh(by_number)).sum()
        return replace(
            splitting,
            name="compressed",
            constant=splitting.constant + h.constant + loss.constant,
            number_terms=NumberTerms(h.electrons, float(reach)),
            loss=loss,
            factorization=factorization,
        )

    def _mismatch(self, sweep: float) -> tuple[float, float]:
        """Return the shift that the real correction leaves, and the doubt in that."""
        if not sweep:
            return 0.0, 0.0
        residual = self._correction.real(sweep) - self._correction.exact(sweep)
        loss = Loss(dict.fromkeys(SPIN_PAIRS, residual), self.state)
        return loss.correlation, loss.of_energy

    def _least_squares_for(self, sweep: float) -> LeastSquares:
        integrals = rotated(self._correction.real(sweep), *[self._natural] * 4)
        return LeastSquares(integrals, self._weights)

    def _in_natural(self, fragments: Fragments) -> Fragments:
        return fragments._replace(orbitals=self._natural.T @ fragments.orbitals)

    def _number_terms(self, residual: np.ndarray) -> np.ndarray:
        """Return the B for which δ_pq B_rs + B_pq δ_rs is what the fit has left out."""
        shares = self._weights.diagonal() ** 2
        probe = (self._natural * shares / shares.sum()) @ self._natural.T
        matrix = np.tensordot(residual, probe)
        matrix = (matrix + matrix.T) / 2
        return matrix - np.vdot(probe, matrix) / 2 * np.eye(len(matrix))

    def _grid(self, factorization: Factorization) -> float:
        """Return the coarsest grid of angles that is worth its loss. A phase gradient has them."""
        distance = self.distance(factorization)
        trial = _on_grid(factorization.fragments, math.tau / 2**_TRIAL_BITS)
        added = self.distance(factorization._replace(fragments=trial)) ** 2 - distance**2
        excess = max(added, 0.0) ** 0.5 / (_ROUNDING_SHARE * distance or math.inf)
        bits = _TRIAL_BITS + math.ceil(math.log2(max(excess, 0.25)))
        return math.tau / 2**bits if distance and bits <= _MOST_BITS else 0.0

    def _part(self, orbitals: np.ndarray, levels: np.ndarray, pairs: np.ndarray) -> DiagonalPart:
        orbital = np.argsort(np.concatenate(self._h.species)) % len(levels)  # of each mode
        between = pairs[np.ix_(orbital, orbital)]
        np.fill_diagonal(between, 0)
        return DiagonalPart([orbitals] * 2, levels[orbital], between)


def _on_grid(fragments: Fragments, grid: float) -> Fragments:
    """Return them in the orbitals that Givens angles on a grid reach, each from the one before."""
    if not grid:
        return fragments
    orbitals = fragments.orbitals.copy()
    for index in range(1, len(orbitals)):
        _, orbitals[index] = into_front(orbitals[index - 1], orbitals[index], grid)
    return fragments._replace(orbitals=orbitals)
