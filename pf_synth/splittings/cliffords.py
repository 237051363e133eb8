"""Conjugating one Pauli term by Clifford gates.

Whole sums go through Qiskit's `PauliList.evolve` instead, whose cost per gate pays only for many
terms at once.
"""

from collections.abc import Iterable

from pf_synth.splittings.gates import Gate
from pf_synth.splittings.terms import Term

# The power of i in the product of two Paulis, by their codes.
PRODUCT_PHASES = ((0, 0, 0, 0), (0, 0, 3, 1), (0, 1, 0, 3), (0, 3, 1, 0))
# G P G† for P = I, X, Z, Y, as the code of the image and its sign.
_IMAGES = {
    "h": ((0, 1), (2, 1), (1, 1), (3, -1)),
    "s": ((0, 1), (3, 1), (2, 1), (1, -1)),
    "sdg": ((0, 1), (3, -1), (2, 1), (1, 1)),
    "sx": ((0, 1), (1, 1), (3, -1), (2, 1)),
    "sxdg": ((0, 1), (1, 1), (3, 1), (2, -1)),
    "x": ((0, 1), (1, 1), (2, -1), (3, -1)),
}
# The X bit and the Z bit of the Pauli that each gate applies to its target.
_TARGETS = {"cx": (1, 0), "cy": (1, 1), "cz": (0, 1)}


def conjugate(term: Term, gates: Iterable[Gate]) -> Term:
    """Return C term C† for a circuit C of H, S, SX, their inverses, X, CX, CY and CZ."""
    x, z, coefficient = term
    for name, qubits, _ in gates:
        a = qubits[0]
        xa, za = x >> a & 1, z >> a & 1
        if len(qubits) == 1:
            image, sign = _IMAGES[name][xa + 2 * za]
            x ^= (xa ^ image & 1) << a
            z ^= (za ^ image >> 1) << a
            coefficient *= sign
            continue
        # X on the control gains the gate's Pauli P on the target, and a Pauli on the target that
        # anticommutes with P gains Z on the control.
        b = qubits[1]
        xb, zb = x >> b & 1, z >> b & 1
        px, pz = _TARGETS[name]
        anticommutes = xb & pz ^ zb & px
        if xa:
            x ^= px << b
            z ^= pz << b
            # If both happen, each qubit gets a factor i or -i. The control's is i if it holds Y.
            target_phase = PRODUCT_PHASES[px + 2 * pz][xb + 2 * zb]
            if target_phase == (1 if za else 3):
                coefficient = -coefficient
        z ^= anticommutes << a
    return Term(x, z, coefficient)
