"""A splitting's gates at the very angles of one step: with catalysts, and exact angles free."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits.building import append_gates, repeated_parts
from pf_synth.circuits.counts import add_up, repeated
from pf_synth.circuits.sequence import GateSequence, Segment
from pf_synth.fault_tolerant.catalysts import (
    Catalyst,
    Use,
    catalysed_phase,
    saving,
    worthwhile_catalysts,
)
from pf_synth.fault_tolerant.counts import FaultTolerantCounts, count_gates
from pf_synth.fault_tolerant.hamming_weight import Batch, batched, hamming_weight, undone
from pf_synth.fault_tolerant.lowering import PASSES, Lowering, is_inspected
from pf_synth.splittings import BasisChange, CostModel, Fragment, Gate, Splitting
from pf_synth.splittings.gates import between_cliffords, exact_angles, inverse, is_exact_angle
from pf_synth.splittings.splitting import LinearFragment
from pf_synth.splittings.synthesis import group_gates

GENERIC_TIME = 0.137  # at which no angle is exact
_MOST_CATALYSTS = 12
_NOTHING = FaultTolerantCounts(0, 0, 0, 0)

_Cell = BasisChange | Fragment


class _Form(NamedTuple):
    """A fragment at time 1: `steps` between an `opening` and its inverse, and their `angles`."""

    opening: list[Gate]
    steps: list[Gate | Batch]
    angles: np.ndarray

    @property
    def batches(self) -> list[Batch]:
        return [step for step in self.steps if isinstance(step, Batch)]


class StepLowering(Lowering):
    """The ancillas hold the catalysts, and then the weights of the batches and their carries.

    Args:
        original: The splitting. For a control, each fragment must have a commuting form.
        model: Its ancillas are for all of those.
        catalysts: Those that are kept.
    """

    def __init__(
        self, original: Splitting, model: CostModel, catalysts: Sequence[Catalyst] = ()
    ) -> None:
        self.catalysts = tuple(catalysts)
        self._starts = list(
            accumulate((own.qubits for own in catalysts), initial=original.num_qubits)
        )
        kept = self._starts[-1] - original.num_qubits
        self._model = replace(model, ancillas=model.ancillas - kept)
        self._inspected = is_inspected(original)
        self._forms = {own: self._form(own) for own in original.fragments}
        self._known: dict[tuple, FaultTolerantCounts] = {}
        batches = [batch for form in self._forms.values() if form for batch in form.batches]
        # A drive only splits the batches that its envelope has.
        scratch = max((own.ancillas + bool(catalysts) * own.digits for own in batches), default=0)
        scratch = min(scratch, self._model.ancillas)
        width = self._starts[-1] + scratch
        super().__init__(original, replace(original, num_qubits=width, clbits=int(scratch > 0)))

    @property
    def preparation(self) -> list[Gate]:
        pairs = zip(self.catalysts, self._starts, strict=False)
        return exact_angles(gate for own, start in pairs for gate in own.preparation(start))[0]

    def parts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> Iterator[tuple[QuantumCircuit, int]]:
        blank = self._blank(backward)
        return repeated_parts(blank, sequence, partial(self._segment, sequence, backward))

    def counts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> FaultTolerantCounts:
        runs = _runs(sequence).items()
        parts = (repeated(self._counts(*run, backward), times) for run, times in runs)
        return add_up(_NOTHING, *parts)

    def typical_counts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> FaultTolerantCounts:
        parts = [_NOTHING]
        for walk, times in sequence.parts():
            for (cells, runs), repeats in walk.passes.items():
                if (cells, runs, backward) not in self._known:
                    applied = (self.original.cells[k] for k in cells if runs or k % 2 == 0)
                    each = (self._counts(cell, GENERIC_TIME, backward) for cell in applied)
                    self._known[cells, runs, backward] = add_up(_NOTHING, *each)
                parts.append(repeated(self._known[cells, runs, backward], times * repeats))
        return add_up(*parts)

    def angles(self, sequence: GateSequence) -> Iterator[tuple[float, int]]:
        """Yield the angle of each rotation that needs synthesis, and how often it is applied."""
        for run, times in _runs(sequence).items():
            yield from ((own.angles[0], times) for own in self._gates(*run, None)[0] if own.angles)

    def uses(self, sequence: GateSequence, backward: bool | None) -> Counter[Use]:
        """Count the weights that a catalyst would save T gates on."""
        found = Counter[Use]()
        for (cell, time), times in _runs(sequence).items():
            form = self._forms.get(cell) if isinstance(cell, Fragment) and time else None
            for batch in form.batches if form else ():
                for share, _ in PASSES[backward] if saving(batch.digits, self._model) > 0 else ():
                    found[Use(abs(2 * batch.angle * share * time), batch.digits)] += times
        return found

    def _form(self, fragment: Fragment) -> _Form | None:
        if not (self._inspected and isinstance(fragment, LinearFragment)):
            return None
        opening, groups = fragment.commuting_form or ((), ())
        terms = [term for group in groups for term in group if term.coefficient]
        steps: list[Gate | Batch] = []
        if self._model.ancillas:
            steps, left_over = batched(terms, self._model, catalysed=bool(self.catalysts))
        if steps:
            steps += [gate for term in left_over for gate in group_gates((term,), self._model)]
        else:
            opening, steps = (), list(fragment.template)
        angles = [
            2 * own.angle * 2**k
            for own in steps
            if isinstance(own, Batch)
            for k in range(own.digits + 1)
        ]
        angles += [own.angles[0] for own in steps if isinstance(own, Gate) and own.turns]
        return _Form(exact_angles(opening)[0], steps, np.array(angles, float))

    def _segment(
        self, sequence: GateSequence, backward: bool | None, segment: Segment
    ) -> QuantumCircuit:
        circuit = self._blank(backward)
        for cell in sequence.cells(segment):
            gates, phase = self._gates(cell, _time(sequence, segment, cell), backward)
            append_gates(circuit, gates)
            circuit.global_phase += phase
        return circuit

    def _counts(self, cell: _Cell, time: float, backward: bool | None) -> FaultTolerantCounts:
        """Count a cell's gates once for all the times that treat its angles alike."""
        if not self._inspected:
            return FaultTolerantCounts(int(isinstance(cell, Fragment)), *cell.cost)
        kind: object = time if isinstance(cell, Fragment) else None
        if isinstance(cell, Fragment) and (form := self._forms.get(cell)):
            least = abs(PASSES[backward][0][0] * time)
            if not is_exact_angle(form.angles * least).any():
                kind = tuple(self._register(batch, least) is None for batch in form.batches)
        if (cell, kind, backward) not in self._known:
            counts = count_gates(self._gates(cell, time, backward)[0])
            self._known[cell, kind, backward] = replace(
                counts, exponentials=int(isinstance(cell, Fragment))
            )
        return self._known[cell, kind, backward]

    def _gates(self, cell: _Cell, time: float, backward: bool | None) -> tuple[list[Gate], float]:
        """Return the gates and the global phase. A basis change's time is its direction."""
        if isinstance(cell, BasisChange):
            gates, phase = list(cell.gates()) if time > 0 else inverse(cell.gates()), 0.0
        elif form := self._forms[cell] if cell in self._forms else self._form(cell):
            gates, phase = list(form.opening), 0.0
            for share, is_controlled in PASSES[backward]:
                control = self.splitting.num_qubits if is_controlled else None
                for step in form.steps:
                    if isinstance(step, Batch):
                        gates += self._batch(step, share * time, control)
                        phase -= abs(step.angle * share * time) * len(step.qubits)
                    else:
                        gates += _turned(step, share * time, control)
            gates += inverse(form.opening)
        else:
            gates, phase = cell.gates(time)
        if not self._inspected:
            return gates, phase
        gates, lacking = exact_angles(gates)
        return gates, phase + lacking

    def _batch(self, batch: Batch, time: float, control: int | None) -> list[Gate]:
        """Flipping the qubits negates the angle, and so only its size needs a catalyst."""
        flips = [Gate("x", (qubit,)) for qubit in batch.qubits if time < 0]
        flips += [Gate("cx", (control, qubit)) for qubit in batch.qubits if control is not None]
        adders, digits = hamming_weight(batch.qubits, self._starts[-1])
        angle, first = abs(2 * batch.angle * time), self._starts[-1] + batch.ancillas
        if register := self._register(batch, time):
            phases = catalysed_phase(digits, register, range(first, first + len(digits)), angle)
        else:
            phases = [Gate("p", (qubit,), (angle * 2**k,)) for k, qubit in enumerate(digits)]
        return [*flips, *adders, *phases, *undone(adders), *flips]

    def _register(self, batch: Batch, time: float) -> range | None:
        """Return the qubits of a catalyst that serves a batch, if one does and there is room."""
        has_room = batch.ancillas + batch.digits <= self._model.ancillas
        if time and has_room and saving(batch.digits, self._model) > 0:
            use = Use(abs(2 * batch.angle * time), batch.digits)
            for catalyst, start in zip(self.catalysts, self._starts, strict=False):
                if (place := catalyst.place_of(use)) is not None:
                    return range(start + place, start + place + batch.digits)
        return None


