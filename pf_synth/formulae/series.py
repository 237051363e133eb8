"""Truncated non-commutative series, from which every order condition is derived.

For any number of fragments, a forward sweep of weight a is exp(a Y1 + a^2 Y2 + a^3 Y3 + ...),
where Y1 is the Hamiltonian and Yn is a sum of commutators of n fragments. A backward sweep flips
the sign of the even terms, and an S2 stage has the same shape with odd terms only. A formula is
then a series in words over the letters Yn, and has order k if it equals exp(Y1) up to degree k.

A series is an array with one coefficient per word, of floats or of extended-precision objects.
"""

import math
from collections.abc import Iterable
from functools import cache, cached_property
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
        is_power: Whether each word is a power of Y1.
    """

    def __init__(self, degree: int, *, odd_only: bool) -> None:
        by_degree: list[list[Word]] = [[()]]
        for total in range(1, degree + 1):
            letters = range(1, total + 1, 2 if odd_only else 1)
            by_degree.append([(n, *rest) for n in letters for rest in by_degree[total - n]])
        self.degree, self.odd_only = degree, odd_only
        self.words = [word for words in by_degree for word in words]
        self.index = {word: i for i, word in enumerate(self.words)}
        cuts = [(w[:cut], w[cut:]) for w in self.words for cut in range(len(w) + 1)]
        self.left = np.array([self.index[left] for left, _ in cuts])
        self.right = np.array([self.index[right] for _, right in cuts])
        self.degrees = np.array([sum(word) for word in self.words])
        self.lengths = np.array([len(word) for word in self.words])
        self.first_cut = np.concatenate([[0], np.cumsum(self.lengths + 1)])
        self.cuts = (self.left, self.right, self.first_cut)
        self.divisors = np.array([math.factorial(len(word)) for word in self.words])
        self.backward_signs = (-1) ** (self.degrees - self.lengths)
        self.is_power = self.degrees == self.lengths

    def multiply(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the product of two series."""
        return np.add.reduceat(first[self.left] * second[self.right], self.first_cut[:-1])

    def compose(self, weights: Iterable[Any], *, alternate: bool = True) -> np.ndarray:
        """Return the series of alternating sweeps, forwards first."""
        product = (self.degrees == 0).astype(int)
        for position, weight in enumerate(weights):
            powers = np.cumprod([0 * weight + 1, *[weight] * self.degree])
            sweep = powers[self.degrees] / self.divisors
            backward = alternate and position % 2 == 1
            product = self.multiply(product, sweep * self.backward_signs if backward else sweep)
        return product

    def defect(self, series: np.ndarray) -> np.ndarray:
        """Return `series` minus exp(Y1)."""
        return series - self.is_power * series[:1] / self.divisors

    def spectral_defect(self, series: np.ndarray) -> np.ndarray:
        """Return the part of the defect that no change of basis removes."""
        return self.defect(normal_form(series, self.degrees, self.cuts, self.rotations))

    @cached_property
    def rotations(self) -> np.ndarray:
        """For each word Y1 u that is not a power of Y1, the indices of u and u Y1; else zeros."""
        return np.array(
            [
                (self.index[w[1:]], self.index[*w[1:], 1]) if w and w[0] == 1 < max(w) else (0, 0)
                for w in self.words
            ]
        )


def normal_form(
    series: np.ndarray,
    degrees: np.ndarray,
    cuts: tuple[np.ndarray, ...],
    rotations: np.ndarray,
) -> np.ndarray:
    """Return the series N nearest to exp(Y1) for which K P = P N has a solution P.

    At each degree the unknown part of P enters as Y1 P - P Y1, which can move a leading Y1 to the
    end of a word. What lands on words that start with another letter is there to stay. The loops
    are plain so that Numba can compile them too.
    """
    left, right, first_cut = cuts
    normal, basis = 0 * series, 0 * series
    normal[0] = basis[0] = series[0]
    for degree in range(1, degrees[-1] + 1):
        words = np.flatnonzero(degrees == degree)
        for word in words:
            for cut in range(first_cut[word] + 1, first_cut[word + 1] - 1):
                normal[word] += series[left[cut]] * basis[right[cut]]
                normal[word] -= basis[left[cut]] * normal[right[cut]]
            normal[word] += series[word]
        # Each word comes before its rotation.
        for word in words:
            tail, rotated = rotations[word]
            if tail:
                basis[tail] = -normal[word]
                normal[rotated] += normal[word]
                normal[word] *= 0
    return normal


@cache
def algebra(degree: int, *, odd_only: bool = False) -> Algebra:
    """Return the shared algebra of series up to `degree`."""
    return Algebra(degree, odd_only=odd_only)
