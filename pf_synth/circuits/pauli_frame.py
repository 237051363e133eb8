"""A controlled Pauli string that is carried through a circuit instead of being undone at once."""

from pf_synth.splittings import Gate
from pf_synth.splittings.terms import bits

_PHASE_GATES = {1: "sdg", 2: "z", 3: "s"}


class ControlledPauli:
    """Collects gates. If the control is 1, they leave the state off by Q = i^k X^x Z^z.

    A rotation costs one CX if Q has the wrong relation to its axis, and none otherwise.
    """

    def __init__(self, control: int) -> None:
        self.gates: list[Gate] = []
        self._control = control
        self._x = self._z = self._k = 0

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
            mask = sum(1 << qubit for qubit in qubits)
            seen = {"x": self._z, "y": self._x ^ self._z}.get(name[-1], self._x)
            if (seen & mask).bit_count() % 2 != alternating:
                self._multiply("cz" if name[-1] == "x" else "cx", qubits[-1])
        elif self._x or self._z:
            self._conjugate(name, *qubits)
        self.gates.append(gate)

    def clear(self) -> None:
        """Undo Q."""
        for qubit in bits(self._x | self._z):
            pauli = (self._x >> qubit & 1) + 2 * (self._z >> qubit & 1)
            self._multiply(("cx", "cz", "cy")[pauli - 1], qubit)
        if self._k % 4:
            self.gates.append(Gate(_PHASE_GATES[self._k % 4], (self._control,)))
        self._k = 0

    def _multiply(self, name: str, qubit: int) -> None:
        self.gates.append(Gate(name, (self._control, qubit)))
        if name != "cx":
            self._k += 2 * (self._x >> qubit & 1) + (name == "cy")
            self._z ^= 1 << qubit
        if name != "cz":
            self._x ^= 1 << qubit

    def _conjugate(self, name: str, a: int, b: int = 0) -> None:
        xa, za, xb, zb = self._x >> a & 1, self._z >> a & 1, self._x >> b & 1, self._z >> b & 1
        match name:
            case "cx":
                self._x ^= xa << b
                self._z ^= zb << a
            case "cz":
                self._z ^= xa << b | xb << a
                self._k += 2 * xa * xb
            case "cy":
                self._conjugate("sdg", b)
                self._conjugate("cx", a, b)
                self._conjugate("s", b)
            case "h":
                self._x ^= (xa ^ za) << a
                self._z ^= (xa ^ za) << a
                self._k += 2 * xa * za
            case "s" | "sdg":
                self._z ^= xa << a
                self._k += xa if name == "s" else -xa
            case "sx" | "sxdg":
                self._x ^= za << a
                self._k += -za if name == "sx" else za
            case "x":
                self._k += 2 * za
            case _:
                raise NotImplementedError(f"no splitting is expected to use the gate {name}")
