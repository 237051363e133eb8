"""A planned phase estimation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import NamedTuple

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from pf_synth.circuits import Accuracy, Counts, GateSequence
from pf_synth.circuits.building import append_gates, build
from pf_synth.circuits.counts import check_circuit_size
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.phase.aer_fusion import add_block
from pf_synth.phase.assumptions import assumptions_of
from pf_synth.phase.budget import Budget, Demand, Readout
from pf_synth.phase.clock import Clock
from pf_synth.phase.inputs import Input, ground_weight
from pf_synth.phase.lowering import Lowering, Tally
from pf_synth.phase.synthesis_models import SYNTHESES
from pf_synth.phase.windows import Window
from pf_synth.splittings import Gate, Splitting
from pf_synth.splittings.gates import with_exact_angles
from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError

_PEAK_REACH = 3  # outcomes to either side; they hold 99% of a peak


class Choice(NamedTuple):
    """What planning has settled."""

    lowering: Lowering
    formula: Formula
    readout: Readout
    trotter: Accuracy


@dataclass(frozen=True)
class PhaseCounts(Counts):
    """What one run of phase estimation costs, from the input state to the measurement.

    Attributes:
        qubits: The system's qubits, the phase register's and the ancillas.
        t_gates: Those in the circuit, and for each rotation those of the model of synthesis, at
            `Budget.rotation_error`. The Toffoli gates are not included.
        toffolis: Toffoli gates. Each counts as 6 in `cx` and `two_qubit`.
    """

    qubits: int
    t_gates: int
    toffolis: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation:
    """Phase estimation with a product formula. Made by `phase_estimation`.

    A run picks a level with about the weight that it has in the input state. For the levels that
    `budget.trotter` covers, the decoded energy is then within `precision` of the level's, with a
    probability of at least `confidence`, or as a root mean square.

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
    def confidence(self) -> float | str:
        """The probability that one run keeps to the precision, or "rms"."""
        return self._demand.confidence or "rms"

    @property
    def synthesis(self) -> str:
        """The name of the model for a rotation's T gates."""
        return next(name for name, own in SYNTHESES.items() if own == self._demand.synthesis)

    @property
    def ancillas(self) -> int:
        """How many of the ancillas allowed are used. They are the circuit's last qubits."""
        return self._choice.lowering.ancillas

    @cached_property
    def overlap(self) -> float | None:
        """The input's weight on the ground state, or None if that cannot be simulated."""
        return 1.0 if self._input.assumed else ground_weight(self.hamiltonian, self._input)

    @property
    def expected_runs(self) -> float | None:
        """How many runs it takes on average to find the ground state, or None if not known."""
        return None if self.overlap is None else 1 / self.overlap if self.overlap else math.inf

    @property
    def assumptions(self) -> dict[str, str]:
        """All that the counts rest on, by topic, to be quoted with them."""
        return assumptions_of(self, self._input.assumed, self._input.is_known)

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
        return self._splitting.name

    @property
    def time_step(self) -> float:
        """The time of one repetition of the kernel."""
        return self._choice.readout.step

    @property
    def steps(self) -> int:
        """How often the kernel runs in the whole circuit."""
        return sum(steps for *_, steps in self._powers)

    @property
    def period(self) -> float:
        """The range of the register: energies this far apart give the same outcomes."""
        return self._choice.readout.period

    @property
    def offset(self) -> float:
        """The energy of the outcome 0, up to whole periods."""
        return self._splitting.constant

    @cached_property
    def budget(self) -> Budget:
        """How the precision is shared between Trotter error, resolution and synthesis."""
        *_, readout, trotter = self._choice
        once, repeated = (part.rotations for part in self._parts)
        if self._splitting.exact:  # no step recurs
            once, repeated = once + repeated, 0
        per_time = repeated / (self.steps * readout.step)
        return self._demand.budget(readout, trotter, per_time, once, once + repeated)

    @property
    def accuracy(self) -> Accuracy:
        """The error of a decoded energy. Its kind is that of its Trotter part."""
        trotter = self.budget.trotter
        rest = self.budget.resolution + self.budget.synthesis
        chance = self._demand.confidence
        sense = f"at {100 * chance:g}% confidence" if chance else "as a root mean square"
        method = (
            f"{sense}: resolution {self.budget.resolution:.2g}, "
            f"rotation synthesis {self.budget.synthesis:.2g} and Trotter error "
            f"{trotter.value:.2g} ({trotter.method})"
        )
        spread = trotter.range and (trotter.range[0] + rest, trotter.range[1] + rest)
        return Accuracy(trotter.value + rest, trotter.kind, method, spread)

    @cached_property
    def counts(self) -> PhaseCounts:
        """The gate counts, found without building the circuit. All but the T gates are exact."""
        gates = Tally.sum(self._parts)
        each = self._demand.synthesis.t_gates(self.budget.rotation_error)
        t_gates = gates.t_gates + math.ceil(gates.rotations * each)
        qubits = self._register.stop + self.ancillas
        return PhaseCounts(*gates[:4], qubits, t_gates, gates.toffolis)

    def circuit(self) -> QuantumCircuit:
        """Return state preparation, estimation and measurement, in standard gates.

        The system's qubits come first, then the clock and any ancillas. With no input state, or
        with "ground", they start as zeros, and a preparation can be composed in front.

        Raises:
            LimitError: If it would be too large to hold.
        """
        check_circuit_size(self.counts, "a coarser precision or a smaller Hamiltonian")
        register, width = self._register, self.hamiltonian.num_qubits
        outcome = ClassicalRegister(len(register), "outcome")
        sizes = {"system": width, "clock": len(register), "ancilla": self.ancillas}
        registers = (QuantumRegister(size, name) for name, size in sizes.items() if size)
        circuit = QuantumCircuit(*registers, outcome, name="phase_estimation")
        # Ancillas are measured into the first bit of the outcome, which is overwritten at the end.
        evolved = [*range(width), *range(register.stop, circuit.num_qubits)]
        opening, closing = self._fixed_gates
        append_gates(circuit, opening)
        circuit.compose(build(self._sequence(1).opening), evolved, inplace=True, copy=False)
        for qubit, backward, steps in self._powers:
            block = self._choice.lowering.control(backward).circuit(self._sequence(steps).core)
            add_block(circuit, block, [*evolved, qubit])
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
        if self._input.assumed and self.window.aliasing:
            raise InputError(
                "an outcome gives the energy only up to a period, and the ground energy is not "
                "known that well; plan with window=(low, high) round your best guess"
            )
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
    def _splitting(self) -> Splitting:
        return self._choice.lowering.splitting

    @property
    def _clock(self) -> Clock:
        return Clock(self._choice.readout.points, self.hamiltonian.num_qubits)

    @property
    def _register(self) -> range:
        return self._clock.qubits

    def _sequence(self, steps: int) -> GateSequence:
        return GateSequence.from_formula(
            self._splitting, self.formula, self.time_step * steps, steps
        )

    @cached_property
    def _fixed_gates(self) -> list[list[Gate]]:
        parts = self._input.gates + self._clock.opening(), self._clock.closing()
        return list(map(with_exact_angles, parts))

    @cached_property
    def _powers(self) -> list[tuple[int, bool, int]]:
        """Each block's control, whether that switches to the backward evolution, and its steps."""
        blocks, reversible = [], self._sequence(1).reversible
        for qubit, weight in zip(self._register, self._clock.weights, strict=False):
            total = weight * self._choice.readout.reps
            both, plain = divmod(total, 2) if reversible else (0, total)
            blocks += [(qubit, True, both), (qubit, False, plain)]
        return [block for block in blocks if block[2]]

    @cached_property
    def _parts(self) -> tuple[Tally, Tally]:
        """The gates of what runs once, and of the controlled kernels."""
        tally = self._choice.lowering.tally
        once = [*map(Tally.of, self._fixed_gates), tally(self._sequence(1).opening)]
        blocks = (tally(self._sequence(n).core, backward=both) for _, both, n in self._powers)
        return Tally.sum(once), Tally.sum(blocks)

    def __repr__(self) -> str:
        toffolis = f" and {self.counts.toffolis:.3g} Toffoli" * bool(self.counts.toffolis)
        return (
            f"<PhaseEstimation on {self.counts.qubits} qubits: {self.formula.name} x "
            f"{self.steps:,} with step {self.time_step:.3g}, splitting {self.splitting!r}, "
            f"{self.counts.t_gates:.3g} T{toffolis} gates, error {self.accuracy}>"
        )
