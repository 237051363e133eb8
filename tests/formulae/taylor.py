"""Taylor coefficients of a formula's error on three matrices, in 60-digit arithmetic.

This multiplies the exponentials themselves, and shares nothing with the package's series.
"""

import math
from decimal import Context, Decimal, localcontext
from itertools import groupby

import numpy as np

FRAGMENTS = np.random.default_rng(5).integers(-9, 10, (3, 3, 3)).astype(object) / Decimal(8)


def times_exponential(series, matrix):
    result, term = series.copy(), series
    for power in range(1, len(series)):
        term = (matrix / power) @ term[:-1]
        result[power:] += term
    return result


def error_coefficients(kernel, processor, degree, *, spectral=False):
    """Return the size of the coefficient of t^n in the error, times n!, for n = 1 ... degree."""
    with localcontext(Context(prec=60)):
        # An eigenvalue's error of degree n first shows in the trace at degree n + 1.
        one = np.full((degree + 1 + spectral, 3, 3), Decimal(0))
        one[0] += np.eye(3, dtype=int)

        def factors(weights):
            steps = [(f, w) for i, w in enumerate(weights) for f in range(3)[:: (-1) ** i] if w]
            # Where a sweep turns, two exponentials of one fragment are one.
            runs = groupby(steps, key=lambda step: step[0])
            return [sum(w for _, w in run) * FRAGMENTS[f] for f, run in runs]

        series = one
        for matrix in factors(processor) + factors(kernel) + [-m for m in factors(processor)[::-1]]:
            series = times_exponential(series, matrix)
        error = series - times_exponential(one, FRAGMENTS.sum(axis=0))
        sizes = [abs(m.trace()) for m in error[2:]] if spectral else abs(error[1:]).max(axis=(1, 2))
        return np.array([float(size) * math.factorial(n) for n, size in enumerate(sizes, 1)])


def has_order(kernel, processor, order, *, digits, spectral=False):
    """Tell whether the error vanishes to `digits` digits up to `order`, and no further."""
    *lower, leading = error_coefficients(kernel, processor, order + 1, spectral=spectral)
    # The sum of the fragments has a norm near 3.
    tolerances = 10.0**-digits * 3.0 ** np.arange(1, order + 2)
    return all(lower < tolerances[:-1]) and leading > 100 * tolerances[-1]
