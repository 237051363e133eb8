"""A planned phase estimation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from numbers import Integral
from typing import NamedTuple

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from pf_synth.circuits import Accuracy, Counts, GateSequence
from pf_synth.circuits.building import append_gates, build
from pf_synth.circuits.control import Control
from pf_synth.circuits.counts import check_circuit_size, count
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.phase.aer_fusion import add_block
from pf_synth.phase.budget import Budget, Demand, Readout, t_gates_per_rotation
from pf_synth.phase.inputs import Input
from pf_synth.phase.readout import fourier_gates, window_gates
from pf_synth.phase.windows import Window
from pf_synth.splittings import Gate, Splitting
from pf_synth.splittings.gates import cost_of
from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError

_PEAK_REACH = 3  # outcomes to either side; they hold 99% of a peak


class Choice(NamedTuple):
    """What planning has settled."""

    splitting: Splitting
    formula: Formula
    readout: Readout
    trotter: Accuracy


@dataclass(frozen=True)
class PhaseCounts(Counts):
    """What one run of phase estimation costs, from the input state to the measurement.

    Attributes:
        qubits: The system's qubits and the phase register's.
        t_gates: A model: 3 log2(1 / error) for each rotation, at `Budget.rotation_error`.
    """

    qubits: int
    t_gates: int


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation:
    """Phase estimation with a product formula. Made by `phase_estimation`.

    A run picks a level with about the weight that it has in the input state. For the levels that
    `budget.trotter` covers, the decoded energy is then within `precision` of the level's, with a
    probability of at least `confidence`.

    Attributes:
        hamiltonian: The operator whose energies are estimated.
        window: The energies that are decoded correctly.
    """

    hamiltonian: Hamiltonian
    window: Window
    _demand: Demand
    _input: Input
    _choice: Choice

    @property
    def precision(self) -> float:
        """The error that was asked for, in the Hamiltonian's unit of energy."""
        return self._demand.precision

    @property
    def confidence(self) -> float:
        """The probability that one run keeps to the precision."""
        return self._demand.confidence

    @property
    def state(self) -> str:
        """A description of the input state."""
        return self._input.name

    @property
    def formula(self) -> Formula:
        """The product formula."""
        return self._choice.formula

    @property
    def splitting(self) -> str:
        """The name of the splitting."""
        return self._choice.splitting.name

    @property
    def time_step(self) -> float:
        """The time of one repetition of the kernel."""
        return self._choice.readout.step

    @property
    def steps(self) -> int:
        """How often the kernel runs in the whole circuit."""
        return sum(steps for _, steps in self._powers())

    @property
    def period(self) -> float:
        """The range of the register: energies this far apart give the same outcomes."""
        return self._choice.readout.period

    @property
    def offset(self) -> float:
        """The energy of the outcome 0, up to whole periods."""
        return self._choice.splitting.constant

    @cached_property
    def budget(self) -> Budget:
        """How the precision is shared between Trotter error, resolution and synthesis."""
        splitting, _, readout, trotter = self._choice
        once, repeated = (part.rotations for part in self._parts)
        if splitting.exact:  # no step recurs
            once, repeated = once + repeated, 0
        return self._demand.budget(readout, trotter, repeated / (self.steps * readout.step), once)

    @property
    def accuracy(self) -> Accuracy:
        """The error of a decoded energy. Its kind is that of its Trotter part."""
        trotter = self.budget.trotter
        rest = self.budget.resolution + self.budget.synthesis
        method = (
            f"at {100 * self.confidence:g}% confidence: resolution {self.budget.resolution:.2g}, "
            f"rotation synthesis {self.budget.synthesis:.2g} and Trotter error "
            f"{trotter.value:.2g} ({trotter.method})"
        )
        spread = trotter.range and (trotter.range[0] + rest, trotter.range[1] + rest)
        return Accuracy(trotter.value + rest, trotter.kind, method, spread)

    @cached_property
    def counts(self) -> PhaseCounts:
        """The gate counts, found without building the circuit. All but the T gates are exact."""
        gates = _total(list(self._parts))
        t_gates = math.ceil(gates.rotations * t_gates_per_rotation(self.budget.rotation_error))
        qubits = self._register.stop
        return PhaseCounts(*astuple(gates), qubits=qubits, t_gates=t_gates)  # type: ignore[misc]

    def circuit(self) -> QuantumCircuit:
        """Return state preparation, estimation and measurement, in standard gates.

        The system's qubits come first. With no input state they start as zeros, and a preparation
        can be composed in front.

        Raises:
            LimitError: If it would be too large to hold.
        """
        check_circuit_size(self.counts, "a coarser precision or a smaller Hamiltonian")
        splitting, register = self._choice.splitting, self._register
        system = QuantumRegister(splitting.num_qubits, "system")
        outcome = ClassicalRegister(len(register), "outcome")
        circuit = QuantumCircuit(
            system, QuantumRegister(len(register), "clock"), outcome, name="phase_estimation"
        )
        opening, closing = self._fixed_gates()
        append_gates(circuit, opening)
        circuit.compose(build(self._sequence(1).opening), system, inplace=True, copy=False)
        for qubit, (control, core) in zip(register, self._blocks, strict=False):
            add_block(circuit, control.circuit(core), [*range(len(system)), qubit])
        append_gates(circuit, closing)
        circuit.measure(register[::-1], outcome)
        return circuit

    def energy(self, key: str | int) -> float:
        """Return the energy for one key of the measured counts.

        Args:
            key: Bits, "0x..." or an integer.
        """
        return self._decode(self._outcome(key))

    def levels(
        self, counts: Mapping[str, float] | Mapping[int, float], *, least: float = 0.02
    ) -> list[tuple[float, float]]:
        """Return the energy and the share of each peak in measured counts, lowest energy first.

        Args:
            counts: How often each key was seen, or its probability.
            least: The smallest share that counts as a peak. Side lobes reach about 0.005.
        """
        size, least = 2 ** len(self._register), finite("least", least)
        left = {self._outcome(key): float(seen) for key, seen in counts.items() if seen > 0}
        total, peaks = sum(left.values()), []
        for top in sorted(left, key=left.__getitem__, reverse=True):
            if top in left:
                near = range(-_PEAK_REACH, _PEAK_REACH + 1)
                seen = {shift: left.pop((top + shift) % size, 0.0) for shift in near}
                weight = sum(seen.values())
                centre = top + sum(shift * number for shift, number in seen.items()) / weight
                peaks.append((self._decode(centre), weight / total))
        return sorted(peak for peak in peaks if peak[1] >= least)

    def _decode(self, outcome: float) -> float:
        energy = self.offset + self.period * outcome / 2 ** len(self._register)
        middle = (self.window.low + self.window.high) / 2
        return energy - self.period * round((energy - middle) / self.period)

    def _outcome(self, key: str | int) -> int:
        width = len(self._register)
        if isinstance(key, bool) or not isinstance(key, str | Integral):
            raise TypeError(f"key must be a string of bits or an integer, not {key!r:.80}")
        if not isinstance(key, str):
            outcome = int(key)
        elif len(key) == width and set(key) <= set("01"):
            outcome = int(key, 2)
        else:
            hexadecimal = key[:2] == "0x" and key[2:] and set(key[2:]) <= set("0123456789abcdef")
            outcome = int(key, 16) if hexadecimal else -1
        if not 0 <= outcome < 2**width:
            raise InputError(f"key must be the {width} bits that the circuit measures, not {key!r}")
        return outcome

    @property
    def _register(self) -> range:
        first = self._choice.splitting.num_qubits
        return range(first, first + self._choice.readout.bits + 1)

    def _sequence(self, steps: int) -> GateSequence:
        splitting, step = self._choice.splitting, self.time_step
        return GateSequence.from_formula(splitting, self.formula, step * steps, steps)

    def _fixed_gates(self) -> tuple[list[Gate], list[Gate]]:
        return self._input.gates + window_gates(self._register[:-1]), fourier_gates(self._register)

    def _powers(self) -> Iterator[tuple[bool, int]]:
        """Yield, for each bit, whether it switches to the backward evolution, and its steps."""
        readout = self._choice.readout
        for bit in range(readout.bits):
            backward = bit > 0 and self._sequence(1).reversible
            yield backward, readout.reps << bit - backward

    @cached_property
    def _blocks(self) -> list[tuple[Control, GateSequence]]:
        splitting = self._choice.splitting
        controls = [Control(splitting, backward=backward) for backward in (False, True)]
        return [
            (controls[backward], self._sequence(steps).core) for backward, steps in self._powers()
        ]

    @cached_property
    def _parts(self) -> tuple[Counts, Counts]:
        """The counts of what runs once, and of the controlled kernels."""
        once = [Counts(0, *cost_of(gates)) for gates in self._fixed_gates()]
        once.append(count(self._sequence(1).opening))
        return _total(once), _total([control.counts(core) for control, core in self._blocks])

    def __repr__(self) -> str:
        return (
            f"<PhaseEstimation on {self.counts.qubits} qubits: {self.formula.name} x "
            f"{self.steps:,} with step {self.time_step:.3g}, splitting {self.splitting!r}, "
            f"{self.counts.t_gates:.3g} T gates, error {self.accuracy}>"
        )


def _total(parts: list[Counts]) -> Counts:
    return Counts(*map(sum, zip(*map(astuple, parts), strict=True)))
