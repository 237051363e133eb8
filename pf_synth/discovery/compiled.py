"""The inner loops of a search, with their derivatives.

Rows are copied in loops, because assigning one array to another takes seconds to compile.
"""

import numpy as np

from pf_synth.formulae.series import normal_form
from pf_synth.support.compiling import cached_jit

_normal_form = cached_jit()(normal_form)


@cached_jit()
def _multiply(
    first: np.ndarray, second: np.ndarray, cuts: tuple[np.ndarray, ...], product: np.ndarray
) -> None:
    left, right, first_cut = cuts
    for word in range(len(product)):
        total = 0.0
        for cut in range(first_cut[word], first_cut[word + 1]):
            total += first[left[cut]] * second[right[cut]]
        product[word] = total


@cached_jit()
def series_with_slopes(
    weights: np.ndarray, degrees: np.ndarray, factors: np.ndarray, cuts: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the series of a product of sweeps, and its derivative by each weight.

    Sweep i has the coefficient `factors[i % 2, word] * weights[i] ** degrees[word]`.
    """
    count, size = len(weights), len(degrees)
    sweeps, slopes = np.empty((count, size)), np.zeros((count, size))
    powers = np.ones(degrees[-1] + 1)
    before = np.zeros((count + 1, size))
    before[0, 0] = 1
    for i in range(count):
        sweeps[i, 0] = 1
        for n in range(1, len(powers)):
            powers[n] = powers[n - 1] * weights[i]
        for word in range(1, size):
            sweeps[i, word] = factors[i % 2, word] * powers[degrees[word]]
            slopes[i, word] = factors[i % 2, word] * degrees[word] * powers[degrees[word] - 1]
        _multiply(before[i], sweeps[i], cuts, before[i + 1])
    after, scratch = before[0].copy(), np.empty(size)
    for i in range(count - 1, -1, -1):
        _multiply(before[i], slopes[i], cuts, scratch)
        _multiply(scratch, after, cuts, slopes[i])
        _multiply(sweeps[i], after, cuts, scratch)
        after, scratch = scratch, after
    return before[count], slopes


@cached_jit()
def normal_form_with_slopes(
    series: np.ndarray,
    slopes: np.ndarray,
    degrees: np.ndarray,
    cuts: tuple[np.ndarray, ...],
    rotations: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the normal form of a series, and its derivative along each row of `slopes`."""
    derivatives = np.empty_like(slopes)
    for i in range(len(slopes)):
        # A polynomial at a tiny imaginary offset gives its derivative with no cancellation.
        normal = _normal_form(series + 1e-40j * slopes[i], degrees, cuts, rotations)
        for word in range(len(normal)):
            derivatives[i, word] = normal[word].imag * 1e40
    return normal.real.copy(), derivatives


@cached_jit()
def running_products(sweeps: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Return `start`, and what it has become after each sweep."""
    products = np.empty((len(sweeps) + 1, *start.shape), dtype=np.complex128)
    for row in range(len(start)):
        for column in range(start.shape[1]):
            products[0, row, column] = start[row, column]
    for i in range(len(sweeps)):
        np.dot(sweeps[i], products[i], products[i + 1])
    return products


@cached_jit(fastmath=True)
def error_slopes(
    products: np.ndarray,
    sweep_slopes: np.ndarray,
    parameters: np.ndarray,
    processor_factor: np.ndarray,
    kernel_factor: np.ndarray,
    first_kernel_sweep: int,
    slopes: np.ndarray,
) -> None:
    """Add each sweep's generator, seen from the start, to the row of its parameter in `slopes`.

    A generator is anti-Hermitian, so the sum of its real and imaginary parts holds all of it.
    """
    size = products.shape[1]
    moved, conjugate = np.empty_like(products[0]), np.empty_like(products[0])
    generator = np.empty_like(products[0])
    for i in range(len(sweep_slopes)):
        if parameters[i] < 0:
            continue
        np.dot(sweep_slopes[i], products[i], moved)
        np.conjugate(products[i + 1], conjugate)
        np.dot(conjugate.T, moved, generator)
        factor = processor_factor if i < first_kernel_sweep else kernel_factor
        row = slopes[parameters[i]]
        for j in range(size):
            for k in range(size):
                entry = generator[j, k] * factor[j, k]
                row[j * size + k] += entry.real + entry.imag
