"""Which places have the same error because the gates cannot tell them apart.

Nested commutators depend on the terms' coefficients, on which of them anticommute, and on which of
two such terms comes first. Hashing those, outwards from each term, is colour refinement.
"""

import numpy as np
from scipy import sparse

from pf_synth.accuracy import effort

_BY_ORDER = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)


def classes_of(
    members: sparse.csr_array, values: np.ndarray, homes: np.ndarray, pairs: sparse.coo_array
) -> np.ndarray:
    """Number the classes of places.

    Args:
        members: The terms of each place.
        values: The coefficient of each term.
        homes: Its fragment.
        pairs: Which terms anticommute.
    """
    order = np.sign(homes[pairs.col] - homes[pairs.row])
    neighbours = sparse.csr_array((_BY_ORDER[order], pairs.coords), shape=pairs.shape)
    colours = _mixed(values.view(np.uint64))
    for _ in range(effort.LIKENESS_RADIUS):
        colours = _mixed(colours + neighbours @ colours)
    return np.unique(members.astype(np.uint64) @ colours, return_inverse=True)[1]


def _mixed(words: np.ndarray) -> np.ndarray:
    for factor in _BY_ORDER:
        words = (words ^ words >> np.uint64(31)) * factor
    return words
