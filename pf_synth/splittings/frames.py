"""The Clifford, paid once at each end, that shortens the Z strings of fermionic terms."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.reordering import to_blocked_jordan_wigner
from pf_synth.splittings.gates import Gate
from pf_synth.splittings.line import sorting_gates
from pf_synth.splittings.terms import Term, TermGroup, term_masks, to_operator


class Frame:
    """The change from `encoding` to Jordan-Wigner with the modes ordered as in `species`.

    Attributes:
        line: Whether the modes also move into that order, by gates on neighbours.
        places: The qubit of each mode.
    """

    def __init__(
        self, encoding: Encoding, species: Sequence[np.ndarray], *, line: bool = False
    ) -> None:
        self.num_qubits = sum(map(len, species))
        self.line = line
        if line:
            self.places = np.argsort(np.concatenate(species))
            self.gates = sorting_gates(encoding, species)
        else:
            self.places = np.arange(self.num_qubits)
            self.gates = [Gate(*gate) for gate in to_blocked_jordan_wigner(encoding, species)]

    def enter(self, groups: Sequence[TermGroup]) -> list[TermGroup]:
        """Return groups of the user's basis as the gates inside the frame see them."""
        return self._conjugate(groups, "s")

    def leave(self, groups: Sequence[TermGroup]) -> list[TermGroup]:
        """Return groups from inside the frame in the user's basis."""
        return self._conjugate(groups, "h")

    @cached_property
    def _circuit(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.num_qubits)
        for name, qubits, _ in self.gates:
            getattr(circuit, name)(*qubits)
        return circuit

    def _conjugate(self, groups: Sequence[TermGroup], picture: str) -> list[TermGroup]:
        if not self.gates or not groups:
            return list(groups)
        operator = to_operator([term for group in groups for term in group], self.num_qubits)
        moved = SparsePauliOp(operator.paulis.evolve(self._circuit, frame=picture), operator.coeffs)
        terms = map(Term, *term_masks(moved), moved.coeffs.real.tolist())
        return [tuple(islice(terms, len(group))) for group in groups]
