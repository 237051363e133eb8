"""A molecule's compressed splittings, with ever more fragments."""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

import numpy as np

from pf_synth.accuracy import Stage, estimators
from pf_synth.accuracy.metrics import Metric
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.planning import tuning
from pf_synth.splittings import Requirements, Splitting
from pf_synth.splittings.compressed.factorization import Factorization, obstacle
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import WorkBudget

if TYPE_CHECKING:
    from pf_synth.hamiltonians.correlated import CorrelatedState


class Compression:
    """The fits for one correlated `state`. Each starts from an earlier one.

    Attributes:
        work: That of all fits so far, in fragments times orbitals⁵ for each iteration.
    """

    def __init__(
        self, state: "CorrelatedState", needs: Requirements, seed: int, *, evenly: bool = False
    ) -> None:
        from pf_synth.splittings.compressed.compressor import Compressor  # it is slow to import

        self._compressor = Compressor(state, seed, evenly=evenly)
        self._needs = needs
        self._latest: tuple[Factorization, Splitting] | None = None
        self.work = 0.0
        self._size = size = len(state.field.h.species[0])
        # A fragment has about size² variables, and there are size⁴ / 8 integrals.
        self._most = min(size * (size + 2) // 3, tuning.MOST_FRAGMENTS)
        self.mismatch = self._compressor.mismatch
        self.distance, self.thinned = self._compressor.distance, self._compressor.thinned

    def threads(self) -> AbstractContextManager[object]:
        """Return the context to work in. Only large matrices gain from BLAS's threads."""
        return nullcontext() if self._size >= tuning.THREADED_ORBITALS else one_blas_thread()

    def splitting(self, factorization: Factorization) -> Splitting:
        if self._latest is None or self._latest[0] is not factorization:
            self._latest = factorization, self._compressor.splitting(factorization, self._needs)
        return self._latest[1]

    def first(self, sweep: float = 0.0, most: float = math.inf) -> Factorization:
        count = math.ceil(min(tuning.FIRST_FRAGMENTS * self._size, most))
        return self._fitted(self._compressor.nothing, count, sweep, passing=True)

    def grown(self, start: Factorization, excess: float) -> Factorization | None:
        """Return more fragments, for a loss that is so many times too large, if more can help."""
        if self.work > tuning.MOST_COMPRESSION_WORK[1]:
            return None
        least, most = tuning.FRAGMENT_GROWTH
        growth = min(max(excess ** (1 / tuning.LOSS_POWER), least), most)
        count = min(max(round(growth * start.count), start.count + 1), self._most)
        if count <= start.count:
            return None
        return self._fitted(start, count, start.sweep, passing=growth == most)

    def corrected(self, start: Factorization, sweep: float) -> Factorization:
        """Return as many fragments, for the interaction that is corrected for another sweep."""
        return self._fitted(start, start.count, sweep, tuning.REFIT_SHARE)

    def _fitted(
        self,
        start: Factorization,
        count: int,
        sweep: float,
        share: float = 1.0,
        *,
        passing: bool = False,
    ) -> Factorization:
        """A `passing` fit will hardly be the last, and gets less work."""
        least, most = tuning.FIT_ITERATIONS
        part = tuning.PASSING_SHARE if passing else 1.0
        each = count * self._size**5
        iterations = round(share * min(part * max(tuning.COMPRESSION_WORK / each, least), most))
        self.work += iterations * each
        return self._compressor.fitted(start, count, sweep, iterations)


def has_estimator(metric: Metric, splitting: Splitting) -> bool:
    """Say whether any method knows a compression's error. If none does, fits are of no use."""
    return any(any(estimators(own, metric, [splitting], WorkBudget(math.inf))) for own in Stage)


def why_lossless(h: Hamiltonian) -> str | None:
    """Say why no loss can be allowed for, if none can."""
    if h.electrons is None:
        return "the number of electrons is not known, or the state does not have it"
    return obstacle(h)


def promising_orbitals(h: Hamiltonian, tolerance: float) -> int:
    """Return `orbitals_of` a molecule, or 0 if it is too sparse or the tolerance too tight."""
    size = orbitals_of(h)
    if not size or h.estimated_terms < tuning.DENSE_SHARE * size**4:
        return 0
    assert isinstance(h, FermionicHamiltonian) and h.two_body is not None
    return size if tolerance >= tuning.CLOSEST_FIT * np.abs(h.two_body[0, 1]).max() else 0


def orbitals_of(h: Hamiltonian) -> int:
    """Return how many orbitals a molecule has, or 0 if it is not one that can be compressed."""
    if not isinstance(h, FermionicHamiltonian) or why_lossless(h):
        return 0
    return len(h.species[0])
