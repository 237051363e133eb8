"""From a sequence to the gates that will run: on a device, or for some observables only."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from qiskit import QuantumCircuit

from pf_synth.circuits.building import append_gates, append_repeated, build, segment_gates
from pf_synth.circuits.counts import Counts, DeviceCounts, check_circuit_size, count, with_depth
from pf_synth.circuits.depth import Step, depth_of
from pf_synth.circuits.light_cone import within_light_cone
from pf_synth.circuits.sequence import Block, GateSequence, Segment
from pf_synth.hardware import Device, Ends, Part
from pf_synth.hardware.bricks import Brick, fuse, fuse_parts, moved
from pf_synth.hardware.native import native_gates
from pf_synth.hardware.placement import embedding, layout_for_routing
from pf_synth.hardware.returning import final_swaps
from pf_synth.hardware.routing import route
from pf_synth.hardware.translation import as_run, device_cost, device_gates
from pf_synth.splittings import Cost, Fragment, Gate, Splitting, TermGroup
from pf_synth.splittings.gates import cost_of, inverse
from pf_synth.splittings.splitting import from_groups
from pf_synth.support.advice import warn


@dataclass(frozen=True, eq=False)
class Compiler:
    """What is done to a sequence's gates. By default nothing is.

    Attributes:
        device: Where they run.
        ends: The input and the observables, if nothing else need be right.
        turns: Whether pairs of qubits get RZZ gates, and not CX or the like.
    """

    device: Device | None = None
    ends: Ends | None = None
    turns: bool = False
    _sites: dict[Splitting, "Site"] = field(default_factory=dict)
    _latest: list[tuple[GateSequence, list[Part]]] = field(default_factory=list, init=False)

    @property
    def native(self) -> bool:
        """Whether two-qubit gates are paid for as they stand, and not by their CX."""
        return bool(self.device or self.turns)

    @property
    def controls(self) -> bool:
        """Whether the rotations will get a control qubit."""
        return False

    @property
    def extra_splittings(self) -> tuple[str, ...]:
        """Those that "auto" does not try unless the gates are made in this way."""
        return ()

    def width(self, splitting: Splitting) -> int:
        """Return how many qubits its circuits have."""
        return splitting.num_qubits

    def reworks(self, splitting: Splitting) -> bool:
        """Say whether a splitting's gates are fused into bricks and synthesised anew."""
        return bool(self.device or self.ends or splitting.permuting)

    def site(self, splitting: Splitting) -> "Site":
        """Return where on the device a splitting runs."""
        assert self.device is not None
        return self._sites.setdefault(splitting.envelope, Site(self.device, splitting.envelope))

    def parts(self, sequence: GateSequence, *, routed: bool = True) -> list[Part]:
        """Return the bricks of a sequence that is reworked."""
        if not (routed and (self.device or self.ends) and isinstance(sequence.step, float)):
            return self._find_parts(sequence, routed)
        # A plan's counts, gates, layers and error each ask for the same.
        for known, parts in self._latest:
            if known == sequence:
                return parts
        parts = self._find_parts(sequence, routed)
        self._latest[:] = [(sequence, parts)]
        return parts

    def _find_parts(self, sequence: GateSequence, routed: bool) -> list[Part]:
        check_circuit_size(count(sequence if sequence.splitting.timed else sequence.shortened))
        if self.ends:
            near = within_light_cone(repeated_gates(sequence), self.ends.observed)
            parts = self.ends.trim(fuse_parts(near))
        else:
            parts = fuse_parts(repeated_gates(sequence))
        region = self.site(sequence.splitting).region if routed and self.device else None
        return route(parts, region) if region else parts

    def counts(self, sequence: GateSequence, parts: Sequence[Part] | None = None) -> Counts:
        """Return the counts of `circuit`, or of some `parts` that are known already."""
        plain = count(sequence)
        if not self.reworks(sequence.splitting):
            return with_depth(plain, partial(_plain_depth, sequence))
        sums, steps = [0, 0, 0], []
        parts = self.parts(sequence) if parts is None else parts
        for bricks, times in parts:
            costs = list(map(self._cost, bricks))
            sums = [sum(c[k] for c in costs) * times + old for k, old in enumerate(sums)]
            own = [
                (brick.qubits[0], brick.qubits[1], cost.two_qubit if self.device else cost.cx)
                for brick, cost in zip(bricks, costs, strict=True)
                if cost.cx
            ]
            steps.append((own, times))
        counts = Counts(plain.exponentials, *sums)
        if self.device:
            swaps = final_swaps(parts, network=sequence.splitting.permuting)
            back = sum(self._cost(a).two_qubit - self._cost(b).two_qubit for a, b in swaps)
            counts = DeviceCounts(**asdict(counts), swap_back=max(back, 0))
        return with_depth(counts, partial(depth_of, steps, self.width(sequence.splitting)))

    def circuit(self, sequence: GateSequence) -> QuantumCircuit:
        """Return the sequence's circuit, without the phase of its constant."""
        if not self.reworks(sequence.splitting):
            return build(sequence)
        circuit = QuantumCircuit(self.width(sequence.splitting))
        placed = self.device and self.site(sequence.splitting).placed
        for bricks, times in self.parts(sequence):
            part, phase = circuit.copy_empty_like(), 0.0
            for gates, own_phase in (self._gates(brick, placed) for brick in bricks):
                append_gates(part, gates)
                phase += own_phase
                if isinstance(phase, float):
                    phase %= math.tau  # a large sum would round off more with every gate
            part.global_phase = phase
            append_repeated(circuit, part, times)
        circuit.global_phase += sum(phase * times for _, phase, times in _walks(sequence))
        if placed and not placed.angle_bounds and circuit.parameters:
            _warn_of_free_angles(circuit)
        return circuit

    def literal(self, sequence: GateSequence) -> GateSequence:
        """Return one sweep through the very gates of `circuit`, for the simulator."""
        check_circuit_size(self.counts(sequence))
        groups: list[TermGroup] = []
        phase = sum(own * times for _, own, times in _walks(sequence))
        for bricks, times in self.parts(sequence):
            generators = [brick.generator() for brick in bricks]
            groups += [group for group, _ in generators] * times
            phase += times * sum(own for _, own in generators)
        splitting = from_groups([[group] for group in groups], sequence.splitting.num_qubits)
        constant = sequence.splitting.constant - phase / (sequence.time or 1.0)
        blocks = (Block((1.0,)),) if splitting.fragments else ()
        return replace(
            sequence, splitting=replace(splitting, constant=constant), step=1.0, blocks=blocks
        )

    def _cost(self, brick: Brick) -> Cost:
        if len(brick.qubits) == 1:
            return cost_of(brick.gates)
        if self.device:
            return device_cost(brick.local, self.device)
        return cost_of(native_gates(brick.local, turns=self.turns)[0])

    def _gates(self, brick: Brick, placed: Device | None) -> tuple[list[Gate], Any]:
        if len(brick.qubits) == 1:
            return brick.gates, 0.0
        if placed:
            gates, phase = device_gates(brick.local, placed)
            return as_run(moved(gates, brick.qubits), phase, placed)
        gates, phase = native_gates(brick.local, turns=self.turns)
        return moved(gates, brick.qubits), phase


