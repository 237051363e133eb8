"""A formula's error as a power series of nested commutators, whatever the fragments.

An element of degree d is an array over the words of d fragments, the first letter the slowest. A
path is a product W(s) of exponentials exp(s^d X), in the order of application. Its generator is the
series s W'(s) W(s)^-1 = sum_d s^d G_d, so that ||W(s) - 1|| <= sum_d s^d ||G_d|| / d.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_MOST_PROCESSED = 4  # the degree of a processor's exponents
_MOST_FITTED_WORDS = 3200
_VANISHED = 1e-11  # a coefficient that the order conditions leave by rounding
_REWEIGHTINGS = 40


class Exponent(NamedTuple):
    """exp(s^`degree` X), for a Lie `element` X of that degree."""

    degree: int
    element: np.ndarray


def swept(sweeps: Sequence[float], fragments: int) -> list[Exponent]:
    """Return the exponentials of alternating sweeps, with neighbours of one fragment merged."""
    merged: list[list] = []
    for index, weight in enumerate(sweeps):
        for letter in range(fragments)[:: -1 if index % 2 else 1] if weight else ():
            if merged and merged[-1][0] == letter:
                merged[-1][1] += weight
            else:
                merged.append([letter, weight])
    return [Exponent(1, weight * np.eye(fragments)[letter]) for letter, weight in merged]


def against_exact(step: Sequence[Exponent], fragments: int) -> list[Exponent]:
    """Return exp(-sH / 2) step exp(-sH / 2), which is as far from 1 as the step is from exact."""
    half = Exponent(1, np.full(fragments, -0.5))
    return [half, *step, half]


def first_half(path: Sequence[Exponent]) -> list[Exponent] | None:
    """Return Y, for a path Y(-s)^-1 Y(s), whose generator is twice Y's odd terms, conjugated."""
    for (degree, element), other in zip(path, reversed(path), strict=True):
        mirrored = (-1) ** (degree + 1) * element
        if degree != other.degree or not np.array_equal(mirrored, other.element):
            return None
    middle, is_odd = divmod(len(path), 2)
    return [
        *path[:middle],
        *(own._replace(element=own.element / 2) for own in path[middle : middle + is_odd]),
    ]


def generator(path: Sequence[Exponent], fragments: int, top: int) -> list[np.ndarray]:
    """Return G_d for each degree d up to `top`."""
    series = [np.zeros(fragments**degree) for degree in range(top + 1)]
    for degree, element in (own for own in path if own.degree <= top):
        for start in reversed(range(1, top + 1 - degree)):
            term = series[start]
            for power, end in enumerate(range(start + degree, top + 1, degree), 1):
                term = bracket(element, term) / power
                series[end] += term
        series[degree] += degree * element
    return series


def leading_degree(series: Sequence[np.ndarray]) -> int:
    """Return the first at which a series does not vanish, or else the one after its last."""
    sizes = (np.abs(own).max() for own in series)
    return next((degree for degree, size in enumerate(sizes) if size > _VANISHED), len(series))


def processed(kernel: Sequence[Exponent], sizes: Sequence[np.ndarray]) -> list[Exponent]:
    """Return the kernel between a processor and its inverse, which keep its eigenvalues.

    The processor exp(s^d X) adds [X, H] to the error of degree d + 1. It removes each degree that
    it can, and of the next it leaves the least, as judged by the `sizes` of nested commutators.
    """
    fragments, path = len(sizes[1]), list(kernel)
    for degree in range(1, min(_MOST_PROCESSED, len(sizes) - 2) + 1):
        if fragments ** (degree + 1) > _MOST_FITTED_WORDS:
            break
        error = generator(against_exact(path, fragments), fragments, degree + 1)[-1] / (degree + 1)
        if np.abs(error).max() <= _VANISHED:
            continue
        basis = _lie_basis(fragments, degree)
        shifts = np.transpose([bracket(own, np.ones(fragments)) for own in basis])
        weights = np.linalg.lstsq(shifts, -error)[0]
        is_left = np.abs(error + shifts @ weights).max() > _VANISHED
        if is_left:
            weighed = [nested(own, fragments) * sizes[degree + 1] for own in (error, *shifts.T)]
            weights = _least_absolute(np.transpose(weighed[1:]), -weighed[0])
        element = weights @ basis
        path = [Exponent(degree, -element), *path, Exponent(degree, element)]
        if is_left:
            break
    return path


def nested(element: np.ndarray, fragments: int) -> np.ndarray:
    """Return the weights c_w with which a Lie element is the sum of c_w [w_1, [w_2, ... w_d]].

    By the theorem of Dynkin, Specht and Wever they are its own over d. The last two letters rise.
    """
    if len(element) == fragments:
        return element
    degree = round(np.log(len(element)) / np.log(fragments))
    pairs = element.reshape(-1, fragments, fragments)
    return np.triu(pairs - pairs.swapaxes(1, 2), 1).ravel() / degree


def bracket(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.outer(left, right).ravel() - np.outer(right, left).ravel()


@lru_cache(maxsize=32)
def _lie_basis(fragments: int, degree: int) -> np.ndarray:
    """Return orthonormal rows that span the nested commutators of a degree."""
    rows = letters = np.eye(fragments)
    for _ in range(degree - 1):
        brackets = np.array([bracket(letter, row) for letter in letters for row in rows])
        _, values, right = np.linalg.svd(brackets, full_matrices=False)
        rows = right[values > _VANISHED]
    return rows


def _least_absolute(matrix: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the x with about the least sum of |matrix x - target|, by reweighted least squares."""
    scale = np.ones(len(target))
    for _ in range(_REWEIGHTINGS):
        solution = np.linalg.lstsq(matrix * scale[:, None], target * scale)[0]
        scale = (
            np.abs(matrix @ solution - target) + _VANISHED * np.abs(target).max() + 1e-300
        ) ** -0.5
    return solution
