"""A splitting whose rotations are additions into a phase gradient.

An addition of b bits takes b - 2 Toffoli gates (Gidney, Quantum 2, 74). It serves the 16
number-number terms of two pairs of orbitals, a real Givens rotation of both spins, five commuting
Pauli terms, or one sampled term. A control is free, since to add between two complements is to
subtract. The rounding of the angles is bounded as part of the synthesis error, and the register
gets the fewest bits that allow it, typically 25 to 40. That takes 3 b - 2 ancillas, about 20 for
tables, and 3 for every 2 orbitals. A compression puts its Givens angles on a grid of about 12 bits,
as part of its loss.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from functools import partial

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits.building import append_gates, repeated_parts
from pf_synth.circuits.counts import add_up, repeated
from pf_synth.circuits.sequence import GateSequence, Segment
from pf_synth.fault_tolerant.counts import FaultTolerantCounts, count_gates
from pf_synth.fault_tolerant.givens_lookups import givens_lookups
from pf_synth.fault_tolerant.gradient import FEWEST_BITS, MOST_BITS, Gradient, Lookup, Tally
from pf_synth.fault_tolerant.hamming_weight import undone
from pf_synth.fault_tolerant.lookups import Lookups, stacked
from pf_synth.fault_tolerant.lowering import PASSES, Lowering, is_inspected
from pf_synth.fault_tolerant.number_lookups import number_lookups
from pf_synth.fault_tolerant.pauli_lookups import FEWEST_ANCILLAS, copied, pauli_lookups
from pf_synth.splittings import BasisChange, Gate, Splitting, Term
from pf_synth.splittings.gates import with_exact_angles
from pf_synth.splittings.orbitals import OrbitalRotation
from pf_synth.splittings.splitting import LinearFragment

NOMINAL_BITS = 32  # by which steps are priced before their length is known
_NOTHING = FaultTolerantCounts(0, 0, 0, 0)

_Run = tuple[int, int, int, float | None]  # the first cell, the end, the direction and the time


class GradientLowering(Lowering):
    """The ancillas are those that the lookups share, and then the gradient's."""

    def __init__(
        self, original: Splitting, cells: Sequence[Lookups], allowed: int, bits: int
    ) -> None:
        shared = max([1, *(cell.ancillas for cell in cells)])
        self.bits = bits
        self._gradient = Gradient(bits, original.num_qubits + shared)
        self._cells = cells
        self._allowed = allowed
        lowered = replace(
            original,
            num_qubits=self._gradient.first + self._gradient.qubits,
            constant=original.constant + sum(cell.constant for cell in cells),
            clbits=1,
        )
        super().__init__(original, lowered)
        self._frames = np.array([astuple(cell.frame) for cell in cells])
        self._known: dict[tuple[_Run, bool | None], tuple[FaultTolerantCounts, float]] = {}

    def __reduce__(self) -> tuple[Callable[..., object], tuple[Splitting, int, int]]:
        """The cells hold closures, so a copy makes them again."""
        return into_gradient, (self.original, self._allowed, self.bits)

    @property
    def preparation(self) -> list[Gate]:
        return self._gradient.preparation()

    def parts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> Iterator[tuple[QuantumCircuit, int]]:
        blank = self._blank(backward)
        return repeated_parts(blank, sequence, partial(self._segment, sequence.step, backward))

    def counts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> FaultTolerantCounts:
        return self._counted(_runs(sequence), backward)

    def typical_counts(self, sequence: GateSequence, *, backward: bool) -> FaultTolerantCounts:
        runs = Counter[_Run]()
        for walk, times in sequence.parts():
            for (cells, running), repeats in walk.passes.items():
                runs[*_ends(cells), 1, 1.0 if running else None] += times * repeats
        return self._counted(runs, backward)

    def rounding(self, sequence: GateSequence, *, backward: bool | None = None) -> float:
        return sum(times * self._run(run, backward)[1] for run, times in _runs(sequence).items())

    def rotation(self, term: Term) -> list[Gate]:
        """Return exp(-i term) as one addition, up to a global phase."""
        ancilla = self.original.num_qubits
        lookup = Lookup([ancilla], (), np.array([2 * abs(term.coefficient)]))
        gates = copied(term, ancilla)
        return [*gates, *self._gradient.gates(lookup), *undone(gates)]

    def rotation_tally(self, coefficient: float) -> Tally:
        """Count a `rotation`, but for its two CX on each qubit of the term."""
        return self._gradient.tally(np.array([[2 * abs(coefficient)]]), np.zeros(1, int))

    def _segment(self, step: float, backward: bool | None, segment: Segment) -> QuantumCircuit:
        circuit = self._blank(backward)
        way = segment.cells.step
        for index in segment.cells:
            if index % 2 == 0:
                append_gates(circuit, self._gates(index, way, way, None))
            elif segment.weight is not None:
                append_gates(circuit, self._gates(index, 1, segment.weight * step, backward))
        return circuit

    def _gates(self, index: int, way: int, time: float, backward: bool | None) -> Iterator[Gate]:
        control = (self.splitting.num_qubits,)
        for step in list(self._cells[index].steps())[::way]:
            if not isinstance(step, Lookup):
                yield from [step] if way > 0 else undone([step])
                continue
            for share, controlled in PASSES[backward]:
                signs = step.signs + control * controlled
                yield from self._gradient.gates(
                    Lookup(step.rows, signs, share * time * step.angles)
                )

    def _counted(self, runs: Counter[_Run], backward: bool | None) -> FaultTolerantCounts:
        parts = (repeated(self._run(run, backward)[0], times) for run, times in runs.items())
        return add_up(_NOTHING, *parts)

    def _run(self, run: _Run, backward: bool | None) -> tuple[FaultTolerantCounts, float]:
        """Return the counts of a run of cells, and its rounding error."""
        if (run, backward) not in self._known:
            first, end, way, time = run
            changes = range(first + first % 2, end, 2)
            fragments = range(0) if time is None else range(first | 1, end, 2)
            tallies = [self._tally(changes, way, False)]
            for share, controlled in PASSES[backward]:
                tallies.append(self._tally(fragments, share * (time or 0.0), controlled))
            toffolis, cx, error = map(sum, zip(*tallies, strict=True))
            frame = self._frames[[*changes, *fragments]].sum(axis=0).tolist()
            added = FaultTolerantCounts(len(fragments), 0, cx, cx, toffolis=toffolis)
            self._known[run, backward] = add_up(FaultTolerantCounts(*frame), added), error
        return self._known[run, backward]

    def _tally(self, indices: range, time: float, controlled: bool) -> Tally:
        cells = [self._cells[index] for index in indices]
        if not cells:
            return Tally(0, 0, 0.0)
        signs = np.concatenate([cell.signs for cell in cells]) + controlled
        return self._gradient.tally(time * stacked([cell.angles for cell in cells]), signs)