class Site:
    """The qubits of a device on which one splitting runs."""

    def __init__(self, device: Device, splitting: Splitting) -> None:
        self._device = device
        self._splitting = splitting

    @cached_property
    def layout(self) -> list[int]:
        """The device's qubit for each of the splitting's."""
        if self._embedding is not None:
            return self._embedding
        return layout_for_routing(self._device, self._splitting.num_qubits, self._bricks)

    @property
    def needs_routing(self) -> bool:
        return self._embedding is None

    @property
    def dead_pairs(self) -> list[tuple[int, ...]]:
        """The device's pairs, and single qubits, that may be used although their error is 1."""
        pairs = self.region.errors or {} if self.region else self._pairs
        used = {tuple(sorted(self.layout[q] for q in pair)) for pair in pairs}
        used |= {(qubit,) for qubit in self.layout}
        return sorted(qubits for qubits in used if self._device.error(*qubits) >= 1)

    @cached_property
    def placed(self) -> Device:
        """Those qubits as a device of their own."""
        return self._device.restricted(self.layout)

    @cached_property
    def region(self) -> Device | None:
        """The same without what is dead and can be spared, if gates have to be routed."""
        return self.placed.usable(len(self.layout)) if self.needs_routing else None

    @cached_property
    def _embedding(self) -> list[int] | None:
        return embedding(self._device, self._splitting.num_qubits, self._pairs)

    @cached_property
    def _pairs(self) -> frozenset[tuple[int, int]]:
        gates = (gate for gates, _ in _structure(self._sweeps) for gate in gates)
        return frozenset((min(gate.qubits), max(gate.qubits)) for gate in gates)

    @property
    def _bricks(self) -> list[Brick]:
        return fuse(gate for gates, _ in repeated_gates(self._sweeps) for gate in gates)

    @property
    def _sweeps(self) -> GateSequence:
        """A sweep there and back, or the only one that an exact splitting needs."""
        block = Block((1.0,) if self._splitting.exact else (0.5, 0.5))
        return GateSequence(self._splitting, 1.0, 1.0, (block,), 2, 2)


