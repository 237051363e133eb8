"""Overlaps <psi| O V |psi>, as the coherence of a control qubit that controls as little as it can.

With the branches |0>|a> + |1>|b>, the value of (X + iY) O is <a| O |b>.
"""

import cmath
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from pf_synth.circuits import GateSequence
from pf_synth.circuits.compiler import repeated_gates
from pf_synth.circuits.control import Control
from pf_synth.circuits.light_cone import Repeated
from pf_synth.circuits.sequence import Block
from pf_synth.experiments.compiler import (
    ANY_LETTER,
    ZERO,
    Compiled,
    ExperimentCompiler,
    unfused,
)
from pf_synth.experiments.controlled_state import beside_vacuum, into_other_branch
from pf_synth.experiments.eigenstates import anticommuting_pauli, vacuum_energy
from pf_synth.hardware import Ends, Part
from pf_synth.hardware.bricks import fuse
from pf_synth.hardware.fan_out import controlled, fanned_out
from pf_synth.splittings import Gate, Splitting, Term
from pf_synth.splittings.gates import inverse
from pf_synth.splittings.terms import bits

_PHASES = {"s": 1j, "sdg": -1j, "z": -1}


@dataclass(frozen=True, eq=False, kw_only=True)
class OverlapCompiler(ExperimentCompiler):
    """Its first `measured` operator is the identity. Each becomes a real and an imaginary part.

    Attributes:
        has_vacuum: Whether the state of all zeros is an eigenstate of the Hamiltonian.
    """

    has_vacuum: bool

    @property
    def controls(self) -> bool:
        return not self.has_vacuum

    @property
    def _controls(self) -> int:
        return 1

    def _compile(self, sequence: GateSequence, is_routed: bool) -> Compiled:
        splitting = sequence.splitting
        energy = self._vacuum_energy(splitting)
        if energy is None:
            runs, factor = self._controlled(sequence)
            runs = self._in_place(runs, splitting) if is_routed else runs
            opening = self._opening(splitting)
            operators = [(terms, list[Term]()) for terms in self.measured]
            parts: list[tuple[Sequence[Term], Sequence[Term]]] = list(operators)
        else:
            opening = self._controlled_opening(splitting)
            runs, parts = self._beside_vacuum(sequence, opening, is_routed)
            factor = cmath.exp(-1j * energy * sequence.time)
        control = self.width(splitting) - 1
        tree = self.site(splitting).tree if self.device else None
        opening = _from_zeros([Gate("h", (control,)), *fanned_out(opening, control, tree)])
        runs = [(opening, 1), *((fanned_out(own, control, tree), times) for own, times in runs)]
        measured = [own for real, imaginary in parts for own in _read(real, imaginary, control)]
        factor *= cmath.exp(-1j * splitting.constant * sequence.time)
        return Compiled(self._joined(runs, measured), measured, factor)

    def _beside_vacuum(
        self, sequence: GateSequence, opening: Sequence[Gate], is_routed: bool
    ) -> tuple[list[Repeated], list[tuple[Sequence[Term], Sequence[Term]]]]:
        """Evolve both branches. The vacuum only gains a known phase."""
        splitting = sequence.splitting
        touched = {qubit for gate in self.preparation for qubit in gate.qubits}
        zeros = {qubit: ZERO for qubit in range(splitting.num_qubits) if qubit not in touched}
        if self._flips is not None:  # to measure them as well takes no gates
            products = [own for terms in self.measured for own in _times_flips(self._flips, terms)]
            parts, read = self._evolution(sequence, zeros, products, is_routed)
            return unfused(parts), list(zip(read[::2], read[1::2], strict=True))
        runs = list(repeated_gates(sequence))
        runs = self._in_place(runs, splitting) if is_routed else runs
        closing = into_other_branch(opening) if len(self.measured) > 1 else inverse(opening)
        return [*runs, (closing, 1)], [(terms, []) for terms in self.measured]

    def _controlled(self, sequence: GateSequence) -> tuple[list[Repeated], complex]:
        """Return the runs with controlled Paulis, and the phase that the branch 1 still lacks."""
        if not sequence.blocks:
            return [], 1.0
        opening, is_bare = sequence.opening, len(self.measured) == 1
        undoing = replace(opening, blocks=tuple(block.inverse() for block in opening.blocks))
        halves = _halves(sequence.core)
        if halves is None:
            plain, (runs, factor) = list[Repeated](), _with_control(sequence.core, backward=False)
        else:
            # The first half backwards is the second one's adjoint. Only observables need both.
            plain = [] if is_bare else list(repeated_gates(halves[0]))
            runs, factor = self._either_way(halves[not is_bare])
        closing = [] if is_bare else repeated_gates(undoing)
        return [*repeated_gates(opening), *plain, *runs, *closing], factor

    def _either_way(self, half: GateSequence) -> tuple[list[Repeated], complex]:
        """Run a sequence if the control is 1, and with the opposite step if it is 0."""
        string = self._anticommuting(half.splitting)
        if string is None:
            return _with_control(half, backward=True)
        flips = [controlled(string.axis(qubit), qubit) for qubit in bits(string.support)]
        return [(flips, 1), *repeated_gates(replace(half, step=-half.step)), (flips, 1)], 1.0

    @cached_property
    def _flips(self) -> int | None:
        """The bits of the input, if it is a basis state."""
        flips = 0
        for name, qubits, _ in self.preparation:
            if name != "x":
                return None
            flips ^= 1 << qubits[0]
        return flips

    @cached_property
    def _controlled_opening(self) -> Callable[[Splitting], list[Gate]]:
        if self._flips is None:
            gates = beside_vacuum(self.preparation)
        else:
            gates = [controlled("X", qubit) for qubit in bits(self._flips)]
        return cache(lambda splitting: self._arriving(gates, splitting))

    @cached_property
    def _vacuum_energy(self) -> Callable[[Splitting], float | None]:
        return cache(vacuum_energy)

    @cached_property
    def _anticommuting(self) -> Callable[[Splitting], Term | None]:
        return cache(anticommuting_pauli)


