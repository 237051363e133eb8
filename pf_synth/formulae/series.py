"""Truncated non-commutative series, from which every order condition is derived.

For any number of fragments, a forward sweep of weight a is exp(a Y1 + a^2 Y2 + a^3 Y3 + ...),
where Y1 is the Hamiltonian and Yn is a sum of commutators of n fragments. A backward sweep flips
the sign of the even terms, and an S2 stage has the same shape with odd terms only. A formula is
then a series in words over the letters Yn, and has order k if it equals exp(Y1) up to degree k.

A series is an array with one coefficient per word, of floats or of extended-precision objects.
"""

import math
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

Word = tuple[int, ...]


class Algebra:
    """Series up to one degree, over all letters (sweeps) or the odd ones (S2 stages).

    Attributes:
        words: Every word, by rising degree. The first is the empty word.
        degrees: The degree of each word, which is the sum of its letters.
        left: With `right`, the two halves of every way to cut a word in two. The cuts of word i
            run from `first_cut[i]` to `first_cut[i + 1]`.
        divisors: The coefficient of a word in a forward sweep is a^degree / divisor.
        backward_signs: The sign that a backward sweep puts on each coefficient.
        rotated: For a word Y1 u with u not a power of Y1, the index of u Y1; otherwise -1.
        tails: For the same words, the index of u.
    """

    def __init__(self, degree: int, *, odd_only: bool) -> None:
        by_degree: list[list[Word]] = [[()]]
        for total in range(1, degree + 1):
            letters = range(1, total + 1, 2 if odd_only else 1)
            by_degree.append([(n, *rest) for n in letters for rest in by_degree[total - n]])
        self.words = [word for words in by_degree for word in words]
        index = {word: i for i, word in enumerate(self.words)}
        cuts = [(w[:cut], w[cut:]) for w in self.words for cut in range(len(w) + 1)]
        self.left = np.array([index[left] for left, _ in cuts])
        self.right = np.array([index[right] for _, right in cuts])
        self.degrees = np.array([sum(word) for word in self.words])
        self.lengths = np.array([len(word) for word in self.words])
        self.first_cut = np.concatenate([[0], np.cumsum(self.lengths + 1)])
        self.divisors = np.array([math.factorial(len(word)) for word in self.words])
        self.backward_signs = (-1) ** (self.degrees - self.lengths)
        self.is_power = self.degrees == self.lengths
        movable = [w[:1] == (1,) and max(w) > 1 for w in self.words]
        pairs = list(zip(self.words, movable, strict=True))
        self.rotated = np.array([index[(*w[1:], 1)] if moves else -1 for w, moves in pairs])
        self.tails = np.array([index[w[1:]] if moves else -1 for w, moves in pairs])

    def multiply(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the product of two series."""
        return np.add.reduceat(first[self.left] * second[self.right], self.first_cut[:-1])

    def sweep(self, weight: Any, *, backward: bool = False) -> np.ndarray:
        """Return the series of one sweep, or of one S2 stage if the letters are odd."""
        powers = np.array([weight**n for n in range(self.degrees[-1] + 1)])
        series = powers[self.degrees] / self.divisors
        return series * self.backward_signs if backward else series

    def compose(self, weights: Iterable[Any], *, alternate: bool = True) -> np.ndarray:
        """Return the series of alternating sweeps, forwards first."""
        product = (self.degrees == 0).astype(int)
        for position, weight in enumerate(weights):
            backward = alternate and position % 2 == 1
            product = self.multiply(product, self.sweep(weight, backward=backward))
        return product

    def defect(self, series: np.ndarray) -> np.ndarray:
        """Return `series` minus exp(Y1)."""
        one = series[0]
        return series - np.where(self.is_power, np.full(len(series), one) / self.divisors, 0)

    def spectral_defect(self, series: np.ndarray) -> np.ndarray:
        """Return the part of the defect that no change of basis removes.

        Solves K P = P exp(Y1) for P, degree by degree. The unknown enters as Y1 P - P Y1, which
        can move a leading Y1 to the end of a word; what lands on words that start with another
        letter is there to stay.
        """
        exact = series - self.defect(series)
        basis = np.where(self.degrees == 0, series[0], 0 * series[0])
        remainder = np.where(self.is_power, series - exact, 0 * series[0])
        for degree in range(2, self.degrees[-1] + 1):
            mismatch = self.multiply(series, basis) - self.multiply(basis, exact)
            # Words are sorted so that each comes before its rotation.
            for word in np.flatnonzero((self.degrees == degree) & ~self.is_power):
                if self.rotated[word] < 0:
                    remainder[word] = mismatch[word]
                else:
                    basis[self.tails[word]] = -mismatch[word]
                    mismatch[self.rotated[word]] += mismatch[word]
        return remainder


@cache
def algebra(degree: int, *, odd_only: bool = False) -> Algebra:
    """Return the shared algebra of series up to `degree`."""
    return Algebra(degree, odd_only=odd_only)
