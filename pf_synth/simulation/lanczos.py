"""The spectral norm of an operator that is known only by its action."""

from collections.abc import Callable

import numpy as np

_FEWEST_STEPS = 4
_MOST_STEPS = 60


def largest_singular_value(
    gram: Callable[[np.ndarray], np.ndarray], size: int, width: int, tolerance: float
) -> float:
    """Return the norm of A from products with A†A, by block Lanczos iteration.

    The figure rises to the norm from below, and iteration stops once two steps together add less
    than `tolerance` of it. ARPACK would also converge the vector, at several times the products.
    """
    rng = np.random.default_rng(0)
    block = rng.normal(size=(size, width)) + 1j * rng.normal(size=(size, width))
    blocks: list[np.ndarray] = []
    projected, norms = np.zeros((0, 0), dtype=complex), [0.0, 0.0]
    for step in range(min(_MOST_STEPS, size // width)):
        for _ in range(2):  # once is not enough when the block is nearly in the span
            for earlier in blocks:
                block = block - earlier @ (earlier.conj().T @ block)
            block = np.linalg.qr(block)[0]
        blocks.append(block)
        block = gram(block)
        projected = np.pad(projected, (0, width))
        projected[:, -width:] = np.vstack([earlier.conj().T @ block for earlier in blocks])
        norms.append(float(np.sqrt(max(np.linalg.eigvalsh(projected, "U")[-1], 0))))
        if step >= _FEWEST_STEPS and norms[-1] - norms[-3] <= tolerance * norms[-1]:
            break
    return norms[-1]
