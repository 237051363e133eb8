"""The error of any formula on a few fragments, from the norms of their nested commutators.

The series of `series` is summed to a high degree, with all that the order conditions cancel. Its
remainder is that of Taylor's theorem in each conjugation (Childs et al., Phys. Rev. X 11, 011020).
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, cached_property, reduce
from itertools import product

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pf_synth.accuracy.commutators import series
from pf_synth.accuracy.commutators.algebra import Algebra, TooLargeError
from pf_synth.accuracy.commutators.lattices import LatticeNorms
from pf_synth.accuracy.commutators.norms import majoranas_of, norm_bound
from pf_synth.accuracy.commutators.series import Exponent

MOST_FRAGMENTS = 12
_MOST_WORDS, _MOST_DEGREE = 25_000, 11  # of the last degree that is summed
_WIDEST = 48  # a term on more sites than this is taken to meet all others
_BASE, _MOST_EXPLICIT = 3, 5  # degrees: from which sizes are grown, and the highest worked out
_MOST_TERMS = 60_000  # in all commutators of one degree, for those of the next to be worked out

_Word = tuple[int, ...]


class NestedCommutators:
    """Those of some `fragments`. If they are V and hopping, the `lattice` tightens their norms.

    A term lies on some sites: its Majorana operators or its qubits, whichever are fewer.
    """

    def __init__(self, fragments: Sequence[SparsePauliOp], lattice: LatticeNorms | None) -> None:
        self._fragments, self._lattice, self._count = fragments, lattice, len(fragments)
        self._top = min(int(np.log(_MOST_WORDS) / np.log(self._count)), _MOST_DEGREE)
        whole = SparsePauliOp.sum(list(fragments))
        majoranas = majoranas_of(whole.paulis).sum(axis=1)
        on_qubits = (whole.paulis.x | whole.paulis.z).sum(axis=1)
        self._fermionic = not (majoranas % 2).any() and majoranas.sum() <= 2 * on_qubits.sum()
        self._algebra, ends = Algebra(whole), np.cumsum([0, *map(len, fragments)])
        self._among = list(map(range, ends[:-1], ends[1:]))
        self._explicit: list[dict[_Word, SparsePauliOp]] = [
            {},
            {(j,): own for j, own in enumerate(fragments)},
        ]
        self._is_exhausted = False
        self.coefficients = cache(self._coefficients)

    def error(self, sweeps: tuple[float, ...], step: float, *, of_energies: bool = False) -> float:
        """Bound the norm of a step's error, or `of_energies` that of a conjugate step."""
        coefficients = self.coefficients(sweeps, of_energies)
        with np.errstate(over="ignore", invalid="ignore"):
            value = float(np.polynomial.polynomial.polyval(abs(step), coefficients))
        return value if value < 2 else 2.0

    def _coefficients(self, sweeps: tuple[float, ...], of_energies: bool) -> np.ndarray:
        """Return the bound's factor of each power of the step."""
        step = series.swept(sweeps, self._count)
        if of_energies:
            step = series.processed(step, [own.sum(axis=1) for own in self._masses])
        path = series.against_exact(step, self._count)
        half = series.first_half(path)
        terms = series.generator(half or path, self._count, self._top)
        norms = 2 * self._remainder(half) if half else self._remainder(path)
        if half:
            terms = [2 * (degree % 2) * own for degree, own in enumerate(terms)]
        leading = series.leading_degree(terms)
        for degree in range(1, self._top + 1):
            size = self._sharp_size if degree == leading else self._size
            norms[degree] = size(terms[degree], degree)
        return norms / np.arange(len(norms)).clip(min=1)

    def _size(self, element: np.ndarray, degree: int) -> float:
        return float(np.abs(series.nested(element, self._count)) @ self._masses[degree].sum(axis=1))

    def _sharp_size(self, element: np.ndarray, degree: int) -> float:
        sizes = [self._size(element, degree)]
        if self._lattice and degree == 3:
            known, rest = self._lattice.size(element)
            sizes.append(known + self._size(rest, degree))
        if operators := self._operators(degree):
            weights = series.nested(element, self._count).reshape([self._count] * degree)
            total = SparsePauliOp.sum([weights[word] * own for word, own in operators.items()])
            sizes.append(norm_bound(total.simplify(atol=0, rtol=0), fermionic=self._fermionic))
        return min(sizes)

    def _remainder(self, path: Sequence[Exponent]) -> np.ndarray:
        """Run `series.generator` on sizes, keeping each conjugation's first term past the top."""
        top = self._top
        masses = np.zeros((top + max(own.degree for own in path) + 1, _WIDEST + 1))
        for degree, element in path:
            words = zip(np.abs(element), product(self._growth, repeat=degree), strict=True)
            growth = sum(size * reduce(np.matmul, own) for size, own in words if size)
            for start in reversed(range(1, top + 1)) if element.any() else ():
                term = masses[start]
                for power, end in enumerate(range(start + degree, top + degree + 1, degree), 1):
                    term = growth @ term / power
                    masses[end] += term
            masses[degree] += (
                degree * np.abs(series.nested(element, self._count)) @ self._masses[degree]
            )
        return masses.sum(axis=1) * (np.arange(len(masses)) > top)

    @cached_property
    def _masses(self) -> list[np.ndarray]:
        """For each degree and word, bounds on the one-norm of the terms on each number of sites."""
        masses = [np.zeros((1, _WIDEST + 1))]
        for degree in range(1, self._top + 1):
            grown = np.concatenate([masses[-1] @ own.T for own in self._growth])
            if degree <= _BASE and (operators := self._operators(degree)) is not None:
                grown = np.zeros_like(grown)
                for word, own in operators.items():
                    place = np.ravel_multi_index(word, [self._count] * degree)
                    grown[place] = np.bincount(self._widths(own), np.abs(own.coeffs), _WIDEST + 1)
            masses.append(grown)
        return masses

    @cached_property
    def _growth(self) -> list[np.ndarray]:
        """What a commutator with each fragment makes of those one-norms.

        A term only meets those on its own sites. Their product loses two Majorana operators at
        least, or shares a qubit.
        """
        matrices, widths = [], np.arange(_WIDEST + 1)
        for fragment in self._fragments:
            sites, sizes = self._sites(fragment), np.abs(fragment.coeffs)
            matrices.append(np.zeros((_WIDEST + 1,) * 2))
            for width in np.unique(sites.sum(axis=1)):
                own = sites.sum(axis=1) == width
                rates = np.minimum(widths * (sizes[own] @ sites[own]).max(), sizes[own].sum())
                rates[-1] = sizes[own].sum()
                matrices[-1][(widths + width - 1 - self._fermionic).clip(0, _WIDEST), widths] += (
                    2 * rates
                )
        return matrices

    def _sites(self, operator: SparsePauliOp) -> np.ndarray:
        paulis = operator.paulis
        return majoranas_of(paulis) if self._fermionic else paulis.x | paulis.z

    def _widths(self, operator: SparsePauliOp) -> np.ndarray:
        return self._sites(operator).sum(axis=1).clip(max=_WIDEST)

    def _operators(self, degree: int) -> dict[_Word, SparsePauliOp] | None:
        """Return the commutators that do not vanish and whose last letters rise, up to one sign."""
        while len(self._explicit) <= min(degree, _MOST_EXPLICIT) and not self._is_exhausted:
            inner, self._is_exhausted = self._explicit[-1], True
            if sum(map(len, inner.values())) > _MOST_TERMS:
                break
            with suppress(TooLargeError):
                outer = {
                    (letter, *word): self._algebra.commutator(own, among)
                    for word, own in inner.items()
                    for letter, among in enumerate(self._among)
                    if len(word) > 1 or letter < word[0]
                }
                self._explicit.append({word: own for word, own in outer.items() if own is not None})
                self._is_exhausted = False
        return self._explicit[degree] if degree < len(self._explicit) else None
