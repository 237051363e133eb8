"""The letters Yn of the series as matrices, for one list of fragments."""

import math
from collections.abc import Sequence

import numpy as np


def letter_matrices(fragments: Sequence[np.ndarray], degree: int, *, s2: bool) -> np.ndarray:
    """Return Y0 = 0, Y1, ..., such that a forward sweep (or S2 stage) is exp(sum of t^n Yn).

    As in the series, the factor that is applied first stands on the left. With exp(+iHt) for
    each factor, a product is then the adjoint of the evolution, and has the same errors.
    """
    factors = [f / 2 for f in (*fragments, *fragments[::-1])] if s2 else fragments
    product = np.zeros((degree + 1, *fragments[0].shape), dtype=complex)
    product[0] = np.eye(len(fragments[0]))
    for fragment in factors:
        term = product.copy()
        generator = 1j * fragment
        for power in range(1, degree + 1):
            term = term[:-1] @ generator
            product[power:] += term / math.factorial(power)
    excess = product[1:]
    letters = np.zeros_like(product)
    power_series = excess
    for power in range(1, degree + 1):
        letters[power:] -= (-1) ** power / power * power_series
        power_series = np.array(
            [(power_series[: n + 1] @ excess[n::-1]).sum(axis=0) for n in range(degree - power)]
        )
    return letters