def with_catalysts(
    plain: StepLowering, model: CostModel, sequence: GateSequence, backward: bool | None = None
) -> StepLowering:
    """Share the ancillas between the batches and the catalysts, for the fewest T gates."""

    def price(lowering: StepLowering) -> float:
        once = count_gates(lowering.preparation)
        return model.price(add_up(lowering.counts(sequence, backward=backward), once, once))

    best, catalysts = plain, list[Catalyst]()
    least, uses = price(plain), plain.uses(sequence, backward)
    for wanted in worthwhile_catalysts(uses, model)[:_MOST_CATALYSTS]:
        # The batches shrink to make room, and then need shorter catalysts.
        room = model.ancillas - sum(own.qubits for own in catalysts)
        trials = [
            [*catalysts, wanted._replace(qubits=min(n, room - 1))]
            for n in range(wanted.qubits, wanted.qubits - 3, -1)
        ]
        lowerings = [
            StepLowering(plain.original, model, own) for own in trials if own[-1].qubits > 1
        ]
        trial = min(lowerings, key=price, default=plain)
        if price(trial) >= least:
            break
        best, least, catalysts = trial, price(trial), list(trial.catalysts)
    return best


def _runs(sequence: GateSequence) -> Counter[tuple[_Cell, float]]:
    """Count how often each cell is applied for each time."""
    runs = Counter[tuple[_Cell, float]]()
    for walk, times in sequence.walks():
        for segment in walk.segments:
            for cell in sequence.cells(segment):
                runs[cell, _time(sequence, segment, cell)] += times
    return runs


def _time(sequence: GateSequence, segment: Segment, cell: _Cell) -> float:
    if isinstance(cell, BasisChange):
        return segment.cells.step
    return float(segment.weight * sequence.step)


def _turned(gate: Gate, time: float, control: int | None) -> list[Gate]:
    """Return a gate at a time. A control negates its angle."""
    if not gate.turns:
        return [gate]
    gate = gate._replace(angles=(gate.angles[0] * time,))
    if control is None:
        return [gate]
    gates = []
    for part in between_cliffords(gate):
        flips = [Gate("cz" if part.name == "rx" else "cx", (control, *part.qubits))] * part.turns
        gates += [*flips, part, *flips]
    return gates