def _halves(core: GateSequence) -> tuple[GateSequence, GateSequence] | None:
    """Return the halves of a symmetric sequence. With the opposite step, each undoes the other."""
    if len(core.blocks) > 1 or not core.reversible:
        return None
    sweeps, repeats, _ = core.blocks[0]
    if core.splitting.exact:
        half = replace(core, step=core.step / 2)
        return half, half
    middle, whole = len(sweeps) // 2, Block(sweeps, repeats // 2)
    rest = (0.0,) * (middle % 2) + sweeps[middle:]
    halves = (whole, Block(sweeps[:middle], repeats % 2)), (Block(rest, repeats % 2), whole)
    first, second = (replace(core, blocks=tuple(b for b in own if b.repeats)) for own in halves)
    return first, second


def _with_control(sequence: GateSequence, *, backward: bool) -> tuple[list[Repeated], complex]:
    control, runs, factor = sequence.splitting.num_qubits, list[Repeated](), 1 + 0j
    for gates, times in Control(sequence.splitting, backward=backward).repeated_gates(sequence):
        kept = list[Gate]()
        for gate in gates:
            name, qubits, angles = gate
            if qubits == (control,):
                factor *= (cmath.exp(1j * angles[0]) if angles else _PHASES[name]) ** times
            else:
                kept.append(controlled(name[1], qubits[1]) if control in qubits else gate)
        runs.append((kept, times))
    return runs, factor


def _times_flips(flips: int, terms: Iterable[Term]) -> tuple[list[Term], list[Term]]:
    """Return the Hermitian A and B for which X on some qubits, times a sum, is A + iB."""
    parts: tuple[list[Term], list[Term]] = [], []
    for x, z, coefficient in terms:
        power = ((x & z).bit_count() - ((x ^ flips) & z).bit_count()) % 4
        parts[power % 2].append(Term(x ^ flips, z, coefficient * (-1) ** (power // 2)))
    return parts


def _read(real: Sequence[Term], imaginary: Sequence[Term], control: int) -> list[list[Term]]:
    """Return the real and the imaginary part of (X + iY) (A + iB)."""

    def beside(terms: Sequence[Term], is_y: bool, sign: int = 1) -> list[Term]:
        return [Term(x | 1 << control, z | is_y << control, sign * c) for x, z, c in terms]

    return [
        beside(real, False) + beside(imaginary, True, -1),
        beside(real, True) + beside(imaginary, False),
    ]


def _from_zeros(gates: Sequence[Gate]) -> list[Gate]:
    """Return gates that make the same state from all zeros."""
    qubits = {qubit for gate in gates for qubit in gate.qubits}
    ends = Ends(dict.fromkeys(qubits, ZERO), dict.fromkeys(qubits, ANY_LETTER))
    return unfused(ends.trim([Part(fuse(gates))]))[0][0]
