"""A controlled Pauli string that is carried through a circuit instead of being undone at once."""

from pf_synth.splittings.cliffords import PRODUCT_PHASES, conjugate
from pf_synth.splittings.gates import Gate
from pf_synth.splittings.terms import LETTERS, Term, bits

_PHASE_GATES = {1: "sdg", 2: "z", 3: "s"}  # on the control, to undo each power of i


class ControlledPauli:
    """Collects gates. If the control is 1, they leave the state off by a Pauli string Q.

    A rotation costs one CX if Q has the wrong relation to its axis, and none otherwise.
    """

    def __init__(self, control: int) -> None:
        self.gates: list[Gate] = []
        self._control = control
        # Q is i^phase times the string, whose coefficient is a sign.
        self._string = Term(0, 0, 1)
        self._phase = 0

    def apply(self, gate: Gate, *, alternating: bool = False) -> None:
        """Add a gate.

        Args:
            gate: A Clifford, a rotation about one axis, or a gate on three qubits.
            alternating: The rotation turns the other way where the control is 1.
        """
        name, qubits, angles = gate
        if len(qubits) == 3:
            self.clear()
        elif angles or name in ("t", "tdg"):
            axis = name[-1] if name[-1] in "xy" else "z"
            if self._anticommutes(axis, qubits) != alternating:
                self._multiply("Z" if axis == "x" else "X", qubits[-1])
        elif self._string.x or self._string.z:
            self._string = conjugate(self._string, (gate,))
        self.gates.append(gate)

    def clear(self) -> None:
        """Undo Q."""
        for qubit in bits(self._string.support):
            self._multiply(self._string.axis(qubit), qubit)
        phase = (self._phase + (2 if self._string.coefficient < 0 else 0)) % 4
        if phase:
            self.gates.append(Gate(_PHASE_GATES[phase], (self._control,)))
        self._string = Term(0, 0, 1)
        self._phase = 0

    def _anticommutes(self, axis: str, qubits: tuple[int, ...]) -> bool:
        """Say whether Q anticommutes with the string that has one axis on all these qubits."""
        x, z, _ = self._string
        clashes = {"x": z, "y": x ^ z, "z": x}[axis]
        return sum(clashes >> qubit & 1 for qubit in qubits) % 2 == 1

    def _multiply(self, letter: str, qubit: int) -> None:
        """Add a controlled Pauli, which multiplies Q from the left."""
        self.gates.append(Gate(f"c{letter.lower()}", (self._control, qubit)))
        code = LETTERS.index(letter)
        self._phase += PRODUCT_PHASES[code][self._string.code(qubit)]
        x, z, sign = self._string
        self._string = Term(x ^ (code & 1) << qubit, z ^ (code >> 1) << qubit, sign)
