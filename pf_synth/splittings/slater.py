"""Gates that prepare a Slater determinant."""

from pf_synth.hamiltonians.determinants import Determinant
from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.slater import determinant_instructions
from pf_synth.splittings.gates import Gate


def determinant_gates(determinant: Determinant, encoding: Encoding) -> list[Gate]:
    """Return X gates on the first modes, and Givens rotations from there into the orbitals."""
    return [Gate(*instruction) for instruction in determinant_instructions(determinant, encoding)]
