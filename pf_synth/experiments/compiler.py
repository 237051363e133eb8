"""An experiment's whole circuit, so that the planner prices just what will run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from pf_synth.circuits import GateSequence
from pf_synth.circuits.building import segment_gates
from pf_synth.circuits.compiler import Compiler, repeated_gates
from pf_synth.circuits.counts import check_circuit_size, count
from pf_synth.circuits.light_cone import Repeated, light_cone, within, within_light_cone
from pf_synth.circuits.sequence import Segment
from pf_synth.experiments.site import ExperimentSite
from pf_synth.hardware import Ends, Part
from pf_synth.hardware.bricks import fuse, fuse_parts, gates_of
from pf_synth.hardware.bridging import bridged
from pf_synth.hardware.routing import route, route_one_way, routed
from pf_synth.simulation.observables import Observables
from pf_synth.splittings import Gate, Splitting, Term
from pf_synth.splittings.cliffords import conjugate
from pf_synth.splittings.terms import bits

ANY_LETTER = frozenset("XYZ")
ZERO = np.array([1.0, 0.0])
_REMEMBERED = 128  # circuits, or routes of one step

Letters = Mapping[int, frozenset[str]]


class Compiled(NamedTuple):
    """A circuit from all zeros, and the `operators` on its qubits whose values are wanted.

    Attributes:
        factor: What multiplies those values.
    """

    parts: list[Part]
    operators: Sequence[Sequence[Term]]
    factor: complex = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ExperimentCompiler(Compiler):
    """Puts the preparation first, and leaves the qubits wherever the last layer has them.

    Attributes:
        measured: The operators, each as its terms.
        networks: Swap networks that should compete with the other splittings.
        longest: If all times must have the same two-qubit layers, the longest of them.
    """

    ends: Ends = field(kw_only=False, default=Ends({}, {}))
    preparation: Sequence[Gate]
    measured: Sequence[Sequence[Term]]
    networks: tuple[str, ...] = ()
    longest: float | None = None

    @property
    def extra_splittings(self) -> tuple[str, ...]:
        return self.networks

    def site(self, splitting: Splitting) -> ExperimentSite:
        assert self.device is not None
        own = ExperimentSite(self.device, splitting.envelope, self.preparation, self._controls)
        site = self._sites.setdefault(splitting.envelope, own)
        assert isinstance(site, ExperimentSite)
        return site

    def width(self, splitting: Splitting) -> int:
        if self.device:
            return len(self.site(splitting).layout)
        return splitting.num_qubits + self._controls

    @cached_property
    def compiled(self) -> Callable[[GateSequence], Compiled]:
        return lru_cache(_REMEMBERED)(lambda sequence: self._compile(sequence, True))

    @property
    def _controls(self) -> int:
        return 0

    def _find_parts(self, sequence: GateSequence, routed: bool) -> list[Part]:
        check_circuit_size(count(sequence if sequence.splitting.timed else sequence.shortened))
        return (self.compiled(sequence) if routed else self._compile(sequence, False)).parts

    def _compile(self, sequence: GateSequence, is_routed: bool) -> Compiled:
        parts, operators = self._evolution(sequence, self.ends.inputs, self.measured, is_routed)
        opening = self._opening(sequence.splitting.envelope)
        if any(len(gate.qubits) == 2 for gate in opening):
            return Compiled(self._joined([(opening, 1), *unfused(parts)], operators), operators)
        used = {q for bricks, _ in parts for brick in bricks for q in brick.qubits}
        used.update(letters_of(operators))
        return Compiled([Part(fuse(g for g in opening if g.qubits[0] in used)), *parts], operators)

    def _evolution(
        self,
        sequence: GateSequence,
        inputs: Mapping[int, np.ndarray],
        measured: Sequence[Sequence[Term]],
        is_routed: bool,
    ) -> tuple[list[Part], Sequence[Sequence[Term]]]:
        """Return the gates that some operators need, and the operators as they are then read."""
        runs, splitting = list(repeated_gates(sequence)), sequence.splitting
        last = [*_segments(sequence)][-1:]
        if last and last[0].weight is None and (frame := self._frame(splitting, last[0].cells)):
            runs[-1] = runs[-1][0][: -len(frame)], 1
            measured = [[conjugate(term, frame) for term in terms] for terms in measured]
        ends = Ends(inputs, letters_of(measured))
        if self.longest:
            runs = self._in_whole_layers(sequence, runs, ends, is_routed)
            return fuse_parts(self._in_place(runs, splitting) if is_routed else runs), measured
        parts = ends.trim(fuse_parts(within_light_cone(runs, ends.observed)))
        if not (is_routed and self.device and (region := self.site(splitting).region)):
            return parts, measured
        if self.site(splitting).bridges:
            return fuse_parts(self._in_place(unfused(parts), splitting)), measured
        parts, places = route_one_way(parts, region)
        return parts, [[_moved(term, places) for term in terms] for terms in measured]

    def _in_whole_layers(
        self, sequence: GateSequence, runs: list[Repeated], ends: Ends, is_exact: bool
    ) -> list[Repeated]:
        """Cut to the longest time's light cone, and drop an outer layer if all of it can go."""
        if not (runs and sequence.time):
            return []
        assert self.longest is not None
        stretch = abs(self.longest / sequence.time) if is_exact else 1.0
        blocks = tuple(
            own._replace(repeats=ceil(round(own.repeats * stretch, 3))) for own in sequence.blocks
        )
        longest = replace(sequence.frozen(sequence.step), blocks=blocks)
        cone = light_cone(repeated_gates(longest), ends.observed)
        segments = list(_segments(sequence))
        everything = dict.fromkeys(range(sequence.splitting.num_qubits), ANY_LETTER)
        first = _up_to_a_fragment(sequence, segments)
        last = _up_to_a_fragment(sequence, segments[::-1], is_reversed=True)
        if len(runs) > 1 or len(runs[0][0]) >= len(first) + len(last):
            if runs[-1][0][-len(last) :] == last:
                runs[-1] = runs[-1][0][: -len(last)] + _if_free(last, Ends({}, ends.observed)), 1
            if runs[0][0][: len(first)] == first and runs[0][1] == 1:
                runs[0] = (
                    _if_free(first, Ends(ends.inputs, everything)) + runs[0][0][len(first) :],
                    1,
                )
        return within(runs, cone)

    def _in_place(self, runs: Iterable[Repeated], splitting: Splitting) -> list[Repeated]:
        """Return gates on coupled pairs, with every qubit back in its place after each run."""
        if not (self.device and (region := self.site(splitting).region)):
            return list(runs)
        if self.site(splitting).bridges:
            return [(bridged(fuse(own), region, splitting.num_qubits), n) for own, n in runs]
        if self.longest:
            return [(self._routed_run(tuple(own), splitting.envelope), n) for own, n in runs]
        return unfused(route(fuse_parts(runs), region))

    def _joined(self, runs: Iterable[Repeated], operators: Sequence[Sequence[Term]]) -> list[Part]:
        """Return the bricks of a whole circuit, trimmed unless its layers must stay whole."""
        parts = fuse_parts(runs)
        if self.longest:
            return parts
        qubits = (q for bricks, _ in parts for brick in bricks for q in brick.qubits)
        return Ends(dict.fromkeys(qubits, ZERO), letters_of(operators)).trim(parts)

    def _arriving(self, gates: Sequence[Gate], splitting: Splitting) -> list[Gate]:
        """Route a preparation backwards from the layout. All zeros can start in any order."""
        if not self.device or self.device.errors is None:
            return list(gates)
        return routed(fuse(reversed(gates)), self.site(splitting).system, returns=False)[0][::-1]

    @cached_property
    def _opening(self) -> Callable[[Splitting], list[Gate]]:
        return cache(lambda splitting: self._arriving(self.preparation, splitting))

    @cached_property
    def _routed_run(self) -> Callable[[tuple[Gate, ...], Splitting], list[Gate]]:
        return lru_cache(_REMEMBERED)(lambda own, on: routed(fuse(own), self.site(on).system)[0])

    @cached_property
    def _frame(self) -> Callable[[Splitting, range], list[Gate]]:
        return cache(_frame)


