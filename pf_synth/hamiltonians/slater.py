"""The circuit that prepares a Slater determinant."""

from collections.abc import Iterator

import numpy as np

from pf_synth.hamiltonians.determinants import Determinant
from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.givens import Instruction, Step, into_front, step_instructions
from pf_synth.hamiltonians.reordering import to_blocked_jordan_wigner


def determinant_instructions(determinant: Determinant, encoding: Encoding) -> Iterator[Instruction]:
    """Yield X gates on the first modes, and Givens rotations from there into the orbitals."""
    steps: list[Step] = []
    for modes, filled in zip(determinant.species, determinant.filled, strict=True):
        count = filled.shape[1]
        for mode in modes[:count].tolist():
            yield "x", (mode,), ()
        givens, basis = into_front(np.eye(len(modes)), filled)
        givens.last[:count] = -np.angle(np.diagonal(basis.conj().T @ filled))
        steps += givens.steps(modes.tolist())
    # The steps lead from the orbitals to the first modes, so they run backwards.
    for qubits, angle in reversed(steps):
        if angle:
            yield from step_instructions(qubits, -angle)
    for name, pair in reversed(to_blocked_jordan_wigner(encoding, determinant.species)):
        yield name, pair, ()
