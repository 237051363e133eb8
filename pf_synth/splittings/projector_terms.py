"""Products of Paulis and projectors, and the gates of their exponentials."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.synthesis import synth_mcp_noaux_default

from pf_synth.splittings.gates import TO_Z, FixedGate, Gate, inverse
from pf_synth.splittings.terms import Term, bits

# Up to these sizes, a rotation for each Pauli term takes fewer CX than Qiskit's synthesis.
_MOST_GRAY_CONTROLS = 5
_MOST_CASCADED_PROJECTORS = 7
_LETTERS = {"X": "X+-", "Y": "Yrl", "Z": "Z01"}  # a Pauli, and its projectors on +1 and on -1


class ProjectorTerm(NamedTuple):
    """A `Term` whose Paulis on the `projected` qubits give way to projectors on their eigenstates.

    The eigenvalue is -1 on the qubits in `negative`, and +1 on the others.
    """

    x: int
    z: int
    projected: int
    negative: int
    coefficient: float

    @classmethod
    def from_label(cls, label: str, qubits: Sequence[int], coefficient: float) -> "ProjectorTerm":
        """Return a term of a `SparseObservable`.

        Args:
            label: One of X, Y, Z, +, -, r, l, 0 and 1 for each of `qubits`.
            qubits: Where they act.
            coefficient: The factor.
        """
        x, z, projected, negative = (
            sum(1 << q for letter, q in zip(label, qubits, strict=True) if letter in letters)
            for letters in ("X+-Yrl", "Z01Yrl", "+-rl01", "-l1")
        )
        return cls(x, z, projected, negative, coefficient)

    @property
    def support(self) -> int:
        return self.x | self.z

    @property
    def constant(self) -> float:
        """The coefficient of the identity among the Pauli terms."""
        is_bare = self.projected == self.support
        return self.coefficient * 0.5 ** self.projected.bit_count() if is_bare else 0.0

    def axis(self, qubit: int) -> str:
        """Return the letter that `from_label` took for a qubit."""
        kind = (self.projected >> qubit & 1) + (self.negative >> qubit & 1)
        return _LETTERS[Term(self.x, self.z, 1).axis(qubit)][kind]

    def commutes(self, other: "ProjectorTerm") -> bool:
        """Say whether the order of two terms makes no difference."""
        clashes = (self.x & other.z) ^ (self.z & other.x)
        if self.projected & other.projected & ~clashes & (self.negative ^ other.negative):
            return True  # orthogonal projectors: both products vanish
        return not clashes & (self.projected | other.projected) and clashes.bit_count() % 2 == 0

    def paulis(self) -> list[Term]:
        """Return the Pauli terms, but for the `constant`."""
        terms = [Term(self.x & ~self.projected, self.z & ~self.projected, self.coefficient)]
        for qubit in bits(self.projected):
            x, z = self.x & 1 << qubit, self.z & 1 << qubit
            half = -0.5 if self.negative >> qubit & 1 else 0.5
            terms = [term.scaled(0.5) for term in terms] + [
                Term(term.x | x, term.z | z, half * term.coefficient) for term in terms
            ]
        return [term for term in terms if term.support]

    def gates(self) -> list[Gate]:
        """Return the gates of exp(-i term), but for the phase of the `constant`."""
        controls, paulis = list(bits(self.projected)), list(bits(self.support & ~self.projected))
        # These make every projector |1><1|, and the product of the Paulis a Z on the last of them.
        basis = [Gate(TO_Z[Term(self.x, self.z, 1).axis(q)], (q,)) for q in bits(self.x)]
        basis += [Gate("x", (qubit,)) for qubit in bits(self.projected & ~self.negative)]
        basis += [Gate("cx", pair) for pair in pairwise(paulis)]
        if paulis:
            core = _controlled_z([*controls, paulis[-1]], self.coefficient)
        else:
            core = _all_ones(controls, self.coefficient)
        return [*basis, *core, *inverse(basis)]


def _controlled_z(qubits: Sequence[int], coefficient: float) -> Iterator[Gate]:
    """Yield exp(-i coefficient Z) on the last qubit, where all the others are 1."""
    *controls, target = qubits
    if len(controls) > _MOST_GRAY_CONTROLS:
        yield from _placed(_multi_controlled_rz(len(controls)), qubits, 2 * coefficient)
        return
    # A Gray code takes the target through every parity of the controls, one CX at a time.
    steps = 1 << len(controls)
    for step in range(steps):
        yield Gate("rz", (target,), ((-1) ** step * 2 * coefficient / steps,))
        if controls:
            yield Gate("cx", (controls[next(bits(step + 1 | steps // 2))], target))


def _all_ones(qubits: Sequence[int], coefficient: float) -> Iterator[Gate]:
    """Yield the phase -coefficient where all qubits are 1, less its mean over all states."""
    if len(qubits) > _MOST_CASCADED_PROJECTORS:
        yield from _placed(_multi_controlled_phase(len(qubits) - 1), qubits, -coefficient)
    elif qubits:  # |1><1| = (1 - Z) / 2
        yield from _controlled_z(qubits, -coefficient / 2)
        yield from _all_ones(qubits[:-1], coefficient / 2)


def _placed(gates: Sequence[Gate], qubits: Sequence[int], angle: float) -> Iterator[Gate]:
    for gate in gates:
        angles = (gate.angles[0] * angle,) if gate.turns else gate.angles
        yield gate._replace(qubits=tuple(qubits[place] for place in gate.qubits), angles=angles)


@lru_cache(maxsize=32)
def _multi_controlled_rz(controls: int) -> list[Gate]:
    circuit = QuantumCircuit(controls + 1)
    circuit.mcrz(Parameter("angle"), list(range(controls)), controls)
    return _unit_gates(circuit)


@lru_cache(maxsize=32)
def _multi_controlled_phase(controls: int) -> list[Gate]:
    return _unit_gates(synth_mcp_noaux_default(controls, Parameter("angle")))


def _unit_gates(circuit: QuantumCircuit) -> list[Gate]:
    """Return the gates for an angle of 1, with the phase that makes their determinant 1.

    Qiskit's angles are either fixed or multiples of the parameter, and the fixed gates cancel.
    """
    (angle,) = circuit.parameters
    gates = []
    for item in transpile(circuit, basis_gates=["cx", "h", "p"], optimization_level=0).data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        if not item.params:
            gates.append(Gate(item.name, qubits))
        elif isinstance(item.params[0], ParameterExpression):
            gates.append(Gate("rz", qubits, (float(item.params[0].bind({angle: 1.0})),)))
        else:
            gates.append(FixedGate("p", qubits, (item.params[0],)))
    return gates
