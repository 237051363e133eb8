r"""Error constants on random Hamiltonians, accurate far below double precision.

The cancellation happens in the formula's series, in 50-digit arithmetic. What is left is the
error itself, which double precision then evaluates on the matrices to full relative accuracy.

At order $k$ and step $t$, a step errs by $\chi t^{k+1}$ in norm and by $\zeta t^{k+1}$ in its
eigenvalues, and its eigenbasis by $\mu t^k$. Only the part of $\zeta$ grows with the repetitions.
They are geometric means over pairs of Gaussian Hermitian matrices of norm 1, at $t = e^{-5/2}$. On
fermions, $\omega$ is $\zeta$ over the norms of `fermionic_constants`.
"""

import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Context, localcontext
from functools import lru_cache

import numpy as np

from pf_synth.formulae.catalogue import FormulaLike, formula
from pf_synth.formulae.definition import Formula
from pf_synth.formulae.ensembles import Fragments, hopping_operators, random_pair
from pf_synth.formulae.letters import letter_matrices
from pf_synth.formulae.series import Algebra, algebra
from pf_synth.formulae.weights import is_s2, one_step, s2_from_sweeps
from pf_synth.support.checks import integer, limited, one_of
from pf_synth.support.errors import LimitError
from pf_synth.support.records import Record, fields_of, record

_logger = logging.getLogger(__name__)

STEP = math.exp(-2.5)
MAX_DIMENSION = 256
MAX_ORBITALS = 10
MAX_SAMPLES = 100_000
MAX_ORDER = 12
_EXTRA_DEGREES = 3


@dataclass(frozen=True)
class ErrorConstants:
    """Geometric means over pairs of random matrices of norm 1, measured at t = exp(-5/2).

    They are the constants by which Morales et al., arXiv:2210.15817, compare formulas.

    Attributes:
        formula: The formula, of order k.
        chi: One step's spectral-norm error is chi t^(k+1). None for a bare kernel.
        zeta: Its largest eigenvalue error is zeta t^(k+1). This part grows with the repetitions.
        mu: Its eigenbasis is off by mu t^k. This part does not grow. None for a bare kernel.
    """

    formula: Formula
    chi: float | None
    zeta: float
    mu: float | None

    @property
    def cost(self) -> float:
        r"""$M \zeta^{1/k}$, to which the stages of a long evolution are proportional."""
        return self.formula.stages * self.zeta ** (1 / self.formula.order)

    def to_dict(self) -> Record:
        """Return one flat record of plain values, with the formula by name."""
        own = record(formula=self.formula.name, order=self.formula.order, cost=self.cost)
        return fields_of(self, self) | own


def error_constants(
    formulas: FormulaLike | Iterable[FormulaLike],
    *,
    dimension: int = 64,
    samples: int = 16,
    seed: int = 0,
) -> list[ErrorConstants]:
    r"""Measure chi, zeta and mu of each formula on the same random Hermitian pairs.

    For Gaussian Hermitian matrices A and B of norm 1 and one step S(t) of order k, chi is
    $\|S(t) - e^{-i(A + B)t}\| / t^{k+1}$ at $t = e^{-5/2}$. zeta has the largest error of an
    eigenvalue in place of that norm. The formula's series is expanded to degree k + 3 in 50-digit
    arithmetic, so errors far below double precision are resolved. The definitions are those of
    Morales et al., arXiv:2210.15817.

    Args:
        formulas: One formula or several.
        dimension: The size of the matrices, from 2 to 256.
        samples: The number of pairs.
        seed: Fixes the pairs.

    Returns:
        The geometric means over the pairs, for each formula in the order given.

    Raises:
        InputError: If a formula is not known, or a number is too small.
        LimitError: If a formula's order is above 12, or a number is past its limit.
    """
    chosen = _measurable(formulas)
    rng = np.random.default_rng(integer("seed", seed, minimum=0))
    dimension = limited("dimension", dimension, MAX_DIMENSION, minimum=2)
    errors = [_errors(chosen, random_pair(rng, dimension)) for _ in _counted(samples)]
    return [
        ErrorConstants(f, None, zeta, None) if f.kernel_only else ErrorConstants(f, chi, zeta, mu)
        for f, (chi, zeta, mu) in zip(chosen, _geometric_mean(errors), strict=True)
    ]


