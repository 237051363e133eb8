"""Choosing, among all words, a set of order conditions of which none follows from the others.

The lowest term of a formula's defect is a sum of commutators, and these have a basis with one
member for each Lyndon word. The alphabet is ordered with Y1 last.
"""

import numpy as np

from pf_synth.formulae.series import Algebra, Word


def lyndon_words(words: Algebra) -> tuple[list[int], list[int]]:
    """Return the indices of the Lyndon words that move eigenvalues, and of those that do not.

    The latter are a shorter Lyndon word and a final Y1: a commutator with the Hamiltonian.
    """
    spectral: list[int] = []
    basis: list[int] = []
    for index, word in enumerate(words.words):
        if _is_lyndon(word):
            (basis if word[-1] == 1 and _is_lyndon(word[:-1]) else spectral).append(index)
    return spectral, basis


def spectral_witnesses(words: Algebra, lyndon: list[int]) -> np.ndarray:
    """Return the words whose coefficients in a spectral defect determine these commutators."""
    from scipy.linalg import qr

    exact = words.is_power / words.divisors
    images = []
    for index in lyndon:
        image = words.spectral_defect(exact + _commutator(words, words.words[index]))
        images.append(image * (words.degrees == words.degrees[index]))
    return np.sort(qr(images, mode="r", pivoting=True)[1][: len(lyndon)])


def _is_lyndon(word: Word) -> bool:
    return bool(word) and all(word > word[i:] + word[:i] for i in range(1, len(word)))


def _commutator(words: Algebra, word: Word) -> np.ndarray:
    """Return the series of the nested commutator that a Lyndon word stands for."""
    if len(word) == 1:
        return (np.arange(len(words.words)) == words.index[word]).astype(float)
    cut = next(i for i in range(1, len(word)) if _is_lyndon(word[i:]))
    left, right = _commutator(words, word[:cut]), _commutator(words, word[cut:])
    return words.multiply(left, right) - words.multiply(right, left)