PLAIN = Compiler()


def _warn_of_free_angles(circuit: QuantumCircuit) -> None:
    if any(step.is_parameterized() for step in circuit.data if step.name == "rzz"):
        warn(
            "symbolic angles of RZZ are left as they are, since the device has no angle_bounds. "
            "IBM's take only 0 to pi/2: give the Target those bounds, or plan with numbers"
        )


def _walks(sequence: GateSequence) -> Iterator[tuple[list[Gate], Any, int]]:
    """Yield the gates and the phase of each part, and how often it runs."""
    known: dict[tuple[Segment, int], tuple[list[Gate], Any]] = {}
    for walk, times in sequence.walks():
        keys = [(segment, segment.cells.step) for segment in walk.segments]
        known |= {key: segment_gates(sequence, key[0]) for key in set(keys) - known.keys()}
        gates = [gate for key in keys for gate in known[key][0]]
        yield gates, sum(known[key][1] for key in keys), times


def repeated_gates(sequence: GateSequence) -> Iterator[tuple[list[Gate], int]]:
    """Yield the gates of each part up to a phase, and how often it runs."""
    return ((gates, times) for gates, _, times in _walks(sequence))


def _structure(sequence: GateSequence) -> Iterator[tuple[list[Gate], int]]:
    """Yield the two-qubit gates of each part, at any angle, and how often it runs."""
    cells = [
        cell.gates(1.0)[0] if isinstance(cell, Fragment) else cell.gates()
        for cell in sequence.splitting.cells
    ]
    ahead = [[gate for gate in gates if len(gate.qubits) == 2] for gates in cells]
    back = [gates if index % 2 else inverse(gates) for index, gates in enumerate(ahead)]
    for walk, times in sequence.parts():
        yield (
            [
                gate
                for indices, weight, _ in walk.segments
                for index in indices
                if weight is not None or index % 2 == 0
                for gate in (ahead if indices.step > 0 else back)[index]
            ],
            times,
        )


def _plain_depth(sequence: GateSequence) -> int:
    check_circuit_size(count(sequence.shortened), "a formula with fewer stages")

    def steps(gates: list[Gate]) -> list[Step]:
        return [(qubits[0], qubits[1], 1 + len(angles)) for _, qubits, angles in gates]

    parts = ((steps(gates), times) for gates, times in _structure(sequence))
    return depth_of(parts, sequence.splitting.num_qubits)