def fermionic_constants(
    formulas: FormulaLike | Iterable[FormulaLike],
    *,
    orbitals: int = 6,
    samples: int = 16,
    seed: int = 0,
    outer: str = "kinetic",
) -> list[float]:
    r"""Measure omega of each formula on the same random fermionic Hamiltonians at half filling.

    The Hamiltonian is the sum of $\tau_{pq} a_p^\dagger a_q$ and $\nu_{pq} n_p n_q$, with tau and
    nu symmetric and each entry uniform in [-1, 1]. With eta electrons, omega is defined by
    $\zeta = \omega (|\tau| + |\nu|)^{k-1} |\tau| |\nu| \eta$, where |tau| is the largest absolute
    row sum and |nu| the largest over eta entries of a row. See Morales et al., arXiv:2210.15817.

    Args:
        formulas: One formula or several.
        orbitals: The number of spin orbitals, from 2 to 10.
        samples: The number of Hamiltonians.
        seed: Fixes the Hamiltonians.
        outer: The fragment that a forward sweep applies first, "kinetic" or "potential".

    Returns:
        The geometric mean of omega, for each formula in the order given.

    Raises:
        InputError: If a formula or `outer` is not known, or a number is too small.
        LimitError: If a formula's order is above 12, or a number is past its limit.
    """
    chosen = _measurable(formulas)
    rng = np.random.default_rng(integer("seed", seed, minimum=0))
    electrons = limited("orbitals", orbitals, MAX_ORBITALS, minimum=2) // 2
    direction = 1 if one_of("outer", outer, ("kinetic", "potential")) == "kinetic" else -1
    _, hops = hopping_operators(orbitals, electrons)
    occupations = np.einsum("ppii->pi", hops)
    orders = np.array([f.order for f in chosen])
    omegas = []
    for _ in _counted(samples):
        tau, nu = (
            np.triu(m) + np.triu(m, 1).T for m in rng.uniform(-1, 1, (2, orbitals, orbitals))
        )
        potential = np.diag(np.einsum("pq,pi,qi->i", nu, occupations, occupations))
        tau_norm = np.abs(tau).sum(axis=1).max()
        nu_norm = np.sort(np.abs(nu))[:, -electrons:].sum(axis=1).max()
        scale = tau_norm + nu_norm
        fragments = [np.tensordot(tau, hops) / scale, potential / scale][::direction]
        zeta = _errors(chosen, fragments)[:, 1] * scale ** (orders + 1)
        omegas.append(zeta / (scale ** (orders - 1) * tau_norm * nu_norm * electrons))
    return _geometric_mean(omegas)


def _measurable(formulas: FormulaLike | Iterable[FormulaLike]) -> list[Formula]:
    if isinstance(formulas, str) or not isinstance(formulas, Iterable):
        formulas = [formulas]
    chosen = list(map(formula, formulas))
    for f in chosen:
        if f.order > MAX_ORDER:
            raise LimitError(f"constants go up to order {MAX_ORDER}, and {f.name} has {f.order}")
    return chosen


def _counted(samples: int) -> Iterator[int]:
    for done in range(limited("samples", samples, MAX_SAMPLES)):
        _logger.info("constants: sample %d of %d", done + 1, samples)
        yield done


def _geometric_mean(values: Sequence[np.ndarray]) -> list:
    return np.exp(np.log(np.array(values) + 1e-300).mean(axis=0)).tolist()


@lru_cache(maxsize=256)
def _error_series(f: Formula) -> tuple[Algebra, np.ndarray]:
    """Return the coefficients of the defect and of its spectral part, at the step."""
    with localcontext(Context(prec=50)):
        sweeps = one_step(f.exact_kernel, f.exact_processor)
        words = algebra(f.order + _EXTRA_DEGREES, odd_only=is_s2(sweeps))
        series = words.compose(s2_from_sweeps(sweeps) if words.odd_only else sweeps)
        defects = np.array([words.defect(series), words.spectral_defect(series)]).astype(float)
    # Lower degrees hold only the rounding of the published digits.
    return words, defects * (words.degrees > f.order) * STEP**words.degrees


def _errors(chosen: Sequence[Formula], fragments: Fragments) -> np.ndarray:
    """Return chi, zeta and mu of each formula on one Hamiltonian."""
    energies, basis = np.linalg.eigh(sum(fragments))
    fragments = [basis.conj().T @ fragment @ basis for fragment in fragments]
    phases = np.exp(1j * STEP * energies)
    gaps = phases[:, None] - phases + np.diag(np.full(len(phases), np.inf))
    errors = np.empty((len(chosen), 3))
    algebras = [_error_series(f)[0] for f in chosen]
    for words in dict.fromkeys(algebras):
        members = [i for i, other in enumerate(algebras) if other is words]
        coefficients = np.array([_error_series(chosen[i])[1] for i in members])
        matrices = _evaluate(words, coefficients, fragments)
        for i, (defect, spectral) in zip(members, matrices, strict=True):
            norms = np.linalg.norm([defect, STEP * defect / gaps], 2, axis=(1, 2))
            errors[i] = norms[0], _largest_shift(phases, spectral), norms[1]
            errors[i] /= STEP ** (chosen[i].order + 1)
    return errors


def _largest_shift(phases: np.ndarray, perturbation: np.ndarray) -> float:
    """Return how far `perturbation` moves the eigenvalues `phases`."""
    # First-order theory is exact where the perturbation is too small for an eigensolver to see.
    if np.abs(perturbation).max() < 1e-9:
        return np.abs(perturbation.diagonal()).max()
    moved = np.linalg.eigvals(np.diag(phases) + perturbation)
    return np.abs(np.sort(np.angle(moved)) - np.angle(phases)).max()


def _evaluate(words: Algebra, coefficients: np.ndarray, fragments: Fragments) -> np.ndarray:
    """Return the matrix of each series in `coefficients`, whose last axis runs over the words."""
    letters = letter_matrices(fragments, words.degree, s2=words.odd_only)

    def extend(word: tuple[int, ...], matrix: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        yield words.index[word], matrix
        for letter in range(1, words.degree + 1):
            if (*word, letter) in words.index:
                yield from extend((*word, letter), matrix @ letters[letter])

    products = extend((), np.eye(len(fragments[0]), dtype=complex))
    total = np.zeros((*coefficients.shape[:-1], *fragments[0].shape), dtype=complex)
    while batch := list(itertools.islice(products, 64)):
        indices, matrices = zip(*batch, strict=True)
        total += np.tensordot(coefficients[..., indices], matrices, 1)
    return total