def letters_of(operators: Iterable[Iterable[Term]]) -> Letters:
    return Observables.of_strings([term for terms in operators for term in terms]).letters


def unfused(parts: Iterable[Part]) -> list[Repeated]:
    return [(gates_of(bricks), times) for bricks, times in parts]


def _frame(splitting: Splitting, cells: range) -> list[Gate]:
    """Return the inverse of the last basis changes, if they only move qubits and add signs."""
    changes = [splitting.basis_changes[index // 2] for index in sorted(cells) if index % 2 == 0]
    if not all(change.clifford for change in changes):
        return []
    gates = [gate for change in changes for gate in change.gates()]
    images = (conjugate(Term(0, 1 << qubit, 1), gates) for qubit in range(splitting.num_qubits))
    return gates if all((x, z.bit_count(), sign) == (0, 1, 1) for x, z, sign in images) else []


def _segments(sequence: GateSequence) -> Iterable[Segment]:
    return (segment for walk, _ in sequence.walks() for segment in walk.segments)


def _up_to_a_fragment(
    sequence: GateSequence, segments: Sequence[Segment], *, is_reversed: bool = False
) -> list[Gate]:
    """Return the gates of some segments, up to the first in which a fragment runs."""
    end = next(place for place, own in enumerate(segments) if own.weight is not None)
    chosen = segments[end::-1] if is_reversed else segments[: end + 1]
    return [gate for own in chosen for gate in segment_gates(sequence, own)[0]]


def _if_free(gates: list[Gate], ends: Ends) -> list[Gate]:
    """Return some gates as trimming leaves them, if none on two qubits is then left."""
    trimmed = [gate for own, _ in unfused(ends.trim([Part(fuse(gates))])) for gate in own]
    return gates if any(len(gate.qubits) == 2 for gate in trimmed) else trimmed


def _moved(term: Term, places: Sequence[int]) -> Term:
    x, z = (sum(1 << places[qubit] for qubit in bits(mask)) for mask in term[:2])
    return Term(x, z, term.coefficient)