def into_gradient(original: Splitting, ancillas: int, bits: int) -> GradientLowering | None:
    """Return the lowering with so many bits, if the ancillas and the splitting allow one."""
    room = ancillas - Gradient(bits).qubits
    if room < FEWEST_ANCILLAS or not FEWEST_BITS <= bits <= MOST_BITS:
        return None
    inspected = is_inspected(original)
    cells = list[Lookups]()
    for change, fragment in zip(original.basis_changes, original.fragments, strict=True):
        assert isinstance(fragment, LinearFragment)
        options = _of_fragment(fragment, change, original.num_qubits, room, inspected)
        fitting = [own for own in options if own and own.ancillas <= room]
        if not fitting:
            return None
        cheapest = min(fitting, key=lambda own: own.frame.toffolis + (bits - 2) * len(own.angles))
        cells += [_of_change(change, original.num_qubits, inspected), cheapest]
    return GradientLowering(original, cells, ancillas, bits)


def with_fewest_bits(
    original: Splitting, ancillas: int, excess: Callable[[GradientLowering], float]
) -> GradientLowering | None:
    """Return the lowering whose rounding just keeps its `excess`, over what is allowed, under 1."""
    trials = (into_gradient(original, ancillas, bits) for bits in range(NOMINAL_BITS, 0, -4))
    lowering = next(filter(None, trials), None)
    if lowering is None:
        return None
    # Each bit about halves the rounding.
    more = math.log2(np.clip(excess(lowering), 2.0**-MOST_BITS, 2.0**MOST_BITS))
    for bits in range(max(lowering.bits + math.floor(more), FEWEST_BITS), MOST_BITS + 1):
        lowering = into_gradient(original, ancillas, bits)
        if lowering is None or excess(lowering) <= 1:
            return lowering
    return None


def _of_change(change: BasisChange, first_ancilla: int, inspected: bool) -> Lookups:
    if isinstance(change, OrbitalRotation) and (paired := givens_lookups(change, first_ancilla)):
        return paired
    if not inspected:
        return Lookups(change.gates, FaultTolerantCounts(0, *change.cost))
    gates = with_exact_angles(change.gates())
    return Lookups(lambda: gates, count_gates(gates))


def _of_fragment(
    fragment: LinearFragment, change: BasisChange, first_ancilla: int, room: int, inspected: bool
) -> Iterator[Lookups | None]:
    part = fragment.diagonal_form
    if part and isinstance(change, OrbitalRotation):
        yield number_lookups(part, change.orbitals.species, first_ancilla)
    one_body = part and part.pairs is None  # it has few terms at any size
    if (inspected or one_body) and fragment.commuting_form:
        opening, groups = fragment.commuting_form
        terms = [term for group in groups for term in group]
        yield pauli_lookups(with_exact_angles(opening), terms, first_ancilla, room)


def _runs(sequence: GateSequence) -> Counter[_Run]:
    runs = Counter[_Run]()
    for walk, times in sequence.parts():
        for cells, weight, _ in walk.segments:
            time = None if weight is None else weight * sequence.step
            runs[*_ends(cells), cells.step, time] += times
    return runs


def _ends(cells: range) -> tuple[int, int]:
    return min(cells[0], cells[-1]), max(cells[0], cells[-1]) + 1
