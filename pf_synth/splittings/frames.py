"""The Clifford, paid once at each end, that shortens the Z strings of fermionic terms.

It leads to the Jordan-Wigner encoding with one spin's modes after the other's, without moving any
mode to another qubit. There, neighbouring orbitals of one spin have no string between them.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice, pairwise

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.hamiltonians import Encoding
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER
from pf_synth.splittings.gates import Gate
from pf_synth.splittings.terms import Piece, Term, term_masks, to_operator


class Frame:
    """The change from `encoding` to Jordan-Wigner with the modes ordered as in `species`."""

    def __init__(self, encoding: Encoding, species: Sequence[np.ndarray]) -> None:
        self.num_qubits = sum(map(len, species))
        self.gates = _decoding(encoding, self.num_qubits)
        if len(species) == 2:
            self.gates += _reordering(*(modes.tolist() for modes in species))

    def enter(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Return pieces of the user's basis as the gates inside the frame see them."""
        return self._conjugate(pieces, "s")

    def leave(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Return pieces from inside the frame in the user's basis."""
        return self._conjugate(pieces, "h")

    @cached_property
    def _circuit(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.num_qubits)
        for name, qubits, _ in self.gates:
            getattr(circuit, name)(*qubits)
        return circuit

    def _conjugate(self, pieces: Sequence[Piece], picture: str) -> list[Piece]:
        if not self.gates or not pieces:
            return list(pieces)
        operator = to_operator([term for piece in pieces for term in piece], self.num_qubits)
        moved = type(operator)(
            operator.paulis.evolve(self._circuit, frame=picture), operator.coeffs
        )
        terms = map(Term, *term_masks(moved), moved.coeffs.real.tolist())
        return [tuple(islice(terms, len(piece))) for piece in pieces]


def _decoding(encoding: Encoding, modes: int) -> list[Gate]:
    """Each qubit holds its mode plus whole runs that lower qubits hold: remove those, top down."""
    if encoding == JORDAN_WIGNER:
        return []
    starts = encoding.matrix(modes).argmax(axis=1).tolist()
    gates = []
    for qubit in reversed(range(modes)):
        below = qubit - 1
        while below >= starts[qubit]:
            gates.append(Gate("cx", (below, qubit)))
            below = starts[below] - 1
    return gates


def _reordering(alpha: list[int], beta: list[int]) -> list[Gate]:
    """Give a sign to every pair of occupied modes with the beta one before the alpha one."""
    earlier = np.searchsorted(beta, alpha).tolist()
    direct = [(b, a) for a, count in zip(alpha, earlier, strict=True) for b in beta[:count]]
    ladder = [Gate("cx", pair) for pair in pairwise(beta[: max(earlier)])]
    signs = [Gate("cz", (beta[k - 1], a)) for a, k in zip(alpha, earlier, strict=True) if k]
    if len(direct) <= 2 * len(ladder) + len(signs):
        return [Gate("cz", pair) for pair in direct]
    return [*ladder, *signs, *reversed(ladder)]
