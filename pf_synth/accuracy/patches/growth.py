"""Growing a subsystem of qubits or orbitals."""

from collections.abc import Callable, Iterable

import numpy as np


def grown(seeds: Iterable[int], size: int, gains: Callable[[list[int]], np.ndarray]) -> list[int]:
    """Return up to `size` sites, each the one that adds most to those before it.

    Args:
        seeds: The sites to start from.
        size: How many to reach.
        gains: For the sites so far, what every site would add. It is negative if that may not join.
    """
    sites = list(seeds)
    while len(sites) < size:
        offered = gains(sites).astype(float)
        offered[sites] = -1
        if offered.max() < 0:
            break
        sites.append(int(offered.argmax()))
    return sites
