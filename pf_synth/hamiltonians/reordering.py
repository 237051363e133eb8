"""The Clifford circuit from any encoding to Jordan-Wigner with one spin's modes after the other's.

No mode moves to another qubit. Afterwards, neighbouring orbitals of one spin have no Z string
between them.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pf_synth.hamiltonians.encoding import JORDAN_WIGNER, Encoding

Entanglers = list[tuple[str, tuple[int, int]]]  # "cx" or "cz", and its qubits


def to_blocked_jordan_wigner(encoding: Encoding, species: Sequence[np.ndarray]) -> Entanglers:
    """Return the gates that lead from `encoding` to Jordan-Wigner in the order of `species`."""
    gates = _decoding(encoding, sum(map(len, species)))
    if len(species) == 2:
        gates += _reordering(species[0].tolist(), species[1].tolist())
    return gates


def _decoding(encoding: Encoding, modes: int) -> Entanglers:
    """Each qubit holds its mode plus whole runs that lower qubits hold: remove those, top down."""
    if encoding == JORDAN_WIGNER:
        return []
    starts = encoding.matrix(modes).argmax(axis=1).tolist()
    gates = []
    for qubit in reversed(range(modes)):
        below = qubit - 1
        while below >= starts[qubit]:
            gates.append(("cx", (below, qubit)))
            below = starts[below] - 1
    return gates


def _reordering(alpha: list[int], beta: list[int]) -> Entanglers:
    """Give a sign to every pair of occupied modes with the beta one before the alpha one."""
    earlier = np.searchsorted(beta, alpha).tolist()
    direct = [(b, a) for a, count in zip(alpha, earlier, strict=True) for b in beta[:count]]
    ladder = [("cx", pair) for pair in pairwise(beta[: max(earlier)])]
    signs = [("cz", (beta[k - 1], a)) for a, k in zip(alpha, earlier, strict=True) if k]
    if len(direct) <= 2 * len(ladder) + len(signs):
        return [("cz", pair) for pair in direct]
    return [*ladder, *signs, *reversed(ladder)]
